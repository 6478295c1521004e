"""A market's files as text, for rewriting. It uses none of the code that it tests."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl


def number(column):
    return pl.col(column).cast(pl.Float64)


def day(text, days=0):
    return str(date.fromisoformat(text) + timedelta(days=days))


class Market:
    def __init__(self, folder, month, seed):
        self.month, self.rng = month, np.random.default_rng(seed)
        self.files = {
            path.relative_to(folder).with_suffix("").as_posix(): pl.read_csv(path, infer_schema=False)
            for path in sorted(folder.rglob("*.csv"))
        }
        self.settings = (folder / "settings.toml").read_text() if (folder / "settings.toml").exists() else ""
        self.parties = {}  # each new name's old one
        self.dam = f"dam/{month}"

    def __getitem__(self, name):
        return self.files[name]

    def __setitem__(self, name, rows):
        self.files[name] = rows.cast(pl.String)

    def matching(self, *patterns):
        return [name for name in self.files if any(Path(name).match(pattern) for pattern in patterns)]

    def edit(self, pattern, change):
        for name in self.matching(pattern):
            self[name] = change(self[name])

    def add(self, name, rows):
        rows = pl.DataFrame(rows).cast(pl.String)
        self[name] = pl.concat([self[name], rows], how="diagonal") if name in self.files else rows

    def some(self, values, part=0.5):
        distinct = sorted(set(values) - {None})
        return [value for value in distinct if self.rng.random() < part]

    @property
    def folders(self):
        return [*(f"auctions/{name}" for name in self["reference/rounds"]["round_id"]), self.dam]

    def model(self, folder):
        return self.files.get(f"{folder}/facilities", self["reference/facilities"])

    def write(self, folder):
        for name, rows in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            rows.write_csv(folder / f"{name}.csv")
        (folder / "settings.toml").write_text(self.settings)
        return folder
