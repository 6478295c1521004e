"""The one command that reaches NYISO: fetch."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from tccsettle.cli import options
from tccsettle.core.findings import Refusal, some
from tccsettle.core.months import Month
from tccsettle.store.files import write_atomically

if TYPE_CHECKING:
    from tccsettle.feeds.fetch import Server

_ZONES = "zones"  # the generator list, which belongs to no month
_REPORTS = {
    "zone": "damlbmp_zone",
    "generator": "damlbmp_gen",
    "constraints": "DAMLimitingConstraints",
    "outages": "outSched",
}


def _archive(server: "Server", inputs: Path, report: str, month: Month, refresh: bool) -> str:
    """Bring one archive up to date, and say what was done."""
    from tccsettle.feeds import fetch as public

    path = public.destination(inputs, report, month)
    held = public.days_held(path, month)
    if held is not None and not refresh and not public.is_part(held, month):
        return f"kept {path}"
    data = server.get(public.url_of(server.base, report, month))
    days = public.days_in(data, month)
    if lost := (held or set()) - days:
        return f"warning: kept {path}, as the server's copy lacks {some(sorted(lost), 3)}; delete it to take that copy"
    write_atomically(path, data)
    if public.is_part(days, month):
        return f"fetched {path}, which is part of the month, to {max(days)}; fetch it again when the month is over"
    return f"fetched {path}"


def _generators(server: "Server", inputs: Path, refresh: bool) -> str:
    from tccsettle.feeds import fetch as public

    path = public.generators_destination(inputs)
    if path.exists() and not refresh:
        return f"kept {path}"
    write_atomically(path, server.get(public.generators_url(server.base), public.check_generators))
    return f"fetched {path}"


@click.command()
@options.inputs
@options.month
@options.to
@click.option("--report", "reports", multiple=True, type=click.Choice([*_REPORTS, _ZONES]), help="The default is all.")
@click.option("--refresh", is_flag=True, help="Download files that are already here again.")
@click.option("--attempts", type=click.IntRange(1, 8), default=4, show_default=True)
@click.option("--base-url", help="A mirror of NYISO's public/csv folder.")
def fetch(
    inputs: Path,
    month: Month,
    to: Month | None,
    reports: tuple[str, ...],
    refresh: bool,
    attempts: int,
    base_url: str | None,
) -> None:
    """Download NYISO's public prices, constraints, outages and generator list into the inputs folder."""
    from tccsettle.feeds import fetch as public
    from tccsettle.feeds.formats.sheets import Unreadable

    if base_url and not base_url.startswith(("http://", "https://")):
        raise click.UsageError("--base-url must start with http:// or https://")
    server, names = public.Server(base_url or public.PUBLIC, attempts), reports or (*_REPORTS, _ZONES)
    failed = []
    for each in options.months(month, to):
        for report in (_REPORTS[name] for name in names if name != _ZONES):
            try:
                click.echo(_archive(server, inputs, report, each, refresh), err=True)
            except (Unreadable, ValueError) as error:
                failed.append(f"{each} {report}: {error}")
    if _ZONES in names:
        try:
            click.echo(_generators(server, inputs, refresh), err=True)
        except (Unreadable, ValueError) as error:
            if reports:
                failed.append(f"the generator list: {error}")
            else:  # a mirror may lack it
                click.echo(f"warning: the generator list was not fetched ({error}); try --report zones", err=True)
    if failed:
        raise Refusal("\n  ".join(["these were not fetched; run it again to retry only them:", *failed]))


COMMANDS = (fetch,)
