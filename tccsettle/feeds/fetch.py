"""Downloads NYISO's public monthly archives. It is the only code that reaches NYISO, and only when asked."""

import time
import urllib.error
import urllib.request
from datetime import date
from http.client import HTTPException
from pathlib import Path, PurePosixPath

from tccsettle.feeds.archives import unzip
from tccsettle.feeds.nyiso import REPORTS
from tccsettle.feeds.sheets import MAX_FILE_BYTES, Unreadable, check_size
from tccsettle.months import Month

PUBLIC = "http://mis.nyiso.com/public/csv"
_TIMEOUT = 60


def archive(report: str, month: Month) -> str:
    return f"{month.first_day:%Y%m%d}{report}_csv.zip"


def url_of(base: str, report: str, month: Month) -> str:
    return f"{base.rstrip('/')}/{report.partition('_')[0]}/{archive(report, month)}"


def destination(inputs: Path, report: str, month: Month) -> Path:
    return inputs / "dam" / str(month) / REPORTS[report] / archive(report, month)


def days_in(data: bytes, month: Month) -> set[date]:
    """The days of the month that an archive's members are named for."""
    starts = {PurePosixPath(name).name[:8] for name, _ in unzip(data)}
    if not starts:
        raise Unreadable("the archive is empty")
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


def download(url: str, attempts: int, pause: float = 1.0) -> bytes:
    """A whole, readable zip. Faults that may pass are retried, each time after twice the pause."""
    for attempt in range(attempts):
        time.sleep(pause * 2 ** (attempt - 1) if attempt else 0)
        try:
            with urllib.request.urlopen(url, timeout=_TIMEOUT) as response:
                data: bytes = response.read(MAX_FILE_BYTES + 1)
            check_size(len(data))
            if sum(1 for _ in unzip(data)):
                return data
            reason = "the archive is empty"
        except urllib.error.HTTPError as error:
            reason = f"HTTP {error.code}"
            if error.code < 500 and error.code not in (408, 429):
                break
        except (OSError, HTTPException, Unreadable) as error:
            reason = str(error)
    raise Unreadable(reason)
