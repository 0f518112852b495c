"""A graduated surface, and what can be worked out from it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.errors import InvalidInput
from methods.graduators.auto import Auto
from methods.graduators.base import Graduator
from methods.life.infancy import A0
from methods.notices import Notice
from methods.reporting import Reporting
from methods.resampling.bounds import Bounds
from methods.resampling.intervals import Interval
from methods.resampling.scheme import Scheme
from methods.resampling.schemes import DefaultScheme
from methods.settings import Count, checked
from methods.streams import stream
from methods.surfaces.auto.graduator import latest_era
from methods.surfaces.classical.models import SurfaceModel
from methods.surfaces.components import averaged_components
from methods.surfaces.diagnostics.actual_expected import (
    actual_over_expected,
    ratio_columns,
    standard_notes,
    standard_rates,
)
from methods.surfaces.diagnostics.checks import fit_warnings
from methods.surfaces.diagnostics.monotonicity import Falls, falls_in
from methods.surfaces.diagnostics.projection import life_table_warnings, projection_warnings
from methods.surfaces.diagnostics.select_period import ultimate_warnings
from methods.surfaces.dispatch import Method, fit_surface, method_from, resolve
from methods.surfaces.fit import SurfaceFit
from methods.surfaces.projection import Projected, Projection
from methods.surfaces.projection.backtest import Backtest, backtest
from methods.surfaces.projection.exact_ages import check_closing
from methods.surfaces.projection.expectancies import expectancies
from methods.surfaces.projection.improvement import changes_in, part_columns
from methods.surfaces.projection.life_tables import LifeTables, life_tables
from methods.surfaces.projection.smooth_scale import smooth_past
from methods.surfaces.select.ultimate import ultimate_table
from methods.surfaces.standard import Standard
from methods.surfaces.surface import Surface
from methods.threads import one_thread

if TYPE_CHECKING:
    from methods.closing import Closing


def graduate_surface(
    surface: Surface,
    method: str | Graduator | SurfaceModel,
    scheme: Scheme | DefaultScheme,
    interval: Interval,
    *,
    closing: "Closing | None" = None,
    seed: int = 0,
    warn: bool = False,
) -> "SurfaceGraduation":
    """The part of `graduate` that is for surfaces. It raises no warning itself; `warn` is for what is asked later."""
    chosen = method_from(method)
    scheme, interval = resolve(surface, chosen, scheme, interval)
    check_closing(closing)
    return SurfaceGraduation(chosen, scheme, interval, seed, fit_surface(surface, chosen, scheme, seed), closing, warn)


@dataclass(frozen=True, eq=False, repr=False)
class SurfaceGraduation(Reporting):
    """A fitted surface with its intervals. `graduate` makes it from a `Surface`.

    >>> from methods import graduate
    >>> age, year = (each.ravel() for each in np.mgrid[60:90, 1990:2020])
    >>> deaths = np.round(1000 * 1.1 ** (age - 60) * 0.98 ** (year - 1990))
    >>> graduation = graduate(Surface(age=age, year=year, deaths=deaths, exposure=[1e5] * 900, exposure_type="central"))
    >>> graduation.table.columns.tolist()
    ['age', 'year', 'crude', 'rate', 'lower', 'upper']
    >>> graduation.project(to_year=2030).query("age == 70 and year == 2030").rate.round(3).item()
    0.012
    """

    method: Method
    bootstrap: Scheme
    interval: Interval
    seed: int
    fit: SurfaceFit
    closing: "Closing | None" = None
    _warn: bool = False
    _latest_life_tables: dict[str, LifeTables] = field(default_factory=dict, init=False)
    _projection_warnings: dict[Projection, list[Notice]] = field(default_factory=dict, init=False)

    @property
    def surface(self) -> Surface:
        return self.fit.grid.surface

    @cached_property
    def bounds(self) -> Bounds:
        """Lower and upper bounds over the whole rectangle, each (ages, times). NaN with no posterior or bootstrap."""
        found = self.fit.fitted.bounds(self.interval.level, self.bootstrap.replicates, stream(self.seed, "posterior"))
        return self.fit.grid.rate(found[0]), self.fit.grid.rate(found[1])

    @cached_property
    def table(self) -> pd.DataFrame:
        """``age, year`` (or ``duration``), ``crude, rate, lower, upper``, for each of the surface's cells."""
        surface, (lower, upper) = self.surface, self.bounds
        estimates = {"rate": self.fit.grid.rate(self.fit.fitted.centre), "lower": lower, "upper": upper}
        cells = {"age": surface.age, surface.axis: surface.time.astype(int), "crude": surface.crude}
        return pd.DataFrame(cells | {name: values[surface.places] for name, values in estimates.items()})

    @cached_property
    def details(self) -> pd.DataFrame:
        """`table` with the data and deviance residuals, and by year the underlying rate and its improvement.

        The underlying rate leaves out what lasts one year only. Improvement is its fall since the year before.
        A model with cohort effects also gives its two parts, ``improvement_age_period`` and ``improvement_cohort``.
        ``improvement_smooth`` is the scale to apply to other lives.
        With a standard table come its rate, ``standard``, and the graduated ``ratio`` to it with that ratio's bounds.
        """
        surface, fit, table = self.surface, self.fit, self.table
        given = {"deaths": surface.deaths, "exposure": surface.exposure, "weight": surface.weights}
        given |= {"group_width": surface.width, "amount_per_life": surface.amount_per_life}
        columns: dict[str, Floats] = {name: values for name, values in given.items() if values is not None}
        if surface.exposure is not None:
            columns["expected"] = surface.exposure * table.rate.to_numpy()
        size = np.sqrt(fit.grid.deviances(fit.fitted.centre) / fit.dispersion)[surface.places]
        columns["residual"] = np.where(surface.observed, np.sign(table.crude - table.rate) * size, np.nan)
        if surface.axis == "year":
            underlying = fit.grid.rate(fit.trend)
            columns["underlying"] = underlying[surface.places]
            falls = {"improvement": 1 - underlying[:, 1:] / underlying[:, :-1]}
            falls |= part_columns(changes_in(fit.grid, fit.trend, fit.fitted.cohort))
            with one_thread():
                falls["improvement_smooth"] = -np.expm1(smooth_past(fit))
            for name, fall in falls.items():
                from_first_year = np.pad(fall, ((0, 0), (1, 0)), constant_values=np.nan)
                columns[name] = from_first_year[surface.places]
        if surface.standard is not None:
            columns |= ratio_columns(table, standard_rates(fit.grid)[surface.places])
        return table.assign(**columns)

    @cached_property
    def metrics(self) -> dict[str, float]:
        """Measures of fit and of the intervals' width; actual over expected; and how far a select table falls."""
        fit, grid, table = self.fit, self.fit.grid, self.table
        metrics = {"dof": fit.dof, "deviance": float(grid.deviances(fit.fitted.centre).sum())}
        if self.surface.has_deaths:
            metrics["dispersion"] = grid.dispersion(fit.fitted.centre, fit.dof)
            metrics["bic"] = metrics["deviance"] + fit.dof * float(np.log(grid.observed.sum()))
        if table.lower.notna().all():
            metrics["relative_width"] = float(((table.upper - table.lower) / table.rate).median())
        if self.standard_ae is not None:
            whole = self.standard_ae.iloc[0]
            metrics["standard_ae"] = float(whole.ae)
            metrics |= {f"standard_ae_{bound}": float(whole[bound]) for bound in ("lower", "upper")}
        return metrics | self._falls.metrics

    @cached_property
    def standard_ae(self) -> pd.DataFrame | None:
        """Actual deaths over those that the standard table expects, in all and in parts. None if either is lacking."""
        if not self.surface.has_deaths or self.surface.standard is None:
            return None
        return actual_over_expected(self.fit, self.interval.level)

    @cached_property
    def chosen(self) -> dict[str, float | str]:
        """What was estimated or settled from the data."""
        interval = "none" if self.fit.fitted.draw is None else self.interval.name
        return {**self.fit.parameters, "bootstrap": self.bootstrap.name, "interval": interval}

    def components(self) -> pd.DataFrame:
        """``component, at, value, lower, upper``: the parts of the log force, by age, period, cohort or duration.

        `whittaker` and `pspline` fit one smooth surface, so theirs are averages that describe it.
        """
        if self.fit.components is None:
            return averaged_components(self.fit, self.interval.level, stream(self.seed, "posterior"))
        return self.fit.components(self.interval.level)

    def ultimate(self) -> pd.DataFrame:
        """``age, rate, lower, upper``: a select table's rates by attained age, once selection has worn off.

        With a standard table, its ultimate rates and the ratio to them follow, as in `details`.
        """
        table = ultimate_table(self.fit, self.interval.level, stream(self.seed, "ultimate"))
        if self.surface.standard is not None:
            standard = self.fit.grid.rate(Standard.of(self.surface).ultimate(table.age.to_numpy()))
            table = table.assign(**ratio_columns(table, standard))
        self._warn_of(list(ultimate_warnings(self.fit)))
        return table

    def project(self, to_year: int | None = None, **settings: Any) -> pd.DataFrame:
        """``age, year, rate, lower, upper`` for each later year. The settings are those of `Projection`."""
        projected = self._projected(None, to_year=to_year, **settings)
        self._warn_of(self._warnings_of(projected))
        return projected.table

    def projection(self, projection: Projection | None = None, **settings: Any) -> Projected:
        """The whole projection: its table, its improvement scale and its simulated paths."""
        projected = self._projected(projection, **settings)
        self._warn_of(self._warnings_of(projected))
        return projected

    def life_values(
        self,
        projection: Projection | None = None,
        *,
        year: int | None = None,
        interest: float = 0.03,
        a0: A0 = "auto",
        **settings: Any,
    ) -> pd.DataFrame:
        """Period and cohort life expectancies and annuities-due at each exact age, with intervals.

        They are for the start of `year`, which may be a fitted year, and by default is the first after the data.
        They stop at the last age, with a warning, unless that is an open group or `graduate` was given a closing.
        `a0` is the part of a year lived by those who die at age 0, as in `Graduation.life_table`.
        """
        tables = self._life_tables(_settings(projection, settings), year, interest, a0)
        self._warn_of(tables.warnings)
        return tables.values.copy()

    def life_table(
        self,
        projection: Projection | None = None,
        *,
        year: int | None = None,
        interest: float = 0.03,
        a0: A0 = "auto",
        **settings: Any,
    ) -> pd.DataFrame:
        """The whole life tables behind `life_values`, with intervals: ``qx, lx, dx`` and the values at every age.

        The period table of `year` comes first. Then, for each ``from_age``, comes the cohort table of the lives who
        are that old at the start of `year`, as in ``table.query("basis == 'cohort' and from_age == 65")``.
        """
        tables = self._life_tables(_settings(projection, settings), year, interest, a0)
        self._warn_of(tables.warnings)
        return tables.table.copy()

    def life_expectancies(
        self, projection: Projection | None = None, *, a0: A0 = "auto", **settings: Any
    ) -> pd.DataFrame:
        """The period expectancy in every fitted and projected year, with its interval, at the youngest age and at 65.

        The columns are ``age, year, life_expectancy`` with its bounds, ``to_age`` and ``projected``.
        """
        projected = self._projected(projection, **settings)
        table = expectancies(projected, a0, self.closing)
        self._warn_of(self._warnings_of(projected))
        return table

    def backtest(
        self,
        projection: Projection | None = None,
        *,
        horizon: int = 10,
        origins: int = 3,
        advance: Callable[[], object] = lambda: None,
        **settings: Any,
    ) -> Backtest:
        """Refit to the years up to each of some origins, and compare `horizon` projected years with the data.

        `advance` is called as each origin's fit ends, to show progress.
        """
        horizon, origins = checked("horizon", horizon, Count), checked("origins", origins, Count)
        chosen = _settings(projection, settings)

        def project(past: Surface, to_year: int) -> Projected:
            origin = int(past.times[-1])
            method = self.method.as_of(past) if isinstance(self.method, SurfaceModel) else self.method
            fit = fit_surface(latest_era(past) if isinstance(method, Auto) else past, method, self.bootstrap, self.seed)
            advance()
            return Projected(fit, chosen.as_of(origin, to_year), self.interval.level, self.seed)

        return backtest(self.surface, project, horizon, origins, self.interval.level)

    def __repr__(self) -> str:
        head = f"{self.surface!r}, graduated by {self.method.name} with {self.fit.dof:.1f} degrees of freedom"
        return self._printed(head, self.chosen, self.interval.level, notes_on(self))

    def _checks(self) -> Iterable[str]:
        return fit_warnings(self.method.name, self.fit)

    @cached_property
    def _falls(self) -> Falls:
        return falls_in(self.fit)

    def _projected(self, projection: Projection | None, **settings: Any) -> Projected:
        return Projected(self.fit, _settings(projection, settings), self.interval.level, self.seed)

    def _warnings_of(self, projected: Projected) -> list[Notice]:
        """They are kept, since a projection, its life tables and its expectancies all give them."""
        if projected.settings not in self._projection_warnings:
            self._projection_warnings[projected.settings] = projection_warnings(self.method.name, projected)
        return self._projection_warnings[projected.settings]

    def _life_tables(self, projection: Projection, year: int | None, interest: float, a0: A0) -> LifeTables:
        """The latest are kept, since a table and its values are often asked for together."""
        asked = repr((projection, year, interest, a0))
        if asked not in self._latest_life_tables:
            projected = self._projected(projection)
            tables = life_tables(projected, year, interest, a0, self.closing)
            first, last = tables.table.year.agg(["min", "max"])
            if last > projected.base_year:
                told = self._warnings_of(projected)
                further = life_table_warnings(self.method.name, projected, first, last)
                further = [each for each in further if each.code not in {warning.code for warning in told}]
                tables = replace(tables, warnings=[*told, *further, *tables.warnings])
            self._latest_life_tables.clear()
            self._latest_life_tables[asked] = tables
        return self._latest_life_tables[asked]


def notes_on(graduation: SurfaceGraduation) -> list[str]:
    """The method's own notes, those on a standard table, and the cells at which a select table falls."""
    return [*graduation.fit.notes, *standard_notes(graduation.fit), *graduation._falls.notes]


def _settings(projection: Projection | None, changes: dict[str, Any]) -> Projection:
    if not isinstance(projection, Projection | None):
        raise InvalidInput(f"{projection!r} is not a Projection. Name each setting, as in to_year=2050.")
    for name in changes.keys() - vars(Projection()).keys():
        raise InvalidInput(f"A projection has no {name}. Its settings are {', '.join(vars(Projection()))}.")
    return replace(projection or Projection(), **changes)
