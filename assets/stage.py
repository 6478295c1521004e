"""A stage: the tables it needs, the tables it makes, and its gate."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from checks.accounting import well_formed
from tccsettle.core.findings import Refusal
from tccsettle.core.month_tables import Frames, MonthTables
from tccsettle.tables.results import RESULTS

Gate = Callable[[MonthTables], None]
NETWORK = (
    "facilities",
    "round_facilities",
    "dam_facilities",
    "interfaces",
    "contingencies",
    "constraints",
    "locations",
)
MODEL = (*NETWORK, "rounds", "round_outages", "round_par_schedules")
HOLDINGS = ("rounds", "rights", "round_awards")


def figures_are_present(tables: MonthTables) -> None:
    """No key is repeated, and no figure is missing or infinite."""
    for name in tables.frames.keys() & RESULTS.keys():
        well_formed(tables, name)


@dataclass(frozen=True, eq=False)
class Stage:
    name: str
    group: str
    formulas: str  # what an auditor reads in the lineage graph
    needs: tuple[str, ...]
    makes: tuple[str, ...]
    compute: Callable[[MonthTables], Frames]
    gate: Gate = figures_are_present
    prefixes: Mapping[str, str] = field(default_factory=dict)  # of the tables that an earlier rule set makes its own

    def __post_init__(self) -> None:
        object.__setattr__(self, "needs", tuple(dict.fromkeys(self.needs)))

    @property
    def reads(self) -> bool:
        return self.makes[0] not in RESULTS

    def qualified(self, table: str) -> str:
        return f"{self.prefixes[table]}.{table}" if table in self.prefixes else table

    def run(self, tables: MonthTables) -> Frames:
        """Compute and judge. The stage sees only what it declares, so the lineage graph is the whole truth."""
        given, findings = {name: tables[name] for name in self.needs}, tables.findings
        try:
            computed = self.compute(replace(tables, frames=given, memo={}))
        except Refusal as refusal:
            if not findings.blocked:
                findings.problem(str(refusal))
            return {}
        if findings.blocked and not self.reads:  # a feed's gate still runs, so that every problem is listed
            return {}
        made = {name: computed[name] if self.reads else RESULTS[name].conform(computed[name]) for name in self.makes}
        figures_are_present(MonthTables(tables.month, made, findings))
        if self.gate is not figures_are_present:
            self.gate(MonthTables(tables.month, given | made, findings))
        return made
