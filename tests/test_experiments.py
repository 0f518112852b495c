"""Every ready experiment runs."""

import pytest

from runner.sweep.execute import execute
from tests.data import ROOT
from tests.sweeps import plan

# The papers' own tests run them at sizes that reproduce their figures; these sizes only keep this one quick.
SMALL = {
    "block_lengths": ["study.simulations=2", "bootstrap.replicates=100"],
    "carriere": ["bootstrap.replicates=20", "bootstrap.test_replicates=0"],
    "chan1989": ["study.simulations=2"],
    "compare": ["bootstrap.replicates=20", "dataset.min_age=80"],
    "gavin1994": ["study.simulations=20"],
    "graduation_to_surplus": ["study.simulations=200", "study.ledgers=[]"],
    "interval_coverage": ["study.simulations=3", "bootstrap.replicates=100"],
    "jones_pustell": ["study.simulations=200"],
    "ostaszewski2000": ["study.simulations=1000", "bootstrap.replicates=20"],
    "surplus_block_lengths": ["bootstrap.replicates=20"],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "conf" / "experiment").glob("*.yaml")))
def test_it_runs_in_one_command(name):
    planned = plan(f"experiment={name}", *SMALL.get(name, []))
    records = [execute(job, planned.swept, False).record for job in planned.jobs]
    assert [record.error for record in records if record.status == "failed"] == []
    finished = [record for record in records if record.status == "finished"]
    assert len(finished) >= (len(records) / 2 if name == "compare" else len(records))
    assert all(planned.ranking()[0] in record.metrics for record in finished)
