"""Great Expectations, which judges every feed of a settlement. Run as a program, this judges for another process.

It takes plain data, so that the program need import neither Polars nor the rest of the project.
"""

import json
import os
import pickle
import sys
from functools import cache
from typing import Any, NoReturn

from tccsettle.core.collector import spare_the_collector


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
def _suite(rules: str) -> Any:
    gx = _library()[0]
    expectations = [
        getattr(gx.expectations, name.title().replace("_", ""))(**arguments, meta={"at": at})
        for at, (name, arguments) in enumerate(json.loads(rules))
    ]
    return gx.ExpectationSuite("feed", expectations)


def validate(rules: str, rows: bytes) -> dict[int, list[int] | str]:
    """`rules` is JSON, with each expectation's name and arguments, and `rows` is an Arrow stream."""
    from pyarrow.ipc import open_stream

    batch = _library()[1].get_batch({"dataframe": open_stream(rows).read_pandas(date_as_object=False)})
    if batch.validate(_suite(rules), result_format="BOOLEAN_ONLY").success:
        return {}
    # An internal error comes back as a failure with no rows.
    return {
        result.expectation_config.meta["at"]: result.result.get("unexpected_index_list") or str(result.exception_info)
        for result in batch.validate(_suite(rules), result_format="COMPLETE").results
        if not result.success
    }


def _serve() -> NoReturn:
    """Answer each request on standard input, until the process that sends them ends."""
    spare_the_collector()
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    try:
        _library()
        while True:
            pickle.dump(validate(*pickle.load(sys.stdin.buffer)), answers)
            answers.flush()
    finally:
        os._exit(0)


if __name__ == "__main__":
    _serve()
