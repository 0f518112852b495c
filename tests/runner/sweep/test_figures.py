"""Figures are drawn after the results are shown, and are all there when the command ends."""

import subprocess
import sys
from pathlib import Path

import pytest

import runner
from runner.sweep import figure_queue
from tests.sweeps import latest, stored_runs

SWEEP = ["method=kernel", "bootstrap=none", "method.bandwidth=1,2,3"]


def pictures(summary):
    return [Path(summary.attrs["folder"], folder, "fit.png").read_bytes() for folder in summary.folder]


@pytest.mark.slow
def test_the_table_is_shown_before_anything_slow_is_imported(tmp_path):
    script = """
import sys
from runner.cli import main
from runner.report.terminal import Terminal

def findings(*_):
    print("loaded:", [name for name in ("matplotlib", "jinja2", "scipy.stats", "numba") if name in sys.modules])

Terminal.findings = findings
sys.exit(main([]))
"""
    shown = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "loaded: []" in shown.stdout
    assert {"fit.png", "report.html"} <= {path.name for path in latest(tmp_path / "outputs").path.rglob("*")}


@pytest.mark.slow
def test_a_helper_draws_the_same_figures_and_its_death_loses_none(outputs, monkeypatch):
    alone = runner.run(SWEEP, quiet=True)
    monkeypatch.setattr(figure_queue, "_JOBS_WORTH_A_HELPER", 2)
    monkeypatch.setattr(figure_queue, "cores", lambda: 2)
    helped = runner.run(SWEEP, quiet=True)
    client = stored_runs(outputs)[0]
    assert all("fit.png" in {item.path for item in client.list_artifacts(run_id)} for run_id in helped.run_id)

    start = figure_queue.start_processes
    monkeypatch.setattr(figure_queue, "start_processes", lambda count, *_, **__: start(count, "no_such_module"))
    assert pictures(alone) == pictures(helped) == pictures(runner.run(SWEEP, quiet=True))


@pytest.mark.slow
def test_jobs_are_safe_before_their_figures_and_resume_draws_what_is_missing(outputs, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("runner.sweep.drive.report", interrupt)
        runner.run(SWEEP, quiet=True)
    kept = runner.load(outputs)
    assert not list(outputs.rglob("*.png"))
    resumed = runner.run([*SWEEP, "resume=true"], quiet=True)
    assert list(resumed.run_id) == list(kept.run_id)
    assert len(set(pictures(resumed))) == 3


def test_a_figure_that_cannot_be_drawn_is_a_warning(outputs, monkeypatch, capsys):
    monkeypatch.setattr("runner.report.figures.draw", lambda *_: 1 / 0)
    summary = runner.run(SWEEP[:2], quiet=True)
    assert (summary.status[0], summary.warning_codes[0].split()[-1]) == ("finished", "figures_not_drawn")
    assert stored_runs(outputs)[2][0].data.tags["warning_codes"] == summary.warning_codes[0]
    assert "could not be drawn (ZeroDivisionError" in capsys.readouterr().err


@pytest.mark.slow
def test_a_closed_pipe_costs_neither_the_report_nor_the_figures(outputs, monkeypatch):
    def closed(*_):
        raise BrokenPipeError

    monkeypatch.setattr("runner.report.terminal.Terminal.findings", closed)
    with pytest.raises(BrokenPipeError):
        runner.run(SWEEP[:2])
    assert {"fit.png", "report.html"} <= {path.name for path in latest(outputs).path.rglob("*")}
    assert [run.info.status for run in stored_runs(outputs)[1]] == ["FINISHED"]
