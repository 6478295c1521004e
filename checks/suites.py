"""A suite for each feed, built from its definition and run on every row."""

import polars as pl

from checks.expectations import Failures, expectations_of, judged_by_polars
from checks.judge_process import judged_by_great_expectations
from tccsettle.core.cache import Entry
from tccsettle.core.findings import NOT_RUN, CheckResult, outcome
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.tables.feeds.feed import Feed
from tccsettle.tables.results.gates import EXPECTATION


def _judged(feed: Feed, rows: pl.DataFrame) -> Entry:
    failures = judged_by_great_expectations(feed, rows)
    return Entry(notes=failures, lasts=not failures)


def _failures(feed: Feed, rows: pl.DataFrame, tables: MonthTables) -> Failures:
    """Great Expectations judges what is to be sealed. It is not asked twice about the same rows."""
    return dict(tables.cache.once(_judged, feed, rows).notes) if tables.sealing else judged_by_polars(feed, rows)


def run_suite(feed: Feed, rows: pl.DataFrame, tables: MonthTables) -> None:
    findings, failures = tables.findings, _failures(feed, rows.drop(SOURCE_NAMES), tables) if rows.height else {}
    required = [column.name for column in feed.columns if column.name in feed.key and not column.optional]
    for at, each in enumerate(expectations_of(feed)):
        columns, at_fault = each.arguments.get("column_list", [each.column]), failures.get(at, [])
        if isinstance(at_fault, str):
            findings.problem(f"{each.name} on {feed.table}.{each.column} could not run: {at_fault}")
            came_out = (0, "Great Expectations could not run it", NOT_RUN)
        else:
            if at_fault:
                failed = rows[at_fault].drop_nulls(required) if "unique" in each.name else rows[at_fault]
                findings.block(failed, each.column, each.message)
            # Only the expectation that a cell is given looks at empty ones.
            judged = rows.height if columns[1:] or "null" in each.name else rows[each.column].count()
            came_out = outcome(
                judged, f"{len(at_fault):,} unexpected; each must be {each.expected}", failed=bool(at_fault)
            )
        findings.checks.append(CheckResult(EXPECTATION, each.name, feed.table, ", ".join(columns), *came_out))
