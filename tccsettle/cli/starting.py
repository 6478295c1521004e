"""The first commands to try: demo and init."""

import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import click

from tccsettle.cli import display, options
from tccsettle.cli.settling import DEMO_MONTH, settle_one, unpack_sample
from tccsettle.core.findings import NOTE, usd
from tccsettle.feeds.month import FolderSource
from tccsettle.ledger.initial import owners_of
from tccsettle.store.store import Store
from tccsettle.store.version import Version

# The sample's zeroings were drawn at random, so most name an hour with nothing to zero, and would be warned of.
_ZEROINGS_KEPT = {"2024-11": (3, 5, 7, 8, 12, 13), "2024-12": (5, 8, 10, 11, 12), "2025-03": (7, 8)}


def _write_sample(folder: Path) -> None:
    from tccsettle.simulate.extras import write_extras

    unpack_sample(folder)
    for month, kept in _ZEROINGS_KEPT.items():
        rows = (path := folder / "dam" / month / "zeroings.csv").read_bytes().splitlines(keepends=True)
        path.write_bytes(b"".join(rows[row - 1] for row in (1, *kept)))
    write_extras(folder, DEMO_MONTH)


def _program() -> str:
    """How to run this program again: by its name if that is on the path, and else as it was started."""
    started, found = Path(sys.argv[0]), shutil.which("tccsettle")
    if started.name == "__main__.py":
        return f"{shlex.quote(sys.executable)} -m tccsettle"
    on_path = started.name != "tccsettle" or (found and Path(found).resolve() == started.resolve())
    return "tccsettle" if on_path else shlex.quote(str(started))


def _one_screen(version: Version, folder: Path) -> str:
    lines, hours = version["statement"], version["net_congestion_rents"]
    totals = {owner: lines.filter(party=owner)["amount"].sum() for owner in sorted(owners_of(version))}
    rents, paid, ncr = (usd(float(hours[name].sum())) for name in ("congestion_rents", "tcc_payments", "ncr"))
    charged = lines.filter(line="dam_outage_charges").sort("amount")["party"][0]
    store = f"--store {shlex.quote(str(folder))}"
    program, month = _program(), f"{store} --month {version.month}"
    return "\n".join(
        [
            f"Settled {version.month.first_day:%B %Y} of a simulated market: {hours.height} hours and "
            f"{version['net_auction_revenue'].height} auction rounds.",
            f"It collected {rents} of congestion rents, and paid TCC holders",
            f"{paid}. What is left after outages: Net Congestion Rents {ncr}.",
            "",
            "Each transmission owner's total, in dollars. A negative one is a charge.",
            display.columns([(owner, f"{total:,.2f}") for owner, total in totals.items()], indent="  "),
            "",
            "Open the report in a browser:",
            f"  {version.store.report_path(version.month)}",
            "",
            "Next, trace an owner's dollars, prove the month, or get the feeds to edit:",
            f"  {program} explain {month} --owner {charged}",
            f"  {program} verify {month}",
            f"  {program} init inputs",
        ]
    )


@click.command()
@click.option("--store", type=options.FOLDER, metavar="DIR", help="Keep it here. The default is a temporary folder.")
def demo(store: Path | None) -> None:
    """Settle a month of the bundled, simulated market, and say what to try next."""
    folder = store or Path(tempfile.mkdtemp(prefix="tccsettle-"))
    display.say("Settling a month of the sample. That takes ten seconds or so.\n")
    with tempfile.TemporaryDirectory() as inputs:
        _write_sample(Path(inputs))
        sealed = Store(folder, create=True)
        outcome = settle_one(FolderSource(Path(inputs)), sealed, DEMO_MONTH, quiet=not sys.stderr.isatty())
    version = sealed.version(DEMO_MONTH, outcome.version)
    display.warn(warning for warning in outcome.warnings if not warning.startswith(NOTE))
    click.echo(_one_screen(version, folder))


@click.command()
@click.argument("folder", type=options.FOLDER, metavar="DIR")
def init(folder: Path) -> None:
    """Write the sample feeds, as a template to edit."""
    options.demand_unused(folder)
    _write_sample(folder)
    click.echo(
        f"Wrote the sample feeds. Try: tccsettle run --inputs {folder} --store store --month {DEMO_MONTH}", err=True
    )


COMMANDS = (demo, init)
