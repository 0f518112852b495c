import dataclasses
import html
import itertools
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import runner
from methods import Notice
from runner.report.jobs import Job
from runner.report.overview import Overview
from runner.report.page import write_report
from runner.storage.folder import Invocation
from tests.data import ROOT, ramsay
from tests.reports import HOSTILE, figures, summary, words
from tests.sweeps import OWN, latest

pytestmark = pytest.mark.slow


def replan(folder, **fields):
    invocation = Invocation.open(folder)
    Invocation(folder, dataclasses.replace(invocation.manifest, **fields)).save_manifest()


@pytest.fixture
def visit(browser):
    """Opens a page, and fails the test if it fetches anything, raises an error or opens a dialog."""
    tab, troubles = browser.new_page(viewport={"width": 1100, "height": 800}), []
    tab.on("request", lambda request: request.url.startswith(("file:", "data:")) or troubles.append(request.url))
    tab.on("console", lambda message: troubles.append(message.text))
    tab.on("pageerror", lambda error: troubles.append(error))
    tab.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    yield lambda page: tab.goto(page.as_uri()) and tab
    tab.close()
    assert troubles == []


def column(tab, heading):
    index = tab.locator("#jobs th").all_text_contents().index(heading)
    return tab.locator(f"#jobs td:nth-child({index + 1})").all_text_contents()


def test_the_page_opens_with_a_recommendation_in_words_and_then_the_curve(sweep):
    page, jobs = sweep / "report.html", Invocation.open(sweep).summary()
    best = jobs.sort_values(["expected_error", "expected_interval_score"]).iloc[0]
    top = words(page).partition("The ranking, and")[0].lower()
    choice = f"{best['method.kernel']} kernel, bandwidth {best['method.bandwidth']:g}"
    assert f"recommendation {choice}" in top
    assert f"its 95% interval is estimated to hold the true rate {best.estimated_coverage:.0%} of the time" in top
    assert "skipped jobs: 2" in top
    assert "Graduated rate" in figures(page)[0]
    headings = re.findall(r"<(?:title|h[123])>(.*?)</", page.read_text(encoding="utf-8"))
    assert headings[0] == "Graduation of Ramsay (1991) by kernel"
    assert not re.search("[=_]", " ".join(headings))
    assert not re.search("could not be|Coverage by age|[Ss]urplus|published", words(page))


def commands(page):
    return [html.unescape(found) for found in re.findall(r'<pre class="repeat">(.*?)</pre>', page.read_text("utf-8"))]


@pytest.mark.parametrize(
    "arguments",
    [
        ["method=kernel", "method.kernel=laplace", "method.estimator=ch", "bootstrap=circular", "seed=3", "-m"],
        [*OWN, "experiment=reaches", "seed=4", "dataset.max_age=90"],
        ["experiment=block_lengths", "bootstrap=residual,circular", "bootstrap.block_length=8", "study.simulations=3"],
    ],
)
def test_the_command_on_the_page_repeats_the_recommended_job(arguments, outputs):
    runner.run([*arguments, "bootstrap.replicates=100", "tracking.detail=light"], quiet=True)
    invocation = latest(outputs)
    chosen = [contest.job(contest.first) for contest in Overview(invocation, invocation.summary()).contests]
    found = commands(invocation.path / "report.html")
    assert len(found) == len(chosen)
    # A folder of format 1 has no command in its records.
    unrecorded = Job(chosen[0].folder, dataclasses.replace(chosen[0].record, command=""))
    for command, job in [(found[-1], chosen[-1]), (unrecorded.command(invocation.manifest.command), chosen[0])]:
        again = runner.run([*shlex.split(command)[3:], "tracking.detail=light"], quiet=True)
        (folder,) = again.folder
        for name in job.record.tables:
            repeated = Path(again.attrs["folder"], folder, f"{name}.csv")
            assert repeated.read_bytes() == (job.folder / f"{name}.csv").read_bytes()


def test_no_command_is_offered_for_data_that_came_from_python(outputs):
    runner.run(["method=kernel", "method.bandwidth=2,3", "bootstrap=none"], data=ramsay(), quiet=True)
    assert commands(latest(outputs).path / "report.html") == []


def test_the_columns_and_rows_taken_are_shown(copied):
    data = Invocation.open(copied).manifest.data[0] | {"taken": [["Ages", 'column 4, "<Age>"'], ["Rows", "2 to 7"]]}
    replan(copied, data=[data])
    assert 'Ages column 4, "<Age>" Rows 2 to 7' in words(write_report(copied)).partition("What was read")[2]


def test_a_folder_of_format_1_has_a_page(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "runner" / "sweep" / "format_1", tmp_path / "old")
    page = write_report(folder)
    assert "could not be" not in words(page)
    assert "Graduated rate" in figures(page)[0]


def test_warnings_about_other_jobs_are_folded_away(copied, visit):
    invocation = Invocation.open(copied)
    first = invocation.summary().sort_values(["expected_error", "expected_interval_score"]).job.iloc[0]
    for record in invocation.records():
        record.warnings = ["Mind the leader." if record.job == first else "Mind an also-ran."]
        invocation.update_job(record)
    tab = visit(write_report(copied))
    assert tab.get_by_text("Mind the leader.").is_visible()
    assert not tab.get_by_text("Mind an also-ran.").is_visible()
    tab.get_by_text("Warnings about 9 other jobs").click()
    assert tab.get_by_text("Mind an also-ran.").is_visible()
    tab.locator("#answer").get_by_role("button").click()
    assert tab.evaluate("getSelection().toString()").strip() == commands(copied / "report.html")[0]


def test_the_leading_fits_are_different_curves(sweep):
    (overlay,) = (found for found in figures(sweep / "report.html") if "Share of the first curve" in found)
    curves = [re.search(r"\w+ kernel, bandwidth [0-9]", label)[0] for label in overlay if label.startswith("Job ")]
    assert len(set(curves)) == len(curves) == 4


def test_it_is_drawn_again_from_a_moved_folder_as_it_was(sweep, copied):
    moved = write_report(copied).read_text("utf-8").replace(str(copied.resolve()), str(sweep.resolve()))
    assert moved == (sweep / "report.html").read_text("utf-8")


def test_a_damaged_and_interrupted_folder_says_so(copied):
    for table in copied.glob("jobs/*/fit.csv"):
        table.write_text("")
    replan(copied, jobs=20, swept=[])
    text = words(write_report(copied))
    assert "8 jobs of 20 did not run" in text
    assert "fit.csv could not be read" in text


@pytest.mark.parametrize("statuses", [[], ["failed"], ["failed", "skipped"]])
def test_a_run_with_nothing_finished_has_a_page(copied, statuses):
    jobs = Invocation.open(copied).summary().head(len(statuses)).assign(status=statuses, error="It broke.")
    record = dataclasses.replace(next(Invocation.open(copied).records()), error="It broke.")
    Invocation.open(copied).update_job(record)
    assert ("It broke." if statuses else "no job ended") in words(write_report(copied, jobs))


@pytest.mark.parametrize(
    ("arguments", "shown", "label"),
    [
        ("study=coverage method=whittaker,pspline study.simulations=4", "Coverage by age", "Nominal 95%"),
        (
            "study=surplus scenarios=historical,bootstrap bootstrap.replicates=5",
            "Surplus distributions",
            "Job 1: bootstrap scenarios",
        ),
        ("experiment=bailey1994", "Every published figure beside ours", "Does not reproduce"),
        ("method=gompertz,makeham metrics=actuarial bootstrap=none", "Their tests of fit", "Actual / expected"),
    ],
)
def test_each_study_gets_its_own_sections(arguments, shown, label, outputs):
    runner.run([*arguments.split(), "tracking.detail=light"], quiet=True)
    page = latest(outputs).path / "report.html"
    assert shown in words(page)
    assert "could not be drawn" not in words(page)
    assert any(found.startswith(label) for figure in figures(page) for found in figure)


def test_in_a_browser_the_figures_load_and_the_jobs_sort_and_filter(sweep, visit):
    tab = visit(sweep / "report.html")
    assert tab.evaluate("document.images.length > 3 && [...document.images].every(image => image.naturalWidth > 0)")
    heading = tab.locator("#jobs").get_by_role("button", name="dof", exact=True)
    for direction in (1, -1):
        heading.click()
        *values, skipped, also_skipped = column(tab, "dof")
        assert [float(value) for value in values] == sorted(map(float, values))[::direction]
        assert skipped == also_skipped == ""
    tab.fill("#filter", "method.bandwidth=2 epan")
    assert sorted(column(tab, "job")) == ["8", "9"]
    tab.set_viewport_size({"width": 420, "height": 800})
    assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_users_text_stays_text(copied, visit):
    folder = Invocation.open(copied).summary().folder[0]
    data = {"label": HOSTILE, "summary": HOSTILE, "source": HOSTILE, "digest": "0", "warnings": []}
    replan(copied, name=HOSTILE, command=HOSTILE, notes=[HOSTILE], data=[data], swept=["dataset.path"])
    rows = [
        {"dataset.path": f"{HOSTILE}{n}", "cv_score": n, "warnings": [HOSTILE], "folder": folder} for n in range(27)
    ]
    page = write_report(copied, summary(["dataset.path"], [*rows, {"status": "failed", "error": HOSTILE}], copied))
    tab, printable = visit(page), HOSTILE.replace("\x1b", "?")
    tab.click("#more")
    assert tab.text_content("#command") == column(tab, "error")[-1] == printable
    assert printable in tab.text_content("h1")
    assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert "could not be drawn" not in words(page)


def test_ten_thousand_jobs_fit_in_5_mb_and_all_can_be_found(copied, visit):
    real, rng = Invocation.open(copied).summary().iloc[0].to_dict(), np.random.default_rng(0)
    swept = ["method.bandwidth", "method.sensitivity", "method.kernel", "dataset.path"]
    grid = itertools.product(np.linspace(1, 20, 100), np.linspace(0, 1, 25), ["normal", "laplace"], ["a", "b"])
    measured = ["cv_score", "dof", "smoothness", "relative_band_width", "mwssr", "crude_inside_band"]
    rows = [
        dict(zip([*swept, *measured], [*values, *rng.lognormal(size=6)], strict=True))
        | {"folder": real["folder"], "warnings": [Notice("cut", f"The interval was cut off at age {job}.")]}
        for job, values in enumerate(grid)
    ]
    replan(copied, swept=swept, jobs=len(rows))
    page = write_report(copied, summary(swept, rows, copied))
    assert page.stat().st_size < 5_000_000
    assert words(page).count("was cut off") == 2  # For the first job, and for all the rest.
    tab = visit(page)
    assert tab.text_content("#shown") == "25 of 10,000 jobs"
    tab.locator("#jobs").get_by_role("button", name="dof", exact=True).click()
    assert column(tab, "job")[0] == str(np.argmin([row["dof"] for row in rows]))


def test_long_values_cost_rows_and_not_size(copied):
    rows = [{"dataset.path": f"{'<死' * 300}{job}", "cv_score": 1.0, "status": "skipped"} for job in range(3000)]
    replan(copied, swept=["dataset.path"])
    page = write_report(copied, summary(["dataset.path"], rows, copied))
    assert page.stat().st_size < 5_000_000
    assert re.search(r"2,\d+ more rows in the CSV file", words(page))
