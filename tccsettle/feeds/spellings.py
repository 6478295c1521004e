"""NYISO spells a line `SCRIBA 345 VOLNEY 345 1` as a constraint, and `SCRIBA__-VOLNEY___345_21` elsewhere."""

import re
from typing import NamedTuple

import polars as pl

from tccsettle.feeds.columns.titles import fold

_KV = r"[0-9]{2,3}"
_SPACED = (
    re.compile(rf"(?P<one>.+?) (?P<kv>{_KV}) (?P<other>.+?) (?P=kv) (?P<circuit>\S+)"),
    re.compile(rf"(?P<one>.+?) (?P<kv>{_KV}) (?P<other>.+?) (?P<other_kv>{_KV}) (?P<circuit>\S+)"),
)
_PADDED = (
    re.compile(rf"(?P<one>.{{8}})-(?P<other>.{{8}})_+(?P<kv>{_KV})_+(?P<circuit>.+)"),
    re.compile(rf"(?P<one>[^-]+?)_*-(?P<other>[^-]+?)_+(?P<kv>{_KV})_+(?P<circuit>.+)"),
    re.compile(rf"(?P<one>.+?)_+(?P<kv>{_KV})_+(?P<other_kv>{_KV})_+(?:BK[ _]*)?(?P<circuit>.+)"),  # a transformer
)
_LINE = ["low", "high"]


class End(NamedTuple):
    station: str  # folded
    kv: int


class Line(NamedTuple):
    """What a posted name says of a line or a transformer."""

    one: End
    other: End
    circuit: str
    spaced: bool
    written: tuple[str, str]  # its stations, with their words apart


def line_of(name: str) -> Line | None:
    """None for a name in neither spelling, such as an interface's or a breaker's."""
    for form in (*_SPACED, *_PADDED):
        if found := form.fullmatch(name):
            parts = {"other": found["one"], "other_kv": found["kv"]} | found.groupdict()
            one, other = (
                End(fold(parts[station]), int(parts[kv])) for station, kv in (("one", "kv"), ("other", "other_kv"))
            )
            return Line(one, other, fold(parts["circuit"]), form in _SPACED, (parts["one"], parts["other"]))
    return None


def _lines(names: pl.DataFrame) -> pl.DataFrame:
    """The rows whose `posted` is a line in either spelling, with its ends in order of name."""
    found = ((name, line) for name in names["posted"].drop_nulls().unique() if (line := line_of(name)))
    parts = pl.DataFrame(
        [(name, str(line.one), str(line.other), line.circuit, line.spaced) for name, line in found],
        {**dict.fromkeys(("posted", "one", "other", "circuit"), pl.String), "spaced": pl.Boolean},
        orient="row",
    )
    ends = pl.col("one", "other")
    return names.join(parts, "posted").with_columns(low=pl.min_horizontal(ends), high=pl.max_horizontal(ends))


def order_of(posted: str, one: str, other: str) -> int | None:
    """1 if a posted line runs from station `one` to `other`, -1 if the reverse, and None if its name does not say.

    One shared end is enough, and a station's name may be cut short.
    """
    if not (line := line_of(posted)):
        return None

    def same(end: End, station: str) -> bool:
        name = fold(station)
        return end.station == name or (
            min(len(name), len(end.station)) > 3 and _one_starts_the_other(end.station, name)
        )

    along = same(line.one, one) + same(line.other, other)
    against = same(line.one, other) + same(line.other, one)
    return None if along == against else 1 if along > against else -1


def _one_starts_the_other(one: str, other: str) -> bool:
    return one.startswith(other) or other.startswith(one)


def turn_between(posted: str, known: str) -> int | None:
    """The same, against another posted name of the line. A transformer's ends differ by their voltage."""
    theirs, ours = line_of(posted), line_of(known)
    if not (theirs and ours):
        return None
    if theirs.one.kv != theirs.other.kv and {theirs.one.kv, theirs.other.kv} == {ours.one.kv, ours.other.kv}:
        return 1 if theirs.one.kv == ours.one.kv else -1
    return order_of(posted, ours.one.station, ours.other.station)


def other_spellings(posted: pl.Series, known: pl.DataFrame) -> pl.DataFrame:
    """The unknown `posted` names that are a `known` line in the other spelling, with `name` and `direction`.

    The spellings number circuits differently. So a name is `sure` where the circuit is the same, and is
    otherwise taken only if the model and the posting each have one line between those stations.
    """
    theirs = _lines(posted.unique().to_frame("posted"))
    theirs = theirs.with_columns(alone=pl.len().over(*_LINE, "spaced") == 1).join(known, "posted", "anti")
    ours = _lines(known.drop_nulls("name")).with_columns(only=pl.col("name").n_unique().over(_LINE) == 1)
    sure = pl.col("circuit") == pl.col("circuit_ours")
    pairs = (
        theirs.join(ours, _LINE, suffix="_ours")
        .filter(pl.col("spaced") != pl.col("spaced_ours"), sure | (pl.col("alone") & pl.col("only")))
        .filter(
            sure | ~pl.struct("name", "spaced").is_in(ours.select(pl.struct("name", "spaced")).to_series().implode())
        )
        .select(
            "posted",
            "name",
            direction=pl.when(pl.col("one") == pl.col("one_ours")).then("direction").otherwise(-pl.col("direction")),
            sure=sure,
        )
    )
    return pairs.unique().filter(pl.col("posted").is_unique()).sort("posted")
