"""How well, and how fast, `payments --by-constraint` splits the dollars of months whose true split is known."""

from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.commands import against, cost, show
from benchmarks.known_splits import KINDS, Recipe, arguments, compared, covered, misplaced, write_month


def constraints(folder: Path, first_seed: int = 100) -> None:
    write_month(folder, first_seed, Recipe(nodes=750, constraints=60, at_once=6, outages=40, paths=2000))
    found = min(cost(*arguments(folder)) for _ in range(3))
    show("by constraint: 750 nodes, 60 constraints, 2,000 paths", found, against(found.seconds / 10, "of 10 s", most=1))
    for name, recipe in KINDS.items():
        months: dict[bool, list[pl.DataFrame]] = {False: [], True: []}
        for seed in range(first_seed, first_seed + 5):
            truth = write_month(folder, seed, recipe)
            for outages, rows in months.items():
                cost(*arguments(folder, outages=outages))
                rows.append(compared(folder, truth))
        for outages, rows in months.items():
            shares, every = [100 * misplaced(own) for own in rows], pl.concat(rows)
            width = float(every["uncertainty"].sum()) / float(every["true"].abs().sum())
            print(
                f"{name}{', with outages' * outages}: misplaced {np.median(shares):.2f}%, at worst {max(shares):.2f}%; "
                f"uncertainty {width:.1%}, which covers {covered(every):.1%} of the rows",
                flush=True,
            )
