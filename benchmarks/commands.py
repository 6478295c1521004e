"""Whole commands, each in a new process."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # the peak, summed over its processes


def cost(*arguments: object) -> Cost:
    with tempfile.TemporaryFile() as log:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen([sys.executable, "-m", "tccsettle", *map(str, arguments)], stdout=log, stderr=log)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
            with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                process.wait(0.1)
        if process.returncode:
            log.seek(0)
            raise SystemExit(log.read().decode())
    return Cost(time.perf_counter() - start, peak / 1e9)


def run(inputs: Path, *months: object, times: int = 1) -> Cost:
    """The quickest of some runs, each into a new store."""
    costs = []
    for _ in range(times):
        with tempfile.TemporaryDirectory() as store:
            costs.append(cost("run", "--inputs", inputs, "--store", store, "--month", *months))
    return min(costs)
