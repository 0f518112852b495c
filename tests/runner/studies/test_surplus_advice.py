"""A surplus study's advice names its own keys. The fixture `sound_messages` fails any test in which it does not."""

import numpy as np
import pandas as pd
import pytest

from methods import GraduationError, Surface, graduate
from tests.jobs import run_study
from tests.sweeps import plan
from tests.warned import codes, refusal_of

JOB = ["study=surplus", "scenarios=deterministic"]
IMPROVED = [*JOB, "company=annuitants", "mortality=ramsay", "closing=kannisto", "improvement=surface"]
AGE = np.arange(30)
SMOOTH = 0.02 * 1.08**AGE
AWKWARD = {
    "rough": {"deaths": np.round(1e5 * SMOOTH * np.exp(0.3 * np.sin(AGE**2))), "exposure": 1e5},
    "sparse": {"deaths": np.where(AGE % 9 == 8, 1, 0), "exposure": 20},
    "stepped": {"deaths": np.where(AGE == 15, 900, 3), "exposure": 1000},
    "rates alone": {"rate": SMOOTH},
}
QUICK = ("whittaker", "kernel", "mwa", "polynomial")
SLOW = ("auto", "pspline", "spline", "supersmoother", "operational", "gompertz", "gm", "lee_carter")


def written(folder, name, columns):
    pd.DataFrame(columns).to_csv(folder / name, index=False)
    return folder / name


def foreign(messages, groups):
    """Those that name another group's key. The study has a bootstrap and an interval, but they are the yields'."""
    own = {"company", "study", *groups}
    return [str(message) for message in messages if {key.partition(".")[0] for key in message.keys} - own]


def short_history():
    """Six years, from which the annuitants' decades are too far to project without a long-term rate."""
    age, year = (each.ravel() for each in np.mgrid[60:90, 2010:2016])
    deaths = np.round(1000 * 1.1 ** (age - 60) * 0.98 ** (year - 2010))
    return {"year": year, "age": age, "deaths": deaths, "exposure": np.full(age.size, 1e5)}


def test_one_model_advises_the_key_of_the_study_that_runs_it_and_the_advice_works(tmp_path):
    cells = short_history()
    alone = graduate(Surface(**cells, exposure_type="central"), "lee_carter", bootstrap="none", warn=False)
    alone.projection()
    assert alone.warnings[codes(alone.warnings).index("projected_far_ahead")].keys == ("projection.long_term_rate",)

    job = [*IMPROVED, f"improvement.path={written(tmp_path, 'years.csv', cells)}", "improvement.method=lee_carter"]
    warnings = run_study(*job).warnings
    (key,) = warnings[codes(warnings).index("projected_far_ahead")].keys
    assert key == "improvement.long_term_rate"
    assert "projected_far_ahead" not in codes(run_study(*job, f"{key}=0.015").warnings)


def test_a_file_called_dataset_keeps_its_name(tmp_path):
    path = written(tmp_path, "dataset.csv", {"age": AGE + 50, **AWKWARD["rough"]})
    (job,) = plan(*JOB, "mortality=file", f"mortality.path={path}").jobs
    assert job.inputs["mortality"].value.summary.startswith("dataset.csv")
    with refusal_of(
        GraduationError,
        "mortality.columns.deaths",
        "mortality.cells.age",
        "mortality.cells.deaths",
        "mortality.cells.exposure",
        "mortality.cells.rate",
        "mortality.cells.year",
        "mortality.labels",
        "lost",
    ) as refusal:
        plan(*JOB, "mortality=file", f"mortality.path={path}", "mortality.columns.deaths=lost")
    assert "mortality.columns.deaths" in refusal.value.keys
    assert foreign([refusal.value], ["mortality"]) == []


@pytest.mark.parametrize("method", [*QUICK, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW)])
@pytest.mark.parametrize("group", ["lapses", "mortality"])
def test_awkward_data_bring_no_advice_that_the_study_would_refuse(tmp_path, group, method):
    said = []
    for columns in AWKWARD.values():
        if group == "lapses":
            headed = {
                {"deaths": "lapses", "rate": "lapse rate"}.get(name, name): each for name, each in columns.items()
            }
            path, choice = written(tmp_path, "data.csv", {"duration": AGE, **headed}), [f"lapses.method={method}"]
        else:
            path = written(tmp_path, "data.csv", {"age": AGE + 50, **columns})
            choice = [f"method={method}", "company.age=55"]
        try:
            said += run_study(*JOB, f"{group}=file", f"{group}.path={path}", *choice).warnings
        except GraduationError as refusal:
            said.append(refusal)
    assert said
    assert foreign(said, ["lapses"] if group == "lapses" else ["mortality", "method", "closing"]) == []


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "whittaker", "pspline", "lee_carter", "apc", "cbd", "kernel"])
def test_an_awkward_surface_brings_no_advice_that_the_study_would_refuse(tmp_path, method):
    age, year = (each.ravel() for each in np.mgrid[25:100:3, 2010:2022])
    rate = 0.01 * 1.1 ** (age - 60) * np.where(year >= 2020, 1.2, 1)
    rng, said = np.random.default_rng(0), []
    for exposure, change in [(50, 1), (1e5, 1.05 ** (year - 2010)), (1e5, rng.lognormal(0, 0.2, age.size))]:
        cells = {
            "year": year,
            "age": age,
            "deaths": rng.poisson(exposure * rate * change),
            "central exposure": exposure,
        }
        path = written(tmp_path, "years.csv", cells)
        try:
            said += run_study(*IMPROVED, f"improvement.path={path}", f"improvement.method={method}").warnings
        except GraduationError as refusal:
            said.append(refusal)
    assert said
    assert foreign(said, ["improvement"]) == []
