"""Which paths give a surplus study its estimate and which its band, for each choice of scenarios and bootstrap."""

import math
from dataclasses import dataclass

import numpy as np

from methods.arrays import Floats
from methods.cashflow.interest.paths import History, Listed, Paths, Refitted, Resampled, Rewalked, Simulated, Walked
from methods.cashflow.interest.scenarios import Bootstrap, Deterministic, Fitted, Historical, Nested, Stable
from methods.cashflow.interest.spreads import Spreads
from methods.cashflow.product import Product
from methods.cashflow.shifts import Shifts
from methods.errors import InvalidInput, NotApplicable
from methods.notices import Notice, key
from methods.resampling.scheme import Scheme
from methods.resampling.schemes import BlockScheme, NoBootstrap, Parametric
from runner.datasets.loaded import Yields
from runner.datasets.yield_curve import Curve
from runner.studies.base import Setup
from runner.studies.evidence import Evidence

MOST_REPLICATES = 100_000


@dataclass(kw_only=True, eq=False)
class Plan(Evidence):
    """The paths to project, and what a reader must be told about them."""

    paths: Paths
    """Pooled, they give the estimate."""
    band: Paths | None = None
    """Each of its sets is a replicate. It may be `paths` itself."""
    changes: Floats | None = None
    """The history's monthly changes, where the scenarios use them."""
    rate_cap: float = math.inf
    heavy_tailed: bool = False
    """Whether the model reaches any cap on rates, whether or not these paths do."""


def plan(setup: Setup, *, simulations: int, band_simulations: int) -> Plan:
    """Raises NotApplicable for parts that have no meaning together."""
    model, company, scheme = (setup.parts[group] for group in ("scenarios", "company", "bootstrap"))
    history = setup.inputs["dataset"]
    _check_parts(history, scheme, setup.parts["interval"].name, fitted=isinstance(model, Fitted))
    if isinstance(model, Deterministic):
        note = Notice(
            "deterministic_paths",
            "Deterministic paths carry no probabilities: shares, quantiles and the mean count each path once, "
            "and there is no band, value at risk or tail expectation.",
        )
        named = model.named_shifts(company)
        shifts = Shifts.parallel(np.array(list(named.values())))
        return Plan(paths=Listed(company=company, names=tuple(named), given=shifts), notes=[note])
    changes = model.monthly_changes(history.percent, history.months)
    model.check_against(company)
    spreads = _spreads(model, history)
    if isinstance(model, Fitted):
        job = _fitted(model, company, scheme, changes, setup.seed, simulations, band_simulations)
    else:
        record = History(model=model, changes=model.with_drift(changes), spreads=spreads)
        if isinstance(model, Nested):
            job = _nested(record, company, scheme, changes, setup.seed, simulations, band_simulations)
        else:
            job = _historical(record, company, scheme, changes, setup.seed, history.months)
    if spreads is not None:
        job.chosen["spread_persistence"] = spreads.persistence
        job.note("spreads_model", _about_spreads(spreads, model))
    if abs(history.percent[-1] - 100 * company.long_yield) > 0.5:
        job.note(
            "opening_yield_differs",
            f"The history ends at {history.percent[-1]:.2f}%, but it gives only the changes: every path starts from "
            f"{key('company.long_yield')}={company.long_yield} and the company's other opening yields.",
        )
    return job


def _check_parts(history: object, scheme: Scheme, interval: str, *, fitted: bool) -> None:
    if not isinstance(history, Yields):
        raise NotApplicable(
            "study=surplus needs a history of yields, and this dataset is mortality data. "
            f"Use {key('dataset')}=treasury_1977, treasury_1953 or yield_file."
        )
    if not isinstance(scheme, BlockScheme | NoBootstrap) and not (fitted and isinstance(scheme, Parametric)):
        raise NotApplicable(
            f"{key('bootstrap')}={scheme.name} has no meaning for these scenarios. Use circular, moving_block, "
            f"stationary or none; parametric needs {key('scenarios')}=lognormal or stable."
        )
    if scheme.retune or (isinstance(scheme, Parametric) and scheme.overdispersion != 1):
        raise NotApplicable(
            f"{key('bootstrap.retune')} and {key('bootstrap.overdispersion')} concern graduation and mean nothing for "
            "study=surplus. Leave them out."
        )
    if scheme.replicates > MOST_REPLICATES:
        raise InvalidInput(
            f"{key('bootstrap.replicates')}={scheme.replicates} would take many gigabytes in study=surplus. Use "
            f"{MOST_REPLICATES:,} or fewer."
        )
    if interval not in ("default", "percentile"):
        raise NotApplicable(
            f"interval={interval} does not suit study=surplus, whose replicates are very skewed and pile up at "
            f"probabilities 0 and 1. Use {key('interval')}=percentile."
        )


def _spreads(model: Fitted | Historical, history: Yields) -> Spreads | None:
    """The model of the curve's shape, where the history has several maturities."""
    if not isinstance(history, Curve):
        return None
    if isinstance(model, Fitted):
        raise NotApplicable(
            f"scenarios={model.name} models one yield, and {key('dataset.column')} names {len(history.maturities)}. "
            f"Give one column, or use {key('scenarios')}=nested, bootstrap or historical."
        )
    if model.annual_step != "sum":
        raise NotApplicable(
            f"{key('scenarios.annual_step')}=scaled_month skips the months in which spreads revert, so it cannot move "
            f"a whole curve. Use sum, or give one {key('dataset.column')}."
        )
    return Spreads.fit(history.by_maturity, history.maturities, relative=model.changes == "log")


def _about_spreads(spreads: Spreads, model: Historical) -> str:
    if spreads.persistence == 1:
        return "The spreads between the history's maturities never move, so every yield shifts in parallel."
    target = "its mean in the history" if model.spreads == "history" else "its opening value"
    return (
        f"Every maturity takes the same months of the history. Each spread over the {spreads.maturities[-1]:g}-year "
        f"yield reverts to {target}, keeping {spreads.persistence:.0%} of its distance after a year."
    )


def _nested(
    history: History, company: Product, scheme: Scheme, changes: Floats, seed: int, simulations: int, in_band: int
) -> Plan:
    if not isinstance(scheme, BlockScheme):
        raise NotApplicable(
            f"scenarios=nested builds its paths from blocks. Use {key('bootstrap')}=circular, moving_block or "
            "stationary."
        )
    length = scheme.length_for(history.changes)
    paths = Walked(company=company, sets=simulations, history=history, scheme=scheme, block_length=length, seed=seed)
    band = Rewalked(
        company=company, sets=scheme.replicates, history=history, scheme=scheme, block_length=length, seed=seed,
        size=min(simulations, in_band),
    )  # fmt: skip
    note = Notice(
        "surplus_bounds",
        f"The estimate is from {simulations:,} paths made of blocks of the history. The bounds are percentiles over "
        f"{band.sets:,} resamples of the history, with {band.size:,} fresh paths from each. They say nothing of "
        "shocks unlike any in the history.",
    )
    return Plan(
        paths=paths,
        band=band,
        changes=changes,
        rate_cap=history.model.rate_cap,
        chosen={"drift": float(history.changes.mean()), "bootstrap": scheme.name, "block_length": length},
        notes=[note],
    )


def _historical(
    history: History, company: Product, scheme: Scheme, changes: Floats, seed: int, months: tuple[str, ...]
) -> Plan:
    model, series = history.model, history.changes
    paths: Paths = Listed(company=company, names=months[:-1], given=history.windows(company))
    chosen: dict[str, str | float] = {"drift": float(series.mean())}
    band = None
    if isinstance(scheme, BlockScheme):
        length = scheme.length_for(series)
        chosen |= {"bootstrap": scheme.name, "block_length": length}
        band = Resampled(
            company=company, sets=scheme.replicates, history=history, scheme=scheme, block_length=length, seed=seed
        )
    if band and isinstance(model, Bootstrap):
        paths = band
        note = (
            f"The estimate pools {band.sets:,} resamples of {band.size} windows. The bounds are percentiles over the "
            "resamples, for each figure on its own."
        )
    else:
        note = f"The estimate counts the history's own {series.size} windows, which overlap. " + (
            "The bounds are percentiles over block resamples, for each figure on its own."
            if band
            else "With bootstrap=none nothing is resampled and there is no band."
        )
    job = Plan(paths=paths, band=band, changes=changes, rate_cap=model.rate_cap, chosen=chosen)
    job.note("surplus_bounds", note)
    if band:
        job.warn(
            "history_too_short_for_tail",
            f"The history spans only {series.size / 12 / company.horizon:.1f} horizons, so a replicate sees little of "
            "the tail. Expect the adverse bounds of low quantiles, value at risk and tail expectation to be too mild. "
            f"For those, use {key('scenarios')}=nested.",
        )
    if 12 * company.horizon > series.size:
        job.warn(
            "horizon_beyond_history",
            f"The horizon is {12 * company.horizon} months and the history has {series.size} changes, so every path "
            "uses some of them twice. Give a longer history, or use a fitted model.",
        )
    return job


def _fitted(
    model: Fitted, company: Product, scheme: Scheme, changes: Floats, seed: int, simulations: int, band_simulations: int
) -> Plan:
    parameters = model.fit(changes[None])
    paths = Simulated(company=company, sets=simulations, model=model, parameters=parameters, seed=seed)
    chosen: dict[str, str | float] = {name: value.item() for name, value in parameters.items()}
    band = None
    note = f"The estimate is from {simulations:,} scenarios. With bootstrap=none there is no band."
    if not isinstance(scheme, NoBootstrap):
        each = min(simulations, band_simulations)
        chosen["bootstrap"] = "parametric"
        band = Refitted(
            company=company, sets=scheme.replicates, model=model, parameters=parameters, months=changes.size,
            size=each, seed=seed,
        )  # fmt: skip
        note = (
            f"The estimate is from {simulations:,} scenarios. The band is a parametric bootstrap, which takes only "
            f"its {band.sets:,} replicates from the bootstrap group. It allows for error in the estimated parameters "
            f"and in simulating {each:,} scenarios; it takes the model and any given parameters to be right."
        )
    job = Plan(paths=paths, band=band, changes=changes, rate_cap=model.rate_cap, chosen=chosen)
    job.heavy_tailed = isinstance(model, Stable) and chosen["alpha"] != 2
    job.note("surplus_bounds", note)
    if isinstance(model, Stable) and model.alpha is None and chosen["alpha"] in (1, 2):
        job.warn(
            "alpha_at_limit",
            f"The estimate of alpha stopped at its limit of {chosen['alpha']:g}, so the stable law does not match "
            f"the tails of these changes. Compare with {key('scenarios')}=bootstrap.",
        )
    return job
