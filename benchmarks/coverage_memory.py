"""Peak memory of a coverage study of 1,000 simulations by 1,000 replicates, MLflow included. Target: under 1 GB."""

import resource
import tempfile
import time

import runner


def main():
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        settings = ["study=coverage", "method=spline", "study.simulations=1000", "bootstrap.replicates=1000"]
        summary = runner.run([*settings, f"output_dir={folder}"], quiet=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"coverage {summary.coverage[0]:.3f} in {time.perf_counter() - started:.0f} s, peak memory {peak:.0f} MB")


if __name__ == "__main__":
    main()
