"""Make the case that a seed stands for, put it through the program, and judge what comes out."""

import re
from contextlib import suppress
from functools import cache
from inspect import isfunction
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import NamedTuple

import polars as pl
from click.testing import CliRunner

from assets.in_memory import run_in_memory
from benchmarks.mess import market, misleading, ordinary
from benchmarks.mess.folder import Folder, Unfit
from tccsettle.cli import main
from tccsettle.core.findings import Refusal
from tccsettle.feeds.month import FolderSource

RIGHT, REFUSED, WARNED, SILENT, CRASHED = OUTCOMES = ("right", "refused", "wrong, warned", "wrong, silent", "crashed")
ORDINARY, MISLEADING = (
    {name: f for name, f in vars(m).items() if isfunction(f) and f.__module__ == m.__name__ and name[0] != "_"}
    for m in (ordinary, misleading)
)
_tables = cache(lambda holders: market.holder() if holders else market.month())


class Case(NamedTuple):
    kinds: list[str]
    folder: Folder
    misread: Folder | None  # what a naive reader would see in misleading mess, saved cleanly


class Reading(NamedTuple):
    dollars: list[tuple[object, ...]] | None  # None for a refusal
    messages: list[str]  # the refusal's problems, or else the warnings


class Result(NamedTuple):
    seed: int
    kinds: list[str]
    outcome: str
    message: str

    @property
    def good(self) -> bool:
        return self.outcome == RIGHT or (self.outcome == REFUSED and self.seed % 2 == 1)


def make(seed: int) -> Case:
    """An even seed gives ordinary mess, and an odd one misleading mess. A quarter of each are a holder's files."""
    rng = Random(seed)
    holders, count = rng.random() < 0.25, rng.randint(1, 3)
    while True:
        folder = Folder(_tables(holders))
        with suppress(Unfit):
            if seed % 2:
                feed, rows = MISLEADING[trap := rng.choice(list(MISLEADING))](rng, folder)
                naive = {path: rows if clean is feed.clean else clean for path, clean in _tables(holders).items()}
                return Case([trap], folder, Folder(naive))
            kinds = sorted(rng.sample(list(ORDINARY), count), key=list(ORDINARY).index)
            for kind in kinds:
                ORDINARY[kind](rng, folder)
            return Case(kinds, folder, None)


def _payments(paths: dict[str, Path]) -> Reading:
    words = ["payments", "--prices", str(paths["damlbmp"]), "--tccs", str(paths["tccs"])]
    ran = CliRunner().invoke(main, words, catch_exceptions=False)
    said = [line.strip() for line in ran.stderr.splitlines()]
    warnings = [line for line in said if line.lower().startswith("warning")]
    if ran.exit_code:
        return Reading(None, [line for line in said if line not in warnings and not line.endswith(":")])
    rows = pl.read_csv(ran.stdout.encode(), infer_schema=False).select("month", "holder", "payment", "surcharge")
    return Reading(sorted(rows.rows(), key=str), warnings)  # a path may come back in another spelling


def _statement(root: Path) -> Reading:
    try:
        tables, findings = run_in_memory(market.JUNE, FolderSource(root))
    except Refusal as refusal:
        return Reading(None, [str(refusal)])
    if findings.blocked:
        return Reading(None, findings.lines(blocks=True))
    warnings = [line for line in findings.lines(blocks=False) if not line.startswith("note: ")]
    return Reading(sorted(tables["statement"].select("party", "line", "amount").rows()), warnings)


def read(folder: Folder, keep: Path | None = None) -> Reading | Exception:
    """Only the program's exceptions are returned. Those of the generator are raised."""
    with TemporaryDirectory() as scratch:
        paths = folder.write(root := keep or Path(scratch))
        try:
            return _payments(paths) if folder.is_holders else _statement(root)
        except Exception as error:
            return error


@cache
def truth(holders: bool) -> Reading:
    clean = read(Folder(_tables(holders)))
    if isinstance(clean, Exception) or not clean.dollars:
        raise RuntimeError(f"the clean folder does not settle: {clean}")
    return clean


def _judge(folder: Folder, keep: Path | None = None) -> tuple[str, str]:
    def gist(warning: str) -> str:
        """The clean folder's warnings of model fit are no news when only their figures change."""
        return re.sub(r"\(.*\)|-?\$?\d[\d,.:T-]*", "", warning)

    clean, got = truth(folder.is_holders), read(folder, keep)
    if isinstance(got, Exception):
        return CRASHED, repr(got)
    if got.dollars is None:
        return REFUSED, next(iter(got.messages), "")
    news = [warning for warning in got.messages if gist(warning) not in set(map(gist, clean.messages))]
    outcome = RIGHT if got.dollars == clean.dollars else WARNED if news else SILENT
    return outcome, next(iter(news), "")


def run_case(seed: int, keep: Path | None = None) -> Result:
    """`keep` is a new folder in which to leave the case's files."""
    case = make(seed)
    return Result(seed, ["payments"] * case.folder.is_holders + case.kinds, *_judge(case.folder, keep))


def bites(seed: int) -> bool:
    """Whether the naive reading of a misleading case passes every gate and gives other dollars."""
    misread = make(seed).misread
    return misread is not None and _judge(misread)[0] in (WARNED, SILENT)
