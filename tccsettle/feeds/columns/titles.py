"""The everyday words that files use for our columns and keywords. Each has one meaning."""

import re
from functools import lru_cache


@lru_cache(maxsize=4096)
def fold(title: str) -> str:
    """A header or file name with case, spacing and punctuation taken out."""
    return re.sub(r"[\W_]", "", title.casefold())


def wildcard(pattern: str) -> str:
    """The regular expression for a name in which `*` stands for anything."""
    return ".*".join(map(re.escape, pattern.split("*")))


def _folded(titles: str) -> tuple[str, ...]:
    return tuple(map(fold, titles.split(",")))


_START, _END = "start, start date, from date, begin date", "end, end date, to date"
# No title stands for a signed figure, since another's sign may not be ours.
EVERYDAY = {
    "hour": (
        *_folded("hour beginning, hour begin, hour start, hour starting, HB, hour UTC"),
        *_folded("hour ending, hour end, hour ended, HE"),
    ),
    "valid_from": _folded(f"{_START}, effective date, effective from, first day"),
    "valid_to": _folded(f"{_END}, expiry date, expiration date, effective to, valid until, valid through, last day"),
    "start_time": _folded(f"{_START}, start date/time, outage start"),
    "end_time": _folded(f"{_END}, end date/time, outage end"),
    "side": _folded("buy/sell, buy or sell, B/S, purchase/sale, injection/withdrawal, award type"),
    "responsible": _folded("responsible party, responsible owner, responsible TO, caused by"),
    "holder": _folded("primary holder, holder name"),
    "owner": _folded("transmission owner, owner name"),
    "party": _folded("party name"),
    "line": _folded("line item, line name"),
    "facility": _folded("facility name"),
    "poi": _folded("point of injection"),
    "pow": _folded("point of withdrawal"),
    "mw": _folded("megawatts, MWs, TCCs awarded, MW awarded, awarded MW, quantity MW, volume MW"),
    "capacity_pct": _folded("capacity %, capacity percent"),
}
# Failing those, the first of these that a file has. They may stand side by side, and say the same.
SECOND_BEST = {
    "poi": _folded("POI PTID, POI name, source, source name"),
    "pow": _folded("POW PTID, POW name, sink, sink name"),
    "hour": _folded("interval start, time stamp, date time"),
    "location": _folded("location name, node"),
}
# What a title may add in brackets, by the end of its column's name.
_BRACKETS = {
    "": "if any|optional|YYYY-MM-DD|MM/DD/YYYY",
    "side": "buy/sell|injection/withdrawal",
    "poi|pow|location|facility": r"[^()]*",
    "valid_from|valid_to": "inclusive",
    "hour|_time": "EP?T|local|eastern|UTC|GMT",
    "mw": "MW",
    "mwh": "MWh",
    "congestion|shadow_price": r"\$/MWhr?",
}
# The column that has the day, where a time column has only the clock or the hour's number.
DAYS = {
    "hour": _folded("date, day, market day, market date, operating day, operating date, delivery date"),
    "start_time": _folded("start date, date out"),
    "end_time": _folded("end date, date in"),
}
TIME_ZONE, TERM = "time_zone", "term"  # no columns of a feed: the zone of its times, and a month that dates a row
SAYS_TIME_ZONE = re.compile("timezone|^tz(name)?$|^(utc|gmt|tz)offset(hours)?$")
KEYWORDS = {
    "buy": _folded("B, bought, purchase, bid"),
    "sell": _folded("S, sold, sale, offer"),
    "injection": _folded("inject"),
    "withdrawal": _folded("withdraw"),
}
TRUTH = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0", "0.0"), False
)


def unbracketed(title: str, column: str) -> str:
    """Folded, and without a note in brackets that only says how this column is read anyway."""
    said = "|".join(words for end, words in _BRACKETS.items() if re.search(f"({end})$", column))
    return fold(re.sub(rf"(?i)[(\[] *({said}) *[)\]]\s*$", "", title))


def says_ending(title: str) -> bool:
    """Whether a folded title speaks of an hour's end."""
    return bool(re.search("end(?!ar)|^he|he$", title))


def says_utc(title: str) -> bool:
    return bool(re.search("utc|gmt", title))


def keywords(choices: tuple[str, ...]) -> dict[str, str]:
    """Each choice, by every folded way of writing it."""
    return {word: choice for choice in choices for word in (fold(choice), *KEYWORDS.get(choice, ()))}
