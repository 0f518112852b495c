"""True coverage of 95% intervals, by method and by scheme and interval: the tables of docs/choosing.md.

The truths are laws, so no smoother is favoured by having made them. ``methods`` or ``intervals`` runs one table.
"""

import sys
import tempfile

import numpy as np
import pandas as pd

import runner

SIMULATIONS = 200
AGE = np.arange(91)


def whole_life(deaths):
    """A Heligman-Pollard curve with an accident hump, in a stationary population that expects so many deaths."""
    hump = 0.0012 * np.exp(-12 * np.log(np.maximum(AGE, 1e-9) / 21) ** 2)
    odds = 0.0012 ** ((AGE + 0.02) ** 0.11) + hump + 4e-5 * 1.1**AGE
    q = odds / (1 + odds)
    lives = np.cumprod(np.r_[1, 1 - q[:-1]])
    exposure = np.round(lives * deaths / (lives @ q))
    return pd.DataFrame({"age": AGE, "deaths": exposure * q, "exposure": exposure}), pd.DataFrame({"age": AGE, "qx": q})


def study(folder, case, *overrides):
    common = ["study=coverage", f"study.simulations={SIMULATIONS}", "bootstrap.replicates=500", "workers=2"]
    common += [f"output_dir={folder}", "tracking.detail=light", *overrides]
    if case == "pensioners":
        return runner.run([*common, "dataset=ramsay", "study.truth=perks"], quiet=True)
    data, truth = whole_life(10_000)
    truth.to_csv(f"{folder}/truth.csv", index=False)
    settings = ["dataset.exposure_type=initial", f"study.truth_table.path={folder}/truth.csv"]
    return runner.run([*common, *settings], data=data, quiet=True)


def methods(folder):
    columns = ["method", "coverage", "coverage_se", "coverage_min", "relative_interval_score", "relative_rmse"]
    columns += ["band_coverage", "prediction_coverage", "failed_fits"]
    for case, law in [("pensioners", "perks"), ("whole life", "heligman_pollard")]:
        likelihood = study(folder, case, f"method=auto,whittaker,pspline,makeham,{law}", "metrics=bands")
        smoothers = ["method=spline,supersmoother,polynomial,mwa,kernel", "method.scale=log"]
        squares = study(folder, case, *smoothers, "metrics=bands")
        print(f"\n{case}\n{pd.concat([likelihood, squares])[columns].round(3).to_string(index=False)}", flush=True)


def intervals(folder):
    schemes = "bootstrap=parametric,normal,residual,wild,moving_block,circular,stationary"
    kinds = "interval=calibrated,percentile,basic,normal,student_t,studentized,trimmed_t,bc,bca"
    summary = study(folder, "pensioners", "method=spline", "method.scale=log", schemes, kinds)
    print(summary.pivot(index="interval", columns="bootstrap", values="coverage").round(3).to_string())
    print(f"largest standard error {summary.coverage_se.max():.3f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for table in (methods, intervals):
            if table.__name__ in (sys.argv[1:] or [table.__name__]):
                table(scratch)
