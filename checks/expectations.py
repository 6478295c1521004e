"""The rules that a feed's definition sets for its cells, each as Great Expectations states it and as Polars does."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import polars as pl

from tccsettle.core.schema import Column
from tccsettle.tables.feeds.feed import Feed

Failures = dict[int, list[int] | str]  # by a rule's place: the rows that break it, or why it could not run


class Expectation(NamedTuple):
    name: str
    arguments: dict[str, Any]
    broken: pl.Expr
    column: str
    message: str
    expected: str


def _of_column(column: Column) -> Iterator[Expectation]:
    name, cell = column.name, pl.col(column.name)
    if not column.optional:
        arguments: dict[str, Any] = {"column": name}
        yield Expectation(
            "expect_column_values_to_not_be_null", arguments, cell.is_null(), name, "empty; give a value", "given"
        )
    if column.choices:
        arguments, known = {"column": name, "value_set": list(column.choices)}, f"one of {', '.join(column.choices)}"
        unknown = ~cell.is_in(column.choices)
        yield Expectation("expect_column_values_to_be_in_set", arguments, unknown, name, f"unknown; use {known}", known)
    if (least := column.least) is not None:
        bounds = f"at least {least:g}" if column.most is None else f"from {least:g} to {column.most:g}"
        arguments = {"column": name, "min_value": least, "max_value": column.most}
        outside = cell < least if column.most is None else ~cell.is_between(least, column.most)
        yield Expectation(
            "expect_column_values_to_be_between", arguments, outside, name, f"out of range; it must be {bounds}", bounds
        )


@cache
def expectations_of(feed: Feed) -> list[Expectation]:
    found = [expectation for column in feed.columns for expectation in _of_column(column)]
    if key := list(feed.stored.key):
        message = f"repeated key: another row has the same {', '.join(feed.key)}; keep one"
        name, arguments = (
            ("expect_compound_columns_to_be_unique", {"column_list": key})
            if key[1:]
            else ("expect_column_values_to_be_unique", {"column": key[0]})
        )
        repeated = pl.struct(key).is_duplicated() & pl.any_horizontal(pl.col(key).is_not_null())
        found.append(Expectation(name, dict(arguments), repeated, feed.key[0], message, "unique"))
    return found


def judged_by_polars(feed: Feed, rows: pl.DataFrame) -> Failures:
    """For commands that seal nothing, which would otherwise spend most of their time importing Great Expectations."""
    broken = rows.select(each.broken.alias(str(at)) for at, each in enumerate(expectations_of(feed)))
    return {at: flags.arg_true().to_list() for at, flags in enumerate(broken) if flags.any()}
