"""What `verify` finds, in words."""

from collections import Counter
from collections.abc import Iterator

import click

from assets.in_memory import run_in_memory
from tccsettle.cli import display
from tccsettle.core.findings import Findings, Refusal, counted, plain, some
from tccsettle.core.month_tables import Frames
from tccsettle.ledger.round_copies import final_bills_apart, other_copies
from tccsettle.ledger.verify import DAMAGED, DIFFERS, VERIFIES, Verdict, damage_around, stored_inputs, verdict_on
from tccsettle.store.journal import Chain
from tccsettle.store.provenance import code_version
from tccsettle.store.store import Store
from tccsettle.store.version import Version


def _replay(version: Version) -> tuple[Frames, Findings]:
    return run_in_memory(version.span, stored_inputs(version), lenient=bool(version.study))


def _difference(version: Version, verdict: Verdict) -> Iterator[str]:
    yield (
        f"{version} is undamaged, but this release works it out otherwise. Every hash holds. "
        f"It was sealed by release {version.manifest['code_version']}, and this is {code_version()}, "
        "in which a formula or a check has changed. The first line below is the nearest to that change:"
    )
    yield from verdict.faults
    if verdict.adjustments is not None:
        moved = [f"{party} {change:+,}" for party, change in verdict.adjustments.rows()]
        yield f"this release would change the parties' totals by: {some(moved, 20) or 'nothing'}"
    yield "running the month again seals this release's figures as a new version, and `diff` then traces the change"


def _said(version: Version, verdict: Verdict, journal: str = "") -> str:
    display.warn(plain(f"another release sealed {version}, and its working differs: {it}") for it in verdict.remarks)
    if verdict.outcome == VERIFIES:
        proof = f"{len(version)} hashes hold, and its inputs give its results"
        return f"{version} verifies: {proof}. {journal}Seal {version.manifest['seal']}"
    damaged = [f"{version} does not verify, and is damaged:", *verdict.faults]
    return "\n  ".join(map(plain, damaged if verdict.outcome == DAMAGED else _difference(version, verdict)))


def vouched(chain: Chain, kept: str) -> str:
    """A journal only grows, so a hash that was kept earlier vouches for the entries up to its own."""
    at = next((at for at, entry in enumerate(chain.entries, 1) if entry["hash"].startswith(kept)), None)
    if at is None:
        raise Refusal(
            chain.fault
            or f"the journal has no entry with the hash {kept}, so it has been cut short or rewritten, "
            "or the hash is another store's; restore the store from a backup"
        )
    later = [f"{e['month']} version {e['version']} ({e.get('label', 'sealed')})" for e in chain.entries[at:]]
    rest = f" It says nothing of what came after: {some(later, 20)}." if later else ""
    return f"The hash that you kept vouches for entries 1 to {at} of {len(chain.entries)}.{rest}"


def verify_one(version: Version) -> None:
    around, verdict = list(damage_around(version)), verdict_on(version, _replay)
    if around:
        own = _said(version, verdict) if verdict.outcome != VERIFIES else f"{version} itself is whole."
        raise Refusal("\n  ".join([f"the record of {version.month} is damaged:", *map(plain, around)]) + f"\n{own}")
    if verdict.outcome != VERIFIES:
        raise Refusal(_said(version, verdict))
    head = version.store.journal.read().head
    click.echo(_said(version, verdict, f"Journal hash {head}. " if head else ""))


def verify_all(store: Store) -> int:
    """Every version of every month. It gives the number that differ, from this release or from each other."""
    outcomes: Counter[str] = Counter()
    chain = store.journal.read()  # its hash must not vouch for a version that is sealed meanwhile
    for month in store.months():
        for version in (Version(store, month, number) for number in range(1, store.numbers(month)[-1] + 1)):
            verdict = verdict_on(version, _replay)
            outcomes[verdict.outcome] += 1
            click.echo(_said(version, verdict))
    summary = (
        f"{counted(outcomes.total(), 'version')}: {outcomes[VERIFIES]:,} verified, {outcomes[DAMAGED]:,} damaged, "
        f"{outcomes[DIFFERS]:,} undamaged but worked out otherwise by this release."
    )
    if copies := [] if chain.fault else other_copies(store) + final_bills_apart(store):
        summary = "\n".join([summary, *(plain(each.words) for each in copies)])
    if chain.fault or outcomes[DAMAGED]:
        raise Refusal(f"{summary}\n{chain.fault}".strip())
    click.echo(summary if store.study else f"{summary}\n{display.journal_hash(chain)}")
    return outcomes[DIFFERS] + len(copies)
