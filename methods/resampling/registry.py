"""Schemes and intervals by name, and the rule that settles their defaults."""

from dataclasses import replace
from importlib import import_module
from typing import Any

from methods.errors import InvalidInput, NotApplicable
from methods.experience import Experience
from methods.graduators.base import Graduator
from methods.notices import key
from methods.resampling import intervals, schemes
from methods.resampling.intervals import DefaultInterval, Interval, PosteriorInterval
from methods.resampling.scheme import Scheme
from methods.resampling.schemes import DefaultScheme, NoBootstrap

_SCHEMES = (
    DefaultScheme,
    NoBootstrap,
    schemes.Parametric,
    schemes.Normal,
    schemes.Residual,
    schemes.Wild,
    schemes.MovingBlock,
    schemes.Circular,
    schemes.Stationary,
)
_INTERVALS = (
    DefaultInterval,
    intervals.Calibrated,
    intervals.Percentile,
    intervals.Basic,
    intervals.Normal,
    intervals.StudentT,
    intervals.Studentized,
    intervals.TrimmedT,
    intervals.BC,
    intervals.BCa,
    PosteriorInterval,
)


def scheme_from(choice: str | Scheme | DefaultScheme | None, **changes: Any) -> Scheme | DefaultScheme:
    """The scheme named or given, with any settings that are not None changed."""
    if choice == "lifetimes":
        choice = import_module("methods.resampling.lifetimes").Lifetimes()
    return _chosen("bootstrap", choice, (Scheme, DefaultScheme), _SCHEMES, changes, also=("lifetimes",))


def interval_from(choice: str | Interval | None, **changes: Any) -> Interval:
    """The interval named or given, with any settings that are not None changed."""
    return _chosen("interval", choice, (Interval,), _INTERVALS, changes)


def resolve(
    experience: Experience, method: Graduator, scheme: Scheme | DefaultScheme, interval: Interval
) -> tuple[Scheme, Interval]:
    """Settle the defaults, and refuse a pair that has no meaning. Whatever the user chose is used, never ignored."""
    unbootstrapped = isinstance(scheme, NoBootstrap)
    if isinstance(interval, DefaultInterval):
        left_open = isinstance(scheme, DefaultScheme) and not scheme.retune and scheme.overdispersion == 1
        own = left_open or unbootstrapped
        interval = interval_from(method.default_interval if own else "calibrated", level=interval.level)
    elif unbootstrapped and not isinstance(interval, PosteriorInterval):
        raise NotApplicable(
            f"interval={interval.name} needs replicates, and bootstrap=none makes none. Choose a scheme, "
            "or leave the interval out."
        )
    if not isinstance(scheme, DefaultScheme):
        return scheme, interval
    if isinstance(interval, PosteriorInterval):
        if scheme.retune or scheme.overdispersion != 1:
            raise NotApplicable(
                f"interval=posterior uses no replicates, so {key('bootstrap.retune')} and "
                f"{key('bootstrap.overdispersion')} would not change it. Leave them out and set "
                f"{key('method.overdispersion')}, or use {key('interval')}=calibrated."
            )
        return NoBootstrap(replicates=scheme.replicates), interval
    return scheme.resolve(experience.has_deaths), interval


def _chosen(
    group: str,
    choice: Any,
    kinds: tuple[type, ...],
    options: tuple[Any, ...],
    changes: dict[str, Any],
    also: tuple[str, ...] = (),
) -> Any:
    if not isinstance(choice, kinds):
        found = [option for option in options if option.name == ("default" if choice is None else choice)]
        if not found:
            names = ", ".join([*(option.name for option in options), *also])
            raise InvalidInput(f"{key(group)}={choice!r} is not valid: use one of {names}.")
        choice = found[0]()
    changes = {name: value for name, value in changes.items() if value is not None}
    for name in changes.keys() - choice.__dataclass_fields__.keys():
        raise InvalidInput(f"{key(group)}={choice.name} has no {name}. Leave it out, or choose a {group} that has one.")
    return replace(choice, **changes) if changes else choice
