"""The commands that run the auction model: auction, reduce and simulate."""

from pathlib import Path

import click
import polars as pl

from tccsettle.books import Books
from tccsettle.cli import options
from tccsettle.findings import Findings, Refusal, plain, usd
from tccsettle.ledger.export import to_csv
from tccsettle.ledger.files import write_atomically
from tccsettle.months import Month
from tccsettle.rounds import Round


def _read(inputs: Path, name: str) -> tuple[Books, list[Round]]:
    from checks.feeds import reference_is_sound
    from tccsettle.feeds.month import read_auction

    books, rounds = read_auction(inputs, name, Findings())
    reference_is_sound(books)
    if books.findings.blocked:
        raise Refusal(books.findings.report())
    return books, rounds


@click.command()
@click.argument("name")
@options.inputs
@click.option("--out", type=options.FOLDER, metavar="DIR", help="Write under this folder, not under the inputs.")
@click.option("--overwrite", is_flag=True, help="Replace results that are already there.")
def auction(name: str, inputs: Path, out: Path | None, overwrite: bool) -> None:
    """Clear the round, or every round of the auction, called NAME, and write its awards, prices and constraints."""
    from tccsettle.auction.sequence import clear_in_turn
    from tccsettle.cli import display
    from tccsettle.feeds.folders import entries
    from tccsettle.market.basecase import supplied

    books, rounds = _read(inputs, name)
    for round_ in rounds:
        if not supplied(books, "round_bids", round_):
            books.findings.problem(
                "this feed is missing; a round is cleared from it", f"auctions/{round_.round_id}/bids"
            )
    results = [] if books.findings.blocked else list(clear_in_turn(books, rounds))
    files = {
        (out or inputs) / "auctions" / result.round.round_id / f"{feed.name}.csv": rows
        for result in results
        for feed, rows in result.feeds.items()
    }
    for path in files:
        for there in entries(path.parent):
            if there.stem.lower() == path.stem and not (overwrite and there == path):
                books.findings.problem(
                    f"it is in the way; {'pass --overwrite' if there == path else 'move it'}, or name --out", str(there)
                )
    display.conclude(books.findings)
    for path, rows in files.items():
        write_atomically(path, to_csv(rows, for_spreadsheet=False))
    summary = [
        (
            r.round.round_id,
            f"{books.calendar.scaling(r.round):.4g}",
            *(r.rows(feed).height for feed in ("awards", "binding")),
            usd(r.objective),
        )
        for r in results
    ]
    click.echo(display.columns([("round", "scaling", "awards", "binding", "objective"), *summary]))


@click.command()
@click.argument("name")
@options.inputs
def reduce(name: str, inputs: Path) -> None:
    """Test the rights before the auction NAME for feasibility, reduce ETCNL, and say which constraint cut what."""
    from tccsettle.auction.reduction import reduce_rights
    from tccsettle.cli import display

    books, rounds = _read(inputs, name)
    found = reduce_rights(books, rounds[0])
    display.conclude(books.findings)
    on = ["pass_number", "right_id", "bus"]
    cause = pl.format("{} ({} MW)", "constraint_id", pl.col("cut_mw").round(3)).sort_by("cut_mw", descending=True)
    causes = found.causes.group_by(on).agg(cause.str.join(", ").alias("by"))
    rows = found.reductions.join(causes, on, "left", nulls_equal=True, maintain_order="left").select(
        *on, "by", "mw", "kept_mw"
    )
    verdict = "feasible only after these reductions" if causes.height else "simultaneously feasible as they stand"
    click.echo(f"The rights before {plain(name)} are {verdict}.")
    table = [(*row[:4], f"{row[4]:,.3f}", f"{row[5]:,.3f}") for row in rows.iter_rows()]
    click.echo(display.columns([("pass", "right", "bus", "cut by", "MW", "kept"), *table], left=4))


@click.command()
@click.argument("folder", type=options.FOLDER, metavar="DIR")
@options.month
@options.to
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
@click.option("--buses", type=click.IntRange(8, 200_000), default=60, show_default=True)
@click.option("--network", type=options.PATH, help="A facilities, MATPOWER or PSS/E file to use in place of --buses.")
@click.option("--locations", type=click.IntRange(4), help="Priced locations.")
@click.option("--constraints", type=click.IntRange(1), help="Constraints that may bind.")
@click.option("--contingencies", type=click.IntRange(0))
@click.option(
    "--outages", type=click.IntRange(0), help="Day-Ahead outages a month. 0 also clears the auctions of them."
)
@click.option("--bids", type=click.IntRange(1), help="Bids in each round.")
def simulate(
    folder: Path, month: Month, to: Month | None, seed: int, buses: int, network: Path | None, **sizes: int | None
) -> None:
    """Write the feeds of a seeded, simulated market. Sizes that are not given grow with the network."""
    from checks.suites import run_suite
    from tccsettle.cli import display
    from tccsettle.feeds.definitions import FACILITIES
    from tccsettle.feeds.inputs import read_loose
    from tccsettle.simulate import write_market

    options.demand_unused(folder)
    given = None
    if network:
        books, (given,) = read_loose({FACILITIES: [network]}, Findings())
        run_suite(FACILITIES, given, books.findings)
        display.conclude(books.findings)
    chosen = {name: size for name, size in sizes.items() if size is not None}
    for done in write_market(folder, options.months(month, to), seed, buses if given is None else given, chosen):
        display.say(f"simulated {done}")


COMMANDS = (auction, reduce, simulate)
