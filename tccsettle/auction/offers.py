"""Only a Primary Holder may offer a TCC, and only one that it holds for the whole term (19.8.3.3, 19.8.5)."""

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.rounds import Round
from tccsettle.market import positions
from tccsettle.market.periods import in_each, periods_of, throughout
from tccsettle.market.positions import Holdings
from tccsettle.tariff.holders import IS_PAID

_HOLDING = ["holder", "poi", "pow"]


def beyond_holdings(holdings: Holdings, round_: Round, offers: pl.DataFrame) -> pl.DataFrame:
    """The offers that, with the holder's others on their path, come to more than it holds in some of their hours."""
    first, last = round_.first.first_day, round_.last.last_day
    tccs = positions.tcc_set(holdings, round_.first, holdings.calendar.overlapping(round_), round_.last)
    held = tccs.filter(IS_PAID).join(offers, _HOLDING, "semi")
    offered = offers.with_columns(valid_from=first, valid_to=last)
    periods = periods_of(
        pl.concat(rows.select("valid_from", "valid_to", "period") for rows in (held, offered)), first, last
    )
    own, sold = (in_each(rows, periods).select(*_HOLDING, "slot", "mw") for rows in (held, offered))
    groups = offers.select(*_HOLDING, "period")
    spare = throughout(pl.concat([own, sold.with_columns(-pl.col("mw"))]), groups, periods).rename({"mw": "spare"})
    has = throughout(own, groups, periods).rename({"mw": "held"})
    judged = offers.join(spare, groups.columns, maintain_order="left").join(has, groups.columns, maintain_order="left")
    return judged.filter(pl.col("spare") < -1e-6, pl.col("mw") > 0)


def check_offers(round_: Round, holdings: Holdings, round_bids: pl.DataFrame, findings: Findings) -> None:
    if (offers := round_.rows(round_bids).filter(side="sell")).height:
        message = pl.format(
            "{} holds {} MW from {} to {} for the whole term, and offers {} MW more than that (19.8.5); "
            "correct the offer, or add what it holds to the rights or awards",
            *("holder", pl.col("held").clip(0).round(6), "poi", "pow", (-pl.col("spare")).round(6)),
        )
        findings.block(beyond_holdings(holdings, round_, offers), "mw", message)
