"""Opens a file of any supported type as sheets."""

from collections.abc import Callable
from pathlib import PurePosixPath

from tccsettle.feeds.formats.delimited import read_delimited
from tccsettle.feeds.formats.parquet import read_parquet
from tccsettle.feeds.formats.sheets import Score, Sheet, Unreadable
from tccsettle.feeds.formats.workbooks import WORKBOOKS, read_workbook

DELIMITED = (".csv", ".tsv", ".txt")
SUFFIXES = (*DELIMITED, *WORKBOOKS, ".parquet", ".zip", ".gz")


def suffix_of(name: str) -> str:
    """What says a file's type, under any gzip."""
    return PurePosixPath(name.lower().removesuffix(".gz")).suffix or (".csv" if name.lower().endswith(".gz") else "")


def read_sheets(name: str, data: bytes, score: Score, wanted: Callable[[str], bool] = bool) -> list[Sheet]:
    """The bytes say which type it is. `wanted` chooses a workbook's sheets by name."""
    suffix = suffix_of(name)
    if data.startswith(b"PAR1") or suffix == ".parquet":
        return [read_parquet(data)]
    text = b"\0" not in data[:1000] and not data.lstrip().startswith((b"<", b"{", b"[{", b"[\n"))
    if data.startswith((b"PK\3\4", b"\xd0\xcf")) or (suffix in WORKBOOKS and not (text and suffix == ".xls")):
        return read_workbook(data, score, wanted)
    if suffix in DELIMITED or text:
        return [read_delimited(data, score)]
    raise Unreadable("this type of file cannot be read here; save it as .csv, .xlsx or .parquet, or move it away")
