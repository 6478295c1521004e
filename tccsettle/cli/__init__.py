"""The command line. Commands import what they need when they run, so that the quick ones stay quick."""

import os
import sys
from typing import Any

import click

from tccsettle.cli import (
    alternatives,
    auctions,
    billing,
    fetching,
    files,
    outage_cost,
    reading,
    reconciling,
    serving,
    setting_up,
    settling,
    starting,
    studying,
    verifying,
)
from tccsettle.core.findings import Refusal

SECTIONS = {
    "To start": {
        "demo": "Settle a month of the bundled, simulated market.",
        "init": "Write the sample feeds, as a template to edit.",
    },
    "With public data alone": {
        "fetch": "Download NYISO's public prices and postings.",
        "payments": "Work out a TCC holder's payments from posted prices.",
        "setup": "Build a study's inputs from a PSS/E model and downloads.",
    },
    "For data engineers, who run the billing cycle": {
        "check": "Find every problem in a month's feeds.",
        "run": "Settle a month, or backfill a range of months.",
        "mark": "Label a version as initial, true-up or close-out.",
        "ui": "Serve Dagster's web UI on 127.0.0.1.",
        "daemon": "Settle months unattended, as their files arrive.",
        "worker": "Take months from the daemon, on another machine.",
        "prune": "Remove old runs from Dagster's history.",
    },
    "For analysts, who backfill and ask what if": {
        "export": "Write a table of a settled month as CSV.",
        "sql": "Query all the settled months at once.",
        "study": "Try a change, or work with feeds missing.",
        "outage-cost": "Rank the days for a planned outage by its cost.",
        "readings": "Price the other readings of the tariff.",
        "facilities": "Show a MATPOWER or PSS/E model as a feed.",
        "auction": "Clear a TCC auction from its bids.",
        "reduce": "Cut existing rights to what the network can carry.",
        "simulate": "Write the feeds of a simulated market.",
    },
    "For auditors, who follow a dollar": {
        "report": "Write a page or a workbook on a month or a range.",
        "explain": "Trace a party's lines to formulas and input rows.",
        "history": "List the versions, their labels and adjustments.",
        "diff": "Show what changed between two versions.",
        "reconcile": "Compare a version with the ISO's invoice.",
        "verify": "Check that the store is unaltered, and recompute it.",
    },
}


class _Commands(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for title, commands in SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), about) for name, about in commands.items()])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except Refusal as refusal:
            click.echo(f"Refused: {refusal}", err=True)
        except BrokenPipeError:  # the reader, such as `head`, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)
        except OSError as error:
            click.echo(f"Refused: {error}", err=True)
        raise click.exceptions.Exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="tccsettle")
def main() -> None:
    """Settle New York's congestion rents and TCC auction revenue, to the cent.

    Start with `tccsettle demo`. Each command has a --help of its own.
    Exit status: 0 done, 1 refused, 2 wrong usage.
    """


for _module in (
    starting,
    setting_up,
    settling,
    studying,
    outage_cost,
    alternatives,
    serving,
    reading,
    reconciling,
    verifying,
    billing,
    auctions,
    files,
    fetching,
):
    for _command in _module.COMMANDS:
        main.add_command(_command)
