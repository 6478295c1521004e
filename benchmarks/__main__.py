"""python -m benchmarks [PART ...] runs the parts that PARTS names, or all of them."""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks import constraints, everyday, flows, reductions, workload
from benchmarks.commands import against, cost, run, show, show_tenfold
from benchmarks.workload import JANUARY, Size
from tccsettle.simulate import auctions, write_feeds
from tccsettle.tables.feeds.auctions import BIDS

_SCALED = {
    "outages that cut buses off": Size(islands=True),
    "100,000 buses": Size(copies=10),
    "10x the TCCs": Size(tccs=200_000),
    "10x the rows": Size(locations=7500),
    "10x the binding constraints": Size(binding=150),
}


def _month(folder: Path, size: Size, months: int = 1) -> Path:
    workload.write(inputs := Path(tempfile.mkdtemp(dir=folder)), size, months)
    return inputs


def reference_month(folder: Path) -> None:
    inputs, seconds = _month(folder, Size()), {}
    for name, seconds[name], note in flows.measure(inputs):
        ratio = against(seconds[name] / seconds["tccsettle"], "ours")
        if name == "floor":
            ratio = "ours is " + against(seconds["tccsettle"] / seconds[name], "this", most=2.5)
        print(f"{'flows: ' + name:<40}{seconds[name]:8.2f} s  {ratio}  {note}", flush=True)
    whole = run(inputs, JANUARY, times=3)
    show(
        "run, the reference month",
        whole,
        against(seconds["PYPOWER"] / whole.seconds, "as quick as PYPOWER's flows", least=200),
        against(whole.gigabytes / 1.5, "of 1.5 GB", most=1),
    )


def scaling(folder: Path) -> None:
    show("the reference month", base := run(_month(folder, Size()), JANUARY, times=2))
    for name, size in _SCALED.items():
        show_tenfold(name, run(_month(folder, size), JANUARY), base)


def backfill(folder: Path) -> None:
    inputs = _month(folder, Size(), 12)
    show("one reference month", one := run(inputs, JANUARY, times=2))
    year = run(inputs, JANUARY, "--to", JANUARY + 11, "--jobs", 2)
    show("12 such months", year, against(year.seconds / one.seconds, "one month", most=4.5))


def auction(folder: Path) -> None:
    rng, size = np.random.default_rng(0), Size(contingencies=200, constraints=2000)
    tables, world, made = workload.reference(size, rng, [JANUARY])
    first = tables.calendar.rounds[0]
    write_feeds(folder / "reference", made)
    write_feeds(folder / "auctions" / first.round_id, {BIDS: auctions.bids(tables, rng, world, first)})
    found = cost("auction", first.round_id, "--inputs", folder)
    binding = len((folder / "auctions" / first.round_id / "binding.csv").read_text().splitlines()) - 1
    show(f"auction, {binding} of {tables['constraints'].height} binding", found)


def reduction_sweep(folder: Path) -> None:
    seconds, gaps, cuts = np.transpose([reductions.measure(seed, *reductions.size(seed)) for seed in range(200)])
    print(
        f"200 reductions, {np.count_nonzero(cuts)} with cuts: median {np.median(seconds):.2f} s, "
        f"slowest {seconds.max():.2f} s, worst optimality gap {gaps.max():.1e} MW"
    )


PARTS: dict[str, Callable[[Path], None]] = {
    "payments": everyday.payments,
    "constraints": constraints.constraints,
    "run": everyday.sample_month,
    "studies": everyday.studies,
    "setup": everyday.setup,
    "flows": reference_month,
    "scaling": scaling,
    "backfill": backfill,
    "auction": auction,
    "reductions": reduction_sweep,
    "years": everyday.years,
}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= PARTS.keys():
        raise SystemExit(f"the parts are {', '.join(PARTS)}")
    for part in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[part](Path(scratch))
