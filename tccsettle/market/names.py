"""The names that the main feeds define, for the parts of the inputs that are read after them."""

from dataclasses import dataclass

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.month_tables import Frames, MonthTables, Source
from tccsettle.core.months import Month
from tccsettle.core.shared import Shared
from tccsettle.tables.feeds.account import FEED_FILES


@dataclass(frozen=True, eq=False)
class KnownNames(Shared, asset="known_names"):
    """The locations and parties that the feeds of 6.1, 16.3 and the IMWM coefficient may name."""

    locations: pl.DataFrame
    aliases: pl.DataFrame
    ownership: pl.DataFrame
    rights: pl.DataFrame
    round_awards: pl.DataFrame

    def read(self, source: Source, part: str, feed_files: pl.DataFrame, month: Month, findings: Findings) -> Frames:
        """The files must still be those that `feed_files` hashed."""
        return source(MonthTables(month, {**vars(self), FEED_FILES.name: feed_files}, findings), part)
