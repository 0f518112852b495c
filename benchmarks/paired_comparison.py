"""How often the set that cannot be told from the best holds the best: the table of docs/comparisons.md.

Each case is an array of losses, (samples, units, candidates). The best candidate is the one with the lowest mean over
all the samples. The hardest test handicaps the candidates until all tie, so that each should be in the set
95% of the time. Run it from the root of the checkout, as ``python -m benchmarks.paired_comparison``.
"""

import contextlib

import numpy as np

from benchmarks.interval_coverage import whole_life
from methods import Experience, Gompertz, GraduationError, Kannisto, Kernel, Perks, Polynomial, Whittaker
from methods.diagnostics.measures import weighted_squares
from methods.sampling.deaths import simulate_crude
from methods.validation.comparison import compare_with_best
from methods.validation.holdout import holdout_losses
from tests.data import ramsay
from tests.jobs import run_study

BANDWIDTHS = {"normal": (1, 1.5, 2, 3), "laplace": (0.75, 1.25, 2), "epanechnikov": (2, 3.5, 5)}
KERNELS = [
    Kernel(kernel=kernel, bandwidth=bandwidth, estimator=estimator)
    for kernel, bandwidths in BANDWIDTHS.items()
    for bandwidth in bandwidths
    for estimator in ("nw", "ch")
]
METHODS = [
    Kernel(bandwidth=1.5),
    Kernel(bandwidth=3.0, degree=1, scale="log"),
    Polynomial(degree=3, scale="log"),
    Whittaker(smoothing=1000.0),
    Gompertz(),
    Kannisto(),
]


def toy(samples, candidates=20, skewed=False):
    """Forty units of candidates that tie. Neighbouring candidates are alike, as those of a grid are."""
    noise = np.random.default_rng(0).normal(size=(samples, 40, candidates))
    walk = noise.cumsum(axis=2) / np.sqrt(np.arange(1, candidates + 1))
    return walk**2 if skewed else walk


def simulated(case, samples, overdispersion):
    if case == "pensioners":
        experience = ramsay()
        truth = Perks().fit(experience).rate
    else:
        data, rates = whole_life(10_000)
        experience, truth = Experience(data.age, data.deaths, data.exposure), rates.qx.to_numpy()
    rng = np.random.default_rng(0)
    for _ in range(samples):
        yield experience.with_crude(simulate_crude(experience, truth, rng, overdispersion=overdispersion))


def cross_validation(case, samples, overdispersion=1):
    def losses(data):
        return np.column_stack([weighted_squares(data, kernel.fit(data).left_out) for kernel in KERNELS])

    return np.array([losses(data) for data in simulated(case, samples, overdispersion)])


def held_out(samples, overdispersion):
    found = []
    for data in simulated("pensioners", samples, overdispersion):
        with contextlib.suppress(GraduationError):
            found.append(np.column_stack([holdout_losses(method, data)[1:-1] for method in METHODS]))
    return np.array(found)


def coverage_studies(samples, simulations=200, pool=1000):
    """Studies drawn with replacement from one long one, whose means are therefore the truth."""
    fixed = ["study=coverage", "study.truth=perks", "method=kernel", "method.bandwidth=2", "bootstrap.replicates=200"]
    intervals = ("percentile", "basic", "normal", "student_t", "bc")
    studies = [run_study(*fixed, f"study.simulations={pool}", f"interval={interval}") for interval in intervals]
    losses = np.column_stack([study.tables["losses"].relative_interval_score for study in studies])
    return losses[np.random.default_rng(0).integers(len(losses), size=(samples, simulations))]


def sets(losses, left_out):
    return np.array([compare_with_best(sample, left_out=left_out).may_be_best for sample in losses])


def held_and_size(losses, left_out):
    members = sets(losses, left_out)
    return members[:, losses.mean(axis=(0, 1)).argmin()].mean(), members.sum(axis=1).mean()


def tied(losses):
    """Handicapped until all have one expected loss: by adding to the losses, and by scaling any that are positive."""
    means = losses.mean(axis=(0, 1))
    yield losses + means.max() - means
    if (losses >= 0).all():
        yield losses * means.max() / means


def show(name, losses, left_out):
    held, size = held_and_size(losses, left_out)
    shares = np.array([sets(handicapped, left_out).mean(axis=0) for handicapped in tied(losses)])
    figures = f"best held {held:.3f}  size {size:4.1f}  tied {shares.mean():.3f} (lowest {shares.min():.3f})"
    print(f"{name:34} {losses.shape}  {figures}", flush=True)


CASES = {
    "normal losses": (lambda: toy(1000), False),
    "skewed losses": (lambda: toy(1000, skewed=True), False),
    "cv_score, pensioners": (lambda: cross_validation("pensioners", 400), True),
    "cv_score, overdispersed pensioners": (lambda: cross_validation("pensioners", 400, 3), True),
    "cv_score, whole of life": (lambda: cross_validation("whole life", 400), True),
    "holdout_score, overdispersed": (lambda: held_out(300, 3), True),
    "coverage studies": (lambda: coverage_studies(1000), False),
}

if __name__ == "__main__":
    for name, (make, left_out) in CASES.items():
        show(name, make(), left_out)
