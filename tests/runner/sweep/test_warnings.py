"""The codes of warnings in every record of a run, and ``warnings.strict`` and ``warnings.accept``."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from joblib.externals.loky import get_reusable_executor

import runner
from methods import GraduationError, InvalidInput, Notice
from runner.cli import main
from runner.report import notices
from runner.storage.folder import Invocation
from tests.reports import words
from tests.sweeps import OWN, TOY, latest, plan, stored_runs

CODE = "coverage_too_low"
WARNED = [*OWN, "study=warner", "tracking.detail=light"]
STRICT = "warnings.strict=true"
BOTH = f"warnings.accept=[{CODE},uncoded]"


def test_codes_reach_the_folder_the_summary_the_terminal_and_the_report(outputs, capsys):
    summary = runner.run([*WARNED, "study.number=0,1"])
    assert summary.warning_codes.fillna("").tolist() == ["", f"{CODE} uncoded"]
    assert runner.load(outputs).warning_codes[1] == f"{CODE} uncoded"

    invocation = latest(outputs)
    coded, plain = list(invocation.records())[1].warnings
    assert (coded.code, coded.ages, coded.keys) == (CODE, (61,), ("study.number",))
    assert plain == "Mind this | and that."

    assert capsys.readouterr().err.splitlines() == [
        f"Warning: {coded} (job 1) [{CODE}]",
        f"Warning: {plain} (job 1) [uncoded]",
    ]
    page = words(invocation.path / "report.html")
    assert f"{coded} [{CODE}]" in page
    assert f"{plain} [uncoded]" in page


@pytest.mark.parametrize(
    "how",
    [
        ["study.number=1"],
        ["study.number=0,1", "-m"],
        ["study.number=0,1", "-m", "hydra/launcher=basic"],
        pytest.param(["study.number=0,1", "-m", "workers=2"], marks=pytest.mark.slow),
        pytest.param(["study.number=0,1", "-m", "hydra/launcher=joblib"], marks=pytest.mark.slow),
        pytest.param(
            ["study.number=0,1", "-m", "hydra/sweeper=optuna", "hydra/sweeper/sampler=grid"], marks=pytest.mark.slow
        ),
    ],
)
def test_strict_fails_once_all_is_recorded_and_its_advice_passes(outputs, capsys, how):
    get_reusable_executor().shutdown()  # Workers that joblib kept from another test cannot import this one's study.
    assert main([*WARNED, *how, STRICT]) == 1
    invocation, (_, sweeps, jobs) = latest(outputs), stored_runs(outputs)
    assert set(pd.read_csv(invocation.path / "summary.csv").status) == {"finished"}
    assert {run.info.status for run in sweeps + jobs} == {"FINISHED"}
    assert (invocation.path / "report.html").is_file()
    assert capsys.readouterr().err.endswith(f'"{BOTH}"\n')

    assert main([*WARNED, *how, STRICT, BOTH]) == 0
    assert f"[{CODE}, accepted]" in capsys.readouterr().err
    assert f"[{CODE}, accepted]" in words(latest(outputs).path / "report.html")


def test_strict_counts_every_job_and_every_code(outputs):
    assert main([*WARNED, STRICT]) == 0
    with pytest.raises(GraduationError) as refusal:
        runner.run([*WARNED, "study.number=0,1", STRICT, "warnings.accept=uncoded"], quiet=True)
    assert (refusal.value.code, refusal.value.keys) == ("warnings_not_accepted", ("warnings.strict", "warnings.accept"))
    assert f"warnings.accept=[uncoded,{CODE}]" in str(refusal.value)


def test_strict_counts_a_warning_that_belongs_to_no_job(outputs, monkeypatch):
    monkeypatch.setattr("runner.report.page.write_report", lambda *_: 1 / 0)
    assert main([*TOY, STRICT]) == 1
    assert main([*TOY, STRICT, "warnings.accept=[report_not_written]"]) == 0


def test_the_keys_leave_jobs_to_be_resumed_and_a_reused_warning_counts(outputs):
    first = runner.run([*WARNED, "study.number=1"], quiet=True)
    assert main([*WARNED, "study.number=1", "resume=true", STRICT]) == 1
    again = runner.run([*WARNED, "study.number=1", "resume=true", STRICT, BOTH], quiet=True)
    assert (again.run_id[0], again.warning_codes[0]) == (first.run_id[0], first.warning_codes[0])
    assert len(runner.load(outputs)) == 1

    invocation = latest(outputs)
    assert invocation.manifest.accepted == [CODE, "uncoded"]
    tags = stored_runs(outputs)[0].get_run(invocation.manifest.run_id).data.tags
    assert tags["accepted_warnings"] == f"{CODE} uncoded"
    assert main(["report", str(invocation.path)]) == 0
    assert f"[{CODE}, accepted]" in words(invocation.path / "report.html")


def test_a_saved_job_takes_the_keys(outputs):
    summary = runner.run([*WARNED, "study.number=1"], quiet=True)
    saved = ["--config-path", str(Path(summary.attrs["folder"], summary.folder[0])), "--config-name", "config"]
    assert [main([*saved, *more]) for more in ([], [STRICT], [STRICT, BOTH])] == [0, 1, 0]


@pytest.mark.parametrize(("code", "offered"), [("coverage_to_low", CODE), ("rate_type", ""), ("zzz", "")])
def test_only_the_code_of_a_warning_can_be_accepted(code, offered):
    with pytest.raises(InvalidInput, match=f"{code}.*{offered}") as refusal:
        plan(f"warnings.accept=[{code}]")
    assert refusal.value.keys == ("warnings.accept",)


def test_a_code_of_the_users_own_is_accepted_as_uncoded():
    assert notices.unaccepted(["mine", CODE], [CODE]) == ["uncoded"]
    assert notices.label(Notice("mine", "Odd."), ["uncoded"]) == "[mine, accepted]"


def test_a_folder_saved_without_codes_keeps_its_warnings(tmp_path):
    stored = Path(__file__).with_name("format_1_surfaces")
    folder = shutil.copytree(stored, tmp_path / "old")
    results = [path for path in sorted(folder.rglob("result.json")) if json.loads(path.read_bytes())["warnings"]]
    invocation = results[0].parents[2]
    assert main(["report", str(invocation)]) == 0
    assert set(Invocation.open(invocation).summary().warning_codes.dropna()) == {"uncoded"}
    for path in results:
        for warning in json.loads(path.read_bytes())["warnings"]:
            assert f"{warning} [uncoded]" in words(invocation / "report.html")


def test_jobs_skipped_for_one_cause_are_told_once_whatever_its_numbers(outputs, capsys):
    runner.run([*OWN, "method=running_mean", "method.reach=1,21,22", "bootstrap=none", "tracking.detail=light"])
    (line,) = (line for line in capsys.readouterr().out.splitlines() if line.startswith("skipped"))
    assert "job 1" in line
    assert "job 2" in line
