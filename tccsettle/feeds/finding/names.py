"""What a file's or folder's name says. A name alone never refuses anything."""

import difflib
import re
from collections.abc import Iterable
from itertools import pairwise

from tccsettle.core.months import Month
from tccsettle.feeds.columns.titles import fold
from tccsettle.feeds.formats import SUFFIXES
from tccsettle.feeds.networks import NETWORK_FORMATS
from tccsettle.tables.feeds import ALL_FEEDS
from tccsettle.tables.feeds.feed import Feed

FEED_NAMES = {feed.name for feed in ALL_FEEDS}
OLD = r"old|older|bak|backups?|archived?|prev|previous|prior|superseded|obsolete|orig|original|draft"
REVISED = rf"{OLD}|copy|new|final|corrected|revised|updated|fixed|amended|latest|rev|v|version"
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_MONTH = rf"({'|'.join(_MONTHS)})(uary|ruary|ch|il|e|y|ust|t|[a-z]*ber)?"
_PIECE = re.compile(r"(?i)(?<![a-z])(q[1-4](?![0-9])|part[ _-]?[0-9]+|(?<=[0-9])[ _-]to[ _-](?=[0-9]))")
_ENDINGS = re.compile(f"({'|'.join(map(re.escape, (*SUFFIXES, '.snappy', *NETWORK_FORMATS)))})+(?=/|$)", re.IGNORECASE)


def stem(name: str) -> str:
    """Without any run of the endings that can be read."""
    return _ENDINGS.sub("", name)


def words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|[0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", stem(name)).lower())


def says(name: str, marks: str) -> bool:
    return any(re.fullmatch(marks, word) for word in words(name))


def undated(name: str) -> str:
    """Folded, and without its numbers and months. The files of a series have the same."""
    return "".join(word for word in words(name) if not re.fullmatch(f"[0-9]+|{_MONTH}|[tz]", word))


def is_dated(name: str, feed: Feed) -> bool:
    """Whether it is the feed's name, with at most a date, a span of dates or the number of a part."""
    name = _PIECE.sub(" ", name)
    numbers = [word for word in words(name) if word.isdigit()]
    dated = not numbers or max(map(len, numbers)) >= 4 or says(name, _MONTH)
    return dated and undated(name) in (fold(feed.name), fold(feed.table))


def near_name(name: str, names: Iterable[str]) -> str | None:
    """The name that this one holds or misspells, the longest first."""
    folded, own = {fold(other): other for other in sorted(names, key=len, reverse=True)}, words(name)
    runs = {"".join(own[start:end]) for start in range(len(own)) for end in range(start + 1, len(own) + 1)}
    held = [other for other in folded if other in runs or other.removesuffix("s") in runs]
    found = held or difflib.get_close_matches(undated(name.partition(".")[0]), folded, 1, 0.85)
    return folded[found[0]] if found else None


def means_month(name: str, month: Month) -> bool:
    """Whether a name is this month's, however it is written."""
    day, own = month.first_day, words(name)
    year, number = {f"{day:%Y}", f"{day:%y}"}, {f"{day:%m}", str(day.month), f"{day:%b}".lower(), f"{day:%B}".lower()}
    joined = any(word.startswith(f"{day:%Y%m}") or word == f"{day:%m%Y}" for word in own)
    alone = len(own) == 1 and own[0] in (*number, f"{day:%Y}")
    return (
        joined or alone or any({one, two} & year and {one, two} & number and one != two for one, two in pairwise(own))
    )


def _dates(name: str) -> list[str]:
    return [word for word in words(_PIECE.sub(" ", name)) if re.fullmatch(f"[0-9]+|{_MONTH}", word)]


def names_month(name: str, month: Month) -> bool:
    """Whether the date in a name is this very month."""
    dates = _dates(name)
    return len("".join(dates)) in range(5, 14) and len(dates) < 3 and means_month(" ".join(dates), month)


def means_another_period(name: str, month: Month) -> bool:
    """Whether a name gives one whole month or year, and not this one. A day may be only when the file was made."""
    dates = " ".join(_dates(name))
    if re.fullmatch("[0-9]{4}", dates):
        return dates != str(month.year)
    if re.fullmatch(_MONTH, dates):
        return dates[:3] != _MONTHS[month.number - 1]
    one_month = re.fullmatch(rf"\d{{6}}|\d{{4}} (\d\d?|{_MONTH})|\d\d? \d{{4}}|{_MONTH} \d{{2,4}}", dates)
    return bool(one_month) and not means_month(dates, month)
