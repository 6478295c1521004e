"""The feeds of the customer charges, which only some months have."""

from dataclasses import replace

import polars as pl

from tccsettle.core.schema import HOUR, PATH, Column, flag, keyword, number, text
from tccsettle.tables.feeds.feed import LOCATION, MWH, Feed
from tccsettle.tables.rate_schedule import COSTS, PASS_THROUGH, UNIT_KINDS, WITHDRAWALS

CUSTOMERS = "customers"

CUSTOMER = text("customer", "The Transmission Customer. A TCC holder goes by its name as a holder.")
_YEAR = Column("year", "integer", "The calendar year.", least=1999, most=2199)
_ACTIVITY = keyword("activity", "The non-physical activity.", "virtual", "tcc")
_SUBZONE = text("subzone", "The Subzone. Local costs need it, and the load that carries them.", optional=True)
_AREAS = ("nyiso", "pjm", "ieso", "miso", "isone", "hq", "other")


def _area(name: str, meaning: str) -> Column:
    return Column(name, "text", meaning, True, _AREAS)


def _switch(name: str, meaning: str) -> Column:
    return replace(flag(name, meaning), optional=True)


CUSTOMER_FEEDS = (
    Feed(
        "years",
        "The ISO's annual figures.",
        (
            _YEAR,
            number("iso_budget", "ISOCosts of 6.1.2.2, dollars.", least=0),
            number("estimated_mwh", "TotalEstWithdrawalUnits, without CTS.", optional=True, least=1),
            number("estimated_cts_mwh", "Estimated CTS withdrawals, which 6.1.2.4.3 adds.", optional=True, least=0),
            number("voltage_payments", "Projected payments for voltage support (6.2.2.1), dollars.", optional=True),
            number("voltage_adjustment", "The prior year adjustment, dollars.", optional=True),
            number("voltage_mwh", "Forecast transmission usage.", optional=True, least=1),
        ),
        key=("year",),
        folder="customers/reference",
    ),
    Feed(
        "activity_rates",
        "Known rates and revenue requirements. Later years are reset from the last one here, or from 2012's.",
        (
            _YEAR,
            _ACTIVITY,
            number("rate", "Dollars per MWh.", optional=True, least=0),
            number("requirement", "The annual revenue requirement, dollars.", optional=True, least=0),
        ),
        key=("year", "activity"),
        folder="customers/reference",
    ),
    Feed(
        "activity_history",
        "What was billed in past months, for the annual reset of 6.1.2.4.4.",
        (
            Column("billed_in", "month", "The month."),
            _ACTIVITY,
            number("revenue", "Dollars collected.", optional=True),
            MWH,
        ),
        key=("billed_in", "activity"),
        folder="customers/reference",
    ),
    Feed(
        "billing_units",
        "Each customer's Billing Units and other activity, for every hour.",
        (
            HOUR,
            CUSTOMER,
            keyword("kind", "What it is. `load` leaves out third-party station power.", *UNIT_KINDS),
            MWH,
            _SUBZONE,
            Column("district", "text", "The Transmission District, for 6.1.7.", True, ("con_edison", "lipa", "other")),
        ),
        key=("hour", "customer", "kind", "subzone", "district"),
        folder="customers",
    ),
    Feed(
        "true_up_units",
        "Withdrawal Billing Units on the four-month true-up invoice, for 6.1.3.",
        (CUSTOMER, keyword("kind", "What it is.", *WITHDRAWALS), MWH),
        key=("customer", "kind"),
        folder="customers",
    ),
    Feed(
        "costs",
        "What the ISO recovers or hands back. Each is entered as the tariff defines it, so receipts are positive too.",
        (
            keyword("cost", "Which one.", *COSTS),
            number("amount", "Dollars."),
            replace(HOUR, meaning="For an hourly cost.", optional=True),
            Column(
                "day",
                "date",
                "For a daily cost, and for any day of a weekly Billing Period. A monthly one has neither.",
                True,
            ),
            _SUBZONE,
            text("reference", "Tells several entries apart, such as each penalty.", optional=True),
        ),
        key=("cost", "hour", "day", "subzone", "reference"),
        folder="customers",
    ),
    Feed(
        "pass_through",
        "Charges that the text leaves to other attachments, already worked out.",
        (CUSTOMER, keyword("line", "Which one.", *PASS_THROUGH), number("charge", "Dollars that the customer owes.")),
        key=("customer", "line"),
        folder="customers",
    ),
    Feed(
        "transactions",
        "Bilateral Transactions (16.3), by hour.",
        (
            HOUR,
            text("transaction_id", "The transaction."),
            CUSTOMER,
            keyword("type", "What it is.", "internal", "import", "export", "wheel_through"),
            flag("firm", "False for Non-Firm service."),
            *PATH,
            number("day_ahead_mwh", "Transmission Service scheduled Day-Ahead.", least=0),
            number("real_time_mwh", "Service in real time, before any curtailment. Equal if not revised.", least=0),
            number("curtailed_mwh", "Energy that the ISO curtailed in real time.", optional=True, least=0),
            number("day_ahead_energy_mwh", "Energy scheduled from its source Day-Ahead.", optional=True, least=0),
            number("real_time_energy_mwh", "Energy from its source in real time.", optional=True, least=0),
            _switch("follows_output", "Its Generator is one of 16.3.4.2.1."),
            _switch("bid_reserves", "That Generator bid regulation or reserves in this hour."),
            _switch("cts_bid", "It is a CTS Interface Bid."),
            _switch("cts_proxy", "It uses a CTS Enabled Proxy Generator Bus."),
            _switch("trading_hub", "Its POW is a Trading Hub."),
            _area("source", "An import's or a wheel's source Control Area."),
            _area("enters_from", "The neighbour whose proxy bus it enters by."),
            _area("exits_to", "The neighbour whose proxy bus an export or a wheel leaves by."),
            _area("sink", "Its sink Control Area."),
        ),
        key=("hour", "transaction_id"),
        folder="customers",
    ),
    Feed(
        "lbmps",
        "Whole prices at the transactions' ends, dollars per MWh.",
        (
            HOUR,
            LOCATION,
            number("day_ahead", "The Day-Ahead LBMP."),
            number("real_time", "The hour's time-weighted Real-Time LBMP."),
            number("real_time_congestion", "Its Congestion Component, in the tariff's sign.", optional=True),
        ),
        key=("hour", "location"),
        folder="customers",
    ),
)


def has_customers(feed_files: pl.DataFrame) -> bool:
    return bool(feed_files["feed"].is_in([feed.table for feed in CUSTOMER_FEEDS]).any())
