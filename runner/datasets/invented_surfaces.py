"""Invented surfaces whose true rates are known: a population by year, and insured lives by duration."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from methods.arrays import Floats
from methods.errors import InvalidInput
from methods.notices import key
from methods.streams import stream
from methods.surfaces.surface import Surface
from runner.datasets.loaded import LoadedSurface
from runner.datasets.mortality import MortalityDataset
from runner.reading.account import Account
from runner.reading.tables.axes.second_axis import Layout

_LABELS = {"synthetic_surface": "Synthetic pensioners (invented)", "synthetic_select": "Synthetic policies (invented)"}
_SOURCES = {
    "synthetic_surface": "Invented, not observed lives. Deaths are Poisson, drawn from the seed, about a Makeham curve "
    "that improves fastest at younger ages and in the 2000s, with lighter mortality for those born around 1932, small "
    "shocks in every year, and a pandemic in 2020 and 2021.",
    "synthetic_select": "Invented, not observed lives. Deaths are Poisson, drawn from the seed, about a Makeham curve "
    "by attained age, lowered by selection that is deeper at older issue ages and wears off over 15 years.",
}
_PANDEMIC = {2020: 0.13, 2021: 0.08}
_SELECT_PERIOD = 15


@dataclass(frozen=True, kw_only=True)
class InventedSurface(MortalityDataset):
    """Invented data, with deaths drawn from the seed. `year` is a range such as ``1995-2019``."""

    seeded: ClassVar[bool] = True

    name: Literal["synthetic_surface", "synthetic_select"] = "synthetic_surface"
    year: str | None = None

    def load(self, seed: int, layout: Layout | None = None) -> LoadedSurface:
        """Draw it."""
        return self.load_surface(layout or Layout(), seed)

    def load_surface(self, layout: Layout, seed: int) -> LoadedSurface:
        """Draw it, with a study's select period."""
        cells, true_rate = _population() if self.name == "synthetic_surface" else _policies()
        cells["deaths"] = stream(seed, self.name).poisson(cells["exposure"] * true_rate).astype(float)
        keep = np.ones(true_rate.size, dtype=bool) if self.year is None else self._in_years(cells.get("year"))
        period = None if "year" in cells else _SELECT_PERIOD
        columns = {name: values[keep] for name, values in cells.items()}
        surface = Surface(**columns, exposure_type="central", select_period=period)
        account = Account()
        account.note("invented_data", f"invented data, with deaths drawn from seed {seed}")
        label, source = _LABELS[self.name], _SOURCES[self.name]
        return self.finish_surface(surface, layout, account, label=label, source=source, true_rate=true_rate[keep])

    def _in_years(self, year: Floats | None) -> np.ndarray:
        first, _, last = str(self.year).partition("-")
        if year is None:
            raise InvalidInput(f"dataset={self.name} has no calendar years. Leave out {key('dataset.year')}.")
        if not (first.isdigit() and last.isdigit() and year.min() <= int(first) < int(last) <= year.max()):
            raise InvalidInput(
                f"{key('dataset.year')}={self.year} is not valid: use a range within {year.min():g}-{year.max():g}."
            )
        return (year >= int(first)) & (year <= int(last))


def _population() -> tuple[dict[str, Floats], Floats]:
    age, year = (each.ravel().astype(float) for each in np.mgrid[50:96, 1994:2024])
    elapsed = year - 1994
    progress = 0.012 * elapsed + 0.09 * (1 + np.tanh((year - 2005) / 7))
    by_age = 1.25 - 0.9 * ((age - 50) / 45) ** 2
    cohort = -0.07 * np.exp(-(((year - age - 1932) / 7) ** 2))
    shocks = 0.012 * np.sin(elapsed**2) + np.array([_PANDEMIC.get(int(each), 0.0) for each in year])
    true_rate = (0.0008 + 0.000021 * 1.109**age) * np.exp(cohort + shocks - progress * by_age)
    exposure = np.round(30_000 * (1 + 0.01 * elapsed) * np.exp(-np.exp((age - 83 - 0.12 * elapsed) / 9.5)))
    return {"age": age, "year": year, "exposure": exposure}, true_rate


def _policies() -> tuple[dict[str, Floats], Floats]:
    age, duration = (each.ravel().astype(float) for each in np.mgrid[25:71, 1:21])
    within = age + duration <= 85
    age, duration = age[within], duration[within]
    unworn = np.maximum(1 - (duration - 1) / _SELECT_PERIOD, 0)
    depth = 0.35 + 0.006 * (age - 25)
    true_rate = (0.0004 + 0.000014 * 1.105 ** (age + duration - 1)) * (1 - depth * unworn**2.5)
    exposure = np.round(20_000 * np.exp(-0.5 * (np.log(age / 42) / 0.3) ** 2 - 0.07 * (duration - 1)))
    return {"age": age, "duration": duration, "exposure": exposure}, true_rate
