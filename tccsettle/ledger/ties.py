"""The first release let float noise break ties. Either side of a tie is right, so `verify` takes the sealed one."""

import polars as pl

from tccsettle.core.money import cents
from tccsettle.core.month_tables import Frames
from tccsettle.core.noise import NOISE_DOLLARS, noise_in, nonzero
from tccsettle.customers import bills
from tccsettle.tables.results import PUBLISHED, RESULTS
from tccsettle.tables.results.allocations import per_residual
from tccsettle.tariff import lines as statement
from tccsettle.tariff.allocation import AUCTION_RULES, DAM_RULES, is_pro_rata

_AT_COST = {rule.pro_rata: rule.at_cost for rule in (*DAM_RULES, *AUCTION_RULES)}


def _nudge(dollars: pl.Expr) -> pl.Expr:
    """Enough to break a tie, and far too little to move any other cent."""
    return 3 * noise_in(dollars, NOISE_DOLLARS)


def _at_cost(sealed: Frames, market: str, key: str) -> Frames:
    """Where the net impact equals the residual, both formulas give one amount."""
    if (parts := sealed.get(f"{market}_contributions")) is None:
        return {}
    on = [*per_residual(key), "kind"]
    tied = parts.filter(~is_pro_rata()).select(*on, tied=True).unique()
    formula = pl.when("tied").then(pl.col("formula").replace(_AT_COST)).otherwise("formula")
    names = sealed.keys() & {f"{market}_{name}" for name in ("contributions", "raw_allocations", "allocations")}
    return {
        name: sealed[name].join(tied, on, "left", maintain_order="left").with_columns(formula=formula).drop("tied")
        for name in names
    }


def _without_noise(name: str, rows: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    """Leave out rows that hold no money, and that only one side has."""
    table = RESULTS[name]
    money = [column.name for column in table.columns if column.kind == "dollars" or column.name == "unrounded"]
    empty = ~pl.any_horizontal(nonzero(pl.col(money), NOISE_DOLLARS), pl.col(pl.Decimal) != 0)
    spare = rows.filter(empty).join(others, table.key, "anti")
    return rows.join(spare, table.key, "anti", maintain_order="left")


def _towards(name: str, sealed: pl.DataFrame, again: pl.DataFrame) -> pl.DataFrame:
    """The replayed lines, each nudged towards its sealed cents."""
    both = again.join(sealed.select(*RESULTS[name].key, sealed="amount"), RESULTS[name].key, "left")
    lean = (pl.col("sealed") - pl.col("amount")).cast(pl.Float64).sign().fill_null(0)
    return both.with_columns(pl.col("unrounded") + lean * _nudge(pl.col("unrounded").abs().max()))


def _rounded_as_sealed(sealed: Frames, again: Frames) -> Frames:
    rounded = {}
    for name in sealed.keys() & again.keys() & {"statement", "customer_charges"}:
        lines, key = _towards(name, sealed[name], again[name]), RESULTS[name].key
        if name == "statement":
            lines = statement.in_cents(lines.filter(~pl.col("line").is_in(list(statement.ISO_LINES))))
        else:
            lines = bills.in_cents(lines, again["customer_terms"])
        amounts = again[name].drop("amount").join(lines.select(*key, "amount"), key, maintain_order="left")
        rounded[name] = amounts
    return rounded


def _threshold_as_sealed(sealed: Frames, again: Frames) -> Frames:
    """The threshold sums residuals in whole cents, so each that lies on a half can move its figures by one."""
    if "dcr_threshold" not in sealed.keys() & again.keys():
        return {}
    raw = pl.col("dcr_raw")
    slack = (again["dam_residuals"].filter(cents(raw + _nudge(raw)) != cents(raw - _nudge(raw))).height + 1e-3) / 100
    was = sealed["dcr_threshold"]
    kept = (
        pl.when((pl.col(name) - was[name][0]).abs() <= slack).then(was[name][0]).otherwise(name).alias(name)
        for name in ("threshold", "zeroed_sum", "cap")
    )
    return {"dcr_threshold": again["dcr_threshold"].with_columns(kept)}


def ties_aside(sealed: Frames, again: Frames) -> tuple[Frames, Frames]:
    """Both sets of tables, with every tie broken the same way."""
    sealed = sealed | _at_cost(sealed, "dam", "hour") | _at_cost(sealed, "auction", "round_id")
    again = again | _rounded_as_sealed(sealed, again) | _threshold_as_sealed(sealed, again)
    for name in (table.name for table in PUBLISHED if table.key and table.name in sealed.keys() & again.keys()):
        one, other = sealed[name], again[name]
        sealed[name], again[name] = _without_noise(name, one, other), _without_noise(name, other, one)
    return sealed, again
