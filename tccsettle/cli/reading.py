"""The commands that read the store. None of them waits for Dagster to import."""

import json
from dataclasses import replace
from pathlib import Path

import click
import polars as pl

from tccsettle.cli import display, options
from tccsettle.core.findings import Refusal, nearest, plain, some
from tccsettle.core.months import ISO_8601, Month
from tccsettle.feeds.columns.times import parse_times
from tccsettle.ledger.caveats import marked
from tccsettle.ledger.export import to_csv
from tccsettle.store.files import write_atomically
from tccsettle.store.store import Store
from tccsettle.tables.catalog import DEFINED


@click.command()
@click.argument("table")
@options.store
@options.month
@options.version
@options.study
@click.option("--raw", is_flag=True, help="Leave text that starts with = + - or @ as it is. Unsafe in a spreadsheet.")
def export(table: str, store: Path, month: Month, version: int | str | None, study: str | None, raw: bool) -> None:
    """Write a table of a settled month as CSV, on standard output."""
    if table not in DEFINED:
        raise click.UsageError(f"there is no table {table!r}; the nearest is {nearest(table, DEFINED)}")
    sealed = display.introduced(display.opened(store, study).version(month, version))
    click.echo(to_csv(marked(sealed, table), for_spreadsheet=not raw), nl=False)


@click.command()
@options.store
@options.month
@options.version
@options.study
@click.option("--owner", required=True, metavar="NAME", help="An owner, or any other party.")
@click.option("--hour", help="An hour's beginning: ISO 8601, or New York time.")
@click.option("--constraint", "constraint_id", metavar="ID")
@click.option("--round", "round_id", metavar="ID")
@click.option("--line", help="One statement line.")
@click.option("--top", type=click.IntRange(1), default=2, show_default=True, help="How much of each long list to show.")
@options.as_json
def explain(
    store: Path,
    month: Month,
    version: int | str | None,
    study: str | None,
    owner: str,
    top: int,
    as_json: bool,
    **focus: str | None,
) -> None:
    """Follow a party's statement down to each formula, branch and input row. JSON holds the whole tree."""
    from tccsettle.ledger import explain as trees
    from tccsettle.ledger.explain.tree import shortened

    wanted: dict[str, object] = {name: value for name, value in focus.items() if value is not None}
    if "hour" in wanted:
        earliest, latest = (
            parse_times(pl.Series([focus["hour"]])).select(pl.col("earliest", "latest").dt.to_string(ISO_8601)).row(0)
        )
        if earliest is None or earliest != latest:
            raise click.UsageError("--hour must name one hour, such as 2024-11-03T01:00-05:00")
        wanted["hour"] = earliest
    tree = trees.explain(display.opened(store, study).version(month, version), owner, wanted)
    if as_json:
        click.echo(json.dumps(tree.as_json(), indent=1))
    else:
        shown = replace(tree, children=tuple(shortened(line, top) for line in tree.children))
        click.echo("\n".join((tree if "hour" in wanted else shown).lines()))


@click.command()
@options.store
@options.month
@options.study
@click.option(
    "--against",
    type=click.Choice(["settlement", "unchanged"]),
    help="What to compare a study with. The default is the settlement, or failing that the study without its changes.",
)
@click.option(
    "--versions",
    nargs=2,
    type=options.number_or_label,
    metavar="A B",
    help="Numbers or labels. The default is the last two.",
)
@click.option(
    "--top", type=click.IntRange(1), default=5, show_default=True, help="Rows for each feed, and drivers for each line."
)
@options.as_json
def diff(
    store: Path,
    month: Month,
    study: str | None,
    against: str | None,
    versions: tuple[int | str, int | str] | None,
    top: int,
    as_json: bool,
) -> None:
    """Name what changed between two versions, or what a study changes, and give each party's adjustment."""
    from tccsettle.ledger.diff import counterpart
    from tccsettle.ledger.diff import diff as compare

    if against and (versions or not study):
        raise click.UsageError("--against is for a study, and without --versions")
    sealed = display.opened(store, study)
    if study and not versions:
        new = sealed.version(month)
        old = counterpart(new, Store(store), against)
    elif len(numbers := versions or sealed.numbers(month)[-2:]) < 2:
        raise Refusal(f"{sealed.version(month)} is the only one, so there is nothing to compare")
    else:
        old, new = (sealed.version(month, number) for number in numbers)
    found = compare(old, new, top)
    click.echo(json.dumps(found, indent=1) if as_json else "\n".join(map(plain, display.differences(found))))


@click.command()
@click.argument("query")
@options.store
@options.study
def sql(query: str, store: Path, study: str | None) -> None:
    """Query every month's current version through DuckDB, read-only, as CSV."""
    from tccsettle.ledger import catalog

    sealed = display.opened(store, study)
    for month in sealed.months() if study else ():
        display.introduced(sealed.version(month))
    click.echo(to_csv(catalog.query(sealed, query)), nl=False)


@click.command()
@options.store
@options.month
@options.to
@options.version
@options.study
@click.option("--out", required=True, type=options.FILE, help="A .html or .xlsx file.")
def report(
    store: Path, month: Month, to: Month | None, version: int | str | None, study: str | None, out: Path
) -> None:
    """Write a self-contained page or a workbook on a month, or on the trends over a range."""
    if out.suffix.lower() not in (".html", ".xlsx") or (to and isinstance(version, int)):
        raise click.UsageError("--out must end in .html or .xlsx, and with --to, --version must be a label")
    from tccsettle.ledger.report.page import html_report
    from tccsettle.ledger.report.workbook import workbook_report

    sealed = display.opened(store, study)
    label = version if isinstance(version, str) else None
    months = [
        each for each in options.months(month, to) if (sealed.marked(each, label) if label else sealed.numbers(each))
    ] or [month]
    if missing := [each for each in options.months(month, to) if each not in months]:
        wanted = f"marked {label}" if label else "studied" if study else "settled"
        display.warn([f"not {wanted}, so left out: {some(missing)}"])
    versions = [sealed.version(each, version) for each in months]
    write_atomically(out, (html_report if out.suffix.lower() == ".html" else workbook_report)(versions))
    click.echo(f"wrote {out}" + (f", on the study {study}" if study else ""), err=True)


COMMANDS = (export, explain, diff, sql, report)
