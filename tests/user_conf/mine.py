"""A user's own classes, as a folder given with ``-cd`` would hold them."""

import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_info

from methods import DegenerateFit, Fit, Graduator, NotApplicable, Notice
from methods.settings import Count
from methods.streams import stream
from runner.result import Result
from runner.studies.base import Study, in_turn


@dataclass(frozen=True, kw_only=True)
class RunningMean(Graduator):
    reach: Count = 1

    def check(self):
        if self.reach > 20:
            raise NotApplicable(f"method.reach={self.reach} spans the whole table.")

    def solve(self, experience):
        near = np.abs(experience.age[:, None] - experience.age) <= self.reach
        matrix = near / near.sum(axis=1, keepdims=True)
        rate = matrix @ experience.filled
        return Fit(experience=experience, rate=rate, refit=lambda crude: crude @ matrix.T, linear=True)


@dataclass(frozen=True, kw_only=True)
class Toy(Study):
    """A job that costs nothing. Number 2 suffers `fault`; with TOY_GATE set, those from 3 on wait for that file."""

    name = "toy"
    uses = ()
    number: int = 0
    fault: Literal["none", "raise", "crash", "degenerate"] = "none"
    label: str = "plain"

    def ranking(self, parts):
        return "draw", True

    def sources(self, parts):
        return {}

    def run(self, setup, spread=in_turn):
        gate = os.environ.get("TOY_GATE")
        if gate and self.number >= 3:
            Path(f"{gate}.{os.getpid()}").touch()
            deadline = time.monotonic() + 300
            while not Path(gate).exists() and time.monotonic() < deadline:
                time.sleep(0.05)
        if self.number == 2 and self.fault == "crash":
            os._exit(3)
        if self.number == 2 and self.fault != "none":
            raise DegenerateFit("Number 2 is degenerate.") if self.fault == "degenerate" else KeyError("two")
        draw = stream(setup.seed, self.number).random()
        threads = max(pool["num_threads"] for pool in threadpool_info())
        metrics = {"draw": draw, "process": os.getpid(), "threads": threads, "endless": np.inf}
        return Result(metrics=metrics, tables={"curve": pd.DataFrame({"age": [20.5, 21.5], "rate": [draw, 1.0]})})


@dataclass(frozen=True, kw_only=True)
class Warner(Toy):
    """Every number but 0 has two warnings, and the highest number ranks first."""

    def run(self, setup, spread=in_turn):
        coded = Notice("coverage_too_low", "Too low at age 61.", ages=[61], keys=["study.number"])
        warnings = (coded, "Mind this | and that.") if self.number else ()
        return Result(metrics={"draw": -self.number}, tables={}, warnings=warnings)
