"""What a study changes in the inputs."""

import tomllib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple, cast
from zoneinfo import ZoneInfo

import polars as pl

from tccsettle.core.findings import Findings, Refusal, some
from tccsettle.core.months import NEW_YORK
from tccsettle.feeds import settings_file
from tccsettle.feeds.columns.times import parse_times
from tccsettle.feeds.finding.paths import label
from tccsettle.feeds.formats.sheets import Unreadable, decode
from tccsettle.feeds.inputs import Inputs
from tccsettle.feeds.month import FolderSource
from tccsettle.market.supplied import supplied
from tccsettle.studies.overlay import laid_over
from tccsettle.studies.to_date import drop_later_hours, warn_of_feeds_that_stop
from tccsettle.tables.feeds.day_ahead import DAM_OUTAGES

NO_MODEL = (
    "the Day-Ahead flows are supplied, so an added outage cannot move them; remove that feed, and give a network model"
)


def _instant(text: str) -> datetime:
    earliest, latest, skipped = (
        parse_times(pl.Series([text.strip()]))
        .select(pl.col("earliest", "latest").dt.convert_time_zone("UTC"), "skipped")
        .row(0)
    )
    if earliest is None or earliest != latest or skipped:
        raise Refusal(
            f"--outage: {text!r} is not one time in New York; write it as 2024-11-05, or as 2024-11-03T01:00-05:00"
        )
    return cast(datetime, earliest)


def local(instant: datetime) -> str:
    return instant.astimezone(ZoneInfo(NEW_YORK)).isoformat(timespec="minutes")


class Outage(NamedTuple):
    """An owner's own outage. Its end is exclusive."""

    facility: str
    start: datetime
    end: datetime

    @classmethod
    def parse(cls, facility: str, start: str, end: str) -> "Outage":
        outage = cls(facility.strip(), _instant(start), _instant(end))
        if outage.end <= outage.start:
            raise Refusal(
                f"--outage {facility}: its end, {end}, is not after its start; a day alone means its first moment"
            )
        return outage


def outage_rows(outages: Sequence[Outage], source: str) -> pl.DataFrame:
    """As rows of the Day-Ahead outages. `source` stands where a file's name would."""
    utc = pl.Datetime("us", "UTC")
    rows = pl.DataFrame(outages, {"facility": pl.String, "start_time": utc, "end_time": utc}, orient="row")
    return DAM_OUTAGES.filled(
        rows.with_columns(cause=pl.lit("owner"), source_file=pl.lit(source), source_row=pl.int_range(pl.len()) + 1)
    )


def _checked(given: dict[str, Any], where: str, findings: Findings) -> dict[str, Any]:
    settings_file.read_settings(given, findings, where)
    if findings.blocked:
        raise Refusal(findings.report())
    return given


def _assigned(assignments: Iterable[str]) -> dict[str, Any]:
    """Each KEY=VALUE. A value is as in settings.toml, but a word needs no quotes."""
    given = {}
    for assignment in assignments:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals or key in given or key in (settings_file.COLUMNS, settings_file.UNUSED):
            raise Refusal(f"--set {assignment}: give each setting once, as KEY=VALUE, such as dcr_threshold=0")
        try:
            given[key] = tomllib.loads(f"value = {value}")["value"]
        except ValueError:
            given[key] = value
    return _checked(given, "--set", Findings())


def _settings_in(folder: Path) -> dict[str, Any]:
    path, findings = folder / settings_file.FILE, Findings()
    try:
        toml = decode(path.read_bytes())[0] if path.is_file() else ""
    except Unreadable as error:
        raise Refusal(f"{path}: {error}") from None
    return _checked(settings_file.entries(toml, findings, str(path)), str(path), findings)


@dataclass(frozen=True)
class Changes:
    rules: str | None = None
    assignments: tuple[str, ...] = ()
    overlays: tuple[Path, ...] = ()
    outages: tuple[Outage, ...] = ()

    def described(self) -> list[str]:
        return [
            *([f"the rules {self.rules}"] if self.rules else []),
            *(f"the setting {assignment}" for assignment in self.assignments),
            *(f"the feeds in {folder}" for folder in self.overlays),
            *(f"{facility} out from {local(start)} to {local(end)}" for facility, start, end in self.outages),
        ]

    @contextmanager
    def applied_to(self, inputs: Path) -> Iterator[FolderSource]:
        given: dict[str, Any] = {}
        for later in (*map(_settings_in, self.overlays), _assigned(self.assignments)):
            given = settings_file.laid_over(given, later)
        with laid_over(inputs, self.overlays) as (root, replaced):

            def edit(read: Inputs) -> None:
                self._say_what_is_replaced(read, replaced)
                self._add_outages(read)
                drop_later_hours(read)
                warn_of_feeds_that_stop(read)

            yield FolderSource(root, self.rules, given, edit)

    def _say_what_is_replaced(self, read: Inputs, replaced: list[Path]) -> None:
        files = {each for _, path in read.found for each in (path, *path.parents)}
        if used := [label(read.root, path) for path in replaced if path in files]:
            read.findings.notice(f"taken from --with, in place of the whole of each feed: {some(used, 20)}")
        elif self.overlays and not any(map(_settings_in, self.overlays)):
            read.findings.notice(
                f"nothing in {some(self.overlays)} is a feed of {read.tables.month}, so --with changes nothing"
            )

    def _add_outages(self, read: Inputs) -> None:
        if self.outages and supplied(read.reader.files, "dam_supplied_flows"):
            read.findings.problem(NO_MODEL, "--outage")
        elif self.outages:
            read.frames[DAM_OUTAGES.table] = pl.concat(
                [read.frames[DAM_OUTAGES.table], outage_rows(self.outages, "--outage")]
            )
