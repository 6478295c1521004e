"""The files that `payments` and `reconcile` take, which lie in no inputs folder."""

from dataclasses import replace

from tccsettle.core.schema import HOLDER, PATH, Column, number, text
from tccsettle.tables.feeds.day_ahead import DAM_PRICES
from tccsettle.tables.feeds.feed import MW, PERIOD, Feed
from tccsettle.tables.feeds.reference import RIGHTS

PRICES = replace(DAM_PRICES, columns=(*DAM_PRICES.columns, text("ptid", "The location's PTID.", optional=True)))
TCCS = Feed(
    "tccs",
    "A holder's TCCs. NYISO's award report or Summary of Transmission Contracts will do as it is.",
    (
        *(replace(end, meaning="A posted name or a PTID.") for end in PATH),
        MW,
        replace(HOLDER, optional=True, default="holder"),
        Column("side", "text", "A sale counts against the path.", True, ("buy", "sell"), default="buy"),
        *(replace(c, optional=True) for c in RIGHTS.columns if c.name in ("kind", "valid_from", "valid_to")),
        PERIOD,
        text(
            "pow_zone", "The POW's Load Zone, for the surcharge. It is needed unless the POW is a zone.", optional=True
        ),
    ),
    folder="reference",
)
TOTAL = "total"
INVOICE = Feed(
    "invoice",
    "The ISO's invoice, for `reconcile`. Rows of one party and line are summed.",
    (
        text("party", "As on the statement, or a customer."),
        replace(
            text("line", "One of our line names. Empty compares the party's other lines as one total.", optional=True),
            default=TOTAL,
        ),
        number("amount", "Dollars. Positive is a payment to the party."),
    ),
    folder="reference",
)
