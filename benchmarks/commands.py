"""Whole commands, each in a new process, and how their costs are printed."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Event, Thread
from typing import NamedTuple

import psutil


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # the peak, summed over its processes


def python(*arguments: object) -> Cost:
    peaks, ended = [0], Event()

    def sample(parent: psutil.Process) -> None:
        while not ended.wait(0.1):
            with suppress(psutil.Error):
                peaks.append(sum(each.memory_info().rss for each in [parent, *parent.children(recursive=True)]))

    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=log, stderr=log)
        Thread(target=sample, args=[psutil.Process(process.pid)], daemon=True).start()
        status, seconds = process.wait(), time.perf_counter() - start
        ended.set()
        if status:
            log.seek(0)
            raise SystemExit(log.read().decode())
    return Cost(seconds, max(peaks) / 1e9)


def cost(*arguments: object) -> Cost:
    return python("-m", "tccsettle", *arguments)


def run(inputs: Path, *months: object, times: int = 1) -> Cost:
    """The quickest of some runs, each into a new store."""
    costs = []
    for _ in range(times):
        with tempfile.TemporaryDirectory() as store:
            costs.append(cost("run", "--inputs", inputs, "--store", store, "--month", *months))
    return min(costs)


def in_turns(rounds: int, *tasks: Callable[[], Cost]) -> list[Cost]:
    """Each task's quickest time. They take turns, so that a slow spell of the machine falls on all."""
    return [min(costs) for costs in zip(*([task() for task in tasks] for _ in range(rounds)), strict=True)]


def against(ratio: float, what: str, *, most: float | None = None, least: float | None = None) -> str:
    target = most or least
    met = ratio <= most if most else ratio >= (least or 0)
    return f"{ratio:.2f}x {what}" + (f" (target {target:g}x: {'met' if met else 'MISSED'})" if target else "")


def show(what: str, found: Cost, *ratios: str) -> None:
    print(f"{what:<40}{found.seconds:8.2f} s {found.gigabytes:6.2f} GB  {', '.join(ratios)}".rstrip(), flush=True)


def show_tenfold(what: str, found: Cost, base: Cost) -> None:
    ratios = (
        against(one / other, name, most=12) for one, other, name in zip(found, base, ("time", "memory"), strict=True)
    )
    show(what, found, *ratios)
