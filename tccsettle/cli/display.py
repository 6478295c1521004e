"""What the commands print. Names from feeds are only ever text here."""

from collections.abc import Iterable, Sequence

import click
import polars as pl

from tccsettle.feeds.definitions import ISO
from tccsettle.findings import FINDINGS, Findings, Refusal, plain, usd
from tccsettle.ledger.statement import ORDER
from tccsettle.ledger.store import Version


def say(message: str) -> None:
    click.echo(message, err=True)


def warn(lines: Iterable[str]) -> None:
    for line in lines:
        say(f"warning: {line}")


def columns(rows: Sequence[Sequence[object]], left: int = 1, indent: str = "") -> str:
    """Rows as aligned text. The first `left` columns are words, and the rest figures."""
    cells = [[plain("" if cell is None else str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (
        "  ".join(cell.ljust(widths[at]) if at < left else cell.rjust(widths[at]) for at, cell in enumerate(row))
        for row in cells
    )
    return "\n".join((indent + line).rstrip() for line in lines)


def absent_feeds(feed_files: pl.DataFrame) -> None:
    """List the optional feeds that were not found, since each then counts as having no rows."""
    place = pl.col("file").str.replace(r"^auctions/.*/", "auctions/*/")
    absent = feed_files.filter(status="absent").group_by(place).len().sort("file")
    names = [
        f"{file} ({count} round{'s' * (count > 1)})" if "*" in file else file for file, count in absent.iter_rows()
    ]
    if names:
        say(plain(f"optional feeds not found: {', '.join(names)}"))


def notices(version: Version) -> None:
    absent_feeds(version["feed_files"])
    found = version["notices"].with_columns(
        blocks=False, rule=pl.when(pl.col("row").is_null()).then("message").otherwise(pl.lit(""))
    )
    warn(Findings([found.select(FINDINGS.schema.names())]).lines(blocks=False))


def statement(version: Version) -> str:
    """Each owner's lines, then one total for every other party."""
    place = pl.col("line").replace_strict({line: at for at, line in enumerate(ORDER)}, default=len(ORDER))
    lines = version["statement"].sort("party", place)
    owners = set(version["ownership"]["owner"])
    rows: list[tuple[object, ...]] = []
    others: list[tuple[object, ...]] = []
    for (party,), own in lines.group_by("party", maintain_order=True):
        total = f"{own['amount'].sum():,.2f}"
        if party in owners or party == ISO:
            detail = [
                (f"  {line.replace('_', ' ')}", formula, f"{amount:,.2f}")
                for line, formula, amount in own.select("line", "formula", "amount").rows()
            ]
            block = [("", "", ""), (party, "", ""), *detail, ("  total", "", total)]
            (others if party == ISO else rows).extend(block)
    holders = (
        lines.filter(~pl.col("party").is_in([*owners, ISO]))
        .group_by("party", maintain_order=True)
        .agg(pl.col("amount").sum())
    )
    rows += [
        ("", "", ""),
        ("Other holders, all lines", "", ""),
        *((f"  {party}", "", f"{total:,.2f}") for party, total in holders.rows()),
    ]
    threshold = version["dcr_threshold"].row(0, named=True)
    heading = [
        f"Statement for {version}. Dollars; positive is a payment, negative a charge.",
        *(
            ["FOR INFORMATION ONLY: settled without the DCR Allocation Threshold."]
            if threshold["reading"] == "off"
            else []
        ),
        f"Net Congestion Rents {usd(float(version['net_congestion_rents']['ncr'].sum()))}; "
        f"DCR Allocation Threshold {usd(threshold['threshold'])}.",
    ]
    return "\n".join([*heading, columns([*rows, *others], left=2)])


def conclude(findings: Findings) -> None:
    """Show the warnings, and refuse if there are problems."""
    if findings.blocked:
        raise Refusal(findings.report())
    warn(findings.lines(blocks=False))
