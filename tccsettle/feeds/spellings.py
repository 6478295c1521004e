"""NYISO spells a line `SCRIBA 345 VOLNEY 345 1` as a constraint, and `SCRIBA__-VOLNEY___345_21` elsewhere."""

import polars as pl

_SPACED = r"^(?P<one>.+?) (?P<kv>[0-9]{2,3}) (?P<other>.+?) (?P<kv_too>[0-9]{2,3}) (?P<circuit>\S+)$"
_PADDED = r"^(?P<one>[^-]+?)_*-(?P<other>[^-]+?)_+(?P<kv>[0-9]{2,3})_+(?P<circuit>.+)$"
_LINE = ["low", "high", "kv"]


def _lines(names: pl.DataFrame) -> pl.DataFrame:
    """The rows whose `posted` is a line in either spelling, with its stations in order of name."""
    spaced, padded = (
        names.with_columns(parts=pl.col("posted").str.extract_groups(form), spaced=form == _SPACED).unnest("parts")
        for form in (_SPACED, _PADDED)
    )
    both = pl.concat([spaced.filter(pl.col("kv") == pl.col("kv_too")).drop("kv_too"), padded], how="diagonal")
    ends = pl.col("one", "other")
    return (
        both.drop_nulls("one")
        .with_columns(pl.col("one", "other", "circuit").str.to_uppercase().str.replace_all(r"[\W_]", ""))
        .with_columns(low=pl.min_horizontal(ends), high=pl.max_horizontal(ends))
    )


def other_spellings(posted: pl.Series, known: pl.DataFrame) -> pl.DataFrame:
    """The unknown `posted` names that are a `known` line in the other spelling, with `name` and `direction`.

    The spellings number circuits differently. So a name is `sure` where the circuit is the same, and is
    otherwise taken only if the model and the posting each have one line between those stations.
    """
    theirs = _lines(posted.unique().to_frame("posted"))
    theirs = theirs.with_columns(alone=pl.len().over(*_LINE, "spaced") == 1).join(known, "posted", "anti")
    ours = _lines(known.drop_nulls("name")).with_columns(only=pl.col("name").n_unique().over(_LINE) == 1)
    sure = pl.col("circuit") == pl.col("circuit_ours")
    pairs = (
        theirs.join(ours, _LINE, suffix="_ours")
        .filter(pl.col("spaced") != pl.col("spaced_ours"), sure | (pl.col("alone") & pl.col("only")))
        .filter(
            sure | ~pl.struct("name", "spaced").is_in(ours.select(pl.struct("name", "spaced")).to_series().implode())
        )
        .select(
            "posted",
            "name",
            direction=pl.when(pl.col("one") == pl.col("one_ours")).then("direction").otherwise(-pl.col("direction")),
            sure=sure,
        )
    )
    return pairs.unique().filter(pl.col("posted").is_unique()).sort("posted")
