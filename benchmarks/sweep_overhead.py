"""One more job in a light sweep. Targets: at most twice the bare MLflow client, and a fifth of stock Hydra."""

import contextlib
import tempfile
import time
from pathlib import Path

import runner
from runner.tracking.stores.opening import open_embedded

SWEEP = ["method=kernel", "bootstrap=circular", "bootstrap.replicates=200", "tracking.detail=light"]
STOCK = ["hydra/sweeper=basic", "hydra/launcher=basic"]


def timed(function, *arguments):
    """Seconds of CPU and on the clock."""
    cpu, wall = time.process_time(), time.perf_counter()
    function(*arguments)
    return time.process_time() - cpu, time.perf_counter() - wall


def bandwidths(jobs):
    return "method.bandwidth=" + ",".join(f"{1 + index / jobs:.6f}" for index in range(jobs))


def one_more(folder, few, many, *overrides):
    """The slope between two sizes of sweep, which leaves out what an invocation costs once."""

    def sweep(jobs):
        summary = runner.run([*SWEEP, bandwidths(jobs), f"output_dir={folder}", *overrides], quiet=True)
        assert list(summary.status) == ["finished"] * jobs

    sweep(2)
    return [(more - less) / (many - few) for less, more in zip(timed(sweep, few), timed(sweep, many), strict=True)]


def bare_client(folder, like, runs=100):
    """create_run, one log_batch of as many entries as our run has, and set_terminated, in a store in WAL mode."""
    with contextlib.closing(open_embedded(folder / "mlflow.db")) as store:
        from mlflow.entities import Metric, Param, RunTag

        client, experiment = store.client, store.experiment_id("bare")
        metrics = [Metric(key, value, 0, 0) for key, value in like.metrics.items()]
        parameters = [Param(*item) for item in like.params.items()]
        tags = [RunTag(*item) for item in like.tags.items()]

        def log(count):
            for _ in range(count):
                run_id = client.create_run(experiment).info.run_id
                client.log_batch(run_id, metrics, parameters, tags)
                client.set_terminated(run_id)

        log(2)
        return [seconds / runs for seconds in timed(log, runs)]


def main():
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        ours = one_more(root / "ours", 20, 320)
        with contextlib.closing(open_embedded(root / "ours/mlflow.db")) as store:
            like = store.client.get_run(runner.load(root / "ours").run_id[0]).data
        bare, stock = bare_client(root / "bare", like), one_more(root / "stock", 3, 23, *STOCK)
    print(f"A run holds {len(like.params)} parameters, {len(like.metrics)} metrics and {len(like.tags)} tags.")
    for clock, job, client, hydra in zip(("CPU", "wall"), ours, bare, stock, strict=True):
        print(
            f"{clock}: one more job {1000 * job:.1f} ms; "
            f"{job / client:.2f} of the bare client's {1000 * client:.1f} ms (target 2); "
            f"{job / hydra:.3f} of stock Hydra's {1000 * hydra:.0f} ms (target 0.2)"
        )


if __name__ == "__main__":
    main()
