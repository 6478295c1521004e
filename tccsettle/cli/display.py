"""What the commands print. Names from feeds are only ever text here."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import click
import polars as pl

from tccsettle.core.findings import NOTE, Findings, Refusal, plain, some, usd
from tccsettle.core.settings import CURRENT
from tccsettle.feeds.account import ROUTINE
from tccsettle.ledger.caveats import caveats
from tccsettle.ledger.initial import owners_of
from tccsettle.ledger.report import figures
from tccsettle.store.journal import Chain
from tccsettle.store.store import Store
from tccsettle.store.version import Version, titled
from tccsettle.tables.feeds.account import LEFT_OUT, READ
from tccsettle.tables.feeds.feed import ISO
from tccsettle.tables.results.studies import ASSUMES


def say(message: str) -> None:
    click.echo(message, err=True)


def warn(lines: Iterable[str]) -> None:
    """The routine notes come first, so that the warnings are the last thing seen."""
    for line in sorted(lines, key=lambda line: not line.startswith(NOTE)):
        say(line if line.startswith(NOTE) else f"warning: {line}")


def opened(folder: Path, study: str | None = None) -> Store:
    """A store to read. Without a sound journal each version still has its own seal to go by."""
    store = Store(folder).of_study(study)
    if fault := store.journal.read().fault:
        warn([f"a removed or replaced version would not be noticed, since {fault}"])
    return store


def introduced(version: Version) -> Version:
    """A study first says what it is."""
    for caveat in caveats(version) if version.store.study else ():
        say(plain(caveat))
    return version


def journal_hash(chain: Chain) -> str:
    if chain.fault:
        return "The journal is damaged, so its hash vouches for nothing."
    if not chain.kept:
        return "This store has format 1, and so no journal. Its next seal or mark begins one."
    return f"Journal hash {chain.head}" if chain.head else "The journal is empty."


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


def account(entries: pl.DataFrame, *, everything: bool = False) -> None:
    """What was read, and what was left out."""
    if everything:
        say(columns([entries.columns, *entries.rows()], left=entries.width))
    else:
        files = entries.filter(part="file", status=READ)
        say(f"read {files['rows'].sum():,} rows from {files['file'].n_unique():,} files")
        left_out(entries, routine=True)


def left_out(entries: pl.DataFrame, *, routine: bool = False) -> None:
    """Each kind of thing that was left out, once. Blank rows and other months' folders are routine."""
    left = entries.filter(~pl.col("reason").is_in(() if routine else ROUTINE), status=LEFT_OUT)
    left = left.with_columns(name=pl.when(pl.col("part") != "rows").then("name")).sort("part", "name", "reason")
    for (part, name, reason), alike in left.group_by("part", "name", "reason", maintain_order=True):
        rows = alike["rows"].sum()
        what = f"{rows:,} row{'s' * (rows != 1)} of " if part == "rows" else f"the {part} {name!r} of " if name else ""
        say(plain(f"left out: {what}{some(alike['file'].unique().sort().to_list(), 3)} ({reason})"))


def _heading(version: Version) -> Iterator[str]:
    rules = "" if version.manifest["rules"] == CURRENT else f", under the rules {version.manifest['rules']}"
    yield from map(plain, caveats(version))
    yield f"Statement for {version.title}{rules}. Dollars; positive is a payment, negative a charge."
    if "off" in version.stored("dcr_threshold")["reading"]:
        yield "FOR INFORMATION ONLY: settled without the DCR Allocation Threshold."
    headlines = figures.where_possible(
        {
            "Net Congestion Rents": lambda: float(version["net_congestion_rents"]["ncr"].sum()),
            "DCR Allocation Threshold": lambda: float(version["dcr_threshold"]["threshold"].item()),
        }
    )
    if headlines:
        yield "; ".join(f"{name} {usd(amount)}" for name, amount in headlines.items()) + "."


def statement(version: Version) -> str:
    """Each owner's lines, then one total for every other party."""
    lines = figures.statement(version)
    owners, assuming = owners_of(version), set(lines.drop_nulls(ASSUMES)["line"] if version.study else ())
    summed = "total of these lines" if version.study.get("lines_left_out") else "total"
    rows: list[tuple[object, ...]] = []
    others: list[tuple[object, ...]] = []
    for (party,), own in lines.group_by("party", maintain_order=True):
        total = f"{own['amount'].sum():,.2f}"
        if party in owners or party == ISO:
            detail = [
                (f"  {line.replace('_', ' ')}{' *' * (line in assuming)}", formula, f"{amount:,.2f}")
                for line, formula, amount in own.select("line", "formula", "amount").rows()
            ]
            block = [("", "", ""), (party, "", ""), *detail, (f"  {summed}", "", total)]
            (others if party == ISO else rows).extend(block)
    holders = (
        lines.filter(~pl.col("party").is_in([*owners, ISO]))
        .group_by("party", maintain_order=True)
        .agg(pl.col("amount").sum())
    )
    rows += [
        ("", "", ""),
        (f"Other holders, {summed}" if summed != "total" else "Other holders, all lines", "", ""),
        *((f"  {party}", "", f"{total:,.2f}") for party, total in holders.rows()),
    ]
    billed = [
        (f"  {name}", section, f"{amount:,.2f}") for name, section, amount in figures.customer_charges(version).rows()
    ]
    customers = ["", "Charges to all customers, apart from the above", columns(billed, left=2)] if billed else []
    starred = ["", "* It rests on what this study assumes, as said above."] * bool(assuming)
    return "\n".join([*_heading(version), columns([*rows, *others], left=2), *starred, *customers])


def conclude(findings: Findings, entries: pl.DataFrame | None = None) -> None:
    """Show the warnings and what an account leaves out, and refuse if there are problems."""
    if findings.blocked:
        raise Refusal(findings.report())
    if entries is not None:
        left_out(entries)
    warn(findings.lines(blocks=False))


def _pairs(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} {value}" for name, value in values.items() if value is not None)


def differences(found: Mapping[str, Any]) -> Iterator[str]:
    """The text form of `diff`."""
    if study := found.get("study"):
        yield from study["caveats"]
        yield "From {} to {}".format(*study["compared"])
        if study["not_compared"]:
            yield f"not compared, since one side left them out: {', '.join(study['not_compared'])}"
    else:
        old, new = map(titled, found["versions"], found["labels"])
        yield f"{found['month']}: {old} to {new}"
    yield from (
        f"in the {side}: {note}" for side, note in zip(("first", "second"), found["ownership"], strict=True) if note
    )
    for name in ("rules", "code_version"):
        if found[name][0] != found[name][1]:
            yield f"{name.replace('_', ' ')}: {found[name][0]} -> {found[name][1]}"
    yield f"files that changed: {some(found['files'], 20) or 'none'}"
    for feed in found["feeds"]:
        yield f"{feed['feed']}: {feed['changed']:,} rows changed, {feed['added']:,} added, {feed['removed']:,} removed"
        for row in feed["rows"]:
            place = f"{row['file']} row {row['row']} " if row["file"] else ""
            changes = "".join(f"; {name} {was} -> {now}" for name, (was, now) in row["was"].items())
            yield f"  {place}{row['change']}: {_pairs(row['values'])}{changes}"
    yield from adjustments(found["parties"])


def adjustments(parties: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    if not parties:
        yield "No party's amounts change."
    for party in parties:
        yield ""
        yield f"{party['party']}: {Decimal(party['adjustment']):+,}"
        for line in party["lines"]:
            before, after, change = (Decimal(line[name]) for name in ("before", "after", "change"))
            yield f"  {line['line']}: {before:,} -> {after:,} ({change:+,})"
            for driver in line["drivers"]:
                yield f"    {driver['change']:+,.2f} {_pairs({**driver, 'change': None})}"
