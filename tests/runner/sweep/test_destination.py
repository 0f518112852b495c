"""``hydra.run.dir`` and ``hydra.sweep.dir``."""

import shutil
import socket
import time
from pathlib import Path

import pytest

import runner
from methods import InvalidInput
from runner.cli import main
from tests.sweeps import TOY, plan, stored_runs
from tests.warned import coded, refusal_of


@pytest.mark.slow
def test_a_named_folder_holds_the_latest_results_and_the_earlier_ones_are_kept(outputs):
    Path("my results").mkdir()
    Path("my results/notes.txt").write_text("mine")
    named = [*TOY, "hydra.sweep.dir=my results", "hydra.sweep.subdir=n${study.number}/${hydra.job.num}", "resume=true"]
    first = runner.run([*named, "study.number=3,4"], quiet=True)
    assert first.attrs["folder"] == str(Path("my results").resolve())
    assert list(runner.load(outputs)["study.number"]) == [3, 4]

    second = runner.run([*named, "study.number=4,5"], quiet=True)
    assert second.run_id[0] == first.run_id[1]
    assert list(runner.load("my results")["study.number"]) == [4, 5]
    assert list(runner.load(outputs)["study.number"]) == [3, 4, 5]
    assert Path("my results/n5/1").resolve() == Path("my results", second.folder[1]).resolve()
    assert not Path("my results/n3/0").is_symlink()
    assert Path("my results/notes.txt").read_text() == "mine"

    assert main(["log", "my results"]) == 0
    assert len(stored_runs(outputs)[2]) == 3
    assert not Path("mlflow.db").exists()


@pytest.mark.slow
def test_hydras_interpolations_name_the_folder_and_it_moves_with_output_dir(outputs):
    pattern = "outputs/${now:%Y}/${hydra.job.name}_${hydra:runtime.choices.study}/${hydra.job.override_dirname}"
    summary = runner.run([*TOY, "seed=2", f"hydra.run.dir={pattern}"], quiet=True)
    inside = f"{time.strftime('%Y')}/runner_toy/seed=2,study=toy"
    assert summary.attrs["folder"] == str((outputs / inside).resolve())
    shutil.move(outputs, "moved")
    assert len(runner.load("moved")) == 1
    assert main(["log", f"moved/{inside}"]) == 0
    assert not outputs.exists()


def test_the_key_for_the_other_kind_of_command_is_noted():
    of_sweep = coded(plan(*TOY, "hydra.run.dir=a", "seed=0,1", "-m").notes, "key_without_effect")
    of_run = coded(plan(*TOY, "hydra.sweep.dir=a").notes, "key_without_effect")
    assert of_sweep.keys == of_run.keys[::-1] == ("hydra.run.dir", "hydra.sweep.dir")
    assert plan(*TOY, "hydra.run.dir=a", "hydra.sweep.dir=b", "hydra.job.chdir=false").notes == []


@pytest.mark.parametrize(
    ("folder", "named"),
    [
        ("taken", ["hydra.run.dir=taken", "summary.csv that would be lost"]),
        ("taken/summary.csv", ["hydra.run.dir", "not a folder"]),
        ("${sed}", ["hydra.run.dir", "be resolved"]),
    ],
)
def test_a_folder_that_cannot_be_used_is_refused_at_once(tmp_path, monkeypatch, folder, named):
    monkeypatch.chdir(tmp_path)
    Path("taken").mkdir()
    Path("taken/summary.csv").touch()
    with refusal_of(InvalidInput, *named):
        runner.run([*TOY, f"hydra.run.dir={folder}", "dry_run=true"])


@pytest.mark.slow
def test_a_named_folder_inside_another_is_found_but_may_not_lie_among_its_jobs(outputs):
    for number, folder in enumerate(("outputs/a", "outputs/a/b", "outputs/a")):
        runner.run([*TOY, f"study.number={number + 3}", f"hydra.run.dir={folder}"], quiet=True)
    assert list(runner.load(outputs)["study.number"]) == [3, 4, 5]
    assert list(runner.load("outputs/a")["study.number"]) == [5]
    with refusal_of(InvalidInput, "hydra.run.dir", "among the results"):
        runner.run([*TOY, "hydra.run.dir=outputs/a/jobs/c"], quiet=True)


@pytest.mark.parametrize(
    "overrides",
    [
        ["+db.password=hush", "+db.uri='postgresql://me:${.password}@HOST/runs'", "tracking.uri=${db.uri}"],
        ["+db='postgresql://me:a hush@HOST/runs'", "tracking.uri=${db}", "hydra/launcher=basic"],
    ],
)
@pytest.mark.slow
def test_a_password_in_a_key_of_ones_own_reaches_no_file_or_folder(outputs, overrides):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        own = [text.replace("HOST", f"127.0.0.1:{unanswered.getsockname()[1]}") for text in overrides]
        named = "hydra.sweep.dir=outputs/${hydra.job.override_dirname}"
        summary = runner.run([*TOY, *own, "study.number=3,4", named], quiet=True)
    assert list(summary.status) == ["finished", "finished"]
    written = [path for path in outputs.rglob("*") if path.is_file()]
    assert [path for path in written if b"hush" in bytes(path.relative_to(outputs)) + path.read_bytes()] == []
