"""What the gates found."""

from collections.abc import Iterable, Sequence

import polars as pl

from tccsettle.core.findings import VERDICTS
from tccsettle.core.schema import Column, Table, keyword, text

EXPECTATION, CROSS_CHECK, ACCOUNTING = "expectation", "cross_check", "accounting"
GATE_RESULTS = Table(
    "gate_results",
    "Every check of every gate, in the order in which they ran.",
    (
        text("step", "The step whose tables were judged."),
        text("gate", "Its gate, as Dagster names the asset check."),
        keyword(
            "kind",
            "A rule on one feed, a rule across feeds, or a check on a result.",
            EXPECTATION,
            CROSS_CHECK,
            ACCOUNTING,
        ),
        text("check", "Its name. An expectation has the one that Great Expectations gives it."),
        text("table", "The table that it judged. It is empty if the check spans all feeds.", optional=True),
        text("column", "The columns that it judged, if not whole rows.", optional=True),
        Column("rows_judged", "integer", "How many rows it looked at."),
        text("observed", "What it saw, or why it did not run."),
        keyword(
            "verdict",
            "How it came out. Nothing sealed has failed, and a check with no rows to judge is not run.",
            *VERDICTS,
        ),
    ),
)


def gate_results(rows: Iterable[Sequence[object]]) -> pl.DataFrame:
    return pl.DataFrame(list(rows), GATE_RESULTS.schema, orient="row")
