"""The Python API."""

import json
import subprocess
import sys
from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path

import polars as pl

from tccsettle.core.findings import Refusal
from tccsettle.core.months import Month
from tccsettle.ledger.caveats import marked
from tccsettle.store.store import Store


def _command(name: str, *arguments: str) -> None:
    """In a process of its own, so that it cannot clash with the caller's modules or Dagster instance."""
    done = subprocess.run(
        [sys.executable, "-P", "-m", "tccsettle", name, "--quiet", *arguments], capture_output=True, check=False
    )
    if done.returncode:
        raise Refusal(done.stderr.decode(errors="replace").strip())


def _flags(**given: object) -> list[str]:
    return [f"--{flag}={value}" for flag, value in given.items() if value]


def settle(inputs: Path | str, store: Path | str, month: str, rules: str | None = None) -> pl.DataFrame:
    """Settle a month (YYYY-MM) and return its statement. A `Refusal` lists what is wrong."""
    _command("run", f"--inputs={inputs}", f"--store={store}", *_flags(month=Month.parse(month), rules=rules))
    return read_table("statement", store, month)


def study(
    name: str,
    inputs: Path | str,
    store: Path | str,
    month: str,
    *,
    rules: str | None = None,
    settings: Mapping[str, object] | None = None,
    overlays: Iterable[Path | str] | Path = (),
    outages: Iterable[tuple[str, str | date, str | date]] = (),
    through: str | date | None = None,
) -> pl.DataFrame:
    """Run a study of a month, as the command does, and return the lines that its feeds allow.

    Each outage is a facility, its start and its end. The table `notices` names each line that is left out.
    """
    arguments = [
        f"--inputs={inputs}",
        f"--store={store}",
        *_flags(month=Month.parse(month), rules=rules, through=through),
    ]
    arguments += (f"--set={key}={json.dumps(value, default=str)}" for key, value in (settings or {}).items())
    arguments += (f"--with={folder}" for folder in ([overlays] if isinstance(overlays, str | Path) else overlays))
    for facility, start, end in outages:
        arguments += ["--outage", facility, str(start), str(end)]
    _command("study", *arguments, "--", name)
    return read_table("statement", store, month, study=name)


def read_table(
    table: str, store: Path | str, month: str, version: int | str | None = None, *, study: str | None = None
) -> pl.DataFrame:
    """A result table or a validated feed of a settled month, or of a study, from the version with this number or label.

    The default is the current version.
    """
    return marked(Store(store).of_study(study).version(Month.parse(month), version), table)


def settled_months(store: Path | str) -> list[str]:
    """The months that have a sealed version, in order."""
    return [str(month) for month in Store(store).months()]
