"""Tables as CSV."""

import polars as pl

from tccsettle.months import ISO_8601


def to_csv(frame: pl.DataFrame, *, for_spreadsheet: bool = True) -> bytes:
    """Hours keep their offset. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if for_spreadsheet:
        frame = frame.with_columns(pl.col(pl.String).str.replace(r"^([=+\-@\t\r])", "'$1"))
    return frame.write_csv(datetime_format=ISO_8601).encode()
