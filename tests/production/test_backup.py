import re
import shutil
import subprocess
import threading

from tccsettle.core.months import Month
from tccsettle.store.files import sha256
from tccsettle.store.store import Store
from tests.conftest import ROOT

BUSY = Month(2025, 1)


def test_the_documented_backup_works_while_versions_are_being_sealed(tmp_path, sample_store):
    section = (ROOT / "docs/operations.md").read_text().partition("## Back up")[2]
    back_up, restore = re.findall(r"```sh\n(.*?)```", section, re.DOTALL)
    wanted = shutil.ignore_patterns("dagster*", "work", "2024-12")
    store = Store(shutil.copytree(sample_store, tmp_path / "store", ignore=wanted))
    (store.root / "months/2024-11/.partial-left-by-a-crash").mkdir()
    sealing, done = threading.Event(), threading.Event()

    def seal():
        while not done.is_set():
            store.publish(BUSY, {"feed": str(store.numbers(BUSY)).encode()}, {"result": b""}, {})
            sealing.set()

    def shell(commands):
        return subprocess.run(["sh", "-ec", commands], cwd=tmp_path, capture_output=True, text=True)

    (run := threading.Thread(target=seal)).start()
    sealing.wait(60)
    backups = [shell(back_up) for _ in range(10)]
    done.set()
    run.join()
    assert {(backup.returncode, backup.stderr) for backup in backups} == {(0, "")}

    # The busy month's versions hold no real tables, so only their hashes can be checked.
    assert "2024-11 version 1 verifies" in shell(restore.replace("--all", "--month 2024-11")).stdout
    restored = Store(tmp_path / "restored")
    assert not list(restored.root.rglob(".partial-*")) and restored.numbers(BUSY)
    for version in (restored.version(BUSY, number) for number in restored.numbers(BUSY)):
        assert all(sha256(version.path(name).read_bytes()) == digest for name, digest in version.hashes.items())
