"""Follows each outage's cause to the end, once for the whole outage (17.5.1.2, 17.5.2.4.4.1; reading 6)."""

import polars as pl

from tccsettle.core.months import INSTANT

_NOT_AN_OWNERS = ["iso", "external"]
TO_ISO = pl.col("cause").is_in(_NOT_AN_OWNERS)
IS_CAUSED = (pl.col("causing_facility") != pl.col("facility")).fill_null(False) & ~TO_ISO
_WHY = ["cause", "responsible", "causing_facility"]
_START, _END = pl.col("start"), pl.col("end")


def _with_events(outages: pl.DataFrame) -> pl.DataFrame:
    """Rows that continue each other are one `event`. A round's rows have no times, so all are at one instant."""
    start, end = (
        pl.col(name) if name in outages.columns else pl.lit(0).cast(INSTANT) for name in ("start_time", "end_time")
    )
    rows = outages.with_columns(start=start, end=end).with_row_index("row").sort("facility", *_WHY, "start")
    begins = _START.gt(_END.cum_max().shift().over("facility", *_WHY)).fill_null(True)
    return rows.with_columns(event=begins.cum_sum())


def _with_causes(events: pl.DataFrame) -> pl.DataFrame:
    """`of` is the causing facility's outage in the hour that one begins, or else one that has just ended."""
    theirs = events.select(of="event", causing_facility="facility", since="start", until="end")
    then = (pl.col("since") < _START + pl.duration(hours=1)) & (pl.col("until") >= _START)
    links = events.filter(IS_CAUSED).join(theirs, "causing_facility").filter(then)
    first = links.sort(pl.col("until") == _START, "since", "of").unique("event", keep="first")
    return events.join(first.select("event", "of"), "event", "left")


def with_root_causes(outages: pl.DataFrame) -> pl.DataFrame:
    """The same rows, each with the cause at the end of its chain. Outages that cause each other are left as they are.

    A caused one has the day on which the chain `began`, whose owners of the causing facility answer for it.
    """
    if not outages["causing_facility"].count():
        return outages.with_columns(began=pl.lit(None, pl.Date))
    rows = _with_events(outages)
    events = rows.group_by("event").agg(pl.col("facility", *_WHY).first(), _START.min(), _END.max())
    events = _with_causes(events.with_columns(began=pl.when(IS_CAUSED).then(_START.dt.date())))
    ended, waiting = events.filter(pl.col("of").is_null()), events.drop_nulls("of")
    while (ready := waiting.join(ended, left_on="of", right_on="event", suffix="_of")).height:  # once for each link
        taken = ready.with_columns(
            cause=pl.when(pl.col("cause_of").is_in(_NOT_AN_OWNERS)).then("cause_of").otherwise("cause"),
            responsible="responsible_of",
            causing_facility=pl.coalesce("causing_facility_of", "causing_facility"),
            began=pl.coalesce("began_of", "began"),
        )
        ended, waiting = pl.concat([ended, taken.select(ended.columns)]), waiting.join(ready, "event", "anti")
    found = pl.concat([ended, waiting]).select("event", *_WHY, "began")
    return rows.drop(_WHY).join(found, "event").sort("row").select(*outages.columns, "began")
