"""The ways a calculation is refused or doubted. Every message names the thing, the cause and the cure."""

import warnings
from collections.abc import Iterable


class GraduationError(ValueError):
    """A refusal that is shown to the user as one message, without a traceback.

    >>> from methods import Experience
    >>> try:
    ...     Experience(age=[60, 61, 62], deaths=[1, 2, 3], exposure=[100, 0, 100])
    ... except GraduationError as refusal:
    ...     print(refusal)
    At age 61, there are deaths but no exposure. Correct the row, or leave it out.
    """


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
    """A reason to doubt numbers that were nevertheless given. The command line prints the same words.

    To stop at the first doubt, turn them into errors:

    >>> import warnings
    >>> from methods import Experience, graduate
    >>> experience = Experience(age=[60, 61, 62, 63], deaths=[100, 110, 121, 133], exposure=[10_000] * 4)
    >>> with warnings.catch_warnings(action="error", category=GraduationWarning):
    ...     graduate(experience, "gompertz", bootstrap="none").life_table()
    Traceback (most recent call last):
    methods.errors.GraduationWarning: 95.4% of lives outlast the table...
    """


def raise_warnings(doubts: Iterable[str]) -> None:
    """Raise each as a `GraduationWarning`. A public function calls this, so that they point at the user's own line."""
    for doubt in doubts:
        warnings.warn(doubt, GraduationWarning, stacklevel=3)
