"""The terms of the 2000 tariff's Interface MW-Mile method."""

from tccsettle.core.schema import OWNER, ROUND, Table, dollars, number, text

INTERFACE_REVENUES = Table(
    "interface_revenues",
    "Under the 2000 tariff: each round's revenue by interface.",
    (
        ROUND,
        text("interface", "The interface."),
        number("price", "The price across it, dollars per MW."),
        *(dollars(name, f"The value across it of the round's {name}.") for name in ("purchases", "sales", "releases")),
        dollars("revenue", "What is left, before a negative one is set to zero."),
    ),
    key=("round_id", "interface"),
)
MW_MILE_COMPONENTS = Table(
    "mw_mile_components",
    "Under the 2000 tariff: each owner's part of an interface's MW-miles.",
    (text("interface", "The interface."), OWNER, number("share", "The MW-mile component.")),
    key=("interface", "owner"),
)
