"""A kernel fit with a 10,000-replicate circular bootstrap, against arch's percentile interval.

Targets: 10 times faster for the percentile interval, and 15 for the calibrated one given the reference fit. Times are
CPU seconds on one thread.
"""

import time
from functools import partial

import numpy as np
from arch.bootstrap import CircularBlockBootstrap

from methods import Experience, Kernel, graduate
from methods.sampling.residuals import Residuals
from methods.threads import one_thread

REPLICATES, BLOCK = 10_000, 5


def fastest(function, repeats):
    times = []
    for _ in range(repeats):
        started = time.process_time()
        result = function()
        times.append(time.process_time() - started)
    return min(times), result


def main():
    age, exposure = np.arange(100), np.full(100, 200_000)
    deaths = np.random.default_rng(0).binomial(exposure, 0.002 + 5e-5 * 1.09**age)
    kernel = Kernel(bandwidth=2.0)

    def ours(interval):
        experience = Experience(age, deaths, exposure)
        options = {"bootstrap": "circular", "block_length": BLOCK, "replicates": REPLICATES, "interval": interval}
        table = graduate(experience, kernel, warn=False, **options).table
        return table.upper - table.lower

    # arch is handed the smoother matrix and the residuals ready made; ours starts from the deaths.
    fit = kernel.fit(Experience(age, deaths, exposure))
    matrix, residuals = fit.jacobian, Residuals.of(fit)
    rate, spread, pool = fit.rate, residuals.spread, residuals.centred

    def peer():
        bootstrap = CircularBlockBootstrap(BLOCK, pool, seed=0)
        lower, upper = bootstrap.conf_int(lambda drawn: matrix @ (rate + spread * drawn), REPLICATES, "percentile")
        return upper - lower

    peer_time, peer_width = fastest(peer, 5)
    print(f"arch: {1000 * peer_time:.1f} ms")
    for interval in ("percentile", "calibrated"):
        # The first calibrated run makes the reference, and the fastest is one of those that reuse it.
        our_time, our_width = fastest(partial(ours, interval), 20)
        print(
            f"{interval}: {1000 * our_time:.1f} ms, {peer_time / our_time:.1f} times faster; "
            f"mean ratio of its width to arch's {np.mean(our_width / peer_width):.3f}"
        )


if __name__ == "__main__":
    with one_thread():
        main()
