"""The month's TCC payments and Congestion Rents, split by constraint. No statement line depends on them."""

from dataclasses import replace

from tccsettle.core.schema import CONSTRAINT, HOLDER, PATH, Column, Table, number, text

UNEXPLAINED, BASE_CASE = "unexplained", "BASE CASE"
_MONTH = text("month", "YYYY-MM.")
_NAMES = (
    replace(CONSTRAINT, meaning="The constraint. Empty in the unexplained row.", optional=True),
    text("limiting_facility", f"What it monitors, as posted or else as the model names it; or `{UNEXPLAINED}`."),
    text("contingency", f"Its contingency, named likewise, or `{BASE_CASE}`.", optional=True),
)
PAYMENTS_BY_CONSTRAINT = Table(
    "payments_by_constraint",
    "Each path's congestion payment, by constraint. Its rows sum to the payment, to the cent. Each path is rounded by "
    "itself, so a holder's sum can differ by some cents from its statement, which is rounded once.",
    (
        *(_MONTH, HOLDER, *PATH, *_NAMES),
        Column("payment", "cents", "MW times shadow price times shift factor, over the hours. A zero has no row."),
        Column("hours_bound", "integer", "The hours in which it bound while the path was held.", optional=True),
        number(
            "shift_factor",
            "MW in the named direction for each MW from POI to POW. Hours weigh by the size of shadow price times MW.",
            optional=True,
        ),
    ),
    key=("holder", "poi", "pow", "constraint_id"),
)
CONSTRAINT_FUNDING = Table(
    "constraint_funding",
    "What each constraint collected, and what it paid to TCCs. The rows sum to the month's totals, to the cent.",
    (
        *(_MONTH, *_NAMES),
        Column("hours_bound", "integer", "The hours in which it bound.", optional=True),
        Column("congestion_rents", "cents", "Its shadow price times the flow of the schedules on it, over the hours."),
        Column("tcc_payments", "cents", "Its rows of `payments_by_constraint`."),
        Column("gap", "cents", "The rents less the payments, before owners' allocations. Negative is a shortfall."),
    ),
    key=("constraint_id", "limiting_facility"),
)
BY_CONSTRAINT = (PAYMENTS_BY_CONSTRAINT.name, CONSTRAINT_FUNDING.name)
