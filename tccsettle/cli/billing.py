"""The commands of the billing cycle: mark and history."""

import json
from collections.abc import Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import click

from tccsettle.cli import display, options
from tccsettle.core.findings import Refusal, counted, plain, some, usd
from tccsettle.core.months import NEW_YORK, Month
from tccsettle.ledger.initial import against_the_mark
from tccsettle.ledger.round_copies import about, final_bills_apart, other_copies
from tccsettle.store.journal import CLOSE_OUT, INITIAL, LABELS
from tccsettle.store.store import Store
from tccsettle.store.version import Version, titled

_LISTED = 4  # files and parties of each version, where the history of every month is shown
_MEANING = {
    INITIAL: "Later versions will assign responsibility for outages by the ownership in this one.",
    CLOSE_OUT: "The automation will not settle this month again. It will alert if the month's files change.",
}


def _doubts(version: Version, label: str) -> Iterator[str]:
    store, month = version.store, version.month
    current = store.version(month)
    if "off" in version["dcr_threshold"]["reading"]:
        yield f"{version} was settled without the DCR Allocation Threshold, which is for information only"
    if not store.marked(month, INITIAL):
        yield f"{month} has no version marked initial, so responsibility follows whatever ownership a run reads"
    if label == INITIAL and store.intact(month) and (wrong := against_the_mark(current)):
        yield wrong
    if label == CLOSE_OUT and current.number != version.number:
        yield f"{current} is later, and stays the current one; give --version {CLOSE_OUT} to read this one"


@click.command()
@click.argument("label", type=click.Choice(LABELS, case_sensitive=False))
@options.store
@options.month
@options.version
@click.option("--note", metavar="TEXT", help="Words to keep with the mark, such as the invoice's number.")
@click.option(
    "--move", is_flag=True, help="Take the label off a version that was given it by mistake. It needs --note."
)
@click.option(
    "--force", is_flag=True, help="Close out a month though it holds another copy of a round than was billed."
)
def mark(
    label: str, store: Path, month: Month, version: int | str | None, note: str | None, move: bool, force: bool
) -> None:
    """Label a version as the month's initial settlement, a true-up or its close-out, in the store's journal.

    After `initial`, later versions assign responsibility for outages by the ownership known then. After `close-out`,
    the automation does not settle the month again.
    """
    from tccsettle.ledger import marks

    if move and not (note or "").strip():
        raise click.UsageError("--move needs a --note that says why")
    sealed = Store(store).version(month, version)
    if marks.mark(sealed, label, note, move=move, force=force):
        click.echo(f"{sealed} is now marked {label}. {_MEANING.get(label, '')}".strip())
        display.warn(_doubts(sealed, label))
    else:
        click.echo(f"{sealed} is marked {label} already, so nothing was recorded{', nor the note' * bool(note)}.")
    display.warn(each.words for each in (*other_copies(sealed.store), *final_bills_apart(sealed.store)))
    click.echo(display.journal_hash(sealed.store.journal.read()))


def _when(instant: str) -> str:
    return f"{datetime.fromisoformat(instant).astimezone(ZoneInfo(NEW_YORK)):%Y-%m-%d %H:%M %Z}"


def _told(entry: Mapping[str, Any], most: int) -> Iterator[str]:
    title = f"{entry['month']} {titled(entry['version'], entry['labels'])}"
    if "damage" in entry:
        yield from (f"{title} is DAMAGED", f"  {entry['damage']}")
    else:
        yield f"{title}, sealed {_when(entry['sealed_at'])}"
        if entry["adjustments"]:
            yield f"  changed: {some(entry['changed'], most) or 'no file and no setting'}"
        if entry["ownership"]:
            yield f"  {entry['ownership']}"
        for adjustment in entry["adjustments"]:
            parties = [f"{party} {Decimal(change):+,}" for party, change in adjustment["parties"].items()]
            size = f"{usd(float(adjustment['size']))} ({some(parties, most)})" if parties else "none"
            yield f"  adjustment from version {adjustment['from']}: {size}"
    for made in entry["marks"]:
        yield (
            f"  marked {made['label']} {_when(made['at'])}{', and later moved' * made['moved']}"
            + (f": {made['note']}" if made["note"] else "")
        )


@click.command()
@options.store
@options.any_month
@options.as_json
def history(store: Path, month: Month | None, as_json: bool) -> None:
    """List each version with its label, its date, what changed and the size of its adjustment.

    The size is the money that changes hands. With --month, every file and party is named.
    """
    from tccsettle.ledger.history import history as versions_of

    sealed = display.opened(store)
    entries = [entry for each in ([month] if month else sealed.months()) for entry in versions_of(sealed, each)]
    chain = sealed.journal.read()
    copies = about(
        [month] if month else sealed.months(), other_copies(sealed) + ([] if chain.fault else final_bills_apart(sealed))
    )
    if as_json:
        head = None if chain.fault else chain.head
        click.echo(json.dumps({"journal_hash": head, "versions": entries, "other_copies": copies}, indent=1))
    else:
        told = [plain(line) for entry in entries for line in _told(entry, 10**6 if month else _LISTED)]
        click.echo("\n".join([*(told or ["No month is settled."]), *map(plain, copies), display.journal_hash(chain)]))
    chain.demand_sound()
    if damaged := sum("damage" in entry for entry in entries):
        raise Refusal(f"{counted(damaged, 'version')} could not be read; `tccsettle verify --all` checks the store")


COMMANDS = (mark, history)
