"""The commands that work on files alone: payments and facilities."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import click
import polars as pl

from tccsettle.cli import options
from tccsettle.core.findings import Findings, Refusal, counted, plain, usd
from tccsettle.feeds.choices import Choices
from tccsettle.ledger.export import to_csv
from tccsettle.store.files import parquet_bytes, write_atomically
from tccsettle.tables.feeds.account import READ
from tccsettle.tables.feeds.loose import CONSTRAINT_COSTS, NODAL_PRICES, POSTED_OUTAGES, PRICED_TCCS, TCCS

_TABLES = "payments totals by_month by_path hourly by_constraint jumps mark_to_market warnings".split()  # noqa: SIM905
_LIST = "generator.csv"


def _lists_near(prices: tuple[Path, ...]) -> list[Path]:
    """Generator lists among or beside the prices, or where `fetch` puts one for prices in an inputs folder."""
    beside = [folder / _LIST for path in prices for folder in (path, path.parent)]
    fetched = [up.parent / "reference" / _LIST for path in prices for up in path.resolve().parents if up.name == "dam"]
    return [path for path in (*beside, *fetched) if path.is_file()]


def _check_outputs(outputs: list[Path], account: pl.DataFrame) -> None:
    """No output replaces a file that was read, or another output."""
    read = set(account.filter(pl.col("part").is_in(["file", "folder"]), status=READ)["file"])
    for path, file in product(filter(Path.is_file, outputs), filter(Path.is_file, map(Path, read))):
        if path.samefile(file):
            raise Refusal(f"{path} is one of the inputs, and is left as it is; name another file to write")
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise Refusal("two outputs name the same file; give each its own")


def _whole(out: Path, found: dict[str, pl.DataFrame], warnings: list[str]) -> dict[Path, bytes]:
    """In a folder, a table that this run lacks has no bytes, so that an earlier run's does not stay."""
    if not out.suffix:
        tables = found | {"warnings": pl.DataFrame({"warning": warnings}, {"warning": pl.String})}
        return {out / f"{name}.parquet": parquet_bytes(tables[name]) if name in tables else b"" for name in _TABLES}
    from tccsettle.ledger.report.portfolio import portfolio_page, portfolio_workbook

    return {out: (portfolio_page if out.suffix.lower() == ".html" else portfolio_workbook)(found, warnings)}


def _largest_jumps(jumps: pl.DataFrame) -> Iterator[str]:
    largest = jumps.sort(pl.col("worth").abs(), descending=True, maintain_order=True).head(3)
    for row in largest.iter_rows(named=True):
        yield plain(
            f"note: {row['poi']} to {row['pow']}: its factor on {row['limiting_facility']} went from "
            f"{row['factor_before']:.3f} to {row['factor_after']:.3f} by {row['hour']:%Y-%m-%d %H:%M}, "
            f"worth {usd(float(row['worth']))}" + f"; outages: {row['outages']}" * bool(row["outages"])
        )
    listed = f"; --jumps lists all {counted(jumps.height, 'jump')}" * bool(jumps.height)
    yield f"note: the split by constraint is an estimate, and a jump is evidence, not a settlement{listed}"


@click.command()
@click.option("--prices", required=True, multiple=True, type=options.PATH, help="Posted prices: a file, zip or folder.")
@click.option("--tccs", required=True, type=options.PATH, help="The TCCs: poi, pow, mw.")
@click.option("--hourly", type=options.FILE, help="Write each hour's payments to this CSV file too.")
@click.option("--zones", type=options.PATH, help="NYISO's generator list. By default, one near the prices is used.")
@click.option("--costs", is_flag=True, help="Set each path's cost at auction beside it, by month and to date.")
@click.option("--constraints", multiple=True, type=options.PATH, help="The posted Day-Ahead limiting constraints.")
@click.option("--outages", multiple=True, type=options.PATH, help="The posted outages, which sharpen the estimate.")
@click.option("--by-constraint", type=options.FILE, help="Write each path's payment by constraint to this CSV file.")
@click.option("--jumps", type=options.FILE, help="Write the jumps in each path's shift factors to this CSV file.")
@click.option("--nodal-prices", multiple=True, type=options.PATH, help="A later round's, to value what is left.")
@click.option(
    "--out", type=click.Path(path_type=Path), help="Write the whole book: .html, .xlsx or a folder of Parquet."
)
@options.choices
def payments(
    prices: tuple[Path, ...],
    tccs: Path,
    hourly: Path | None,
    zones: Path | None,
    costs: bool,
    constraints: tuple[Path, ...],
    outages: tuple[Path, ...],
    by_constraint: Path | None,
    jumps: Path | None,
    nodal_prices: tuple[Path, ...],
    out: Path | None,
    choices: Choices,
) -> None:
    """Work out a holder's TCC payments and surcharge from posted prices alone, as CSV by month and path."""
    from checks.suites import run_suite
    from tccsettle.cli import display
    from tccsettle.holders.book import book
    from tccsettle.holders.prices import opened
    from tccsettle.tables.feeds.reference import GENERATORS

    for wrong, why in (
        (
            (by_constraint or jumps or outages) and not constraints,
            "--by-constraint, --jumps and --outages need --constraints",
        ),
        (constraints and not (by_constraint or jumps or out), "--constraints needs --by-constraint, --jumps or --out"),
        (nodal_prices and not out, "--nodal-prices needs --out"),
        (out and out.suffix.lower() not in ("", ".html", ".xlsx"), "--out must end in .html or .xlsx, or be a folder"),
        (out and out.exists() and out.is_dir() == bool(out.suffix), f"--out {out} is in the way; name another"),
    ):
        if wrong:
            raise click.UsageError(why)
    findings, listed = Findings(), PRICED_TCCS if costs or out else TCCS
    optional = {CONSTRAINT_COSTS: constraints, POSTED_OUTAGES: outages, NODAL_PRICES: nodal_prices}
    others = {listed: [tccs], GENERATORS: [zones] if zones else _lists_near(prices)[:1]}
    others |= {feed: list(paths) for feed, paths in optional.items() if paths}
    tables = {"hourly": hourly, "by_constraint": by_constraint, "jumps": jumps}
    with opened(list(prices), others, findings, choices, run_suite) as files:
        if out and not costs and not files.rows[listed]["price"].count():
            files.rows[listed] = files.rows[listed].drop("price")
        found = book(files, listed, hourly=bool(hourly), totals=bool(out))
    display.conclude(findings, account := files.tables["input_account"])
    columns = account.filter(part="column", feed=TCCS.table)["name"]
    if listed is TCCS and columns.str.contains("(?i)price|mcp").any():
        display.say("note: --costs sets each path's price at auction beside its payments")
    display.warn(_largest_jumps(found["jumps"]) if constraints else ())
    written = {path: to_csv(found[name]) for name, path in tables.items() if path}
    whole = _whole(out, found, findings.lines(blocks=False)) if out else {}
    _check_outputs([*filter(None, tables.values()), *whole], account)
    for path, data in (written | whole).items():
        if data:
            write_atomically(path, data)
        else:
            path.unlink(missing_ok=True)
    click.echo(to_csv(found["payments" if costs else "plain"]), nl=False)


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
