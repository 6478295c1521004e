"""A month's versions in order: their labels, what changed, and what each adjustment came to."""

from collections.abc import Iterator
from typing import Any

from tccsettle.core.findings import Refusal
from tccsettle.core.months import Month
from tccsettle.ledger.diff import billed_in, by_party, changed_files, moved_lines, size_of
from tccsettle.ledger.initial import held_to, ownership_note
from tccsettle.store.store import Store
from tccsettle.store.version import Version


def _changes(old: Version, new: Version) -> Iterator[str]:
    yield from changed_files(old, new)
    was, now = old.manifest["settings"], new.manifest["settings"]
    yield from (
        f"{name} from {was[name]} to {now[name]}" for name in sorted(was.keys() & now) if was[name] != now[name]
    )
    if old.manifest["code_version"] != new.manifest["code_version"]:
        yield f"the release ({old.manifest['code_version']} to {new.manifest['code_version']})"
    if (held := held_to(new["initial_ownership"])) and held != (held_to(old["initial_ownership"]) or old.number):
        yield f"responsibility, which now follows the ownership in version {held}"
    if not changed_files(old, new) and old.hashes.get("earlier_ownership") != new.hashes.get("earlier_ownership"):
        yield "responsibility in earlier months' rounds, which now follows those months' marks"


def _adjustment(old: Version, new: Version) -> dict[str, Any]:
    parties = by_party(moved_lines(billed_in(old), billed_in(new), ()))
    return {
        "from": old.number,
        "size": f"{size_of(parties):.2f}",
        "parties": {party: str(amount) for party, amount in parties.rows()},
    }


def _marks(version: Version) -> list[dict[str, Any]]:
    return [
        {"label": entry["label"], "at": entry["at"], "note": entry["note"], "moved": moved}
        | ({"found_then": entry["found_then"]} if "found_then" in entry else {})
        for entry, moved in version.store.journal.read().every_mark(version.month)
        if entry["version"] == version.number
    ]


def history(store: Store, month: Month) -> Iterator[dict[str, Any]]:
    """Each version is compared with the last whole one, and a labelled one with the last labelled one too."""
    last: Version | None = None
    labelled: Version | None = None
    for number in range(1, store.version(month).number + 1):
        version = Version(store, month, number)
        about = {"month": str(month), "version": number, "labels": version.labels, "marks": _marks(version)}
        try:
            billed_in(version)
            bases = {base.number: base for base in (last, labelled if version.labels else None) if base}
            yield about | {
                "sealed_at": version.manifest["sealed_at"],
                "changed": list(_changes(last, version)) if last else [],
                "ownership": ownership_note(version),
                "adjustments": [_adjustment(base, version) for base in bases.values()],
            }
        except Refusal as refusal:
            yield about | {"damage": str(refusal)}
        else:
            last, labelled = version, version if version.labels else labelled
