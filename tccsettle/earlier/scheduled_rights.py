"""The set J of N-4: under the 2003 draft, a Grandfathered Right flows only as it is scheduled in the hour."""

import numpy as np
import polars as pl

from tccsettle.core.months import Month
from tccsettle.core.settings import RULES_2003, Settings
from tccsettle.core.shared import Shared
from tccsettle.grid.network import Floats
from tccsettle.market.supplied import supplied
from tccsettle.tables.feeds.day_ahead import SCHEDULED_RIGHTS


class FlowingTccs(Shared, asset="flowing_tccs"):
    """The TCC set as B-5 flows it. Under the 2003 draft, a Grandfathered Right flows only as it is scheduled (N-4)."""

    def __init__(
        self,
        tcc_set: pl.DataFrame,
        dam_scheduled_rights: pl.DataFrame,
        feed_files: pl.DataFrame,
        settings: Settings,
        month: Month,
    ) -> None:
        self.apply = settings.rules == RULES_2003 and supplied(feed_files, SCHEDULED_RIGHTS.table)
        tccs, is_right = tcc_set, (pl.col("kind") == "grandfathered_right") & self.apply
        self.unscheduled = tccs.filter(~is_right)
        rights = tccs.filter(is_right).select("poi", "pow", right_id="origin")
        rows = dam_scheduled_rights.join(rights, "right_id")
        paths = rows.select("poi", "pow").unique().sort("poi", "pow").with_columns(mw=1.0)
        # Flow is linear in MW, so one set for each path serves every hour. The first has the PARs' flow alone.
        self.sets = [paths.clear(), *paths.iter_slices(1)] if self.apply else []
        self._hours = month.hours()["hour"]
        self._mw = np.zeros((len(self._hours), paths.height))
        placed = rows.join(paths.drop("mw").with_row_index("path"), ["poi", "pow"]).sort("mw")
        at = (self._hours.search_sorted(placed["hour"]).to_numpy(), placed["path"].to_numpy())
        np.add.at(self._mw, at, placed["mw"].to_numpy())

    def flow(self, asked: pl.DataFrame, questions: pl.DataFrame, mw: Floats) -> pl.Series:
        """What they add to each question `asked`, in its `hour`. The last columns of `mw` answer for `sets`."""
        found = asked.join(
            questions.with_row_index("at"), questions.columns, "left", nulls_equal=True, maintain_order="left"
        )
        flows = mw[found["at"].to_numpy(), -len(self.sets) :]
        hourly = self._mw[self._hours.search_sorted(asked["hour"]).to_numpy()]
        return pl.Series(((flows[:, 1:] - flows[:, :1]) * hourly).sum(axis=1))
