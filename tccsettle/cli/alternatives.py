"""The command `readings`, which prices the alternatives to ours."""

from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import click
import polars as pl

from tccsettle.cli import options
from tccsettle.core.findings import plain
from tccsettle.core.months import Month
from tccsettle.ledger.caveats import omissions, study_heading
from tccsettle.ledger.export import to_csv
from tccsettle.store.files import write_atomically
from tccsettle.studies.changes import Changes

if TYPE_CHECKING:
    from assets.readings import Readings


def _worth(found: "Readings") -> tuple[list[str], pl.DataFrame]:
    """The lines to print, and every party's line that moves."""
    from tqdm import tqdm

    from tccsettle.cli import display
    from tccsettle.ledger.diff import by_party, size_of

    owners = sorted(set(found.tables["ownership"]["owner"]))
    rows: list[tuple[object, ...]] = [("reading", "alternative", *owners, "others, gained or lost", "changes hands")]
    remarks, moved = [], []
    for reading, setting, lines, remark in tqdm(found, desc="readings", leave=False, disable=None):
        remarks += [f"{setting}: {remark}"] if remark else []
        if lines is not None:
            changes = dict(by_party(lines).rows())
            own = [changes.pop(owner, 0) for owner in owners]
            others = sum(map(abs, changes.values()), Decimal(0))
            rows.append(
                (
                    reading or "all",
                    setting,
                    *(f"{amount:+,.2f}" if amount else "0" for amount in own),
                    f"{others:,.2f}" if others else "0",
                    f"{size_of(by_party(lines)):,.2f}" if lines.height else "0",
                )
            )
            moved.append(
                lines.select(pl.lit(reading, pl.Int32).alias("reading"), pl.lit(setting).alias("study"), pl.all())
            )
    return [*display.columns(rows, left=2).splitlines(), "", *remarks], pl.concat(moved) if moved else pl.DataFrame()


@click.command()
@options.inputs
@options.month
@options.changes
@click.option("--out", type=options.FILE, help="Also write each party's lines that move, as CSV.")
def readings(inputs: Path, month: Month, changes: Changes, out: Path | None) -> None:
    """Show what each other reading of the tariff would change for each owner."""
    from assets.readings import Readings
    from tccsettle.cli import display

    with changes.applied_to(inputs) as source:
        found = Readings(month, source)
        display.absent_feeds(found.tables["feed_files"])
        display.warn(found.ours.findings.lines(blocks=False))
        table, moved = _worth(found)
    said = [
        *study_heading(f"of the readings in {month}", changes.described()),
        *omissions(found.left_out),
        *found.trust.cautions,
        "Each row changes one reading, and the last changes every Departure. "
        "Dollars, over the lines that are worked out; positive is a gain.",
    ]
    if "net_congestion_rents" in found.left_out:
        said.append("An owner's share of Net Congestion Rents is not among them. It moves too, and can outweigh these.")
    click.echo("\n".join([*map(plain, said), "", *table]).rstrip())
    if out:
        write_atomically(out, to_csv(found.trust.marking(moved) if moved.width else moved))
        display.say(f"wrote {out}")


COMMANDS = (readings,)
