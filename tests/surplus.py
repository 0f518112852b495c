"""The surplus study, run without a configuration."""

import numpy as np

from methods import Auto, Closing
from methods.cashflow import Bootstrap, Company
from methods.resampling.intervals import Percentile
from methods.resampling.schemes import Circular
from runner.datasets.builtin import Builtin, BuiltinYields
from runner.datasets.loaded import Yields
from runner.datasets.yield_curve import joined
from runner.reading.account import Account
from runner.studies.base import Setup, in_turn
from runner.studies.surplus import SurplusStudy


def treasury(name="treasury_1977"):
    return BuiltinYields(name=name).load(0)


def changes_of(name="treasury_1977"):
    history = treasury(name)
    return Bootstrap().monthly_changes(history.percent, history.months)


def yields(percent):
    months = tuple(f"{2000 + month // 12}-{month % 12 + 1:02}" for month in range(len(percent)))
    return Yields(label="invented", summary="", digest="", months=months, percent=np.asarray(percent, dtype=float))


def history_of(log_changes):
    return yields(200 * (np.sqrt(1 + 0.08 * np.exp(np.cumsum([0, *log_changes]))) - 1))


def curve_of(percent, maturities=(1.0, 5.0, 30.0)):
    """A history of yields shaped (months, maturities)."""
    return joined(dict(zip(maturities, map(yields, np.transpose(percent)), strict=True)), Account())


def ramsay():
    return Builtin().load(0)


def run(
    model=None, scheme=None, *, company=None, interval=None, history=None, seed=0, spread=in_turn, mortality=None,
    method=None, improvement=None, **settings,
):  # fmt: skip
    parts = {
        "scenarios": model or Bootstrap(),
        "bootstrap": scheme or Circular(block_length=6, replicates=200),
        "company": company or Company(),
        "interval": interval or Percentile(),
        "method": method or Auto(),
        "closing": Closing(),
        "improvement": improvement,
    }
    setup = Setup(parts=parts, seed=seed, inputs={"dataset": history or treasury(), "mortality": mortality})
    return SurplusStudy(**settings).run(setup, spread)
