"""The commands that run the pipeline: demo, init, check, run and ui."""

import logging
import os
import sys
import tarfile
import tempfile
from importlib.resources import files
from pathlib import Path

import click

from tccsettle.cli import options
from tccsettle.findings import Refusal
from tccsettle.ledger.store import Store
from tccsettle.months import Month

DEMO_MONTH = Month(2024, 11)


def unpack_sample(folder: Path) -> None:
    with files("tccsettle").joinpath("sample.tar.xz").open("rb") as packed, tarfile.open(fileobj=packed) as sample:
        for member in sample:
            if member.isfile() and (content := sample.extractfile(member)):
                (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / member.name).write_bytes(content.read())


def _settle(inputs: Path, store: Path, months: list[Month], *, quiet: bool = False, verbose: bool = False) -> None:
    from pipelines.launch import settle
    from tccsettle.cli import display
    from tccsettle.ledger.catalog import failure_notices

    if not quiet:
        progress = logging.getLogger("tccsettle")
        progress.handlers, progress.propagate = [logging.StreamHandler()], False
        progress.setLevel(logging.INFO)
    sealed, refused = Store(store, create=True), []
    for month in months:
        outcome = settle(inputs, sealed, month, verbose=verbose)
        if outcome.refusal:
            refused.append(f"{month} is not settled, and nothing was published. {outcome.refusal}")
        elif not quiet:
            version = sealed.version(month, outcome.version)
            display.notices(version)
            display.say(f"{'sealed' if outcome.new else 'unchanged:'} {version}")
            click.echo(display.statement(version))
    if refused:
        raise Refusal("\n".join(refused))
    display.warn(failure_notices(sealed))


@click.command()
@click.option(
    "--store", type=options.FOLDER, metavar="DIR", help="Keep the settlement here. By default it is discarded."
)
def demo(store: Path | None) -> None:
    """Settle a month of the bundled, simulated market."""
    with tempfile.TemporaryDirectory() as scratch:
        unpack_sample(Path(scratch, "inputs"))
        _settle(Path(scratch, "inputs"), store or Path(scratch, "store"), [DEMO_MONTH])


@click.command()
@click.argument("folder", type=options.FOLDER, metavar="DIR")
def init(folder: Path) -> None:
    """Write the sample feeds, as a template to edit."""
    options.demand_unused(folder)
    unpack_sample(folder)
    click.echo(
        f"Wrote the sample feeds. Try: tccsettle run --inputs {folder} --store store --month {DEMO_MONTH}", err=True
    )


@click.command()
@options.inputs
@options.month
@click.option("--all", "everything", is_flag=True, help="List every problem, however many are alike.")
def check(inputs: Path, month: Month, everything: bool) -> None:
    """Report every problem in the feeds, and settle nothing."""
    from assets.chain import rehearse
    from tccsettle.cli import display
    from tccsettle.feeds.month import read_month
    from tccsettle.findings import SHOWN

    tables, findings = rehearse(month, lambda books: read_month(inputs, month, books.findings))
    shown = None if everything else SHOWN
    display.warn(findings.lines(blocks=False, shown=shown))
    if findings.blocked:
        raise Refusal(f"{month} cannot be settled. {findings.report(shown)}")
    display.absent_feeds(tables["feed_files"])
    click.echo(f"{month} passes every gate.")


@click.command()
@options.inputs
@options.store
@options.month
@options.to
@click.option("--quiet", is_flag=True, help="Print only refusals.")
@click.option("--verbose", is_flag=True, help="Show Dagster's debug log.")
def run(inputs: Path, store: Path, month: Month, to: Month | None, quiet: bool, verbose: bool) -> None:
    """Settle a month, or a range of months, and print the statement."""
    _settle(inputs, store, options.months(month, to), quiet=quiet, verbose=verbose)


@click.command()
@options.inputs
@options.store
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True)
def ui(inputs: Path, store: Path, port: int) -> None:
    """Serve Dagster's web UI and its daemon on 127.0.0.1."""
    from pipelines.instance import dagster_home, open_instance

    sealed = Store(store, create=True)
    open_instance(sealed).dispose()
    home = dagster_home(sealed)
    os.environ.update(DAGSTER_HOME=str(home), TCCSETTLE_INPUTS=str(inputs.absolute()), TCCSETTLE_STORE=str(sealed.root))
    os.chdir(home)  # away from any of the user's modules that share a name with ours
    serve = ["dev", "--module-name", "pipelines.location", "--host", "127.0.0.1", "--port", str(port)]
    os.execv(sys.executable, [sys.executable, "-m", "dagster", *serve])


COMMANDS = (demo, init, check, run, ui)
