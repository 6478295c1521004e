"""The Python API."""

import json
import subprocess
import sys
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from tccsettle.core.findings import Refusal
from tccsettle.core.months import Month
from tccsettle.ledger.caveats import marked
from tccsettle.store.store import Store


def _command(name: str, *arguments: str) -> None:
    """In a process of its own, so that it cannot clash with the caller's modules or Dagster instance."""
    done = subprocess.run([sys.executable, "-P", "-m", "tccsettle", name, *arguments], capture_output=True, check=False)
    if done.returncode:
        raise Refusal(done.stderr.decode(errors="replace").strip())


def _flags(**given: object) -> list[str]:
    return [f"--{flag}={value}" for flag, value in given.items() if value]


def settle(inputs: Path | str, store: Path | str, month: str, rules: str | None = None) -> pl.DataFrame:
    """Settle a month (YYYY-MM) and return its statement. A `Refusal` lists what is wrong."""
    _command("run", "--quiet", f"--inputs={inputs}", f"--store={store}", *_flags(month=Month.parse(month), rules=rules))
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
    _command("study", "--quiet", *arguments, "--", name)
    return read_table("statement", store, month, study=name)


File = Path | str | pl.DataFrame
Files = File | Iterable[File] | None


def _paths(given: Files, name: str, scratch: str) -> Iterator[Path | str]:
    """Frames are saved, so that they meet the checks that files do."""
    files = () if given is None else [given] if isinstance(given, File) or hasattr(given, "columns") else given
    for at, file in enumerate(files):
        if isinstance(file, pl.DataFrame):
            file.write_parquet(path := Path(scratch, f"{name}-{at}.parquet"))
            yield path
        elif not isinstance(file, Path | str):
            raise Refusal(f"{name}: give paths or Polars DataFrames; polars.from_pandas converts a pandas frame")
        elif not Path(file).exists():
            raise Refusal(f"{name}: there is nothing at {file}")
        else:
            yield file


def payments(
    prices: Files,
    tccs: File,
    *,
    zones: File | None = None,
    constraints: Files = None,
    outages: Files = None,
    nodal_prices: Files = None,
    hourly: bool = False,
    columns: Mapping[str, str] | None = None,
    unused: Iterable[str] = (),
    used: Iterable[str] = (),
) -> dict[str, pl.DataFrame]:
    """A holder's book by the names of its tables, as `payments --out FOLDER` writes it. Read the table `warnings`."""
    given = {"prices": prices, "tccs": tccs, "constraints": constraints, "outages": outages}
    given |= {"nodal-prices": nodal_prices, "zones": zones}
    with TemporaryDirectory(prefix="tccsettle-") as scratch:
        arguments = [f"--out={scratch}/book", *[f"--hourly={scratch}/hourly.csv"] * hourly]
        for flag, files in given.items():
            arguments += (f"--{flag}={path}" for path in _paths(files, flag, scratch))
        arguments += (f"--column={title}={name}" for title, name in (columns or {}).items())
        _command("payments", *arguments, *(f"--unused={n}" for n in unused), *(f"--used={n}" for n in used))
        return {path.stem: pl.read_parquet(path, glob=False) for path in sorted(Path(scratch, "book").iterdir())}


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
