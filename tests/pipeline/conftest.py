import dagster as dg
import pytest

from assets.specs import key
from pipelines.location import defs
from resources import Inputs, ParquetStore


@pytest.fixture
def instance():
    with dg.DagsterInstance.ephemeral() as kept:
        yield kept


@pytest.fixture
def resources(toy, tmp_path):
    return {"inputs": Inputs(folder=str(toy.folder)), "store": ParquetStore(folder=str(tmp_path / "store"))}


@pytest.fixture
def materialise(toy, resources, instance):
    """Run the job settle_month on the toy market, or only some of its assets and none of its checks."""

    def run(*tables):
        job = defs.resolve_job_def("settle_month")
        if tables:
            job = job.get_subset(asset_selection={key(table) for table in tables}, asset_check_selection=set())
        return job.execute_in_process(
            partition_key=str(toy.month), resources=resources, instance=instance, raise_on_error=False
        )

    return run


def reason(result):
    assert not result.success
    return " ".join(event.step_failure_data.error.to_string() for event in result.get_step_failure_events())
