"""The inputs folder."""

from pathlib import Path

import dagster as dg

from tccsettle.feeds.month import FolderSource


class Inputs(dg.ConfigurableResource["Inputs"]):
    """The folder that holds reference/, auctions/ and dam/."""

    folder: str

    def source(self, rules: str | None = None) -> FolderSource:
        return FolderSource(Path(self.folder), rules)
