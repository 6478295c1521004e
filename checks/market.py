"""Rules that span rows of the auction and Day-Ahead feeds."""

import polars as pl

from checks.cross_checks import cross_check, whole
from checks.names import network_of
from tccsettle.core.findings import some
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import ALL_HOURS, ISO_8601, in_period, overlaps
from tccsettle.core.rounds import Round, in_folder
from tccsettle.core.settings import RULES_2000, RULES_2003
from tccsettle.feeds.nyiso import daily
from tccsettle.market import positions
from tccsettle.market.basecase import BaseCases, flowed_rounds
from tccsettle.market.positions import Holdings
from tccsettle.market.prices import given_prices
from tccsettle.market.supplied import supplied
from tccsettle.tables.feeds.network import MODELS
from tccsettle.tables.feeds.supplied import ROUND_FLOWS
from tccsettle.tariff import holders

_HOURLY = (
    "dam_prices",
    "dam_schedules",
    "dam_bilaterals",
    "dam_rents",
    "dam_binding",
    "dam_zeroings",
    "dam_supplied_flows",
    "dam_scheduled_rights",
)
_HOUR = pl.col("hour").dt.to_string(ISO_8601)


def file_of(tables: MonthTables, table: str, round_: Round | None = None) -> str:
    """The file to name when rows are missing from a feed."""
    folder = f"auctions/{round_.round_id}" if round_ else f"dam/{tables.month}"
    files = tables["feed_files"].filter(in_folder(folder if round_ else "dam"), feed=table)["file"]
    return str(files[0]) if len(files) == 1 else f"{folder}/{table.partition('_')[2]}"


@cross_check("what_a_round_trades_is_priced", "round_prices", "round_awards", "round_binding")
def check_auctions(tables: MonthTables) -> None:
    block, prices = tables.findings.block, tables["round_prices"]
    block(
        prices.filter(pl.col("bus").is_null() == pl.col("location").is_null()),
        "bus",
        "give a bus or a location, not both or neither",
    )
    maintenance = tables["constraints"].join(tables["contingencies"].filter("maintenance"), "contingency", "semi")
    misapplied = tables["round_binding"].join(maintenance, "constraint_id", "semi")
    block(misapplied, "constraint_id", "its contingency is a maintenance one, which no auction applies")
    whole_term = pl.col("period") == ALL_HOURS
    twice = tables["round_binding"].filter(whole_term & (~whole_term).any().over("round_id", "constraint_id"))
    block(twice, "period", "this constraint has a row for a period too, so it would count twice; keep one kind")

    for round_ in tables.calendar.valid if whole(tables, "round_prices", "locations") else []:
        priced = given_prices(round_.rows(prices), tables["locations"])[1]["location"]
        unpriced = tables["locations"].filter(~pl.col("location").is_in(priced.implode()))["location"]
        paths = pl.concat(
            [round_.rows(tables["round_awards"]), round_.rows(tables.call(positions.released))], how="diagonal"
        )
        if round_.rows(prices).height:
            missing = unpriced.filter(unpriced.is_in(pl.concat([paths["poi"], paths["pow"]]).implode())).unique().sort()
            rows = missing.to_frame().with_columns(source_file=pl.lit(file_of(tables, "round_prices", round_)))
            message = "no price here, or at one of its buses, though the round trades it; add one"
            want = f"auctions/{round_.round_id}/prices at every path's ends"
            tables.findings.lack_rows(rows, "location", message, want, "auction_prices")
        elif paths.height and round_.rows(tables["round_binding"]).is_empty():
            message = "no prices, and no shadow prices to derive them from"
            tables.findings.lack(file_of(tables, "round_prices", round_), message, "round_prices")


@cross_check("every_residual_has_its_base_case", "rounds")
def check_base_cases(tables: MonthTables) -> int:
    block = tables.findings.block
    for round_ in tables.shared(BaseCases).measured:
        if round_.reconfiguration and not tables.calendar.before(round_):
            message = "no earlier round is valid in its month, so B-17 has no base case; add that round"
            block(round_.rows(tables["rounds"]), "round_id", message)
    for first in tables.shared(BaseCases).simulated:
        if silent := [round_.round_id for round_ in tables.shared(BaseCases).without_bids(first)]:
            rule = "B-17(b)" if first.six_month else "3.5.2.1(c) of the 2003 draft"
            cause = f"a {first.months}-month round has a binding constraint and an outage or derating"
            message = f"missing: {cause}, so {rule} needs this, or bids in {some(silent)}"
            tables.findings.lack(file_of(tables, "round_basecase_awards", first), message, "round_basecase_awards")
    return len(tables.shared(BaseCases).measured)


def check_month_hours(tables: MonthTables, rows: pl.DataFrame, whole_month: str | None) -> None:
    """No hour lies outside the month. The file named by `whole_month` must have them all."""
    hours = tables.hours.select("hour")
    stray = rows.drop_nulls("hour").join(hours, "hour", "anti")
    tables.findings.block(
        stray, "hour", f"not the beginning of an hour of {tables.month}; correct it, or move it to its month"
    )
    if whole_month:
        missing = hours.join(rows.select(pl.col("hour").unique()), "hour", "anti").with_columns(
            source_file=pl.lit(whole_month)
        )
        tables.findings.block(missing, "hour", "this hour is missing; every hour of the month needs its rows")


@cross_check("no_hour_is_missing_or_stray", *_HOURLY)
def check_hours(tables: MonthTables) -> None:
    totals = supplied(tables["feed_files"], "dam_rents")
    if totals and whole(tables, "dam_schedules"):
        tables.findings.notice("not used, since the schedules give the rents", file_of(tables, "dam_rents"))
    for table in _HOURLY:
        complete = table in ("dam_prices", "dam_schedules", *["dam_rents"] * totals) and whole(tables, table)
        check_month_hours(tables, tables[table], file_of(tables, table) if complete else None)


@cross_check("every_daily_report_covers_every_day", "dam_prices", "dam_binding", "dam_outages")
def check_posted_days(tables: MonthTables) -> int:
    """Constraints and outages may skip hours, so no other check can tell a quiet day from one never downloaded."""
    for feed, gap in daily.gaps(tables["posted_days"], tables.hours):
        tables.findings.notice(gap, f"dam/{tables.month}/{feed}")
    return tables["posted_days"].height


@cross_check("scheduled_rights_are_held", "dam_scheduled_rights")
def check_scheduled_rights(tables: MonthTables) -> None:
    block, rights = (
        tables.findings.block,
        tables["rights"].select("right_id", "kind", "period", "valid_from", "valid_to", held="mw"),
    )
    rows = tables["dam_scheduled_rights"].join(rights, "right_id").join(tables.hours.rename({"period": "peak"}), "hour")
    block(rows.filter(pl.col("kind") != "grandfathered_right"), "right_id", "not a Grandfathered Right; remove the row")
    valid = overlaps(pl.col("day"), pl.col("day")) & in_period(pl.col("peak"))
    block(rows.filter(~valid, pl.col("mw") > 0), "hour", "the right is not valid in this hour; correct one")
    block(rows.filter(pl.col("mw") > pl.col("held") + 1e-6), "mw", pl.format("more than the right's {} MW", "held"))
    if supplied(tables["feed_files"], "dam_scheduled_rights") and (
        tables.settings.rules != RULES_2003 or supplied(tables["feed_files"], "dam_supplied_flows")
    ):
        tables.findings.notice(
            "only flows that are worked out under the 2003 draft use it", file_of(tables, "dam_scheduled_rights")
        )


@cross_check("what_is_scheduled_or_held_is_priced", "dam_prices", needs=["dam_prices"])
def check_prices(tables: MonthTables) -> None:
    """Each schedule needs its hour's price, and each TCC's ends need those of the hours in which it is paid."""
    prices = tables["dam_prices"].select("hour", "location")
    tccs = positions.tcc_set(tables.shared(Holdings), tables.month, tables.calendar.valid)
    used = pl.col("mwh") != 0
    needed = [
        holders.prices_needed(tccs, tables.hours).select("hour", "location"),
        tables["dam_schedules"].filter(used).select("hour", "location"),
        *(tables["dam_bilaterals"].filter(used).select("hour", location=end) for end in ("poi", "pow")),
    ]
    missing = (
        pl.concat(needed)
        .join(prices, ["hour", "location"], "anti")
        .join(prices.select("hour").unique(), "hour", "semi")  # whole hours and unknown names are reported as such
        .join(tables["locations"], "location", "semi")
        .group_by("location")
        .agg(pl.col("hour").min(), more=pl.col("hour").n_unique() - 1)
        .sort("hour", "location")
        .with_columns(source_file=pl.lit(file_of(tables, "dam_prices")))
    )
    more = pl.when(pl.col("more") > 0).then(pl.format(" and {} more", "more")).otherwise(pl.lit(""))
    message = pl.format("no price in hour {}{}, though it is scheduled or held; add it", _HOUR, more)
    want = f"dam/{tables.month}/prices at every location in use"
    tables.findings.lack_rows(missing, "location", message, want, "path_payments", "congestion_rents")


@cross_check("what_binds_has_a_model_or_flows", "dam_binding", "round_binding")
def check_supplied_flows(tables: MonthTables) -> None:
    """Flows come from a network model or from feeds. Supplied ones must cover all that binds."""
    day_ahead = tables.settings.rules != RULES_2000  # which measures no flows
    modelled = supplied(tables["feed_files"], "dam_supplied_flows") or network_of(tables, None).facilities.height
    lacking = {f"dam/{tables.month}/flows": "dam_supplied_flows"} if day_ahead and not modelled else {}
    wanted = {
        "supplied_flows": tables.shared(BaseCases).measured,
        "facility_flows": flowed_rounds(tables.calendar),
        "hfptcc_flows": tables.scope.historic,
    }
    for name, rounds in wanted.items():
        bare = (
            r
            for r in rounds
            if network_of(tables, r).facilities.is_empty() and not supplied(tables["feed_files"], f"round_{name}", r)
        )
        lacking |= {f"auctions/{round_.round_id}/{name.removeprefix('supplied_')}": f"round_{name}" for round_ in bare}
    if lacking and whole(tables, *MODELS):
        message = f"this feed is missing or empty; add it, or network.m or network.raw, or supply {some([*lacking])}"
        simulated = ["round_bids"] * ("round_supplied_flows" in lacking.values())  # only a model can clear them
        tables.findings.lack("reference/facilities", message, *lacking.values(), *simulated)

    message = "the supplied flows have no row for it; add one"
    if day_ahead and supplied(tables["feed_files"], "dam_supplied_flows") and whole(tables, "dam_supplied_flows"):
        tables.findings.block(
            tables["dam_binding"].join(tables["dam_supplied_flows"], ["hour", "constraint_id"], "anti"),
            "constraint_id",
            message,
        )
    for round_ in tables.shared(BaseCases).measured:
        if supplied(tables["feed_files"], "round_supplied_flows", round_) and whole(tables, "round_supplied_flows"):
            missing = round_.rows(tables["round_binding"]).join(
                tables["round_supplied_flows"], ROUND_FLOWS.stored.key, "anti"
            )
            tables.findings.block(missing, "constraint_id", message)
        elif supplied(tables["feed_files"], "round_supplied_impacts", round_):
            tables.findings.problem("impacts need flows beside them", file_of(tables, "round_supplied_impacts", round_))
    if (
        day_ahead
        and supplied(tables["feed_files"], "dam_supplied_impacts")
        and not supplied(tables["feed_files"], "dam_supplied_flows")
    ):
        tables.findings.problem("impacts need flows beside them", file_of(tables, "dam_supplied_impacts"))
