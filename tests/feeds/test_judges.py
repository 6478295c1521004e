"""Commands that seal nothing judge by Polars alone. Both judges must find the same rows."""

import subprocess
import sys
from datetime import date

import numpy as np
import polars as pl
import pytest

from checks import judge_process, suites
from checks.expectations import judged_by_polars
from checks.judge_process import judged_by_great_expectations
from tccsettle.core.months import Month
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.tables.feeds import ALL_FEEDS
from tccsettle.tables.feeds.loose import INVOICE, PRICES, TCCS
from tests.conftest import cli

HOURS = Month(2024, 11).hours()["hour"][48:52]  # they hold both of the hours that the clock shows as 01:00


def values(column):
    """A few sound values, and some on and beyond each edge."""
    if column.dtype.is_numeric():
        edges = [
            edge + step for edge in (column.least, column.most) if edge is not None for step in (-1, -1e-9, 0, 1e-9, 1)
        ]
        return pl.Series([0.0, -0.0, 1.0, 2.0, *edges]).cast(column.dtype)
    others = {pl.Boolean: [True, False], pl.Date: [date(2024, 1, 1), date(2024, 2, 1)], pl.Datetime: HOURS}
    return pl.Series(others.get(column.dtype.base_type(), [*column.choices[:3], "a", "A", "nan", "None"]))


@pytest.mark.parametrize("feed", [*ALL_FEEDS, PRICES, TCCS, INVOICE], ids=lambda feed: feed.table)
def test_both_judges_find_the_same_rows(feed):
    rng, size = np.random.default_rng(len(feed.name)), 60
    columns = [column for column in feed.stored.columns if column.name not in SOURCE_NAMES]
    rows = pl.DataFrame(
        {
            c.name: values(c).extend_constant(None, 2).sample(size, with_replacement=True, seed=rng.integers(99))
            for c in columns
        }
    )
    rows = pl.concat([rows, rows.head(3), rows.clear(2)])
    theirs = judged_by_great_expectations(feed, rows)
    assert theirs and theirs == judged_by_polars(feed, rows)


def test_a_settlement_is_judged_by_great_expectations_even_if_its_own_process_dies(toy, tmp_path, monkeypatch):
    monkeypatch.setattr(suites, "judged_by_polars", None)
    monkeypatch.setattr(suites, "judged_by_great_expectations", judge_process.judged_by_great_expectations)
    dead = subprocess.Popen([sys.executable, "-c", ""], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    monkeypatch.setattr(judge_process._Judge, "process", dead)
    toy.binding("C,-6,-30")
    refusal = cli("run", "--inputs", toy.folder, "--store", tmp_path / "store", "--month", toy.month, status=1).stderr
    assert "row 2, column limit_mw, value '-30.0': out of range" in refusal
    dead.wait()
