"""The commands that read the store. None of them waits for Dagster to import."""

import json
from dataclasses import replace
from pathlib import Path

import click
import polars as pl

from tccsettle.cli import options
from tccsettle.core.findings import Findings, Refusal, nearest, plain, some, usd
from tccsettle.core.months import ISO_8601, Month
from tccsettle.feeds.choices import Choices
from tccsettle.feeds.inputs import read_loose
from tccsettle.feeds.times import parse_times
from tccsettle.ledger.export import to_csv
from tccsettle.ledger.files import write_atomically
from tccsettle.ledger.store import Store
from tccsettle.tables.catalog import DEFINED


@click.command()
@click.argument("table")
@options.store
@options.month
@options.version
@click.option("--raw", is_flag=True, help="Leave text that starts with = + - or @ as it is. Unsafe in a spreadsheet.")
def export(table: str, store: Path, month: Month, version: int | None, raw: bool) -> None:
    """Write a table of a settled month as CSV, on standard output."""
    if table not in DEFINED:
        raise click.UsageError(f"there is no table {table!r}; the nearest is {nearest(table, DEFINED)}")
    click.echo(to_csv(Store(store).version(month, version)[table], for_spreadsheet=not raw), nl=False)


@click.command()
@options.store
@options.month
@options.version
@click.option("--owner", required=True, metavar="NAME", help="An owner, or any other party.")
@click.option("--hour", help="An hour's beginning: ISO 8601, or New York time.")
@click.option("--constraint", "constraint_id", metavar="ID")
@click.option("--round", "round_id", metavar="ID")
@click.option("--line", help="One statement line.")
@click.option("--top", type=click.IntRange(1), default=2, show_default=True, help="How much of each long list to show.")
@options.as_json
def explain(
    store: Path, month: Month, version: int | None, owner: str, top: int, as_json: bool, **focus: str | None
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
    tree = trees.explain(Store(store).version(month, version), owner, wanted)
    if as_json:
        click.echo(json.dumps(tree.as_json(), indent=1))
    else:
        shown = replace(tree, children=tuple(shortened(line, top) for line in tree.children))
        click.echo("\n".join((tree if "hour" in wanted else shown).lines()))


@click.command()
@options.store
@options.month
@click.option("--versions", nargs=2, type=int, metavar="A B", help="The default is the last two.")
@click.option(
    "--top", type=click.IntRange(1), default=5, show_default=True, help="Rows for each feed, and drivers for each line."
)
@options.as_json
def diff(store: Path, month: Month, versions: tuple[int, int] | None, top: int, as_json: bool) -> None:
    """Name what changed between two versions, and give each party's adjustment."""
    from tccsettle.cli import display
    from tccsettle.ledger.diff import diff as compare

    sealed = Store(store)
    numbers = versions or sealed.numbers(month)[-2:]
    if len(numbers) < 2:
        raise Refusal(f"{sealed.version(month)} is the only one, so there is nothing to compare")
    found = compare(sealed.version(month, numbers[0]), sealed.version(month, numbers[1]), top)
    click.echo(json.dumps(found, indent=1) if as_json else "\n".join(map(plain, display.differences(found))))


@click.command()
@options.store
@options.month
@options.version
def verify(store: Path, month: Month, version: int | None) -> None:
    """Check a version's hashes, and recompute it from the store alone."""
    from assets.in_memory import run_in_memory
    from tccsettle.cli import display
    from tccsettle.ledger.provenance import code_version
    from tccsettle.ledger.verify import compare, damage, stored_inputs

    sealed = Store(store).version(month, version)
    if not (faults := list(damage(sealed))):
        tables, findings = run_in_memory(month, stored_inputs(sealed))
        found = compare(sealed, tables)
        faults = [*findings.lines(blocks=True), *found.faults]
        display.warn(plain(f"another release sealed it, and its working differs: {note}") for note in found.remarks)
        if faults and sealed.manifest["code_version"] != code_version():
            faults.append(f"it was sealed by release {sealed.manifest['code_version']}, and this is {code_version()}")
    if faults:
        raise Refusal("\n  ".join([f"{sealed} does not verify:", *map(plain, faults)]))
    click.echo(
        f"{sealed} verifies: {len(sealed)} hashes hold, and its inputs give its results. Seal {sealed.manifest['seal']}"
    )


@click.command()
@options.store
@options.month
@options.version
@click.option("--invoice", required=True, type=options.PATH, help="The ISO's lines: party, line, amount.")
@click.option("--tolerance", type=click.FloatRange(0, 1e12), default=0.01, show_default=True, help="Dollars.")
@options.choices
def reconcile(
    store: Path, month: Month, version: int | None, invoice: Path, tolerance: float, choices: Choices
) -> None:
    """List where the ISO's invoice differs from a version, largest first, as CSV. It exits 1 if anywhere."""
    from checks.suites import run_suite
    from tccsettle.cli import display
    from tccsettle.ledger.diff import billed
    from tccsettle.ledger.reconcile import check_invoice, gaps
    from tccsettle.tables.feeds.loose import INVOICE

    sealed = Store(store).version(month, version)
    tables, (lines,) = read_loose({INVOICE: [invoice]}, Findings(), choices, {"line": billed(sealed)["line"]})
    run_suite(INVOICE, lines, tables)
    check_invoice(sealed, lines, tables.findings)
    if lines.is_empty() and not tables.findings.blocked:
        tables.findings.problem("it has no lines to compare", str(invoice))
    display.conclude(tables.findings, tables["input_account"])
    found = gaps(sealed, lines, tolerance)
    click.echo(to_csv(found), nl=False)
    if found.height:
        raise Refusal(f"{found.height:,} lines differ from {sealed} by more than {usd(tolerance)}")


@click.command()
@click.argument("query")
@options.store
def sql(query: str, store: Path) -> None:
    """Query every month's current version through DuckDB, read-only, as CSV."""
    from tccsettle.ledger import catalog

    click.echo(to_csv(catalog.query(Store(store), query)), nl=False)


@click.command()
@options.store
@options.month
@options.to
@options.version
@click.option("--out", required=True, type=options.FILE, help="A .html or .xlsx file.")
def report(store: Path, month: Month, to: Month | None, version: int | None, out: Path) -> None:
    """Write a self-contained page or a workbook on a month, or on the trends over a range."""
    if out.suffix.lower() not in (".html", ".xlsx") or (to and version):
        raise click.UsageError("--out must end in .html or .xlsx, and --version is for a single month")
    from tccsettle.ledger.report.page import html_report
    from tccsettle.ledger.report.workbook import workbook_report

    sealed = Store(store)
    months = [each for each in options.months(month, to) if sealed.numbers(each)] or [month]
    if missing := [each for each in options.months(month, to) if each not in months]:
        click.echo(f"warning: not settled, so left out: {some(missing)}", err=True)
    versions = [sealed.version(each, version) for each in months]
    write_atomically(out, (html_report if out.suffix.lower() == ".html" else workbook_report)(versions))
    click.echo(f"wrote {out}", err=True)


COMMANDS = (export, explain, diff, verify, reconcile, sql, report)
