import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import yaml

import runner
from methods import Experience, InvalidInput, Kernel, graduate
from runner.cli import main
from runner.config.compose import Composer
from runner.datasets.builtin import Builtin
from runner.sweep.plan import make_plan
from tests.data import ROOT
from tests.sweeps import KERNEL, OWN, TOY, latest, stored_runs
from tests.warned import refusal_of


@pytest.mark.slow
def test_help_and_cfg_list_the_options_without_importing_mlflow():
    script = f"""
import sys
from runner.cli import main
assert main(["--help", *{OWN!r}]) == main(["method=kernel", "--cfg", "job"]) == 0
assert "mlflow" not in sys.modules
"""
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    for expected in ("graduation*", "running_mean", "Examples", "resume: false", "bandwidth: cv"):
        assert expected in shown


def test_cfg_shows_the_groups_in_use_and_no_credentials(capsys):
    assert (
        main(["study=surplus", "seed=${workers}", "tracking.uri=http://me:hush@127.0.0.1", "-c", "job", "--resolve"])
        == 0
    )
    config = yaml.safe_load(capsys.readouterr().out)
    assert (config["seed"], config["bootstrap"]["block_length"], "method" in config) == (1, 6, False)
    assert config["tracking"]["uri"] == "http://***@127.0.0.1"


@pytest.mark.slow
def test_a_sweep_fills_its_folder_and_the_store(outputs, capsys):
    assert main(["method=kernel", "-m", "method.bandwidth=1,2", "bootstrap.replicates=200", "seed=4"]) == 0
    folder = latest(outputs).path
    assert {path for path in outputs.iterdir() if path.is_dir()} == {folder, outputs / "artifacts"}
    assert (folder / "report.html").is_file()
    assert "cv_score" in capsys.readouterr().out

    summary = pd.read_csv(folder / "summary.csv")
    row = summary.iloc[1]
    assert list(summary.status) == ["finished"] * 2
    assert (row["method"], row["method.bandwidth"], row["seed"]) == ("kernel", 2, 4)
    assert (row["bootstrap"], row["chosen.bootstrap"], row["interval"]) == ("parametric", "parametric", "calibrated")

    direct = graduate(Builtin().load(0).experience, Kernel(bandwidth=2), replicates=200, seed=4)
    fit = pd.read_csv(folder / row.folder / "fit.csv")
    pd.testing.assert_frame_equal(fit[direct.table.columns], direct.table, check_dtype=False, rtol=1e-12)
    config = yaml.safe_load((folder / row.folder / "config.yaml").read_text())
    assert (config["method"]["bandwidth"], config["seed"], "scenarios" in config) == (2, 4, False)

    client, (sweep,), _ = stored_runs(outputs)
    run = client.get_run(row.run_id)
    assert (run.info.run_name, run.info.status, sweep.info.status) == ("bandwidth=2", "FINISHED", "FINISHED")
    assert run.data.tags["mlflow.parentRunId"] == sweep.info.run_id
    assert run.data.tags["data_hash"] == Builtin().load(0).digest
    assert run.data.tags["version.numpy"] == np.__version__
    assert (run.data.params["method.bandwidth"], run.data.metrics["mwssr"]) == ("2.0", row.mwssr)
    history = client.get_metric_history(row.run_id, "by_age/upper")
    assert {point.step: point.value for point in history} == dict(zip(fit.age, fit.upper, strict=True))
    assert {"config.yaml", "fit.csv", "fit.png"} <= {item.path for item in client.list_artifacts(row.run_id)}
    assert {"summary.csv", "report.html"} <= {item.path for item in client.list_artifacts(sweep.info.run_id)}

    (folder / "report.html").unlink()
    assert main(["report", str(outputs)]) == 0
    assert (folder / "report.html").is_file()


def test_a_refusal_is_one_message_and_writes_nothing(tmp_path, capsys):
    assert main(["method=kernel", "method.bandwidth=1,-1", "-m", f"output_dir={tmp_path / 'new'}"]) == 2
    shown = capsys.readouterr()
    assert (shown.out, len(shown.err.splitlines())) == ("", 1)
    assert not (tmp_path / "new").exists()


@pytest.mark.slow
def test_a_failed_job_is_recorded_and_the_others_finish(outputs, capsys):
    assert main([*TOY, "study.number=1,2,3", "study.fault=raise", "-m"]) == 1
    invocation = latest(outputs)
    summary = invocation.summary()
    assert list(summary.status) == ["finished", "failed", "finished"]
    assert summary.error[1] == "KeyError: 'two'"
    assert "KeyError: 'two'" in "".join(capsys.readouterr())
    assert "mine.py" in (invocation.path / summary.folder[1] / "error.txt").read_text()
    client, (sweep,), _ = stored_runs(outputs)
    assert client.get_run(summary.run_id[1]).info.status == sweep.info.status == "FAILED"


def test_a_degenerate_fit_is_skipped_in_a_sweep_and_refused_alone(outputs, capsys):
    assert main([*TOY, "study.number=1,2", "study.fault=degenerate", "-m"]) == 0
    assert latest(outputs).summary().loc[1, ["status", "error"]].tolist() == ["skipped", "Number 2 is degenerate."]
    capsys.readouterr()
    assert main([*TOY, "study.number=2", "study.fault=degenerate"]) == 2
    assert capsys.readouterr().err == "Error: Number 2 is degenerate.\n"


def test_a_dry_run_lists_the_jobs_and_writes_nothing(tmp_path, capsys):
    listing = runner.run([*OWN, "method=running_mean", "-m", "dry_run=true", f"output_dir={tmp_path / 'new'}"])
    assert list(listing.status) == ["planned", "planned", "skipped"]
    assert "method.reach=30" in capsys.readouterr().out
    assert not (tmp_path / "new").exists()


@pytest.mark.slow
def test_run_sweeps_a_list_repeats_its_numbers_and_load_finds_them(outputs):
    first = runner.run([*KERNEL, "method.bandwidth=1,2,4"], quiet=True)
    written = pd.read_csv(f"{first.attrs['folder']}/summary.csv")
    pd.testing.assert_frame_equal(first, written, check_dtype=False)
    assert not list(outputs.rglob("*.png"))
    runner.run([*KERNEL, "method.bandwidth=2"], quiet=True)

    past, fits = runner.load(outputs), runner.load(outputs, table="fit")
    assert list(past["method.bandwidth"]) == [1, 2, 4, 2]
    tables = [(outputs / folder / "fit.csv").read_bytes() for folder in past.folder]
    assert tables[1] == tables[3] != tables[0]
    assert list(fits.run_id.unique()) == list(past.run_id)
    assert fits[fits["method.bandwidth"] == 4].age.tolist() == list(range(55, 101))
    assert len(runner.load(first.attrs["folder"])) == 3
    with pytest.raises(InvalidInput, match="Did you mean fit"):
        runner.load(outputs, table="fitt")


@pytest.mark.slow
def test_run_takes_data_in_place_of_a_file(outputs):
    frame = pd.DataFrame({"age": np.arange(60, 80), "deaths": np.arange(10, 30), "exposure": 1000.0})
    for data in (frame, Experience(frame.age, frame.deaths, frame.exposure)):
        summary = runner.run([*KERNEL, "method.bandwidth=2", "dataset.max_age=75"], data=data, quiet=True)
        assert runner.load(summary.attrs["folder"], "fit").crude.tolist() == list(frame.deaths[:16] / 1000)
    saved = ["--config-path", f"{summary.attrs['folder']}/{summary.folder[0]}", "dry_run=true"]
    assert list(runner.run(saved, data=frame, quiet=True).status) == ["planned"]
    with refusal_of(InvalidInput, "dataset.path", "Hand the same data"):
        runner.run(saved)
    with refusal_of(InvalidInput, "dataset.path", "takes the place of a file"):
        runner.run(["dataset=elt13"], data=frame)


def test_a_users_text_is_no_formula_in_the_summary(outputs):
    assert runner.run([*TOY, "study.label='=1+1'"], quiet=True)["study.label"][0] == "'=1+1"


@pytest.mark.parametrize("command", ["ui", "report nowhere", "log nowhere", "ui workers=2", "output_dir=file/inside"])
def test_commands_refuse_what_is_not_there(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    assert main(command.split()) == 2
    assert capsys.readouterr().err.startswith("Error: ")


@pytest.mark.slow
def test_data_takes_the_place_of_the_kind_of_file_that_the_study_reads():
    yields = pd.read_csv(ROOT / "docs/examples/yields.csv")
    for command in (["experiment=surplus_block_lengths"], ["++study=surplus"], []):
        data = yields if command else pd.read_csv(ROOT / "docs/examples/deaths.csv")
        listing = runner.run([*command, "dry_run=true"], data=data, quiet=True)
        assert set(listing.dataset) == {"yield_file" if command else "file"}
        assert set(listing.status) == {"planned"}


@pytest.mark.parametrize("more", [["dry_run=true"], ["study=coverage"], ["bootstrap.replicates=10,1000000"]])
def test_too_many_replicates_of_too_many_ages_are_refused_before_the_first_job(tmp_path, more):
    frame = pd.DataFrame({"age": np.arange(2000) / 20, "deaths": 10, "exposure": 1000})
    with refusal_of(InvalidInput, "bootstrap.replicates=50000"):
        runner.run([*KERNEL, "bootstrap.replicates=1000000", *more, f"output_dir={tmp_path / 'new'}"], data=frame)
    assert not (tmp_path / "new").exists()


@pytest.mark.slow
def test_log_reads_its_keys_as_a_run_does(outputs, monkeypatch):
    monkeypatch.setenv("STORE", "sqlite:///other/mlflow.db")
    runner.run([*TOY, "tracking.uri=${oc.env:STORE}"], quiet=True)
    for uri in ("${oc.env:STORE}", "null", "${oc.env:UNSET_STORE,null}"):
        assert main(["log", "outputs", f"tracking.uri={uri}"]) == 0
    assert [len(stored_runs(outputs.parent / name)[2]) for name in ("other", "outputs")] == [1, 1]


def test_log_and_report_take_output_dir_as_a_run_does(outputs):
    runner.run([*TOY, "output_dir=other"], quiet=True)
    assert [main([command, "output_dir=other"]) for command in ("log", "report")] == [0, 0]


@pytest.mark.slow
def test_log_goes_on_past_a_damaged_folder(outputs):
    runner.run(TOY, quiet=True)
    damaged = runner.run([*TOY, "seed=1"], quiet=True).attrs["folder"]
    (outputs / damaged / "manifest.json").write_text("")
    assert main(["log", "outputs", "tracking.uri=sqlite:///other/mlflow.db"]) == 1
    assert len(stored_runs(outputs.parent / "other")[2]) == 1


def test_log_from_another_folder_finds_a_store_with_a_relative_address(outputs, monkeypatch):
    runner.run([*TOY, "tracking.uri=sqlite:///other/mlflow.db"], quiet=True)
    elsewhere = outputs.parent / "elsewhere"
    elsewhere.mkdir()
    monkeypatch.chdir(elsewhere)
    assert main(["log", str(outputs)]) == 0
    assert list(elsewhere.iterdir()) == []
    assert len(stored_runs(outputs.parent / "other")[2]) == 1


def test_a_launcher_is_sent_what_was_read_and_not_the_callers_frame():
    frame = pd.DataFrame({"age": np.arange(60, 80), "deaths": np.arange(10, 30), "exposure": 1000.0, "note": "private"})
    planned = make_plan(Composer(), KERNEL, multirun=False, data=frame)
    sent = pickle.dumps(planned.maker)
    assert b"private" not in sent
    maker, draft = pickle.loads(sent), planned.drafts[0]
    assert maker.job(*maker.parts(draft.tree, draft.composition.choices)).key == planned.jobs[0].key
