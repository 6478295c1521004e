"""The gates on the customer feeds and charges."""

import polars as pl

from checks.accounting import Audit
from checks.cross_checks import cross_check
from checks.market import check_month_hours
from checks.names import PARTIES, unknown
from checks.suites import run_suite
from tccsettle.core.findings import Findings, usd
from tccsettle.core.money import cents
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import ISO_8601
from tccsettle.core.settings import Settings
from tccsettle.customers import pro_rata, rates
from tccsettle.customers.bilaterals import FOLLOWS_OUTPUT, real_time_service
from tccsettle.feeds.parties import check_parties
from tccsettle.tables.feeds.customers import CUSTOMER_FEEDS
from tccsettle.tables.rate_schedule import COSTS, CREDIT, RECOVERIES, STATION_POWER
from tccsettle.tables.results.customers import CUSTOMER_CHARGES
from tccsettle.tariff.rents import with_path_price

_TYPE, _NON_FIRM = pl.col("type"), ~pl.col("firm")
_NAMING, _HOURLY = ([feed.table for feed in CUSTOMER_FEEDS if name in feed.schema] for name in ("customer", "hour"))
# 16.3.3.8, in its order: (how it crosses New York's border, where it starts or ends, wheels only).
PROHIBITED_PATHS = (
    ({"exits_to": "ieso", "sink": "pjm"}, False),
    ({"exits_to": "pjm", "sink": "ieso"}, False),
    ({"enters_from": "pjm", "source": "ieso"}, False),
    ({"enters_from": "ieso", "source": "pjm"}, False),
    ({"enters_from": "pjm", "sink": "miso"}, True),
    ({"exits_to": "pjm", "source": "miso"}, True),
    ({"enters_from": "ieso", "sink": "miso"}, True),
    ({"exits_to": "ieso", "source": "miso"}, True),
)


@cross_check("costs_are_entered_by_their_period", "customer_costs", "customer_billing_units")
def _check_costs(tables: MonthTables) -> None:
    block, costs, units = tables.findings.block, tables["customer_costs"], tables["customer_billing_units"]
    period = pl.col("cost").replace_strict({name: rule.entered_by for name, rule in COSTS.items()}, default=None)
    period = period.replace("Billing Period", "day" if tables.settings.billing_period == "week" else "month")
    local = pl.col("cost").is_in([name for name, rule in COSTS.items() if rule.area == "subzone"])
    for column in ("hour", "day"):
        wrong = pl.col(column).is_not_null() != (period == column)
        block(costs.filter(wrong), column, pl.format("{} is entered by the {}; correct the row", "cost", period))
    block(
        costs.filter(pl.col("subzone").is_not_null() != local),
        "subzone",
        "a local cost needs its subzone, and no other has one",
    )
    block(
        costs.filter(~pl.col("day").is_between(tables.month.first_day, tables.month.last_day)),
        "day",
        f"not in {tables.month}",
    )
    served = units.filter(pl.col("kind").is_in(["load", "station_power"]))
    if costs.filter(local).height:
        block(
            served.filter(pl.col("subzone").is_null()), "subzone", "empty, so it would escape the local costs; give it"
        )
    if costs["cost"].str.starts_with("local_rule").any():
        block(
            served.filter(pl.col("district").is_null(), kind="load"),
            "district",
            "empty, so it would escape 6.1.7; give it, or `other`",
        )


@cross_check("schedules_keep_the_rules_of_16_3", "customer_transactions")
def _check_schedules(tables: MonthTables) -> None:
    """The rules of 16.3 that a schedule can break."""
    block, rows = tables.findings.block, tables["customer_transactions"]
    for column, types in {"source": "import", "enters_from": "import", "exits_to": "export", "sink": "export"}.items():
        wrong = pl.col(column).is_null() & _TYPE.is_in([types, "wheel_through"])
        block(rows.filter(wrong), column, "empty; 16.3.3.8 needs it for an External Transaction")
    for number, (path, wheels_only) in enumerate(PROHIBITED_PATHS, 1):
        barred = rows.filter((_TYPE == "wheel_through") if wheels_only else (_TYPE != "internal"), **path)
        block(barred, "transaction_id", f"it takes prohibited path {number} of 16.3.3.8; it cannot be scheduled")
    revised = pl.col("real_time_mwh") != pl.col("day_ahead_mwh")
    for broken, column, message in (
        (
            _NON_FIRM & ((_TYPE == "internal") | pl.col("cts_bid")),
            "firm",
            "internal and CTS service must be firm (16.3.1)",
        ),
        (
            pl.col("cts_bid") & _TYPE.is_in(["internal", "wheel_through"]),
            "cts_bid",
            "only an import or an export can be one (16.3.1)",
        ),
        (
            pl.col("trading_hub") & revised & (pl.col("day_ahead_mwh") > 0),
            "real_time_mwh",
            "a Day-Ahead schedule to a Trading Hub cannot be modified (16.3.1)",
        ),
        (
            _NON_FIRM & pl.col("cts_proxy") & (real_time_service() > 0),
            "firm",
            "no non-firm service in real time at a CTS proxy bus (16.3.3.6)",
        ),
        (pl.col("curtailed_mwh") > pl.col("real_time_mwh"), "curtailed_mwh", "more than real_time_mwh; correct one"),
        (
            FOLLOWS_OUTPUT & pl.col("real_time_energy_mwh").is_null(),
            "real_time_energy_mwh",
            "empty; this service follows it (16.3.4.2)",
        ),
    ):
        block(rows.filter(broken), column, message)

    non_firm = with_path_price(
        rows.filter(_NON_FIRM, pl.col("day_ahead_mwh") > 0), tables["dam_prices"], ["hour"], "congestion"
    )
    block(
        non_firm.filter(pl.col("path_price") > 0),
        "day_ahead_mwh",
        "non-firm service cannot be scheduled Day-Ahead under congestion (16.3.3.6)",
    )
    block(
        non_firm.filter(pl.col("path_price").is_null()),
        "transaction_id",
        "the Day-Ahead prices lack its ends, so 16.3.3.6 cannot be checked",
    )
    live = with_path_price(
        rows.filter(_NON_FIRM, real_time_service() > 0), tables["customer_lbmps"], ["hour"], "real_time_congestion"
    )
    tables.findings.warn(
        live.filter(pl.col("path_price") > 0),
        "transaction_id",
        "non-firm service ran under real-time congestion, and pays it (16.3.3.6)",
    )
    for end in ("poi", "pow"):
        unknown(tables, rows, end, tables["locations"]["location"], "in reference/locations")
        missing = rows.join(tables["customer_lbmps"], left_on=["hour", end], right_on=["hour", "location"], how="anti")
        block(
            missing, end, pl.format("lbmps has no price here in hour {}; add it", pl.col("hour").dt.to_string(ISO_8601))
        )


@cross_check("no_customer_has_two_spellings", *_NAMING)
def _check_customers(tables: MonthTables) -> None:
    """The other parties' own near twins have been reported already."""
    uses, found = (
        [(tables[table], "customer") for table in _NAMING],
        Findings(),
    )
    check_parties([*((tables[table], column) for table, column in PARTIES), *uses], found)
    tables.findings.include(found.frame.filter(column="customer"))


@cross_check("no_hour_is_missing_or_stray", *_HOURLY)
def _check_hours(tables: MonthTables) -> None:
    for table in (table for table in _HOURLY if tables[table].height):
        whole_month = f"customers/{tables.month}/billing_units" if table == "customer_billing_units" else None
        check_month_hours(tables, tables[table], whole_month)


def customer_feed_is_sound(tables: MonthTables, dam_prices: pl.DataFrame, settings: Settings) -> None:
    """Its suite passes, no hour or price is missing, and no schedule breaks a rule of 16.3."""
    for feed in CUSTOMER_FEEDS:
        run_suite(feed, tables[feed.table], tables)
    for check in (_check_hours, _check_customers, _check_costs, _check_schedules):
        check(tables)


def each_cost_is_recovered_to_the_cent(
    customer_charges: pl.DataFrame,
    customer_costs: pl.DataFrame,
    customer_billing_units: pl.DataFrame,
    findings: Findings,
) -> None:
    """Each line sums to its cost, station-power credits equal their charges, and 6.1.2.5 returns all of 6.1.2.4."""

    def billed(*lines: str) -> int:
        return int(customer_charges.filter(pl.col("line").is_in(lines))["amount"].sum() * 100)

    credited = not customer_billing_units.is_empty()
    gaps = {rates.BUDGET_CREDIT.line: billed(rates.BUDGET_CREDIT.line, *rates.NON_PHYSICAL * credited)}
    for recovery in RECOVERIES:
        cost = pro_rata.entered(customer_costs, recovery).select(cents(pl.col("cost").sum())).item()
        gaps[recovery.line] = cost + billed(recovery.line)
        gaps[recovery.line + CREDIT] = billed(recovery.line + STATION_POWER, recovery.line + CREDIT)
    wrong = [f"{line} is out by {usd(gap / 100)}" for line, gap in gaps.items() if gap]
    observed = "; ".join(wrong) or f"each of {len(gaps)} lines is out by $0.00"
    Audit(CUSTOMER_CHARGES, customer_charges, findings).holds("lines_sum_to_their_costs", "amount", not wrong, observed)
