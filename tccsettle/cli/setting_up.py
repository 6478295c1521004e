"""The command `setup`."""

import shlex
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click
import polars as pl

from tccsettle.cli import options
from tccsettle.core.findings import counted, plain, some

if TYPE_CHECKING:
    from tccsettle.setup.build import Built


def _section(title: str, lines: list[str]) -> list[str]:
    return [title, *(f"  {line}" for line in lines), ""] if lines else []


def _alike(files: dict[str, str], form: str) -> list[str]:
    """Files that met the same end share a line."""
    alike = defaultdict(list)
    for name, end in files.items():
        alike[end].append(name)
    return [form.format(some(names, 3), end) for end, names in alike.items()]


def _drafted(built: "Built") -> Iterator[str]:
    for where, rows in built.drafted.items():
        yield f"{counted(rows.height, 'row')} in {where}"
        if "posted" in rows.columns:
            lacking = rows.filter(pl.col("name").is_null())
            tied = pl.col("review").str.contains("fit equally")
            for own, what in ((tied, "fit several equally"), (~tied, "fit nothing in the model")):
                if names := lacking.filter(own)["posted"].to_list():
                    yield f"  {len(names):,} of them {what}, and a study leaves them out: {some(names, 3)}"


def _undrafted(built: "Built") -> Iterator[str]:
    if nodes := built.drafts.unplaced_nodes:
        yield f"{counted(len(nodes), 'priced node')} that no TCC uses and no station fits: {some(nodes, 3)}"
    if built.drafts.deleted:
        yield f"{counted(built.drafts.deleted, 'name')} whose rows you have removed"


def _told(built: "Built", folder: Path) -> Iterator[str]:
    ends = {
        name: some(sorted({path.rpartition("/")[0] + "/" if path.startswith("dam/") else path for path in paths}), 3)
        for name, paths in built.placed.items()
    }
    yield from _section("Placed:", _alike(ends, "{} -> {}"))
    yield from _section("Already there:", [some(built.had)] * bool(built.had))
    yield from _section("Not placed:", _alike(built.unplaced, "{}: {}"))
    yield from _section("Drafted, each row with its reason in the column review:", list(_drafted(built)))
    yield from _section("Not drafted:", list(_undrafted(built)))
    yield from _section("Still to download:", built.wanted)
    unlimited = built.unlimited.select("source_file", "source_row", "constraint_id").rows()
    limits = [f"{file}, row {row}: the limit_mw of {name}" for file, row, name in unlimited]
    yield from _section(
        "To type in, since no file has it. To leave such a constraint out of a study, delete its row.", limits
    )
    if built.months:
        month, where = built.months[-1], shlex.quote(str(folder))
        yield f"Then: tccsettle study estimate --inputs {where} --store store --month {month}"


@click.command()
@click.argument("folder", type=options.FOLDER, metavar="DIR")
@click.option(
    "--network",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Your PSS/E RAW file. It is needed the first time.",
)
@click.option(
    "--from", "downloads", multiple=True, type=options.PATH, metavar="FOLDER", help="NYISO's reports, by any names."
)
def setup(folder: Path, network: Path | None, downloads: tuple[Path, ...]) -> None:
    """Build an inputs folder for a study, or add to one: place the downloads, and draft the reference feeds."""
    from tccsettle.cli import display
    from tccsettle.setup.build import build

    built = build(folder, network, list(downloads))
    display.warn(built.warnings)
    click.echo("\n".join(map(plain, _told(built, folder))).rstrip())


COMMANDS = (setup,)
