"""A dataset as the source of a study of surfaces."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from methods.errors import NotApplicable
from methods.notices import key, naming
from runner.datasets.loaded import LoadedSurface
from runner.reading.tables.axes.second_axis import Layout


@dataclass(frozen=True)
class SurfaceSource:
    """Loads a dataset with its years or durations kept apart."""

    dataset: Any
    layout: Layout
    lacking: tuple[str, ...] = ()
    """Keys of ``study=surface`` that this study does not have, and that no message may therefore advise."""

    @property
    def seeded(self) -> bool:
        """Whether `load` depends on the seed."""
        return self.dataset.seeded

    def load(self, seed: int) -> LoadedSurface:
        """Read it."""
        with naming(dict.fromkeys(self.lacking)):
            return self.dataset.load_surface(self.layout, seed)

    def read_frame(self, frame: pd.DataFrame) -> LoadedSurface:
        """Read a DataFrame in place of the dataset's file."""
        with naming(dict.fromkeys(self.lacking)):
            return self.dataset.read_frame(frame, self.layout)


def surface_source(dataset: Any, layout: Layout, lacking: tuple[str, ...] = ()) -> SurfaceSource:
    """The source, or a refusal of a dataset that has one axis alone."""
    if not hasattr(dataset, "load_surface"):
        raise NotApplicable(
            "A surface needs rates by age and by year or duration, and this dataset has no such cells. "
            f"Use {key('dataset')}=file, synthetic_surface or synthetic_select."
        )
    return SurfaceSource(dataset, layout, lacking)
