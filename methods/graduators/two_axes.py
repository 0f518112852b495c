"""The setting that the methods which also graduate surfaces have for their second axis."""

from dataclasses import dataclass
from typing import Annotated

from methods.errors import NotApplicable
from methods.experience import Experience
from methods.fit import Fit
from methods.graduators.base import Graduator
from methods.notices import key
from methods.settings import Range


@dataclass(frozen=True, kw_only=True)
class AlsoForSurfaces(Graduator):
    """A method for rates by age that has a counterpart for a surface.

    Args:
        period_smoothing: For a surface by year, how many times stiffer the trend over the years is than it would
            otherwise be. Above 1, recent years move the trend less.
    """

    period_smoothing: Annotated[float, Range(at_least=0.01, at_most=10_000)] = 1.0

    def fit(self, experience: Experience) -> Fit:
        if self.period_smoothing != 1:
            raise NotApplicable(
                f"{key('method.period_smoothing')} is for a surface by year, and these rates are by age alone. Leave "
                f"it out, or use {key('study')}=surface."
            )
        return super().fit(experience)
