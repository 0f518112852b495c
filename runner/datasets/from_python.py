"""Data handed over from Python."""

import dataclasses
import logging
import os
from typing import Any, Literal, TypeAlias, overload

import pandas as pd

from methods.errors import InvalidInput, NotApplicable, raise_warnings
from methods.experience import Experience
from methods.notices import key
from methods.settings import checked, from_mapping
from methods.surfaces.surface import Surface
from runner.datasets.file import File
from runner.datasets.loaded import Loaded, LoadedSurface
from runner.datasets.mortality import MortalityDataset
from runner.datasets.records import Records
from runner.datasets.surfaces import SurfaceSource, surface_source
from runner.reading.account import Account
from runner.reading.tables.axes.second_axis import Layout
from runner.reading.tables.proposal import proposing

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def from_python(data: Any, source: Any) -> Loaded:
    """`data` in place of the source's own rows. Its settings still choose columns, ages and a standard table."""
    settings = getattr(source, "dataset", source)  # A study may wrap the dataset, to have it by year or by segment.
    if isinstance(settings, Records) and not isinstance(data, pd.DataFrame):
        raise InvalidInput(f"Records must be a file or a DataFrame, not a {type(data).__name__}.")
    if isinstance(data, Surface):
        return _given_surface(data, source)
    if isinstance(data, Experience) and isinstance(source, SurfaceSource):
        raise InvalidInput("This study needs a Surface or a DataFrame, and data is an Experience, by age alone.")
    if not isinstance(data, pd.DataFrame | Experience):
        raise InvalidInput(f"data must be a DataFrame or an Experience, not a {type(data).__name__}.")
    if isinstance(data, pd.DataFrame) and hasattr(source, "read_frame"):
        return source.read_frame(data)
    if not isinstance(settings, MortalityDataset):
        raise NotApplicable("data needs dataset=file for mortality, or dataset=yield_file for a DataFrame of yields.")
    if isinstance(data, Experience):
        asked = getattr(settings, "exposure_type", None)
        if asked not in (None, data.exposure_type):
            raise InvalidInput(
                f"data has {data.exposure_type} exposure, but {key('dataset.exposure_type')}={asked}. Leave it out."
            )
        return settings.finish(data, label="data")
    return _as_any_dataset(settings).read_frame(data)


def _as_any_dataset(settings: MortalityDataset) -> File:
    """A file's settings, with only those keys that every mortality dataset has."""
    return File(min_age=settings.min_age, max_age=settings.max_age, standard=settings.standard)


def _given_surface(surface: Surface, source: Any) -> LoadedSurface:
    if not isinstance(source, SurfaceSource):
        raise InvalidInput(
            f"data is a Surface. Use study=surface, or study=coverage with {key('study.by')}=year or duration."
        )
    settings = source.dataset
    unread = _as_any_dataset(settings)
    if settings not in (unread, dataclasses.replace(unread, exposure_type=surface.exposure_type)):
        raise InvalidInput(
            f"data is a Surface, so only {key('dataset.min_age')}, {key('dataset.max_age')} and "
            f"{key('dataset.standard')} apply. Leave out the rest."
        )
    return settings.finish_surface(surface, source.layout, Account(), label="data", has_own_offset=True)


def read_experience(source: Source, /, **keys: Any) -> Experience:
    """Read a file or a DataFrame as ``dataset=file`` would, with its keys as arguments.

    Each warning is raised as a `methods.GraduationWarning`. The ``runner.datasets`` logger gets the line on what was
    read at level INFO, and the columns and rows that were taken at level DEBUG.

    >>> experience = read_experience("by_year.csv", year=2023, sex="male", max_age=85)
    >>> print(experience.age[-1], experience.exposure_type)
    85.0 central
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"Age": [83, 84, "85+"], "y": [826, 859, 10112], "Population": [11387, 10544, 64625]})
    >>> read_experience(frame, columns={"deaths": "y"}).width.tolist()
    [1.0, 1.0, inf]
    """
    settings = from_mapping(File, _plain_paths(keys), "dataset")
    return _announced(source, settings).experience


def read_surface(source: Source, /, **keys: Any) -> Surface:
    """Read a file or a DataFrame as ``study=surface`` would, and report on it as `read_experience` does.

    The arguments are the keys of ``dataset=file``, and the study's ``by``, ``axis_column``, ``select_period`` and
    ``select_ages``. ``year`` selects years, and does not pool them.

    >>> read_surface("by_age_and_year.csv", year="2005-2019", max_age=85)
    Surface of 390 cells: ages 60 to 85, years 2005 to 2019
    """
    layout = Layout(**{entry.name: keys.pop(entry.name) for entry in dataclasses.fields(Layout) if entry.name in keys})
    return _announced(source, from_mapping(File, _plain_paths(keys), "dataset"), layout).surface


@overload
def read_records(source: Source, /, *, surface: None = None, **keys: Any) -> Experience: ...


@overload
def read_records(source: Source, /, *, surface: Literal["year", "duration"], **keys: Any) -> Surface: ...


def read_records(
    source: Source, /, *, surface: Literal["year", "duration"] | None = None, **keys: Any
) -> Experience | Surface:
    """Tabulate a file or a DataFrame with a row for each policy or member, and report as `read_experience` does.

    The arguments are the keys of ``dataset=records``. With `surface` the result is by age and calendar year, or by
    age at issue and duration.

    >>> keys = {"event": "death", "start": "2019-01-01", "end": "2023-12-31"}
    >>> by_amounts = read_records("members.csv", columns={"amount": "pension"}, **keys)
    >>> int(by_amounts.death_count.sum()), round(by_amounts.counts()[0].sum())
    (169, 83)
    >>> read_records("members.csv", surface="year", min_age=65, max_age=84, **keys)
    Surface of 100 cells: ages 65 to 84, years 2019 to 2023
    """
    settings = from_mapping(Records, _plain_paths(keys), "dataset")
    if (axis := checked("surface", surface, Literal["year", "duration"] | None)) is None:
        return _announced(source, settings).experience
    return _announced(source, settings, Layout(by=axis)).surface


def _announced(source: Any, settings: File | Records, layout: Layout | None = None) -> Any:
    """What was read, with its summary logged and its warnings raised at the line of the user's own call."""
    if is_path := isinstance(source, str | os.PathLike):
        settings = dataclasses.replace(settings, path=os.fspath(source))
    reader = settings if layout is None else surface_source(settings, layout)
    logger = logging.getLogger("runner.datasets")
    with proposing(logger.isEnabledFor(logging.DEBUG)):
        loaded = reader.load(0) if is_path else from_python(source, reader)
    logger.info(loaded.summary)
    for what, where in loaded.taken:
        logger.debug("%s: %s", what, where)
    raise_warnings(loaded.warnings, stacklevel=2)
    return loaded


def _plain_paths(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _plain_paths(item) for name, item in value.items()}
    return os.fspath(value) if isinstance(value, os.PathLike) else value
