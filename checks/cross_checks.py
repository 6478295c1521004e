"""A rule that spans rows or feeds, and the record of how it came out."""

from collections.abc import Callable, Sequence
from functools import wraps

from tccsettle.core.findings import NOT_RUN, CheckResult, counted, outcome
from tccsettle.core.month_tables import MonthTables
from tccsettle.tables.feeds import FEEDS
from tccsettle.tables.results.gates import CROSS_CHECK

Rule = Callable[[MonthTables], int | None]  # one that looks at only some rows returns how many


def whole(tables: MonthTables, *feeds: str) -> bool:
    """False if any of these feeds is missing or could not be read. Its gaps are then not blamed on other feeds."""
    return not any(
        status in ("unreadable", "missing") and feed in feeds
        for feed, status in tables["feed_files"]["feed", "status"].rows()
    )


def cross_check(
    name: str, *judged: str, needs: Sequence[str] = (), only_if_sound: bool = False
) -> Callable[[Rule], Rule]:
    """Record a rule on the `judged` tables, or on all. It does not run if a feed that it `needs` could not be read."""

    def decorate(rule: Rule) -> Rule:
        @wraps(rule)
        def recorded(tables: MonthTables) -> None:
            findings, before = tables.findings, tables.findings.counts()
            if (needs and not whole(tables, *needs)) or (only_if_sound and findings.blocked):
                came_out = (0, "it needs feeds that have problems", NOT_RUN)
            else:
                rows = rule(tables)
                problems, warnings = (now - then for now, then in zip(findings.counts(), before, strict=True))
                if rows is None:
                    rows = sum(tables[table].height for table in judged or [feed.table for feed in FEEDS])
                observed = f"{counted(problems, 'problem')}, {counted(warnings, 'warning')}"
                came_out = outcome(rows, observed, failed=problems > 0)
            findings.checks.append(CheckResult(CROSS_CHECK, name, ", ".join(judged) or None, None, *came_out))

        return recorded

    return decorate
