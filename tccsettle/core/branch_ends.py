"""Whether two models draw a facility the same way, by its end buses (reading 11)."""

import polars as pl

from tccsettle.core.findings import Findings

_FROM, _TO, _WAS_FROM, _WAS_TO = map(pl.col, ("from_bus", "to_bus", "was_from", "was_to"))


def compared(model: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame:
    """The facilities of `model` that `other` has too, with `turn`: 1 if drawn alike and -1 if the other way.

    One shared end tells, as after a substation is split. With none, `turn` is null.
    """
    theirs = other.select("facility", was_from="from_bus", was_to="to_bus", was_in="source_file")
    alike, opposite = (_FROM == _WAS_FROM) | (_TO == _WAS_TO), (_FROM == _WAS_TO) | (_TO == _WAS_FROM)
    turn = pl.when(alike).then(1).when(opposite).then(-1).cast(pl.Int64)
    return model.join(theirs, "facility", maintain_order="left").with_columns(turn=turn)


def refuse_untold(pairs: pl.DataFrame, findings: Findings) -> None:
    ends = pl.format("it joins {} to {} here, and {} to {} in {}", _FROM, _TO, _WAS_FROM, _WAS_TO, "was_in")
    findings.block(
        pairs.filter(pl.col("turn").is_null()),
        "facility",
        ends + ", so its direction cannot be told; give its end buses the same names in both",
    )


def buses_of(facilities: pl.DataFrame) -> pl.Series:
    """As `is_in` takes them."""
    return pl.concat([facilities["from_bus"], facilities["to_bus"]]).unique().implode()
