"""Great Expectations, which judges every feed of a settlement. Run as a program, this judges for another process."""

import os
import pickle
import sys
from functools import cache
from typing import Any, NoReturn

import polars as pl

from checks.expectations import Failures, expectations_of
from tccsettle.core.collector import spare_the_collector
from tccsettle.tables.feeds import ALL_FEEDS
from tccsettle.tables.feeds.feed import Feed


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


@cache
def _suite(feed: Feed) -> Any:
    gx = _library()[0]
    expectations = [
        getattr(gx.expectations, each.name.title().replace("_", ""))(**each.arguments, meta={"at": at})
        for at, each in enumerate(expectations_of(feed))
    ]
    return gx.ExpectationSuite(feed.table, expectations)


def judged_by_great_expectations(feed: Feed, rows: pl.DataFrame) -> Failures:
    coded = rows.cast({pl.String: pl.Categorical})  # keys compare much faster
    batch = _library()[1].get_batch({"dataframe": coded.to_pandas()})
    if batch.validate(_suite(feed), result_format="BOOLEAN_ONLY").success:
        return {}
    # An internal error comes back as a failure with no rows.
    return {
        result.expectation_config.meta["at"]: result.result.get("unexpected_index_list") or str(result.exception_info)
        for result in batch.validate(_suite(feed), result_format="COMPLETE").results
        if not result.success
    }


def _serve() -> NoReturn:
    """Answer each request on standard input, until the process that sends them ends."""
    spare_the_collector()
    answers, sys.stdout, feeds = sys.stdout.buffer, sys.stderr, {feed.table: feed for feed in ALL_FEEDS}
    try:
        _library()
        while True:
            table, rows = pickle.load(sys.stdin.buffer)
            pickle.dump(judged_by_great_expectations(feeds[table], rows), answers)
            answers.flush()
    finally:
        os._exit(0)


if __name__ == "__main__":
    _serve()
