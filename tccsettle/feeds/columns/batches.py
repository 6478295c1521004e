"""Chooses each file's sheet and layout, and reads all the files that are laid out alike in one pass."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import polars as pl

from tccsettle.core.month_tables import MonthTables
from tccsettle.core.schema import SOURCE_NAMES, Table
from tccsettle.feeds.account import DECLARED, Account
from tccsettle.feeds.columns import cells, rows, shapes
from tccsettle.feeds.columns.captions import check_captions
from tccsettle.feeds.columns.headers import Match, check_header
from tccsettle.feeds.columns.instants import Binding
from tccsettle.feeds.columns.layouts import best_match, layouts_of
from tccsettle.feeds.columns.rivals import Rival, Rivals, data_among, lines_of
from tccsettle.feeds.columns.spare import SOLE_OWNERS, Known
from tccsettle.feeds.columns.titles import fold
from tccsettle.feeds.columns.unread import enter_columns
from tccsettle.feeds.finding.names import undated
from tccsettle.feeds.formats import DELIMITED, read_sheets, suffix_of
from tccsettle.feeds.formats.delimited import read_alike
from tccsettle.feeds.formats.sheets import Header, Sheet, Unreadable
from tccsettle.tables.feeds import ALL_FEEDS
from tccsettle.tables.feeds.feed import PAR_KINDS, Feed

_SMALL, _AT_ONCE = 200_000, 400  # bytes in a file, and files in a parse
_LOOSE = ("prices", "tccs", "invoice", "mapping")


def _sheets_of_others(feed: Feed) -> set[str]:
    """The names under which a workbook may hold other feeds."""
    beside = [(f.name, f.table) for f in ALL_FEEDS if f.folder == feed.folder] if feed in ALL_FEEDS else [_LOOSE]
    return {fold(name) for names in beside for name in names} - {fold(feed.name), fold(feed.table)}


def known_names(tables: MonthTables, round_id: str | None) -> Known:
    """What the feeds read so far define, for the optional columns that name it."""
    owners, facilities = tables["ownership"]["owner"], tables["facilities"]
    alone = tables["ownership"].filter(pl.col("share") > 1 - 1e-9)
    return {
        **dict.fromkeys(("responsible", "seller", "party"), owners),
        "holder": pl.concat([owners, tables["rights"]["holder"], tables["round_awards"]["holder"]]),
        "contingency": tables["contingencies"]["contingency"],
        "constraint_id": tables["constraints"]["constraint_id"],
        "free_flowing": facilities.filter(pl.col("kind").is_in(PAR_KINDS))["facility"],
        "causing_facility": facilities["facility"],
        "location": tables["locations"]["location"],
        "bus": tables["locations"]["bus"],
        "round_id": tables["rounds"].filter(pl.col("round_id").ne_missing(round_id))["round_id"],
        SOLE_OWNERS: alone["facility"] + "\t" + alone["owner"],
    }


class Batches:
    def __init__(self, feed: Feed, account: Account, known: Callable[[], Known], binding: Binding) -> None:
        self._feed, self._account, self._known, self._binding = feed, account, known, binding
        self._parsed: dict[str, Sheet] = {}
        self._files: dict[Table, list[str]] = defaultdict(list)
        self._alike: dict[tuple[Match, Header, str | None, tuple[str, ...]], list[pl.DataFrame]] = defaultdict(list)
        self._rivals, self._misfits = Rivals(), dict[str, Sheet]()
        self.unreadable: list[str] = []
        self.headers_again: list[pl.DataFrame] = []  # the rows at which a file starts afresh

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
        return self._match(file, shapes.with_partitions(file, header)).fit

    def add(self, file: str, data: bytes) -> None:
        sheets = [self._parsed.pop(file)] if file in self._parsed else self._sheets(file, data)
        sheets = [shapes.partitioned(file, sheet) for sheet in sheets]
        first, *others = sheets if sheets[0].name is None else self._chosen(file, sheets)
        self.take(file, first)
        for sheet in others:
            self.take(f"{file}/{sheet.name}", sheet)

    def files_of(self, layout: Table) -> list[str]:
        """Those with no rows too."""
        return self._files[layout]

    def _sheets(self, file: str, data: bytes) -> list[Sheet]:
        def wanted(name: str) -> bool:
            if skipped := self._account.choices.skips(file, name):
                self._account.leave("sheet", file, DECLARED, name)
            return not skipped

        if not (sheets := read_sheets(file, data, partial(self._fit, file), wanted)):
            raise Unreadable("the file is empty; a feed with no rows still needs its header")
        return sheets

    def _layout(self, file: str, sheet: Sheet) -> Match:
        chosen = self._account.choices.of_header(file, sheet.header)
        return shapes.as_laid_out(best_match(self._feed, sheet.header, chosen), sheet, chosen)

    def _chosen(self, file: str, sheets: list[Sheet]) -> list[Sheet]:
        """The sheet that fits best, and any that the user says count."""
        account, theirs = self._account, _sheets_of_others(self._feed)

        def merit(sheet: Sheet) -> tuple[float, ...]:
            found, name = self._layout(file, sheet), fold(sheet.name or "")
            named = (name in (fold(self._feed.name), fold(self._feed.table))) - (name in theirs)
            long, filled = found.table.name != shapes.WIDE, sheet.cells.height > 0
            return found.fit, named, long, filled, not sheet.hidden, len(found.read)

        best, *others = sorted(sheets, key=merit, reverse=True)
        chosen = [best]
        account.read("sheet", file, best.name)
        if best.hidden and not account.choices.counts(file, best.name):
            why = f"the sheet {best.name!r} fits best, but is hidden"
            account.ask("sheet", file, why, account.too(file, best.name), name=best.name, likely=False)
        for sheet in others:
            series = self._feed.is_hourly and sheet.header == best.header and not sheet.hidden
            if account.choices.counts(file, sheet.name) or (series and self._of_other_days(file, sheet, chosen)):
                account.read("sheet", file, sheet.name)
                chosen.append(sheet)
            elif fold(sheet.name or "") in theirs:
                account.leave("sheet", file, "another feed's", sheet.name)
            else:
                lines, whole = lines_of(sheet), not self._match(file, sheet.header).missing and sheet.cells.height > 0
                goes_on = data_among(self._match(file, best.header), best, lines[: len(sheet.above) + 3])
                self._rivals.append(Rival("sheet", file, sheet.name, lines, whole or bool(goes_on)))
        return chosen

    def _of_other_days(self, file: str, sheet: Sheet, chosen: list[Sheet]) -> bool:
        """Whether it goes on from the others, as a sheet for each week does."""
        found = self._layout(file, sheet)
        if found.missing or undated(sheet.name or "") != undated(chosen[0].name or ""):
            return False
        times = [str(found.places["hour"][0]), *map(str, found.days.values())]
        return all(sheet.cells.join(other.cells, times, "semi").is_empty() for other in chosen)

    def take(self, file: str, sheet: Sheet) -> None:
        account = self._account
        sheet = self._rivals.less_side_block(self._match(file, sheet.header), sheet, file, account)
        if not (found := self._layout(file, sheet)).nearly_fits:  # only the other files can show if it is the feed's
            wide_enough = found.fit > 0 and len(sheet.header) >= len(found.places) + len(found.missing)
            self._rivals.append(Rival("file", file, None, lines_of(sheet), wide_enough))
            self._misfits[file] = sheet
            return
        if not self._header_is_sound(file, sheet, found):
            return
        for remark in sheet.remarks:
            account.findings.notice(remark, file)
        self._rivals.check_above(found, sheet, file, account)
        frame = shapes.from_1900(found, sheet) if sheet.days_behind else sheet.cells
        frame = frame.hstack([pl.Series(rows.FILE, [file]).new_from_index(0, frame.height)])
        self._alike[found, sheet.header, sheet.delimiter, tuple(frame.columns)].append(frame)
        self._files[found.table].append(file)
        account.read("file", file, rows=frame.height + sheet.sifted, into=found.table.name)

    def _header_is_sound(self, file: str, sheet: Sheet, found: Match) -> bool:
        posted = layouts_of(self._feed).get(found.table) is not None
        if not (sound := check_header(found, file, sheet.header_row or None, self._account, posted=posted)):
            self.unreadable.append(file)
        return sound

    def __iter__(self) -> Iterator[tuple[Table, pl.DataFrame]]:
        """Each batch's layout and typed rows."""
        account, read = self._account, []
        for (found, header, delimiter, _), frames in self._alike.items():
            every = rows.emptied(found, rows.trimmed(pl.concat(frames, rechunk=True)))
            data, again = rows.data_rows(found, header, every, account)
            self.headers_again.append(again)
            if data.height < every.height:
                left = every.join(data, SOURCE_NAMES, "anti")
                for (file,), own in left.group_by(rows.FILE, maintain_order=True):
                    check_captions(found, data, own.select(r"^[0-9]+$").tail(5).rows(), str(file), account)
                left = left.filter(pl.all_horizontal(pl.col(str(at)).is_null() for at in found.read))
                for (file,), own in left.group_by(rows.FILE, maintain_order=True):
                    lines = own.select(r"^[0-9]+$").rows()
                    self._rivals.append(Rival("rows", str(file), "the rows that lack its columns", lines, apart=False))
            data, posting = rows.less_unused(found, data, account), layouts_of(self._feed).get(found.table)
            enter_columns(found, data, self._known, account, *((self._feed.columns, posting.spare) if posting else ()))
            typed = cells.typed(found, cells.texts(found, data), delimiter, account.findings, self._binding)
            wide = found.table.name == shapes.WIDE
            read.append(shapes.lengthened(typed, account) if wide else typed)
            yield self._feed if wide else found.table, read[-1]
        for file in self._rivals.judge(self._feed, read, self._known, account):
            self._header_is_sound(file, self._misfits[file], self._match(file, self._misfits[file].header))
