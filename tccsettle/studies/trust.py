"""How far to trust a study: what it assumed, guessed and left out, and what the prices do not bear out."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import polars as pl

from tccsettle.core.findings import counted, some, usd
from tccsettle.core.month_tables import MonthTables
from tccsettle.studies.assumptions import assumptions
from tccsettle.studies.guesses import guesses, mw_at_ends, owners_amounts
from tccsettle.tables.results.day_ahead import BAD, REVERSED
from tccsettle.tables.results.studies import ASSUMES
from tccsettle.tariff.zeroing import owners_only

_NAMED = 3
_UNMATCHED = (
    "with no match in the model",
    "Match any that it has in reference/aliases, and run `tccsettle setup` again.",
)
_POSTED = {
    "dam_binding": ("posted constraint", *_UNMATCHED),
    "dam_outages": ("posted outage", *_UNMATCHED),
    "round_awards": ("awarded node", *_UNMATCHED),
    "rights": ("contracted node", *_UNMATCHED),
    "rounds": ("term", "of contracts that no round here sold", "Add the reports of those rounds."),
}


class Trust(NamedTuple):
    assumed: dict[str, list[str]]  # by line
    guesses: pl.DataFrame
    cautions: list[str]  # the sentences that every output carries

    def marking(self, lines: pl.DataFrame) -> pl.DataFrame:
        """Add to each row what its `line` assumes."""
        words = {line: "; ".join(said) for line, said in self.assumed.items()}
        return lines.with_columns(
            pl.col("line").replace_strict(words, default=None, return_dtype=pl.String).alias(ASSUMES)
        )


def unmodelled_names(unmodelled: pl.DataFrame) -> pl.DataFrame:
    """Each posted name that is left out, with its dollars, the costliest of each feed first."""
    names = unmodelled.group_by("feed", "posted", "unit").agg(pl.col("stake").abs().sum().round(2))
    return names.sort("feed", "stake", "posted", descending=[False, True, False])


def on_bad_fits(allocations: pl.DataFrame, fits: pl.DataFrame) -> pl.DataFrame:
    """Each owner's Day-Ahead charges and payments, all taken as positive, and the `share` that fits badly."""
    bad = pl.col("constraint_id").is_in(fits.filter(pl.col("fit").is_in([BAD, REVERSED]))["constraint_id"].implode())
    size = pl.col("settled").abs()
    owners = owners_only(allocations).filter(size > 0).group_by("party")
    return owners.agg(dollars=size.sum(), share=size.filter(bad).sum() / size.sum()).sort("party")


def misplaced(fits: pl.DataFrame, tccs: pl.DataFrame) -> pl.DataFrame:
    """The locations that fit badly and move a flow, with their TCCs' MW, by how much that may matter."""
    rows = fits.filter(fit=BAD).join(mw_at_ends(tccs), left_on="location", right_on="name")
    return rows.sort((pl.col("mw") * pl.col("mean_gap")).round(2), "location", descending=[True, False])[
        "location", "mw"
    ]


def percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.005 else f"{share:.0%}"


def _assumed(assumed: dict[str, list[str]]) -> Iterator[str]:
    alike: dict[tuple[str, ...], list[str]] = {}
    for line, words in assumed.items():
        alike.setdefault(tuple(words), []).append(line)
    for said, lines in alike.items():
        yield f"These lines assume {'; '.join(said)}: {', '.join(lines)}."


def _left_out(unmodelled: pl.DataFrame) -> Iterator[str]:
    for (feed, unit), own in unmodelled_names(unmodelled).group_by("feed", "unit", maintain_order=True):
        names = some([f"{name} ({usd(stake)})" for name, stake in own["posted", "stake"].rows()], _NAMED)
        what, why, remedy = _POSTED[str(feed)]
        yield f"It leaves out {counted(own.height, what)} {why}: {names}, in dollars {unit}. {remedy}"


def _misfits(tables: MonthTables) -> Iterator[str]:
    if "dam_allocations" not in tables.frames:
        return
    if "constraint_fit" not in tables.frames:
        yield "Without the Day-Ahead prices, nothing tests the model's constraints."
    elif (bad := tables["constraint_fit"].filter(pl.col("fit").is_in([BAD, REVERSED]))).height:
        owners = on_bad_fits(tables["dam_allocations"], bad).filter(pl.col("share") > 0)
        shares = ", ".join(f"{percent(share)} of {party}'s" for party, share in owners["party", "share"].rows())
        names = some(bad.sort("cost", "constraint_id", descending=[True, False])["constraint_id"].to_list(), _NAMED)
        cost = percent(float(bad["cost"].sum()) / float(tables["constraint_fit"]["cost"].sum()))
        yield (
            f"The prices fit {counted(bad.height, 'constraint')} badly, with {cost} of the shadow prices: {names}. "
            f"Of the Day-Ahead charges and payments, {shares or 'none'} rest on those. Any owner's may be off by far "
            "more, since a wrong constraint can also hide a charge."
        )
    if "constraint_fit" not in tables.frames or REVERSED in tables["constraint_fit"]["fit"]:  # that shows everywhere
        return
    if (places := misplaced(tables["location_fit"], tables["tcc_set"])).height:
        names = some([f"{name} ({mw:,.0f} MW)" for name, mw in places.rows()], _NAMED)
        yield (
            f"The prices fit {counted(places.height, 'location')} badly at which TCCs begin or end: {names}. "
            "That moves every flow, so check the buses in reference/locations."
        )


def trust_in(tables: MonthTables, lines_left_out: Collection[str]) -> Trust:
    """`tables` has the feeds, and the results that the study could work out."""
    assumed, amounts = assumptions(tables, lines_left_out), owners_amounts(tables)
    guessed, resting = guesses(tables, amounts)
    cautions = [*_assumed(assumed), *_left_out(tables["unmodelled"]), *_misfits(tables)]
    if guessed.height and amounts.height:
        costliest = guessed.filter(pl.col("dollars") > 0).head(_NAMED)["feed", "name", "dollars"].rows()
        named = "; ".join(f"{name} in {feed} ({usd(dollars)})" for feed, name, dollars in costliest)
        cautions.append(
            f"Of the owners' {usd(float(amounts['dollars'].sum()))} of outage and rating charges and payments, "
            f"{usd(resting)} rests on unreviewed guesses, of which there are {guessed.height:,}."
            + f" The costliest: {named}."
            * bool(named)
        )
    return Trust(assumed, guessed, cautions)
