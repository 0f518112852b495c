"""Running a saved job again, from its folder and from the command in its record."""

import json
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import runner
from methods import InvalidInput
from runner.config.sources.user_code import importable
from runner.sweep.job_command import Commands
from tests.data import ROOT
from tests.sweeps import KERNEL, OWN, USER_CONF, plan, values

FORMAT_1_JOB = next(Path(__file__).with_name("format_1").glob("jobs/00000-*"))
LIGHT = "tracking.detail=light"


def job_folder(summary, row=0):
    return Path(summary.attrs["folder"], summary.folder[row])


def again(folder, *overrides):
    return runner.run(["--config-path", str(folder), "--config-name", "config", LIGHT, *overrides])


@pytest.mark.slow
def test_a_saved_job_gives_the_same_files_from_anywhere_and_says_if_its_data_changed(outputs, monkeypatch, capsys):
    data = Path(shutil.copy(ROOT / "docs/examples/deaths.csv", outputs.parent))
    own = [*OWN, "method=running_mean", "dataset=file", "dataset.path=deaths.csv", "interval=basic", LIGHT]
    saved = job_folder(runner.run([*own, "seed=2,3", "bootstrap.replicates=200"], quiet=True), 1)
    repeated = job_folder(again(saved))
    for name in ("config.yaml", "fit.csv"):
        assert (repeated / name).read_bytes() == (saved / name).read_bytes()
    shown = capsys.readouterr()
    assert "tables are the same" in shown.out
    assert "changed" not in shown.err

    (outputs.parent / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    rows = pd.read_csv(data)
    rows.assign(deaths=rows.deaths + 1).to_csv(data, index=False)
    again(saved, f"output_dir={outputs}")
    warnings = capsys.readouterr().err
    assert "[data_changed]" in warnings
    assert "[tables_differ]" in warnings and "fit.csv" in warnings
    again(saved, "dry_run=true", "dataset.max_age=80")
    assert "changed" not in capsys.readouterr().err  # Other ages were asked for.


def test_a_job_of_format_1_gives_its_tables_with_the_interval_that_was_then_the_default(outputs, capsys):
    summary = again(FORMAT_1_JOB)
    before, after = (pd.read_csv(folder / "fit.csv") for folder in (FORMAT_1_JOB, job_folder(summary)))
    pd.testing.assert_frame_equal(after[before.columns], before, rtol=1e-9)
    assert summary.loc[0, ["dataset", "method", "interval"]].tolist() == ["ramsay", "kernel", "percentile"]
    shown = capsys.readouterr()
    assert "stood for percentile" in shown.out
    assert "tables are the same" in shown.out
    assert "changed" not in shown.err


@pytest.mark.slow
def test_a_saved_job_takes_overrides_options_and_sweeps():
    saved = ["-cp", str(FORMAT_1_JOB)]
    keys = ("method", "method.bandwidth", "dataset.max_age", "bootstrap.replicates")
    assert values(plan(*saved, "method=kernel,spline", "-m"), *keys) == [
        ("kernel", 2, 79, 200),
        ("spline", None, 79, 200),
    ]
    assert values(plan(*saved, "study=coverage", "method.bandwidth=3"), *keys) == [("kernel", 3, 79, 200)]
    assert values(plan(*saved, "interval=bca", "export=csv"), "interval", "export") == [("bca", "csv")]


def test_a_job_of_format_1_finds_the_folder_that_its_command_gave_with_cd(tmp_path):
    invocation = shutil.copytree(FORMAT_1_JOB.parents[1], tmp_path / "outputs/old")
    shutil.copytree(USER_CONF, tmp_path / "my conf")
    manifest = json.loads((invocation / "manifest.json").read_text())
    (invocation / "manifest.json").write_text(json.dumps(manifest | {"command": "python -m runner -cd 'my conf'"}))
    assert values(plan("-cp", str(invocation / "jobs" / FORMAT_1_JOB.name), "method=running_mean"), "method.reach") == [
        1
    ]


def test_a_config_alone_still_names_its_options(tmp_path):
    shutil.copy(FORMAT_1_JOB / "config.yaml", tmp_path)
    assert values(plan("-cp", str(tmp_path)), "dataset", "method", "closing") == [("ramsay", "kernel", "none")]


def test_an_edited_class_is_not_recorded_under_the_old_name(tmp_path):
    folder = shutil.copytree(FORMAT_1_JOB, tmp_path / "job")
    text = (folder / "config.yaml").read_text()
    (folder / "config.yaml").write_text(text.replace("intervals.DefaultInterval", "intervals.Basic"))
    assert json.loads((folder / "result.json").read_text())["settings"]["interval"] == "default"
    assert values(plan("-cp", str(folder)), "interval") == ["basic"]


@pytest.mark.parametrize(
    ("flag", "folder"),
    [("-cd", FORMAT_1_JOB), ("-cd", FORMAT_1_JOB.parents[1]), ("--config-path", FORMAT_1_JOB.parents[1])],
)
def test_a_folder_of_results_is_never_passed_over(flag, folder):
    with pytest.raises(InvalidInput, match=f"--config-path .*{FORMAT_1_JOB.name} --config-name config"):
        plan(flag, str(folder))


@pytest.mark.parametrize(
    "sweep",
    [
        [*KERNEL, "method.kernel=optimal", "bootstrap.block_length=2", "-m"],
        [*OWN, "experiment=reaches", "~bootstrap.block_length"],
        ["experiment=makeham_c", "method.makeham_c=1.1", "study.ages=[60.5,61]"],
        ["study=surplus", "bootstrap=none,stationary", "-m"],
        ["experiment=surplus_block_lengths"],
        ["study=coverage", "study.truth=gompertz", "study.truth_parameters={B:1e-5,c:1.1}", "+n=4", "seed=${n}"],
        ["dataset=file", f"dataset.path={ROOT / 'docs/examples/deaths.csv'}", "dataset.columns.deaths=deaths"],
    ],
)
def test_the_command_in_a_jobs_record_plans_that_job_alone(sweep):
    planned = plan(*sweep)
    commands = Commands(planned)
    for end in (0, -1):
        job = planned.jobs[end]
        with importable(USER_CONF):
            words = shlex.split(commands.for_job(job, planned.drafts[end]))
        assert words[:3] == ["python", "-m", "runner"]
        assert [alone.key for alone in plan(*words[3:]).jobs] == [job.key]


@pytest.mark.slow
def test_a_job_run_again_into_its_own_folder_is_compared_with_its_old_tables(outputs, capsys):
    named = ["hydra.run.dir=latest", "tracking.detail=light"]
    job = Path("latest", runner.run(["method=kernel", "bootstrap=none", *named], quiet=True).folder[0])
    pd.read_csv(job / "fit.csv").assign(rate=0.5).to_csv(job / "fit.csv", index=False)
    runner.run(["--config-path", str(job), *named])
    assert "differ from the saved job's: fit.csv (rate)" in capsys.readouterr().err

    for table in job.glob("*.csv"):
        table.unlink()
    runner.run(["--config-path", str(job), "tracking.detail=light"])
    assert "are the same" not in capsys.readouterr().out
