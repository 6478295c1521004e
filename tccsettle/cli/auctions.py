"""The commands that run the auction model: auction, reduce and simulate."""

from pathlib import Path

import click
import polars as pl

from tccsettle.cli import options
from tccsettle.core.findings import Findings, Refusal, plain, some, usd
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import Month
from tccsettle.core.rounds import Round
from tccsettle.ledger.export import to_csv
from tccsettle.store.files import sha256, write_atomically

_RECEIPT = ".cleared"  # in a round's folder: the hash of the releases that `auction` wrote


def _read(inputs: Path, name: str, *, to_reduce: bool = False) -> tuple[MonthTables, list[Round]]:
    from checks.feeds import reference_is_sound
    from tccsettle.auction.sequence import with_rows
    from tccsettle.feeds.month import read_auction
    from tccsettle.tables.feeds.auctions import RELEASES

    tables, rounds = read_auction(inputs, name, Findings(), to_reduce=to_reduce)
    for round_ in rounds:
        if _wrote_releases(inputs, round_):  # an earlier result, which is worked out again
            tables = with_rows(tables, {RELEASES: RELEASES.empty()}, round_)
    reference_is_sound(tables)
    if tables.findings.blocked:
        raise Refusal(tables.findings.report())
    return tables, rounds


def _folder(root: Path, round_id: str) -> Path:
    from tccsettle.feeds.finding.paths import place_in

    return place_in(root, f"auctions/{round_id}")


def _wrote_releases(root: Path, round_: Round) -> bool:
    """Whether a round's releases are, to the byte, what `auction` wrote. Edited ones are the user's."""
    receipt, own = (_folder(root, round_.round_id) / name for name in (_RECEIPT, "releases.csv"))
    return receipt.is_file() and own.is_file() and sha256(own.read_bytes()).encode() in receipt.read_bytes()


@click.command()
@click.argument("name")
@options.inputs
@click.option("--out", type=options.FOLDER, metavar="DIR", help="Write under this folder, not under the inputs.")
@click.option("--overwrite", is_flag=True, help="Replace results that are already there.")
def auction(name: str, inputs: Path, out: Path | None, overwrite: bool) -> None:
    """Clear the round, or every round of the auction, called NAME, and write its awards, prices and constraints."""
    from tccsettle.auction.sequence import clear_in_turn
    from tccsettle.cli import display
    from tccsettle.feeds.finding.paths import entries
    from tccsettle.market.supplied import supplied

    (tables, rounds), target = _read(inputs, name), out or inputs
    for round_ in rounds:
        if not supplied(tables["feed_files"], "round_bids", round_):
            tables.findings.problem(
                "this feed is missing; a round is cleared from it", f"auctions/{round_.round_id}/bids"
            )
    results = (
        []
        if tables.findings.blocked
        else list(clear_in_turn(tables, rounds, [r for r in rounds if _wrote_releases(inputs, r)]))
    )
    files = {
        _folder(target, result.round.round_id) / f"{feed.name}.csv": rows
        for result in results
        for feed, rows in result.feeds.items()
    }
    for path in files:
        for there in entries(path.parent):
            if there.stem.lower() == path.stem and not (overwrite and there == path):
                tables.findings.problem(
                    f"it is in the way; {'pass --overwrite' if there == path else 'move it'}, or name --out", str(there)
                )
    later = {
        other for round_ in rounds for other in tables.calendar.rounds if round_ in tables.calendar.overlapping(other)
    }
    if stale := [r.round_id for r in later - set(rounds) if (_folder(target, r.round_id) / "awards.csv").exists()]:
        tables.findings.notice(f"{some(sorted(stale))} cleared on earlier results of this; clear them again")
    display.conclude(tables.findings)
    for round_ in rounds:
        if overwrite and _wrote_releases(target, round_):  # with none to write, the old ones must not stay
            files.setdefault(_folder(target, round_.round_id) / "releases.csv", pl.DataFrame(schema=["right_id", "mw"]))
    for path, rows in files.items():
        data = to_csv(rows, for_spreadsheet=False)
        if path.stem == "releases":  # first, and beside the last hash, so that a crash leaves either file known
            known = [sha256(path.read_bytes())] if path.exists() else []
            write_atomically(path.with_name(_RECEIPT), "\n".join([sha256(data), *known, ""]).encode())
        write_atomically(path, data)
    summary = [
        (
            r.round.round_id,
            f"{tables.calendar.scaling(r.round):.4g}",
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

    tables, rounds = _read(inputs, name, to_reduce=True)
    found = [tables.call(reduce_rights, round_=round_) for round_ in rounds]
    display.conclude(tables.findings)
    cut = any(reduction.causes.height for reduction in found)
    verdict = "feasible only after these reductions" if cut else "simultaneously feasible as they stand"
    click.echo(f"The rights before {plain(rounds[0].auction)} are {verdict}.")
    when, on = ["round_id", "valid_from", "valid_to", "period"], ["pass_number", "right_id", "bus"]
    cause = pl.format("{} ({} MW)", "constraint_id", pl.col("cut_mw").round(3)).sort_by("cut_mw", descending=True)
    for reduction in found:
        causes = reduction.causes.group_by(*when, *on).agg(cause.str.join(", ").alias("by"))
        rows = reduction.reductions.join(causes, [*when, *on], "left", nulls_equal=True).sort(*when, *on)
        for (round_id, first, last, period), own in rows.group_by(when, maintain_order=True):
            click.echo(plain(f"Round {round_id}, {first} to {last}, {period.replace('_', '-')} hours:"))
            table = [(*row[:4], f"{row[4]:,.3f}", f"{row[5]:,.3f}") for row in own[*on, "by", "mw", "kept_mw"].rows()]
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
@click.option("--posted", is_flag=True, help="Write a RAW file and NYISO-style downloads, to try `setup` on.")
def simulate(
    folder: Path,
    month: Month,
    to: Month | None,
    seed: int,
    buses: int,
    network: Path | None,
    posted: bool,
    **sizes: int | None,
) -> None:
    """Write the feeds of a seeded, simulated market. Sizes that are not given grow with the network."""
    from checks.suites import run_suite
    from tccsettle.cli import display
    from tccsettle.feeds.inputs import read_loose
    from tccsettle.simulate import write_market
    from tccsettle.simulate.posted import write_posted
    from tccsettle.tables.feeds.network import FACILITIES

    if posted and network:
        raise click.UsageError("--posted makes a network of its own, so give --buses in place of --network")
    options.demand_unused(folder, *("network.raw", "downloads", "answers", "posted-names.csv") * posted)
    given = None
    if network:
        tables, (given,) = read_loose({FACILITIES: [network]}, Findings())
        run_suite(FACILITIES, given, tables)
        display.conclude(tables.findings)
    chosen = {name: size for name, size in sizes.items() if size is not None}
    months = options.months(month, to)
    for done in (
        write_posted(folder, months, seed, buses, chosen)
        if posted
        else write_market(folder, months, seed, buses if given is None else given, chosen)
    ):
        display.say(f"simulated {done}")


COMMANDS = (auction, reduce, simulate)
