"""Downloads NYISO's public monthly archives. It is the only code that reaches NYISO, and only when asked."""

import time
import urllib.error
import urllib.request
from http.client import HTTPException
from pathlib import Path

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
