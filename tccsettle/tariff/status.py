"""Qualifying status changes and who answers for them: 17.5.2.4.2.1, 17.5.2.4.4 and their auction twins.

`key` names the column that says when: `hour` Day-Ahead, `round_id` in an auction.
"""

import polars as pl

from tccsettle.feeds.definitions import ISO
from tccsettle.months import overlaps

OUTAGE, RETURN = "outage", "return"
_NO_SHARE = 1e-9


def responsibility(outages: pl.DataFrame, ownership: pl.DataFrame) -> pl.DataFrame:
    """Each outage's rows again, one per `party`, with its `share` on the row's `day` (reading 6)."""
    rows = outages.with_row_index("outage")
    to_iso = pl.col("cause").is_in(["iso", "external"])
    named = rows.filter(~to_iso, pl.col("responsible").is_not_null()).select("outage", party="responsible", share=1.0)
    owned = (
        rows.filter(~to_iso, pl.col("responsible").is_null())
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


def status_changes(before: pl.DataFrame, after: pl.DataFrame, key: str) -> pl.DataFrame:
    """Compare who answers for what is out in the earlier model and in this one (reading 7).

    Both frames leave out facilities that cannot qualify. One that is out in both, under different
    parties, gives a deemed return and a deemed outage.
    """
    on = [key, "facility"]
    shares = pl.concat([before.select(*on, "party", -pl.col("share")), after.select(*on, "party", "share")])
    differing = shares.group_by(*on, "party").agg(pl.col("share").sum()).filter(pl.col("share").abs() > _NO_SHARE)
    still_out = before.select(on).unique().join(after.group_by(on).agg(pl.col("free_flowing").first()), on)
    columns = [*on, "party", "share", "source_file", "source_row"]
    returns = before.select(*columns, change=pl.lit(RETURN)).join(still_out.with_columns(deemed=True), on, "left")
    outages = after.select(*columns, "free_flowing", change=pl.lit(OUTAGE)).join(
        still_out.select(*on, deemed=True), on, "left"
    )
    changes = pl.concat([returns, outages], how="diagonal").join(differing, on, "semi")
    return changes.with_columns(pl.col("deemed").fill_null(False))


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


def transitional(changes: pl.DataFrame, moved: pl.Expr) -> pl.DataFrame:
    """17.5.2.4.4.4: after an auction held before this Part took effect, the `moved` changes fall to the ISO."""
    reassigned = changes.with_columns(party=pl.when(moved).then(pl.lit(ISO)).otherwise("party"))
    return reassigned.group_by(pl.exclude("share")).agg(pl.col("share").sum())
