import io
import subprocess
import sys

import pytest
from rich.cells import cell_len

from methods import Notice
from runner.report.terminal import Terminal
from runner.storage.folder import Invocation
from tests.reports import HOSTILE, manifest, summary


@pytest.fixture(autouse=True)
def piped(monkeypatch):
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(name, raising=False)


def tell(terminal, invocation, jobs):
    terminal.findings(invocation, jobs)
    terminal.places(invocation, jobs)


def show(tmp_path, swept, rows, quiet=False, **fields):
    tell(Terminal(quiet), Invocation(tmp_path, manifest(swept, **fields)), summary(swept, rows, tmp_path))


@pytest.mark.slow
def test_a_real_sweep_is_ranked_in_plain_text_of_80_columns(sweep, capsys):
    invocation = Invocation.open(sweep)
    jobs = invocation.summary()
    tell(Terminal(), invocation, jobs)
    out, err = capsys.readouterr()
    best = jobs.sort_values(["expected_error", "expected_interval_score"]).iloc[0]
    first = next(line.split() for line in out.splitlines() if line.split()[:1] == [str(best.job)])
    assert first[1:3] == [best["method.kernel"], f"{best['method.bandwidth']:g}"]
    assert float(first[3]) == pytest.approx(best.expected_error, abs=5e-5)
    assert all(
        len(line) <= 80 for line in out.splitlines() if not line.startswith(("skipped", "  python")) and "/" not in line
    )
    assert (out + err).isascii()
    assert "\x1b" not in out + err
    assert out.count("skipped: ") == 1
    assert f"10 finished, 2 skipped. Results are in {sweep}" in out
    assert f"To repeat job {best.job}:" in out


@pytest.mark.slow
def test_a_lone_job_shows_its_rates(sweep, capsys):
    invocation = Invocation.open(sweep)
    tell(Terminal(), invocation, invocation.summary().head(1))
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    fit = invocation.table(next(invocation.records()), "fit")
    last = next(line for line in lines if line[:1] == ["100"])
    assert list(map(float, last)) == pytest.approx(fit.iloc[-1, :5].tolist(), rel=1e-3)


@pytest.mark.parametrize("keys", [1, 4, 12])
def test_long_settings_give_way_to_the_score(keys, tmp_path, capsys):
    swept = [f"company.a_long_setting_{index}" for index in range(keys)]
    rows = [dict.fromkeys(swept, f"{'死' * 60}{job}") | {"cv_score": 1234.5 + job, "dof": 3.0} for job in range(3)]
    show(tmp_path, swept, rows)
    table = capsys.readouterr().out.split("\n\n")[0].splitlines()
    assert max(map(cell_len, table)) <= 80
    assert [line.split()[-1] for line in table[-3:]] == ["1,234.5", "1,235.5", "1,236.5"]


def test_a_users_text_is_neither_markup_nor_control_codes(tmp_path, capsys):
    rows = [{"method": "[/bold]", "cv_score": 1.0, "warnings": [HOSTILE]}, {"method": "b", "status": "failed"}]
    show(tmp_path, ["method"], [rows[0], rows[1] | {"error": HOSTILE}])
    out, err = capsys.readouterr()
    assert "[/bold]" in out
    assert all(HOSTILE.replace("\x1b", "?") in stream for stream in (out, err))


def test_a_stream_that_cannot_encode_a_letter_still_gets_the_message(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
    Terminal().note("décès.csv")
    assert sys.stdout.buffer.getvalue().strip() == b"d?c?s.csv"


def test_many_failures_are_named_by_cause_even_when_quiet(tmp_path, capsys):
    rows = [
        {"seed": seed, "status": "failed", "error": Notice("stuck", f"No fit after {seed} steps.")}
        for seed in range(500)
    ]
    show(tmp_path, ["seed"], [*rows, {"seed": 500, "status": "failed", "error": "Out of memory."}], quiet=True)
    out, err = capsys.readouterr()
    assert not out
    assert err.splitlines() == [
        "failed: job 0, seed=0: No fit after 0 steps. (Likewise job 1, job 2, job 3 and 496 more.)",
        "failed: job 500, seed=500: Out of memory.",
    ]


def test_a_warning_about_the_data_is_given_once(tmp_path, capsys):
    terminal, planned = Terminal(), manifest(["seed"], data=[{"summary": "Read.", "warnings": ["Row 3 is odd."]}])
    terminal.plan(planned)
    rows = [{"seed": seed, "cv_score": seed, "warnings": ["Row 3 is odd."]} for seed in range(2)]
    tell(terminal, Invocation(tmp_path, planned), summary(["seed"], rows, tmp_path))
    assert capsys.readouterr().err.count("Row 3") == 1


def test_progress_shows_on_a_screen_and_not_in_a_pipe(monkeypatch, capsys):
    def work():
        terminal = Terminal()
        with terminal.progress("jobs", 2) as advance, terminal.progress("this job", 5):
            advance()
        return capsys.readouterr().err

    assert work() == ""
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert "jobs" in work()


def test_only_the_recommended_jobs_warnings_are_printed(tmp_path, capsys):
    rows = [{"method": name, "cv_score": score, "warnings": [f"Mind {name}."]} for score, name in enumerate("xyz")]
    show(tmp_path, ["method"], rows)
    out, err = capsys.readouterr()
    assert err == "Warning: Mind x. (job 0) [uncoded]\n"
    assert "the warnings about 2 other jobs" in out


def test_many_problems_get_one_row_each(tmp_path, capsys):
    rows = [
        {"dataset.year": y, "method": m, "cv_score": 1.0 + (y + n) % 2} for y in range(9) for n, m in enumerate("ab")
    ]
    show(tmp_path, ["dataset.year", "method"], rows)
    table = capsys.readouterr().out.split("\n\n")[0].splitlines()
    assert "".join(line.split()[2] for line in table[-9:]) == "ababababa"


def test_a_dry_run_shows_the_columns_and_rows_taken(capsys):
    data = {
        "label": "deaths.csv",
        "summary": "Read.",
        "warnings": [],
        "taken": [("Ages", "column 4"), ("Not used", "Id")],
    }
    terminal = Terminal()
    terminal.plan(manifest([], data=[data]))
    assert "column 4" not in capsys.readouterr().out
    terminal.listing(summary([], [{"status": "planned", "error": ""}], None))
    assert "Taken from deaths.csv\n  Ages      column 4\n  Not used  Id\n" in capsys.readouterr().out


@pytest.mark.slow
def test_the_terminal_waits_for_no_drawing_library(sweep):
    script = (
        "import sys, pathlib; from runner.storage.folder import Invocation;"
        "from runner.report.terminal import Terminal;"
        "found = Invocation.open(pathlib.Path(sys.argv[1])); jobs = found.summary();"
        "Terminal().findings(found, jobs); Terminal().findings(found, jobs.head(1));"
        "print('loaded:', [name for name in ('matplotlib', 'jinja2', 'scipy.stats') if name in sys.modules])"
    )
    out = subprocess.run([sys.executable, "-c", script, sweep], capture_output=True, text=True, check=True).stdout
    assert "Recommendation" in out
    assert out.endswith("loaded: []\n")
