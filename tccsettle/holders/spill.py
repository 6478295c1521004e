"""Rows that wait on disk, by month."""

import os
from collections import defaultdict
from collections.abc import Iterator
from tempfile import gettempdir
from typing import IO

import polars as pl

from tccsettle.core.findings import Refusal
from tccsettle.core.months import Month


class Spill:
    """`file` is unbuffered, since Polars writes past any buffer."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._parts: dict[Month | None, list[tuple[int, int]]] = defaultdict(list)

    @property
    def months(self) -> set[Month | None]:
        """None stands for rows with no hour."""
        return set(self._parts)

    def add(self, rows: pl.DataFrame) -> None:
        for month, own in by_month(rows).items():
            self._parts[month].append(self._written(own))

    def replace(self, month: Month | None, rows: pl.DataFrame) -> None:
        self._parts[month] = [self._written(rows)]

    def _written(self, rows: pl.DataFrame) -> tuple[int, int]:
        start = self._file.seek(0, os.SEEK_END)
        try:
            rows.rechunk().write_ipc(self._file)
        except (OSError, pl.exceptions.PolarsError) as error:
            raise Refusal(
                f"the prices cannot be kept in {gettempdir()} ({error}); make room there, or set TMPDIR"
            ) from error
        return start, self._file.seek(0, os.SEEK_END) - start

    def parts(self, month: Month | None) -> Iterator[pl.DataFrame]:
        for start, size in self._parts.get(month, ()):
            self._file.seek(start)
            yield pl.read_ipc(self._file.read(size))


def by_month(rows: pl.DataFrame) -> dict[Month | None, pl.DataFrame]:
    runs = rows["hour"].rle().struct.unnest()  # a time zone is slow to apply to every row
    days = runs["value"].dt.date().dt.month_start()
    if days.n_unique() == len(spans := days.rle()):  # each month's rows stand together
        ends = runs["len"].cum_sum().gather(spans.struct.field("len").cum_sum() - 1)
        parts = {
            day: rows[start:end] for day, start, end in zip(spans.struct.field("value"), [0, *ends], ends, strict=False)
        }
    else:
        dated = rows.with_columns(month=days.gather(rows["hour"].rle_id()))
        parts = {day: own for (day,), own in dated.partition_by("month", as_dict=True, include_key=False).items()}
    return {day and Month.of(day): own for day, own in parts.items()}
