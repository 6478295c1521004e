"""Runs that go wrong on cue, each in a process of its own. Polars is imported only after the fork."""

import logging
import multiprocessing
import os
import signal
import sys

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        *(
            "dagster",
            "dagster._core.execution.execute_in_process",
            "dagster._core.storage.sqlite_storage",
            "dagster._core.storage.event_log",
        ),
        *(
            "great_expectations",
            "highspy",
            "matplotlib.figure",
            "matplotlib.backends.backend_svg",
            "scipy.sparse.csgraph",
        ),
    ]
)


def start(inputs, store, month, fault=None, cue=None):
    process = _CONTEXT.Process(target=_run, args=(str(inputs), str(store), month, fault, cue))
    process.start()
    return process


def finished(process):
    process.join(240)
    process.kill()
    return process.exitcode


def _run(inputs, store, month, fault, cue):
    from tccsettle.__main__ import program

    if fault in (kill_in_write, fill_disk_at) and "statement" not in cue:  # one of each kind goes through Dagster
        from tccsettle.cli import settling
        from tests.savings import settle_without_dagster

        settling._run_assets = settle_without_dagster
    if fault:
        fault(cue)
    sys.argv = ["tccsettle", "run", "--inputs", inputs, "--store", store, "--month", month]
    program()


def _at_stage(stage, act):
    def watch(record):
        if record.getMessage().endswith(f": {stage}"):
            act()
        return True

    logging.getLogger("tccsettle").addFilter(watch)


def _die():
    os.kill(os.getpid(), signal.SIGKILL)


def kill_at_stage(stage):
    _at_stage(stage, _die)


def kill_in_write(pattern):
    """Die with half of the first matching file written."""
    from pathlib import Path

    rename = Path.replace

    def replace(partial, path):
        if path.match(pattern):
            os.truncate(partial, partial.stat().st_size // 2)
            _die()
        return rename(partial, path)

    Path.replace = replace


def fill_disk_at(pattern):
    """The first matching file goes to /dev/full, where the system answers that no space is left."""
    from tccsettle.store import files

    usual = files.beside

    def beside(path):
        partial = usual(path)
        if path.match(pattern):
            partial.symlink_to("/dev/full")
        return partial

    files.beside = beside


def edit_at_stage(cue):
    stage, path, text = cue
    _at_stage(stage, lambda: path.write_text(text))


def edit_while_reading(cue):
    """Change a file that has been read, while the others are still being read."""
    from tccsettle.feeds.reader import Reader

    (path, text), usual = cue, Reader.opened

    def opened(reader, table, file):
        data = usual(reader, table, file)
        if file == path:
            path.write_text(text)
        return data

    Reader.opened = opened


def meet_another_run(folder):
    """Wait at the first stage until another run is waiting for the month."""
    import time

    def wait():
        while not (folder / "waiting").exists():
            time.sleep(0.1)

    _at_stage("feeds", wait)
    _at_stage("waiting for another run of this month", (folder / "waiting").touch)
