"""The files that `payments`, `outage-cost` and `reconcile` take, which no month depends on."""

from dataclasses import replace

from tccsettle.core.schema import HOLDER, HOUR, PATH, Column, number, text
from tccsettle.tables.feeds.day_ahead import DAM_PRICES
from tccsettle.tables.feeds.feed import MW, PERIOD, Feed
from tccsettle.tables.feeds.reference import RIGHTS
from tccsettle.tables.results.by_constraint import BASE_CASE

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
PRICE = Column(
    "price",
    "number",
    "With `--costs`: the auction's price, in dollars per MW for the whole term from `valid_from` to `valid_to`.",
    True,
    headers=("Clearing Price", "Auction Price", "MCP", "MCP ($/TCC-Period Duration)"),
)
PRICED_TCCS = replace(TCCS, columns=(*TCCS.columns, PRICE))
CONSTRAINT_COSTS = Feed(
    "constraints",
    "The constraints that bound. NYISO's Day-Ahead limiting constraints, or a month's `binding` feed, will do.",
    (
        HOUR,
        text("limiting_facility", "The monitored facility or interface."),
        Column("contingency", "text", "What it is secured against.", True, default=BASE_CASE),
        number("cost", "Dollars per MWh, positive where it binds in its named direction."),
    ),
    key=("hour", "limiting_facility", "contingency"),
    folder="dam",
    stored_as="constraint_costs",
)
_OUTAGE = (
    Column("start_time", "time", "When it goes out."),
    Column("end_time", "time", "When it is back."),
    text("ptid", "Its PTID.", optional=True),
)
POSTED_OUTAGES = Feed(
    "outages",
    "What was out. NYISO's scheduled outages, or a month's `outages` feed, will do.",
    (
        text("equipment", "Its name."),
        *_OUTAGE,
        Column("posted_at", "time", "When it was posted. The last posting before a day governs that day.", True),
    ),
    folder="dam",
    stored_as="posted_outages",
)
NODAL_PRICES = Feed(
    "nodal_prices",
    "A later round's prices. NYISO's nodal price report will do as it is.",
    (
        replace(text("node", "A posted name."), headers=("Location",)),
        text("ptid", "Its PTID.", optional=True),
        number("price", "Dollars per MW for the whole period."),
        Column("valid_from", "date", "The period's first day."),
        Column("valid_to", "date", "Its last."),
    ),
    folder="reference",
)
OUTAGE_PLAN = Feed(
    "outage_plan",
    "Planned outages, for `outage-cost --plan`. NYISO's forward outage schedule (P-14B) will do as it is.",
    (
        text("equipment", "A facility, by its posted name or the model's."),
        *_OUTAGE,
        text("outage_id", "The outage's number.", optional=True),
        text("status", "A row that is cancelled, denied or withdrawn is left out.", optional=True),
    ),
    folder="reference",
)
TOTAL, NOT_OURS = "total", "not_ours"
_CHARGE_TITLES = ("Charge Name", "Charge Type", "Charge Code")
INVOICE = Feed(
    "invoice",
    "The ISO's invoice, for `reconcile`. Rows of one party and line are summed.",
    (
        text("party", "As on the statement, or a customer."),
        Column(
            "line",
            "text",
            "A charge in the mapping, or one of our line names. Empty compares the party's other lines as one total.",
            True,
            default=TOTAL,
            headers=_CHARGE_TITLES,
        ),
        number("amount", "Dollars. Unless the mapping turns its sign, positive is a payment to the party."),
        Column(
            "month",
            "text",
            "The month that the row is for. Of several, only the one that is being reconciled is compared.",
            True,
            headers=("Billing Month", "Service Month", "Invoice Month", "Billing Period"),
        ),
    ),
    folder="reference",
)
MAPPING = Feed(
    "mapping",
    "What the ISO's charges are in our terms. A charge that covers several of our lines has a row for each.",
    (
        Column("charge", "text", "The charge, as the invoice names it.", headers=_CHARGE_TITLES),
        Column("line", "text", f"Our line, or `{NOT_OURS}` for a charge that we do not settle.", headers=("Our Line",)),
        Column(
            "sign",
            "integer",
            f"1 if a positive amount of it is paid to the party, and -1 if by the party. Only `{NOT_OURS}` needs none.",
            True,
            least=-1,
            most=1,
        ),
    ),
    folder="reference",
)
