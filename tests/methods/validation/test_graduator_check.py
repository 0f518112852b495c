"""Every built-in graduator passes `check_graduator`, and graduators with known faults do not."""

import runpy
from dataclasses import dataclass

import numpy as np
import pytest
import yaml

import methods
from methods import (
    Experience,
    Fit,
    Graduator,
    InvalidInput,
    Kernel,
    MovingWeightedAverage,
    NotApplicable,
    Operational,
    Polynomial,
    PSpline,
    Spline,
    Supersmoother,
    Whittaker,
    check_graduator,
)
from tests.data import ROOT, us1990
from tests.simulated import simulated

TARGETS = {yaml.safe_load(path.read_text())["_target_"] for path in (ROOT / "conf/method").glob("*.yaml")}
CLASSES = [getattr(methods, target.removeprefix("methods.")) for target in sorted(TARGETS)]
BUILT_IN = [kind() for kind in CLASSES if issubclass(kind, Graduator)]
VARIANTS = [
    *(kind(scale="log") for kind in (MovingWeightedAverage, Polynomial, Spline, Supersmoother)),
    Kernel(bandwidth=3, degree=1, scale="log"),
    Operational(then=Spline(dof=6)),
    PSpline(overdispersion="estimate", smoothing="bic"),
    Whittaker(form="classical"),
    Whittaker(monotone="increasing"),
]
WHOLE_OF_LIFE = ("carriere", "heligman_pollard", "siler", "thiele")


@pytest.mark.parametrize(
    "method",
    [
        pytest.param(method, marks=[] if method.name in ("kernel", "spline") else pytest.mark.slow)
        for method in BUILT_IN + VARIANTS
    ],
    ids=lambda method: method.name,
)
def test_every_built_in_graduator_passes_and_refuses_only_what_it_must(method):
    table = us1990()
    whole_life = simulated(0, table.rate[:91], 200_000, age=table.age[:91])
    refused = check_graduator(method, whole_life if method.name in WHOLE_OF_LIFE else None)
    expected = {"age groups": not method.takes_groups(), "rates alone": method.name == "operational"}
    assert set(refused) == {kind for kind, refuses in expected.items() if refuses}


def test_the_manuals_graduator_passes():
    method = runpy.run_path(str(ROOT / "docs/examples/my_conf/running_mean.py"))["RunningMean"]()
    assert list(check_graduator(method)) == ["rates alone", "age groups"]


def smoother(experience):
    weights = experience.observed * np.exp(-((experience.age[:, None] - experience.age) ** 2) / 4)
    return weights / weights.sum(axis=1, keepdims=True)


def sound(experience):
    matrix = smoother(experience)
    return Fit(experience=experience, rate=matrix @ experience.filled, refit=lambda crude: crude @ matrix.T)


def changing(**changes):
    """The sound fit with some fields changed, each by a function of that fit."""
    return lambda data: (fit := sound(data)).replace(**{name: change(fit) for name, change in changes.items()})


def by_refit(refit):
    """A fit whose rates are its refit's. `refit` takes the experience and a batch."""
    return lambda data: Fit(
        experience=data, rate=refit(data, data.filled[None].copy())[0], refit=lambda crude: refit(data, crude)
    )


def graduator(solve, **declared):
    return type("Mine", (Graduator,), {"solve": lambda self, experience: solve(experience), **declared})()


def in_place(experience, crude):
    crude[:] = crude @ smoother(experience).T
    return crude


def shrunk_by_deaths(experience, crude):
    deaths = np.inf if experience.deaths is None else experience.deaths.sum()
    return crude @ smoother(experience).T * (1 - 500 / deaths)


def refusing(experience):
    raise NotApplicable("Never.")


@dataclass(frozen=True)
class TooNarrow:
    rate: np.ndarray

    def bounds(self, level):
        return 0.99 * self.rate, 1.01 * self.rate

    def draw(self, size, rng):
        return self.rate * rng.lognormal(0, 0.05, (size, self.rate.size))


NOISE = np.random.default_rng(0)
BROKEN = {
    "refit of 3 samples has the shape": graduator(changing(refit=lambda fit: lambda crude: fit.refit(crude).T)),
    "column extra": graduator(changing(columns=lambda fit: {"extra": np.ones(2)})),
    "same scale": graduator(by_refit(lambda data, crude: crude @ smoother(data).T / 10)),
    "second time": graduator(by_refit(lambda data, crude: crude @ smoother(data).T * NOISE.uniform(0.99, 1.01))),
    "Work on a copy": graduator(by_refit(in_place)),
    "in a batch": graduator(by_refit(lambda data, crude: (crude @ smoother(data).T + crude.mean(axis=0)) / 2)),
    "the fit's own rates": graduator(changing(rate=lambda fit: 1.01 * fit.rate)),
    "refit does not follow": graduator(changing(refit=lambda fit: lambda crude: np.tile(fit.rate, (len(crude), 1)))),
    "retune does not": graduator(changing(retune=lambda fit: lambda crude: crude)),
    "an age with no data": graduator(by_refit(lambda data, crude: (crude + crude @ smoother(data).T) / 2)),
    "sets linear": graduator(
        changing(linear=lambda fit: True, refit=lambda fit: lambda crude: fit.refit(crude.clip(0)))
    ),
    "known_jacobian is not": graduator(changing(known_jacobian=lambda fit: np.eye(fit.age.size))),
    "known_dof": graduator(changing(known_dof=lambda fit: 1.0)),
    "known_left_out": graduator(changing(known_left_out=lambda fit: fit.fitted)),
    "of its own draws": graduator(changing(posterior=lambda fit: TooNarrow(fit.rate))),
    "the fit has none": graduator(sound, default_interval="posterior"),
    "handles_groups": graduator(sound, handles_groups=True),
    "does not subtract": graduator(sound, default_reference="difference"),
    "never in money": graduator(by_refit(shrunk_by_deaths)),
    "reach cannot be set": graduator(sound, __annotations__={"reach": int}, reach=2),
    "TypeError.*Seen with rates alone": graduator(lambda data: sound(data.hiding(data.exposure < 1))),
    "refuses all": graduator(refusing),
}


def test_the_graduator_that_the_broken_ones_come_from_passes():
    assert list(check_graduator(graduator(sound))) == ["age groups"]


@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_graduator_is_told_its_fault(fault):
    with pytest.raises(AssertionError, match=fault):
        check_graduator(BROKEN[fault])


@pytest.mark.parametrize("arguments", [(Kernel,), ("kernel",), (Kernel(), Experience(range(20), rate=[0.1] * 20))])
def test_what_cannot_be_checked_is_refused(arguments):
    with pytest.raises(InvalidInput):
        check_graduator(*arguments)
