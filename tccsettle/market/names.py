"""The names that the main feeds define, for the parts of the inputs that are read after them."""

from dataclasses import dataclass, replace

import polars as pl

from tccsettle.core.month_tables import Frames, MonthTables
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

    def read(self, part: str, feed_files: pl.DataFrame, tables: MonthTables) -> Frames:
        """The files must still be those that `feed_files` hashed."""
        return tables.source(replace(tables, frames={**vars(self), FEED_FILES.name: feed_files}), part)
