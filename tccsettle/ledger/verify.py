"""Proof by replay: a version's hashes hold, and its stored inputs give its results again."""

from collections.abc import Iterator, Mapping

import polars as pl

from tccsettle.books import Books, Source, Tables
from tccsettle.findings import Refusal
from tccsettle.ledger.store import MANIFEST, Version
from tccsettle.results import RESULTS
from tccsettle.tables import INPUTS

_NOISE = (1e-6, 1e-9)  # absolute and relative: another processor may round a sum differently
_UNCOMPARED = ("notices", "largest_at")


def damage(version: Version) -> Iterator[str]:
    """Each file that is missing, altered or unaccounted for."""
    for table in version:
        try:
            version[table]
        except Refusal as refusal:
            yield str(refusal)
    listed = {MANIFEST, *(version.path(table).name for table in version)}
    yield from (
        f"{path} is not in the manifest" for path in sorted(version.folder.iterdir()) if path.name not in listed
    )
    numbers = version.store.numbers(version.month)
    yield from (f"version {number} has been removed" for number in range(1, numbers[-1]) if number not in numbers)


def stored_inputs(version: Version) -> Source:
    def source(books: Books, part: str) -> Tables:
        return {name: version[name] for name in INPUTS}

    return source


def differences(version: Version, replayed: Mapping[str, pl.DataFrame]) -> Iterator[str]:
    """Cents and words must be equal. Other figures may differ by float noise, far under a cent."""
    for name in version.manifest["results"]:
        if name in _UNCOMPARED:
            continue
        sealed, again = version[name], replayed.get(name)
        if again is None or again.height != sealed.height:
            yield f"{name} has {sealed.height:,} rows, but recomputes to {'none' if again is None else again.height}"
            continue
        for column in (column for column in sealed.columns if column not in _UNCOMPARED):
            one, other = sealed[column], again[column]
            wrong = one.ne_missing(other)
            if one.dtype == pl.Float64:
                wrong &= ~((one - other).abs() <= _NOISE[0] + _NOISE[1] * one.abs()).fill_null(False)
            if wrong.any():
                at = wrong.arg_true()[0]
                where = ", ".join(str(sealed[key][at]) for key in RESULTS[name].key) or f"row {at + 1}"
                values = f"sealed {one[at]}, recomputed {other[at]}"
                yield f"{name}.{column} differs in {wrong.sum():,} rows, first at {where}: {values}"
