"""The evidence for a dispute: each gap with the invoice, and all that lies behind our side of it."""

import io
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_col_to_name

from tccsettle.core.findings import counted, usd
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.months import ISO_8601
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.ledger.caveats import caveats
from tccsettle.ledger.diff import payments_by_hour
from tccsettle.ledger.explain import explain
from tccsettle.ledger.explain.tree import Node
from tccsettle.ledger.initial import borrowed_files
from tccsettle.ledger.reconcile import Reconciliation
from tccsettle.ledger.report.sheets import MONEY, add_sheet
from tccsettle.store.version import Version

_ABOUT = ("hour", "constraint_id", "round_id")
_WORKING: dict[str, Any] = {
    "gap_no": pl.Int64,
    **dict.fromkeys(("party", "line", *_ABOUT, "item"), pl.String),
    **dict.fromkeys(("amount", "subtotal"), pl.Float64),
    "formulas": pl.String,
    "sources": pl.List(pl.String),
}
_GUIDE = (
    "Gaps: each line on which the invoice and our figure differ. The last column adds up the Working of that gap.",
    "Invoice: the invoice's rows behind each gap, as they were written and with our sign.",
    "Working: our figure, down to its hours, constraints and formulas. The column amount sums to the line.",
    "TCC hours, if a gap is in TCC payments: those payments by hour, where Working has them by path.",
    "Source rows: what each input row that Working cites by itself holds. Runs of rows are only cited.",
    "Files: the SHA-256 of each input file. Rows are counted as a spreadsheet would count them.",
)


def _rows(node: Node, about: Mapping[str, object], depth: int = 0) -> Iterator[dict[str, object]]:
    about = {**about, **{name: node.about[name] for name in _ABOUT if name in node.about}}
    yield about | {
        "item": "  " * depth + node.title,
        "subtotal" if node.children else "amount": node.amount,
        "formulas": "; ".join(node.working) or None,
        "sources": list(node.sources),
    }
    for child in node.children:
        yield from _rows(child, about, depth + 1)


def _working(found: Reconciliation, gaps: pl.DataFrame) -> pl.DataFrame:
    """What was zeroed is there too, since the ISO may have billed it."""

    @cache
    def tree_of(party: str) -> tuple[Node, ...]:
        return explain(found.version, party, {}, by_constraint=False).children if party in found.ours["party"] else ()

    rows: list[dict[str, object]] = []
    for number, party, line in gaps["gap_no", "party", "line"].rows():
        lines = {*line.split(" + "), *found.ours.filter(party=party, line=line)["own_line"]}
        for node in tree_of(party):
            if node.about["line"] in lines:
                rows += _rows(node, {"gap_no": number, "party": party, "line": node.about["line"]})
            elif node.about["line"] == "zeroed":
                for allocation, constraint in ((each, part) for part in node.children for each in part.children):
                    if (own := allocation.about["instead_of"]) in lines:
                        rows += _rows(
                            allocation, {"gap_no": number, "party": party, "line": own, **constraint.about}, 1
                        )
    return pl.DataFrame(rows, _WORKING)


def _source_rows(version: Version, cited: pl.Series) -> pl.DataFrame:
    place = cited.unique().str.extract_groups(r"^(?<source_file>.*) row (?<source_row>[0-9]+)$").struct.unnest()
    wanted = place.drop_nulls().cast({"source_row": pl.Int64})
    found = [pl.DataFrame(schema={"file": pl.String, "row": pl.Int64, "read_as": pl.String})]
    for table in version.manifest["inputs"]:
        if "source_row" in (rows := version[table]).columns:
            rows = rows.join(wanted, SOURCE_NAMES, "semi").with_columns(pl.col(pl.Datetime).dt.to_string(ISO_8601))
            cells = (pl.lit(f"{name} ") + pl.col(name).cast(pl.String) for name in rows.drop(SOURCE_NAMES).columns)
            read_as = pl.concat_str(cells, separator=", ", ignore_nulls=True)
            found.append(rows.select(file="source_file", row="source_row", read_as=read_as))
    return pl.concat(found).sort(pl.all())


def _files(version: Version, compared: pl.DataFrame) -> pl.DataFrame:
    read = pl.concat([compared, version["feed_files"]]).filter(status="read")
    return pl.concat([read.select("file", "sha256"), borrowed_files(version)])


def _tcc_hours(found: Reconciliation, gaps: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Working has a holder's payments by path. This has the same by hour."""
    disputed = gaps.join(found.ours.filter(own_line="tcc_payments"), ["party", "line"], "semi")
    if disputed.is_empty():
        return {}
    hours = payments_by_hour(MonthTables(found.version.month, found.version))
    return {
        "TCC hours": disputed["gap_no", "party"].join(hours, "party").rename({"value": "amount"}).sort("gap_no", "hour")
    }


def _summary(book: Workbook, found: Reconciliation, warnings: list[str]) -> None:
    version, sheet = found.version, book.add_worksheet("Summary")
    chain, size = version.store.journal.read(), usd(float(found.gaps["gap"].sum()))
    said = [
        f"The invoice against {version.title}, worked out by tccsettle, which is not NYISO.",
        f"Over the tolerance of {usd(found.tolerance)}: {counted(found.gaps.height, 'gap')}, {size} in all.",
        "Amounts are dollars, and positive is a payment to the party. A gap is the invoice less our figure.",
        *caveats(version),
        "",
        *_GUIDE,
        "",
        f"Sealed {version.manifest['sealed_at']} by release {version.manifest['code_version']}.",
        f"Seal {version.manifest['seal']}",
        *([f"Journal hash {chain.head}"] if chain.head and not chain.fault else []),
        "",
        *warnings,
    ]
    for row, line in enumerate(said):
        sheet.write_string(row, 0, line, book.add_format({"bold": not row, "text_wrap": True}))
    sheet.set_column(0, 0, 120)


def evidence(found: Reconciliation, feed_files: pl.DataFrame, warnings: list[str]) -> bytes:
    """`feed_files` has the invoice and the mapping, and `warnings` what was said of them."""
    gaps = found.gaps.select(pl.int_range(1, pl.len() + 1).alias("gap_no"), pl.all())
    working = _working(found, gaps)
    totals = working.group_by("gap_no").agg(from_working=pl.col("amount").sum())
    gaps = gaps.join(totals, "gap_no", "left", maintain_order="left").fill_null(0.0)
    theirs = gaps["gap_no", "party", "line"].join(found.theirs, ["party", "line"], maintain_order="left_right")
    sheets = {
        "Gaps": gaps,
        "Invoice": theirs.select("gap_no", "party", "charge", "written", "line", "amount", *SOURCE_NAMES),
        "Working": working.with_columns(pl.col("sources").list.join("; ")),
        **_tcc_hours(found, gaps),
        "Source rows": _source_rows(found.version, working["sources"].explode(empty_as_null=False)),
        "Files": _files(found.version, feed_files),
    }
    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        _summary(book, found, warnings)
        added = {
            name: add_sheet(book, name, rows, "raise --tolerance, or take fewer parties")
            for name, rows in sheets.items()
        }
        money, amounts = book.add_format({"num_format": MONEY}), xl_col_to_name(working.columns.index("amount"))
        for row, total in enumerate(gaps["from_working"], 1):
            formula = f"=SUMIF(Working!A:A,A{row + 1},Working!{amounts}:{amounts})"
            added["Gaps"].write_formula(row, gaps.width - 1, formula, money, total)
    return buffer.getvalue()
