"""A market small enough to settle on paper.

Three equal lines, L1 to L3, join bus a to bus b. North owns L1, South L2 and West L3. Constraint C limits
L1 to 30 MW. One 6-month round sold 90 MW from A to B at $60, so each line carries 30 MW and C is full.
Day-Ahead, 90 MWh flow from A to B in every hour, and congestion at B is $2. In the first hour C binds at -$6.
The threshold is off.
"""

import textwrap

import polars as pl

from assets.in_memory import run_in_memory
from tccsettle.core.months import ISO_8601, Month
from tccsettle.feeds.month import FolderSource

ROUNDS = "round_id,auction,kind,held_on,first_month,months,stage,capacity_pct"
RIGHTS = "right_id,kind,holder,poi,pow,mw,valid_from,valid_to,seller,payment"
AWARDS = "holder,side,poi,pow,mw"
OUTAGES = "facility,cause,responsible"


class Toy:
    def __init__(self, folder, month="2024-06"):
        self.folder, self.month = folder, Month.parse(month)
        self.hours = self.month.hours()["hour"].dt.to_string(ISO_8601).to_list()
        self.dam = f"dam/{month}"
        start = self.month.capability_period
        self.write("settings.toml", "dcr_threshold = 0")
        self.write(
            "reference/facilities",
            "facility,from_bus,to_bus,reactance,kind,limit_mw,exists_from,exists_to",
            *(f"L{n},a,b,1,line,,," for n in (1, 2, 3)),
        )
        self.write(
            "reference/ownership",
            "facility,owner,share,valid_from,valid_to",
            "L1,North,1,,",
            "L2,South,1,,",
            "L3,West,1,,",
        )
        self.write("reference/locations", "location,bus,weight,zone", "A,a,1,A", "B,b,1,G")
        self.write("reference/constraints", "constraint_id,monitored,contingency,limit_mw", "C,L1,,30")
        self.write("reference/rounds", ROUNDS)
        self.round("six", f"spring,centralized,{(start + -2).first_day},{start},6,1,100", 60, "Trader,buy,A,B,90")
        self.prices(2)
        sides = ("A,injection,90", "B,withdrawal,90")
        self.write(
            f"{self.dam}/schedules", "hour,location,side,mwh", *(f"{h},{side}" for h in self.hours for side in sides)
        )
        self.binding("C,-6,30")

    def path(self, name):
        return self.folder / (name if "." in name else f"{name}.csv")

    def write(self, name, *lines):
        self.path(name).parent.mkdir(parents=True, exist_ok=True)
        self.path(name).write_text("".join(textwrap.dedent(line) + "\n" for line in lines))

    def add(self, name, *lines):
        self.write(name, *self.path(name).read_text().splitlines(), *lines)

    def replace(self, name, old, new):
        text = self.path(name).read_text()
        assert old in text
        self.path(name).write_text(text.replace(old, new, 1))

    def round(self, name, terms, price, *awards):
        """A round whose price at bus b is `price`."""
        self.add("reference/rounds", f"{name},{terms}")
        self.write(f"auctions/{name}/awards", AWARDS, *awards)
        self.write(f"auctions/{name}/prices", "bus,price", "a,0", f"b,{price}")

    def monthly(self, price, *awards, name="monthly", day=10):
        self.round(name, f"{name},reconfiguration,{self.month + -1}-{day},{self.month},1,1,100", price, *awards)

    def prices(self, at_b):
        rows = (f"{hour},{price}" for hour in self.hours for price in ("A,0", f"B,{at_b}"))
        self.write(f"{self.dam}/prices", "hour,location,congestion", *rows)

    def binding(self, *rows):
        """Constraints that bind in the first hour."""
        self.write(
            f"{self.dam}/binding",
            "hour,constraint_id,shadow_price,limit_mw",
            *(f"{self.hours[0]},{row}" for row in rows),
        )

    def out(self, *rows):
        """Day-Ahead outages in the first hour: facility,cause,responsible,free_flowing."""
        header = f"start_time,end_time,{OUTAGES},free_flowing"
        self.write(f"{self.dam}/outages", header, *(f"{self.hours[0]},{self.hours[1]},{row}" for row in rows))

    def judge(self, rules=None):
        return run_in_memory(self.month, FolderSource(self.folder, rules))

    def settle(self, rules=None):
        tables, findings = self.judge(rules)
        assert not findings.blocked, findings.report()
        self.warnings = "\n".join(findings.lines(blocks=False))
        return tables

    def refusal(self, rules=None):
        _, findings = self.judge(rules)
        assert findings.blocked
        return findings.report(shown=None)


def figures(frame, value, *keys):
    """A column by its keys, rounded past float noise."""
    rows = frame.select(*keys, pl.col(value).cast(pl.Float64).round(6)).rows()
    return {row[0] if len(keys) == 1 else row[:-1]: row[-1] for row in rows}


def only(frame, *columns):
    """Some columns of a table's one row."""
    (row,) = frame.select(columns).with_columns(pl.col(pl.Float64).round(6)).rows()
    return row
