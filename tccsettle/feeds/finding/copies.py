"""Copies of a file, which would count its rows twice."""

import re
from collections.abc import Sequence

import polars as pl

from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.feeds.account import Account
from tccsettle.feeds.finding.strays import without_revision
from tccsettle.tables.feeds.feed import Feed

_COPY = re.compile(r"(?i)(^|/)(copy|old|backup|bak|superseded)/|(^|/)copy of |[ _.-](copy|old|backup|bak)\W*\.\w+$")


def named_as_a_copy(name: str) -> bool:
    return bool(_COPY.search(name))


def original_first(one: str, other: str) -> list[str]:
    """Of two files that hold the same rows, the copy is the one that is named so, or else at greater length."""
    return sorted((one, other), key=lambda file: (named_as_a_copy(file), len(file)))


def check_names(feed: Feed, files: Sequence[str], account: Account) -> None:
    """A feed's files, one of which says by its name or folder that it stands in another's place.

    A browser numbers each download of a report, so `(1)` tells nothing where a repeated hour would show a copy.
    """
    parts = [file.split("/") for file in files]
    shared = next((at for at, names in enumerate(zip(*parts, strict=False)) if len(set(names)) > 1), 0)
    copies = [file for file, own in zip(files, parts, strict=True) if named_as_a_copy("/".join(own[shared:]))]
    originals = dict.fromkeys(copies, next((file for file in files if file not in copies), None))
    if feed.folder == "auctions" or feed.name not in ("prices", "schedules", "billing_units", "lbmps"):
        stems = {_stem(file): file for file in files}
        for stem, file in stems.items():
            if (bare := without_revision(stem)) != stem and bare in stems:
                originals[file] = stems[bare]
    for file, original in originals.items():
        if original:
            account.doubt(
                "file", file, f"by its name it is a copy or a revision of {original}", "rename it if both count"
            )


def _stem(file: str) -> str:
    folder, _, name = file.rpartition("/")
    return f"{folder}/{name.partition('.')[0]}".lower()


def check_rows(feed: Feed, rows: pl.DataFrame, account: Account) -> None:
    """A feed with no key allows identical rows, so no gate would notice a second file that repeats the first."""
    if feed.key or not {"mw", "amount"} & set(feed.schema) or rows["source_file"].n_unique() < 2:
        return
    values = [name for name in rows.columns if name not in SOURCE_NAMES]
    held = rows.select(file="source_file", row=pl.struct(values).rank("dense")).unique()
    held = held.with_columns(size=pl.len().over("file"))
    pairs = (
        held.join(held, "row", suffix="_too")
        .filter(pl.col("file") < pl.col("file_too"))
        .group_by("file", "file_too")
        .agg(shared=pl.len(), size=pl.min_horizontal("size", "size_too").first())
        .sort("file", "file_too")
    )
    for one, other, shared, size in pairs.iter_rows():
        first, copy = original_first(one, other)
        why = f"{shared:,} of its rows are also in {first}"
        if 2 * shared >= size:
            account.doubt("file", copy, f"{why}, as in a copy", "put both in one file if they all count")
        else:
            account.findings.notice(f"{why}, and each counts again", copy)
