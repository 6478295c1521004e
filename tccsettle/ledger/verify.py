"""Proof by replay: a version's hashes hold, and its stored inputs give its results again."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from tccsettle.core.findings import Refusal
from tccsettle.core.month_tables import Frames, MonthTables, Source
from tccsettle.ledger.provenance import code_version
from tccsettle.ledger.store import MANIFEST, Version
from tccsettle.ledger.ties import ties_aside
from tccsettle.tables.catalog import INPUTS
from tccsettle.tables.results import RESULTS, WORKING

_NOISE = (1e-6, 1e-9)  # absolute and relative: another processor may round a sum differently
UNCOMPARED = ("notices", "gate_results", "largest_at")


def damage(version: Version) -> Iterator[str]:
    """Each file that is missing, altered or unaccounted for."""
    for table in version:
        try:
            version.stored(table)
        except Refusal as refusal:
            yield str(refusal)
    listed = {MANIFEST, *(version.path(table).name for table in version)}
    yield from (
        f"{path} is not in the manifest" for path in sorted(version.folder.iterdir()) if path.name not in listed
    )
    numbers = version.store.numbers(version.month)
    yield from (f"version {number} has been removed" for number in range(1, numbers[-1]) if number not in numbers)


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
            yield f"{name}.{column} differs in {wrong.sum():,} rows, first at {where or f'row {at + 1}'}: {values}"


class Comparison(NamedTuple):
    faults: list[str]
    remarks: list[str]  # working that this release sets out otherwise than the one that sealed the version


def compare(version: Version, replayed: Frames) -> Comparison:
    """This release's own versions must replay exactly. Another's must in every published table, ties aside."""
    sealed = {name: version[name] for name in version.manifest["results"] if name not in UNCOMPARED}
    foreign = version.manifest["code_version"] != code_version()
    if foreign:
        sealed, replayed = ties_aside(sealed, replayed)
    found = Comparison([], [])
    for name, rows in sealed.items():
        kept = found.remarks if foreign and RESULTS[name] in WORKING else found.faults
        kept += differences(name, rows, replayed.get(name))
    return found
