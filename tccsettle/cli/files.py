"""The commands that work on files alone: payments and facilities."""

from pathlib import Path

import click
import polars as pl

from tccsettle.cli import options
from tccsettle.core.findings import Findings
from tccsettle.feeds.choices import Choices
from tccsettle.ledger.export import to_csv
from tccsettle.store.files import write_atomically
from tccsettle.tables.feeds.loose import PRICED_TCCS, TCCS

_LIST = "generator.csv"


def _lists_near(prices: tuple[Path, ...]) -> list[Path]:
    """Generator lists among or beside the prices, or where `fetch` puts one for prices in an inputs folder."""
    beside = [folder / _LIST for path in prices for folder in (path, path.parent)]
    fetched = [up.parent / "reference" / _LIST for path in prices for up in path.resolve().parents if up.name == "dam"]
    return [path for path in (*beside, *fetched) if path.is_file()]


@click.command()
@click.option("--prices", required=True, multiple=True, type=options.PATH, help="Posted prices: a file, zip or folder.")
@click.option("--tccs", required=True, type=options.PATH, help="The TCCs: poi, pow, mw.")
@click.option("--hourly", type=options.FILE, help="Write each hour's payments to this CSV file too.")
@click.option("--zones", type=options.PATH, help="NYISO's generator list. By default, one near the prices is used.")
@click.option("--costs", is_flag=True, help="Set each path's cost at auction beside it, by month and to date.")
@options.choices
def payments(
    prices: tuple[Path, ...], tccs: Path, hourly: Path | None, zones: Path | None, costs: bool, choices: Choices
) -> None:
    """Work out a holder's TCC payments and surcharge from posted prices alone, as CSV by month and path."""
    from checks.suites import run_suite
    from tccsettle.cli import display
    from tccsettle.core.money import as_decimal, cents
    from tccsettle.holders.costs import beside_costs
    from tccsettle.holders.payments import monthly_payments
    from tccsettle.holders.prices import opened
    from tccsettle.tables.feeds.reference import GENERATORS

    lists = [zones] if zones else _lists_near(prices)[:1]
    findings, listed = Findings(), PRICED_TCCS if costs else TCCS
    with opened(list(prices), {listed: [tccs], GENERATORS: lists}, findings, choices, run_suite) as (
        tables,
        priced,
        rows,
    ):
        paid = () if findings.blocked else monthly_payments(tables, priced, rows[listed], rows[GENERATORS])
        months = [(month.paths, month.by_hour() if hourly else pl.DataFrame()) for month in paid]
    display.conclude(findings, tables["input_account"])
    columns = tables["input_account"].filter(part="column", feed=TCCS.table)["name"]
    if not costs and columns.str.contains("(?i)price|mcp").any():
        display.say("note: --costs sets each path's price at auction beside its payments")
    if hourly:
        write_atomically(
            hourly, to_csv(pl.concat(hours for _, hours in months).with_columns(pl.col("payment").round(6)))
        )
    totals = pl.concat(paths for paths, _ in months)
    shown = beside_costs(totals) if costs else totals.with_columns(as_decimal(cents(pl.col("payment", "surcharge"))))
    click.echo(to_csv(shown), nl=False)


@click.command()
@click.argument("network", type=options.PATH)
@options.choices
def facilities(network: Path, choices: Choices) -> None:
    """Show a MATPOWER or PSS/E file as the facilities feed, with the names that other feeds must use."""
    from tccsettle.cli import display
    from tccsettle.feeds.inputs import read_loose
    from tccsettle.tables.feeds.network import FACILITIES

    tables, (rows,) = read_loose({FACILITIES: [network]}, Findings(), choices)
    display.conclude(tables.findings, tables["input_account"])
    click.echo(to_csv(rows.select(FACILITIES.schema.names())), nl=False)


COMMANDS = (payments, facilities)
