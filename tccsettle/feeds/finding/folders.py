"""Finds each feed's files in one folder."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path

from tccsettle.core.months import Month
from tccsettle.feeds.account import NOT_NEEDED, Account
from tccsettle.feeds.columns.titles import fold
from tccsettle.feeds.finding.names import FEED_NAMES, is_dated, means_another_period, names_month, near_name, stem
from tccsettle.feeds.finding.paths import (
    child,
    entries,
    every_entry,
    files_under,
    is_marker,
    is_workbook,
    label,
    part_of,
)
from tccsettle.feeds.finding.strays import Strays
from tccsettle.feeds.formats import SUFFIXES, suffix_of
from tccsettle.feeds.formats.sheets import Unreadable, check_size
from tccsettle.feeds.formats.workbooks import sheet_names
from tccsettle.feeds.networks import NETWORK_FORMATS
from tccsettle.feeds.nyiso import REPORTS
from tccsettle.tables.feeds import ALL_FEEDS
from tccsettle.tables.feeds.feed import Feed


def _posted_feed(path: Path) -> str | None:
    """The feed of a file that still has the name NYISO gave it."""
    return next(
        (feed for report, feed in REPORTS.items() if re.match(f"[0-9]{{8}}{report}", path.name, re.IGNORECASE)), None
    )


def _named_feed(path: Path, names: Collection[str]) -> str | None:
    """The feed that a file or folder is named for."""
    own = fold(stem(path.name))
    if suffix_of(path.name) in NETWORK_FORMATS and not path.is_dir():
        return "facilities" if own in ("network", "facilities") and "facilities" in names else None
    readable = path.is_dir() or path.suffix.lower() in SUFFIXES
    return next((name for name in names if fold(name) == own and readable), None)


def feed_of(path: Path) -> str | None:
    """The feed that an entry of a folder is, by its name."""
    dated = (feed.name for feed in ALL_FEEDS if is_dated(path.name, feed))
    return _named_feed(path, FEED_NAMES) or _posted_feed(path) or next(dated, None)


def locate(folder: Path | None, strays: Strays) -> None:
    """Add the files of each wanted feed to `strays.found`. Everything else in the folder goes in the account."""
    root, account, by_name = strays.root, strays.account, {feed.name: feed for feed in strays.own}
    forms: dict[Feed, dict[str, list[Path]]] = defaultdict(lambda: defaultdict(list))
    others = []
    for path in every_entry(folder):
        named, name = _named_feed(path, by_name), label(root, path)
        feed = by_name.get(named or _posted_feed(path) or "")
        if feed is None or account.choices.skips_file(name) or is_marker(name):
            others.append(path)
        elif feed not in strays.wanted:
            account.of(feed.table).leave(part_of(path), name, NOT_NEEDED)
        elif files := files_under(root, path, feed, account.of(feed.table)):
            alone = path.is_dir() or suffix_of(path.name) in NETWORK_FORMATS  # several formats of one table must agree
            forms[feed][name if alone else "named" if named else "posted"] += files
            others += [path] * has_other_feeds(path, feed)
        else:
            account.of(feed.table).leave("folder", name, "it holds nothing to read")
            if entries(path):
                account.findings.notice("nothing in this folder is read", name)
    for feed, (first, *rest) in ((feed, own.values()) for feed, own in forms.items()):
        strays.found[feed] = first
        for files in rest:
            why = f"the feed {feed.name} is also in {label(root, files[0])}; keep one"
            account.of(feed.table).refuse("file", label(root, first[0]), why)
    strays.judge(others)


def has_other_feeds(path: Path, feed: Feed) -> bool:
    """Whether a feed's workbook has a sheet that is named for another."""
    with suppress(OSError, Unreadable):
        check_size(path.stat().st_size)
        names = sheet_names(path.read_bytes()) if is_workbook(path) else []
        return len(names) > 1 and any(near_name(name, FEED_NAMES) not in (None, feed.name) for name in names)
    return False


def shared_files(root: Path, feed: Feed, month: Month, account: Account) -> list[Path]:
    """A feed may stand in dam/ itself. Unless it is hourly, its name must give the month."""
    named = (path for path in entries(child(root, "dam")) if is_shared(path, [feed], month))
    wanted = (path for path in named if not account.choices.skips_file(label(root, path)))
    files = (file for path in wanted for file in files_under(root, path, feed, account))
    return [file for file in files if not means_another_period(label(root, file), month)]


def is_shared(path: Path, feeds: Sequence[Feed], month: Month) -> bool:
    readable = path.is_dir() or path.suffix.lower() in SUFFIXES
    dated = names_month(path.name, month) or means_another_period(path.name, month)
    ours = (feed for feed in feeds if feed.is_hourly or (dated and feed.folder == "dam"))
    return readable and any(is_dated(path.name, feed) for feed in ours)


def month_folders(root: Path) -> dict[str, Path]:
    """The entries of dam/, by the month that each would be."""
    return {stem(path.name): path for path in entries(child(root, "dam"))}
