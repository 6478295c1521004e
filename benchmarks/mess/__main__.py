"""python -m benchmarks.mess prints how often the reader does as it should with each sort of mess."""

from collections import Counter
from itertools import count, islice
from pathlib import Path

import click

from benchmarks.mess.cases import MISLEADING, ORDINARY, OUTCOMES, Result, bites, make, run_case

_SORTS = {"ordinary mess, settled rightly": ORDINARY, "misleading mess, settled rightly or refused": MISLEADING}


def _run(seed: int, keep: Path | None, *, always: bool = False) -> Result:
    result = run_case(seed, keep / str(seed) if keep else None)
    if always or not result.good:
        print(f"{seed}  {result.outcome:<13}  {' + '.join(result.kinds)}  {result.message[:300]}", flush=True)
    return result


@click.command()
@click.option("--cases", type=click.IntRange(1), default=120, help="How many of each sort.")
@click.option("--seed", type=click.IntRange(0), default=1, help="Chooses the cases' own seeds.")
@click.option("--only", metavar="KIND", type=click.Choice([*ORDINARY, *MISLEADING]))
@click.option("--keep", type=click.Path(path_type=Path), help="Leave each case's files under this folder.")
@click.option("--case", type=int, help="Run only the case with this seed of its own.")
@click.option("--audit", is_flag=True, help="Also check that each misleading case moves dollars when misread.")
def main(cases: int, seed: int, only: str | None, keep: Path | None, case: int | None, audit: bool) -> None:
    if case is not None:
        _run(case, keep, always=True)
        return
    rates = []
    for odd, (sort, kinds) in enumerate(_SORTS.items()):
        if only and only not in kinds:
            continue
        wanted = (n for n in count(seed * 1_000_000 + odd, 2) if not only or only in make(n).kinds)
        results = [_run(n, keep) for n in islice(wanted, cases)]
        good, counts = sum(result.good for result in results), Counter(result.outcome for result in results)
        rates.append(f"{sort}: {good} of {cases} ({good / cases:.0%})")
        rates.append("  " + "; ".join(f"{counts[outcome]} {outcome}" for outcome in OUTCOMES))
        if audit and odd:
            rates.append(f"  harmless even if misread: {[r.seed for r in results if not bites(r.seed)] or 'none'}")
    print("\n".join(rates))


if __name__ == "__main__":
    main()
