"""Turns one feed's files into its rows, whatever their type and layout."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import timedelta
from functools import partial

import polars as pl

from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import Month
from tccsettle.core.schema import SOURCE_NAMES, Table
from tccsettle.feeds.account import Account
from tccsettle.feeds.columns.batches import Batches, known_names
from tccsettle.feeds.columns.layouts import layouts_of
from tccsettle.feeds.columns.spare import Known
from tccsettle.feeds.finding import copies
from tccsettle.feeds.finding.paths import harmless
from tccsettle.feeds.formats import suffix_of
from tccsettle.feeds.formats.archives import gunzip, unzip
from tccsettle.feeds.formats.sheets import Sheet, Unreadable
from tccsettle.feeds.networks import NETWORK_FORMATS, read_network
from tccsettle.feeds.nyiso import daily
from tccsettle.tables.feeds.account import POSTED_DAYS
from tccsettle.tables.feeds.feed import Feed

Content = tuple[str, bytes]  # a file's name and its bytes
_SLIP = timedelta(hours=5)  # as far as UTC, or hours that are named by their ends, would move a month


class Parser:
    def __init__(
        self,
        feed: Feed,
        tables: MonthTables,
        account: Account,
        round_id: str | None,
        known: Known | None,
        month: Month | None,
    ) -> None:
        self._feed, self._read_so_far, self._account, self._round_id = feed, tables, account, round_id
        self._batches = Batches(
            feed,
            account,
            lambda: {**known_names(self._tables, round_id), **(known or {})},
            lambda: self._tables["dam_binding"]["hour"],
        )
        self._month, self.unreadable = month, self._batches.unreadable
        self.stands_alone = (
            True  # whether the rows came of these bytes alone, with no look at another feed or the month
        )

    @property
    def _tables(self) -> MonthTables:
        self.stands_alone = False
        return self._read_so_far

    def rows(self, files: list[Content]) -> pl.DataFrame:
        feed = self._feed
        frames = [feed.stored.empty(), *self._take(list(self._contents(files)))]
        with_rows = {name for rows in frames for name in rows["source_file"].unique()}
        for layout, rows in self._layouts(with_rows):
            frames.append(feed.filled(self.converted(layout, self._of_month(rows))))
        again = pl.concat([frames[0][SOURCE_NAMES], *self._batches.headers_again])
        return copies.less_repeats(feed, pl.concat(frames), sorted(with_rows), again, self._account)

    def laid_out(self, files: list[Content], sheets: Mapping[str, Sheet | Unreadable]) -> dict[Table, pl.DataFrame]:
        """Typed rows, not yet converted or set against each other. `sheets` are of files that were opened elsewhere."""
        self._take(list(self._contents(files)))
        for name, sheet in sheets.items():
            if isinstance(sheet, Unreadable):
                self._refuse(name, sheet)
            else:
                self._batches.take(name, sheet)
        return dict(self._layouts(set()))

    def converted(self, layout: Table, rows: pl.DataFrame) -> pl.DataFrame:
        """A posted layout's rows as the feed's."""
        if posting := layouts_of(self._feed)[layout]:
            posted, rows = rows[SOURCE_NAMES], posting.convert(rows, self._tables)
            if rows.height != posted.height or not rows[SOURCE_NAMES].equals(posted):
                self._account.leave_rows(posted.join(rows, SOURCE_NAMES, "anti"), posting.leaves_out)
        return rows

    def _layouts(self, with_rows: set[str]) -> Iterator[tuple[Table, pl.DataFrame]]:
        """Each layout's rows. The files that have any are added to `with_rows`."""
        found: dict[Table, list[pl.DataFrame]] = defaultdict(list)
        for layout, rows in self._batches:
            found[layout].append(rows)
        for layout, parts in found.items():
            rows = self._of_round(pl.concat(parts))
            with_rows.update(rows["source_file"].unique())
            posting = layouts_of(self._feed)[layout]
            if posting and posting.daily_feed:
                rows = self._day_ahead(posting.daily_feed, rows, self._batches.files_of(layout))
            yield layout, rows

    def _of_month(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A file may hold several months. A few stray hours are more likely a slip, and stay for the gate to refuse."""
        if not (month := self._month) or rows.is_empty():
            return rows
        hours, edges = rows["hour"], month.hours()["hour"].gather([0, -1])
        before, after = (hours < edges[0]).fill_null(False), (hours > edges[1]).fill_null(False)
        others = rows.filter(before | after)
        slip = hours.is_between(edges[0] - _SLIP, edges[1] + _SLIP).all()
        few = 4 * others.height < rows.height - others.height and others["hour"].n_unique() < 23
        if slip or few or (others.height == rows.height and not (before.any() and after.any())):
            return rows
        self._account.leave_rows(others, "of another month")
        if "congestion" not in self._feed.schema:  # where hours may be skipped, no gate would miss a misdated row
            message = f"{others.height:,} rows of other months than {month} are left out"
            self._account.findings.notice(message, others["source_file"][0])
        return rows.filter(~before & ~after)

    def _day_ahead(self, feed: str, rows: pl.DataFrame, files: list[str]) -> pl.DataFrame:
        """Refuse a daily report's real-time twin, and note the days that the other files cover."""
        reports = " or ".join(report for report, own in daily.REPORTS.items() if own == feed)
        for file, why in daily.real_time_files(rows).rows():
            self._refuse(file, Unreadable(f"{why} this holds real-time {feed}; use the Day-Ahead file, {reports}"))
            rows = rows.filter(pl.col("source_file") != file)
        self._tables.note(POSTED_DAYS, daily.days_covered(feed, rows, files))
        return rows

    def _take(self, contents: list[Content]) -> list[pl.DataFrame]:
        """Add each table to its batch. Network files are no tables, so their rows are returned."""
        feed, account, networks = self._feed, self._account, []
        self._batches.foresee(contents)
        for name, data in contents:
            try:
                if feed.name == "facilities" and (parse := NETWORK_FORMATS.get(suffix_of(name))):
                    networks.append(feed.filled(self._of_round(read_network(parse, name, data, account.findings))))
                    account.read("file", name, rows=networks[-1].height, into=feed.name)
                else:
                    self._batches.add(name, data)
            except Unreadable as error:
                self._refuse(name, error)
        return networks

    def _refuse(self, name: str, error: Unreadable) -> None:
        self.unreadable.append(name)
        self._account.refuse("file", name, str(error), row=error.row)

    def _of_round(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A file with a `round_id` column may hold several rounds, as an exported table does."""
        if (round_id := self._round_id) is None:
            return rows
        if "round_id" in rows.columns and rows["round_id"].count():
            findings, own = self._account.findings, pl.col("round_id").fill_null(round_id) == round_id
            strangers = rows.drop_nulls("round_id").join(self._tables["rounds"], "round_id", "anti")
            findings.block(strangers, "round_id", "not in reference/rounds; correct it, or drop this column")
            if (others := rows.filter(~own)).height:
                findings.notice(f"{others.height:,} rows of other rounds are left out", others["source_file"][0])
                self._account.leave_rows(others, "of another round")
            rows = rows.filter(own)
        return rows.with_columns(round_id=pl.lit(round_id))

    def _contents(self, files: list[Content]) -> Iterator[Content]:
        """Each file and zip member, with any gzip undone."""
        for name, data in files:
            try:
                for inner, content in self._members(name, data) if name.lower().endswith(".zip") else [(name, data)]:
                    yield inner, gunzip(content) if inner.lower().endswith(".gz") else content
            except Unreadable as error:
                self._refuse(name, error)

    def _members(self, name: str, data: bytes) -> Iterator[Content]:
        account, seen = self._account, set()
        for member, content in unzip(data):
            if reason := harmless(inner := f"{name}/{member}", account, self._feed, partial(bytes, content)):
                account.leave("file", inner, reason)
            elif member in seen:
                raise Unreadable(f"the zip holds {member} twice; unpack it, and keep one")
            else:
                seen.add(member)
                yield inner, content
        if not seen:
            raise Unreadable("nothing in this zip is read; put the feed in it as .csv, or remove it")
        account.read("folder", name, into="a zip")
