"""The customer charges."""

from tccsettle.core.schema import Column, Table, dollars, number, text
from tccsettle.tables.results.allocations import OPTIONAL_SOURCE

_CUSTOMER_LINE = (
    text("customer", "The customer."),
    text("section", "The tariff section."),
    text("line", "What it is for."),
)

CUSTOMER_TERMS = Table(
    "customer_terms",
    "Each period's part in a customer's line: its units times a rate.",
    (
        *_CUSTOMER_LINE,
        Column("start", "time", "When the hour, day, Billing Period or month begins.", True),
        text("area", "The Subzone, district or transaction, or NYCA.", optional=True),
        number("units", "The customer's MWh.", optional=True),
        number("rate", "Dollars per MWh.", optional=True),
        number("cost", "The cost being shared, dollars.", optional=True),
        number("total_units", "The MWh that carry it.", optional=True),
        dollars("value", "Negative is a charge."),
        *OPTIONAL_SOURCE,
    ),
)
CUSTOMER_CHARGES = Table(
    "customer_charges",
    "What each Transmission Customer is charged or credited under Rate Schedules 1, 2 and 5 and section 16.3.",
    (
        text("month", "YYYY-MM."),
        *_CUSTOMER_LINE,
        Column("amount", "cents", "Whole cents. Negative is a charge, as on the statement."),
        number("unrounded", "The amount before rounding, dollars."),
    ),
    key=("month", "customer", "section", "line"),
)
