"""Parametric laws of mortality, all fitted by one batched solver."""

from methods.graduators.laws.adult import GM, Beard, Gompertz, Kannisto, Makeham, Perks, Weibull
from methods.graduators.laws.base import Law
from methods.graduators.laws.carriere import Carriere
from methods.graduators.laws.lifespan import HeligmanPollard, Siler, Thiele

__all__ = [
    "GM",
    "Beard",
    "Carriere",
    "Gompertz",
    "HeligmanPollard",
    "Kannisto",
    "Law",
    "Makeham",
    "Perks",
    "Siler",
    "Thiele",
    "Weibull",
]
