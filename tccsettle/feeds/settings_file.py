"""Reads `settings.toml`, which overrides the tariff's constants and our readings."""

import json
import re
import tomllib
from collections.abc import Mapping
from typing import Any

import polars as pl

from tccsettle.core.findings import Findings, nearest
from tccsettle.core.months import Month
from tccsettle.core.settings import FIELDS, SETTINGS, typed_value

FILE = "settings.toml"
COLUMNS, UNUSED, USED = OF_FILES = "columns", "unused", "used"  # these entries are about files, and are the reader's
_EARLIER = {"budget_injection_share": (0.2, "2012-01")}  # a default that held until this month: FERC, 28 December 2011

_SLIPS = {
    "[\u2018\u2019\u201c\u201d]": 'use straight quotes, "like these"',
    r'^(un)?used *= *\[".*"\]$': "if there is such a list above, put all the entries in that one",
    r"= *(True|TRUE|False|FALSE)\b": "write true or false in lower case",
    r"= *-?\.[0-9]": "put a 0 before the decimal point",
    r"= *[$0-9][0-9.]*[,%$]|= *\$": "write a plain number with a decimal point, such as 5000 or 0.005",
    r"= *[0-9]{4}-[0-9]{2} *(#|$)|= *[0-9]*-?[A-Za-z]": "put the value in quotes",
    r"^[^=\[]*$": "write name = value",
}


def entries(toml: str, findings: Findings, file: str = FILE) -> dict[str, Any]:
    """What settings.toml holds."""
    try:
        given = tomllib.loads(toml)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line ([0-9]+)", str(error))
        row = int(place[1]) if place else len(toml.rstrip().split("\n"))
        line = "".join(toml.split("\n")[row - 1 : row]).strip()
        hint = next((hint for pattern, hint in _SLIPS.items() if re.search(pattern, line)), "correct it")
        findings.problem(f"{line[:80]!r} is not valid TOML ({str(error).partition(' (at')[0]}); {hint}", file, row)
        return {}
    for heading, entry in given.items():
        for name in [name for name in entry if name in (*FIELDS, UNUSED, USED)] if isinstance(entry, dict) else ():
            if heading != COLUMNS or name in (UNUSED, USED) or not isinstance(entry[name], str):
                findings.problem(f"{name} is under [{heading}], and so is part of it; move it above that line", file)
                del entry[name]
    return given


def laid_over(given: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """A later setting replaces an earlier one, in every month. What they say of files is added together."""
    merged = {**given, **later}
    if all(isinstance(each.get(COLUMNS), dict) for each in (given, later)):
        merged[COLUMNS] = given[COLUMNS] | later[COLUMNS]
    for name in (UNUSED, USED):
        if all(isinstance(each.get(name), list) for each in (given, later)):
            merged[name] = given[name] + later[name]
    return merged


def read_settings(given: dict[str, Any], findings: Findings, file: str = FILE) -> pl.DataFrame:
    """The `settings` table. A setting is a value, or a table of values by the month each starts in."""
    values: dict[tuple[str, str | None], object] = {(name, None): setting.default for name, setting in FIELDS.items()}
    for name, (value, until) in _EARLIER.items():
        own = given.get(name, {})
        if isinstance(own, dict) and all(start > until for start in own):
            values[name, until] = values[name, None]
        values[name, None] = value
    for name, entry in given.items():
        if name in OF_FILES:
            continue
        if name not in FIELDS:
            known = (*FIELDS, *OF_FILES)
            findings.problem(f"there is no setting {name!r}; the nearest is {nearest(name, known)!r}", file)
            continue
        for start, value in entry.items() if isinstance(entry, dict) else [(None, entry)]:
            try:
                values[name, None if start is None else str(Month.parse(start))] = typed_value(name, value)
            except ValueError as error:
                where = name if start is None else f"[{name}] {start}"
                findings.problem(f"{where} = {value!r}: {error}", file)
    rows = [(*key, json.dumps(value, default=str), FIELDS[key[0]].metadata["section"]) for key, value in values.items()]
    return SETTINGS.conform(pl.DataFrame(rows, SETTINGS.schema, orient="row"))
