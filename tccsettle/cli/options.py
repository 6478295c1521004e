"""Options that several commands share."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path

import click

from tccsettle.core.findings import Refusal
from tccsettle.core.months import Month
from tccsettle.core.settings import RULE_SETS
from tccsettle.feeds.choices import Choices
from tccsettle.store.journal import LABELS
from tccsettle.studies.changes import Changes

FOLDER = click.Path(file_okay=False, path_type=Path)
FILE = click.Path(dir_okay=False, path_type=Path)
PATH = click.Path(exists=True, path_type=Path)


def number_or_label(given: object) -> int | str:
    try:
        return int(str(given))
    except ValueError:
        if (label := str(given).lower().replace("_", "-")) in LABELS:
            return label
        raise ValueError(f"{given!r} is neither a version's number nor one of {', '.join(LABELS)}") from None


inputs = click.option("--inputs", required=True, type=FOLDER, metavar="DIR", help="The folder of feeds.")
store = click.option("--store", required=True, type=FOLDER, metavar="DIR", help="The folder of settlements.")
month = click.option("--month", required=True, type=Month.parse, metavar="YYYY-MM", help="The month.")
any_month = click.option("--month", type=Month.parse, metavar="YYYY-MM", help="The month.")
to = click.option("--to", type=Month.parse, metavar="YYYY-MM", help="The last month of a range.")
version = click.option(
    "--version",
    type=number_or_label,
    metavar="N|LABEL",
    help="A version's number, or initial, true-up or close-out. The default is the current version.",
)
through = click.option(
    "--through", metavar="DATE", help="Stop after this day, or after the `latest` whose files are there."
)
study = click.option("--study", metavar="NAME", help="Read this study, and not the settlement.")


def months(first: Month, last: Month | None) -> list[Month]:
    if last is not None and last < first:
        raise click.UsageError(f"--to {last} is before --month {first}")
    return first.through(last or first)


def demand_unused(folder: Path, *others: str) -> None:
    if taken := [
        name
        for name in ("reference", "auctions", "dam", "customers", "mw_mile", "settings.toml", *others)
        if (folder / name).exists()
    ]:
        raise Refusal(f"{folder / taken[0]} exists, and is left as it is; name a new folder")


rules = click.option("--rules", type=click.Choice(RULE_SETS), help="The rule set. It overrides settings.toml.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def choices(command: Callable[..., None]) -> Callable[..., None]:
    """--column, --unused and --used, which reach the command as `choices`."""

    @click.option("--column", "columns", multiple=True, metavar="TITLE=COLUMN", help="Read a title as this column.")
    @click.option(
        "--unused", multiple=True, metavar="NAME", help="Leave out a column, sheet or file, or TITLE=VALUE rows."
    )
    @click.option("--used", multiple=True, metavar="NAME", help="Count the rows of this sheet or file.")
    @wraps(command)
    def with_choices(
        columns: tuple[str, ...], unused: tuple[str, ...], used: tuple[str, ...], **others: object
    ) -> None:
        pairs = tuple((title, name.strip()) for title, _, name in (pair.rpartition("=") for pair in columns))
        if not all(title and name for title, name in pairs):
            raise click.UsageError('write --column as TITLE=COLUMN, such as "Buy or not=side"')
        command(choices=Choices(pairs, unused, by_flag=True, used=used), **others)

    return with_choices


def changes(command: Callable[..., None]) -> Callable[..., None]:
    """--rules, --set and --with, which reach the command as `changes`."""

    @rules
    @click.option("--set", "assignments", multiple=True, metavar="KEY=VALUE", help="Override a setting.")
    @click.option(
        "--with", "overlays", multiple=True, type=FOLDER, metavar="DIR", help="Lay these feeds over the inputs."
    )
    @wraps(command)
    def changed(rules: str | None, assignments: tuple[str, ...], overlays: tuple[Path, ...], **others: object) -> None:
        command(changes=Changes(rules, assignments, overlays), **others)

    return changed
