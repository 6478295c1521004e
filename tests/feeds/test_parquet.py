"""Parquet's types, as text."""

import io
from datetime import UTC, datetime
from decimal import Decimal

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tccsettle.feeds.formats.parquet import read_parquet

THREE = datetime(2024, 6, 1, 15)
SPARK = {"use_deprecated_int96_timestamps": True, "store_schema": False}


def cells(values, **options):
    pq.write_table(pa.table({"a": values}), out := io.BytesIO(), **options)
    return read_parquet(out.getvalue()).cells


@pytest.mark.parametrize(
    ("moment", "options", "text"),
    [
        (THREE, SPARK, "2024-06-01T15:00:00+00:00"),
        (datetime(9999, 12, 31), SPARK, "9999-12-31T00:00:00+00:00"),
        (THREE, SPARK | {"store_schema": True}, "2024-06-01T15:00:00"),
        (THREE.replace(tzinfo=UTC), SPARK | {"store_schema": True}, "2024-06-01T15:00:00+00:00"),
        (THREE, {"store_schema": False}, "2024-06-01T15:00:00"),
    ],
)
def test_an_int96_timestamp_is_utc_unless_its_writer_says_otherwise(moment, options, text):
    assert cells([moment, None], **options)["0"].to_list() == [text, None]


def test_decimals_lose_their_padding():
    found = cells([Decimal("61750.0000"), Decimal("-10.0500"), Decimal("0.0000")])
    assert found.select("0", "0#").rows() == [("61750", 61750), ("-10.05", -10.05), ("0", 0)]


@pytest.mark.parametrize("kind", [pl.Categorical, pl.Enum(["Zoë"]), pl.Binary])
def test_text_under_another_type(kind):
    pl.DataFrame({"a": ["Zoë", None]}).cast({"a": kind}).write_parquet(out := io.BytesIO())
    assert read_parquet(out.getvalue()).cells["0"].to_list() == ["Zoë", None]


def test_bytes_that_are_no_text_are_an_error_in_their_own_column():
    assert cells([b"\xff", None])["0"].to_list() == ["#BINARY!", None]
