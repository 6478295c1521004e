"""What a study took for granted where an optional feed is absent, and which lines that can move."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import polars as pl

from tccsettle.core.findings import some
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.rounds import Round, in_folder
from tccsettle.core.settings import RULES_2000
from tccsettle.feeds.drafting.rounds import absent_rounds
from tccsettle.feeds.nyiso import daily
from tccsettle.market.networks import NetworkModels
from tccsettle.market.supplied import supplied
from tccsettle.tables.feeds import DRAFTED
from tccsettle.tables.feeds.feed import PAR_KINDS
from tccsettle.tariff.lines import COLLECTED, LINES, ORDER
from tccsettle.tariff.shares import IMPUTED


def _lines(*tables: str) -> frozenset[str]:
    return frozenset(line.name for line in LINES if line.source.table in tables)


_NCR = _lines("ncr_allocations")
_DAY_AHEAD = _lines("dam_allocations") | _NCR
_PAYMENTS = _lines("path_payments") | {COLLECTED} | _NCR
_AUCTION = _lines("auction_allocations", "release_payments", "nar_allocations")
_FIXED_PRICE = frozenset(("hfptcc_price", "hfptcc_revenue"))
_TRADES = _lines("award_amounts")
_OF_ROUNDS = _AUCTION | _FIXED_PRICE | _TRADES
_ON_THE_TCC_SET = _PAYMENTS | _DAY_AHEAD | _AUCTION | _FIXED_PRICE

# By absent feed: what is assumed, and the lines that the feed can move.
_OF_THE_MONTH = {
    "rights": ("no rights besides the auctions' awards", _ON_THE_TCC_SET),
    "dam_outages": ("no Day-Ahead outages", _DAY_AHEAD),
    "dam_bilaterals": ("no Bilateral Transactions", _lines("congestion_rents") | _NCR),
    "dam_zeroings": ("no formula failures", _DAY_AHEAD),
}
# By a round's absent feed: what is assumed, and whether the Day-Ahead Market is measured against it (B-5).
_OF_A_ROUND = {
    "round_outages": ("no auction outages", True),
    "round_par_schedules": ("no PAR schedules", True),
    "round_limits": ("full ratings at auction", True),
    "round_uprate_derate": ("no rating table", True),
    "round_binding": ("no binding constraints at auction", False),
    "round_releases": ("no releases", False),
    "round_zeroings": ("no formula failures", False),
}
_ONLY_IN_RESIDUALS = ("round_limits", "round_uprate_derate", "round_binding", "round_zeroings")
_UNMODELLED = {
    "dam_binding": ("none of the posted constraints that are not matched", _DAY_AHEAD),
    "dam_outages": ("none of the posted outages that are not matched", _DAY_AHEAD),
    "round_awards": ("none of the TCCs whose ends are not matched", _ON_THE_TCC_SET | _TRADES),
    "rights": ("none of the TCCs whose ends are not matched", _ON_THE_TCC_SET),
    "rounds": ("none of the contracts whose round is missing", _ON_THE_TCC_SET | _TRADES),
}


class Assumption(NamedTuple):
    words: str
    lines: frozenset[str]


def _of_round(tables: MonthTables, round_: Round, feed: str) -> frozenset[str]:
    """Every round moves B-15. It moves the auction lines if it is booked, or can be the base case of one that is."""
    calendar = tables.calendar
    model = tables.shared(NetworkModels).of(round_).facilities
    if feed == "round_par_schedules" and not model["kind"].is_in(PAR_KINDS).any():
        return frozenset()
    lines = _DAY_AHEAD if round_ == calendar.reference and _OF_A_ROUND[feed][1] else frozenset()
    if feed in _ONLY_IN_RESIDUALS and not round_.has_residuals and calendar.rules_of(round_) == "current":
        return lines
    booked = any(round_ == other or round_ in calendar.before(other) for other in calendar.booked)
    return lines | _NCR | (_AUCTION | {"hfptcc_revenue"} if booked else frozenset())


def _found(tables: MonthTables) -> Iterator[Assumption]:
    files = tables["feed_files"]
    absent = files.filter(status="absent")
    given_rents = supplied(files, "dam_rents") and not supplied(files, "dam_schedules")
    for feed in set(absent["feed"]) & _OF_THE_MONTH.keys() - ({"dam_bilaterals"} if given_rents else set()):
        yield Assumption(*_OF_THE_MONTH[feed])
    for round_ in tables.scope.priced:
        own = absent.filter(in_folder(f"auctions/{round_.round_id}"))
        for feed in set(own["feed"]) & _OF_A_ROUND.keys():
            yield Assumption(_OF_A_ROUND[feed][0], _of_round(tables, round_, feed))
    if tables["rights"].filter(pl.col("kind").is_in(list(IMPUTED)), pl.col("seller").is_null()).height:
        yield Assumption("no seller of the rights that name none", _NCR | _lines("nar_allocations"))
    for words in absent_rounds(tables.calendar, tables.month):
        yield Assumption(f"no {words}", _ON_THE_TCC_SET | _TRADES)
    sold_on = tables.shared(NetworkModels).of(tables.calendar.reference)
    off = sold_on.facilities.filter(~pl.col("in_service").fill_null(True)).join(sold_on.outages, "facility", "anti")
    if names := off.join(tables["dam_outages"], "facility", "semi")["facility"].unique().sort().to_list():
        yield Assumption(f"no charge for outages of {some(names, 3)}, which the model has switched off", _DAY_AHEAD)
    gaps = daily.unposted(tables["posted_days"], tables.hours)
    for report, words in ((daily.CONSTRAINTS, "nothing binding"), (daily.OUTAGES, "the last posted outages")):
        if days := gaps.filter(report=report)["day"].to_list():
            yield Assumption(f"{words} on {some(days, 3)}", _DAY_AHEAD)
    for feed in tables["unmodelled"]["feed"].unique():
        yield Assumption(*_UNMODELLED[feed])
    if any(tables[feed.table]["review"].count() for feed in DRAFTED):
        yield Assumption("unreviewed guesses", _DAY_AHEAD | _AUCTION | {"hfptcc_revenue"})


def assumptions(tables: MonthTables, left_out: Collection[str]) -> dict[str, list[str]]:
    """What each line that the study has worked out assumes. A line may be absent only because of that."""
    impossible = {*left_out, *(() if tables.calendar.booked else _OF_ROUNDS)}
    if tables.settings.rules == RULES_2000:  # which charges nobody for outages
        impossible |= _lines("dam_allocations", "auction_allocations")
    found = list(_found(tables))
    by_line = {line: sorted({words for words, lines in found if line in lines}) for line in ORDER}
    return {line: words for line, words in by_line.items() if words and line not in impossible}
