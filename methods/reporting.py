"""What the results of curves and of surfaces share: how they keep their warnings, and how they print."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from methods.errors import raise_warnings
from methods.notices import Notice


class Reporting(ABC):
    """A result whose warnings grow as more is asked of it."""

    _warn: bool
    """Whether later warnings are raised as well as kept."""

    @cached_property
    def _fit_warnings(self) -> tuple[Notice, ...]:
        """Those that hold whatever is asked. A plain string from a user's own method has the code ``uncoded``."""
        return tuple(map(Notice.of, self._checks()))

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The warnings about the fit, then those about any life table, projection or other table asked for since."""
        return (*self._fit_warnings, *self._later_warnings)

    @abstractmethod
    def _checks(self) -> Iterable[str]:
        """Run the checks of the fit and its interval."""

    @cached_property
    def _later_warnings(self) -> list[Notice]:
        return []

    def _warn_of(self, warnings: Sequence[str]) -> None:
        """Keep each once. It is for a public method to call, so that they are raised at the user's own line."""
        for warning in map(Notice.of, warnings):
            if warning not in self._later_warnings:
                self._later_warnings.append(warning)
        if self._warn:
            raise_warnings(warnings, stacklevel=2)

    def _printed(self, head: str, chosen: Mapping[str, float | str], level: float, notes: Iterable[str]) -> str:
        settings = [f"{name}={value if isinstance(value, str) else f'{value:.6g}'}" for name, value in chosen.items()]
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join([head, ", ".join([*settings, f"level={level:g}"]), *notes, *warnings])
