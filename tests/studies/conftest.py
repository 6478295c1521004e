import pytest

from assets.in_memory import run_in_memory
from tccsettle import read_table
from tests.conftest import cli
from tests.toy import figures


class Studies:
    """Runs commands on one month of one folder of inputs."""

    def __init__(self, inputs, store, month):
        self.inputs, self.store, self.month = inputs, store, str(month)

    def run(self, *changes, name="s", status=0):
        return cli(
            "study",
            name,
            "--inputs",
            self.inputs,
            "--store",
            self.store,
            "--month",
            self.month,
            *changes,
            status=status,
        )

    def ask(self, *command, status=0):
        return cli(*command, "--store", self.store, "--month", self.month, "--study", "s", status=status)

    def __getitem__(self, table):
        return read_table(table, self.store, self.month, study="s").drop("study")

    @property
    def lines(self):
        return figures(self["statement"], "amount", "party", "line")


@pytest.fixture
def studies(toy, tmp_path):
    """South's outage costs 15 MW x $6 in the first hour."""
    toy.out("L2,owner,,")
    return Studies(toy.folder, tmp_path / "store", toy.month)


def without_confidential_feeds(folder):
    for name in ("schedules", "bilaterals", "bids", "basecase_awards"):
        for path in folder.rglob(f"{name}.csv"):
            path.unlink()
    return folder


def in_memory(inputs, month, changes):
    """A study's tables, with no store."""
    with changes.applied_to(inputs) as source:
        tables, findings = run_in_memory(month, source, lenient=True)
    assert not findings.blocked, findings.report()
    return tables
