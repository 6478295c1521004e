"""One file, read by itself."""

import io

import polars as pl
import xlsxwriter

from tccsettle.core.findings import Findings
from tccsettle.feeds.inputs import read_loose
from tests.conftest import cli

POSTED = "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWHr)"


class Read:
    def __init__(self, feed, path):
        tables, (self.rows,) = read_loose({feed: [path]}, Findings())
        self.problems, self.warnings = ("\n".join(tables.findings.lines(blocks=side)) for side in (True, False))
        self.account = tables["input_account"]

    def __getitem__(self, columns):
        assert not self.problems
        return self.rows[columns].to_list() if isinstance(columns, str) else self.rows.select(columns).rows()

    def clock(self, column):
        assert not self.problems
        return self.rows[column].dt.to_string("%m-%d %H:%M%z").to_list()


def written(path, *lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{line}\n" for line in lines))
    return path


def workbook(path, **sheets):
    """A cell may be a (value, number format) pair."""
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    value, form = cell if isinstance(cell, tuple) else (cell, None)
                    sheet.write(row, column, value, form and book.add_format({"num_format": form}))
    return path


def day_of_prices(day, header=POSTED):
    """Congestion raises the price by $10 in N.Y.C. and at GEN, so 10 MW from WEST earn $2,400 a day."""
    nodes = ("WEST,61752,20,0,0", "N.Y.C.,61761,31,1,-10", "GEN,23500,31,1,-10")
    return [header, *(f"{day} {hour:02}:00,{node}" for hour in range(24) for node in nodes)]


def paid(folder, *tccs, prices=None, options=(), status=0):
    """What `payments` prints: each holder's payment and surcharge, and its messages."""
    prices = prices or written(folder / "prices.csv", *day_of_prices("06/01/2023"))
    done = cli("payments", "--prices", prices, "--tccs", written(folder / "tccs.csv", *tccs), *options, status=status)
    rows = pl.read_csv(io.StringIO(done.stdout)).select("holder", "payment", "surcharge").rows() if done.stdout else []
    return {holder: amounts for holder, *amounts in rows}, done.stderr
