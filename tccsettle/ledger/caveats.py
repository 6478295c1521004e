"""What every output of a study says about it, and of a settlement that is not what it might be taken for."""

from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from tccsettle.core.findings import some
from tccsettle.ledger.initial import ownership_note
from tccsettle.store.journal import CLOSE_OUT
from tccsettle.store.version import Version
from tccsettle.tariff.lines import ORDER

PRICES_STAY = "Prices and shadow prices stay as they were. A real outage would move them, and may cost more."


def _supplied_by(missing: tuple[str, ...]) -> str:
    return some([f"{file} (or rents)" if file.endswith("/schedules") else file for file in missing], 4)


def omissions(lines_left_out: Mapping[str, Sequence[str]]) -> list[str]:
    """Each line that is left out, with the feeds that would supply it."""
    by_feeds: dict[tuple[str, ...], list[str]] = {}
    for line in sorted(lines_left_out, key=lambda line: ORDER.index(line) if line in ORDER else len(ORDER)):
        by_feeds.setdefault(tuple(lines_left_out[line]), []).append(line)
    return [
        f"Left out, for want of {_supplied_by(missing)}: {', '.join(lines)}." for missing, lines in by_feeds.items()
    ]


def study_heading(what: str, changes: Iterable[str]) -> list[str]:
    """The lines with which every study opens."""
    return [f"STUDY {what}. This is not a settlement.", *(f"It has {change}." for change in changes)]


def _after_close_out(version: Version) -> str | None:
    chain = version.store.journal.read()
    closed = None if chain.fault else chain.marked(version.month, CLOSE_OUT)
    if closed and closed < version.number:
        return f"{version} comes after the close-out, which is version {closed}."
    return None


def caveats(version: Version) -> list[str]:
    """That it is a study, what it changed, left out and assumed. Most settlements have none."""
    if not (study := version.study):
        return [note for note in (_after_close_out(version), ownership_note(version)) if note]
    said = study_heading(f"{study['name']} of {version.month}", study["changes"])
    if study["adds_outages"]:
        said.append(PRICES_STAY)
    if study["days"]:
        provisional = " The DCR Allocation Threshold is provisional." * (
            "dcr_threshold" in version and version["dcr_threshold"]["provisional"].item()
        )
        said.append(f"Its Day-Ahead lines run only through {version.span.hours()['day'][-1]}.{provisional}")
    return said + omissions(study["lines_left_out"]) + list(study.get("cautions", ()))


def marked(version: Version, table: str) -> pl.DataFrame:
    """A table as it leaves the store. A study's has the study's name in a last column."""
    return version[table].with_columns(study=pl.lit(version.study["name"])) if version.study else version[table]
