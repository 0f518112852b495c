"""Learn the constants of `method=auto`'s mortality priors, and print the module that holds them.

    python -m tools.priors.auto_learn > learned.txt    # then move it to methods/graduators/auto/learned.py

Stochastic gradient ascent (Adam) on the log evidence of simulated experiences. Each prior first learns alone from its
own sort of truth, and then all learn together from every sort. The product's constants learn from every
nation and table that is not barred. With --hold-out they are fit for `auto_accuracy` and the other checks.
"""

import argparse
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit, logit, logsumexp, softmax

from methods.graduators.auto.evidence import Evidence
from methods.graduators.auto.likelihood import Likelihood
from methods.graduators.auto.mortality import AMPLITUDE_AGES, FIRST_AGES, SHAPE_AGES, Axis
from methods.streams import stream
from tools.priors.auto_truths import REAL, draw_case, real_case

SHARES = {
    "whole_life": 0.17,
    "working_ages": 0.11,
    "pensioners": 0.15,
    "oldest": 0.10,
    "overdispersed": 0.09,
    "population": 0.16,
    "insured": 0.10,
    "annuitants": 0.10,
    "laws": 0.02,
}
"""How often each kind of truth is drawn. The overdispersed kind lends only its ages and exposures."""
MODES = 6
BATCH = 12
SMOOTHEST_ORDER = 4.0
"""The order from which the prior for formulas starts."""
PACES = {
    "mean": 0.02,
    "modes": 0.01,
    "log_freedoms": 0.04,
    "spectrum": 0.03,
    "log_amplitudes": 0.04,
    "log_chances": 0.04,
}
"""About the furthest that a constant moves in one step."""
LIMITS = {"log_freedoms": (-5, 0), "spectrum": (0.6, 5), "log_amplitudes": (-5, 2), "log_chances": (-5, 0)}
"""These keep every prior possible at every first age, and no departure quite impossible."""
UNLIKE_ANY = 0.1
"""The share of truths whose level is moved far, as that of one cause of death or a select group is."""
VARIETY = 0.1
"""The size of a broad random swell added to each real truth: eight nations are not the world."""
YEARS_EARLIER = 0.8
"""The standard deviation of a shift in the ages of adolescence, for the same reason."""
INFANT_VARIETY = 0.3
"""The standard deviation of a further move in the infant rate, which can fall far faster than a nation's others."""
CARRIED_ON = 0.5
"""The share of national curves that are carried on to the last knot, where real deaths are too few to learn from."""
CAUTION = 1.5
"""The waves are made this much larger than learned. On held-out nations that costs no accuracy, and covers better."""


def national(rng, held_out, kinds=("whole_life", "whole_life", "working_ages", "overdispersed", "oldest"), **choices):
    return real_case(rng.choice(kinds), rng, held_out=held_out, **choices)


def published(rng, held_out, kinds):
    return draw_case(rng.choice(kinds), rng, held_out=held_out)


OWN_TRUTHS = {
    "women": partial(national, sex="Female", recent=True),
    "men": partial(national, sex="Male", recent=True),
    "past": partial(national, recent=False),
    "tables": partial(published, kinds=["population", "insured"]),
    "formulas": partial(published, kinds=["annuitants", "laws"]),
    "early pensioners": partial(national, kinds=["pensioners"], sick=True),
    "levelling off": partial(national, kinds=["pensioners"], sick=False, unreported=True),
}
"""The priors, each with the sort of truth that it starts from."""

MODULE = '''"""Constants of the mortality priors, printed by ``python -m tools.priors.auto_learn``.

They are learned from the Human Mortality Database (mortality.org) and the Society of Actuaries' tables (mort.soa.org).
All are on the log scale. The knots are in `mortality`.

log_chances: the prior's probability, for data that begin at each of `FIRST_AGES`.
mean: the log force at `SHAPE_AGES`, and then an excess at the first age of the data.
modes: ways in which curves depart from that mean, each at one standard deviation.
log_freedoms: the standard deviations of the level, of infancy, and of departures at the first and last ages.
spectrum: the log corner and the order of the waves.
log_amplitudes: the size of the waves at `AMPLITUDE_AGES`.
"""

# fmt: off
PRIORS = {{
{}
}}
# fmt: on'''


def any_truth(rng, held_out):
    return draw_case(rng.choice(list(SHARES), p=list(SHARES.values())), rng, held_out=held_out)


def varied(case, rng):
    """The truth, moved a little as another nation's might be. Rates converge with age, and so do the moves."""
    if case.kind in REAL:
        centres = np.arange(-10.0, 100, 15)
        swell = rng.normal(0, VARIETY, centres.size) @ np.exp(-0.5 * ((case.age - centres[:, None]) / 12) ** 2)
        swell *= np.clip((115 - case.age) / 60, 0, 1)
        # The rise to adult rates comes earlier in some nations than in others.
        earlier = rng.normal(0, YEARS_EARLIER) * np.exp(-0.5 * ((case.age - 17) / 6) ** 2)
        smooth = gaussian_filter1d(np.log(case.rate), 1, mode="nearest")
        case = case.times(np.exp(swell + np.interp(case.age + earlier, case.age, smooth) - smooth))
        case = case.times(np.exp(rng.normal(0, INFANT_VARIETY) * (case.age == 0)))
    if case.kind in ("whole_life", "oldest") and case.age[-1] >= 95 and rng.random() < CARRIED_ON:
        case = to_the_last_age(case, rng)
    if rng.random() < UNLIKE_ANY:
        case = case.times(np.exp(rng.normal(-0.1, 0.4)))
    return case


def to_the_last_age(case, rng):
    """The truth, carried on by Kannisto's law (a straight line in the logit of the rate) from its last 15 ages."""
    age = np.arange(case.age[-1] + 1, SHAPE_AGES[-1] + 1)
    last = slice(-15, None)
    rate, deaths = np.minimum(case.rate[last], 0.9), case.real_deaths[last]
    line = np.polyfit(case.age[last], logit(rate), 1, w=np.sqrt(deaths) * (1 - rate))
    # The law is itself in doubt, by about 2% for each year that it is carried.
    carried = expit(np.polyval(line, age)) * np.exp(rng.normal(0, 0.02) * (age - case.age[-1]))
    expected = max(case.rate[-1] * case.exposure[-1], 10)
    return replace(
        case,
        age=np.r_[case.age, age],
        rate=np.r_[case.rate, carried],
        exposure=np.r_[case.exposure, expected / carried],
        real_deaths=np.r_[case.real_deaths, np.full(age.size, 1e6)],
    )


@lru_cache(maxsize=4096)
def axis_of(first, last):
    return Axis(np.arange(first, last + 1), first, last)


def first_guess(rng):
    """The mean and principal components of whole lives, with waves of middling size and roughness."""
    cases = (draw_case(kind, rng, held_out=False) for kind in ("whole_life", "population") * 500)
    basis = axis_of(0.0, 99.0).shape[:-2]
    curves = np.array(
        [
            np.linalg.lstsq(basis.T, np.log(case.rate[:100]))[0]
            for case in cases
            if case.age[0] == 0 and case.age[-1] >= 99
        ]
    )
    # Age 110 is put 0.4 above age 100, and there is no excess at the first age.
    curves = np.column_stack([curves, curves[:, -1] + 0.4, np.zeros(len(curves))])
    _, sizes, directions = np.linalg.svd(curves - curves.mean(axis=0), full_matrices=False)
    return {
        "log_chances": np.full(len(FIRST_AGES), -np.log(len(OWN_TRUTHS))),
        "mean": curves.mean(axis=0),
        "modes": (sizes[:, None] * directions)[:MODES] / np.sqrt(len(curves)),
        "log_freedoms": np.full(4, -2.5),
        "spectrum": np.array([2.5, 2.0]),
        "log_amplitudes": np.full(len(AMPLITUDE_AGES), -2.0),
    }


def add_gradient(slopes, table, case, rng):
    """Add to `slopes` an unbiased estimate of the gradient of one experience's log evidence."""
    axis = axis_of(case.age[0], case.age[-1])
    priors = axis.priors(table)
    expansion = Likelihood(case.thinned(rng), case.age).about(np.log(case.rate))
    log_weight = np.array([Evidence(prior, expansion, np.ones(1), np.zeros(1)).log_weight for prior in priors])
    weight = softmax(log_weight)  # (priors, scales)
    knots = np.array([np.interp(axis.first, FIRST_AGES, row) for row in np.eye(len(FIRST_AGES))])
    for prior, posterior in zip(priors, weight.sum(axis=1), strict=True):
        slopes[prior.name]["log_chances"] += knots * (posterior - np.exp(prior.log_chances).sum())

    # By Fisher's identity, the gradient for one component drawn from the posterior will do.
    which, scale = np.unravel_index(rng.choice(weight.size, p=weight.ravel()), weight.shape)
    prior = priors[which]
    waves = prior.scales[scale] * prior.waves
    # The working response y is normal with mean μ and covariance K. With α = K⁻¹ (y - μ), the gradient of its log
    # density is α for μ, and F (α αᵀ - K⁻¹) for any rows F of which K holds Fᵀ F.
    error = 1 / (expansion.root * expansion.slope)
    inverse = np.linalg.inv(prior.trends.T @ prior.trends + waves.T @ waves + np.diag(error**2))
    by_mean = inverse @ (expansion.curve + expansion.residual * error - prior.mean)
    by_covariance = np.outer(by_mean, by_mean) - inverse
    by_trends = prior.trends @ by_covariance
    by_log_waves = waves @ by_covariance * waves

    slope, (log_corner, order) = slopes[prior.name], table[prior.name]["spectrum"]
    slope["mean"] += axis.shape @ by_mean
    slope["modes"] += by_trends[:MODES] @ axis.shape.T
    slope["log_freedoms"] += (by_trends * prior.trends)[MODES:].sum(axis=1)
    slope["log_amplitudes"] += axis.amplitude @ by_log_waves.sum(axis=0)
    # The derivatives of the log of `matern`, by the log corner and by the order.
    ratio = (axis.frequency / np.exp(log_corner)) ** 2
    slope["spectrum"] += np.array([order * ratio / (1 + ratio) - 0.5, -np.log1p(ratio) / 2]) @ by_log_waves.sum(axis=1)


def neighbourliness():
    """A symmetric matrix through which shapes are stepped, so that neighbouring knots move together."""
    index = np.arange(len(SHAPE_AGES))
    together = np.exp(-0.5 * ((index - index[:, None]) / 2) ** 2)
    matrix = np.eye(index.size + 1)
    matrix[:-1, :-1] = 0.85 * together / together.sum(axis=0).max() + 0.15 * np.eye(index.size)
    return matrix


class Adam:
    """Kingma and Ba's optimiser, for one array of constants that it changes in place."""

    def __init__(self, key, values):
        self.key, self.values, self.steps = key, values, 0
        self.mean, self.square = np.zeros_like(values), np.zeros_like(values)
        self.through = neighbourliness() if key in ("mean", "modes") else np.eye(values.size)

    def step(self, slope, pace):
        self.steps += 1
        slope = slope @ self.through
        if self.steps > 20:  # One table with a misprint must not throw the constants far.
            limit = 5 * np.sqrt(self.square / (1 - 0.99**self.steps)) + 1e-3
            slope = np.clip(slope, -limit, limit)
        self.mean += 0.1 * (slope - self.mean)
        self.square += 0.01 * (slope**2 - self.square)
        size = np.sqrt(self.square / (1 - 0.99**self.steps))
        direction = self.mean / (1 - 0.9**self.steps) / (size + 1e-3)
        self.values += pace * PACES[self.key] * direction @ self.through
        np.clip(self.values, *LIMITS.get(self.key, (-np.inf, np.inf)), out=self.values)


def ascend(table, draw, steps, pace, rng):
    """Improve the table's constants in place, on truths from `draw`. The pace falls to 0 over the last 70%."""
    optimisers = {(name, key): Adam(key, values) for name, entry in table.items() for key, values in entry.items()}
    for step in range(steps):
        slopes = {name: {key: np.zeros_like(value) for key, value in entry.items()} for name, entry in table.items()}
        for _ in range(BATCH):
            add_gradient(slopes, table, varied(draw(rng), rng), rng)
        for (name, key), optimiser in optimisers.items():
            optimiser.step(slopes[name][key], pace * min(1, (1 - step / steps) / 0.7))
        total = logsumexp([entry["log_chances"] for entry in table.values()], axis=0)
        for entry in table.values():
            entry["log_chances"] -= total


def learn(alone, together, hold_out):
    held_out = False if hold_out else None
    rng = stream(0, "learning")
    guess = first_guess(rng)
    table = {name: {key: values.copy() for key, values in guess.items()} for name in OWN_TRUTHS}
    table["formulas"]["spectrum"][1] = SMOOTHEST_ORDER
    for name, draw in OWN_TRUTHS.items():
        ascend({name: table[name]}, partial(draw, held_out=held_out), alone, 2, rng)
        table[name]["log_chances"][:] = guess["log_chances"]
    ascend(table, partial(any_truth, held_out=held_out), together, 0.7, rng)
    # This one takes the few tables with kinks or misprints, which spares the others. It earns no place in a fit.
    del table["tables"]
    for entry in table.values():
        entry["log_amplitudes"] += np.log(CAUTION)
    return table


def printed(table):
    def row(values, digits):
        return "(" + ",".join(f"{value:.{digits}f}" for value in values) + "),"

    lines = []
    for name, entry in table.items():
        lines.append(f'    "{name}": {{')
        for key, values in entry.items():
            if key in ("mean", "modes"):
                rows = [f"            {row(each, 3)}" for each in np.atleast_2d(values)]
                lines += (
                    [f'        "{key}": (', *rows, "        ),"] if key == "modes" else [f'        "{key}":', *rows]
                )
            else:
                lines.append(f'        "{key}": {row(values, 2)}')
        lines.append("    },")
    return MODULE.format("\n".join(lines))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alone", type=int, default=150, help="steps for each prior on its own truths")
    parser.add_argument("--together", type=int, default=1400, help="steps for all priors on all truths")
    parser.add_argument("--hold-out", action="store_true", help="leave out the nations and tables kept for checking")
    print(printed(learn(**vars(parser.parse_args()))))
