"""Datasets as surfaces: a user's file read without pooling, and what any dataset does once its cells are read."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from methods.arrays import Floats
from methods.errors import NotApplicable
from methods.surfaces.surface import Surface
from runner.datasets.file import File
from runner.datasets.loaded import Loaded
from runner.datasets.mortality import MortalityDataset
from runner.datasets.rate_table import StandardTable
from runner.datasets.surface_standard import with_standard
from runner.reading.account import RATE_SYMBOL, Account, age_spans, amount, digest
from runner.reading.formats.containers import open_sheets
from runner.reading.sheet import Sheet
from runner.reading.tables.axes.second_axis import Layout
from runner.reading.tables.by_surface import SurfaceReader

_HASHED = ("age", "year", "duration", "deaths", "exposure", "exposure_type", "rate", "weights", "width")


@dataclass(frozen=True, kw_only=True, eq=False)
class LoadedSurface(Loaded):
    """Deaths and exposure, or rates, by age and by year or duration."""

    surface: Surface
    true_rate: Floats | None = None
    """The rates that generated each cell's deaths, where these are invented."""


def loaded_surface(
    surface: Surface,
    standard: StandardTable | None = None,
    *,
    label: str,
    source: str = "",
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
    taken: Sequence[tuple[str, str]] = (),
    true_rate: Floats | None = None,
    basis_is_known: bool = True,
) -> LoadedSurface:
    """The surface with any standard table, its hash, and the line that says what was read."""
    from_python = not taken  # A file's age offset follows from the job's settings, and a Surface's does not.
    if standard is not None and standard.path is not None:
        account = Account()
        surface = with_standard(surface, standard, account, basis_is_known=basis_is_known)
        notes, warnings, taken = [*notes, *account.notes], [*warnings, *account.warnings], [*taken, *account.taken]
    extent = repr(surface).removeprefix("Surface of ").replace(":", ",")
    hashed = [*(getattr(surface, name) for name in _HASHED), str(surface.select_period)]
    if surface.age_offset and from_python:
        hashed.append(surface.age_offset)
    if (table := surface.standard) is not None:
        hashed += [
            table.age,
            np.where(table.observed, table.crude, 0),
            table.exposure_type,
            table.age_offset,
            table.width,
            surface.pooled_after,
            None if surface.amount_per_life is None else np.nan_to_num(surface.amount_per_life),
        ]
        hashed += [table.duration, table.select_period] if isinstance(table, Surface) else []
    return LoadedSurface(
        label=label,
        summary="; ".join([f"{label}: {extent}, {_totals(surface)}", *notes]) + ".",
        digest=digest(*hashed),
        source=source,
        warnings=tuple(warnings),
        taken=tuple(taken),
        surface=surface,
        true_rate=true_rate,
    )


def _totals(surface: Surface) -> str:
    """By amounts they are of money, which a user can check against the file."""
    kind = surface.exposure_type
    if surface.deaths is None or surface.exposure is None:
        return f"rates alone ({RATE_SYMBOL[kind]})"
    if surface.amount_per_life is None:
        return f"{amount(surface.deaths.sum())} deaths, {kind} exposure {amount(surface.exposure.sum())}"
    claims, exposed = (np.nansum(surface.amount_per_life * each) for each in (surface.deaths, surface.exposure))
    return f"by amounts, deaths {amount(claims)} and {kind} exposure {amount(exposed)}"


def finished(
    dataset: MortalityDataset, layout: Layout, surface: Surface, notes: Sequence[str] = (), **about: Any
) -> LoadedSurface:
    """A surface that came whole, cut to the dataset's ages and given the study's select period."""
    if layout.by not in ("auto", surface.axis) or layout.axis_column is not None:
        key = "study.axis_column" if layout.axis_column is not None else f"study.by={layout.by}"
        raise NotApplicable(f"{about['label']} is by {surface.axis} already. Leave out {key}.")
    if layout.select_ages is not None and (surface.axis, layout.select_ages) != ("duration", "issue"):
        raise NotApplicable(f"study.select_ages is for a file by duration, and not for {about['label']}. Leave it out.")
    keep = dataset.in_range(surface.age, surface.width)
    if not keep.all():
        notes = [*notes, f"left out {age_spans(surface.age[~keep])} (outside the chosen ages)"]
        surface = surface.select(keep)
        if "true_rate" in about:
            about["true_rate"] = about["true_rate"][keep]
    if layout.select_period is not None:
        surface = surface.replace(select_period=layout.select_period)
    return loaded_surface(surface, dataset.standard, notes=notes, **about)


@dataclass(frozen=True, kw_only=True)
class SurfaceFile(File):
    """``dataset=file`` as a surface reads it: `year` selects years, and does not pool them."""

    whole_select_table: ClassVar[bool] = True

    layout: Layout = field(default_factory=Layout)

    def check(self) -> None:
        super().check()
        if self.issue_age is not None:
            raise NotApplicable(
                "A surface takes every issue age. Leave out dataset.issue_age, or use study=graduation."
            )

    def read(self, sheets: Sequence[Sheet], account: Account, *, of_deaths: bool = True) -> Any:
        """Read sheets that are already open, in place of `path`, as a `LoadedSurface`."""
        exposure = open_sheets(self.exposure_path, self, account, "exposure_path") if self.exposure_path else ()
        surface = SurfaceReader(self, self.layout, account, self.in_range, self.pool, self.amounts).read(
            sheets, exposure
        )
        if self.age_offset:
            surface = surface.replace(age_offset=self.age_offset)
        files = " and ".join(part[0].file for part in (sheets, exposure) if part)
        return loaded_surface(
            surface,
            self.standard,
            label=sheets[0].file,
            source=f"Read from {files}.",
            notes=account.notes,
            warnings=account.warnings,
            taken=account.taken,
        )


def surface_source(dataset: Any, layout: Layout) -> Any:
    """The source that loads a dataset's settings as a `LoadedSurface`. A dataset offers its own with ``as_surface``."""
    if hasattr(dataset, "as_surface"):
        return dataset.as_surface(layout)
    if isinstance(dataset, File):
        keys = {entry.name: getattr(dataset, entry.name) for entry in dataclasses.fields(File)}
        return SurfaceFile(**keys, layout=layout)
    raise NotApplicable(
        "A surface needs rates by age and by year or duration, and this dataset has no such cells. "
        "Use dataset=file, synthetic_surface or synthetic_select."
    )
