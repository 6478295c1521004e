"""Downloads NYISO's public archives and generator list. No other code reaches NYISO, and this only when asked."""

import math
import re
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from datetime import UTC, date, datetime
from email.utils import parsedate_to_datetime
from http.client import HTTPException, IncompleteRead
from pathlib import Path, PurePosixPath

from tccsettle.core.months import Month
from tccsettle.feeds.finding.paths import place_in
from tccsettle.feeds.formats.archives import unzip
from tccsettle.feeds.formats.sheets import MAX_FILE_BYTES, Unreadable, check_size, decode
from tccsettle.feeds.nyiso import REPORTS

PUBLIC = "http://mis.nyiso.com/public/csv"
_GENERATOR_HEADER = "Generator Name,Generator PTID,Aggregation PTID,Subzone,Zone,Latitude,Longitude,Active"
_TIMEOUT = 60
_LONGEST_WAIT = 120  # seconds


class Busy(Unreadable):
    """The server asks to be left alone for longer than is worth waiting."""


def archive(report: str, month: Month) -> str:
    return f"{month.first_day:%Y%m%d}{report}_csv.zip"


def url_of(base: str, report: str, month: Month) -> str:
    return f"{base.rstrip('/')}/{report.partition('_')[0]}/{archive(report, month)}"


def destination(inputs: Path, report: str, month: Month) -> Path:
    return place_in(inputs, f"dam/{month}/{REPORTS[report]}") / archive(report, month)


def generators_url(base: str) -> str:
    return f"{base.rstrip('/')}/generator/generator.csv"


def generators_destination(inputs: Path) -> Path:
    return place_in(inputs, "reference/generator.csv")


def check_generators(data: bytes) -> None:
    header = decode(data)[0].partition("\n")[0]
    if not {name.strip('" ') for name in header.lower().split(",")} >= set(_GENERATOR_HEADER.lower().split(",")):
        raise Unreadable(f"it starts {header[:40]!r}, which is not the generator list's header")


def _members(data: bytes) -> list[str]:
    if not (names := [name for name, _ in unzip(data)]):
        raise Unreadable("the archive is empty")
    return names


def days_in(data: bytes, month: Month) -> set[date]:
    """The days of the month that an archive's members are named for."""
    starts = {PurePosixPath(name).name[:8] for name in _members(data)}
    days = (month.first_day.replace(day=day + 1) for day in range(month.last_day.day))
    return {day for day in days if f"{day:%Y%m%d}" in starts}


def days_held(path: Path, month: Month) -> set[date] | None:
    """None if the archive is missing or damaged."""
    try:
        return days_in(path.read_bytes(), month)
    except (FileNotFoundError, Unreadable):
        return None


def is_part(days: set[date], month: Month) -> bool:
    """NYISO adds to a month's archive day by day. Undated members tell nothing."""
    return bool(days) and month.last_day not in days


def _retry_after(error: urllib.error.HTTPError) -> int:
    """The seconds that a busy server asks for, given as a number or a date."""
    asked = error.headers.get("Retry-After", "").strip() if error.code in (429, 503) else ""
    if re.fullmatch(r"[0-9]{1,18}", asked):
        return int(asked)
    try:
        when = parsedate_to_datetime(asked)
    except (ValueError, OverflowError):
        return 0
    return max(0, math.ceil((when.replace(tzinfo=when.tzinfo or UTC) - datetime.now(UTC)).total_seconds()))


def download(url: str, attempts: int, pause: float = 1.0, *, check: Callable[[bytes], object] = _members) -> bytes:
    """A whole file that passes `check`: by default, a zip. Passing faults are retried after twice the last pause."""
    for attempt in range(attempts):
        wait = pause * 2**attempt if attempt + 1 < attempts else 0
        try:
            with urllib.request.urlopen(url, timeout=_TIMEOUT) as response:
                data: bytes = response.read(MAX_FILE_BYTES + 1)
                check_size(len(data))
                response.read()  # raises if the server sent less than it promised
            check(data)
            return data
        except urllib.error.HTTPError as error:
            reason = f"HTTP {error.code}"
            if error.code < 500 and error.code not in (408, 429):
                break
            if (asked := _retry_after(error)) > _LONGEST_WAIT:
                raise Busy(f"{reason}, the server is busy; try again in {math.ceil(asked / 60):,} minutes") from None
            wait = max(wait, asked)  # after the last attempt too, as the next file is on the same server
        except IncompleteRead:
            reason = "the download was cut short"
        except (OSError, HTTPException, Unreadable) as error:
            reason = str(error)
        time.sleep(wait)
    raise Unreadable(reason)


class Server:
    """NYISO or a mirror. Once it is busy, it is asked for nothing more."""

    def __init__(self, base: str, attempts: int) -> None:
        self.base, self._attempts = base, attempts
        self._busy: Busy | None = None

    def get(self, url: str, check: Callable[[bytes], object] = _members) -> bytes:
        if self._busy:
            raise self._busy
        try:
            return download(url, self._attempts, check=check)
        except Busy as error:
            self._busy = error
            raise
