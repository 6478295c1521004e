"""What the journal notices, and what it survives."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tccsettle.store import journal
from tccsettle.store.store import Store
from tests.audit.conftest import JUNE
from tests.audit.test_versions import reseal, with_cents


@pytest.fixture
def twice(june):
    june.ask("mark", "initial")
    june.run(-8)
    return june


def edit_journal(billed, edit):
    path = billed.root / journal.FILE
    path.write_bytes(b"".join(edit(path.read_bytes().splitlines(keepends=True))))


def verify_all(billed, *more, status=0):
    return billed.ask("verify", "--all", *more, month=None, status=status).output


@pytest.mark.parametrize("removed", ["months/2024-06/v0002", "months/2024-06", "months"])
def test_a_removed_latest_version_is_noticed_and_its_number_is_not_used_again(twice, removed):
    shutil.rmtree(twice.root / removed)
    for command in (("verify",), ("verify", "--version", 1), ("export", "statement"), ("history",)):
        assert "version 2 has been removed" in twice.ask(*command, status=1).output
    assert "version 2 has been removed" in verify_all(twice, status=1)
    assert "has been removed" in twice.ask("sql", "FROM statement", month=None, status=1).stderr
    if removed.endswith("v0002"):
        assert "sealed 2024-06 version 3" in twice.run().stderr
    else:  # the initial settlement's ownership is gone too
        assert "version 1 has been removed" in twice.run(status=1).stderr


def test_a_version_replaced_with_all_its_hashes_is_noticed_by_every_reader(twice):
    version = twice.store.version(JUNE)
    reseal(version, journal=False, statement=with_cents(version["statement"], "net_congestion_rents", North=1, West=-1))
    for command in (("verify",), ("export", "statement"), ("mark", "true-up")):
        assert "version 2 has been replaced" in twice.ask(*command, status=1).stderr


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda lines: [lines[0], lines[1].replace(b"initial", b"true-up"), lines[2]], "altered at line 2"),
        (lambda lines: [lines[0], lines[2]], "altered at line 2"),
        (lambda lines: [lines[1], lines[0], lines[2]], "altered at line 1"),
        (lambda lines: [*lines[:2], lines[2][:40]], "altered at line 3"),
        (lambda lines: [*lines, b"[]\n"], "altered at line 4"),
        (lambda lines: lines[:2], "version 2 is not in the journal"),
    ],
)
def test_an_edited_journal_fails_verify_and_takes_no_more_entries(twice, edit, message):
    edit_journal(twice, edit)
    before = (twice.root / journal.FILE).read_bytes()
    assert message in verify_all(twice, status=1) and message in twice.ask("verify", status=1).stderr
    assert message in twice.run(-9, status=1).stderr and message in twice.ask("mark", "close-out", status=1).stderr
    assert (twice.root / journal.FILE).read_bytes() == before and twice.store.numbers(JUNE) == [1, 2]


def test_a_store_that_lost_its_journal_is_read_with_a_warning_and_can_begin_another(twice):
    (twice.root / journal.FILE).unlink()
    assert "would not be noticed" in twice.ask("export", "statement").stderr
    assert "is missing" in twice.ask("export", "statement", "--version", "initial", status=1).stderr
    (twice.root / "format.json").write_text('{"format": 1}')
    twice.ask("mark", "initial", "--version", 1)
    assert "2 verified" in verify_all(twice)


@pytest.mark.parametrize("edit", [lambda lines: [line[:-1] + b"\r\n" for line in lines], lambda x: [*x[:2], x[2][:-1]]])
def test_line_ends_do_not_matter(twice, edit):
    edit_journal(twice, edit)
    twice.ask("mark", "true-up")
    assert twice.store.version(JUNE).labels == ["true-up"]


def test_one_hash_vouches_for_all_before_it(twice):
    kept = twice.ask("mark", "close-out").stdout.split()[-1]
    assert "entries 1 to 4 of 4." in verify_all(twice, "--journal-hash", kept)
    twice.run(-9)
    assert "nothing of what came after: 2024-06 version 3" in verify_all(twice, "--journal-hash", kept[:16].upper())

    # Whoever can write to the store can take the close-out back. Only the kept hash shows that.
    shutil.rmtree(twice.root / "months/2024-06/v0003")
    edit_journal(twice, lambda lines: lines[:3])
    assert "2 verified" in verify_all(twice)
    assert "has no entry with the hash" in verify_all(twice, "--journal-hash", kept, status=1)


def test_verify_all_tells_damage_from_a_corrected_formula(twice):
    # An earlier release gave North a cent of West's.
    first = twice.store.version(JUNE, 1)
    reseal(first, "0.0.1+old", statement=with_cents(first["statement"], "net_congestion_rents", North=1, West=-1))
    shown = verify_all(twice, status=3)
    assert "version 1 is undamaged, but this release works it out otherwise" in shown
    assert "totals by: North -0.01, West +0.01" in shown and "1 verified, 0 damaged, 1 undamaged" in shown

    twice.store.version(JUNE, 2).path("ncr_allocations").write_bytes(b"")
    assert "0 verified, 1 damaged, 1 undamaged" in verify_all(twice, status=1)


def test_a_statement_that_does_not_balance_is_damage_whichever_release_it_names(june):
    first = june.store.version(JUNE)
    reseal(first, "0.0.1+old", statement=with_cents(first["statement"], "net_congestion_rents", North=500))
    assert "its statement sums to 5.00" in verify_all(june, status=1)


def test_sql_checks_hashes(june):
    version = june.store.version(JUNE)
    with_cents(version["statement"], "net_congestion_rents", North=1).write_parquet(version.path("statement"))
    assert "statement is missing or does not match" in june.ask("sql", "FROM statement", month=None, status=1).stderr


class Crash(BaseException):
    pass


@pytest.mark.parametrize("written", [None, 0, 50, 10**4])
def test_a_crash_at_any_point_of_an_entry_leaves_a_store_that_verifies(june, monkeypatch, written):
    """`written` is how many of the entry's bytes reach the file. With None, the version is not yet in place."""

    def crash(*_):
        raise Crash

    def write_out(self, chain):
        if chain.unwritten:
            with (june.root / journal.FILE).open("ab") as file:
                file.write((june.root / journal.PENDING).read_bytes()[:written])
            crash()

    with monkeypatch.context() as patch, pytest.raises(Crash):
        patch.setattr(*((Path, "rename", crash) if written is None else (journal.Journal, "_write_out", write_out)))
        june.store.publish(JUNE, {"feed": b""}, {}, {})
    numbers = [1] if written is None else [1, 2]
    assert [june.store.version(JUNE, number).manifest["version"] for number in june.store.numbers(JUNE)] == numbers
    assert not june.store.journal.read().fault
    june.ask("mark", "true-up", "--version", 1)
    entries = [json.loads(line) for line in (june.root / journal.FILE).read_text().splitlines()]
    assert [(entry["event"], entry["version"]) for entry in entries] == [*(("seal", n) for n in numbers), ("mark", 1)]
    assert not (june.root / journal.PENDING).exists()


def test_months_sealed_side_by_side_form_one_chain(tmp_path):
    months = JUNE.through(JUNE + 7)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda month: Store(tmp_path, create=True).publish(month, {"feed": b""}, {}, {}), months))
    chain = Store(tmp_path).journal.read()
    assert not chain.fault and sorted(entry["month"] for entry in chain.entries) == list(map(str, months))


@pytest.mark.parametrize("lost", [("format.json",), ("format.json", journal.FILE), ("format.json", "months")])
def test_a_store_that_has_lost_its_top_level_files_is_not_begun_again(twice, lost):
    for name in lost:
        (shutil.rmtree if name == "months" else Path.unlink)(twice.root / name)
    before = sorted(twice.root.rglob("*"))
    assert "format.json is missing; restore it" in twice.run(status=1).stderr
    assert sorted(twice.root.rglob("*")) == before
