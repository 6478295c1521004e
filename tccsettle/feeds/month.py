"""Which files a month or an auction depends on, and reading them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from tccsettle.core.cache import Cache
from tccsettle.core.findings import Findings, nearest
from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.core.months import Month
from tccsettle.core.rounds import Round
from tccsettle.feeds.account import passed_over
from tccsettle.feeds.finding.outline import account_for_outline
from tccsettle.feeds.finding.paths import child, label
from tccsettle.feeds.inputs import Inputs, feeds_in
from tccsettle.feeds.naming import with_model_names
from tccsettle.feeds.other_models import with_other_facilities
from tccsettle.tables.feeds import MAIN, MAIN_FEEDS, PARTS
from tccsettle.tables.feeds.account import CUSTOMER_ACCOUNT, REFUSED
from tccsettle.tables.feeds.customers import CUSTOMER_FEEDS, CUSTOMERS
from tccsettle.tables.feeds.day_ahead import RENTS
from tccsettle.tables.feeds.feed import RELEASABLE
from tccsettle.tables.feeds.mw_mile import MW_MILE

Edit = Callable[[Inputs], None]  # how a study changes the rows that were read, before they are judged
_MODEL = ("facilities", "outages", "par_schedules")
_CHANGED = "it changed while it was being read; run again once it is complete"


def _read_part_folders(inputs: Inputs, part: str, *, needed: bool) -> None:
    if part == MW_MILE:
        inputs.read_folder("mw_mile", None, feeds_in("mw_mile"), needed=needed)
    else:
        inputs.read_folder("customers/reference", None, feeds_in("customers/reference"), needed=False)
        inputs.read_folder("customers", str(inputs.tables.month), feeds_in("customers"), needed=needed)


def _read_rest(inputs: Inputs) -> None:
    """All that the month needs besides the reference feeds, which say what that is."""
    month, scope = inputs.tables.month, inputs.tables.scope
    for round_ in scope.priced:
        inputs.read_folder("auctions", round_.round_id, feeds_in("auctions"))
    for round_ in scope.fixed:
        inputs.read_folder("auctions", round_.round_id, feeds_in("auctions", "awards", "releases"))
    for round_ in scope.spare:
        inputs.read_folder(
            "auctions", round_.round_id, feeds_in("auctions", "prices", "binding", *_MODEL), needed=False
        )
    inputs.read_folder(
        "dam", str(month), [feed for feed in feeds_in("dam") if feed is not RENTS or inputs.findings.lenient]
    )
    if inputs.tables.calendar.needs_mw_miles:
        _read_part_folders(inputs, MW_MILE, needed=True)
    if child(inputs.root, f"{CUSTOMERS}/{month}"):
        _read_part_folders(inputs, CUSTOMERS, needed=False)
    rounds = set(inputs.frames["rounds"]["round_id"].drop_nulls())
    account_for_outline(inputs.root, month, rounds, {"reference", *inputs.folders}, inputs.files, inputs.account)


def read_month(
    root: Path,
    month: Month,
    findings: Findings,
    overrides: dict[str, object] | None = None,
    cache: Cache | None = None,
    edit: Edit | None = None,
) -> Frames:
    """The main feeds as tables. What cannot be read goes to `findings`; whether the rest is sound is for the gate.

    Customer feeds are hashed here, so that `feed_files` names all that the month depends on.
    """
    inputs = Inputs(root, month, findings, parse=lambda feed: feed in MAIN_FEEDS, cache=cache)
    inputs.read_reference(overrides)
    _read_rest(inputs)
    side = {feed.table for feed in CUSTOMER_FEEDS}
    for table, path in inputs.found:
        if table in side:
            inputs.reader.opened(table, path)
            inputs.account.of(table).read("file", label(root, path), into=f"{CUSTOMER_ACCOUNT.name} details")
    if edit:
        edit(inputs)
    for name in inputs.reader.changed():
        findings.problem(_CHANGED, name)
    return with_other_facilities(root, month, inputs.finished(), inputs.account.choices)


def _read_part(root: Path, tables: MonthTables, part: str, overrides: dict[str, object]) -> Frames:
    settled = Inputs(root, tables.month, Findings())
    settled.read_settings(overrides)
    inputs = Inputs(root, tables.month, tables.findings, choices=settled.account.choices, cache=tables.cache)
    inputs.frames |= {feed.table: feed.stored.empty() for feed in PARTS[part]} | dict(tables.frames)
    if part == MW_MILE or child(root, f"{CUSTOMERS}/{tables.month}"):
        _read_part_folders(inputs, part, needed=True)
    hashed = [
        files.filter(pl.col("feed").is_in([feed.table for feed in PARTS[part]]), status="read")
        for files in (tables["feed_files"], inputs.reader.files)
    ]
    for name in pl.concat(hashed).unique(keep="none")["file"].unique().sort():
        tables.findings.problem(_CHANGED, name)
    named = with_model_names(inputs.tables, PARTS[part])
    read = {feed.table: feed.stored.conform(named[feed.table]) for feed in PARTS[part]}
    return read | ({CUSTOMER_ACCOUNT.name: inputs.account.frame} if part == CUSTOMERS else {})


@dataclass(frozen=True)
class FolderSource:
    """An inputs folder as a stage's `Source`. `rules` and `settings` override settings.toml."""

    root: Path
    rules: str | None = None
    settings: Mapping[str, object] = field(default_factory=dict)
    edit: Edit | None = None

    @property
    def overrides(self) -> dict[str, object]:
        return {**self.settings, **({"rules": self.rules} if self.rules else {})}

    def __call__(self, tables: MonthTables, part: str) -> Frames:
        return (
            read_month(self.root, tables.month, tables.findings, self.overrides, tables.cache, self.edit)
            if part == MAIN
            else _read_part(self.root, tables, part, self.overrides)
        )


@dataclass(frozen=True)
class Listing:
    """What a month depends on, found without reading its large files."""

    files: dict[str, Path]  # with any stray that would refuse the month, so that its arrival counts as a change
    left_out: list[str]  # the other files and folders, but for those of other months
    complete: bool  # nothing required is missing
    tables: MonthTables  # only those that give its scope have rows
    calendar_files: frozenset[str]  # those of `rounds`, unless one has a problem or a warning
    rules: str
    customers: bool


class Listings:
    def __init__(self, source: FolderSource, cache: Cache | None = None, *, lenient: bool = False) -> None:
        self._lenient = lenient  # as a study reads them
        scoping = feeds_in("reference", "rounds", "rights", "locations", "aliases", "generator")
        self._reference = Inputs(
            source.root, Month(2000, 1), Findings(), parse=lambda feed: feed in scoping, cache=cache
        )
        self._reference.read_reference(source.overrides)

    def __getitem__(self, month: Month) -> Listing:
        reference = self._reference
        inputs = Inputs(
            reference.root,
            month,
            Findings(lenient=self._lenient),
            parse=lambda feed: False,
            choices=reference.account.choices,
        )
        inputs.frames |= reference.frames
        inputs.files |= reference.files
        _read_rest(inputs)
        billed = {feed.table for feed in CUSTOMER_FEEDS}
        entered = pl.concat([reference.account.frame, inputs.account.frame])
        strays = entered.filter(pl.col("part").is_in(["file", "folder", "sheet"]), status=REFUSED)["file"]
        found = {label(reference.root, path): path for _, path in reference.found + inputs.found}
        calendar_files = frozenset(label(reference.root, path) for table, path in reference.found if table == "rounds")
        legible = (
            not reference.findings.blocked
            and not any(file and file.startswith(tuple(calendar_files)) for file in reference.findings.frame["file"])
            and len(inputs.tables.calendar.rounds) == inputs.frames["rounds"].height
        )
        return Listing(
            files={name: reference.root / name for name in strays} | found,
            left_out=passed_over(entered, found),
            complete=inputs.complete,
            tables=inputs.tables,
            calendar_files=calendar_files if legible else frozenset(),
            rules=inputs.tables.settings.rules,
            customers=any(table in billed for table, _ in inputs.found),
        )


def read_auction(
    root: Path, name: str, findings: Findings, *, to_reduce: bool = False
) -> tuple[MonthTables, list[Round]]:
    """The rounds of an auction, or the one round, of this name, with what clearing them needs.

    `to_reduce` gives in their place the rounds on which 19.8.2 tests their auction, and reads what that needs.
    """
    inputs = Inputs(root, Month(2000, 1), findings)
    inputs.read_reference()
    calendar = inputs.tables.calendar
    rounds = calendar.of_auction(name) or [r for r in calendar.rounds if r.round_id == name]
    if not rounds:
        names = [name for round_ in calendar.rounds for name in (round_.auction, round_.round_id)]
        findings.stop(f"reference/rounds has no auction or round {name!r}; the nearest is {nearest(name, names)!r}")
    backing = [calendar.backing(round_) or round_ for round_ in rounds]
    outstanding = {other for round_ in backing for other in calendar.outstanding(round_.auction)}
    if to_reduce:
        rounds, earlier = list(dict.fromkeys(map(calendar.tested_with, calendar.of_auction(backing[0].auction)))), set()
    else:
        earlier = {other for round_ in rounds for other in calendar.overlapping(round_)}
    reducing = (
        to_reduce or inputs.frames["rights"].filter(pl.col("kind").is_in(RELEASABLE) | pl.col("reducible")).height > 0
    )
    for round_ in calendar.rounds:
        own = feeds_in("auctions", "limits", *_MODEL)
        if round_ in rounds:
            inputs.read_folder(
                "auctions",
                round_.round_id,
                own + feeds_in("auctions", "bids", "releases") * (not to_reduce),
                needed=not to_reduce,
            )
        elif round_ in earlier or (reducing and round_ in outstanding):
            inputs.read_folder("auctions", round_.round_id, own + feeds_in("auctions", "awards", "releases"))
    tables = with_other_facilities(root, rounds[0].first, inputs.finished(), inputs.account.choices)
    return MonthTables(rounds[0].first, tables, findings), rounds
