"""A formatted workbook whose first sheet ties the others out, by formula."""

import io
from collections.abc import Callable
from functools import partial

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_col_to_name

from tccsettle.core.findings import NOTICES
from tccsettle.holders.costs import settled_paths
from tccsettle.ledger import by_constraint
from tccsettle.ledger.caveats import caveats
from tccsettle.ledger.report import figures
from tccsettle.ledger.report.sheets import MONEY, add_sheet
from tccsettle.ledger.round_copies import in_report_of
from tccsettle.store.version import Version
from tccsettle.tariff.holders import PATH
from tccsettle.tariff.zeroing import owners_only

_SHEETS: dict[str, Callable[[Version], pl.DataFrame]] = {
    "Statement": figures.statement,
    "Hours": lambda version: version["net_congestion_rents"],
    "Holders": lambda version: version["holder_payments"],
    "Allocations": lambda version: owners_only(version["dam_allocations"]).drop("net_allocations"),
    "Outages": figures.by_outage,
    "Constraints": figures.by_constraint,
    "Zeroed": figures.zeroed,
    "NCR": lambda version: version["ncr_allocations"],
    "Auctions": lambda version: version["net_auction_revenue"],
    "NAR": lambda version: version["nar_allocations"],
    "Customers": lambda version: version["customer_charges"].drop("month", "unrounded"),
    "Gates": lambda version: pl.DataFrame(version.manifest["gates"]).select("stage", "gate", "passed", "warnings"),
    "Checks": lambda version: version["gate_results"],
    "Notices": lambda version: NOTICES.widened(version["notices"]),
}
_MOST_PARTS = 100_000  # of paths' payments in a workbook, besides two rows for the rest of each path
_Side = list[tuple[str, str]]  # the sheets and columns to sum
_TIES: tuple[tuple[str, _Side, _Side], ...] = (
    ("The statement sums to zero", [("Statement", "amount")], []),
    (
        "Rents equal TCC payments, allocations and NCR",
        [("Hours", "congestion_rents")],
        [("Hours", name) for name in figures.FLOWS[1:]],
    ),
    ("TCC payments by hour and by holder", [("Hours", "tcc_payments")], [("Holders", "payment")]),
    ("Allocations by hour and in detail", [("Hours", "owner_allocations")], [("Allocations", "settled")]),
    ("Allocations by outage and by constraint", [("Outages", "amount")], [("Constraints", "amount")]),
    ("NCR and the owners' shares", [("Hours", "ncr")], [("NCR", "amount")]),
    ("Net Auction Revenue and the owners' shares", [("Auctions", "nar")], [("NAR", "amount")]),
)


def _sheet(versions: list[Version], rows: Callable[[Version], pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(rows(version).select(pl.lit(str(version.month)).alias("month"), pl.all()) for version in versions)


def _by_constraint(versions: list[Version]) -> dict[str, pl.DataFrame]:
    """Each sheet has the months that have its table. The summary names the others."""
    sheets = {}
    if funded := [version["constraint_funding"] for version in versions if "constraint_funding" in version]:
        sheets["Funding"] = pl.concat(funded)
    if split := [version for version in versions if "payments_by_constraint" in version]:
        most = _MOST_PARTS // max(1, sum(version["path_payments"].height for version in split))
        sheets["Paths by constraint"] = pl.concat(
            by_constraint.largest(version["payments_by_constraint"], pl.col("payment"), max(1, most), "month", *PATH)
            for version in split
        )
    return sheets


def _tie_out(book: Workbook, sheets: dict[str, pl.DataFrame], versions: list[Version]) -> None:
    summary, money, bold = (
        book.add_worksheet("Summary"),
        book.add_format({"num_format": MONEY}),
        book.add_format({"bold": True}),
    )
    what = f"STUDY {study}, not a settlement," if (study := versions[0].store.study) else "Congestion settlement"
    summary.write_string(0, 0, f"{what} by tccsettle, which is not NYISO. Positive is a payment.", bold)
    unbalanced = any("rounding" in version.study.get("lines_left_out", ()) for version in versions)
    ties = [tie for tie in _TIES[unbalanced:] if all(sheet in sheets for sheet, _ in tie[1] + tie[2])]
    said = [line for version in versions for line in caveats(version)] + in_report_of(versions)
    said += [line for version in versions for line in by_constraint.cautions(version)]
    for row, caveat in enumerate(said, len(ties) + 4):
        summary.write_string(row, 0, caveat)
    summary.write_row(2, 0, ["Tie-out", "One side", "The other", "Difference"], bold)
    for row, (title, *sides) in enumerate(ties, 3):
        totals = [sum(float(sheets[sheet][column].sum()) for sheet, column in side) for side in sides]
        summary.write_string(row, 0, title)
        for at, side in enumerate(sides):
            letters = [(sheet, xl_col_to_name(sheets[sheet].columns.index(column))) for sheet, column in side]
            formula = "+".join(f"SUM({sheet}!{letter}:{letter})" for sheet, letter in letters) or "0"
            summary.write_formula(row, at + 1, f"={formula}", money, totals[at])
        summary.write_formula(row, 3, f"=ROUND(B{row + 1}-C{row + 1},2)", money, round(totals[0] - totals[1], 2))
    summary.set_column(0, 0, 48)
    summary.set_column(1, 3, 20)


def workbook_report(versions: list[Version]) -> bytes:
    parts = {"Months": partial(figures.trend, versions)} | {
        name: partial(_sheet, versions, rows) for name, rows in _SHEETS.items()
    }
    sheets = figures.where_possible(parts) | _by_constraint(versions)
    if paths := figures.if_possible(lambda: settled_paths(versions)):
        sheets["Paths"] = paths.rows.with_columns(note=pl.lit(" ".join(paths.lacking or [paths.counted])))
    if study := versions[0].store.study:
        sheets = {name: rows.with_columns(study=pl.lit(study)) for name, rows in sheets.items()}
    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        _tie_out(book, sheets, versions)
        for name, frame in sheets.items():
            add_sheet(book, name, frame, "report on fewer months")
    return buffer.getvalue()
