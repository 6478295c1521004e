"""Text files with commas, semicolons, tabs or bars between their values."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import polars as pl

from tccsettle.feeds.formats.sheets import (
    ROW,
    TITLE_ROWS,
    Header,
    Score,
    Sheet,
    Unreadable,
    check_shape,
    decode,
    numbered,
    too_sparse,
)

_HEAD = 100_000  # characters in which the header is looked for
_HEADER_LINES = 40  # a title may wrap over lines


def _records(text: str, delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _header(lines: list[str], score: Score) -> tuple[int, str, Header]:
    """The first line that starts a whole header, or else the best one, with its delimiter."""
    best: tuple[float, int, str, Header] = (-1, 0, ",", ())
    for at in range(min(len(lines), TITLE_ROWS)):
        for delimiter in ",;\t|":
            header = tuple(next(_records("\n".join(lines[at : at + _HEADER_LINES]), delimiter), ()))
            if (fit := score(header)) > best[0]:
                best = (fit, at, delimiter, header)
            if fit >= 1:
                return best[1:]
    return best[1:]


def read_delimited(data: bytes, score: Score) -> Sheet:
    check_shape(max(data.count(b"\n"), data.count(b"\r") if b"\r" in data else 0), 0)
    text, guessed = decode(data)
    if not text or text.isspace():
        raise Unreadable("the file is empty; a feed with no rows still needs its header")
    lines = text[:_HEAD].split("\n", TITLE_ROWS + _HEADER_LINES)[: TITLE_ROWS + _HEADER_LINES]
    at, delimiter, header = _header(lines, score)
    body, width = text[sum(len(line) + 1 for line in lines[:at]) :], max(len(header), 1)
    check_shape(rows := text.count("\n"), width)
    if too_sparse(rows, width, body.count(delimiter) + 1):
        raise Unreadable(f"its {rows:,} rows under {width:,} headings are nearly all empty; delete the empty ones")
    remarks = ["not UTF-8, so read as Windows-1252; check any accented names"] if guessed else []
    ditto = re.compile(rf'(^|[{delimiter}]) *" *(?=[{delimiter}]|$)', re.MULTILINE)
    try:
        cells = _cells(body, delimiter, width, at + 2)
    except Unreadable as error:
        if not ditto.search(body):
            raise
        try:
            cells = _cells(ditto.sub(r'\1""""', body), delimiter, width, at + 2)
        except Unreadable:
            raise error from None
        remarks.append("some cells hold a lone quote, which is read as a ditto mark and opens no quoted value")
    above = [tuple(next(_records(line, delimiter), ())) for line in lines[:at]]
    return Sheet(header, at + 1, cells, above, None, delimiter, remarks)


def read_alike(files: Sequence[bytes], score: Score) -> list[Sheet] | None:
    """Many small files with one header line, parsed as one. None unless each line proves to be one row."""
    header, *_ = files[0].partition(b"\n")
    bodies = [data[len(header) + 1 :] for data in files]
    bodies = [body if body.endswith(b"\n") or not body else body + b"\n" for body in bodies]
    whole, counts = b"".join([header, b"\n", *bodies]), pl.Series([body.count(b"\n") for body in bodies])
    if not whole.isascii() or b"\x1a" in whole or (b"\r" in whole and whole.count(b"\r") != whole.count(b"\r\n")):
        return None
    try:
        sheet = read_delimited(whole, score)
    except Unreadable:
        return None
    if sheet.header_row != 1 or sheet.remarks or sheet.cells.height != counts.sum():
        return None
    cells = sheet.cells.with_columns(pl.int_ranges(2, counts + 2, eager=True).explode().drop_nulls().alias(ROW))
    return [
        replace(sheet, cells=cells.slice(end - count, count))
        for end, count in zip(counts.cum_sum(), counts, strict=True)
    ]


def _cells(body: str, delimiter: str, width: int, first: int) -> pl.DataFrame:
    names = [str(at) for at in range(width)]
    cells = _quickly(body, delimiter)
    if cells is None or cells.width != width:  # the slow reader is more forgiving, and can name the row
        cells = pl.DataFrame(
            list(_padded(body, delimiter, width, first)), dict.fromkeys(names, pl.String), orient="row"
        )
    cells.columns = names
    cells = numbered(cells, first)
    if '"' in body and cells.height < body.rstrip().count("\n"):
        _check_no_row_is_swallowed(cells, names, delimiter)
    return cells


def _check_no_row_is_swallowed(cells: pl.DataFrame, names: list[str], delimiter: str) -> None:
    """Two stray quotes make one value of all the rows between them, and strict CSV allows it."""
    lines = cells.unpivot(names, index=ROW).filter(pl.col("value").str.contains("\n", literal=True))
    lines = lines.with_columns(pl.col("value").str.split("\n")).explode("value")
    like_a_row = pl.col("value").str.count_matches(delimiter, literal=True) >= max(len(names) - 2, 1)
    with_a_figure = pl.col("value").str.contains(rf"(^|[{delimiter}])[-+$(]*[0-9][0-9.,/: T+-]*([{delimiter}]|$)")
    if (swallowed := lines.filter(like_a_row, with_a_figure)).height:
        raise Unreadable(
            "a quote opens here, and its value takes in what looks like another row; remove or double the quote",
            swallowed[ROW].sort()[0],
        )


def _quickly(body: str, delimiter: str) -> pl.DataFrame | None:
    if '"' in body and (' "' in body or '" ' in body):  # Polars would keep padded quotes as part of the value
        return None
    try:
        return pl.read_csv(body.encode(), has_header=False, separator=delimiter, infer_schema=False).slice(1)
    except pl.exceptions.PolarsError:
        return None


def _padded(body: str, delimiter: str, width: int, first: int) -> Iterator[list[str]]:
    row = first - 1
    records = _records(re.sub(f'" +(?=[{delimiter}\n])', '"', body), delimiter, strict=True)
    try:
        for row, record in enumerate(islice(records, 1, None), first):
            if any(cell.strip() for cell in record[width:]):
                raise Unreadable(
                    f"{len(record)} values under {width} headings; quote any value that holds {delimiter!r}", row
                )
            yield record[:width] + [""] * (width - len(record))
    except csv.Error as error:
        raise Unreadable(
            f"broken quoting ({error}); close the quote, or double it inside a quoted value", row + 1
        ) from error
