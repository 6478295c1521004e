"""A Great Expectations suite for each feed, built from its definition and run on every row."""

import os
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.tables.feeds.feed import Feed


class _Rule(NamedTuple):
    expectation: str
    arguments: dict[str, Any]
    column: str
    message: str


def _rules(feed: Feed) -> Iterator[_Rule]:
    for column in feed.columns:
        name = column.name
        if not column.optional:
            yield _Rule("ExpectColumnValuesToNotBeNull", {"column": name}, name, "empty; give a value")
        if column.choices:
            arguments = {"column": name, "value_set": list(column.choices)}
            yield _Rule(
                "ExpectColumnValuesToBeInSet", arguments, name, f"unknown; use one of {', '.join(column.choices)}"
            )
        if column.least is not None:
            bounds = (
                f"at least {column.least:g}" if column.most is None else f"from {column.least:g} to {column.most:g}"
            )
            limits = {"column": name, "min_value": column.least, "max_value": column.most}
            yield _Rule("ExpectColumnValuesToBeBetween", limits, name, f"out of range; it must be {bounds}")
    if key := list(feed.stored.key):
        message = f"repeated key: another row has the same {', '.join(feed.key)}; keep one"
        if len(key) == 1:
            yield _Rule("ExpectColumnValuesToBeUnique", {"column": key[0]}, key[0], message)
        else:
            yield _Rule("ExpectCompoundColumnsToBeUnique", {"column_list": key}, feed.key[0], message)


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


def _failures(feed: Feed, rows: pl.DataFrame) -> list[tuple[_Rule, Any]]:
    """Each expectation that fails, with its result."""
    gx, batches = _library()
    rules = list(_rules(feed))
    expectations = [
        getattr(gx.expectations, rule.expectation)(**rule.arguments, meta={"at": at}) for at, rule in enumerate(rules)
    ]
    coded = rows.drop("source_file", "source_row").cast({pl.String: pl.Categorical})  # keys compare much faster
    batch, suite = batches.get_batch({"dataframe": coded.to_pandas()}), gx.ExpectationSuite(feed.table, expectations)
    if batch.validate(suite, result_format="BOOLEAN_ONLY").success:
        return []
    results = {r.expectation_config.meta["at"]: r for r in batch.validate(suite, result_format="COMPLETE").results}
    return [(rule, results[at]) for at, rule in enumerate(rules) if not results[at].success]


def run_suite(feed: Feed, rows: pl.DataFrame, findings: Findings) -> None:
    required = [column.name for column in feed.columns if column.name in feed.key and not column.optional]
    for rule, result in _failures(feed, rows) if rows.height else ():
        if at_fault := result.result.get("unexpected_index_list"):
            failed = rows[at_fault].drop_nulls(required) if "Unique" in rule.expectation else rows[at_fault]
            findings.block(failed, rule.column, rule.message)
        else:  # an internal error comes back as a failure with no rows
            findings.problem(f"{rule.expectation} on {feed.table}.{rule.column} could not run: {result.exception_info}")
