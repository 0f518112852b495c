"""10,000 jobs against 1,000. Targets: no more for each job, and under 1 GB. Needs Linux or macOS."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks.sweep_overhead import SWEEP


def command(*overrides):
    """Seconds of CPU, seconds on the clock and peak bytes of one whole command, in a new output_dir."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        arguments = [sys.executable, "-m", "runner", *overrides, f"output_dir={folder}"]
        process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return usage.ru_utime + usage.ru_stime, time.perf_counter() - started, peak


def main():
    each = {}
    for jobs in (1_000, 10_000):
        cpu, wall, peak = command(*SWEEP, f"method.bandwidth=range(1,2,{1 / jobs})", "-m")
        each[jobs] = cpu / jobs
        print(f"{jobs:,} jobs: {1000 * cpu / jobs:.1f} ms CPU, {1000 * wall / jobs:.1f} ms wall; {peak / 1e6:.0f} MB")
    print(f"A job among 10,000 costs {each[10_000] / each[1_000]:.2f} of one among 1,000, start-up included (target 1)")


if __name__ == "__main__":
    main()
