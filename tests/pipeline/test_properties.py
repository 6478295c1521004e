"""Whole-month properties, on the bundled market."""

import numpy as np
import polars as pl
import pytest

from tccsettle import read_table
from tests.conftest import lines, settled


def edit(folder, pattern, change):
    for path in folder.glob(pattern):
        change(pl.read_csv(path, infer_schema=False)).write_csv(path)


@pytest.mark.parametrize("seed", range(2))
def test_row_order_bus_order_and_branch_direction_change_nothing(sample, sample_store, seed):
    rng = np.random.default_rng(seed)
    facilities = pl.read_csv(sample / "reference/facilities.csv")
    buses = sorted({*facilities["from_bus"], *facilities["to_bus"]})
    renamed = dict(zip(buses, map(str, rng.permutation(len(buses))), strict=True))
    turned = facilities["facility"].sample(fraction=0.5, seed=seed).to_list()
    reversed_constraints = pl.read_csv(sample / "reference/constraints.csv").filter(pl.col("monitored").is_in(turned))[
        "constraint_id"
    ]
    is_turned = pl.col("facility").is_in(turned)

    def negate(column, where):
        return lambda f: f.with_columns((pl.col(column).cast(pl.Float64) * (1 - 2 * where.cast(pl.Int8))).alias(column))

    ends = {
        end: pl.when(is_turned).then(other).otherwise(end)
        for end, other in (("from_bus", "to_bus"), ("to_bus", "from_bus"))
    }
    edit(sample, "reference/facilities.csv", lambda f: f.with_columns(**ends))
    edit(sample, "reference/interfaces.csv", negate("direction", is_turned))
    edit(sample, "auctions/*/par_schedules.csv", negate("mw", is_turned))
    edit(
        sample, "*/*/binding.csv", negate("shadow_price", pl.col("constraint_id").is_in(reversed_constraints.implode()))
    )
    edit(
        sample,
        "**/*.csv",
        lambda f: f.with_columns(pl.col("^(from_|to_)?bus$").replace(renamed)).sample(
            fraction=1, shuffle=True, seed=seed
        ),
    )
    assert lines(settled(sample)["statement"]) == lines(read_table("statement", sample_store, "2024-11"))


@pytest.mark.parametrize("seed", range(2))
def test_money_is_conserved_whatever_the_prices(sample, seed):
    rng = np.random.default_rng(seed)
    for pattern, column in (
        ("dam/*/prices.csv", "congestion"),
        ("*/*/binding.csv", "shadow_price"),
        ("auctions/*/awards.csv", "mw"),
    ):
        edit(
            sample,
            pattern,
            lambda f, c=column: f.with_columns(pl.col(c).cast(pl.Float64) * rng.uniform(0.5, 1.5, f.height)),
        )
    statement = settled(sample)["statement"]
    assert statement["amount"].sum() == 0
    assert abs(statement.filter(line="rounding")["amount"].item()) <= statement.height * 0.005


def test_a_round_has_the_same_figures_in_every_month(sample_store):
    for table in ("auction_allocations", "nar_allocations", "hfptcc_allocations"):
        november, december = (read_table(table, sample_store, month) for month in ("2024-11", "2024-12"))
        assert november.filter(pl.col("round_id") != "2024-11-reconfiguration").equals(december)
