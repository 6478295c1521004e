"""The command `outage-cost`."""

from collections.abc import Sequence
from pathlib import Path

import click
import polars as pl

from tccsettle.cli import options
from tccsettle.core.findings import Findings, counted, plain, some
from tccsettle.core.months import Month
from tccsettle.ledger.caveats import PRICES_STAY, study_heading
from tccsettle.ledger.export import to_csv
from tccsettle.store.files import write_atomically
from tccsettle.studies.changes import Changes
from tccsettle.tables.results.studies import ASSUMES

_BAR = 20  # characters in the longest
_ON_ITSELF = (
    "Where a window has an amount on itself, the facility's own constraint bound, which it cannot while it is out. "
    "That amount is not real, and the congestion would move elsewhere. Those windows come last, ranked without it."
)


def _write_csv(path: Path, title: str, assumed: Sequence[str], rows: pl.DataFrame) -> None:
    marks = {ASSUMES: pl.lit("; ".join(assumed) or None, pl.String), "study": pl.lit(f"{title}. {PRICES_STAY}")}
    write_atomically(path, to_csv(rows.with_columns(**marks)))


def _assuming(assumed: Sequence[str]) -> list[str]:
    return [f"They assume {'; '.join(assumed)}."] * bool(assumed)


def _write_page(path: Path, title: str, said: list[str], warnings: list[str], windows: pl.DataFrame) -> None:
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


def _price_plan(
    plan: Path,
    owner: str | None,
    months: list[Month],
    inputs: Path,
    changes: Changes,
    through: str | None,
    out: Path | None,
) -> None:
    from tqdm import tqdm

    from assets.outage_cost import assumed_in, costs_in, past_months
    from tccsettle.cli import display
    from tccsettle.studies.plan import priced, read_plan

    past = past_months(months, inputs, changes, through)
    findings = Findings()
    planned, account = read_plan(plan, past[-1].tables, owner, findings)
    display.conclude(findings, account)
    display.warn(dict.fromkeys(warning for each in past for warning in each.warnings()))
    longest = sum(each.tables.hours.height for each in past)
    rows = tqdm(planned.rows(named=True), desc="outages", leave=False, disable=None)
    costs = priced(planned, rows, longest, lambda name, hours, at: costs_in(past, name, hours, at, owner).windows)
    span = str(months[0]) + f" to {months[-1]}" * (len(months) > 1)
    title = f"Study of planned outages on the congestion of {span}"
    said = [
        *study_heading(f"of planned outages on the congestion of {span}", changes.described()),
        "Each is tried alone, from its own hour of each day. Amounts are changes in the Day-Ahead charges and payments "
        f"of {owner or 'its owners together'}, and negative is a charge.",
        *_assuming(assumed_in(past)),
        PRICES_STAY,
    ]
    table = [
        (*row[:4], f"{row[4]:%Y-%m-%d %H:%M}", row[5], *("" if each is None else f"{each:,.2f}" for each in row[6:]))
        for row in costs[
            "outage_id", "equipment", "owners", "status", "start", "hours", "mean", "cheapest", "dearest"
        ].rows()
    ]
    header = ("outage", "equipment", "owners", "status", "start", "hours", "mean", "cheapest", "dearest")
    lines = zip(display.columns([header, *table], left=5).splitlines(), (None, *costs["note"]), strict=True)
    click.echo("\n".join(map(plain, [*said, "", *(f"{line}  {note or ''}".rstrip() for line, note in lines)])))
    if out:
        _write_csv(out, title, assumed_in(past), costs)
        display.say(f"wrote {out}")


@click.command("outage-cost")
@click.argument("facility", required=False)
@click.option("--hours", type=click.IntRange(1, 100_000), metavar="N", help="How long it is out.")
@click.option("--plan", type=options.PATH, help="Price each outage of NYISO's forward outage schedule instead.")
@click.option("--owner", metavar="NAME", help="With --plan, price only this owner's part.")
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
    facility: str | None,
    hours: int | None,
    plan: Path | None,
    owner: str | None,
    clock_hour: int,
    inputs: Path,
    month: Month,
    to: Month | None,
    through: str | None,
    changes: Changes,
    out: Path | None,
) -> None:
    """Rank each start day for an outage by what its owner would be charged, or price each outage of a plan."""
    from assets.outage_cost import outage_costs
    from tccsettle.cli import display

    if out and out.suffix.lower() not in ((".csv",) if plan else (".html", ".csv")):
        raise click.UsageError("--out must end in .html or .csv, and with --plan in .csv")
    if plan and not (facility or hours or clock_hour):
        _price_plan(plan, owner, options.months(month, to), inputs, changes, through, out)
        return
    if plan or owner or not (facility and hours):
        raise click.UsageError("give a FACILITY and --hours, or else --plan with any --owner")
    costs = outage_costs(facility.strip(), hours, clock_hour, options.months(month, to), inputs, changes, through)
    title = f"Study of {facility} out for {counted(hours, 'hour')}"
    said = [
        *study_heading(f"of {facility} out for {counted(hours, 'hour')}", changes.described()),
        f"Amounts are changes in the Day-Ahead charges and payments of {some(costs.owners)}. Negative is a charge.",
        *_assuming(costs.assumed),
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
    if out and out.suffix.lower() == ".csv":
        _write_csv(out, title, costs.assumed, costs.windows)
    elif out:
        _write_page(out, title, said, costs.warnings, costs.windows)
    if out:
        display.say(f"wrote {out}")


COMMANDS = (outage_cost,)
