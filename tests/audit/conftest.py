import shutil

import pytest

from tccsettle import read_table
from tccsettle.core.months import Month
from tccsettle.store.store import Store
from tests.conftest import bare_cli
from tests.toy import Toy

JUNE = Month(2024, 6)


class Billed:
    """The toy market and a store of it. South's outage of L2 costs 15 MW x $6 in version 1."""

    def __init__(self, folder):
        self.toy, self.root = Toy(folder / "inputs"), folder / "store"
        self.toy.out("L2,owner,,")

    @property
    def store(self):
        return Store(self.root)

    def ask(self, *words, status=0, month=JUNE):
        return bare_cli(*words, "--store", self.root, *(["--month", month] if month else []), status=status)

    def run(self, shadow_price=None, status=0):
        if shadow_price:
            self.toy.binding(f"C,{shadow_price},30")
        return self.ask("run", "--inputs", self.toy.folder, status=status)

    def line(self, line, version=None):
        rows = read_table("statement", self.root, str(JUNE), version).filter(line=line)
        return {party: float(amount) for party, amount in rows["party", "amount"].rows()}


def billed_once(folder):
    Billed(folder).run()


@pytest.fixture
def june(made_once, tmp_path):
    shutil.copytree(made_once(billed_once) / "store", tmp_path / "store")
    return Billed(tmp_path)
