"""The links that ``ui`` prints, opened in Chromium."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import runner
from runner.storage.folder import Invocation
from tests.sweeps import started

pytestmark = pytest.mark.slow

_QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
SWEEPS = {
    "surplus": ["study=surplus", "bootstrap.replicates=200"],
    "coverage": ["study=coverage", "method=whittaker", "study.simulations=20"],
    "graduation": [
        *("method=kernel", "bootstrap.replicates=200", "method.kernel=normal,epanechnikov", "method.bandwidth=2,3")
    ],
}
# The points of each trace that the browser has plotted. A line is drawn twice: as it is, and as MLflow smooths it.
TRACES = "plot => plot.data.filter(trace => trace.x?.length).map(trace => trace.x.map((x, at) => [x, trace.y[at]]))"


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """Each sweep's summary, the links printed, and a tab that reaches nothing but the server."""
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("needs Chromium on the PATH")
    outputs = f"output_dir={tmp_path_factory.mktemp('views')}"
    summaries = {name: runner.run([*overrides, outputs], quiet=True) for name, overrides in SWEEPS.items()}
    with started("ui", outputs) as ui, pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        links = [re.search(r"http://\S+", ui.stdout.readline())[0] for _ in range(3)]
        browser = playwright.chromium.launch(executable_path=path, args=[*_QUIET.split(), "--disable-sync"])
        tab = browser.new_page(viewport={"width": 2400, "height": 1400})
        tab.set_default_timeout(120_000)
        root = links[0].partition("#")[0]
        tab.route(re.compile(f"^(?!{re.escape(root)}|blob:|data:)"), lambda route: route.abort())
        yield summaries, links, tab


def sweep_id(summary):
    return Invocation.open(Path(summary.attrs["folder"])).manifest.run_id


def test_the_first_link_opens_the_jobs_ranked_with_their_settings_scores_and_data(served):
    summaries, links, tab = served
    ranked = summaries["graduation"].sort_values("expected_error")
    tab.goto(links[0])
    tab.locator(".ag-row[row-index='3'] [col-id*='expected_error']").wait_for()

    def column(name):
        return [tab.locator(f".ag-row[row-index='{row}'] [col-id*='{name}']").inner_text() for row in range(4)]

    assert [float(text.rstrip(".")) for text in column("expected_error")] == pytest.approx(list(ranked.expected_error))
    assert column("method.kernel") == list(ranked["method.kernel"])
    assert [name.splitlines()[-1].partition(":")[0] for name in column("Run Name")] == list(map(str, ranked.job))
    assert all("Ramsay (1991)" in text for text in column("Dataset"))


def test_the_second_link_opens_the_charts(served):
    summaries, links, tab = served
    summary = summaries["graduation"]
    tab.goto(links[1])
    tab.locator(".parcoords canvas").first.wait_for()
    curves = tab.locator(".js-plotly-plot:has(.js-line)").first.evaluate(TRACES)
    assert [[age for age, _ in curve] for curve in curves] == [list(range(55, 101))] * 8
    scatter = tab.locator(".js-plotly-plot", has_text="method.bandwidth").first.evaluate(TRACES)
    points = sorted((float(x), y) for trace in scatter for x, y in trace)
    assert points == [
        pytest.approx(point) for point in sorted(zip(summary["method.bandwidth"], summary.expected_error, strict=True))
    ]


@pytest.mark.parametrize(
    ("study", "table", "x", "y"),
    [("coverage", "coverage", "age", "coverage"), ("surplus", "surplus_cdf", "surplus", "cdf")],
)
def test_another_sweeps_view_charts_its_own_curve(served, study, table, x, y):
    summaries, links, tab = served
    summary = summaries[study]
    tab.goto("about:blank")
    tab.goto(links[1].replace(sweep_id(summaries["graduation"]), sweep_id(summary)))
    smoothed, curve = tab.locator(".js-plotly-plot:has(.js-line)").first.evaluate(TRACES)
    expected = pd.read_csv(Path(summary.attrs["folder"], summary.folder[0], f"{table}.csv"))
    assert smoothed == curve
    assert curve == [[round(step), pytest.approx(value)] for step, value in zip(expected[x], expected[y], strict=True)]


def test_a_sweeps_run_shows_its_report(served):
    summaries, links, tab = served
    tab.goto(f"{links[0].partition('?')[0]}/{sweep_id(summaries['graduation'])}/artifacts/report.html")
    report = tab.frame_locator("iframe.mlflow-html-iframe")
    report.get_by_text("4 of 4 jobs").wait_for()  # Written by the page's script, inside MLflow's sandbox.
    assert report.locator("img").first.evaluate("image => image.decode().then(() => image.naturalWidth)") > 0
