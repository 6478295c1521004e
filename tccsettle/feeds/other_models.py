"""The reference feeds serve every month, so they may name a facility that only another month's or round's model has."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.month_tables import Frames
from tccsettle.core.months import Month
from tccsettle.feeds.choices import Choices
from tccsettle.feeds.finding.paths import child, entries, is_workbook
from tccsettle.feeds.inputs import Inputs, feeds_in
from tccsettle.feeds.naming import named_in
from tccsettle.tables.feeds.feed import Folder
from tccsettle.tables.feeds.network import MODELS, OTHER_FACILITIES

_FOLDERS: dict[Folder, str] = {"dam": "dam_facilities", "auctions": "round_facilities"}
_ENDS = ("from_bus", "to_bus")


def _models(root: Path, month: Month, rounds: pl.DataFrame, choices: Choices) -> Iterator[pl.DataFrame]:
    """Every folder's own model, the latest month's first. Its faults are for its own month to report."""
    for kind, table in _FOLDERS.items():
        for folder in reversed(entries(child(root, kind))):
            inputs = Inputs(root, month, Findings(), choices=choices)
            inputs.frames["rounds"] = rounds
            inputs.read_folder(
                kind, folder.stem if is_workbook(folder) else folder.name, feeds_in(kind, "facilities"), needed=False
            )
            if inputs.frames[table].height:
                yield inputs.frames[table].select(OTHER_FACILITIES.schema.names()).drop_nulls(["facility", *_ENDS])


def with_other_facilities(root: Path, month: Month, tables: Frames, choices: Choices) -> Frames:
    """Look up the facilities and buses that none of the month's models has, to tell them from misspellings.

    They move no money, so their files are not among those that the month depends on.
    """
    own = pl.concat((tables[table] for table in MODELS), how="diagonal")
    if own.is_empty():
        return tables
    known_buses = {*own["from_bus"], *own["to_bus"]}
    facilities = named_in(tables, "facility") - {*own["facility"], *tables["interfaces"]["interface"]}
    buses = named_in(tables, "bus") - known_buses
    found = [OTHER_FACILITIES.empty()]
    for model in _models(root, month, tables["rounds"], choices) if facilities or buses else ():
        named = pl.any_horizontal(pl.col("facility", "ptid").is_in(list(facilities)))
        to_new_bus = pl.any_horizontal(~pl.col(_ENDS).is_in(list(known_buses - {None})))
        has_bus = not buses.isdisjoint({*model["from_bus"], *model["to_bus"]})
        found.append(rows := model.filter(named | (to_new_bus & has_bus)))
        facilities -= {*rows["facility"], *rows["ptid"]}
        buses -= {*rows["from_bus"], *rows["to_bus"]}
        if not facilities and not buses:
            break
    return tables | {OTHER_FACILITIES.name: OTHER_FACILITIES.conform(pl.concat(found).unique("facility", keep="first"))}
