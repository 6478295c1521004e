"""Python's garbage collector, tuned for a process that imports large libraries."""

import atexit
import gc


def spare_the_collector() -> None:
    """Dagster and Great Expectations import a million objects that never die. Scanning them takes seconds."""
    gc.set_threshold(200_000, 20, 100)
    atexit.register(gc.freeze)
