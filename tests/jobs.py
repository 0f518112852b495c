"""Runs one job from its overrides, with no folder and no MLflow."""

from methods import NotApplicable
from runner.studies.base import Setup
from tests.sweeps import plan


def run_study(*overrides):
    (job,) = plan(*overrides).jobs
    if job.refusal:
        raise NotApplicable(job.refusal)
    inputs = {name: item.value for name, item in job.inputs.items()}
    return job.built["study"].run(Setup(parts=job.built, seed=job.seed, inputs=inputs, settings=job.settings))
