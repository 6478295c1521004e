"""Accounts for the inputs folder above the feeds: its own entries, and the folders of months and rounds."""

import re
from collections.abc import Collection
from pathlib import Path

from tccsettle.core.findings import nearest
from tccsettle.core.months import Month
from tccsettle.feeds import settings_file
from tccsettle.feeds.account import NOT_NEEDED, Account
from tccsettle.feeds.columns.titles import fold
from tccsettle.feeds.finding.folders import FEED_NAMES, child, every_entry, label
from tccsettle.feeds.finding.strays import harmless, means_month, near_name, part_of, variant_of
from tccsettle.tables.feeds.customers import CUSTOMERS
from tccsettle.tables.feeds.mw_mile import MW_MILE

PLANS, SETUP_RECORD = "plans", ".setup.json"  # where `setup` keeps the outage plan, and what it has drafted
_TOP_LEVEL = (settings_file.FILE, "reference", "auctions", "dam", CUSTOMERS, MW_MILE)


def account_for_outline(
    root: Path, month: Month, rounds: Collection[str], read: Collection[str], account: Account
) -> None:
    """`rounds` are those of the calendar, and `read` the folders that the month has read."""
    needed = [name for name in rounds if f"auctions/{name}" in read]
    for folder in (root, root / "auctions", root / "dam", root / CUSTOMERS):
        for path in every_entry(folder):
            name, part = label(root, path), part_of(path)
            if name in read or name in (settings_file.FILE, "auctions", "dam", CUSTOMERS):
                continue
            if reason := _for_others(name, path, rounds) or harmless(name, account):
                account.leave(part, name, reason)
            elif meant := _meant(root, path, month, needed):
                account.doubt(part, name, f"not read, but it may be meant for {meant}", "rename or move it")
            else:
                account.leave(part, name, "no part of the inputs")
                if folder != root or not path.is_dir():
                    account.findings.notice(f"not read{_hint(name, rounds)}", name)


def _for_others(name: str, path: Path, rounds: Collection[str]) -> str | None:
    if path.is_dir() and re.fullmatch(f"(dam|{CUSTOMERS})/[0-9]{{4}}-(0[1-9]|1[0-2])", name):
        return NOT_NEEDED
    if name in (MW_MILE, PLANS, SETUP_RECORD, f"{CUSTOMERS}/reference") or (
        name == f"auctions/{path.name}" and path.name in rounds
    ):
        return NOT_NEEDED
    return None


def _meant(root: Path, path: Path, month: Month, rounds: Collection[str]) -> str | None:
    """The folder, file or feed of this month that a stray may be."""
    within = label(root, path.parent)
    if path.parent == root:
        near = near_name(path.name, _TOP_LEVEL)
        if (
            near
            and (not child(root, near) or fold(path.name) == fold(near))
            and (path.is_dir() or near == settings_file.FILE or path.suffix == ".zip")
        ):
            return near
        if means_month(path.name, month) and any(near_name(inner.name, FEED_NAMES) for inner in every_entry(path)):
            return f"dam/{month}"
    elif within == "auctions":
        if round_id := variant_of(path.name, rounds):
            return f"auctions/{round_id}"
    elif means_month(path.name, month):
        return f"{within}/{month}"
    elif within == CUSTOMERS and near_name(path.name, ["reference"]):
        return f"{CUSTOMERS}/reference"
    is_feed = path.is_file() or path.name.lower() in FEED_NAMES
    feed = near_name(path.name, FEED_NAMES) if is_feed else None
    return f"the feed {feed}" if feed else None


def _hint(name: str, rounds: Collection[str]) -> str:
    folder, _, own = name.rpartition("/")
    if folder == "auctions":
        return f": it is no round in reference/rounds; the nearest is {nearest(own, rounds)}"
    return ": a month's folder is named as 2024-11" if folder else f"; the nearest name is {nearest(own, _TOP_LEVEL)}"
