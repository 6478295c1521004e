"""The one command that reaches NYISO: fetch."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import click

from tccsettle.cli import options
from tccsettle.findings import Refusal, some
from tccsettle.ledger.files import write_atomically
from tccsettle.months import Month

_REPORTS = {
    "zone": "damlbmp_zone",
    "generator": "damlbmp_gen",
    "constraints": "DAMLimitingConstraints",
    "outages": "outSched",
}


def _archive(
    inputs: Path, base: str, report: str, month: Month, refresh: bool, download: Callable[[str], bytes]
) -> str:
    """Bring one archive up to date, and say what was done."""
    from tccsettle.feeds import fetch as public

    path = public.destination(inputs, report, month)
    held = public.days_held(path, month)
    if held is not None and not refresh and not public.is_part(held, month):
        return f"kept {path}"
    data = download(public.url_of(base, report, month))
    days = public.days_in(data, month)
    if lost := (held or set()) - days:
        return f"warning: kept {path}, as the server's copy lacks {some(sorted(lost), 3)}; delete it to take that copy"
    write_atomically(path, data)
    if public.is_part(days, month):
        return f"fetched {path}, which is part of the month, to {max(days)}; fetch it again when the month is over"
    return f"fetched {path}"


@click.command()
@options.inputs
@options.month
@options.to
@click.option("--report", "reports", multiple=True, type=click.Choice(list(_REPORTS)), help="The default is all.")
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
    """Download NYISO's public prices, constraints and outages into the inputs folder."""
    from tccsettle.feeds import fetch as public
    from tccsettle.feeds.sheets import Unreadable

    if base_url and not base_url.startswith(("http://", "https://")):
        raise click.UsageError("--base-url must start with http:// or https://")
    base, names = base_url or public.PUBLIC, reports or _REPORTS
    jobs = {
        f"{each} {report}": partial(_archive, inputs, base, report, each, refresh)
        for each in options.months(month, to)
        for report in (_REPORTS[name] for name in names)
    }
    failed = []
    busy: list[public.Busy] = []

    def download(url: str) -> bytes:
        if busy:  # it is asked for nothing more
            raise busy[0]
        try:
            return public.download(url, attempts)
        except public.Busy as error:
            busy.append(error)
            raise

    for label, job in jobs.items():
        try:
            click.echo(job(download), err=True)
        except (Unreadable, ValueError) as error:
            failed.append(f"{label}: {error}")
    if failed:
        raise Refusal("\n  ".join(["these were not fetched; run it again to retry only them:", *failed]))


COMMANDS = (fetch,)
