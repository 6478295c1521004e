"""The command `study`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import click
import polars as pl

from tccsettle.cli import options
from tccsettle.core.findings import Refusal, describe, plain
from tccsettle.core.months import Month
from tccsettle.ledger.caveats import caveats
from tccsettle.store.store import Store
from tccsettle.store.version import Version
from tccsettle.studies.changes import Changes, Outage
from tccsettle.tables.feeds.account import ACCOUNTS
from tccsettle.tables.results.day_ahead import FITS

_SHOWN = 40  # warnings
_LISTED = 10  # rows of each table on how far to trust a study


def _section(title: str, table: str, header: tuple[str, ...], rows: list[tuple[object, ...]], left: int) -> list[str]:
    from tccsettle.cli import display

    more = [f"  ... and {len(rows) - _LISTED:,} more, in the table {table}"] * (len(rows) > _LISTED)
    return ["", title, display.columns([header, *rows[:_LISTED]], left, "  "), *more] if rows else []


def _how_far_to_trust(version: Version) -> Iterator[str]:
    from tccsettle.studies.trust import on_bad_fits, percent, unmodelled_names

    worst_first = pl.col("fit").cast(pl.Enum(FITS)), pl.col("cost").round(2), "constraint_id"
    fits = version.stored("constraint_fit").sort(worst_first, descending=[True, True, False])
    yield from _section(
        "How well the prices fit each constraint, the worst first. A misfit of 0 is exact, and 2 is reversed.",
        "constraint_fit",
        ("constraint", "fit", "misfit", "hours", "cost a MW"),
        [(name, fit, f"{misfit:.2f}", hours, f"{cost:,.2f}") for name, hours, cost, _, misfit, fit in fits.rows()],
        left=2,
    )
    owners = on_bad_fits(version.stored("dam_allocations"), fits).sort("share", descending=True, maintain_order=True)
    yield from _section(
        "Each owner's Day-Ahead charges and payments, all taken as positive.",
        "dam_allocations",
        ("owner", "dollars", "on constraints that fit badly"),
        [(party, f"{dollars:,.2f}", percent(share)) for party, dollars, share in owners.rows() if fits.height],
        left=1,
    )
    yield from _section(
        "What is posted but left out. Each name's row in reference/aliases, if it has one, says why.",
        "unmodelled",
        ("name", "what the dollars are", "dollars"),
        [(name, unit, f"{stake:,.2f}") for _, name, unit, stake in unmodelled_names(version["unmodelled"]).rows()],
        left=2,
    )
    yield from _section(
        "Unreviewed guesses, the costliest first. Each row's `review` says why it is one.",
        "guesses",
        ("where", "name", "dollars that rest on it"),
        [
            (f"{file} row {row}", name, f"{dollars:,.2f}")
            for _, name, dollars, _, file, row in version["guesses"].filter(pl.col("dollars") > 0).rows()
        ],
        left=2,
    )


def _show(version: Version) -> None:
    from tccsettle.cli import display
    from tccsettle.ledger.diff import diff

    display.absent_feeds(version["feed_files"])
    display.left_out(pl.concat(version.stored(table.name) for table in ACCOUNTS))
    notices = version["notices"].filter(~pl.col("message").is_in(caveats(version)))
    display.warn(map(describe, notices.head(_SHOWN).iter_rows(named=True)))
    display.warn([f"{notices.height - _SHOWN:,} more are in the table notices"] * (notices.height > _SHOWN))
    click.echo("\n".join([display.statement(version), *_how_far_to_trust(version)]))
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
