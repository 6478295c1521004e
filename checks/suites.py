"""A Great Expectations suite for each feed, built from its definition and run on every row."""

import os
import re
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import polars as pl

from tccsettle.core.findings import FAILED, NOT_RUN, PASSED, CheckResult, Findings
from tccsettle.tables.feeds.feed import Feed
from tccsettle.tables.results.gates import EXPECTATION


class _Rule(NamedTuple):
    expectation: str
    arguments: dict[str, Any]
    column: str
    message: str
    expected: str


def _rules(feed: Feed) -> Iterator[_Rule]:
    for column in feed.columns:
        name = column.name
        if not column.optional:
            yield _Rule("ExpectColumnValuesToNotBeNull", {"column": name}, name, "empty; give a value", "given")
        if column.choices:
            arguments, known = (
                {"column": name, "value_set": list(column.choices)},
                f"one of {', '.join(column.choices)}",
            )
            yield _Rule("ExpectColumnValuesToBeInSet", arguments, name, f"unknown; use {known}", known)
        if column.least is not None:
            bounds = (
                f"at least {column.least:g}" if column.most is None else f"from {column.least:g} to {column.most:g}"
            )
            limits = {"column": name, "min_value": column.least, "max_value": column.most}
            yield _Rule("ExpectColumnValuesToBeBetween", limits, name, f"out of range; it must be {bounds}", bounds)
    if key := list(feed.stored.key):
        message = f"repeated key: another row has the same {', '.join(feed.key)}; keep one"
        if len(key) == 1:
            yield _Rule("ExpectColumnValuesToBeUnique", {"column": key[0]}, key[0], message, "unique")
        else:
            yield _Rule("ExpectCompoundColumnsToBeUnique", {"column_list": key}, feed.key[0], message, "unique")


@cache
def _library() -> tuple[Any, Any]:
    """Imported late, because it takes seconds, and with its analytics off."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("feeds").add_dataframe_asset("feed")
    return gx, asset.add_batch_definition_whole_dataframe("rows")


def _failures(feed: Feed, rows: pl.DataFrame) -> dict[int, Any]:
    """The result of each expectation that fails, by its place in the suite."""
    gx, batches = _library()
    rules = list(_rules(feed))
    expectations = [
        getattr(gx.expectations, rule.expectation)(**rule.arguments, meta={"at": at}) for at, rule in enumerate(rules)
    ]
    coded = rows.drop("source_file", "source_row").cast({pl.String: pl.Categorical})  # keys compare much faster
    batch, suite = batches.get_batch({"dataframe": coded.to_pandas()}), gx.ExpectationSuite(feed.table, expectations)
    if batch.validate(suite, result_format="BOOLEAN_ONLY").success:
        return {}
    results = {r.expectation_config.meta["at"]: r for r in batch.validate(suite, result_format="COMPLETE").results}
    return {at: result for at, result in results.items() if not result.success}


def _result(feed: Feed, rule: _Rule, rows: int, observed: str, verdict: str) -> CheckResult:
    name = re.sub(r"(?<=.)([A-Z])", r"_\1", rule.expectation).lower()  # as Great Expectations names its type
    columns = ", ".join(rule.arguments.get("column_list", [rule.column]))
    return CheckResult(EXPECTATION, name, feed.table, columns, rows, observed, verdict)


def run_suite(feed: Feed, rows: pl.DataFrame, findings: Findings) -> None:
    if rows.is_empty():
        findings.checks += (_result(feed, rule, 0, "no rows were read", NOT_RUN) for rule in _rules(feed))
        return
    required = [column.name for column in feed.columns if column.name in feed.key and not column.optional]
    failures = _failures(feed, rows)
    for at, rule in enumerate(_rules(feed)):
        # Only the expectation that a cell is not empty looks at empty ones.
        judged = (
            rows.height
            if "column" not in rule.arguments or "NotBeNull" in rule.expectation
            else rows[rule.column].count()
        )
        at_fault = failures[at].result.get("unexpected_index_list") if at in failures else []
        if at in failures and not at_fault:  # an internal error comes back as a failure with no rows
            findings.problem(
                f"{rule.expectation} on {feed.table}.{rule.column} could not run: {failures[at].exception_info}"
            )
            findings.checks.append(_result(feed, rule, 0, "Great Expectations could not run it", NOT_RUN))
            continue
        if at_fault:
            failed = rows[at_fault].drop_nulls(required) if "Unique" in rule.expectation else rows[at_fault]
            findings.block(failed, rule.column, rule.message)
        observed = f"{len(at_fault):,} unexpected; each must be {rule.expected}"
        findings.checks.append(_result(feed, rule, judged, observed, FAILED if at_fault else PASSED))
