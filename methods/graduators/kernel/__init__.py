"""Kernel graduation: the graduator, its weights and the choice of its bandwidth."""

from methods.graduators.kernel.graduator import Kernel

__all__ = ["Kernel"]
