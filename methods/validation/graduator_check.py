"""`check_graduator`: a graduator tried on data of each kind that it may meet."""

import dataclasses
import inspect
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from methods.errors import GraduationError, InvalidInput
from methods.experience import Experience
from methods.fit import Fit
from methods.graduators.base import Graduator
from methods.streams import stream
from methods.validation.promises import PROMISES, has_the_right_shapes

_AGE = np.arange(55.0, 95.0)
_RATE = 0.002 + 0.008 * 1.09 ** (_AGE - 55) / (1 + 0.008 * 1.09 ** (_AGE - 55))
"""Perks's law."""
_EXPOSURE = np.linspace(30_000, 5_000, _AGE.size).round()
_FEWEST_AGES = 15
_GROUP = 5
_AMOUNT = 1024.0
_TOLERANCE = 0.01


def check_graduator(method: Graduator, experience: Experience | None = None) -> dict[str, str]:
    """Check that a graduator keeps the promises on which the bootstrap, the intervals and the metrics rely.

    It is fitted to the same data in many forms: deaths, rates alone, ages with no exposure, age groups, amounts and a
    standard table. It may refuse any of them with a `GraduationError`, but not all. The check says nothing of how
    accurate the method is: ``study=coverage`` measures that.

    Args:
        method: An instance, with the settings to be checked.
        experience: Deaths and exposure at single ages that suit the method. By default, invented ones at 55 to 94.

    Returns:
        The kinds of data that the method refused, each with its reason.

    Raises:
        AssertionError: It lists each fault, with the kinds of data that showed it.

    This running mean forgets that an age with no exposure arrives with a crude rate of 0:

    >>> from methods import Fit, Graduator, Kernel
    >>> class RunningMean(Graduator):
    ...     def solve(self, experience):
    ...         near = abs(experience.age - experience.age[:, None]) <= 2
    ...         def refit(crude):
    ...             return crude @ near / near.sum(axis=0)
    ...         return Fit(experience=experience, rate=refit(experience.filled), refit=refit)
    >>> check_graduator(RunningMean())
    Traceback (most recent call last):
    AssertionError: RunningMean breaks what a graduator promises:
    - refit gives weight to an age with no data. Weight by experience.precision, or mask by observed. (Seen with gaps.)
    >>> list(check_graduator(Kernel(bandwidth=2)))
    ['age groups']
    """
    if not isinstance(method, Graduator):
        raise InvalidInput(f"check_graduator takes an instance of a Graduator, such as Kernel(), and not {method!r}.")
    faults: dict[str, list[str]] = defaultdict(list)
    fits, refused, cause = {}, {}, None
    for kind, data in _forms_of(_invented() if experience is None else experience).items():
        try:
            fits[kind] = method.fit(data)
            for fault in _faults_in(method, fits[kind]):
                faults[fault].append(kind)
        except Exception as error:
            if isinstance(error, GraduationError) and kind not in fits:
                refused[kind] = str(error)
            else:
                faults[f"It raises {type(error).__name__}: {error}"].append(kind)
                cause = cause or error
    found = [*_faults_in_settings(method), *(f"{text} (Seen with {', '.join(on)}.)" for text, on in faults.items())]
    if not found:
        found += _faults_between(method, fits) if fits else [f"It refuses all the data. {refused['deaths']}"]
    if found:
        raise AssertionError(
            "\n- ".join([f"{type(method).__name__} breaks what a graduator promises:", *found])
        ) from cause
    return refused


def _invented() -> Experience:
    return Experience(_AGE, stream(0, "check").binomial(_EXPOSURE.astype(int), _RATE), _EXPOSURE)


def _forms_of(given: Experience) -> dict[str, Experience]:
    """The same deaths in each form that a graduator may meet."""
    if not isinstance(given, Experience) or not given.has_deaths or given.grouped or len(given) < _FEWEST_AGES:
        raise InvalidInput(
            f"check_graduator needs an Experience with deaths and exposure at {_FEWEST_AGES} single ages or more. "
            "Give one, or leave it out."
        )
    age, (deaths, exposure), kind = given.age, given.counts(), given.exposure_type
    plain, row = Experience(age, deaths, exposure, kind), np.arange(age.size)
    first = row[::_GROUP]
    in_groups = np.add.reduceat(deaths, first), np.add.reduceat(exposure, first)
    in_money = _AMOUNT * deaths, _AMOUNT * exposure
    return {
        "deaths": plain,
        "central exposure": plain.replace(exposure_type="central"),
        "rates alone": Experience(age, exposure_type=kind, rate=plain.crude),
        "gaps": plain.hiding(np.isin(row, (row.size // 4, row.size // 2))).select(row != 3 * row.size // 4),
        "half ages": plain.replace(age=age + 0.5),
        "an open group": plain.replace(width=np.r_[np.ones(age.size - 1), np.inf]),
        "age groups": Experience(age[first], *in_groups, kind, width=np.diff(age[first], append=age[-1] + 1)),
        "amounts": Experience(age, *in_money, kind, exposure_squared=_AMOUNT**2 * exposure),
        "a standard table": plain.replace(standard=plain.pilot * (0.9 + 0.02 * np.sin(age))),
    }


def _faults_in(method: Graduator, fit: Fit) -> list[str]:
    return [*has_the_right_shapes(method, fit)] or [fault for promise in PROMISES for fault in promise(method, fit)]


def _faults_in_settings(method: Graduator) -> Iterator[str]:
    """A class that is not itself a dataclass looks as if it had settings, and none of them can be set."""
    own = type(method)
    if "__dataclass_fields__" not in vars(own):
        fields = {field.name for field in dataclasses.fields(method)}
        for name, annotation in inspect.get_annotations(own).items():
            if name not in fields and "ClassVar" not in str(annotation):
                yield f"{name} cannot be set. Decorate the class with @dataclass(frozen=True, kw_only=True)."


def _faults_between(method: Graduator, fits: dict[str, Fit]) -> Iterator[str]:
    """Those that show only when one fit is set beside another."""
    lives, amounts, with_table = fits.get("deaths"), fits.get("amounts"), fits.get("a standard table")
    if lives and amounts and not np.allclose(amounts.rate, lives.rate, rtol=_TOLERANCE**2):
        yield "Equal amounts give other rates than lives do. Use experience.counts(), which is never in money."
    if with_table and method.reference != "none" and method.references()[0] == "difference":
        standard = with_table.experience.standard
        assert standard is not None
        if not np.allclose(method.fit(with_table.experience.with_crude(standard)).rate, standard, rtol=_TOLERANCE):
            yield "Its default_reference is difference, but solve does not subtract the standard table."
