"""The commands that ask "what if": study, outage-cost and readings. None of them touches a settlement."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING

import click
import polars as pl

from tccsettle.cli import options
from tccsettle.core.findings import Refusal, counted, describe, plain, some
from tccsettle.core.months import Month
from tccsettle.ledger.caveats import PRICES_STAY, caveats, omissions
from tccsettle.ledger.export import to_csv
from tccsettle.ledger.files import write_atomically
from tccsettle.ledger.store import Store, Version
from tccsettle.studies.changes import Changes, Outage
from tccsettle.tables.feeds.account import ACCOUNTS

if TYPE_CHECKING:
    from assets.readings import Readings

_BAR, _SHOWN = 20, 40  # characters in the longest bar, and warnings


def _with_changes(command: Callable[..., None]) -> Callable[..., None]:
    """--rules, --set and --with, which reach the command as `changes`."""

    @options.rules
    @click.option("--set", "assignments", multiple=True, metavar="KEY=VALUE", help="Override a setting.")
    @click.option(
        "--with", "overlays", multiple=True, type=options.FOLDER, metavar="DIR", help="Lay these feeds over the inputs."
    )
    @wraps(command)
    def changed(rules: str | None, assignments: tuple[str, ...], overlays: tuple[Path, ...], **others: object) -> None:
        command(changes=Changes(rules, assignments, overlays), **others)

    return changed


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
        click.echo("\n".join(map(plain, ["", "What its changes do:", *display.adjustments(found["parties"])])))


@click.command()
@click.argument("name")
@options.inputs
@options.store
@options.month
@options.to
@_with_changes
@click.option(
    "--outage",
    "outages",
    multiple=True,
    nargs=3,
    metavar="FACILITY START END",
    help="Add an owner's outage. END is exclusive.",
)
@click.option("--through", metavar="DATE", help="Stop after this day, or after the `latest` whose files are there.")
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


def _write_costs(path: Path, title: str, said: list[str], windows: pl.DataFrame) -> None:
    if path.suffix.lower() == ".csv":
        write_atomically(path, to_csv(windows.with_columns(study=pl.lit(title))))
        return
    from tccsettle.ledger.report import charts, page

    days = windows.sort("start")
    chart = charts.by_day(title, days["start"], days["amount"].cast(pl.Float64))
    write_atomically(
        path, page.rendered("outage_cost.html", title=title, caveats=said, chart=chart, windows=_written(windows))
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
@_with_changes
@click.option("--out", type=options.FILE, help="Also write a .html page with a chart, or a .csv file.")
def outage_cost(
    facility: str,
    hours: int,
    clock_hour: int,
    inputs: Path,
    month: Month,
    to: Month | None,
    changes: Changes,
    out: Path | None,
) -> None:
    """Rank each start day for an outage by what its owner would be charged, the cheapest first."""
    from assets.outage_cost import outage_costs
    from tccsettle.cli import display

    if out and out.suffix.lower() not in (".html", ".csv"):
        raise click.UsageError("--out must end in .html or .csv")
    costs = outage_costs(facility.strip(), hours, clock_hour, options.months(month, to), inputs, changes)
    title = f"Study of {facility} out for {counted(hours, 'hour')}"
    said = [
        f"STUDY of {facility} out for {counted(hours, 'hour')}. This is not a settlement.",
        *(f"It has {change}." for change in changes.described()),
        f"Amounts are changes in the Day-Ahead charges and payments of {some(costs.owners)}. Negative is a charge.",
        PRICES_STAY,
        *(f"Left out, since they {why}: those that start on {some(days)}." for why, days in costs.left_out.items()),
    ]
    display.warn(costs.warnings)
    most = max(map(abs, costs.windows["amount"])) or 1
    rows = [
        (start, end, ("-" if amount < 0 else "+") * round(_BAR * abs(amount) / most), f"{amount:,.2f}", already or "")
        for start, end, amount, already, _ in _written(costs.windows).rows()
    ]
    table = display.columns([("start", "end", "", "amount", "hours already out"), *rows], left=3).splitlines()
    behind = ("constraints", *costs.windows["constraints"])
    lines = (f"{line:<{len(table[0])}}  {names}".rstrip() for line, names in zip(table, behind, strict=True))
    click.echo("\n".join(map(plain, [*said, "", *lines])))
    if out:
        _write_costs(out, title, said, costs.windows)
        display.say(f"wrote {out}")


def _worth(found: "Readings") -> tuple[list[str], pl.DataFrame]:
    """The lines to print, and every party's line that moves."""
    from tqdm import tqdm

    from tccsettle.cli import display

    owners = sorted(set(found.tables["ownership"]["owner"]))
    rows: list[tuple[object, ...]] = [("reading", "alternative", *owners, "others, gained or lost")]
    remarks, moved = [], []
    for reading, setting, lines, remark in tqdm(found, desc="readings", leave=False, disable=None):
        remarks += [f"{setting}: {remark}"] if remark else []
        if lines is not None:
            by_party = dict(lines.group_by("party").agg(pl.col("change").sum()).rows())
            own = [by_party.pop(owner, 0) for owner in owners]
            others = sum(map(abs, by_party.values()), Decimal(0))
            rows.append(
                (
                    reading,
                    setting,
                    *(f"{amount:+,.2f}" if amount else "0" for amount in own),
                    f"{others:,.2f}" if others else "0",
                )
            )
            moved.append(lines.select(pl.lit(reading).alias("reading"), pl.lit(setting).alias("study"), pl.all()))
    return [*display.columns(rows, left=2).splitlines(), "", *remarks], pl.concat(moved) if moved else pl.DataFrame()


@click.command()
@options.inputs
@options.month
@_with_changes
@click.option("--out", type=options.FILE, help="Also write each party's lines that move, as CSV.")
def readings(inputs: Path, month: Month, changes: Changes, out: Path | None) -> None:
    """Show what each other reading of the tariff would change for each owner."""
    from assets.readings import Readings
    from tccsettle.cli import display

    with changes.applied_to(inputs) as source:
        found = Readings(month, source)
        display.warn(found.ours.findings.lines(blocks=False))
        table, moved = _worth(found)
    said = [
        f"STUDY of the readings in {month}. This is not a settlement.",
        *(f"It has {change}." for change in changes.described()),
        *omissions(found.left_out),
        "Each row changes one reading. Dollars, over all of a party's lines; positive is a gain.",
    ]
    click.echo("\n".join([*map(plain, said), "", *table]).rstrip())
    if out:
        write_atomically(out, to_csv(moved))
        display.say(f"wrote {out}")


COMMANDS = (study, outage_cost, readings)
