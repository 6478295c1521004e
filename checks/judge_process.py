"""Great Expectations on the second core. It takes longer to import than all else that a run needs."""

import atexit
import json
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Thread
from typing import ClassVar

import polars as pl

from checks.expectations import Failures, expectations_of
from checks.great_judge import validate
from tccsettle.tables.feeds.feed import Feed


class _Judge:
    process: "subprocess.Popen[bytes] | None" = None
    meanwhile: ClassVar[list[Callable[[], object]]] = []


def start_judge(meanwhile: Callable[[], object]) -> None:
    """Start it early in a command. It is no gain with one core, or where the library is imported already.

    `meanwhile` is done while this process waits for its answers.
    """
    if _Judge.process is None and (os.cpu_count() or 1) > 1 and "great_expectations" not in sys.modules:
        with suppress(OSError):
            _Judge.process = subprocess.Popen(
                [sys.executable, "-m", "checks.great_judge"],
                cwd=Path(__file__).parents[1],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                start_new_session=True,  # Ctrl-C is for the command, whose end ends this
            )
            atexit.register(_Judge.process.kill)
            _Judge.meanwhile.append(meanwhile)


def judged_by_great_expectations(feed: Feed, rows: pl.DataFrame) -> Failures:
    """If the other process has died, this one judges."""
    rules = json.dumps([(each.name, each.arguments) for each in expectations_of(feed)])
    coded = rows.cast({pl.String: pl.Categorical})  # keys compare much faster
    request = rules, coded.write_ipc_stream(None, compat_level=pl.CompatLevel.oldest()).getvalue()
    if (process := _Judge.process) and process.stdin and process.stdout:
        while _Judge.meanwhile:
            Thread(target=_Judge.meanwhile.pop()).start()
        _Judge.process = None  # until it has answered, so that a stale answer is never taken for the next one
        with suppress(OSError, EOFError, pickle.PickleError):
            pickle.dump(request, process.stdin)
            process.stdin.flush()
            failures: Failures = pickle.load(process.stdout)
            _Judge.process = process
            return failures
    return validate(*request)
