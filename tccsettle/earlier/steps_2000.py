"""The stages that the 2000 tariff replaces. It charges nobody for outages."""

import numpy as np
import polars as pl
from scipy import sparse

from tccsettle import grid
from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.core.months import ALL_HOURS
from tccsettle.core.rounds import Round, of_rounds
from tccsettle.core.settings import RULES_2000
from tccsettle.core.zones import zone_of
from tccsettle.earlier import mw_mile
from tccsettle.earlier.steps_2003 import no_threshold
from tccsettle.market.positions import in_auction, released
from tccsettle.market.prices import priced
from tccsettle.market.zones import location_zones
from tccsettle.stages.shares import by_coefficient
from tccsettle.tables.results import RESULTS
from tccsettle.tables.results.mw_mile import INTERFACE_REVENUES
from tccsettle.tariff.shares import COMPONENTS, has_no_total

NOT_CALCULATED = ("dam_residuals", "dam_allocations")
MW_MILE_TERMS = ("interface_revenues", "mw_mile_components")


def no_allocations(tables: MonthTables) -> Frames:
    return {"dcr_threshold": no_threshold(tables), **{name: RESULTS[name].empty() for name in NOT_CALCULATED}}


def zoned_interfaces(tables: MonthTables) -> pl.DataFrame:
    zones = location_zones(tables)
    interfaces = tables["mw_mile_interfaces"]
    for end in ("from", "to"):
        interfaces = interfaces.join(
            zones.rename({"location": f"{end}_location", "zone": f"{end}_zone"}), f"{end}_location"
        )
    return interfaces.sort("interface")


def zoned_circuits(tables: MonthTables) -> pl.DataFrame:
    return tables["mw_mile_circuits"].with_columns(zone=zone_of(pl.col("zone")))


def _crossings(tables: MonthTables, interfaces: pl.DataFrame, sets: list[pl.DataFrame]) -> np.ndarray:
    """The MW of each set of TCCs across each interface: a DC flow with a bus for each zone."""
    zones = pl.concat([interfaces["from_zone"], interfaces["to_zone"]]).unique().sort()
    injections = np.zeros((len(zones), len(sets)))
    for at, tccs in enumerate(sets):
        ends = pl.concat([tccs.select("mw", location="poi"), tccs.select(-pl.col("mw"), location="pow")]).join(
            location_zones(tables), "location", maintain_order="left"
        )
        if outside := ends.filter(~pl.col("zone").is_in(zones.implode()))["zone"].unique().sort().to_list():
            tables.findings.stop(f"TCCs start or end in zone {outside[0]}, which no row of mw_mile/interfaces reaches")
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
        tables.findings.stop(f"mw_mile/interfaces must join every zone: {error}")


def _revenues(tables: MonthTables, interfaces: pl.DataFrame, round_: Round) -> pl.DataFrame:
    awards = round_.rows(tables["round_awards"])
    sets = {
        "purchases": awards.filter(side="buy"),
        "sales": awards.filter(side="sell"),
        "releases": round_.rows(released(tables)),
    }
    mw = _crossings(tables, interfaces, [in_auction(round_, tccs) for tccs in sets.values()])
    paths = interfaces.with_columns(
        round_id=pl.lit(round_.round_id), period=pl.lit(ALL_HOURS), poi="from_location", pow="to_location"
    )
    values = {name: pl.col("price") * mw[:, at] for at, name in enumerate(sets)}
    return priced(tables, paths).with_columns(**values).with_columns(revenue=mw_mile.interface_revenue())


def mw_mile_terms(tables: MonthTables) -> Frames:
    """The owners' MW-miles, and each round's revenue by interface. Both are empty where no figure needs them."""
    if not tables.needs_mw_miles:
        return {name: RESULTS[name].empty() for name in MW_MILE_TERMS}
    interfaces, own = zoned_interfaces(tables), tables.rounds_under(RULES_2000)
    weighing = (
        tables.rounds if tables.settings.rules == RULES_2000 else [r for one in own for r in _outlasting(tables, one)]
    )
    revenues = (_revenues(tables, interfaces, round_) for round_ in tables.rounds if round_ in (*own, *weighing))
    return {
        "interface_revenues": INTERFACE_REVENUES.concat(revenues),
        "mw_mile_components": mw_mile.mw_mile_components(interfaces, zoned_circuits(tables)),
    }


def _outlasting(tables: MonthTables, round_: Round) -> list[Round]:
    """The rounds that every month of this one's term has."""
    return [other for other in tables.rounds if other.valid_in(round_.first, round_.last)]


def _sold(tables: MonthTables, revenues: pl.DataFrame, rounds: list[Round]) -> pl.DataFrame:
    """A month's part of the TCCs that the Centralized TCC Auction sold in these rounds."""
    terms = of_rounds(tables["rounds"], [r for r in rounds if not r.reconfiguration]).select("round_id", "months")
    return revenues.join(terms, "round_id", maintain_order="left").with_columns(
        revenue=(pl.col("purchases") - pl.col("sales")) / pl.col("months")
    )


def share_revenue(tables: MonthTables, round_: Round, terms: Frames) -> pl.DataFrame:
    revenues, components = (terms[name] for name in MW_MILE_TERMS)
    owners = mw_mile.imwm_coefficients(round_.rows(revenues), components)
    if has_no_total(owners):
        tables.findings.notice(
            f"round {round_.round_id} leaves no interface positive, so the TCCs of its term weight its shares"
        )
        owners = mw_mile.imwm_coefficients(_sold(tables, revenues, _outlasting(tables, round_)), components)
    return by_coefficient(tables, round_, owners, "IMWM")


def ecr_allocations(tables: MonthTables) -> Frames:
    """Excess Congestion Rents follow what the Centralized TCC Auction sold."""
    components = tables["mw_mile_components"]
    contracts = tables["mw_mile_contracts"].select(components.columns)
    owners = mw_mile.imwm_coefficients(
        _sold(tables, tables["interface_revenues"], tables.rounds),
        pl.concat([components.join(contracts, "interface", "anti"), contracts]),
    )
    if has_no_total(owners):
        tables.findings.stop(
            "the Centralized TCC Auction sold no congestion across any interface, so there is no IMWM coefficient"
        )
    amount = pl.col("coefficient") * tables["net_congestion_rents"]["ncr"].sum()
    return {
        "ncr_allocations": owners.with_columns(**dict.fromkeys(COMPONENTS, 0.0), factor="coefficient", amount=amount)
    }
