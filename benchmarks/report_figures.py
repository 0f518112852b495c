"""The CPU time of the headline sweep's figures, against drawing and saving each afresh; and that of its report."""

import io
import tempfile
import time
from pathlib import Path

import runner
from runner.report.figures import draw, job_charts
from runner.report.jobs import Job
from runner.report.page import write_report
from runner.storage.folder import Invocation


def afresh(tables, name, parameters):
    for chart in job_charts(tables, parameters):
        with chart.drawn() as figure:
            figure.savefig(io.BytesIO(), format="png", pil_kwargs={"compress_level": 2})


def seconds(function, jobs):
    start = time.process_time()
    for job in jobs:
        function(*job)
    return (time.process_time() - start) / len(jobs)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        overrides = ["method=kernel", "bootstrap=circular", "-m", "tracking.detail=light", f"output_dir={scratch}"]
        invocation = Invocation.open(Path(runner.run(overrides, quiet=True).attrs["folder"]))
        records = [record for record in invocation.records() if record.tables]
        jobs = [
            (Job(invocation.path / record.folder, record).tables, record.name, record.parameters) for record in records
        ]
        ours, baseline = seconds(draw, jobs), seconds(afresh, jobs)
        print(f"{len(jobs)} figures: {1000 * ours:.0f} ms each, against {1000 * baseline:.0f} ms afresh")
        print(f"report.html: {seconds(write_report, [(invocation.path,)]):.2f} s")
