"""Frames as CSV."""

import polars as pl

from tccsettle.core.findings import Refusal
from tccsettle.core.months import ISO_8601


def to_csv(frame: pl.DataFrame, *, for_spreadsheet: bool = True) -> bytes:
    """Hours keep their offset. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if nested := [
        name for name, dtype in frame.schema.items() if dtype.is_nested() or dtype in (pl.Duration, pl.Binary)
    ]:
        raise Refusal(f"CSV cannot hold the column {nested[0]!r}; cast it to text")
    frame = frame.with_columns(pl.selectors.datetime(time_zone=None).dt.to_string("%Y-%m-%dT%H:%M:%S"))
    if for_spreadsheet:
        frame = frame.with_columns(
            pl.col(pl.String, pl.Categorical).cast(pl.String).str.replace(r"^([=+\-@\t\r])", "'$1")
        )
    return frame.write_csv(datetime_format=ISO_8601).encode()
