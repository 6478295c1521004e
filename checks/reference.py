"""Rules that span rows of the reference feeds."""

import polars as pl

from checks.cross_checks import cross_check, whole
from checks.names import every_facility, in_force
from checks.suites import run_suite
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import overlaps
from tccsettle.core.rounds import LONG_ISLAND_YEAR, of_rounds
from tccsettle.core.scope import HISTORIC, historic_rights
from tccsettle.core.zones import LONG_ISLAND, NEW_YORK_CITY, named_zone, zone_of
from tccsettle.feeds.nyiso.generators import listed_zone
from tccsettle.market.facilities import exists
from tccsettle.market.networks import NetworkModels
from tccsettle.tables.feeds.feed import RELEASABLE
from tccsettle.tables.feeds.network import MODELS
from tccsettle.tables.feeds.reference import ROUNDS
from tccsettle.tariff.status import SHARE_SLACK


@cross_check("facilities_join_two_buses", *MODELS, "interfaces", "contingencies")
def check_network(tables: MonthTables) -> None:
    block, facilities, interfaces = tables.findings.block, every_facility(tables), tables["interfaces"]
    built = facilities.filter(exists(*tables.scope.span))
    looped = built.filter(pl.col("from_bus") == pl.col("to_bus"))
    block(looped, "to_bus", "the same as from_bus; a facility joins two buses")
    tiny = pl.col("reactance").abs().is_between(0, 1e-12, closed="none")
    block(built.filter(tiny), "reactance", "too small to solve accurately; write 0")
    for table, column in (("interfaces", "direction"), ("aliases", "direction"), ("dam_supplied_flows", "opf_adjust")):
        block(tables[table].filter(pl.col(column) == 0), column, "it must be 1 or -1")
    clash = pl.col("interface").is_in(facilities["facility"].implode())
    block(interfaces.filter(clash), "interface", "a facility has this name too; rename one")
    mixed = pl.col("maintenance").drop_nulls().n_unique().over("contingency") > 1
    block(tables["contingencies"].filter(mixed), "maintenance", "this contingency's rows disagree; make them the same")


@cross_check("locations_are_weighted_zoned_and_joined", "locations")
def check_locations(tables: MonthTables) -> None:
    block, locations = tables.findings.block, tables["locations"]
    total = pl.col("weight").sum().over("location")
    unbalanced = locations.with_columns(total=total).filter(
        (total - 1).abs() > SHARE_SLACK, ~pl.col("weight").has_nulls().over("location")
    )
    block(
        unbalanced,
        "weight",
        pl.format("the weights of {} sum to {}; they must sum to 1", "location", pl.col("total").round(9)),
    )
    zone = zone_of(pl.col("zone"))
    block(locations.filter(zone.is_null()), "zone", "empty; give a value, or add NYISO's list as reference/generator")
    listed = listed_zone(tables["generators"], "location", "ptid")
    tables.findings.warn(
        locations.filter(pl.any_horizontal((zone == z) != (listed == z) for z in (NEW_YORK_CITY, LONG_ISLAND))),
        "zone",
        pl.format("reference/generator puts it in zone {}, but this label stands", listed),
    )
    for column, value in (("zone", zone), ("ptid", pl.col("ptid"))):
        mixed = value.drop_nulls().n_unique().over("location") > 1
        block(locations.filter(mixed), column, "this location's rows disagree; make them the same")
    itself = pl.coalesce(named_zone(pl.col("location")), named_zone(pl.col("ptid")))
    tables.findings.warn(
        locations.filter(itself.is_in([NEW_YORK_CITY, LONG_ISLAND]), zone != itself).unique("location", keep="first"),
        "zone",
        pl.format("by its name or PTID {} is Zone {}, but this label puts it outside", "location", itself),
    )

    ends = ["from_bus", "to_bus"]
    links = (
        pl.concat([every_facility(tables), tables["other_facilities"]], how="diagonal").drop_nulls(ends).unique(ends)
    )
    if tables["facilities"].height and links.height and whole(tables, *MODELS):
        model = tables.shared(NetworkModels).model_on(
            links.with_columns(facility=pl.int_range(pl.len()).cast(pl.String))
        )
        apart = model.buses.filter(~model.joined)
        block(
            locations.filter(pl.col("bus").is_in(apart.implode())),
            "bus",
            "no facility joins it to the main network; add one",
        )


@cross_check("dates_are_in_order", *MODELS, "ownership", "rights")
def check_dates(tables: MonthTables) -> None:
    for rows, prefix in (
        (every_facility(tables), "exists"),
        (tables["ownership"], "valid"),
        (tables["rights"], "valid"),
    ):
        start, end = f"{prefix}_from", f"{prefix}_to"
        tables.findings.block(rows.filter(pl.col(end) < pl.col(start)), end, f"before {start}; correct one of them")


@cross_check("shares_do_not_pass_one", "ownership")
def check_ownership(tables: MonthTables) -> None:
    """The shares in force are at their highest on a day when one of them starts."""
    ownership = in_force(tables)["ownership"].with_columns(pl.col("valid_from").fill_null(pl.date(1, 1, 1)))
    starts = ownership.select("facility", day="valid_from").unique()
    held = ownership.join(starts, "facility").filter(overlaps(pl.col("day"), pl.col("day")))
    over = held.with_columns(total=pl.col("share").sum().over("facility", "day")).filter(
        pl.col("total") > 1 + SHARE_SLACK
    )
    message = pl.format("the shares of {} sum to {}; they may not pass 1", "facility", pl.col("total").round(9))
    tables.findings.block(over.sort("total", descending=True), "share", message)


@cross_check("rights_have_their_terms", "rights")
def check_rights(tables: MonthTables) -> None:
    block, rights, kind = tables.findings.block, tables["rights"], pl.col("kind")
    block(
        rights.filter(kind.str.starts_with("direct_sale"), pl.col("seller").is_null()),
        "seller",
        "empty; a Direct Sale needs its seller",
    )
    block(rights.filter(kind == HISTORIC, pl.col("payment").is_null()), "payment", "empty; give one year's fixed price")
    too_long = pl.col("valid_to") >= pl.col("valid_from").dt.offset_by("1y")
    block(
        rights.filter(kind == HISTORIC, too_long), "valid_to", "over a year; give each renewal or extension its own row"
    )
    sources = rights.filter(kind.is_in(RELEASABLE))["right_id"].implode()
    block(
        rights.filter(~pl.col("converted_from").is_in(sources)),
        "converted_from",
        "not an ETCNL or Original Residual TCC here",
    )


@cross_check("fixed_price_tccs_have_their_rounds", "rights", needs=["rounds"])
def check_historic_rights(tables: MonthTables) -> int:
    block, rights = tables.findings.block, tables["rights"]
    month, historic = tables.month, historic_rights(rights, tables["locations"])
    allocated = pl.col("capability_period").is_in([round_.first.first_day for round_ in tables.scope.historic])
    current = overlaps(month.first_day, month.last_day) | (pl.col("capability_period") == month.first_day)
    counted = pl.col("valid_from") > tables.settings.hfptcc_counted_after
    message = pl.format("no one-year round starts on {}, so B-30 cannot allocate its payment", "capability_period")
    block(
        historic.filter(current, ~allocated, counted),
        "right_id",
        message + "; add that sub-auction to reference/rounds",
    )
    tables.findings.warn(
        historic.filter(current, ~allocated, ~counted), "right_id", message + ", which is left off the statement"
    )
    short = historic.filter(pl.col("valid_to").dt.offset_by("1d") < pl.col("valid_from").dt.offset_by("1y"))
    again = historic.filter(current).join(
        short.select("poi", "pow", "payment", valid_from=pl.col("valid_to").dt.offset_by("1d")),
        ["poi", "pow", "payment", "valid_from"],
        "semi",
    )
    tables.findings.warn(again, "payment", "billed again within a year; if this is the rest of that year, write 0")
    if tables.calendar.long_island_prices() is None:
        summer = LONG_ISLAND_YEAR + 6
        block(
            historic.filter("long_island_2013", allocated),
            "right_id",
            f"B-31 prices it from the Reconfiguration Auctions of {LONG_ISLAND_YEAR} to {summer + -1} and the 6-month "
            f"rounds of {summer}; add them to reference/rounds",
        )
    return historic.filter(current | allocated).height


@cross_check("rounds_offer_no_more_than_there_is", "rounds")
def check_rounds(tables: MonthTables) -> None:
    block, rounds, calendar = tables.findings.block, tables["rounds"], tables.calendar
    several = rounds.filter(pl.col("months") != 1, kind="reconfiguration")
    block(several, "months", "a Reconfiguration Auction is one round per month; split it")
    stage_one = rounds.filter(kind="centralized", stage=1)
    block(stage_one.filter(capacity_pct=0), "capacity_pct", "a stage 1 round must offer some capacity")
    used = stage_one.filter(pl.col("auction").is_in([round_.auction for round_ in tables.scope.priced]))
    fractions = used.filter((pl.col("capacity_pct").sum() <= 1 + SHARE_SLACK).over("auction"))
    block(fractions, "capacity_pct", "this auction offers 1% or less, so these look like fractions; write 15 for 15%")
    oversold = [
        r for r in tables.scope.priced if r.stage == 1 and r.capacity_pct > calendar.capacity_left(r) + SHARE_SLACK
    ]
    block(
        of_rounds(stage_one, oversold),
        "capacity_pct",
        "with its auction's earlier rounds this passes 100; correct them",
    )
    tables.findings.warn(
        of_rounds(rounds, calendar.ordered_by_name(tables.scope.priced)),
        "held_on",
        "a like round was held on this day too, so their names give their order; correct the days if that is wrong",
    )
    if not tables.calendar.valid and whole(tables, "rounds"):
        tables.findings.problem(
            f"no round is valid in {tables.month}, so it has no reference auction; add its rounds", "reference/rounds"
        )


def calendar_is_sound(tables: MonthTables) -> None:
    """All that the gate on the feeds asks of `rounds` alone."""
    run_suite(ROUNDS, tables["rounds"], tables)
    check_rounds(tables)


@cross_check("releases_fit_their_rights", "round_releases")
def check_releases(tables: MonthTables) -> int:
    rights = tables["rights"].select("right_id", "kind", "valid_from", "valid_to", held="mw")
    starts = tables["rounds"].select("round_id", "first_month")
    releases = (
        of_rounds(tables["round_releases"], tables.calendar.valid).join(rights, "right_id").join(starts, "round_id")
    )
    first = pl.col("first_month")
    tables.findings.block(
        releases.filter(~pl.col("kind").is_in(RELEASABLE)),
        "right_id",
        "only ETCNL and Original Residual TCCs are released",
    )
    tables.findings.block(
        releases.filter(~overlaps(first, first.dt.month_end())), "right_id", "not valid in the round's first month"
    )
    too_many = releases.filter(pl.col("mw").sum().over("right_id") > pl.col("held") + 1e-3)
    tables.findings.warn(
        too_many, "mw", pl.format("this month's rounds release more than the {} MW of {}", "held", "right_id")
    )
    return releases.height
