"""Whether noisy rates without their deaths and exposure are graduated to the right total.

Each figure is the fitted total over the crude total, summed over the samples that the method did not refuse. The crude
total is unbiased, and dividing by it removes most of the simulation's own noise. The number refused is in brackets.
"""

import argparse

import numpy as np
import pandas as pd

from methods import Experience, GraduationError
from methods.graduators.registry import graduator_named

METHODS = ["auto", "whittaker", "pspline", "makeham", "kernel", "mwa", "spline", "polynomial", "supersmoother"]


def cases():
    """The ages, true central rates and exposures of each case."""
    age = np.arange(50.0, 80)
    yield "300 lives", age, 0.004 * 1.1 ** (age - 50), np.full(age.size, 300)
    yield "50 lives", age, 0.004 * 1.1 ** (age - 50), np.full(age.size, 50)
    age = np.arange(20.0, 91)
    yield "thin ends", age, 0.0004 + 3e-5 * 1.1**age, 20 + 1500 * np.exp(-(((age - 50) / 15) ** 2) / 2)
    age = np.arange(101.0)
    rate = np.where(age == 0, 0.005, 0.0002 + 3e-5 * 1.1**age)
    yield "small town", age, rate, 3 + 2000 * np.exp(-np.cumsum(rate))


def total_over_crude(method, samples):
    totals = []
    for sample in samples:
        try:
            totals.append((method.fit(sample).rate.sum(), sample.crude.sum()))
        except GraduationError:
            continue
    fitted, crude = np.sum(totals, axis=0) if totals else (np.nan, np.nan)
    refused = len(samples) - len(totals)
    return f"{fitted / crude:.2f}" + (f" ({refused})" if refused else "")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=40)
    parser.add_argument("--methods", nargs="*", default=METHODS)
    parser.add_argument("--counts", action="store_true", help="give the deaths and exposure too, for comparison")
    options = parser.parse_args()
    table = {}
    for name, age, rate, exposure in cases():
        deaths = np.random.default_rng(0).poisson(rate * exposure, (options.samples, age.size))
        samples = [Experience(age, each, exposure, "central") for each in deaths]
        if not options.counts:
            samples = [Experience(age, rate=sample.crude, exposure_type="central") for sample in samples]
        table[name] = {method: total_over_crude(graduator_named(method), samples) for method in options.methods}
    print(pd.DataFrame(table).to_string())


if __name__ == "__main__":
    main()
