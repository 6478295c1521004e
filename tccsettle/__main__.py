"""The `tccsettle` program."""

import io
import sys

from tccsettle.core.collector import spare_the_collector


def program() -> None:
    spare_the_collector()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console's code page may lack a name's letters
    try:
        from tccsettle.cli import main
    except KeyboardInterrupt:  # from here on, the commands answer it
        raise SystemExit("Interrupted. Nothing was done.") from None
    main(prog_name="tccsettle")


if __name__ == "__main__":
    program()
