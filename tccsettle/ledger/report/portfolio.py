"""A holder's book as a page or a workbook."""

import io
from collections.abc import Sequence

import polars as pl
from markupsafe import Markup
from xlsxwriter import Workbook

from tccsettle.holders.book import Book
from tccsettle.ledger.report import charts
from tccsettle.ledger.report.page import rendered
from tccsettle.ledger.report.sheets import add_sheet
from tccsettle.tariff.holders import PATH

_SHOWN, _OF_A_PATH = 200, 12  # rows
_NAMES = ["limiting_facility", "contingency"]
_TITLES = {
    "totals": "Totals",
    "by_month": "Months",
    "by_path": "Paths",
    "payments": "Paths by month",
    "constraints": "Constraints",
    "by_constraint": "Paths by constraint",
    "jumps": "Jumps",
    "mark_to_market": "Mark to market",
}
ESTIMATE = (
    "The split by constraint is an estimate from posted prices, and a jump is evidence. Neither is a settlement. "
    "They have been tried only on simulated months."
)


def _by_constraint(rows: pl.DataFrame, *by: str) -> pl.DataFrame:
    """The largest first. The paths' errors may all lean one way, so their uncertainties add."""
    summed = rows.group_by(*by, *_NAMES).agg(pl.sum("payment", "uncertainty"))
    return summed.sort(*by, -pl.col("payment").cast(pl.Float64).abs(), *_NAMES)


def _largest(rows: pl.DataFrame, column: str, most: int = _SHOWN) -> pl.DataFrame:
    return rows.sort(-pl.col(column).cast(pl.Float64).abs(), nulls_last=True, maintain_order=True).head(most)


def _charts(book: Book, costed: bool) -> dict[str, Markup]:
    figures = ["payment", *["cost", "net"] * costed]
    months = book["by_month"].group_by("month").agg(pl.col(figures).cast(pl.Float64).sum()).sort("month")
    measure = "net" if costed else "payment"
    paths = book["by_path"].select(
        name=pl.format("{} to {}", "poi", "pow"),
        amount=pl.col("payment").cast(pl.Float64)
        - (pl.col("surcharge") + pl.col("cost").fill_null(0)).cast(pl.Float64) * costed,
    )
    drawn = {f"The paths with the largest {measure}": charts.ranked("By path", paths, "name", letters=40)}
    if months.height > 1:
        drawn = {
            "By month": charts.lines("By month", months["month"].to_list(), months[list(figures)].to_dict())
        } | drawn
    if "by_constraint" in book:
        rows = book["by_constraint"].select("limiting_facility", amount=pl.col("payment").cast(pl.Float64))
        drawn["Payment by limiting facility, estimated"] = charts.ranked("By facility", rows, _NAMES[0], letters=40)
    return drawn


def portfolio_page(book: Book, warnings: Sequence[str]) -> bytes:
    totals, months = book["totals"], book["by_month"]["month"]
    costed = bool(totals.height and not totals["cost"].has_nulls())
    headlines = {"Payments": totals["payment"].sum(), "Surcharge": totals["surcharge"].sum()}
    if costed:
        headlines |= {"Cost": totals["cost"].sum(), "Net": totals["net"].sum()}
    if (left := book.get("mark_to_market")) is not None and left["value"].count():
        headlines["Value of what is left" + ", where it has a price" * left["value"].has_nulls()] = left["value"].sum()

    def shown(rows: pl.DataFrame) -> pl.DataFrame:
        """Without the columns that say nothing here."""
        idle = ["holder"] * (totals.height == 1) + [column.name for column in rows if not column.count()]
        rows = rows.with_columns(
            pl.col(pl.Datetime).dt.to_string("%b %-d %H:%M"), pl.col("^factor_.*$").round(3).cast(pl.String)
        )
        return rows.drop(idle, strict=False)

    order = {"by_path": "payment", "payments": "payment", "jumps": "worth", "mark_to_market": "value"}
    tables = book | {name: _largest(book[name], by) for name, by in order.items() if name in book}
    tables["payments"] = tables["payments"].sort("month", maintain_order=True).drop("^.*_to_date$")
    behind = {}
    if "by_constraint" in book:
        tables["constraints"] = _by_constraint(book["by_constraint"])
        rows = _by_constraint(book["by_constraint"].join(tables["by_path"], PATH, "semi"), *PATH).partition_by(
            PATH, as_dict=True, include_key=False
        )
        for *key, payment in tables["by_path"].select(*PATH, "payment").rows():
            own = rows[tuple(key)]
            rest = own[_OF_A_PATH:].select(
                pl.format("{} more", pl.len()).alias(_NAMES[0]), pl.sum("payment", "uncertainty")
            )
            title = f"{key[0]}: " * (totals.height > 1) + f"{key[1]} to {key[2]}"
            behind[title] = (
                payment,
                pl.concat([own[:_OF_A_PATH], *[rest] * (own.height > _OF_A_PATH)], how="diagonal_relaxed"),
            )
    return rendered(
        "portfolio.html",
        title="TCC portfolio" + (f", {' to '.join(dict.fromkeys(months.gather([0, -1])))}" if len(months) else ""),
        caveats=[],
        warnings=warnings,
        estimate=ESTIMATE,
        headlines=headlines,
        charts=_charts(book, costed) if totals.height else {},
        tables={name: shown(rows) for name, rows in tables.items() if name in _TITLES and rows.height},
        more={name: book[name].height - tables[name].height for name in order if name in book},
        behind=behind,
    )


def portfolio_workbook(book: Book, warnings: Sequence[str]) -> bytes:
    notes = ["Dollars; a positive payment is to the holder. Worked out by tccsettle, which is not NYISO."]
    if "by_constraint" in book:
        book, notes = book | {"constraints": _by_constraint(book["by_constraint"], "holder")}, [*notes, ESTIMATE]
    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as made:
        sheets = {
            name: add_sheet(made, title, book[name], "write a folder of Parquet files, or give fewer months")
            for name, title in _TITLES.items()
            if name in book
        }
        add_sheet(made, "Notes", pl.DataFrame({"note": [*notes, *warnings]}), "").set_column(0, 0, 160)
        for place, (name, kind) in enumerate((("by_month", "column"), ("constraints", "bar"))):
            if name in book and (last := book[name].height if kind == "column" else min(book[name].height, 12)):
                rows, chart, title = book[name], made.add_chart({"type": kind}), _TITLES[name]
                labels = [title, 1, 0, last, 1] if kind == "column" else [title, 1, 1, last, 1]
                for column in (c for c in ("payment", "cost", "net") if c in rows.columns and rows[c].count()):
                    at = rows.columns.index(column)
                    chart.add_series({"name": column, "categories": labels, "values": [title, 1, at, last, at]})
                chart.set_title({"name": title})
                chart.set_y_axis({"reverse": kind == "bar"})
                sheets["totals"].insert_chart(
                    book["totals"].height + 2 + 19 * place, 0, chart, {"x_scale": 1.6, "y_scale": 1.2}
                )
    return buffer.getvalue()
