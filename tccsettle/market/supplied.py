"""Feeds that stand in for a calculation when they are there."""

from dataclasses import dataclass
from typing import Annotated

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.rounds import Round, in_folder
from tccsettle.core.shared import Shared
from tccsettle.tables.feeds.supplied import SUPPLIED_DAM_FLOWS


def _in_rounds(feed_files: pl.DataFrame) -> pl.DataFrame:
    return feed_files.filter(in_folder("auctions"))["feed", "file", "status"]


RoundFeedFiles = Annotated[pl.DataFrame, _in_rounds]  # so that a corrected Day-Ahead file repeats no auction work


def supplied(feed_files: pl.DataFrame, table: str, round_: Round | None = None) -> bool:
    """Whether a round's folder, or the month's, has this feed, even with no rows."""
    folder = f"auctions/{round_.round_id}" if round_ else "dam"
    return feed_files.filter(in_folder(folder), pl.col("status").is_in(["read", "unreadable"]), feed=table).height > 0


@dataclass(frozen=True, eq=False)
class SuppliedFlows(Shared, asset="supplied_flows"):
    """The flows of B-5 and the impacts of B-8, where the user gives them in place of a network model."""

    feed_files: pl.DataFrame
    dam_supplied_flows: pl.DataFrame
    dam_supplied_impacts: pl.DataFrame

    @property
    def given(self) -> bool:
        return supplied(self.feed_files, SUPPLIED_DAM_FLOWS.table)


def lacking(feed_files: pl.DataFrame, findings: Findings) -> dict[str, set[str]]:
    """Each table that cannot be used, with the missing feeds: those always required, and those that the gate found."""
    found = {table: set(files) for table, files in findings.lacking.items()}
    for table, file in feed_files.filter(status="missing")["feed", "file"].rows():
        found.setdefault(table, set()).add(file)
    return found
