"""python -m benchmarks [PART ...], where the parts are flows, run, scaling, backfill, auction, reductions and years."""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks import flows, reductions, workload
from benchmarks.commands import Cost, cost, run
from benchmarks.workload import JANUARY, Size
from tccsettle.cli.settling import DEMO_MONTH, unpack_sample
from tccsettle.simulate import auctions, write_feeds
from tccsettle.tables.feeds.auctions import BIDS

_SCALED = {
    "outages that cut buses off": Size(islands=True),
    "100,000 buses": Size(copies=10),
    "10x the TCCs": Size(tccs=200_000),
    "10x the rows": Size(locations=7500),
    "10x the binding constraints": Size(binding=150),
}


def _show(what: str, found: Cost, base: Cost | None = None) -> None:
    ratios = (
        f"  {found.seconds / base.seconds:.1f}x time, {found.gigabytes / base.gigabytes:.1f}x memory" if base else ""
    )
    print(f"{what:<36}{found.seconds:8.2f} s {found.gigabytes:6.2f} GB{ratios}", flush=True)


def _month(folder: Path, size: Size, months: int = 1) -> Path:
    workload.write(inputs := Path(tempfile.mkdtemp(dir=folder)), size, months)
    return inputs


def flows_and_impacts(folder: Path) -> None:
    ours = None
    for name, seconds, note in flows.measure(_month(folder, Size())):
        ours = ours or seconds
        print(f"{'flows: ' + name:<36}{seconds:8.2f} s {seconds / ours:8.2f}x ours  {note}", flush=True)


def whole_runs(folder: Path) -> None:
    unpack_sample(folder / "small")
    _show("run, the reference month", run(_month(folder, Size()), JANUARY, times=3))
    _show("run, the sample", run(folder / "small", DEMO_MONTH, times=3))
    cost("demo", "--store", folder / "store")
    _show("--help", min(cost("--help") for _ in range(3)))
    _show(
        "export",
        min(cost("export", "dam_allocations", "--store", folder / "store", "--month", DEMO_MONTH) for _ in range(3)),
    )


def scaling(folder: Path) -> None:
    _show("the reference month", base := run(_month(folder, Size()), JANUARY, times=2))
    for name, size in _SCALED.items():
        _show(name, run(_month(folder, size), JANUARY), base)


def backfill(folder: Path) -> None:
    inputs = _month(folder, Size(), 12)
    _show("one month", base := run(inputs, JANUARY, times=2))
    _show("12 months", run(inputs, JANUARY, "--to", JANUARY + 11, "--jobs", 2), base)


def auction(folder: Path) -> None:
    rng, size = np.random.default_rng(0), Size(contingencies=200, constraints=2000)
    tables, world, made = workload.reference(size, rng, [JANUARY])
    first = tables.calendar.rounds[0]
    write_feeds(folder / "reference", made)
    write_feeds(folder / "auctions" / first.round_id, {BIDS: auctions.bids(tables, rng, world, first)})
    found = cost("auction", first.round_id, "--inputs", folder)
    binding = len((folder / "auctions" / first.round_id / "binding.csv").read_text().splitlines()) - 1
    _show(f"auction, {binding} of {tables['constraints'].height} binding", found)


def reduction_sweep(folder: Path) -> None:
    seconds, gaps, cuts = np.transpose([reductions.measure(seed, *reductions.size(seed)) for seed in range(200)])
    print(
        f"200 reductions, {np.count_nonzero(cuts)} with cuts: median {np.median(seconds):.2f} s, "
        f"slowest {seconds.max():.2f} s, worst optimality gap {gaps.max():.1e} MW"
    )


def years(folder: Path) -> None:
    span = ("2015-01", "--to", "2024-12")
    cost("simulate", folder / "market", "--buses", 30, "--month", *span)
    _show("120 months of a 30-bus market", run(folder / "market", *span, "--jobs", 2))


PARTS: dict[str, Callable[[Path], None]] = {
    "flows": flows_and_impacts,
    "run": whole_runs,
    "scaling": scaling,
    "backfill": backfill,
    "auction": auction,
    "reductions": reduction_sweep,
    "years": years,
}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= PARTS.keys():
        raise SystemExit(__doc__)
    for part in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[part](Path(scratch))
