"""Moving weighted averages: the graduator and its formulas."""

from methods.graduators.mwa.graduator import MovingWeightedAverage

__all__ = ["MovingWeightedAverage"]
