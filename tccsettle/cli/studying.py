"""The command `study`."""

from dataclasses import replace
from pathlib import Path

import click
import polars as pl

from tccsettle.cli import options
from tccsettle.core.findings import Refusal, describe, plain
from tccsettle.core.months import Month
from tccsettle.ledger.caveats import caveats
from tccsettle.ledger.store import Store
from tccsettle.ledger.version import Version
from tccsettle.studies.changes import Changes, Outage
from tccsettle.tables.feeds.account import ACCOUNTS

_SHOWN = 40  # warnings


def _show(version: Version) -> None:
    from tccsettle.cli import display
    from tccsettle.ledger.diff import diff

    display.absent_feeds(version["feed_files"])
    display.left_out(pl.concat(version.stored(table.name) for table in ACCOUNTS))
    notices = version["notices"].filter(~pl.col("message").is_in(caveats(version)))
    display.warn(map(describe, notices.head(_SHOWN).iter_rows(named=True)))
    display.warn([f"{notices.height - _SHOWN:,} more are in the table notices"] * (notices.height > _SHOWN))
    click.echo(display.statement(version))
    if number := version.study["unchanged"]:
        found = diff(version.store.unchanged().version(version.month, number), version, 0)
        unknown = ", in the lines that it has both with and without them" * bool(found["study"]["not_compared"])
        click.echo(
            "\n".join(map(plain, ["", f"What its changes do{unknown}:", *display.adjustments(found["parties"])]))
        )


@click.command()
@click.argument("name")
@options.inputs
@options.store
@options.month
@options.to
@options.changes
@click.option(
    "--outage",
    "outages",
    multiple=True,
    nargs=3,
    metavar="FACILITY START END",
    help="Add an owner's outage. END is exclusive.",
)
@options.through
@click.option("--quiet", is_flag=True, help="Print only refusals.")
def study(
    name: str,
    inputs: Path,
    store: Path,
    month: Month,
    to: Month | None,
    changes: Changes,
    outages: tuple[tuple[str, str, str], ...],
    through: str | None,
    quiet: bool,
) -> None:
    """Work out what the feeds allow, with any changes, and keep it under a name. It is never a settlement."""
    from checks.judge_process import start_judge

    start_judge(meanwhile=lambda: None)
    from assets.study import Study, run_study
    from tccsettle.cli import display

    changes = replace(changes, outages=tuple(Outage.parse(*outage) for outage in outages))
    failed = []
    for done in run_study(Study(name, options.months(month, to), changes, through), inputs, Store(store, create=True)):
        if done.version is None:
            failed.append(f"{done.month} cannot be studied. {done.remark}")
        elif not quiet:
            display.warn([done.remark] if done.remark else [])
            _show(done.version)
    if failed:
        raise Refusal("\n".join(failed))


COMMANDS = (study,)
