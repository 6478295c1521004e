"""A retitled column, a stray copy or a renamed file either leaves the statement alone, or is refused by name.

TCCSETTLE_FUZZ multiplies the number of cases.
"""

import random
import shutil

import pytest

from assets.in_memory import run_in_memory
from tccsettle.core.findings import Findings
from tccsettle.core.months import Month
from tccsettle.feeds.month import FolderSource, read_month
from tests.conftest import lines, settled
from tests.feeds.test_fuzz import SCALE

MONTH = Month(2024, 11)


def retitled(rng, path):
    header, _, body = path.read_text().partition("\n")
    titles = header.split(",")
    old = titles[at := rng.randrange(len(titles))]
    titles[at] = rng.choice([f"{old} 2", f"The {old}", old[:-1], old[::-1], "Column1", "Value", "Other", ""])
    path.write_text(",".join(titles) + "\n" + body)
    return path


def other_name(rng, path):
    forms = ("{} - Copy.csv", "{} (1).csv", "{}_v2.csv", "final {}.csv", "data.csv", "{}.csv.bak", "{}.txt", "x/{}.csv")
    (target := path.parent / rng.choice(forms).format(path.stem)).parent.mkdir(exist_ok=True)
    return target


def copied(rng, path):
    if rng.random() < 0.5:
        path.with_suffix("").mkdir()
        path = path.rename(path.with_suffix("") / path.name)
    return shutil.copy(path, other_name(rng, path))


def renamed(rng, path):
    return path.rename(other_name(rng, path))


@pytest.mark.parametrize("mishap", [retitled, copied, renamed])
def test_a_mishap_changes_nothing_or_is_refused_by_name(sample, tmp_path, mishap):
    tables, rng = settled(sample), random.Random(mishap.__name__)
    files, refused = sorted(tables["feed_files"].filter(status="read")["file"]), 0
    for case in range(12 * SCALE):
        inputs = shutil.copytree(sample, tmp_path / str(case), ignore=shutil.ignore_patterns("2024-12", "2025-03"))
        name = mishap(rng, inputs / rng.choice(files)).relative_to(inputs).as_posix()
        read_month(inputs, MONTH, findings := Findings())  # most are refused here, which spares the settling
        if not findings.blocked:
            again, findings = run_in_memory(MONTH, FolderSource(inputs))
        if findings.blocked:
            refused += 1
            assert name.partition("/x/")[0] in findings.report(shown=None), (name, findings.report())
        else:
            assert lines(again["statement"]) == lines(tables["statement"]), name
    assert refused
