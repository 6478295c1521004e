"""Judges the files of one feed against each other, since a copy or a revision would count its rows twice."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import product

import polars as pl

from tccsettle.feeds.account import Account
from tccsettle.feeds.columns.doubts import DEAD
from tccsettle.feeds.columns.values import FEW
from tccsettle.feeds.finding.names import REVISED, says, stem, undated, words
from tccsettle.tables.feeds.feed import Feed, subject_of
from tccsettle.tables.feeds.loose import NODAL_PRICES

_FILE, _BOTH = pl.col("source_file"), ["source_file", "source_file_too"]
_SPARK_PART = re.compile(r"/part-[0-9]+(?=[.-])")  # one table, cut anywhere
_NO_NAME = re.compile(
    r"[^/]*=[^/]*|/part-[^/]*$|/drafted-[0-9]+\.csv$|[0-9a-f-]{16,}"
)  # partitions are judged as columns
_COUNTERS = ("part", "page", "week", "wk", "day", "chunk", "batch", "sheet", "csv", "data", "export", "of", "to")
_BLOCK = "\0"  # parts a file's name from the row at which its header comes again


def less_repeats(
    feed: Feed, rows: pl.DataFrame, files: Sequence[str], again: pl.DataFrame, account: Account
) -> pl.DataFrame:
    """Where a feed has a key, a row that several files agree on counts once. `again` has the repeated headers."""
    blocks = again.height and not feed.is_hourly
    if (blocks or files[1:]) and "congestion" not in feed.schema and feed is not NODAL_PRICES:  # prices do not add up
        _check(feed, _by_block(rows, again) if blocks else rows, files, account)
    values = pl.struct(feed.schema.names())
    if not (feed.key and files[1:] and rows.select(values.is_duplicated().any()).item()):
        return rows
    rank = _FILE.replace_strict({file: at for at, file in enumerate(sorted(files, key=_standing))}, default=0)
    repeated = rows.select(rank > rank.min().over(values)).to_series()
    account.leave_rows(rows.filter(repeated), "another file has the same")
    return rows.filter(~repeated)


def _standing(file: str) -> tuple[bool, int, str]:
    """Of two files, the copy is the one that is named so, or else at greater length."""
    return says(file, REVISED), len(file), file


def _by_block(rows: pl.DataFrame, again: pl.DataFrame) -> pl.DataFrame:
    starts = again.sort("source_row").with_columns(block="source_row")
    blocks = rows.sort("source_row").join_asof(starts, on="source_row", by="source_file", check_sortedness=False)
    return blocks.with_columns(pl.concat_str(_FILE, "block", separator=_BLOCK, ignore_nulls=True))


def _versions(files: Sequence[str]) -> dict[tuple[str, str], bool]:
    """Each two files of which one has the other's path with more to it, and whether that says it is a version."""
    said, found = {file: Counter(words(file)) for file in files}, {}
    for first, copy in product(sorted(files, key=_standing)[:20], files):
        names = [stem(file).lower().rpartition("/")[2] for file in (first, copy)]
        own = re.sub(r"[ _-]*(\([0-9]+\))?$", "", names[1])
        marked = any(re.fullmatch(REVISED, word) for word in said[copy] - said[first])
        shelved = any(
            re.fullmatch(rf"(?i)[\W_]*({REVISED})", part) for part in set(copy.split("/")) - set(first.split("/"))
        )
        if _standing(first) < _standing(copy) and (said[first] <= said[copy] or shelved):
            found[first, copy] = marked or own == names[0]
    return found


def _overlaps(feed: Feed, rows: pl.DataFrame) -> pl.DataFrame:
    """For each two files: the rows that are about the same thing, those that are alike, and all in the shared hours."""
    held = rows.select(
        _FILE,
        pl.selectors.by_name("start_time", "end_time", require_all=False),
        subject=pl.struct(subject_of(feed)).rank("dense"),
        values=pl.struct(feed.schema.names()).rank("dense"),
        hour=pl.col("hour") if feed.is_hourly else pl.lit(0),
    ).unique()
    spans = held.group_by(_FILE).agg(size=pl.len(), first=pl.min("hour"), last=pl.max("hour"))
    met = held.join(held, "subject", suffix="_too").filter(pl.col(_BOTH[0]) < pl.col(_BOTH[1]))
    if "end_time" in feed.schema:
        met = met.filter(pl.col("start_time") < pl.col("end_time_too"), pl.col("start_time_too") < pl.col("end_time"))
    pairs = (
        met.group_by(_BOTH)
        .agg(
            shared=pl.min_horizontal(pl.n_unique("values"), pl.n_unique("values_too")),
            alike=(pl.col("values") == pl.col("values_too")).sum(),
        )
        .join(spans, _BOTH[0])
        .join(spans, left_on=_BOTH[1], right_on=_BOTH[0], suffix="_too")
    )
    in_both = pl.col("hour").is_between(pl.max_horizontal("first", "first_too"), pl.min_horizontal("last", "last_too"))
    within = pl.concat(pairs.join(held, left_on=file, right_on=_BOTH[0]).filter(in_both) for file in _BOTH)
    spanned = within.group_by(_BOTH).agg(spanned=pl.n_unique("values"))
    return (
        pairs.join(spanned, _BOTH, "left").sort(_BOTH).select(*_BOTH, "size", "size_too", "shared", "alike", "spanned")
    )


def _set_apart(files: Sequence[str], rows: pl.DataFrame) -> dict[str, tuple[str, bool]]:
    """Names sort rows into groups as a column does, unless they are dates, counters or what the rows hold."""
    names = {file: {word for word in words(_NO_NAME.sub("", file)) if undated(word)} for file in files}
    if len(set(map(frozenset, names.values()))) < 2:
        return {}
    held = (
        cell for column in rows.select(pl.col(pl.String).exclude(_BOTH[0])) for cell in column.drop_nulls().unique()
    )
    plain = set.intersection(*names.values()).union(*map(words, held), _COUNTERS)
    marks = {file: " ".join(word for word in words(file) if word in own - plain) for file, own in names.items()}
    first_of_each = {mark: file for file, mark in reversed(marks.items()) if mark}
    if dead := {file: mark for file, mark in marks.items() if re.search(rf"\b({DEAD})", mark)}:
        return {file: (f"its name says {mark!r}, but its rows would count", True) for file, mark in dead.items()}
    why = "its rows count with those of the feed's other files, though its name says {!r}"
    return {file: (why.format(mark), False) for mark, file in first_of_each.items() if len(first_of_each) <= FEW}


def _check(feed: Feed, rows: pl.DataFrame, files: Sequence[str], account: Account) -> None:
    versions, agreed, doubts = _versions(files), set(), dict[str, tuple[str, bool]]()
    originals: dict[str, str] = {}
    for one, other, size, size_too, shared, alike, spanned in _overlaps(feed, rows).rows():
        (first, copy), (small, large) = sorted((one, other), key=_standing), sorted((size, size_too))
        originals.setdefault(copy, first)
        series = undated(first) == undated(copy) and (first, copy) not in versions and _BLOCK not in copy
        why = f"{shared:,} of its rows repeat or revise rows of {first.replace(_BLOCK, ' after row ')}"
        why = f"it is a copy of {first}" if alike == large and _BLOCK not in copy else why
        if feed.key and alike:  # daily files agree where they overlap, and a revision is most of its original
            apart = series or alike == large or (feed.is_hourly and (alike < small or 2 * alike < large))
            if apart and alike == (spanned if feed.is_hourly else shared):
                agreed.add(copy)
            else:
                doubts[copy] = why, True
        elif alike == large or len({_SPARK_PART.sub("", file) for file in (first, copy)}) > 1:
            named_alike = set(words(first.rpartition("/")[2])) & set(words(copy.rpartition("/")[2]))
            blocks = (first, copy) in versions or (2 * shared >= small and bool(shared > 1 or alike or named_alike))
            doubts[copy] = why, blocks or doubts.get(copy, ("", False))[1]
    for (first, copy), marked in versions.items():
        if copy not in agreed and (says(copy, REVISED) or not feed.is_hourly):  # a browser numbers its downloads
            doubts.setdefault(copy, (f"by its name it is a copy or a revision of {first}", marked))
    for file, doubt in _set_apart([file for file in files if file not in agreed], rows).items():
        if doubt[1] or not doubts:
            doubts[file] = doubt
    for copy, (why, blocks) in doubts.items():
        file, _, row = copy.partition(_BLOCK)
        answers = [account.out(file)] * (not row) + [account.too(file)]
        if not row and _BLOCK not in (first := originals.get(copy, _BLOCK)):
            answers.append(account.out(first)._replace(purpose=f"to leave out {first} instead"))
        if not (account.choices.counts(file) or account.choices.counts(*file.rsplit("/", 1))):
            account.ask("file", file, f"after row {row}, " * bool(row) + why, *answers, likely=False, blocks=blocks)
