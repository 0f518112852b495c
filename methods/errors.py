"""The ways a calculation is refused or warned of. Every message names the thing, the cause and the cure."""

import warnings
from collections.abc import Iterable
from typing import Any, Self

from methods.notices.keys import filled
from methods.notices.notice import Notice


class GraduationError(ValueError):
    """A refusal that is shown to the user as one message, without a traceback.

    Its `keys` are the config keys that it names. It has a `code` where a program must tell it from other refusals.

    >>> from methods import Experience
    >>> try:
    ...     Experience(age=[60, 61, 62], deaths=[1, 2, 3], exposure=[100, 0, 100])
    ... except GraduationError as refusal:
    ...     print(refusal)
    At age 61, there are deaths but no exposure. Correct the row, or leave it out.
    """

    code: str | None = None
    keys: tuple[str, ...] = ()

    def __init__(self, *args: Any, code: str | None = None, keys: Iterable[str] = ()) -> None:
        named: tuple[str, ...] = ()
        if args and isinstance(args[0], str):
            text, named = filled(args[0])
            args = (text, *args[1:])
        super().__init__(*args)
        self.code = code
        self.keys = tuple(dict.fromkeys([*keys, *named]))

    def reworded(self, text: str) -> Self:
        """The same refusal in other words, as when it is told within a longer sentence."""
        refusal = type(self).__new__(type(self))  # A user's subclass may be made from other arguments.
        GraduationError.__init__(refusal, text, code=self.code, keys=self.keys)
        return refusal


class InvalidInput(GraduationError):
    """A setting or a datum that is wrong whatever it is combined with.

    >>> from methods import Whittaker
    >>> Whittaker(order=7)
    Traceback (most recent call last):
    methods.errors.InvalidInput: method.order=7 is not valid: use one of 1, 2, 3, 4.
    """


class NotApplicable(GraduationError):
    """Valid parts whose combination has no meaning. A sweep skips the job.

    >>> from methods import Experience, Gompertz
    >>> Gompertz(loss="likelihood").fit(Experience(age=[60, 61, 62], rate=[0.010, 0.011, 0.012]))
    Traceback (most recent call last):
    methods.errors.NotApplicable: method.loss=likelihood needs deaths and exposure, but these data are rates alone...
    """


class DegenerateFit(GraduationError):
    """A fit that exists but must not be used, such as negative rates. A sweep skips the job.

    >>> from methods import Experience, Polynomial
    >>> Polynomial(degree=1).fit(Experience(age=[60, 61, 62, 63], rate=[0, 0, 0, 0.4], weights=[1, 1, 1, 1]))
    Traceback (most recent call last):
    methods.errors.DegenerateFit: method=polynomial gives impossible rates at age 60 (the first is -0.08)...
    """


class NotConverged(DegenerateFit):
    """An iterative fit that stopped short of its optimum.

    >>> from methods import Experience, Whittaker
    >>> Whittaker().fit(Experience(age=[60, 61, 62, 63], deaths=[0, 0, 0, 5], exposure=[100] * 4))
    Traceback (most recent call last):
    methods.errors.NotConverged: method=whittaker did not converge: the deaths are too few...
    """


class GraduationWarning(UserWarning):
    """Numbers were given, but may be wrong. The command line prints the same words.

    To stop at the first warning, turn them into errors:

    >>> import warnings
    >>> from methods import Experience, graduate
    >>> experience = Experience(age=[60, 61, 62, 63], deaths=[100, 110, 121, 133], exposure=[10_000] * 4)
    >>> with warnings.catch_warnings(action="error", category=GraduationWarning):
    ...     try:
    ...         graduate(experience, "gompertz", bootstrap="none").life_table()
    ...     except GraduationWarning as warning:
    ...         print(warning.notice)
    95.4% of lives outlast the table...
    """

    @property
    def notice(self) -> Notice:
        """The text, with its code, ages and keys."""
        return Notice.of(self.args[0] if self.args else "")


class DataWarning(GraduationWarning):
    """The data, or the way that they were read, may be wrong.

    >>> with warnings.catch_warnings(action="ignore", category=DataWarning):
    ...     warnings.warn("Warnings of this kind alone are silenced.", DataWarning)
    """


class FitWarning(GraduationWarning):
    """The graduated rates may be wrong.

    >>> with warnings.catch_warnings(action="ignore", category=FitWarning):
    ...     warnings.warn("Warnings of this kind alone are silenced.", FitWarning)
    """


class IntervalWarning(GraduationWarning):
    """The interval may not hold the true rates as often as it says.

    >>> with warnings.catch_warnings(action="ignore", category=IntervalWarning):
    ...     warnings.warn("Warnings of this kind alone are silenced.", IntervalWarning)
    """


class ProjectionWarning(GraduationWarning):
    """What is projected into future years may be wrong.

    >>> with warnings.catch_warnings(action="ignore", category=ProjectionWarning):
    ...     warnings.warn("Warnings of this kind alone are silenced.", ProjectionWarning)
    """


_CATEGORIES: dict[str | None, type[GraduationWarning]] = {
    "data": DataWarning,
    "fit": FitWarning,
    "interval": IntervalWarning,
    "projection": ProjectionWarning,
}


def raise_warnings(notices: Iterable[str], stacklevel: int = 1) -> None:
    """Raise each as the `GraduationWarning` of its kind.

    They point at the user's own line, which is `stacklevel` calls above the function that calls this.
    """
    for notice in map(Notice.of, notices):
        warnings.warn(_CATEGORIES.get(notice.kind, GraduationWarning)(notice), stacklevel=stacklevel + 2)
