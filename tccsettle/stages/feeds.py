"""The first step."""

from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.core.steps import step
from tccsettle.tables.feeds import MAIN, MAIN_TABLES


@step(*MAIN_TABLES)
def feeds(tables: MonthTables) -> Frames:
    """An input to Formulas B-1 to B-32. The feeds are read together, so that a refusal lists every problem at once."""
    return tables.source(tables, MAIN)
