"""Closing a table: a law takes over from the graduation at high ages, and carries it on to a last age."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar, Literal

import numpy as np
import pandas as pd

from methods.arrays import Floats, Mask
from methods.errors import GraduationError, NotApplicable, NotConverged
from methods.experience import Experience
from methods.fit import Fit, MappedPosterior, Posterior, Refit
from methods.graduators.laws import Beard, Gompertz, Kannisto, Law, Makeham, Perks, Weibull
from methods.notices import Notice, key
from methods.settings import Range, Settings
from methods.streams import stream

Age = Annotated[float, Range(at_least=0, at_most=200)]

_LAWS: dict[str, Callable[..., Law]] = {law.name: law for law in (Kannisto, Gompertz, Makeham, Beard, Perks, Weibull)}
_DRAWS = 4000
_LARGEST_GAP = 0.2
_LONGEST_REACH = 40
"""The years of age that a law may add to the data with no warning."""
_FIT_FROM, _YEARS_FITTED = 80, 20


@dataclass(frozen=True, kw_only=True)
class Closing(Settings):
    """Fits a law to the graduated rates at high ages, and moves from them to it along a smooth step.

    The law is fitted to the graduation, weighted as the data are, so closing is a function of the curve alone
    and applies alike to bootstrap replicates and posterior draws.

    Args:
        law: The law that takes over.
        fit_from: The first age to which it is fitted. ``auto`` is 80, or 20 years before the data end if earlier.
        blend_from: The last age at which the graduation stands unchanged. ``auto`` ends the blend where the data
            end, or at 100 if earlier.
        blend_years: The length of the blend; 0 changes over at once.
        last_age: The end of the table.

    >>> from methods import Whittaker
    >>> age = np.arange(60, 91)
    >>> fit = Whittaker().fit(Experience(age, 100 * 1.1 ** (age - 60), [10_000] * 31, "central"))
    >>> closed = Closing(law="gompertz", last_age=100).apply(fit)
    >>> closed.age[-2:], closed.rate[-2:].round(3)
    (array([ 99., 100.]), array([0.411, 0.453]))
    """

    group: ClassVar[str] = "closing"
    oldest_reliable: ClassVar[float] = 100

    law: Literal["kannisto", "gompertz", "makeham", "beard", "perks", "weibull"] = "kannisto"
    fit_from: Age | Literal["auto"] = "auto"
    blend_from: Age | Literal["auto"] = "auto"
    blend_years: Annotated[float, Range(at_least=0, at_most=100)] = 10.0
    last_age: Age = 120.0

    def apply(self, fit: Fit) -> Fit:
        """The fit with its table closed, and with it every refit and posterior draw."""
        fit = _ending_at(fit, self.last_age)
        fit_from, blend_from = self._ages(fit)
        blend = self._blend(fit)
        age, share, law_fit = blend.age, blend.share, blend.law_fit
        padded_rows = np.pad(_to_rows(fit), ((0, 0), (0, age.size - fit.age.size)))
        note = Notice(
            "table_closed",
            f"The table is closed at age {age[-1]:g} by a law fitted to the graduated rates from age {fit_from:g}, "
            f"and blended in between ages {blend_from:g} and {blend_from + self.blend_years:g}. Rates beyond the "
            f"data are extrapolated, and their intervals take the law to be right. {law_fit.notes[0]}",
            ages=age[share > 0],
        )
        closed = Fit(
            experience=fit.experience,
            rate=blend.mix(fit.rate[None], law_fit.rate[None])[0],
            refit=blend.after(fit.refit),
            retune=fit.retune and blend.after(fit.retune),
            posterior=fit.posterior and _ClosedPosterior(fit.posterior, blend),
            tuned=fit.tuned,
            known_jacobian=blend.jacobian() @ fit.jacobian,
            output_age=age,
            to_rows=padded_rows,
            parameters={**fit.parameters, **{f"closing_{name}": value for name, value in law_fit.parameters.items()}},
            columns={"law_share": share},
            tables={**fit.tables, "before_closing": pd.DataFrame({"age": fit.age, "rate": fit.rate, **fit.columns})},
            metrics=fit.metrics,
            notes=(*fit.notes, note),
            warnings=(*fit.warnings, *self._warnings(fit, blend)),
            judges_own_fit=fit.judges_own_fit,
            closed_from=blend_from + self.blend_years,
            model=fit.model,
        )
        # The graduator's own account stands wherever its rates do.
        unchanged = padded_rows @ share == 0
        return closed.replace(
            known_left_out=lambda: np.where(unchanged, fit.left_out, closed.left_out),
            known_dof=fit.dof + float(closed.leverage.sum() - fit.leverage.sum()),
        )

    def function(self, fit: Fit) -> Refit:
        """The closing of `fit`, as a function from curves at its ages (curves, ages) to closed ones."""
        blend = self._blend(_ending_at(fit, self.last_age))
        return lambda curves: blend(curves[:, : blend.open_ages])

    def starts(self, data_end: float, first_age: float = -np.inf) -> tuple[float, float]:
        """`fit_from` and `blend_from` for data that end at `data_end`. ``auto`` puts neither before `first_age`."""
        fit_from = max(min(_FIT_FROM, data_end - _YEARS_FITTED), first_age)
        blend_end = min(data_end, self.oldest_reliable)
        blend_from = max(blend_end - self.blend_years, min(first_age, self.oldest_reliable))
        return (
            fit_from if self.fit_from == "auto" else self.fit_from,
            blend_from if self.blend_from == "auto" else self.blend_from,
        )

    def share(self, age: Floats, blend_from: float) -> Floats:
        """The law's share of the rate at each age: a smooth step from 0 to 1."""
        step = np.clip((age - blend_from) / max(self.blend_years, 1e-9), 0, 1)
        return step**2 * (3 - 2 * step)

    @staticmethod
    def reach_warnings(data_end: float, last_age: float) -> list[Notice]:
        """A warning if the law carries the table far beyond the data."""
        if last_age - data_end <= _LONGEST_REACH:
            return []
        text = (
            f"The data end at age {data_end:g}, and the law carries them {last_age - data_end:g} years further. "
            "Intervals there allow for its parameters, not for its being the wrong law."
        )
        return [Notice("closing_far_beyond_data", text, ages=np.arange(data_end + 1, last_age + 1e-9))]

    def _blend(self, fit: Fit) -> "_Blend":
        fit_from, blend_from = self._ages(fit)
        data_end = _data_end(fit)
        # The added ages are whole years from the data, whatever further ages the graduation has.
        first_added = data_end + np.floor(fit.age[-1] - data_end) + 1
        age = np.r_[fit.age, np.arange(first_added, self.last_age + 1e-9)]
        tail = age >= min(fit_from, blend_from)
        return _Blend(self._fit_law(fit, age[tail], fit_from), age, tail, self.share(age, blend_from), fit.age.size)

    def _ages(self, fit: Fit) -> tuple[float, float]:
        """`fit_from` and `blend_from` for these data."""
        data_end = _data_end(fit)
        if self.last_age < fit.age[-1]:
            raise NotApplicable(
                f"{key('closing.last_age')}={self.last_age:g} is before the end of the graduation, at age "
                f"{fit.age[-1]:g}. Raise it, or lower {key('dataset.max_age')}."
            )
        fit_from, blend_from = self.starts(data_end, fit.age[0])
        if blend_from + self.blend_years > fit.age[-1] + 1:
            raise NotApplicable(
                f"The blend runs from age {blend_from:g} to {blend_from + self.blend_years:g}, but the graduation "
                f"ends at {fit.age[-1]:g}. Lower {key('closing.blend_from')} or {key('closing.blend_years')}."
            )
        return fit_from, blend_from

    def _fit_law(self, fit: Fit, age: Floats, fit_from: float) -> Fit:
        """The law fitted to the graduated rates. Its rows are `age`, unobserved where it only extrapolates."""
        experience, used = fit.experience, fit.age >= fit_from
        size = (experience.effective_counts()[1] if experience.has_deaths else experience.precision) @ _to_rows(fit)
        used &= size > 0
        law = _LAWS[self.law](loss="likelihood" if experience.has_deaths else "weighted")
        if used.sum() <= len(law.parameters):
            raise NotApplicable(
                f"closing={self.law} needs data at more than {len(law.parameters)} ages from {fit_from:g} on, and "
                f"there are {used.sum()}. Lower {key('closing.fit_from')}."
            )
        ages, rate, size, kind = fit.age[used], fit.rate[used], size[used], experience.exposure_type
        if experience.has_deaths:
            graduated = Experience(ages, rate * size, size, kind)
        else:
            graduated = Experience(ages, exposure_type=kind, rate=rate, weights=size)
        try:
            return law.fit(graduated.including(age))
        except GraduationError as error:
            cure = f"Lower {key('closing.fit_from')}, or use {key('closing')}=kannisto or gompertz."
            raise error.reworded(f"closing={self.law} failed on ages from {fit_from:g}. {error} {cure}") from None

    def _warnings(self, fit: Fit, blend: "_Blend") -> Iterator[Notice]:
        law_fit = blend.law_fit
        for row in law_fit.tables["law"].itertuples():
            if row.status != "free":
                yield Notice(
                    "closing_law_unsupported",
                    f"In the closing {self.law} law, {row.parameter} = {row.estimate:.6g} is {row.status}, so the "
                    f"high ages do not support this law's shape. Use {key('closing')}=kannisto or gompertz, or lower "
                    f"{key('closing.fit_from')}.",
                )
        if law_fit.rate[-1] < law_fit.rate[0]:
            yield Notice(
                "closing_falls_with_age",
                f"The closing {self.law} law falls with age, as the graduated rates to which it is fitted do. Lower "
                f"{key('closing.fit_from')}, or leave out unreliable high ages with {key('dataset.max_age')}.",
                ages=law_fit.age,
            )
        # Further on the graduation is expected to stray: that is the reason for closing it.
        joining = np.flatnonzero(blend.share[: fit.age.size] == 0)[-1:]
        for age, rate in zip(fit.age[joining], fit.rate[joining], strict=True):
            law_rate = np.interp(age, law_fit.age, law_fit.rate)
            if abs(law_rate - rate) > _LARGEST_GAP * rate:
                yield Notice(
                    "closing_bends_table",
                    f"Where the blend begins, at age {age:g}, the {self.law} law gives {law_rate:.3g} and the "
                    f"graduation {rate:.3g}, which bends the table. Try another law, or another "
                    f"{key('closing.fit_from')}.",
                    ages=[age],
                )
        yield from self.reach_warnings(_data_end(fit), self.last_age)


def _to_rows(fit: Fit) -> Floats:
    return np.eye(len(fit.experience)) if fit.to_rows is None else fit.to_rows


def _data_end(fit: Fit) -> float:
    """The last age that lies in an observed row."""
    return float(fit.age[_to_rows(fit)[fit.experience.observed].any(axis=0)][-1])


def _ending_at(fit: Fit, last_age: float) -> Fit:
    """The fit without the ages after `last_age`, if those lie inside an open group, which has no end of its own."""
    experience, kept = fit.experience, fit.age <= last_age
    if kept.all() or fit.to_rows is None or not experience.open_group.any() or last_age < experience.age[-1]:
        return fit
    # The last age stands for the later ones, so that the group's expected rate is unchanged.
    to_rows = fit.to_rows[:, kept]
    to_rows[:, -1] += fit.to_rows[:, ~kept] @ fit.rate[~kept] / fit.rate[kept][-1]

    def shortened(refit: Refit) -> Refit:
        return lambda crude: refit(crude)[:, kept]

    return fit.replace(
        rate=fit.rate[kept],
        refit=shortened(fit.refit),
        retune=fit.retune and shortened(fit.retune),
        posterior=fit.posterior and MappedPosterior(fit.posterior, lambda rates: rates[..., kept]),
        known_jacobian=fit.jacobian[kept],
        output_age=fit.age[kept],
        to_rows=to_rows,
        columns={name: column[kept] for name, column in fit.columns.items()},
    )


@dataclass(frozen=True, eq=False)
class _Blend:
    """Closing as a function of the graduated curve."""

    law_fit: Fit
    age: Floats
    tail: Mask
    """The ages of the closed table that are the rows of `law_fit`."""
    share: Floats
    """The law's share of the rate at each age of the closed table."""
    open_ages: int
    """How many of those ages the graduation has."""

    def __call__(self, rates: Floats) -> Floats:
        padded = self._padded(rates)
        law_rates = self.law_fit.refit(np.clip(padded[:, self.tail], 0, self.law_fit.experience.limit))
        closed = self.mix(rates, law_rates)
        return np.where(np.isfinite(closed).all(axis=1, keepdims=True), closed, np.nan)

    def mix(self, rates: Floats, law_rates: Floats) -> Floats:
        """A weighted mean of two probabilities, so never above 1."""
        closed, share = self._padded(rates), self.share[self.tail]
        limit = self.law_fit.experience.limit
        mixed = np.minimum((1 - share) * np.clip(closed[:, self.tail], 0, limit) + share * law_rates, limit)
        closed[:, self.tail] = np.where(share > 0, mixed, closed[:, self.tail])
        return closed

    def after(self, refit: Refit) -> Refit:
        """A refit that closes its results."""
        return lambda crude: self(refit(crude))

    def jacobian(self) -> Floats:
        """Derivative of the closed rates with respect to the graduated ones."""
        jacobian = np.diag(1 - self.share)
        jacobian[np.ix_(self.tail, self.tail)] += self.share[self.tail, None] * self.law_fit.jacobian
        return jacobian[:, : self.open_ages]

    def _padded(self, rates: Floats) -> Floats:
        return np.pad(rates, ((0, 0), (0, self.share.size - self.open_ages)))


@dataclass(frozen=True, eq=False)
class _ClosedPosterior:
    inner: Posterior
    blend: _Blend

    def bounds(self, level: float) -> tuple[Floats, Floats]:
        closed = np.quantile(self._curves, [(1 - level) / 2, (1 + level) / 2], axis=0)
        unchanged = np.flatnonzero(self.blend.share == 0)
        closed[:, unchanged] = np.array(self.inner.bounds(level))[:, unchanged]
        return closed[0], closed[1]

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        curves = self.blend(self.inner.draw(size, rng))
        fitted = curves[~np.isnan(curves[:, 0])]
        if len(fitted) < 0.99 * size:
            raise NotConverged(
                f"The closing law could not be fitted to {size - len(fitted):,} of {size:,} posterior curves. Lower "
                f"{key('closing.fit_from')}, or use a law with fewer parameters, such as {key('closing')}=kannisto."
            )
        return np.resize(fitted, curves.shape)

    @cached_property
    def _curves(self) -> Floats:
        # A fixed stream, so that the bounds are a property of the fit, as they are before closing.
        return self.draw(_DRAWS, stream(0, "closing"))
