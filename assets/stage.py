"""A stage: a step with its gate. `run`, `check` and `verify` all go through `Stage.run`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from checks.accounting import Audit, figures_are_present
from tccsettle.core.findings import Findings, Refusal, Stopped, Unpriced
from tccsettle.core.month_tables import Frames, MonthTables, reads, tables_behind
from tccsettle.core.shared import Shared
from tccsettle.core.steps import Step
from tccsettle.tables.results import RESULTS

Gate = Callable[..., None]
Asked = str | type[Shared]


@dataclass(frozen=True, eq=False)
class Stage:
    step: Step
    gate: Gate = figures_are_present
    formulas: str | None = None  # what an earlier rule set says in place of the step's own words
    does_without: tuple[str, ...] = ()  # the feeds that a study may lack, and still run it
    runs_with: str | None = None  # an older table of its group, so that selections older than this stage still seal

    @cached_property
    def makes(self) -> tuple[str, ...]:
        return tuple(table.name for table in self.step.makes)

    @property
    def asks(self) -> tuple[Asked, ...]:
        return reads(self.step.function)

    @cached_property
    def gate_asks(self) -> tuple[Asked, ...]:
        """What the gate compares the step's tables with."""
        return tuple(each for each in reads(self.gate) if each not in self.makes)

    @cached_property
    def needs(self) -> tuple[str, ...]:
        return tables_behind((*self.asks, *self.gate_asks))

    @property
    def reads_files(self) -> bool:
        return self.makes[0] not in RESULTS

    def run(self, tables: MonthTables) -> Frames:
        """Compute and judge. Both see only what they ask for, so the lineage graph is the whole truth."""
        findings, made = tables.findings, {}
        try:
            made = self.step(replace(tables, frames={name: tables[name] for name in tables_behind(self.asks)}))
            if made:  # a feed is judged even if it was read with problems, so that all are listed at once
                for table in (table for table in self.step.makes if table.name in RESULTS):
                    Audit(table, made[table.name], findings).well_formed()
                replace(tables, frames={name: tables[name] for name in self.needs} | made).call(self.gate)
        except Stopped as stopped:
            if stopped.findings is not findings:
                findings.include(stopped.findings.frame)
        except Unpriced as want:
            findings.lacking |= {name: {str(want)} for name in self.makes}
        except Refusal as refusal:
            findings.problem(str(refusal))
        return made

    def results(self, findings: Findings) -> list[tuple[object, ...]]:
        """Its rows of `gate_results`."""
        return [(self.step.name, self.gate.__name__, *check) for check in findings.checks]
