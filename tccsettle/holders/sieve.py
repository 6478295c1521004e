"""Takes the plain rows out of NYISO's price files, in batches, and leaves the rest to the general reader.

A plain row is one that no rule could have anything to say of by itself. So the sieve has no rules and no messages.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import polars as pl

from tccsettle.core.months import NEW_YORK
from tccsettle.feeds.account import Account
from tccsettle.feeds.columns.cells import PLAIN
from tccsettle.feeds.columns.headers import Match
from tccsettle.feeds.columns.layouts import best_match
from tccsettle.feeds.columns.numbers import LARGEST
from tccsettle.feeds.columns.rows import FILE, emptied, may_sum_up
from tccsettle.feeds.columns.shapes import partitions
from tccsettle.feeds.columns.times import parse_times
from tccsettle.feeds.columns.titles import fold, says_ending, says_utc
from tccsettle.feeds.finding.paths import harmless, label
from tccsettle.feeds.formats.archives import DAMAGED
from tccsettle.feeds.formats.parquet import UNREADABLE
from tccsettle.feeds.formats.pieces import Pieces, ReadWhole, files_in
from tccsettle.feeds.formats.sheets import ROW, Sheet, Unreadable
from tccsettle.feeds.nyiso.prices import POSTINGS
from tccsettle.tables.feeds.loose import PRICES

PIECE, BATCH = 4_000_000, 450_000  # bytes that are parsed at once, and rows that are sifted at once
POSTED = POSTINGS[0].layout
_FIGURES = ("lbmp", "losses", "posted")
_STAMP = (
    r"^([0-9]{1,2}/[0-9]{1,2}/[0-9]{4} |[0-9]{4}-[0-9]{2}-[0-9]{2}[ T])"
    r"([01]?[0-9]|2[0-3]):00(:00(\.0+)?)?([+-][0-9]{2}:?[0-9]{2})?$"
)


class Sieve:
    """`keep` is given the plain rows, typed. Only those of files that end up in `sheets` count."""

    def __init__(self, account: Account, keep: Callable[[pl.DataFrame], None]) -> None:
        self._account, self._keep = account, keep
        self._left: dict[str, list[pl.DataFrame]] = defaultdict(list)
        self._heads: dict[str, Sheet | Unreadable] = {}
        self._paths: dict[str, Path] = {}
        self._odd = {name: pl.Series(dtype=pl.Categorical) for name in ("location", "ptid")}
        self._seen: dict[str, pl.Series] = dict(self._odd)
        self.whole: set[Path] = set()  # what the general reader must open for itself

    @property
    def names(self) -> pl.Series:
        return self._seen["location"].cast(pl.String)

    @property
    def files(self) -> set[str]:
        """Those of which `keep` may have had rows."""
        return set(self._left)

    def sheets(self, paths: list[Path]) -> dict[str, Sheet | Unreadable]:
        """What is left of each file that was sifted."""
        with ThreadPoolExecutor(1) as pool:  # one batch is sifted while the next is read
            sifting = pool.submit(lambda: None)
            for found, pieces in _batches(self._pieces(paths)):
                sifting.result()
                sifting = pool.submit(self._sift, found, pieces)
            sifting.result()
        sheets = {name: head for name, head in self._heads.items() if self._paths[name] not in self.whole}
        for name, head in sheets.items():
            if isinstance(head, Sheet) and name in self._left:
                cells = pl.concat(self._left[name])
                sheets[name] = replace(head, cells=cells, sifted=head.sifted - cells.height)
        return sheets

    def _skips(self, name: str, content: Callable[[], bytes]) -> bool:
        if reason := harmless(name, self._account, PRICES, content):
            self._account.leave("file", name, reason)
        return bool(reason)

    def _layout(self, name: str, head: Sheet) -> Match:
        """NYISO's columns, with nothing beside them that is judged by all its rows or that changes what they say."""
        choices = self._account.choices
        found = best_match(PRICES, head.header, choices.of_header(name, head.header))
        if found.table is not POSTED or found.missing or len(found.places) + len(found.unused) != len(head.header):
            raise ReadWhole
        title, skips = fold(found.title("hour")), any(choices.skipped_values(name, title) for title in found.titles)
        if says_ending(title) or says_utc(title) or skips or partitions(name):
            raise ReadWhole
        return found

    def _pieces(self, paths: list[Path]) -> Iterator[tuple[Match, pl.DataFrame]]:
        for path in paths:
            try:
                for name, pieces in files_in(label(Path(), path), path, self._skips):
                    self._paths[name] = path
                    yield from self._of_file(name, pieces)
            except (ReadWhole, Unreadable, *DAMAGED, *UNREADABLE):  # the general reader can say what is wrong
                self.whole.add(path)

    def _of_file(self, name: str, pieces: Pieces) -> Iterator[tuple[Match, pl.DataFrame]]:
        found, file = self._layout(name, head := replace(pieces.head)), pl.Series(FILE, [name], pl.Categorical)
        self._heads[name] = head
        try:
            for piece in pieces.read([found.places[figure][0] for figure in _FIGURES], PIECE):
                if self._paths[name] in self.whole:
                    raise ReadWhole
                if piece.height:
                    head.sifted += piece.height
                    yield found, piece.hstack([file.new_from_index(0, piece.height)])
        except Unreadable as error:
            self._heads[name] = error

    def _sift(self, found: Match, pieces: list[pl.DataFrame]) -> None:
        cells, ends = pl.concat(pieces), pl.Series(map(len, pieces)).cum_sum()
        column = {name: pl.col(str(at)) for name, (at,) in found.places.items()}
        hours, off_the_hour = _hours(cells[str(found.places["hour"][0])])
        rows = cells.select(
            FILE,
            ROW,
            hour=hours,
            **{name: column.get(name, pl.lit(None, pl.String)).cast(pl.Categorical) for name in self._odd},
            **{name: column[name].cast(pl.Float64, strict=False) for name in _FIGURES},
        )
        plain = rows.select(
            pl.all_horizontal(
                pl.col("hour").is_not_null(),
                *(pl.col(name).abs() < LARGEST for name in _FIGURES),
                *(self._is_plain(found, rows[name]) for name in self._odd if name in column),
                *(~cells[str(at)].str.contains('["\r\n]').fill_null(False) for at in found.unused),
            ).fill_null(False)
        ).to_series()
        # The reader gets each piece's first and last row too, to tell what kind of file it is, and where it ends.
        plain = plain.scatter(pl.concat([ends.shift(fill_value=0), ends - 1]).sort(), False)
        left = cells.filter(~plain).with_columns(pl.exclude(ROW).cast(pl.String) + "")  # a copy, to free the batch
        self.whole.update(self._paths[name] for name in left.filter(_bears_on_all(found, off_the_hour))[FILE].unique())
        for (name,), own in left.partition_by(FILE, as_dict=True, include_key=False).items():
            self._left[name].append(own)
        self._keep(rows.filter(plain))

    def _is_plain(self, found: Match, names: pl.Series) -> pl.Series:
        """Whether the reader would leave each name as it is. Each is looked at once."""
        at, distinct = str(found.places[names.name][0]), names[names.to_physical().arg_unique()].drop_nulls()
        if len(new := distinct.filter(~distinct.is_in(self._seen[names.name].implode()))):
            texts = pl.DataFrame({str(at): new.cast(pl.String) for at in range(len(found.titles))})
            tidy = emptied(found, texts)[at].str.contains(f"^(?-u:{PLAIN.pattern})$").fill_null(False)
            self._odd[names.name] = pl.concat([self._odd[names.name], new.filter(~tidy)])
            self._seen[names.name] = pl.concat([self._seen[names.name], new])
        odd = self._odd[names.name]
        return ~names.is_in(odd.implode()) if len(odd) else names.is_not_null()


def _batches(pieces: Iterator[tuple[Match, pl.DataFrame]]) -> Iterator[tuple[Match, list[pl.DataFrame]]]:
    """Pieces that are alike go together, whichever their files."""
    for (found, _), alike in groupby(pieces, lambda each: (each[0], each[1].dtypes)):
        batch, rows = [], 0
        for _, piece in alike:
            batch.append(piece)
            if (rows := rows + piece.height) >= BATCH:
                yield found, batch
                batch, rows = [], 0
        if batch:
            yield found, batch


def _hours(stamps: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Each plain stamp's hour, and the stamps that are between hours.

    None is plain on the day that the clocks go back, when the order of the rows says which hour is which.
    """
    runs, lengths = stamps.rle().struct.unnest().select("value", "len")
    distinct = runs.unique()
    one = pl.col("wall").dt.truncate("1d") + pl.duration(hours=1)
    twice = one.dt.replace_time_zone(NEW_YORK, ambiguous="null", non_existent="null").is_null()
    times = parse_times(distinct)
    plain = distinct.str.contains(_STAMP) & ~times.select(twice | pl.col("skipped")).to_series()
    hours = times.select(pl.when(plain).then("earliest")).to_series()
    between = distinct.filter(times["earliest"].dt.minute() != 0)
    each = runs.replace_strict(distinct, hours, return_dtype=hours.dtype)
    return each.repeat_by(lengths).explode(), between


def _bears_on_all(found: Match, off_the_hour: pl.Series) -> pl.Expr:
    """Whether a row that is left can be judged only with all the others of its file."""
    hour, location, *figures = (pl.col(str(found.places[name][0])) for name in ("hour", "location", *_FIGURES))
    cells, unnamed = pl.col(r"^[0-9]+$"), (hour.fill_null("") == "") & (location.fill_null("") == "")
    return pl.any_horizontal(
        hour.is_in(off_the_hour.implode()),  # it may be a real-time file
        may_sum_up(cells),
        cells.str.contains('["\r\n]'),  # quotes that the typed parse may have taken wrongly
        *(figure.str.contains(",") | (unnamed & (figure != "")) for figure in figures),  # a decimal mark, or a total
    )
