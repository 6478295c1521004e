"""Chooses each file's sheet and layout, and reads all the files that are laid out alike in one pass."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.schema import ROUND, Table
from tccsettle.feeds.account import DECLARED, TITLES, Account
from tccsettle.feeds.columns import cells, rows
from tccsettle.feeds.columns.headers import Match, check_header, match
from tccsettle.feeds.columns.instants import Binding
from tccsettle.feeds.columns.lookalikes import Known
from tccsettle.feeds.columns.unread import Unread
from tccsettle.feeds.formats import DELIMITED, read_sheets, suffix_of
from tccsettle.feeds.formats.delimited import read_alike
from tccsettle.feeds.formats.sheets import ROW, Header, Sheet, Unreadable
from tccsettle.feeds.nyiso import POSTINGS, Posting
from tccsettle.tables.feeds.feed import PAR_KINDS, Feed

_SMALL, _AT_ONCE = 200_000, 400  # bytes in a file, and files in a parse


@cache
def layouts_of(feed: Feed) -> dict[Table, Posting | None]:
    """NYISO's layouts of a feed, and then its own."""
    own = replace(feed, columns=(*feed.columns, replace(ROUND, optional=True))) if feed.folder == "auctions" else feed
    return {**{posting.layout: posting for posting in POSTINGS if posting.table == feed.table}, own: None}


@lru_cache(maxsize=1024)
def best_match(feed: Feed, header: Header, chosen: tuple[str | None, ...] = ()) -> Match:
    """A posted layout wins a tie only when it is whole."""
    layouts = layouts_of(feed)
    found = (match(layout, header, chosen) for layout in layouts)
    return max(found, key=lambda one: (one.fit, bool(layouts[one.table]) == (one.fit == 1)))


def known_names(tables: MonthTables) -> Known:
    """What the feeds read so far define, for the optional columns that name it."""
    owners, facilities = tables["ownership"]["owner"], tables["facilities"]
    return {
        **dict.fromkeys(("responsible", "seller", "party"), owners),
        "holder": pl.concat([owners, tables["rights"]["holder"], tables["round_awards"]["holder"]]),
        "contingency": tables["contingencies"]["contingency"],
        "constraint_id": tables["constraints"]["constraint_id"],
        "free_flowing": facilities.filter(pl.col("kind").is_in(PAR_KINDS))["facility"],
        "causing_facility": facilities["facility"],
        "location": tables["locations"]["location"],
        "bus": tables["locations"]["bus"],
        "round_id": tables["rounds"]["round_id"],
    }


class Batches:
    def __init__(self, feed: Feed, account: Account, known: Callable[[], Known], binding: Binding) -> None:
        self._feed, self._account, self._known, self._binding = feed, account, known, binding
        self._parsed: dict[str, Sheet] = {}
        self._files: dict[Table, list[str]] = defaultdict(list)
        self._alike: dict[tuple[Match, Header, str | None, tuple[str, ...]], list[pl.DataFrame]] = defaultdict(list)

    def _match(self, file: str, header: Header) -> Match:
        return best_match(self._feed, header, self._account.choices.of_header(file, header))

    def foresee(self, contents: Sequence[tuple[str, bytes]]) -> None:
        """Parse daily files together, since starting a parse costs more than a day's rows do."""
        by_header: dict[bytes, list[tuple[str, bytes]]] = defaultdict(list)
        for file, data in contents:
            if len(data) < _SMALL and suffix_of(file) in DELIMITED and (end := data.find(b"\n")) > 0:
                by_header[data[:end]].append((file, data))
        for alike in by_header.values():
            for start in range(0, len(alike) - 1, _AT_ONCE):
                files, datas = zip(*alike[start : start + _AT_ONCE], strict=True)
                for file, sheet in zip(files, read_alike(datas, partial(self._fit, files[0])) or (), strict=False):
                    if self._fit(file, sheet.header) >= 1:
                        self._parsed[file] = sheet

    def _fit(self, file: str, header: Header) -> float:
        return self._match(file, header).fit

    def add(self, file: str, data: bytes) -> int | None:
        """The number of rows under the file's header, or None if it cannot be read."""
        account = self._account
        sheet = self._parsed.pop(file, None) or self._sheet(file, data)
        found = self._match(file, sheet.header)
        if not check_header(found, file, sheet.header_row or None, account, posted=self._posted(found)):
            return None
        for remark in sheet.remarks:
            account.findings.notice(remark, file)
        self._check_above(found, sheet, file)
        frame = sheet.cells.hstack([pl.Series(rows.FILE, [file]).new_from_index(0, sheet.cells.height)])
        self._alike[found, sheet.header, sheet.delimiter, tuple(frame.columns)].append(frame)
        self._files[found.table].append(file)
        account.read("file", file, rows=frame.height, into=found.table.name)
        return frame.height

    def files_of(self, layout: Table) -> list[str]:
        """Those with no rows too."""
        return self._files[layout]

    def _posted(self, found: Match) -> bool:
        return layouts_of(self._feed)[found.table] is not None

    def _sheet(self, file: str, data: bytes) -> Sheet:
        account = self._account

        def wanted(name: str) -> bool:
            if skipped := account.choices.skips(file, name):
                account.leave("sheet", file, DECLARED, name)
            return not skipped

        sheets = read_sheets(file, data, partial(self._fit, file), wanted)
        if not sheets:
            raise Unreadable("the file is empty; a feed with no rows still needs its header")
        best = max(sheets, key=lambda sheet: (self._match(file, sheet.header).fit, sheet.cells.height > 0))
        for sheet in sheets:
            found = self._match(file, sheet.header)
            if sheet is best:
                if sheet.name is not None:
                    account.read("sheet", file, sheet.name)
            elif (found.nearly_fits and sheet.cells.height) or self._goes_on(best, sheet, file):
                why = f"the sheet {sheet.name!r} is not read, but looks like this feed as {best.name!r} does"
                account.doubt("sheet", file, why, "put all the rows on one sheet", sheet.name)
            else:
                account.leave("sheet", file, "not this feed", sheet.name)
        return best

    def _goes_on(self, first: Sheet, other: Sheet, file: str) -> bool:
        """Whether a sheet's rows would do under another sheet's header."""
        head = [other.header, *other.cells.select(pl.col(pl.String)).head(2).rows()]
        return bool(self._data_among(self._match(file, first.header), first, head))

    def _check_above(self, found: Match, sheet: Sheet, file: str) -> None:
        timed = any(column.kind == "time" for column in found.table.columns) and found.time_zone is None
        if timed and any(re.search(r"\b(UTC|GMT)\b", cell or "") for line in sheet.above for cell in line):
            message = "its title speaks of UTC, but a time with no offset is read as New York's; add a Time Zone column"
            self._account.findings.notice(message, file)
        if numbers := self._data_among(found, sheet, list(sheet.above)):
            why = f"this looks like data, but the header is below it, in row {sheet.header_row}; move the header up"
            self._account.refuse("rows", file, why, row=numbers[0])
        elif sheet.above:
            self._account.leave("rows", file, TITLES, f"1 to {len(sheet.above)}", len(sheet.above))

    def _data_among(self, found: Match, sheet: Sheet, lines: list[Header]) -> list[int]:
        """The numbers of the lines that have a sound value in every required column."""
        required = [column for column in found.table.columns if not column.optional]
        width, places = len(sheet.header), [found.places[c.name][0] for c in required if c.name in found.places]
        full = [
            (*(*line, *[None] * width)[:width], row)
            for row, line in enumerate(lines, 1)
            if not found.missing and all(at < len(line) and (line[at] or "").strip() for at in places)
        ]
        if not full or all(column.kind == "text" and not column.choices for column in required):
            return []
        schema = {**{str(at): pl.String for at in range(width)}, ROW: pl.Int64}
        frame = rows.trimmed(pl.DataFrame(full, schema, orient="row").with_columns(source_file=pl.lit("")))
        typed = cells.typed(found, cells.texts(found, frame), sheet.delimiter, Findings(), self._binding)
        sound = (pl.col(c.name).is_in(c.choices) if c.choices else pl.col(c.name).is_not_null() for c in required)
        return typed.filter(*sound)[ROW].to_list()

    def __iter__(self) -> Iterator[tuple[Table, pl.DataFrame]]:
        """Each batch's layout and typed rows."""
        for (found, header, delimiter, _), frames in self._alike.items():
            data = rows.emptied(found, rows.trimmed(pl.concat(frames, rechunk=True)))
            data = rows.data_rows(found, header, data, self._account)
            posting = layouts_of(self._feed)[found.table]
            unread = Unread(found, data, self._known, self._account, self._feed.columns if posting else ())
            unread.enter(posting.spare if posting else ())
            texts = cells.texts(found, data)
            yield found.table, cells.typed(found, texts, delimiter, self._account.findings, self._binding)
