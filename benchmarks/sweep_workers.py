"""Two workers against one, on heavy jobs and on one large study, start-up included. Target: 1.6 on two idle cores."""

import tempfile
import time

import runner

HEAVY = ["study=coverage", "method=kernel", "bootstrap=circular", "tracking.detail=light"]
CASES = {
    "8 heavy jobs": [*HEAVY, "study.simulations=500", "method.bandwidth=range(1,3,0.25)"],
    "one large study": [*HEAVY, "study.simulations=4000", "method.bandwidth=2"],
}


def main():
    with tempfile.TemporaryDirectory() as folder:
        runner.run([*HEAVY, "study.simulations=2", f"output_dir={folder}"], quiet=True)
        for name, overrides in CASES.items():
            seconds, tables = [], []
            for workers in (1, 2):
                started = time.perf_counter()
                summary = runner.run([*overrides, f"workers={workers}", f"output_dir={folder}"], quiet=True)
                seconds.append(time.perf_counter() - started)
                tables.append(runner.load(summary.attrs["folder"], "coverage").drop(columns=["invocation", "run_id"]))
            assert tables[0].equals(tables[1])
            print(f"{name}: {seconds[0]:.1f} s, and {seconds[1]:.1f} s with two: {seconds[0] / seconds[1]:.2f} times")


if __name__ == "__main__":
    main()
