"""The command `reconcile`."""

from pathlib import Path

import click
import polars as pl

from tccsettle.cli import display, options
from tccsettle.core.findings import Findings, Refusal, counted, usd
from tccsettle.core.months import Month
from tccsettle.feeds.choices import Choices
from tccsettle.feeds.inputs import read_loose
from tccsettle.ledger.export import to_csv
from tccsettle.store.files import write_atomically
from tccsettle.tables.feeds.loose import INVOICE, MAPPING


@click.command()
@options.store
@options.month
@options.version
@click.option("--invoice", required=True, type=options.PATH, help="The ISO's lines: party, line, amount.")
@click.option("--mapping", type=options.PATH, help="The ISO's names and signs in our terms: charge, line, sign.")
@click.option("--tolerance", type=click.FloatRange(0, 1e12), default=0.01, show_default=True, help="Dollars.")
@click.option("--out", type=options.FILE, metavar="FILE.xlsx", help="Write the evidence behind each gap here.")
@options.choices
def reconcile(
    store: Path,
    month: Month,
    version: int | str | None,
    invoice: Path,
    mapping: Path | None,
    tolerance: float,
    out: Path | None,
    choices: Choices,
) -> None:
    """List where the ISO's invoice differs from a version, largest first, as CSV. It exits 1 if anywhere."""
    from checks.suites import run_suite
    from tccsettle.ledger.invoice import in_our_terms
    from tccsettle.ledger.mapping import OUR_LINES
    from tccsettle.ledger.reconcile import reconciled

    if out and (out.suffix.lower() != ".xlsx" or any(out.resolve() == f.resolve() for f in (invoice, mapping) if f)):
        raise click.UsageError("--out must end in .xlsx, and be neither the invoice nor the mapping")
    sealed, findings = display.opened(store).version(month, version), Findings()
    files = {MAPPING: [mapping] if mapping else [], INVOICE: [invoice]}
    tables, (charges, lines) = read_loose(files, findings, choices, {"line": pl.Series(OUR_LINES)})
    for feed, rows in zip(files, (charges, lines), strict=True):
        run_suite(feed, rows, tables)
    if lines.is_empty() and not findings.blocked:
        findings.problem("it has no lines to compare", str(invoice))
    lines, names = in_our_terms(sealed, lines, charges, tables)
    display.conclude(findings, tables["input_account"])
    found = reconciled(sealed, lines, names, tolerance)
    if out:
        from tccsettle.ledger.report.evidence import evidence

        write_atomically(out, evidence(found, tables["feed_files"], findings.lines(blocks=False)))
        display.say(f"wrote {out}")
    click.echo(to_csv(found.gaps), nl=False)
    if count := found.gaps.height:
        differ = f"{counted(count, 'line')} {'differ' if count > 1 else 'differs'}"
        raise Refusal(f"{differ} from {sealed.title} by more than {usd(tolerance)}")


COMMANDS = (reconcile,)
