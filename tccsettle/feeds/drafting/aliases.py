"""A draft of reference/aliases for the posted names that match nothing."""

import polars as pl
from rapidfuzz import fuzz, process, utils

from tccsettle.core.findings import some, usd
from tccsettle.core.month_tables import MonthTables
from tccsettle.feeds.drafting.lines import Guess, guess_lines
from tccsettle.feeds.drafting.stations import Stations
from tccsettle.feeds.naming import UNMATCHED, directory
from tccsettle.feeds.networks.description import Description
from tccsettle.feeds.spellings import line_of, turn_between
from tccsettle.tables.feeds.reference import ALIASES

_LIKE_ENOUGH = 70


def _by_spelling(posted: str, known: dict[str, tuple[str, int]], folded: dict[str, str]) -> Guess:
    """`known` has what each name means, with its direction."""
    likeliest = process.extract(
        utils.default_process(posted), folded, scorer=fuzz.token_sort_ratio, score_cutoff=_LIKE_ENOUGH, limit=5
    )
    best = {known[name][0]: name for _, score, name in likeliest if score == likeliest[0][1]}
    if len(best) != 1:
        return Guess(None, None, f"these fit equally, so choose one: {some(sorted(best))}" if best else "no guess")
    ((meaning, name),) = best.items()
    turn = turn_between(posted, name)
    return Guess(meaning, turn and turn * known[name][1], "a guess by spelling")


def draft_aliases(tables: MonthTables, model: Description) -> pl.DataFrame:
    """Each name with its best guess, those that block first and the costliest first, and then today's aliases."""
    costliest = tables[UNMATCHED].sort("blocks", "stake", "posted", descending=[True, True, False])
    names = costliest.unique(["kind", "posted"], keep="first", maintain_order=True)
    guesses: dict[tuple[str, str], Guess] = {}
    for (kind,), own in names.group_by("kind"):
        known = {name: (meant, turn) for name, meant, turn in directory(tables, kind).drop_nulls("name").rows()}
        folded = {name: utils.default_process(name) for name in sorted(known)}
        lines = [name for name in own["posted"] if kind == "facility" and model.buses and line_of(name)]
        by_station = guess_lines(dict.fromkeys(lines), Stations(model)) if lines else {}
        guesses |= {(kind, name): by_station.get(name) or _by_spelling(name, known, folded) for name in own["posted"]}
    rows = []
    for kind, name, stake, unit, _ in names.iter_rows():
        meaning, direction, why = guesses[kind, name]
        dropped = "; left empty, it is dropped" * (not meaning)
        rows.append((kind, name, meaning, direction, f"{why}{dropped}; {usd(stake)} {unit}"))
    kept = tables["aliases"].sort("source_file", "source_row").select(ALIASES.schema.names())
    return pl.concat([pl.DataFrame(rows, ALIASES.schema, orient="row"), kept])
