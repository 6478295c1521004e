import pytest

from pipelines.instance import open_instance
from tccsettle.core.findings import Refusal
from tccsettle.store.store import Store
from tests.conftest import cli
from tests.production.conftest import ODD_NAME


def test_a_store_may_have_any_name(toy, tmp_path):
    store = tmp_path / "stores" / ODD_NAME
    cli("run", "--inputs", toy.folder, "--store", store, "--month", toy.month)
    cli("verify", "--store", store, "--month", toy.month)
    assert cli("sql", "SELECT count(*) FROM dam_prices", "--store", store).stdout.split()[1] == "1440"
    assert list(store.parent.iterdir()) == [store]


@pytest.mark.parametrize("name", ["a[1]", "a*"])
def test_a_store_gets_its_own_settings_and_no_neighbours(tmp_path, name):
    (tmp_path / "a1/dagster").mkdir(parents=True)
    (tmp_path / "a1/dagster/dagster.yaml").write_text("sensors: {num_workers: 7}")
    with open_instance(Store(tmp_path / name, create=True)) as instance:
        assert instance.run_retries_enabled and not instance.get_settings("sensors")


def test_with_nowhere_for_the_link_it_says_what_to_set(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "file"))
    with pytest.raises(Refusal, match="set XDG_STATE_HOME"), open_instance(Store(tmp_path / "a?", create=True)):
        pass
