"""The report's charts, drawn by Matplotlib as inline SVG. The page needs no script."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import polars as pl
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from tccsettle.core.findings import plain

_IN, _OUT, _NET = "#1f6f8b", "#c8553d", "#3d405b"
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,  # a name with dollar signs is not mathematics
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#9aa0a6",
    "legend.frameon": False,
}


def short(dollars: float, _: object = None) -> str:
    size, unit = next(
        ((size, unit) for size, unit in ((1e9, "B"), (1e6, "M"), (1e3, "k")) if abs(dollars) >= size), (1, "")
    )
    return f"{'-' if dollars < 0 else ''}${abs(dollars) / size:.4g}{unit}"


class Chart:
    """Draw on `axes` inside `with chart.drawing()`, and then read `svg`."""

    svg = Markup()

    @contextmanager
    def drawing(self, title: str, left: float = 0.15, *, across: bool = False) -> Iterator[Axes]:
        with mpl.rc_context({**_STYLE, "svg.hashsalt": title}), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # the browser, not Matplotlib, finds the glyphs
            figure = Figure((5, 3))
            axes = figure.add_axes((left, 0.17, 0.96 - left, 0.72))
            money = axes.xaxis if across else axes.yaxis
            money.set_major_locator(MaxNLocator(4))
            money.set_major_formatter(FuncFormatter(short))
            yield axes
            buffer = io.StringIO()
            figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
        svg = buffer.getvalue()
        drawn = re.sub(r'<g id="[\w.]+">', "<g>", svg[svg.index("<svg") :])  # the ids would repeat from chart to chart
        self.svg = Markup(drawn.replace("<svg", Markup('<svg role="img" aria-label="{}"').format(title), 1))


def waterfall(steps: Mapping[str, float]) -> Markup:
    sizes = np.array([*steps.values(), sum(steps.values())])
    bottoms = np.concatenate([[0], np.cumsum(sizes[:-2]), [0]])
    labels = [name.replace(" ", "\n", 1) for name in (*steps, "NCR_m")]
    with (chart := Chart()).drawing("From congestion rents to Net Congestion Rents") as axes:
        bars = axes.bar(
            labels, sizes, bottom=bottoms, color=[*(_IN if size >= 0 else _OUT for size in sizes[:-1]), _NET]
        )
        for bar, size, bottom in zip(bars, sizes, bottoms, strict=True):
            axes.annotate(
                short(size),
                (bar.get_center()[0], max(bottom, bottom + size)),
                (0, 3),
                textcoords="offset points",
                ha="center",
            )
        axes.axhline(0, color="#9aa0a6", linewidth=0.8)
    return chart.svg


def lines(title: str, labels: Sequence[object], series: Mapping[str, pl.Series]) -> Markup:
    with (chart := Chart()).drawing(title) as axes:
        if len(series) <= 3:
            axes.set_prop_cycle(color=[_IN, _OUT, _NET])
        drawn = [
            axes.plot(values.to_numpy(), marker="o" if len(labels) < 13 else None, markersize=3)[0]
            for values in series.values()
        ]
        shown = range(0, len(labels), max(1, -(-len(labels) // 5)))
        axes.set_xticks(shown, [str(labels[at]) for at in shown])
        axes.legend(
            drawn,
            [plain(name)[:16] for name in series],
            loc="lower left",
            bbox_to_anchor=(-0.1, 0.97),
            ncols=3 if len(series) <= 3 else 4,
            fontsize=8,
        )
    return chart.svg


def ranked(title: str, rows: pl.DataFrame, by: str, most: int = 10, letters: int = 26) -> Markup:
    """The largest totals of `amount`, charges to the left."""
    totals = (
        rows.group_by(by)
        .agg(pl.col("amount").sum())
        .sort(pl.col("amount").abs(), by, descending=True)
        .head(most)
        .sort("amount", descending=True)
    )
    with (chart := Chart()).drawing(title, 0.42 if letters <= 26 else 0.55, across=True) as axes:
        axes.barh(
            range(totals.height), totals["amount"], color=[_IN if amount >= 0 else _OUT for amount in totals["amount"]]
        )
        axes.set_yticks(
            range(totals.height), [plain(name)[:letters] for name in totals[by]], fontsize=9 if letters <= 26 else 7.5
        )
        axes.axvline(0, color="#9aa0a6", linewidth=0.8)
    return chart.svg


def by_day(title: str, days: pl.Series, amounts: pl.Series) -> Markup:
    with (chart := Chart()).drawing(title) as axes:
        axes.bar(range(len(days)), amounts, color=[_IN if amount >= 0 else _OUT for amount in amounts])
        shown = range(0, len(days), max(1, -(-len(days) // 5)))
        axes.set_xticks(shown, days.gather(list(shown)).dt.to_string("%b %-d").to_list())
        axes.axhline(0, color="#9aa0a6", linewidth=0.8)
    return chart.svg


def threshold(curve: pl.DataFrame, found: Mapping[str, float], most: float) -> Markup:
    """`curve` is in cents. It is drawn to a little past the threshold, where the cap is met."""
    reach = max(min(most, 3 * found["threshold"]), 1.0)
    within = curve.filter(pl.col("magnitude") <= reach * 100)
    within = within.gather_every(max(1, within.height // 400))
    with (chart := Chart()).drawing("The sum that each threshold would zero") as axes:
        axes.step(within["magnitude"] / 100, within["zeroed"] / 100, where="post", color=_IN, label="would be zeroed")
        axes.axhline(found["cap"], color=_OUT, linestyle="--", label=f"cap, {short(found['cap'])}")
        axes.axvline(found["threshold"], color=_NET, linestyle=":", label=f"threshold, ${found['threshold']:,.2f}")
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.xaxis.set_major_formatter(FuncFormatter(short))
        axes.set_xlabel("threshold")
        axes.legend(loc="lower left", bbox_to_anchor=(-0.15, 0.97), ncols=3, fontsize=8, columnspacing=1)
    return chart.svg
