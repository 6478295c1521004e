"""The reasons to stop and ask about a column that is not read.

The words here only make a question of what would otherwise be a warning.
"""

import difflib
import re
from collections.abc import Sequence
from typing import NamedTuple

from tccsettle.core.findings import Answer, some
from tccsettle.core.schema import Column
from tccsettle.feeds.columns import numbers
from tccsettle.feeds.columns.instants import NEW_YORKS, ZONED
from tccsettle.feeds.columns.spare import LABEL, REMARK, SOLE_OWNERS, STAMP, Spare
from tccsettle.feeds.columns.times import ZONE, parse_dates
from tccsettle.feeds.columns.titles import EVERYDAY, TERM, TIME_ZONE, fold, keywords, says_utc
from tccsettle.feeds.columns.values import FEW
from tccsettle.tables.feeds.feed import REVIEW

_LEGS = "^(leg|lot|tranche|fill)(no|num|number|id)?$"
_BOOKS = f"{_LEGS}|round|auction|book|desk|portfolio|trade|deal|account|strategy"  # each may hold the same paths
_OTHER_FIGURE = "^[rb]$|^br[rb]$|resist|suscept|charging|kv|volt|length|mile|year|itude|area|zone|region|code|cent[er]"
DEAD = (
    r"cancel|void|delet|withdr[ae]wn|reject|supersed|denied|declin|draft|recall|expired|inactive|remov|revo[kc]"
    r"|obsolete|rescind|purge|abandon|scrap|pending|proposed|tentative|duplicate|invalid|exclude|ignore|retired"
    r"|archived|replaced|terminated|lapsed|dummy|forecast|real.?time|\brtm?\b"
)
_LIVE = (
    r"(?i)^(approved|active|completed?|confirmed|final|cleared|awarded|accepted|implemented|posted|valid|settled"
    r"|ok|live|booked|verified|in.?progress|ongoing)\b"
)
_SETTLED = "^(mwh?|qty|quantity)?(cleared|awarded|filled|revised|final|adjusted|remaining)(mwh?|qty|quantity)?$"
_PLACES = "^(?-i:N[YJ]|PA|CT|MA|VT|QC)$"  # under the title State
_ZONES = rf"^({ZONE})$|^[A-Z][a-z]+/[A-Z]\w+$|^([CMP][SD]?T|(?i:zulu|pacific|mountain|central time))$"
_OUR_UNITS = r"(?i)^(\$|usd)?/?(mwh?)?$"
_UNITS = r"(?i)^(\S*/)?([kg]wh?\b|(kilo|giga)watt)|^(cents?|\$ ?[km0]+|k\$|cad|eur|thousands?)\b|s of (an? )?mwh?$"
HINTS = {  # by optional column: what a title, and then a value, may say of it
    "valid_from": ("start|from|begin|effective|since|^(month|term|season|capabilityperiod)$|summer|winter", ""),
    "valid_to": ("^end|enddate|until|thr(u|ough)|expir|terminat|stop", ""),
    "exists_from": ("inservicedate|commission|energi[sz]", ""),
    "exists_to": ("retire|decommission", ""),
    "in_service": ("status|^state$|service|closed|online|inout", "open|out|off"),
    "side": ("(buy|sell)(?!er)|^side|direction|position|^sold|^sign$", "sell|sold|sale|offer|short"),
    "holder": ("holder|^(owner|company|customer|participant|entity|account|client|portfolio|party|trader)(name)?$", ""),
    "responsible": ("responsib|causedby|atfault", ""),
    "line": ("line|item|charge(type|name|code)?$|category", ""),
    "limit_mw": ("limit|rating|^rate", ""),
    "payment": ("payment|price|cost(?!cent)|fee", ""),
    "period": ("peak|timeofuse|^tou$", "(on|off)?.?peak|[257]x(16|8)|wrap|off"),
    "contingency": ("conting|^ctg", ""),
    "round_id": ("round|auction", ""),
    "subzone": ("zone", ""),
    "name": (".", ""),  # an alias with none maps to nothing
}


class Doubt(NamedTuple):
    why: str
    answers: Sequence[Answer] = ()  # besides that it tells nothing
    remedy: str = ""
    likely: bool = True  # whether the first answer is


def doubt_of(spare: Spare) -> Doubt | None:
    return _optional(spare) or _sorts_rows(spare) or _changes_values(spare)


def misspells(spare: Spare, column: Column) -> bool:
    close = difflib.SequenceMatcher(None, fold(spare.title), fold(column.name)).ratio() >= 0.85
    return (close and not (spare.plain and spare.says(LABEL))) or (column == REVIEW and spare.says("^review"))


def _optional(spare: Spare) -> Doubt | None:
    """Whether it may be an optional column under another title."""
    titled = [c for c in spare.lacking if misspells(spare, c) or _titled(spare, c)]
    held = {c: kind for c in spare.lacking if c.name not in spare.found.places and (kind := _holds(spare, c))}
    if not (columns := titled[:1] or list(held)) or (columns[0].name == "valid_from" and spare.values.are_terms):
        return None
    why = f"{'by its title' if titled else f'it holds {held[columns[0]]}, so'} it may be "
    if columns[0].kind == "boolean":  # a mapping could turn its sense
        remedy = f"if it is, write that column in its place ({columns[0].meaning.rstrip('.')})"
        return Doubt(why + columns[0].name, remedy=remedy)
    names = [column.name for column in columns]
    return Doubt(why + " or ".join(names), list(map(spare.read_as, names)), likely=len(names) == 1)


def _titled(spare: Spare, column: Column) -> bool:
    """NYISO's own titles are no hints. Without a PTID or a zone, either a gate refuses or nothing changes."""
    values, name = spare.values, column.name
    if spare.plain or spare.says(f"{REMARK}|{STAMP}(?<!causedby)") or name.endswith(("ptid", "n_id", "w_zone")):
        return False
    if not values.varies and (name == "round_id" or (name == "in_service" and values.most(_LIVE))):
        return False
    if name == "in_service" and values.most(_PLACES):
        return False
    if values.is_constant and (name not in HINTS or name == "holder"):
        return False
    dated = values.are_numbers or values.are_terms or len(values.times) > 0
    of_its_kind = values.are_numbers if column.kind in numbers.KINDS else dated or column.kind != "date"
    return of_its_kind and spare.says(f"^{fold(name)}|{HINTS.get(name, (fold(name),))[0]}")


def _holds(spare: Spare, column: Column) -> str | None:
    values, name = spare.values, column.name
    if (words := HINTS.get(name, ("", ""))[1]) and values.matching(f"(?i)^({words})$"):
        return f"words for {name}"
    if column.choices:
        meant = {keywords(column.choices).get(fold(cell)) for cell in values.cells} - {None, column.default}
        return f"words for {name}" if meant and values.are_among(keywords(column.choices)) else None
    if spare.is_idle and not (column.kind == "time" and not spare.says(STAMP)):
        return None
    if column.kind in ("date", "time"):
        serial = values.most(r"^[345][0-9]{4}(\.0)?$") and spare.says("date|day")
        return "dates" if serial or values.are_month_edges or (len(values.times) and values.varies) else None
    if column.kind in numbers.KINDS:
        figures = values.are_numbers and values.varies and not spare.says(f"{LABEL}|{_OTHER_FIGURE}|vers|^rev")
        return "figures" if figures and not values.truths else None
    if column.kind == "boolean":
        return "yes or no" if values.truths and values.varies else None
    known = {**spare.known(), **({"converted_from": spare.read("right_id")} if name == "converted_from" else {})}
    if name == "responsible" and "facility" in spare.found.places:
        pairs = (spare.read("facility") + "\t" + values.column).drop_nulls()
        if pairs.is_in(known[SOLE_OWNERS].implode()).all():
            return None
    return "known names" if name in known and values.are_among(known[name].drop_nulls().unique()) else None


def _sorts_rows(spare: Spare) -> Doubt | None:
    """Whether it may say that some rows do not count: by a state, a term, a flag or a version."""
    values, datable = spare.values, "valid_to" in spare.found.table.schema
    listed = some(values.cells.to_list(), 6)
    if dead := dead_values(spare):
        some_stay = len(dead) < values.groups
        return Doubt(f"it holds {listed}, so some rows may not count", [spare.without(*dead)], likely=some_stay)
    each = [spare.without(cell) for cell in values.cells.sort().head(4)]
    termly = spare.says("month|term$|tenor|strip|season|^year$")
    terms = (values.are_terms or termly) if values.varies else (values.are_terms and termly and datable)
    if terms and spare.is_undated and not _is_the_only_month(spare):
        answers = [spare.read_as(TERM)] * values.are_months if datable else each
        remedy = "give each row's valid_from and valid_to" * datable
        return Doubt(f"it holds the terms {listed}", answers, remedy, likely=datable)
    if not values.varies:
        return None
    states = spare.says("status|state$") or (values.matching(_LIVE) and not values.matching(" .* "))
    unknown = len(values.matching(f"{_LIVE}|{_PLACES}|^ON$")) < len(values.cells)
    if states and unknown and values.groups <= FEW and not spare.says(REMARK):
        return Doubt(f"it holds the states {listed}", each, likely=False)
    if values.truths and not (spare.is_idle or spare.says(STAMP)) and not spare.follows("hour"):
        return Doubt(f"it flags some rows, with {listed}", each, likely=False)
    in_parts = "cause" in spare.found.table.schema or any(re.search(_LEGS, fold(t)) for t in spare.found.titles)
    if not in_parts and (repeated := spare.repeated_ids(alike=True)):
        why = f"two rows about the same thing share {some(repeated)}, so one may amend the other"
        return Doubt(why, remedy="keep the row that stands", likely=False)
    if spare.says("version|revision|^(ver|rev)(no|num)?$") or (spare.repeats and not spare.says(_BOOKS)):
        return Doubt(f"it holds the versions {listed}, and every row would count", each, likely=False)
    return None


def _is_the_only_month(spare: Spare) -> bool:
    """Then it is all one whether the column dates the rows or the report."""
    if spare.values.varies or not spare.values.are_months or (priced := spare.known().get(TERM)) is None:
        return False
    return priced.to_list() == parse_dates(spare.values.cells, months=True).dt.to_string("%Y-%m").to_list()


def dead_values(spare: Spare) -> list[str]:
    """Those that say, by themselves or under this title, that a row is withdrawn."""
    values = spare.values
    if not spare.says("name") and (dead := values.matching(rf"(?i)^(\w+[ _-])?({DEAD})\w*([ _-]\w+){{0,2}}$")):
        return dead
    if spare.says(f"{DEAD}|^is(out|old|test)|^out(of|$)"):
        marks = ["*"] * (values.column.has_nulls() and not values.are_numbers)
        return [cell for cell, truth in values.truths.items() if truth] if values.truths else marks
    live = spare.says("active|valid$|current|latest|enabled|approved$|includ|^status$|^use")
    return [cell for cell, truth in values.truths.items() if live and not truth]


def _changes_values(spare: Spare) -> Doubt | None:
    """Whether it may give what is read another unit, zone, time or side."""
    found, values, title = spare.found, spare.values, fold(spare.title)
    odd_unit = spare.says("^(units?|uom)$|measure") and 0 < len(values.matching(_OUR_UNITS)) < len(values.cells)
    parts = spare.says("(share|stake|ownership|participation)(pct)?$") and "share" not in found.table.schema
    scaled = spare.says("multiplier|^scale") or (parts and values.are_numbers and "holder" in found.table.schema)
    scaled &= len(values.matching(r"^1(00)?(\.0*)?%?$" if parts else r"^1(\.0*)?$")) < len(values.cells)
    if (values.matching(_UNITS) or odd_unit or scaled) and any(c.kind in numbers.KINDS for c in found.table.columns):
        return Doubt(
            f"it holds the units {some(values.cells.to_list())}",
            remedy="give the figures themselves, in MW and dollars",
        )
    for column in (c for c in found.table.columns if c.kind == "time" and c.name in found.places):
        written = spare.read(column.name).drop_nulls().head(500)
        zones = values.most(_ZONES) and not values.are_numbers
        zones |= spare.says("offset|utc|gmt") and values.most(r"^(-[0-9]{1,3}|\+?0+)(\.0)?$")
        zones |= spare.says("^tz|^clock|^times?(in|basis)") and not values.most("[0-9]")
        told = written.str.contains(ZONED).all() or says_utc(fold(found.title(column.name)))
        if zones and not told and found.time_zone is None and len(values.matching(NEW_YORKS)) < len(values.cells):
            return Doubt(f"it holds the time zones {some(values.cells.to_list())}", [spare.read_as(TIME_ZONE)])
        clock = spare.says("hour|time|period|interval|h[ebr]$") and not spare.says(f"{STAMP}|hours|duration")
        if clock and column.name not in found.days and not written.str.contains(r":|\.[0-9]+$").any():
            return Doubt(f"it may be the time of {column.name}", remedy="put the day and the time in one cell")
    for name in ("mw", "mwh") if values.are_numbers and spare.says(_SETTLED) and not spare.plain else ():
        if name in found.places and not spare.agrees(name).all():
            return Doubt(f"it may be the {name} that counts", remedy=f"if so, give it as {name}", likely=False)
    for column in spare.plain:
        ours = title in (fold(column.name), *EVERYDAY.get(column.name, ()))
        if ours and column.optional and column.name not in found.table.schema:
            remedy = "give these rows in the feed's own layout"
            return Doubt(f"NYISO's layout has no place for {column.name}", remedy=remedy)
    if title in EVERYDAY["side"] and "side" in found.places:
        words = keywords(("buy", "sell", "injection", "withdrawal"))
        sides = [cells.str.to_lowercase().replace(words).str.head(1) for cells in (spare.read("side"), values.column)]
        if (sides[0] != sides[1]).any() and values.are_among([*words, "i", "w"]):
            return Doubt(f"it differs from {found.title('side')!r}", remedy="keep the one that is right")
    return None
