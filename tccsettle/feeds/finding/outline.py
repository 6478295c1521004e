"""Accounts for the inputs folder above the feeds: its own entries, and the folders of months and rounds."""

import re
from collections.abc import Collection
from pathlib import Path

from tccsettle.core.findings import nearest
from tccsettle.core.months import Month
from tccsettle.core.settings import FIELDS
from tccsettle.feeds.account import NOT_NEEDED, Account
from tccsettle.feeds.finding.folders import is_shared
from tccsettle.feeds.finding.names import FEED_NAMES, REVISED, means_month, near_name, stem, words
from tccsettle.feeds.finding.paths import child, every_entry, head_of, is_marker, label, part_of
from tccsettle.feeds.finding.strays import Found, Strays
from tccsettle.feeds.settings_file import FILE, OF_FILES
from tccsettle.tables.feeds import ALL_FEEDS
from tccsettle.tables.feeds.customers import CUSTOMERS
from tccsettle.tables.feeds.mw_mile import MW_MILE

PLANS, SETUP_RECORD = "plans", ".setup.json"  # where `setup` keeps the outage plan, and what it has drafted
_ABOVE = ("auctions", "dam", CUSTOMERS)
_A_SETTING = rf"(?m)^\s*\[?({'|'.join((*FIELDS, *OF_FILES))})\s*[]=]".encode()


def account_for_outline(
    root: Path, month: Month, rounds: Collection[str], read: Collection[str], found: Found, account: Account
) -> None:
    """`rounds` are those of the calendar, and `read` the places that the month has looked in."""
    ours = {child(root, place) for place in (*read, *_ABOVE, FILE)}.union(*found.values())
    places = (MW_MILE, PLANS, SETUP_RECORD, f"{CUSTOMERS}/reference", *(f"auctions/{name}" for name in rounds))
    theirs = {child(root, place) for place in places}
    for within in ("", *_ABOVE):
        for path in (path for path in every_entry(child(root, within) if within else root) if path not in ours):
            name, own = label(root, path), stem(path.name)
            other_month = within in ("dam", CUSTOMERS) and Month.is_written(own) and own != str(month)
            said = is_marker(name) or account.choices.skips_file(name)
            if path in theirs or other_month or (within == "dam" and is_shared(path, ALL_FEEDS, month)):
                account.leave(part_of(path), name, NOT_NEEDED)
            elif not said and _holds_settings(path) and not child(root, FILE):
                why = f"not read, but it may be meant for {FILE}"
                account.ask("file", name, why, account.out(name), remedy="rename it", likely=False)
            elif (meant := _meant(root, within, path, month, read)) or said or not path.is_dir() or own in FEED_NAMES:
                Strays(root, account, found, month, meant=meant or "").judge([path])
            else:
                account.leave("folder", name, "no part of the inputs")
                if within:
                    near = f"it is no round in reference/rounds; the nearest is {nearest(path.name, rounds)}"
                    hint = near if within == "auctions" else "a month's folder is named as 2024-11"
                    account.findings.notice(f"not read: {hint}", name)


def _holds_settings(path: Path) -> bool:
    return bool(
        ("toml" in words(path.name) or near_name(path.name, ["settings"])) and re.search(_A_SETTING, head_of(path))
    )


def _meant(root: Path, within: str, path: Path, month: Month, read: Collection[str]) -> str | None:
    """The folder of this month that another folder or zip has nearly the name of."""
    if not (path.is_dir() or path.suffix.lower() == ".zip"):
        return None
    if within == "auctions":
        own = " ".join(["auctions", *words(re.sub(r"\([0-9]+\)", " copy", path.name))])
        return next(
            (place for place in read if re.fullmatch(f"{' '.join(words(place))}( ({REVISED})( [0-9]+)?)*", own)), None
        )
    if means_month(path.name, month):
        return f"{within or 'dam'}/{month}"
    near = near_name(path.name, ["reference"] if within else ["reference", *_ABOVE, MW_MILE])
    place = near and f"{within}/{near}".lstrip("/")
    return place if place and (not child(root, place) or path.name.lower() == near) else None
