"""Finds a study's view. There is no list: each module of `runner.report.studies` holds one, as ``VIEW``."""

import functools
import importlib
import pkgutil
from collections.abc import Collection

from runner.report import studies
from runner.report.view import View
from runner.result import Listing, Outline, Term

_MOST_METRICS = 6
"""Shown beside the score of a study that does not say which matter."""


def find_view(
    study: str, *, tables: Collection[str] = (), metrics: Collection[str] = (), outline: Outline | None = None
) -> View:
    """The view of a job, from what its folder holds.

    That is the outline that the job brought; or the module named after its study; or the module whose marks it has
    most of, as for a paper or a subclass of one of our studies; or else its tables and metrics as they come.
    """
    if outline is not None:
        return View(outline)
    known = _modules()
    if study in known:
        return known[study]
    held = {*tables, *metrics}
    nearest = max(known.values(), key=lambda view: len(held.intersection(view.marks)))
    if held.intersection(nearest.marks):
        return nearest
    return View(
        Outline(
            title=f"Results of the {study} study" if study else "Results",
            metrics={name: Term(name) for name in list(metrics)[:_MOST_METRICS]},
            tables={name: Listing(f"{name}.csv") for name in tables},
        )
    )


def leading_metrics(study: str, ranking: str) -> list[str]:
    """The ranking score, then the metrics to read beside it, the weightiest first. A job need not have them all."""
    beside = find_view(study, metrics=[ranking]).outline.metrics
    return [name for name in dict.fromkeys([ranking, *beside]) if name]


@functools.cache
def _modules() -> dict[str, View]:
    names = [module.name for module in pkgutil.iter_modules(studies.__path__)]
    return {name: importlib.import_module(f"{studies.__name__}.{name}").VIEW for name in names}
