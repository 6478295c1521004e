"""The checks that the gates on results are made of. Each is recorded with what it saw."""

from dataclasses import dataclass

import polars as pl

from tccsettle.core.findings import CheckResult, Findings, counted, outcome, usd
from tccsettle.core.months import ISO_8601
from tccsettle.core.schema import Table
from tccsettle.tables.results.gates import ACCOUNTING

_NAMING = ("round_id", "hour", "constraint_id", "facility", "poi", "pow", "party", "owner", "holder", "line")


def differ(one: pl.Expr, other: pl.Expr | float, within: float = 1e-3) -> pl.Expr:
    """True too where either is missing."""
    return ~((one - other).abs() <= within + 1e-11 * one.abs()).fill_null(False)


def total(frame: pl.DataFrame, column: str) -> float:
    return float(frame[column].sum())


@dataclass(frozen=True, eq=False)
class Audit:
    """Checks on one result table."""

    table: Table
    rows: pl.DataFrame
    findings: Findings

    def _record(self, check: str, column: str | None, passed: bool, observed: str) -> None:
        came_out = outcome(self.rows.height, observed, failed=not passed)
        self.findings.checks.append(CheckResult(ACCOUNTING, check, self.table.name, column, *came_out))

    def none(self, check: str, column: str | None, wrong: pl.DataFrame | pl.Expr, message: str) -> None:
        """No row is `wrong`."""
        if isinstance(wrong, pl.Expr):
            wrong = self.rows.filter(wrong) if self.rows.height else self.rows
        self._record(check, column, wrong.is_empty(), f"{counted(wrong.height, 'row')} at fault")
        if wrong.height:
            named = [
                pl.col(name).dt.to_string(ISO_8601) if name == "hour" else pl.col(name)
                for name in _NAMING
                if name in wrong.columns
            ]
            where = pl.concat_str([pl.lit(self.table.name), *named], separator=" ", ignore_nulls=True)
            self.findings.block(wrong.select(pl.all(), where=where), None, pl.col("where") + f": {message}")

    def holds(self, check: str, column: str, passed: bool, observed: str) -> None:
        """A statement about the whole table."""
        self._record(check, column, passed, observed)
        if not passed:
            self.findings.problem(f"{self.table.name}: it fails the check that {check.replace('_', ' ')}: {observed}")

    def equal(self, check: str, column: str, one: float, other: float) -> None:
        self.holds(check, column, abs(one - other) <= 1e-3 + 1e-11 * abs(one), f"{usd(one)} against {usd(other)}")

    def covers(self, check: str, wanted: pl.DataFrame, *on: str) -> None:
        """Each row of `wanted` has one here."""
        self.none(check, ", ".join(on), wanted.join(self.rows, on, "anti", nulls_equal=True), "this row is missing")

    def well_formed(self) -> None:
        """Every result table passes through this."""
        required = [column.name for column in self.table.columns if not column.optional]
        broken = pl.any_horizontal(pl.col(required).is_null(), ~pl.col(pl.Float64).is_finite().fill_null(True))
        self.none("figures_are_present_and_finite", None, broken, "a figure is missing or not finite")
        if key := self.table.key:  # rows are sorted by key, so repeats are neighbours
            repeated = pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift()) for name in key)
            self.none("no_key_is_repeated", ", ".join(key), repeated, "the key is repeated")


def figures_are_present() -> None:
    """No key is repeated, and no figure is missing or infinite. Every other gate on a result checks this too."""
