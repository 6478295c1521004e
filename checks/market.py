"""Rules that span rows of the auction and Day-Ahead feeds."""

import polars as pl

from checks.names import whole
from tccsettle.core.books import Books
from tccsettle.core.findings import some
from tccsettle.core.months import ISO_8601, in_period, overlaps
from tccsettle.core.rounds import Round
from tccsettle.core.settings import RULES_2000, RULES_2003
from tccsettle.market import positions
from tccsettle.market.basecase import flowed_rounds, measured_rounds, simulated_rounds, supplied
from tccsettle.market.networks import facilities_of
from tccsettle.market.prices import given_prices
from tccsettle.tables.feeds.network import MODELS
from tccsettle.tariff import holders

_HOURLY = (
    "dam_prices",
    "dam_schedules",
    "dam_bilaterals",
    "dam_binding",
    "dam_zeroings",
    "dam_supplied_flows",
    "dam_scheduled_rights",
)
_HOUR = pl.col("hour").dt.to_string(ISO_8601)


def file_of(books: Books, table: str, round_: Round | None = None) -> str:
    """The file to name when rows are missing from a feed."""
    folder = f"auctions/{round_.round_id}/" if round_ else f"dam/{books.month}/"
    files = books["feed_files"].filter(pl.col("file").str.starts_with(folder), feed=table)["file"]
    return str(files[0]) if len(files) == 1 else folder + table.partition("_")[2]


def check_auctions(books: Books) -> None:
    block, prices = books.findings.block, books["round_prices"]
    block(
        prices.filter(pl.col("bus").is_null() == pl.col("location").is_null()),
        "bus",
        "give a bus or a location, not both or neither",
    )
    maintenance = books["constraints"].join(books["contingencies"].filter("maintenance"), "contingency", "semi")
    misapplied = books["round_binding"].join(maintenance, "constraint_id", "semi")
    block(misapplied, "constraint_id", "its contingency is a maintenance one, which no auction applies")

    for round_ in books.rounds if whole(books, "round_prices", "locations") else []:
        priced = given_prices(round_.rows(prices), books["locations"])[1]["location"]
        unpriced = books["locations"].filter(~pl.col("location").is_in(priced.implode()))["location"]
        paths = pl.concat([round_.rows(books["round_awards"]), round_.rows(positions.released(books))], how="diagonal")
        if round_.rows(prices).height:
            missing = unpriced.filter(unpriced.is_in(pl.concat([paths["poi"], paths["pow"]]).implode())).unique().sort()
            rows = missing.to_frame().with_columns(source_file=pl.lit(file_of(books, "round_prices", round_)))
            block(rows, "location", "no price here, or at one of its buses, though the round trades it; add one")
        elif paths.height and round_.rows(books["round_binding"]).is_empty():
            books.findings.problem(
                "no prices, and no shadow prices to derive them from", file_of(books, "round_prices", round_)
            )


def check_base_cases(books: Books) -> None:
    block = books.findings.block
    for round_ in measured_rounds(books):
        if round_.reconfiguration and not books.calendar.before(round_):
            message = "no earlier round is valid in its month, so B-17 has no base case; add that round"
            block(round_.rows(books["rounds"]), "round_id", message)
    for first in simulated_rounds(books):
        silent = [r.round_id for r in books.calendar.sub_auction(first) if not supplied(books, "round_bids", r)]
        if silent and not supplied(books, "round_basecase_awards", first):
            rule = "B-17(b)" if first.six_month else "3.5.2.1(c) of the 2003 draft"
            cause = f"a {first.months}-month round has a binding constraint"
            message = f"missing: {cause}, so {rule} needs this, or bids in {some(silent)}"
            books.findings.problem(message, file_of(books, "round_basecase_awards", first))


def check_month_hours(books: Books, rows: pl.DataFrame, whole_month: str | None) -> None:
    """No hour lies outside the month. The file named by `whole_month` must have them all."""
    hours = books.hours.select("hour")
    stray = rows.drop_nulls("hour").join(hours, "hour", "anti")
    books.findings.block(
        stray, "hour", f"not the beginning of an hour of {books.month}; correct it, or move it to its month"
    )
    if whole_month:
        missing = hours.join(rows.select(pl.col("hour").unique()), "hour", "anti").with_columns(
            source_file=pl.lit(whole_month)
        )
        books.findings.block(missing, "hour", "this hour is missing; every hour of the month needs its rows")


def check_hours(books: Books) -> None:
    for table in _HOURLY:
        complete = table in ("dam_prices", "dam_schedules") and whole(books, table)
        check_month_hours(books, books[table], file_of(books, table) if complete else None)


def check_scheduled_rights(books: Books) -> None:
    block, rights = (
        books.findings.block,
        books["rights"].select("right_id", "kind", "period", "valid_from", "valid_to", held="mw"),
    )
    rows = books["dam_scheduled_rights"].join(rights, "right_id").join(books.hours.rename({"period": "peak"}), "hour")
    block(rows.filter(pl.col("kind") != "grandfathered_right"), "right_id", "not a Grandfathered Right; remove the row")
    valid = overlaps(pl.col("day"), pl.col("day")) & in_period(pl.col("peak"))
    block(rows.filter(~valid, pl.col("mw") > 0), "hour", "the right is not valid in this hour; correct one")
    block(rows.filter(pl.col("mw") > pl.col("held") + 1e-6), "mw", pl.format("more than the right's {} MW", "held"))
    if supplied(books, "dam_scheduled_rights") and (
        books.settings.rules != RULES_2003 or supplied(books, "dam_supplied_flows")
    ):
        books.findings.notice(
            "only flows that are worked out under the 2003 draft use it", file_of(books, "dam_scheduled_rights")
        )


def check_prices(books: Books) -> None:
    """Each schedule needs its hour's price, and each TCC's ends need those of the hours in which it is paid."""
    if not whole(books, "dam_prices"):
        return
    prices = books["dam_prices"].select("hour", "location")
    tccs = positions.tcc_set(books, books.month, books.rounds)
    used = pl.col("mwh") != 0
    needed = [
        holders.prices_needed(tccs, books.hours).select("hour", "location"),
        books["dam_schedules"].filter(used).select("hour", "location"),
        *(books["dam_bilaterals"].filter(used).select("hour", location=end) for end in ("poi", "pow")),
    ]
    missing = (
        pl.concat(needed)
        .join(prices, ["hour", "location"], "anti")
        .join(prices.select("hour").unique(), "hour", "semi")  # whole hours and unknown names are reported as such
        .join(books["locations"], "location", "semi")
        .unique()
        .sort("hour", "location")
        .with_columns(source_file=pl.lit(file_of(books, "dam_prices")))
    )
    books.findings.block(
        missing, "location", pl.format("no price in hour {}, though it is scheduled or held; add it", _HOUR)
    )


def check_supplied_flows(books: Books) -> None:
    """Flows come from a network model or from feeds. Supplied ones must cover all that binds."""
    day_ahead = books.settings.rules != RULES_2000  # which measures no flows
    modelled = supplied(books, "dam_supplied_flows") or facilities_of(books, None).height
    lacking = [f"dam/{books.month}/flows"] if day_ahead and not modelled else []
    wanted = {
        "supplied_flows": measured_rounds(books),
        "facility_flows": flowed_rounds(books),
        "hfptcc_flows": books.scope.historic,
    }
    for name, rounds in wanted.items():
        bare = (r for r in rounds if facilities_of(books, r).is_empty() and not supplied(books, f"round_{name}", r))
        lacking += [f"auctions/{round_.round_id}/{name.removeprefix('supplied_')}" for round_ in bare]
    if lacking and whole(books, *MODELS):
        message = f"this feed is missing or empty; add it, or network.m or network.raw, or supply {some(lacking)}"
        books.findings.problem(message, "reference/facilities")

    message = "the supplied flows have no row for it; add one"
    if day_ahead and supplied(books, "dam_supplied_flows") and whole(books, "dam_supplied_flows"):
        books.findings.block(
            books["dam_binding"].join(books["dam_supplied_flows"], ["hour", "constraint_id"], "anti"),
            "constraint_id",
            message,
        )
    for round_ in measured_rounds(books):
        if supplied(books, "round_supplied_flows", round_) and whole(books, "round_supplied_flows"):
            missing = round_.rows(books["round_binding"]).join(
                books["round_supplied_flows"], ["round_id", "constraint_id"], "anti"
            )
            books.findings.block(missing, "constraint_id", message)
        elif supplied(books, "round_supplied_impacts", round_):
            books.findings.problem("impacts need flows beside them", file_of(books, "round_supplied_impacts", round_))
    if day_ahead and supplied(books, "dam_supplied_impacts") and not supplied(books, "dam_supplied_flows"):
        books.findings.problem("impacts need flows beside them", file_of(books, "dam_supplied_impacts"))
