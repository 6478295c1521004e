"""Every stage after the feeds, in order."""

from collections.abc import Callable

from assets import auctions, day_ahead, feeds, statement
from tccsettle.books import Books, Tables
from tccsettle.findings import Findings
from tccsettle.months import Month

STAGES = (*day_ahead.STAGES, *auctions.STAGES, *statement.STAGES)


def rehearse(month: Month, source: Callable[[Books], Tables]) -> tuple[Tables, Findings]:
    """The same stages and gates as the assets, in memory, to check or verify a month. It stores nothing."""
    tables: Tables = {}
    found = []
    for stage in (feeds.reading(source), *STAGES):
        if all(name in tables for name in stage.needs):
            findings = Findings()
            made = stage.run(month, tables, findings)
            tables |= {} if findings.blocked else made
            found.append(findings.frame)
    return tables, Findings(found)
