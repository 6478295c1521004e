import shutil

import polars as pl
import pytest

from tccsettle.core.months import Month
from tccsettle.simulate.posted import write_posted
from tests.conftest import cli

JUNE, JULY = Month(2024, 6), Month(2024, 7)


class Analyst:
    """Has a model and a folder of downloads, and sets up `inputs` beside them."""

    def __init__(self, folder):
        self.folder, self.downloads, self.inputs = folder, folder / "downloads", folder / "inputs"

    def setup(self, *folders, status=0):
        given = (word for folder in folders or [self.downloads] for word in ("--from", folder))
        return cli("setup", self.inputs, "--network", self.folder / "network.raw", *given, status=status).output

    def path(self, feed):
        return self.inputs / f"reference/{feed}.csv"

    def __getitem__(self, feed):
        return pl.read_csv(self.path(feed), infer_schema=False)

    def type_limit(self, mw):
        self["constraints"].with_columns(pl.col("limit_mw").fill_null(str(mw))).write_csv(self.path("constraints"))

    def files(self):
        return {str(path.relative_to(self.inputs)): path.read_bytes() for path in self.inputs.rglob("*.*")}

    def set_aside(self, pattern):
        """Move these downloads to a folder of their own."""
        (aside := self.folder / "aside").mkdir(exist_ok=True)
        for path in self.downloads.glob(pattern):
            path.rename(aside / path.name)
        return aside


@pytest.fixture
def analyst(made_once, tmp_path):
    """June and July of a small simulated market."""

    def posted_market(folder):
        list(write_posted(folder, [JUNE, JULY], 2, 32, {"outages": 12}))

    return Analyst(shutil.copytree(made_once(posted_market), tmp_path / "market"))
