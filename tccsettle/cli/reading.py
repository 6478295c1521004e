"""The commands that read the store. None of them waits for Dagster."""

from pathlib import Path

import click

from tccsettle.cli import options
from tccsettle.ledger.export import to_csv
from tccsettle.ledger.store import Store
from tccsettle.months import Month


@click.command()
@click.argument("table")
@options.store
@options.month
@options.version
@click.option("--raw", is_flag=True, help="Leave text that starts with = + - or @ as it is. Unsafe in a spreadsheet.")
def export(table: str, store: Path, month: Month, version: int | None, raw: bool) -> None:
    """Write a table of a settled month as CSV, on standard output."""
    from tccsettle.feeds.month import TABLES
    from tccsettle.findings import nearest
    from tccsettle.results import RESULTS

    known = [*RESULTS, *(feed.name for feed in TABLES)]
    if table not in known:
        raise click.UsageError(f"there is no table {table!r}; the nearest is {nearest(table, known)}")
    click.echo(to_csv(Store(store).version(month, version)[table], for_spreadsheet=not raw), nl=False)


COMMANDS = (export,)
