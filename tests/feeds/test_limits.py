"""A small file that describes a vast table is refused before memory is spent. Each runs under a memory cap."""

import gzip
import os
import resource

import polars as pl
import pytest
import xlsxwriter

from tests.conftest import run_process

HEADER = "facility,from_bus,to_bus,reactance,kind"
CAP = 2 * 1024**3


def far_cell(cell):
    def write(path):
        with xlsxwriter.Workbook(path) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, HEADER.split(","))
            sheet.write_row(1, 0, ["L", "a", "b", 1, "line"])
            sheet.write(cell, " ")

    return write


def constant_parquet(path):
    rows = pl.select(pl.repeat(True, 40_000_000).alias(name) for name in HEADER.split(","))
    rows.write_parquet(path, row_group_size=rows.height, statistics=False, data_page_size=10**8)


FILES = {
    "corner.xlsx": (far_cell("XFD1048576"), "cell XFD1048576"),
    "inside.xlsx": (far_cell("GZ1048576"), "cell GZ1048576"),
    "returns.csv": (lambda path: path.write_bytes(HEADER.encode() + b"\r" * 50_000_001), "50,000,001 rows"),
    "ragged.csv": (lambda path: path.write_text(HEADER + ",x" * 900 + "\nL" * 10**6), "nearly all empty"),
    "packed.csv.gz": (lambda path: path.write_bytes(gzip.compress(b"\n" * 10**7) * 300), "it unpacks to over"),
    "constant.parquet": (constant_parquet, "it unpacks to 40,000,000 rows"),
}


@pytest.mark.parametrize("name", FILES)
def test_a_vast_table_in_a_small_file_is_refused(tmp_path, name):
    write, message = FILES[name]
    write(tmp_path / name)
    done = run_process(
        "facilities",
        tmp_path / name,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (CAP, CAP)),
        env=os.environ | {"POLARS_MAX_THREADS": "2", "OPENBLAS_NUM_THREADS": "1"},
    )
    assert done.returncode == 1 and name in done.stderr and message in done.stderr, done.stderr
