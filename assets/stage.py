"""A stage: the tables it needs, the tables it makes, and its gate."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import polars as pl

from checks.accounting import well_formed
from tccsettle.books import Books, Cache, Tables, uncached
from tccsettle.findings import Findings, Refusal
from tccsettle.months import Month
from tccsettle.results import RESULTS

Gate = Callable[[Books], None]
MODEL = (
    "facilities",
    "round_facilities",
    "interfaces",
    "contingencies",
    "constraints",
    "locations",
    "round_outages",
    "round_par_schedules",
)
HOLDINGS = ("rounds", "rights", "round_awards")


def figures_are_present(books: Books) -> None:
    """No key is repeated, and no figure is missing or infinite."""
    for name in books.tables.keys() & RESULTS.keys():
        well_formed(books, name)


@dataclass(frozen=True)
class Stage:
    name: str
    group: str
    formulas: str  # what an auditor reads in the lineage graph
    needs: tuple[str, ...]
    makes: tuple[str, ...]
    compute: Callable[[Books], Tables]
    gate: Gate = figures_are_present

    def run(
        self, month: Month, tables: Mapping[str, pl.DataFrame], findings: Findings, cache: Cache = uncached
    ) -> Tables:
        """Compute and judge. The stage sees only what it declares, so the lineage graph is the whole truth."""
        given = {name: tables[name] for name in self.needs}
        try:
            computed = self.compute(Books(month, given, findings, cache))
        except Refusal as refusal:
            if not findings.blocked:
                findings.problem(str(refusal))
            return {}
        if findings.blocked and self.needs:
            return {}
        made = {
            name: RESULTS[name].conform(computed[name]) if name in RESULTS else computed[name] for name in self.makes
        }
        figures_are_present(Books(month, made, findings))
        if self.gate is not figures_are_present:
            self.gate(Books(month, given | made, findings))
        return made
