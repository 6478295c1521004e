"""What a study left out for want of feeds."""

from collections.abc import Mapping

from tccsettle.core.month_tables import MonthTables
from tccsettle.tables.results import RESULTS
from tccsettle.tariff.lines import COLLECTED, LINES, ROUNDING, table_behind

CUSTOMER_CHARGES = "customer_charges"  # it stands for all their lines


def lines_left_out(tables: MonthTables, lacking: Mapping[str, set[str]]) -> dict[str, list[str]]:
    """Each line with the feeds that would supply it. A month that books no round has no auction lines to miss."""
    behind = {line.name: table_behind(line) for line in LINES} | {COLLECTED: "path_payments"}
    missed = {line: lacking[table] for line, table in behind.items() if table in lacking}
    if missed:
        missed[ROUNDING] = set().union(*missed.values())
    if CUSTOMER_CHARGES in lacking:
        missed[CUSTOMER_CHARGES] = lacking[CUSTOMER_CHARGES]
    of_rounds = {line for line, table in behind.items() if "round_id" in RESULTS[table].schema}
    return {line: sorted(files) for line, files in missed.items() if tables.calendar.booked or line not in of_rounds}


def tables_left_out(tables: MonthTables, lacking: Mapping[str, set[str]]) -> dict[str, list[str]]:
    """The tables that were not worked out, and the required feeds that were not there."""
    missing = set(tables["feed_files"].filter(status="missing")["feed"])
    return {table: sorted(files) for table, files in lacking.items() if table not in tables.frames or table in missing}
