"""The steps that the 2000 tariff replaces. It charges nobody for outages."""

import numpy as np
import polars as pl
from scipy import sparse

from tccsettle import grid
from tccsettle.core.findings import Findings
from tccsettle.core.month_calendar import MonthCalendar
from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.core.months import ALL_HOURS
from tccsettle.core.rounds import Round, of_rounds
from tccsettle.core.settings import RULES_2000, Settings
from tccsettle.core.steps import step
from tccsettle.core.zones import zone_of
from tccsettle.earlier import mw_mile
from tccsettle.market.names import KnownNames
from tccsettle.market.positions import Holdings, in_auction, released
from tccsettle.market.prices import priced
from tccsettle.market.zones import location_zones
from tccsettle.tables.feeds.mw_mile import MW_MILE, MW_MILE_FEEDS
from tccsettle.tables.results.day_ahead import DAM_ALLOCATIONS, DAM_RESIDUALS
from tccsettle.tables.results.mw_mile import INTERFACE_REVENUES, MW_MILE_COMPONENTS
from tccsettle.tables.results.shares import NCR_ALLOCATIONS
from tccsettle.tariff.shares import COMPONENTS, has_no_total
from tccsettle.tariff.sharing import share_ncr


@step(*(feed.stored for feed in MW_MILE_FEEDS))
def mw_mile_feeds(feed_files: pl.DataFrame, names: KnownNames, tables: MonthTables) -> Frames:
    """An input to the IMWM coefficient."""
    return names.read(MW_MILE, feed_files, tables)


@step(DAM_RESIDUALS, DAM_ALLOCATIONS)
def no_allocations(settings: Settings) -> tuple[pl.DataFrame, ...]:
    """The 2000 tariff has no counterpart of B-5 to B-14, so this is empty."""
    return DAM_RESIDUALS.empty(), DAM_ALLOCATIONS.empty()


def zoned_interfaces(interfaces: pl.DataFrame, locations: pl.DataFrame) -> pl.DataFrame:
    zones = location_zones(locations)
    for end in ("from", "to"):
        interfaces = interfaces.join(
            zones.rename({"location": f"{end}_location", "zone": f"{end}_zone"}), f"{end}_location"
        )
    return interfaces.sort("interface")


def zoned_circuits(circuits: pl.DataFrame) -> pl.DataFrame:
    return circuits.with_columns(zone=zone_of(pl.col("zone")))


def _crossings(
    interfaces: pl.DataFrame, sets: list[pl.DataFrame], locations: pl.DataFrame, findings: Findings
) -> np.ndarray:
    """The MW of each set of TCCs across each interface: a DC flow with a bus for each zone."""
    zones = pl.concat([interfaces["from_zone"], interfaces["to_zone"]]).unique().sort()
    injections = np.zeros((len(zones), len(sets)))
    for at, tccs in enumerate(sets):
        ends = pl.concat([tccs.select("mw", location="poi"), tccs.select(-pl.col("mw"), location="pow")]).join(
            location_zones(locations), "location", maintain_order="left"
        )
        if outside := ends.filter(~pl.col("zone").is_in(zones.implode()))["zone"].unique().sort().to_list():
            findings.stop(f"TCCs start or end in zone {outside[0]}, which no row of mw_mile/interfaces reaches")
        np.add.at(injections[:, at], zones.search_sorted(ends["zone"]).to_numpy(), ends["mw"].to_numpy())
    sides = [zones.search_sorted(interfaces[end]).to_numpy().astype(np.intp) for end in ("from_zone", "to_zone")]
    network = grid.Network(
        [f"of zone {zone}" for zone in zones], sides[0], sides[1], interfaces["reactance"].fill_null(1).to_numpy()
    )
    case = grid.Case(np.arange(interfaces.height), np.full(interfaces.height, grid.BASE_CASE))
    try:
        return grid.study(
            network, sparse.eye_array(interfaces.height, format="csr"), [], [case], sparse.csr_array(injections)
        )[0].mw
    except grid.GridError as error:
        findings.stop(f"mw_mile/interfaces must join every zone: {error}")


def _outlasting(calendar: MonthCalendar, round_: Round) -> list[Round]:
    """The rounds that every month of this one's term has."""
    return [other for other in calendar.valid if other.valid_in(round_.first, round_.last)]


@step(MW_MILE_COMPONENTS)
def mw_mile_components(
    mw_mile_interfaces: pl.DataFrame, mw_mile_circuits: pl.DataFrame, locations: pl.DataFrame, calendar: MonthCalendar
) -> pl.DataFrame:
    """IMWM, which B-28 replaced: each owner's MW-miles at each interface. It is empty unless a figure needs it."""
    if not calendar.needs_mw_miles:
        return MW_MILE_COMPONENTS.empty()
    return mw_mile.mw_mile_components(zoned_interfaces(mw_mile_interfaces, locations), zoned_circuits(mw_mile_circuits))


@step(INTERFACE_REVENUES)
def interface_revenues(
    mw_mile_interfaces: pl.DataFrame,
    locations: pl.DataFrame,
    round_releases: pl.DataFrame,
    auction_prices: pl.DataFrame,
    holdings: Holdings,
    findings: Findings,
) -> pl.DataFrame:
    """IMWM, which B-28 replaced: what a round sold across each interface. It is empty unless a figure needs it."""
    calendar, found = holdings.calendar, []
    weighing = {other for round_ in calendar.rounds_under(RULES_2000) for other in _outlasting(calendar, round_)}
    for round_ in (r for r in calendar.valid if r in weighing or calendar.settings.rules == RULES_2000):
        interfaces, awards = zoned_interfaces(mw_mile_interfaces, locations), round_.rows(holdings.round_awards)
        sets = {
            "purchases": awards.filter(side="buy"),
            "sales": awards.filter(side="sell"),
            "releases": round_.rows(released(holdings.rights, round_releases)),
        }
        mw = _crossings(interfaces, [in_auction(round_, tccs) for tccs in sets.values()], locations, findings)
        paths = interfaces.with_columns(
            round_id=pl.lit(round_.round_id), period=pl.lit(ALL_HOURS), poi="from_location", pow="to_location"
        )
        values = {name: pl.col("price") * mw[:, at] for at, name in enumerate(sets)}
        found.append(
            priced(paths, auction_prices, findings)
            .with_columns(**values)
            .with_columns(revenue=mw_mile.interface_revenue())
        )
    return INTERFACE_REVENUES.concat(found)


def _sold(revenues: pl.DataFrame, rounds: list[Round], calendar: MonthCalendar) -> pl.DataFrame:
    """A month's part of the TCCs that the Centralized TCC Auction sold in these rounds."""
    terms = of_rounds(calendar.table, [r for r in rounds if not r.reconfiguration]).select("round_id", "months")
    return revenues.join(terms, "round_id", maintain_order="left").with_columns(
        revenue=(pl.col("purchases") - pl.col("sales")) / pl.col("months")
    )


def coefficients(
    round_: Round, revenues: pl.DataFrame, components: pl.DataFrame, calendar: MonthCalendar, findings: Findings
) -> pl.DataFrame:
    """The IMWM coefficients that share a round's revenue."""
    owners = mw_mile.imwm_coefficients(round_.rows(revenues), components)
    if not has_no_total(owners):
        return owners
    findings.notice(f"round {round_.round_id} leaves no interface positive, so the TCCs of its term weight its shares")
    return mw_mile.imwm_coefficients(_sold(revenues, _outlasting(calendar, round_), calendar), components)


@step(NCR_ALLOCATIONS)
def ecr_allocations(
    net_congestion_rents: pl.DataFrame,
    interface_revenues: pl.DataFrame,
    mw_mile_components: pl.DataFrame,
    mw_mile_contracts: pl.DataFrame,
    calendar: MonthCalendar,
    findings: Findings,
) -> pl.DataFrame:
    """IMWM: Excess Congestion Rents follow what the Centralized TCC Auction sold across each owner's MW-miles."""
    contracts = mw_mile_contracts.select(mw_mile_components.columns)
    owners = mw_mile.imwm_coefficients(
        _sold(interface_revenues, calendar.valid, calendar),
        pl.concat([mw_mile_components.join(contracts, "interface", "anti"), contracts]),
    )
    if has_no_total(owners):
        findings.stop(
            "the Centralized TCC Auction sold no congestion across any interface, so there is no IMWM coefficient"
        )
    return share_ncr(owners.with_columns(**dict.fromkeys(COMPONENTS, 0.0)), net_congestion_rents)
