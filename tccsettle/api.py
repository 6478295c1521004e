"""The Python API."""

import subprocess
import sys
from pathlib import Path

import polars as pl

from tccsettle.core.findings import Refusal
from tccsettle.core.months import Month
from tccsettle.ledger.store import Store


def settle(inputs: Path | str, store: Path | str, month: str, rules: str | None = None) -> pl.DataFrame:
    """Settle a month (YYYY-MM) and return its statement. A `Refusal` lists what is wrong.

    The pipeline runs in a process of its own, so it cannot clash with the caller's modules or Dagster instance.
    """
    arguments = [f"--inputs={inputs}", f"--store={store}", f"--month={Month.parse(month)}", "--quiet"]
    arguments += [f"--rules={rules}"] if rules else []
    done = subprocess.run(
        [sys.executable, "-P", "-m", "tccsettle", "run", *arguments], capture_output=True, check=False
    )
    if done.returncode:
        raise Refusal(done.stderr.decode(errors="replace").strip())
    return read_table("statement", store, month)


def read_table(table: str, store: Path | str, month: str, version: int | None = None) -> pl.DataFrame:
    """A result table or a validated feed of a settled month, by default from its current version."""
    return Store(store).version(Month.parse(month), version)[table]


def settled_months(store: Path | str) -> list[str]:
    """The months that have a sealed version, in order."""
    return [str(month) for month in Store(store).months()]
