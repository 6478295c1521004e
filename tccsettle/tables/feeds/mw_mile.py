"""The feeds of the 2000 tariff's Interface MW-Mile method."""

from tccsettle.core.schema import OWNER, Column, number, text
from tccsettle.tables.feeds.feed import Feed

MW_MILE = "mw_mile"

_INTERFACE = text("interface", "An interface between two zones.")
MW_MILE_FEEDS = (
    Feed(
        "interfaces",
        "The interfaces of the Interface MW-Mile method. They must join all zones that TCCs use.",
        (
            _INTERFACE,
            text("from_location", "The location whose price, and zone, are those of one side."),
            text("to_location", "And of the other."),
            number(
                "reactance", "Divides flow where interfaces form a loop. The default is 1.", optional=True, least=1e-6
            ),
        ),
        key=("interface",),
        folder="mw_mile",
        required=True,
    ),
    Feed(
        "circuits",
        "Each owner's megawatts times miles of circuit, by zone.",
        (text("zone", "A zone of `locations`."), OWNER, number("mw_miles", "MW-miles.", least=0)),
        key=("zone", "owner"),
        folder="mw_mile",
        required=True,
    ),
    Feed(
        "contracts",
        "Contractual shares that replace an interface's MW-miles for Excess Congestion Rents, as on Con Edison - LIPA.",
        (_INTERFACE, OWNER, Column("share", "fraction", "An interface's shares sum to 1.", least=0, most=1)),
        key=("interface", "owner"),
        folder="mw_mile",
        usual=False,
    ),
)
