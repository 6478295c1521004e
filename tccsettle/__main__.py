"""The `tccsettle` program."""

import atexit
import gc
import io
import sys


def spare_the_collector() -> None:
    """Dagster and Great Expectations import a million objects that never die. Scanning them takes seconds."""
    gc.set_threshold(200_000, 20, 100)
    atexit.register(gc.freeze)


def program() -> None:
    spare_the_collector()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console's code page may lack a name's letters
    from tccsettle.cli import main

    main(prog_name="tccsettle")


if __name__ == "__main__":
    program()
