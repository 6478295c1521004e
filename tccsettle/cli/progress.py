"""A run's progress: one bar on a terminal, and a line for each group of steps in a log."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_PLACES = 13  # the groups of steps, the seal and the report


@contextmanager
def progress(*, quiet: bool) -> Iterator[None]:
    log = logging.getLogger("tccsettle")
    log.handlers, log.propagate = [logging.StreamHandler()], False
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    if quiet or not sys.stderr.isatty():
        yield
        return
    from tqdm import tqdm

    with tqdm(
        desc="starting", total=_PLACES, leave=False, mininterval=0, bar_format="{desc:<20} {bar} {elapsed}"
    ) as bar:

        class Advance(logging.Handler):
            def emit(self, record: logging.LogRecord) -> None:
                bar.set_description_str(record.getMessage(), refresh=False)
                bar.update(bar.n < _PLACES)

        log.handlers = [Advance()]
        yield
