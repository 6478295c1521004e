"""The command `outage-cost`."""

from pathlib import Path

import click
import polars as pl

from tccsettle.cli import options
from tccsettle.core.findings import counted, plain, some
from tccsettle.core.months import Month
from tccsettle.ledger.caveats import PRICES_STAY, study_heading
from tccsettle.ledger.export import to_csv
from tccsettle.ledger.files import write_atomically
from tccsettle.studies.changes import Changes

_BAR = 20  # characters in the longest
_ON_ITSELF = (
    "Where a window has an amount on itself, the facility's own constraint bound, which it cannot while it is out. "
    "That amount is not real, and the congestion would move elsewhere. Those windows come last, ranked without it."
)


def _write_costs(path: Path, title: str, said: list[str], warnings: list[str], windows: pl.DataFrame) -> None:
    if path.suffix.lower() == ".csv":
        write_atomically(path, to_csv(windows.with_columns(study=pl.lit(f"{title}. {PRICES_STAY}"))))
        return
    from tccsettle.ledger.report import charts, page

    days = windows.sort("start")
    chart = charts.by_day(title, days["start"], (days["amount"] - days["on_itself"].fill_null(0)).cast(pl.Float64))
    write_atomically(
        path,
        page.rendered(
            "outage_cost.html", title=title, caveats=said, warnings=warnings, chart=chart, windows=_written(windows)
        ),
    )


def _written(windows: pl.DataFrame) -> pl.DataFrame:
    return windows.with_columns(pl.col("start", "end").dt.to_string("%a %Y-%m-%d %H:%M"))


@click.command("outage-cost")
@click.argument("facility")
@click.option("--hours", required=True, type=click.IntRange(1, 100_000), metavar="N", help="How long it is out.")
@click.option(
    "--at",
    "clock_hour",
    type=click.IntRange(0, 23),
    default=0,
    metavar="H",
    help="The hour at which it starts. The default is 0.",
)
@options.inputs
@options.month
@options.to
@options.through
@options.changes
@click.option("--out", type=options.FILE, help="Also write a .html page with a chart, or a .csv file.")
def outage_cost(
    facility: str,
    hours: int,
    clock_hour: int,
    inputs: Path,
    month: Month,
    to: Month | None,
    through: str | None,
    changes: Changes,
    out: Path | None,
) -> None:
    """Rank each start day for an outage by what its owner would be charged, the cheapest first."""
    from assets.outage_cost import outage_costs
    from tccsettle.cli import display

    if out and out.suffix.lower() not in (".html", ".csv"):
        raise click.UsageError("--out must end in .html or .csv")
    costs = outage_costs(facility.strip(), hours, clock_hour, options.months(month, to), inputs, changes, through)
    title = f"Study of {facility} out for {counted(hours, 'hour')}"
    said = [
        *study_heading(f"of {facility} out for {counted(hours, 'hour')}", changes.described()),
        f"Amounts are changes in the Day-Ahead charges and payments of {some(costs.owners)}. Negative is a charge.",
        PRICES_STAY,
        *(f"Left out, since they {why}: those that start on {some(days)}." for why, days in costs.left_out.items()),
    ]
    if costs.windows["on_itself"].count():
        said.append(_ON_ITSELF)
    display.warn(costs.warnings)
    most, rows = max(map(abs, costs.windows["amount"])) or 1, []
    for start, end, amount, itself, already, _ in _written(costs.windows).rows():
        bar = ("-" if amount < 0 else "+") * round(_BAR * abs(amount) / most) if itself is None else "?"
        rows.append((start, end, bar, f"{amount:,.2f}", "" if itself is None else f"{itself:,.2f}", already or ""))
    table = display.columns(
        [("start", "end", "", "amount", "on itself", "hours already out"), *rows], left=3
    ).splitlines()
    behind = ("constraints", *costs.windows["constraints"])
    lines = (f"{line:<{len(table[0])}}  {names}".rstrip() for line, names in zip(table, behind, strict=True))
    click.echo("\n".join(map(plain, [*said, "", *lines])))
    if out:
        _write_costs(out, title, said, costs.warnings, costs.windows)
        display.say(f"wrote {out}")


COMMANDS = (outage_cost,)
