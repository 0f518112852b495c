"""What a run holds: its name, its curves, its datasets and its sweep's view."""

import base64
import json
import zlib
from types import SimpleNamespace

import pytest

import runner
from runner.tracking.contents import run_name
from runner.tracking.views import VIEW_TAG, save_view
from tests.sweeps import KERNEL, TOY, latest, stored_runs


def view_of(outputs):
    tags = stored_runs(outputs)[0].get_experiment_by_name("graduation-runner").tags
    return json.loads(tags[VIEW_TAG + latest(outputs).manifest.run_id])


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"method.bandwidth": 2.0}, "bandwidth=2"),
        ({"method.kernel": "epanechnikov", "method.bandwidth": 0.1 + 0.2}, "14: epanechnikov 0.3"),
        ({"bootstrap.overdispersion": "estimate"}, "14: estimate"),
        ({"dataset.path": "/a/long/way/down/men.csv"}, "14: men.csv"),
        ({}, "kernel ramsay graduation"),
    ],
)
def test_a_name_begins_with_what_sets_its_job_apart(settings, expected):
    options = {"study": "graduation", "dataset": "ramsay", "method": "kernel"}
    record = SimpleNamespace(job=14, settings=options | settings, status="finished")
    assert run_name(record, list(settings)) == expected


def test_fractional_ages_become_whole_steps_and_infinity_is_left_out(outputs, either_writer):
    run_id = runner.run([*TOY, "tracking.detail=full"], quiet=True).run_id[0]
    client = stored_runs(outputs)[0]
    run = client.get_run(run_id)
    assert [point.step for point in client.get_metric_history(run_id, "by_age/rate")] == [205, 215]
    assert (run.data.tags["steps_per_year"], "endless" in run.data.metrics) == ("10", False)


@pytest.mark.slow
def test_each_run_has_its_own_dataset_and_the_sweep_has_them_all(outputs, either_writer):
    summary = runner.run([*KERNEL, "method.bandwidth=2", "dataset=ramsay,elt13"], quiet=True)
    client, (sweep,), _ = stored_runs(outputs)
    expected = [(data["label"], data["digest"]) for data in latest(outputs).manifest.data]

    def inputs(run_id):
        return [(item.dataset.name, item.dataset.digest) for item in client.get_run(run_id).inputs.dataset_inputs]

    assert [inputs(run_id) for run_id in summary.run_id] == [expected[:1], expected[1:]]
    assert sorted(inputs(sweep.info.run_id)) == sorted(expected)


@pytest.mark.slow
def test_a_views_search_and_order_give_the_sweeps_jobs_best_first(outputs, either_writer):
    runner.run([*KERNEL, "method.bandwidth=3"], quiet=True)
    summary = runner.run([*KERNEL, "method.bandwidth=1,2,4"], quiet=True)
    view = view_of(outputs)
    order = f"{view['orderByKey']} {'ASC' if view['orderByAsc'] else 'DESC'}"
    found = stored_runs(outputs)[0].search_runs(["1"], view["searchFilter"], order_by=[order])
    assert [run.info.run_id for run in found] == list(summary.sort_values("expected_error").run_id)
    assert view["selectedColumns"][:2] == ["metrics.`expected_error`", "params.`method.bandwidth`"]
    assert [chart["type"] for chart in view["compareRunCharts"]] == ["PARALLEL", "SCATTER"]
    packed = json.loads(zlib.decompress(base64.b64decode(view["state"].removeprefix("deflate;"))))
    assert view == view | packed
    assert {"searchFilter", "selectedColumns", "compareRunCharts"} <= set(packed)


@pytest.mark.slow
def test_the_view_of_many_long_settings_fits_the_shortest_tag_of_any_mlflow(outputs):
    runner.run([*KERNEL, "method.bandwidth=2", "tracking.detail=full"], quiet=True)
    invocation, tags = latest(outputs), []
    invocation.manifest.swept = [f"dataset.standard.columns.exposure_{number}" for number in range(30)]
    save_view(SimpleNamespace(tag_experiment=lambda *tag: tags.append(tag[-1])), "1", invocation)
    assert len(tags[0]) < 5000


@pytest.mark.slow
def test_parallel_coordinates_keep_to_the_settings_that_every_job_has(outputs):
    runner.run(
        ["method=kernel,whittaker", "method.bandwidth=1,2", "bootstrap=none", "tracking.detail=light"], quiet=True
    )
    parallel, *scatters = view_of(outputs)["compareRunCharts"]
    assert parallel["selectedParams"] == ["method"]
    assert [chart["xaxis"]["key"] for chart in scatters] == ["method", "method.bandwidth"]
