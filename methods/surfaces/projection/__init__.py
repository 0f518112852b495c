"""A fitted surface carried into the future: its paths, its improvement, its life tables and its backtest."""

from methods.surfaces.projection.projected import Projected
from methods.surfaces.projection.settings import Projection

__all__ = ["Projected", "Projection"]
