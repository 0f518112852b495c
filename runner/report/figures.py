"""A job's figures, as files for its folder."""

from collections.abc import Sequence
from pathlib import PurePath

import pandas as pd

from runner.report import wording
from runner.report.charts.canvas import Chart, Parameters, Tables
from runner.report.charts.raster import png
from runner.report.registry import find_view
from runner.report.text import setting
from runner.report.view import View
from runner.result import Outline


def job_charts(tables: Tables, parameters: Parameters, outline: Outline | None = None) -> list[Chart]:
    """Every figure that the job's view draws from these tables, the main one first."""
    return list(_view(tables, parameters, outline).charts(tables, parameters))


def draw(
    tables: Tables,
    title: str,
    parameters: Parameters | None = None,
    outline: Outline | None = None,
    named_by: Sequence[str] = (),
) -> dict[str, bytes]:
    """PNG files by name.

    Args:
        tables: The job's.
        title: The job's name, for a heading if there are no settings to put into words.
        parameters: The job's settings and choices, which give the study, the interval's level and the kind of rate.
        outline: The one that the job brought, if any.
        named_by: The keys of the settings that tell the job from others.
    """
    parameters = parameters or {}
    view = _view(tables, parameters, outline)
    heading = _heading(view, named_by, parameters) or title
    return {f"{chart.name}.png": png(chart, heading) for chart in view.charts(tables, parameters)}


def _view(tables: Tables, parameters: Parameters, outline: Outline | None) -> View:
    return find_view(str(parameters.get("study", "")), tables=tables, outline=outline)


def _heading(view: View, keys: Sequence[str], parameters: Parameters) -> str:
    """A sweep's job is named by its swept values, and a lone job by its study and main options."""
    named = {key: setting(parameters[key]) for key in keys if key in parameters}
    if "study" in named and not any("." in key for key in named):
        data = parameters.get("dataset.path") or parameters.get("dataset") or ""
        return view.title(pd.Series(parameters), PurePath(str(data)).name)
    return wording.capitalised(wording.phrases(named))
