"""Adds drafted rows to a reference feed, and changes no cell that the user has there."""

import codecs
import csv
import io
from itertools import count
from pathlib import Path

import polars as pl

from tccsettle.core.findings import Refusal
from tccsettle.feeds.choices import Choices
from tccsettle.feeds.columns.layouts import best_match
from tccsettle.feeds.finding.folders import feed_of, has_other_feeds
from tccsettle.feeds.finding.paths import label, place_in
from tccsettle.ledger.export import to_csv
from tccsettle.store.files import write_atomically
from tccsettle.tables.feeds.feed import Feed


def _written(feed: Feed, rows: pl.DataFrame) -> bytes:
    """Without the optional columns that no draft fills. Ten places keep a zone's weights summing to 1."""
    columns = [c.name for c in feed.columns if not (c.optional and c.kind == "date")]
    number = pl.col(pl.Float64).round(10).map_elements(lambda x: f"{x:.10f}".rstrip("0").rstrip("."), pl.String)
    months = (pl.col(c.name).dt.to_string("%Y-%m") for c in feed.columns if c.kind == "month")
    return to_csv(rows.select(columns).with_columns(number, *months))


def _extended(feed: Feed, data: bytes, drafted: bytes, name: str, choices: Choices) -> bytes | None:
    """The user's file with the rows added under its own titles. None unless it is plain CSV with its header first."""
    try:
        text = data.decode("utf-8-sig")
        header, *old = csv.reader(io.StringIO(text, newline=""), strict=True)
    except (ValueError, csv.Error):
        return None
    found = best_match(feed, tuple(header), choices.of_header(name, tuple(header)))
    if found.missing or any(len(row) > len(header) for row in old):
        return None
    titles, *new = csv.reader(io.StringIO(drafted.decode(), newline=""))
    lacking = [title for at, title in enumerate(titles) if title not in found.places and any(row[at] for row in new)]
    places = {name: at for name, (at, *_) in found.places.items()} | {
        title: at for at, title in enumerate(lacking, len(header))
    }
    width, out = len(header) + len(lacking), io.StringIO()
    writer = csv.writer(out, lineterminator="\r\n" if "\r\n" in text else "\n")
    if lacking:
        writer.writerows([header + lacking, *(row + [""] * (width - len(row)) for row in old if row)])
    else:
        out.write(text if text.endswith(("\n", "\r")) else text + writer.dialect.lineterminator)
    for row in new:
        cells = {places[title]: cell for title, cell in zip(titles, row, strict=True) if title in places}
        writer.writerow(cells.get(at, "") for at in range(width))
    return codecs.BOM_UTF8 * data.startswith(codecs.BOM_UTF8) + out.getvalue().encode()


def check_can_grow(root: Path, feed: Feed, files: list[Path]) -> None:
    """Rows cannot be added to a feed that is a sheet among others."""
    folder = place_in(root, feed.place)
    for path in files:
        if folder not in path.parents and (feed_of(path) != feed.name or has_other_feeds(path, feed)):
            raise Refusal(
                f"{root} is left as it is. There are rows to add to {feed.name}, which is in {label(root, path)}; "
                f"move it to a file of its own, {feed.place}.csv, and run this again"
            )


def add_rows(root: Path, feed: Feed, rows: pl.DataFrame, files: list[Path], choices: Choices) -> str:
    """Say where they went. A file that cannot be added to, such as a workbook, moves into a folder with the new one."""
    drafted, folder, moved = _written(feed, rows), place_in(root, feed.place), ""
    if not files and not folder.is_dir():
        write_atomically(path := folder.with_suffix(".csv"), drafted)
        return label(root, path)
    if files and files[0].parent == folder.parent:
        path, name = files[-1], label(root, files[-1])
        if path.suffix.lower() == ".csv" and (both := _extended(feed, path.read_bytes(), drafted, name, choices)):
            write_atomically(path.resolve(), both)
            return name
        folder.mkdir()
        moved = f", beside your {path.name}, which has moved there unchanged"
        for path in files:
            path.rename(folder / path.name)
    elif files:
        folder = next(parent for parent in files[0].parents if parent.parent == folder.parent)
    path = next(path for number in count(1) if not (path := folder / f"drafted-{number}.csv").exists())
    write_atomically(path, drafted)
    return label(root, path) + moved
