import shutil

from tccsettle import settled_months
from tccsettle.ledger.failures import failure_notices
from tccsettle.store.store import Store
from tests.conftest import cli
from tests.production.conftest import market, matches_a_clean_run
from tests.savings import judge_beforehand


def test_one_bad_month_stops_no_other_and_unchanged_months_are_skipped(tmp_path):
    inputs, store = tmp_path / "inputs", tmp_path / "store"
    for month in ("2024-06", "2024-07", "2024-08"):
        toy = market(inputs, month)
        toy.binding("C,-3000,30")  # a charge of $45,000, zeroed as a formula failure
        toy.write(f"{toy.dam}/zeroings", "hour,constraint_id,reason", f"{toy.hours[0]},C,missing_data")
        judge_beforehand(inputs, Store(store, create=True), toy.month)
    toy.replace("dam/2024-07/prices", "B,2", "B,x")
    run = ("run", "--inputs", inputs, "--store", store, "--month", "2024-06", "--to", "2024-08", "--jobs", 2)
    first = cli(*run, status=1)
    assert "1 of 3 months failed" in first.stderr and "dam/2024-07/prices.csv, row 3" in first.stderr
    assert "3/3" in first.stderr and "formula failures" not in first.stderr
    assert settled_months(store) == ["2024-06", "2024-08"]

    # July is settled last, and brings the failures over $100,000 whichever month that is.
    toy.replace("dam/2024-07/prices", "B,x", "B,2")
    shutil.rmtree(store / "work")
    second = cli(*run)
    assert [line.split()[1] for line in second.stdout.splitlines()[1:]] == ["unchanged", "settled", "unchanged"]
    assert [path.name for path in (store / "work").iterdir()] == ["2024-07"]
    (notice,) = failure_notices(Store(store))
    assert notice.startswith("formula failures zeroed $135,000.00 over 3 months") and notice in second.stderr
    assert all(matches_a_clean_run(inputs, store, month) for month in settled_months(store))
