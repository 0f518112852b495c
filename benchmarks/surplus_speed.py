"""Whole surplus studies against plain vectorised NumPy projections of as many scenarios, and their scaling.

Ours runs on two threads, unless NUMBA_NUM_THREADS is set, and is timed by the clock. The ratio of processor times,
which is about that of one thread, is printed beside it.
"""

import os
import time
import tracemalloc

import numpy as np

from methods import Closing, graduate
from methods.cashflow import Annuitants, Basis, Bootstrap, Company, FlatImprovement, Nested
from methods.resampling.schemes import Circular
from tests import annuity_oracle
from tests.cashflow_oracle import oracle_surplus
from tests.surplus import changes_of, ramsay, run

REPLICATES = 3000
FORTY_AGES = Annuitants(ages=range(60, 100), lives=np.linspace(200, 5, 40).round(), amounts=[8000] * 40)
IMPROVEMENT = FlatImprovement()


def klein(replicates=REPLICATES):
    """Everything that a job computes: resampling, projection, band, risk measures, ledgers and diagnostics."""
    return run(scheme=Circular(block_length=6, replicates=replicates))


def annuitants(replicates=REPLICATES):
    """The same, with the graduation and the split of variance."""
    scheme = Circular(block_length=6, replicates=replicates)
    return run(scheme=scheme, company=FORTY_AGES, mortality=ramsay(), improvement=IMPROVEMENT)


def nested(replicates):
    return run(Nested(), Circular(block_length=6, replicates=replicates))


def plain_klein(paths):
    """The projection alone, in batches that fit the cache: NumPy is slower on all the paths at once."""
    return [oracle_surplus(Company(), batch) for batch in np.array_split(paths, REPLICATES // 50)]


def plain_annuitants(paths, mortality):
    """The projection alone, from curves that are ready, in batches of 2,000 scenarios."""
    rng, first_age, years = np.random.default_rng(0), int(mortality.age[0]), np.arange(70)
    central = (1 - IMPROVEMENT.rate) ** years
    best = annuity_oracle.table_of(first_age, mortality.estimate.T, central[None])
    curves = mortality.curves.T.copy()
    factors = central * np.exp(IMPROVEMENT.uncertainty * rng.standard_normal((len(curves), 1)) * years)
    for batch in np.array_split(paths, -(-len(paths) // len(curves))):
        drawn = annuity_oracle.table_of(first_age, curves[: len(batch)], factors[: len(batch)])
        annuity_oracle.oracle_surplus(FORTY_AGES, batch, best, drawn, rng)


def best_times(function, *arguments, repeats=3):
    """The least time by the clock, and the least processor time."""
    times = []
    for _ in range(repeats):
        start = np.array([time.perf_counter(), time.process_time()])
        function(*arguments)
        times.append([time.perf_counter(), time.process_time()] - start)
    return np.min(times, axis=0)


def compare(name, ours, plain, target):
    by_clock, by_processor = plain / ours
    print(
        f"{name}: study {ours[0]:.2f} s, NumPy projection {plain[0]:.2f} s: {by_clock:.1f} times faster "
        f"(target: {target}), and {by_processor:.1f} times in processor time"
    )


def peak_megabytes(study, replicates):
    tracemalloc.start()
    study(replicates)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    os.environ.setdefault("NUMBA_NUM_THREADS", "2")
    klein(200), annuitants(200)
    changes = changes_of()
    drawn = Circular().indices(changes.size, 6, REPLICATES, np.random.default_rng(0))
    paths = Bootstrap().windows(changes[drawn], Company()).reshape(-1, 10)

    ours = best_times(klein, repeats=5)
    compare("Klein", ours, best_times(plain_klein, paths), 12)
    mortality = Basis(mortality=graduate(ramsay().experience, closing=Closing(), warn=False)).mortality
    compare(
        "annuitants", best_times(annuitants, repeats=2), best_times(plain_annuitants, paths, mortality, repeats=1), 5
    )

    tenfold = best_times(klein, 10 * REPLICATES, repeats=2)
    print(f"ten times the replicates: {tenfold[0] / ours[0]:.1f} times as long (target: 11 at most)")
    for study, replicates in ((klein, REPLICATES), (nested, 300)):
        small, large = (peak_megabytes(study, count) for count in (replicates, 10 * replicates))
        each = 1000 * (large - small) / (9 * replicates)
        print(
            f"{study.__name__}: peak of {small:.0f} MB for {replicates:,} replicates, and {each:.1f} kB for each more"
        )


if __name__ == "__main__":
    main()
