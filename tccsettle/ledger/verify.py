"""Proof by replay: a version's hashes hold, and its stored inputs give its results again."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import polars as pl

from tccsettle.core.findings import Findings, Refusal, counted
from tccsettle.core.month_tables import Frames, MonthTables, Source
from tccsettle.ledger.diff import billed, billed_in, by_party, moved_lines
from tccsettle.ledger.ties import ties_aside
from tccsettle.store.provenance import code_version
from tccsettle.store.version import MANIFEST, Version
from tccsettle.tables.catalog import INPUTS
from tccsettle.tables.results import RESULTS, WORKING
from tccsettle.tables.results.studies import ASSUMES, GUESSES

_NOISE = (1e-6, 1e-9)  # absolute and relative: another processor may round a sum differently
VERIFIES, DIFFERS, DAMAGED = "verifies", "differs", "is damaged"
UNCOMPARED = ("notices", "gate_results", "largest_at", GUESSES.name, ASSUMES)


def damage(version: Version) -> Iterator[str]:
    """Each of its files that is missing, altered or unaccounted for."""
    try:
        tables = list(version)
    except Refusal as refusal:
        yield str(refusal)
        return
    for table in tables:
        try:
            version.checked_bytes(table)
        except Refusal as refusal:
            yield str(refusal)
    listed = {MANIFEST, *(version.path(table).name for table in tables)}
    yield from (
        f"{path} is not in the manifest" for path in sorted(version.folder.iterdir()) if path.name not in listed
    )


def damage_around(version: Version) -> Iterator[str]:
    """What is wrong with the journal, and each other version of the month that is gone or should not be there."""
    store, month = version.store, version.month
    if fault := store.journal.read().fault:
        yield fault
    for number in range(1, store.numbers(month)[-1] + 1):
        if number != version.number:
            try:
                Version(store, month, number).manifest  # noqa: B018
            except Refusal as refusal:
                yield str(refusal)


def stored_inputs(version: Version) -> Source:
    def source(tables: MonthTables, part: str) -> Frames:
        return {name: table.widened(version.stored(name)) for name, table in INPUTS.items()}

    return source


def differences(name: str, sealed: pl.DataFrame, again: pl.DataFrame | None) -> Iterator[str]:
    """Cents and words must be equal. Other figures may differ by float noise, far under a cent."""
    if again is None or again.height != sealed.height:
        yield f"{name} has {sealed.height:,} rows, but recomputes to {'none' if again is None else again.height}"
        return
    for column in (column for column in sealed.columns if column not in UNCOMPARED):
        one, other = sealed[column], again[column]
        wrong = one.ne_missing(other)
        if one.dtype == pl.Float64:
            wrong &= ~((one - other).abs() <= _NOISE[0] + _NOISE[1] * one.abs()).fill_null(False)
        if wrong.any():
            at = wrong.arg_true()[0]
            where = ", ".join(str(sealed[key][at]) for key in RESULTS[name].key if key in sealed.columns)
            values = f"sealed {one[at]}, recomputed {other[at]}"
            rows = counted(int(wrong.sum()), "row")
            yield f"{name}.{column} differs in {rows}, first at {where or f'row {at + 1}'}: {values}"


class Verdict(NamedTuple):
    outcome: str
    faults: list[str]
    remarks: list[str]  # working that this release sets out otherwise than the one that sealed the version
    adjustments: pl.DataFrame | None = None  # where it differs, each party's `change` under this release


def _compared(version: Version, replayed: Frames, *, foreign: bool) -> tuple[list[str], list[str]]:
    """This release's own versions must replay exactly. Another's must in every published table, ties aside.

    The tables come in the order in which they are worked out, so the first fault is nearest to its cause.
    """
    sealed = {name: version[name] for name in version.manifest["results"] if name not in UNCOMPARED}
    if foreign:
        sealed, replayed = ties_aside(sealed, replayed)
    faults: list[str] = []
    remarks: list[str] = []
    for name in (name for name in dict.fromkeys([*replayed, *sealed]) if name in sealed):
        kept = remarks if foreign and RESULTS[name] in WORKING else faults
        kept += differences(name, sealed[name], replayed.get(name))
    return faults, remarks


def _adjustments(version: Version, replayed: Frames) -> pl.DataFrame | None:
    if "statement" not in replayed:
        return None
    again = billed(replayed["statement"], replayed.get("customer_charges"))
    return by_party(moved_lines(billed_in(version), again, ()))


def verdict_on(version: Version, replay: Callable[[Version], tuple[Frames, Findings]]) -> Verdict:
    """Damage is a change since the seal. A whole version that only another release gives is a difference of formulas.

    No release seals a statement that fails to balance, so that is damage whichever release it names.
    """
    if faults := list(damage(version)):
        return Verdict(DAMAGED, faults, [])
    foreign = version.manifest["code_version"] != code_version()
    replayed, findings = replay(version)
    faults, remarks = _compared(version, replayed, foreign=foreign)
    if not (faults := findings.lines(blocks=True) + faults):
        return Verdict(VERIFIES, [], remarks)
    if not version.study and (total := version["statement"]["amount"].sum()):
        return Verdict(DAMAGED, [f"its statement sums to {total}, and not to zero", *faults], remarks)
    if foreign:
        return Verdict(DIFFERS, faults, remarks, _adjustments(version, replayed))
    return Verdict(DAMAGED, ["this release sealed it, so no change of formula explains what follows", *faults], remarks)
