"""The commands that operate Dagster: ui, daemon, worker and prune."""

import os
import sys
from pathlib import Path
from typing import NoReturn

import click

from tccsettle.cli import options
from tccsettle.core.findings import Refusal, counted
from tccsettle.store.store import Store

# Dagster looks for modules first in its working directory, so that is the folder that holds our packages.
_LOCATION = ("--module-name", "pipelines.location", "--working-directory", str(Path(__file__).parents[2]))


def _become(inputs: Path, store: Path, module: str, *arguments: str) -> NoReturn:
    """Replace this process with one of Dagster's or Celery's, set up for these folders."""
    from pipelines.instance import dagster_home, open_instance

    sealed = Store(store, create=True)
    with open_instance(sealed):
        home = dagster_home(sealed)
    os.environ.update(DAGSTER_HOME=str(home), TCCSETTLE_INPUTS=str(inputs.absolute()), TCCSETTLE_STORE=str(sealed.root))
    os.environ["PYTHONSAFEPATH"] = "1"  # no process imports from the current folder, which may hold an `assets`
    os.chdir(home)  # where Dagster looks for a .env file
    os.execv(sys.executable, [sys.executable, "-m", module, *arguments])


@click.command()
@options.inputs
@options.store
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True)
@click.option("--no-daemon", is_flag=True, help="Serve the UI alone, beside `tccsettle daemon`.")
def ui(inputs: Path, store: Path, port: int, no_daemon: bool) -> None:
    """Serve Dagster's web UI on 127.0.0.1, with a daemon to launch its runs."""
    program = ("dagster_webserver",) if no_daemon else ("dagster", "dev")
    if no_daemon:
        os.environ["TCCSETTLE_AUTOMATE"] = "1"  # so that it shows what the daemon does
    _become(inputs, store, *program, *_LOCATION, "--host", "127.0.0.1", "--port", str(port))


@click.command()
@options.inputs
@options.store
@click.option("--month-to-date", is_flag=True, help="Also keep a study of each open month fresh as its files arrive.")
def daemon(inputs: Path, store: Path, month_to_date: bool) -> None:
    """Settle months as their files arrive or change, on the monthly schedule, and for backfills from the UI."""
    os.environ["TCCSETTLE_AUTOMATE"] = "1"
    if month_to_date:
        os.environ["TCCSETTLE_MONTH_TO_DATE"] = "1"
    _become(inputs, store, "dagster._daemon", "run", *_LOCATION)


@click.command()
@options.inputs
@options.store
@click.option("--jobs", type=click.IntRange(1), default=1, show_default=True, help="Months at a time.")
def worker(inputs: Path, store: Path, jobs: int) -> None:
    """Take months from the daemon through Celery and Redis."""
    from pipelines.instance import REDIS_URL

    if not os.environ.get(REDIS_URL):
        raise Refusal(f"set {REDIS_URL} to the Redis server that the daemon uses")
    arguments = ("--concurrency", str(jobs), "--hostname", f"tccsettle-{os.getpid()}@%h", "--loglevel", "INFO")
    _become(inputs, store, "pipelines.worker", *arguments)


@click.command()
@options.store
@click.option(
    "--keep-days", type=click.IntRange(0, 10_000), default=30, show_default=True, help="Keep runs this recent."
)
def prune(store: Path, keep_days: int) -> None:
    """Remove old runs from Dagster's history. Sealed versions, and each month's latest runs, stay."""
    sealed = Store(store)
    from pipelines.prune import prune

    removed, kept = prune(sealed, keep_days)
    click.echo(f"Removed {counted(removed, 'run')}, and kept {kept:,}.")


COMMANDS = (ui, daemon, worker, prune)
