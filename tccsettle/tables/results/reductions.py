"""The results of 19.8.2, which move no money."""

from tccsettle.core.schema import CONSTRAINT, ROUND, Column, Table, number, text
from tccsettle.tables.feeds.feed import PERIOD

_REDUCED = (
    text("auction", "The auction."),
    Column("pass_number", "integer", "1 before ETCNL is converted, 2 after."),
    text("right_id", "The right."),
    text("bus", "The POW, where ETCNL is disaggregated.", optional=True),
    ROUND.named("round_id", "The first round of the sub-auction, on whose model it was tested."),
    Column("valid_from", "date", "The first day for which this holds."),
    Column("valid_to", "date", "The last."),
    PERIOD,
)
_REDUCED_KEY = tuple(column.name for column in _REDUCED)

ETCNL_REDUCTIONS = Table(
    "etcnl_reductions",
    "What 19.8.2 leaves of each reducible right, in each period of each sub-auction that starts in the month.",
    (*_REDUCED, number("mw", "Before this pass."), number("kept_mw", "After it.")),
    key=_REDUCED_KEY,
)
REDUCTION_CAUSES = Table(
    "reduction_causes",
    "Which constraint cut which right.",
    (
        *_REDUCED,
        CONSTRAINT,
        number("shift_factor", "The right's flow per MW, in the direction that binds."),
        number("cut_mw", "This constraint's part of the cut. A right that relieves it has a negative one."),
    ),
    key=(*_REDUCED_KEY, "constraint_id"),
)
