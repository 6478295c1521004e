"""Qualifying status changes and who answers for them: 17.5.2.4.2.1, 17.5.2.4.4 and their auction twins.

`key` names the column that says when: `hour` Day-Ahead, `round_id` in an auction.
"""

import polars as pl

from tccsettle.core.months import overlaps
from tccsettle.core.noise import NOISE_MW, exceeds
from tccsettle.tables.feeds.feed import ISO
from tccsettle.tariff.causes import IS_CAUSED, TO_ISO

OUTAGE, RETURN = "outage", "return"
SHARE_SLACK = 1e-5  # shares and weights are typed to six places
_NO_SHARE = 1e-9


def is_whole(share: pl.Expr) -> pl.Expr:
    return (share - 1).abs() <= SHARE_SLACK


def responsibility(outages: pl.DataFrame, ownership: pl.DataFrame) -> pl.DataFrame:
    """Each outage's rows again, one per `party`, with its `share` on the row's `day` (reading 6)."""
    rows = outages.with_row_index("outage")
    named = rows.filter(~TO_ISO, pl.col("responsible").is_not_null()).select("outage", party="responsible", share=1.0)
    owned = (
        rows.filter(~TO_ISO, pl.col("responsible").is_null())
        .with_columns(facility=pl.coalesce("causing_facility", "facility"))
        .join(
            ownership.select("facility", "owner", "share", "valid_from", "valid_to"),
            "facility",
            maintain_order="left_right",
        )
        .filter(overlaps(pl.col("day"), pl.col("day")))
        .group_by("outage", party="owner")
        .agg(pl.col("share").sum())
    )
    answered = pl.concat([named, owned]).sort("outage", "party")
    rest = rows.select("outage").join(answered.group_by("outage").agg(pl.col("share").sum()), "outage", "left")
    unowned = rest.select("outage", party=pl.lit(ISO), share=1 - pl.col("share").fill_null(0))
    return rows.join(pl.concat([answered, unowned]).filter(pl.col("share") > _NO_SHARE), "outage").drop("outage")


def responsibility_after(
    outages: pl.DataFrame, ownership: pl.DataFrame, earlier: pl.DataFrame, returns: pl.DataFrame, key: str
) -> pl.DataFrame:
    """The same, for a model that follows an `earlier` one, whose outages have their parties.

    An outage that the same facility caused there stays with those. One that a return causes falls to that return's.
    """
    cause, by = [key, "causing_facility"], ["party", "share"]
    caused = IS_CAUSED & pl.col("responsible").is_null()
    stays = outages.filter(caused).join(earlier.filter(caused).select(*cause, "facility", *by), [*cause, "facility"])
    rest = outages.join(stays, [key, "facility"], "anti")
    back = returns.select(key, *by, causing_facility="facility")
    follows = rest.filter(caused).join(
        back.join(outages.select(key, causing_facility="facility"), cause, "anti"), cause
    )
    return pl.concat([responsibility(rest.join(follows, [key, "facility"], "anti"), ownership), stays, follows])


def changing_hands(before: pl.DataFrame, after: pl.DataFrame, on: list[str]) -> pl.DataFrame:
    """Each party's `gain` in its share of an outage, where it has one. A loss is negative."""
    shares = pl.concat([before.select(*on, "party", -pl.col("share")), after.select(*on, "party", "share")])
    return shares.group_by(*on, "party").agg(gain=pl.col("share").sum()).filter(pl.col("gain").abs() > SHARE_SLACK)


def status_changes(before: pl.DataFrame, returning: pl.DataFrame, after: pl.DataFrame, key: str) -> pl.DataFrame:
    """Compare who answers for what is out in the earlier model and in this one (reading 7).

    `returning` has the outages of `before`, under whoever would answer for their return. Where a facility is out in
    both models, the share that changes hands is a deemed return for one party and a deemed outage for another.
    """
    on = [key, "facility"]
    gains = changing_hands(before.join(after, on, "semi"), after.join(before, on, "semi"), on)
    freed = after.group_by(on).agg(pl.col("free_flowing").first())
    parts = {
        (RETURN, False): returning.join(after, on, "anti").with_columns(free_flowing=pl.lit(None, pl.String)),
        (OUTAGE, False): after.join(before, on, "anti"),
        (RETURN, True): before.drop("free_flowing")
        .join(gains.filter(pl.col("gain") < 0), [*on, "party"])
        .join(freed, on),
        (OUTAGE, True): after.join(gains.filter(pl.col("gain") > 0), [*on, "party"]),
    }
    return pl.concat(
        rows.select(
            *(*on, "party", "source_file", "source_row", "free_flowing"),
            share=pl.col("gain").abs() if deemed else "share",
            change=pl.lit(change),
            deemed=deemed,
        )
        for (change, deemed), rows in parts.items()
    )


def rating_changes(changes: pl.DataFrame, table: pl.DataFrame, binding: pl.DataFrame, key: str) -> pl.DataFrame:
    """The Uprate/Derate Table's entry for an outage, and its negative for a return, where the constraint binds.

    Below zero it is a derating, above zero an uprating (reading 8).
    """
    entries = table.select("constraint_id", "facility", "change_mw", "source_file", "source_row")
    return (
        changes.drop("source_file", "source_row")
        .join(entries.filter(pl.col("change_mw") != 0), "facility")
        .join(binding, [key, "constraint_id"], "semi")
        .with_columns(change_mw=pl.when(pl.col("change") == OUTAGE).then("change_mw").otherwise(-pl.col("change_mw")))
    )


def really_changed(ratings: pl.DataFrame, limits: pl.DataFrame, key: str) -> pl.DataFrame:
    """Those that the limits bear out (17.5.2.4.3.1, 17.5.3.6.3.1; reading 8).

    `limits` has each binding constraint's `limit_mw`, which is null if it is not known, its `full_mw` rating, and its
    `earlier_mw` in the model that it is compared with.
    """
    on, limit, change, deemed = [key, "constraint_id"], pl.col("limit_mw"), pl.col("change_mw"), pl.col("deemed")
    lower, lower_before = (exceeds(pl.col("full_mw"), mw, NOISE_MW) for mw in (limit, pl.col("earlier_mw")))
    derated = (change * pl.col("share") * (~deemed & (change < 0) & lower)).sum().over(on)
    higher = exceeds(limit, pl.col("earlier_mw") + derated, NOISE_MW)
    real = pl.when(deemed).then(lower & lower_before).when(change < 0).then(lower).otherwise(higher)
    known = limits.select(*on, "limit_mw", "full_mw", "earlier_mw").unique()
    return ratings.join(known, on).filter(real | limit.is_null()).select(ratings.columns)


def transitional(changes: pl.DataFrame, moved: pl.Expr) -> pl.DataFrame:
    """17.5.2.4.4.4: after an auction held before this Part took effect, the `moved` changes fall to the ISO."""
    reassigned = changes.with_columns(party=pl.when(moved).then(pl.lit(ISO)).otherwise("party"))
    return reassigned.group_by(pl.exclude("share")).agg(pl.col("share").sum())
