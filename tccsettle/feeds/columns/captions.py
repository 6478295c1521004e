"""What a title, a footer or a sheet's name says of all the rows: a unit, a time zone or a period."""

import re
from collections.abc import Sequence

import polars as pl

from tccsettle.core.months import Month
from tccsettle.feeds.account import Account
from tccsettle.feeds.columns import numbers
from tccsettle.feeds.columns.headers import Match
from tccsettle.feeds.columns.instants import ZONED
from tccsettle.feeds.columns.values import A_TERM
from tccsettle.feeds.finding.names import means_another_period
from tccsettle.feeds.formats.sheets import Header

CAPTIONS = "captions"  # their name in `unused`
_UNIT = re.compile(
    r"(?i)(\bin |[(\[/:] *)(([kg]wh?|(kilo|giga)watt\w*|cents|thousands|millions|000s)\b)|\$ ?('?000s?|k|mm?)\b"
)
_CLOCK = re.compile(r"\b(UTC|GMT|[CMP][SDP]T|(?i:zulu|(central|mountain|pacific) time|hour.ending))\b")
_MONTH = re.compile(r"\b[A-Za-z]{3,9} 20[0-9]{2}\b")


def check_captions(found: Match, cells: pl.DataFrame, lines: Sequence[Header], file: str, account: Account) -> None:
    text = " ".join(cell for line in lines for cell in line if cell)
    if not text or account.choices.skips(file, CAPTIONS):
        return

    def ask(why: str, remedy: str, *, blocks: bool = False) -> None:
        answer = account.out(file, CAPTIONS)._replace(purpose="if that is not so")
        account.ask("rows", file, f"a title or footer {why}", answer, remedy=remedy, likely=False, blocks=blocks)

    columns = [column for column in found.table.columns if column.name in found.places]
    if any(column.kind in numbers.KINDS for column in columns) and (unit := _UNIT.search(text)):
        ask(f"says {unit[0].strip('([:/ ')!r}", "give the figures in MW and dollars", blocks=True)
    timed = [column.name for column in columns if column.kind == "time"]
    if timed and (clock := _CLOCK.search(text)):
        said = found.time_zone is not None or cells[str(found.places[timed[0]][0])].str.contains(ZONED).any()
        if clock[0][0] in "hH" or not said:
            ask(f"speaks of {clock[0]}", "say so in the column's title, or in a Time Zone column")
    undated = "valid_to" in found.table.schema and "valid_to" not in found.places
    if undated and pl.Series(re.findall(r"[\w/-]+", text), dtype=pl.String).str.contains(A_TERM).any():
        ask("may give a term, but the rows count in every month", "add valid_from and valid_to")
    folder = re.match(r"(?i)(?:dam|customers)/([0-9-]{7})\b", file)
    if folder and Month.is_written(folder[1]) and not timed:
        months = [words for words in _MONTH.findall(text) if re.search(A_TERM, words[:3])]
        if months and all(means_another_period(words, Month.parse(folder[1])) for words in months):
            ask(f"speaks of {months[0]}, but the rows count in {folder[1]}", "move the file")
