"""Posts alerts to the webhook, and keeps each one that cannot be posted until it can.

An alert names months, runs and steps, and never a figure or a value from a feed.
"""

import os
import time
import urllib.request
from http.client import HTTPException
from pathlib import Path
from uuid import uuid4

import dagster as dg

from tccsettle.store.files import json_bytes, write_atomically

ALERT_URL = "TCCSETTLE_ALERT_URL"
_KEPT = "alerts"  # a folder of the store
_SECONDS_A_TICK = 20


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """urllib would follow one with a GET, drop the alert, and report success."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def _posted(url: str, body: bytes) -> bool:
    try:
        request = urllib.request.Request(url, body, {"Content-Type": "application/json"})
        urllib.request.build_opener(_NoRedirects).open(request, timeout=10).close()
    except (OSError, ValueError, HTTPException) as error:  # its text could hold the URL, which is a secret
        dg.get_dagster_logger().error(f"an alert could not be sent to {ALERT_URL} yet: {type(error).__name__}")
        return False
    return True


def post_alert(store: str, message: dict[str, str]) -> None:
    """It posts first, and takes the store only by its folder, so that a full or damaged store can be reported."""
    if (url := os.environ.get(ALERT_URL)) and not _posted(url, body := json_bytes(message)):
        write_atomically(Path(store, _KEPT, f"{time.time_ns()}-{uuid4().hex}.json"), body)


def post_kept_alerts(store: str) -> None:
    """The oldest first. One that the webhook rejects holds up no other."""
    if url := os.environ.get(ALERT_URL):
        deadline = time.monotonic() + _SECONDS_A_TICK
        for path in sorted(Path(store, _KEPT).glob("*.json")):
            if time.monotonic() < deadline and _posted(url, path.read_bytes()):
                path.unlink()
