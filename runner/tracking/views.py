"""Saved views: which runs MLflow's UI lists, in what order, with which columns and charts.

The UI keeps a view as JSON in a tag of the experiment. That layout is not a documented interface, so a test opens these
views in a browser. A UI that does not know a field passes over it.
"""

import base64
import itertools
import json
import math
import time
import zlib
from dataclasses import dataclass
from typing import Any

from runner.storage.folder import Invocation
from runner.tracking.contents import BY_AGE, BY_SURPLUS, PARENT, as_key, job_series
from runner.tracking.stores.base import Store

VIEW_TAG = "mlflow.sharedViewState."
"""Followed by the view's key, which for a sweep is its run's id."""
EVERY_RUN = "every-run"
"""The key of the view that lists all sweeps."""

_SAMPLE = 100
"""How many jobs are read to learn which metrics a sweep has."""
_MOST_SETTINGS, _MOST_METRICS = 6, 6
"""With these a view fits both a screen and the 5,000 characters that some versions allow a tag."""
_LONE_JOB_SETTINGS = ("study", "method", "scenarios", "bootstrap", "interval")
_CURVES = {f"{BY_AGE}/rate": "log", f"{BY_AGE}/coverage": "linear", f"{BY_SURPLUS}/cdf": "linear"}
"""Each series that gets a chart, with its vertical scale."""

_UNCHANGED = {
    "searchFilter": "",
    "orderByKey": "attributes.start_time",
    "orderByAsc": False,
    "startTime": "ALL",
    "lifecycleFilter": "Active",
    "datasetsFilter": [],
    "modelVersionFilter": "All Runs",
    "runsExpanded": {},
    "runsPinned": [],
    "runsHidden": [],
    "runsVisibilityMap": {},
    "groupsExpanded": {},
    "groupBy": None,
    "hideEmptyCharts": True,
}
"""The UI's own defaults. Older versions fail on a view that leaves them out."""

# Widths of columns, in pixels.
_SWEEP_NAME, _DATASET = 380, 200
_LETTER, _MARGIN = 7, 45
_NUMBER = 180
"""Enough for every digit, since a number that is cut short loses its exponent."""


@dataclass(frozen=True)
class _Subject:
    """What a view is to show, under MLflow's names for them."""

    settings: list[str]
    shared_settings: list[str]
    """Those that every job has. Parallel coordinates leave out a run that lacks any of theirs."""
    metrics: list[str]
    """The ranking comes first, if any job has it."""
    curves: list[str]
    is_swept: bool


def save_view(store: Store, experiment_id: str, invocation: Invocation) -> None:
    """Save the view of one sweep: its jobs alone, best first."""
    manifest, subject = invocation.manifest, _subject(invocation)
    # Nested runs start collapsed and uncharted; a search for them shows them flat.
    state = {"searchFilter": f"tags.{PARENT} = '{manifest.run_id}'", **_columns(subject, {}), **_charts(subject)}
    if as_key(manifest.ranking) in subject.metrics:
        state["orderByKey"] = _column("metrics", as_key(manifest.ranking))
        state["orderByAsc"] = manifest.lower_is_better
    clock = time.strftime("%Y-%m-%d %H:%M", time.localtime(manifest.started))
    text = _as_tag(f"{clock} {manifest.name[:80]}", manifest.started, state)
    store.tag_experiment(experiment_id, VIEW_TAG + manifest.run_id, text)


def save_overview(store: Store, experiment_id: str, latest: Invocation) -> None:
    """Save the view of every run, newest first, with the columns that suit the latest sweep."""
    first = {_column("attributes", "Run Name"): _SWEEP_NAME, _column("attributes", "Dataset"): _DATASET}
    state = _columns(_subject(latest), first)
    store.tag_experiment(experiment_id, VIEW_TAG + EVERY_RUN, _as_tag("Every run", latest.manifest.started, state))


def _subject(invocation: Invocation) -> _Subject:
    manifest = invocation.manifest
    records = list(itertools.islice((job for job in invocation.records() if job.status == "finished"), _SAMPLE))
    found = [name for job in records for name, value in job.metrics.items() if math.isfinite(value)]
    wanted = dict.fromkeys([manifest.ranking, *(manifest.leading_metrics or found)])
    metrics = [as_key(name) for name in wanted if name in found]
    settings = manifest.swept or [key for key in _LONE_JOB_SETTINGS if any(key in job.settings for job in records)]
    shared = [key for key in settings if all(key in job.settings for job in records)]
    one_of_each_kind = {job.tables[0]: job for job in records if job.tables}.values()
    series = {name for job in one_of_each_kind for name, _, _ in job_series(invocation, job)[0]}
    return _Subject(
        settings=[as_key(key) for key in settings[:_MOST_SETTINGS]],
        shared_settings=[as_key(key) for key in shared[:_MOST_SETTINGS]],
        metrics=metrics[:_MOST_METRICS],
        curves=[name for name in _CURVES if name in series],
        is_swept=bool(manifest.swept),
    )


def _columns(subject: _Subject, first: dict[str, int]) -> dict[str, Any]:
    """After the `first` columns come the score, the settings, the dataset, and then the other metrics."""
    settings = [(_column("params", name), _width(name)) for name in subject.settings]
    metrics = [(_column("metrics", name), max(_width(name), _NUMBER)) for name in subject.metrics]
    dataset = (_column("attributes", "Dataset"), _DATASET)
    widths = first | dict([*metrics[:1], *settings, dataset, *metrics[1:]])
    return {"selectedColumns": list(widths), "columnOrder": list(widths), "columnWidths": widths}


def _width(heading: str) -> int:
    return _MARGIN + _LETTER * len(heading)


def _charts(subject: _Subject) -> dict[str, Any]:
    """Two sections: the wide charts two abreast, and then the score against each setting."""
    wide: list[dict[str, Any]] = []
    narrow: list[dict[str, Any]] = []
    for name in subject.curves:
        plain = {"lineSmoothness": 0, "displayPoints": False}  # The UI's own smoothing would falsify a rate.
        wide.append({"type": "LINE", "metricKey": name, "scaleType": _CURVES[name], **plain})
    if subject.is_swept and subject.metrics:
        score = subject.metrics[0]
        wide.append({"type": "PARALLEL", "selectedParams": subject.shared_settings, "selectedMetrics": [score]})
        for setting in subject.settings:
            axes = {"xaxis": {"key": setting, "type": "PARAM"}, "yaxis": {"key": score, "type": "METRIC"}}
            narrow.append({"type": "SCATTER", **axes})

    sections, charts = [], []
    for key, title, abreast, members in (("all", "The jobs together", 2, wide), ("by", "By setting", 3, narrow)):
        if members:
            sections.append({"uuid": key, "name": title, "columns": abreast, "display": True, "isReordered": True})
        for number, chart in enumerate(members):
            charts.append({"uuid": f"{key}-{number}", "metricSectionId": key, **chart})
    return {
        "compareRunCharts": charts,
        "compareRunSections": sections,
        "isAccordionReordered": True,  # Or the UI would sort these sections among those that it adds itself.
        "runsHiddenMode": "SHOW_ALL",  # Or only the first ten runs would be charted.
    }


def _column(kind: str, name: str) -> str:
    return f"{kind}.`{name}`"


def _as_tag(name: str, started: float, state: dict[str, Any]) -> str:
    """The state twice: bare, which a link opens in any version, and packed under a name, for the menu of views."""
    packed = base64.b64encode(zlib.compress(json.dumps(state).encode())).decode()
    listed = {"name": name, "createdAt": int(started * 1000), "state": f"deflate;{packed}"}
    return json.dumps(_UNCHANGED | state | listed, separators=(",", ":"))
