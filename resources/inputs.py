"""The inputs folder."""

from pathlib import Path

import dagster as dg

from tccsettle.books import Books, Tables
from tccsettle.feeds.month import read_month


class Inputs(dg.ConfigurableResource["Inputs"]):
    """The folder that holds reference/, auctions/ and dam/."""

    folder: str

    def read(self, books: Books) -> Tables:
        return read_month(Path(self.folder), books.month, books.findings)
