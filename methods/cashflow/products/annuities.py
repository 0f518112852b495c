"""The liability of a block of annuities in payment."""

from collections.abc import Iterator, Sequence

import numpy as np

from methods.arrays import Floats
from methods.cashflow.lanes import kernel
from methods.cashflow.mortality.basis import CERTAIN, DRAWS, Basis
from methods.cashflow.mortality.deaths import draw_deaths
from methods.errors import NotApplicable
from methods.notices import key


class Annuities:
    """Who is alive, and what they are due. Arrays have the draws of the basis last.

    A *row* is one of the company's table, and a *cohort* is all the rows of one age.
    """

    def __init__(
        self,
        basis: Basis,
        *,
        ages: Sequence[int],
        lives: Sequence[int],
        amounts: Sequence[float],
        escalation: float,
        horizon: int,
    ) -> None:
        assert basis.mortality is not None
        cohort_ages, self.cohort = np.unique(np.array(ages, dtype=float), return_inverse=True)
        last_age = basis.mortality.age[-1]
        basis.check_ages(cohort_ages[0], key("company.ages"))
        if cohort_ages[-1] > last_age:
            raise NotApplicable(
                f"{key('company.ages')} reaches {cohort_ages[-1]:g}, but the mortality ends at age {last_age:g}. "
                f"Carry it further with {key('closing')}=kannisto and {key('closing.last_age')}."
            )
        self.lives = np.array(lives, dtype=float)[:, None]
        self.amounts = np.array(amounts)[:, None]
        self.years = max(int(last_age - cohort_ages[0]) + 1, horizon)
        self.escalated = (1 + escalation) ** np.arange(self.years)[:, None]

        self.survival = [np.exp(-force) for force in basis.death_forces(cohort_ages, self.years)]
        # Up to the horizon every cohort has a row. Whoever outlives the table dies in the next year.
        draws = DRAWS if "chance" in basis.risks else self.survival[0].shape[1]
        self.early_survival = np.full((horizon, cohort_ages.size, draws), np.exp(-CERTAIN))
        for year, survival in enumerate(self.survival[:horizon]):
            self.early_survival[year, : len(survival)] = survival

    def survivors(self, rng: np.random.Generator | None) -> Iterator[Floats]:
        """The lives in each row at each year-end to the horizon. With no generator, as many as expected."""
        lives = self.lives if rng is None else np.repeat(self.lives, DRAWS, axis=1)
        for survival in self.early_survival:
            if rng is None:
                lives = lives * survival[self.cohort]
            else:
                deaths = draw_deaths(lives, survival, self.cohort, rng)
                lives = np.subtract(lives, deaths, out=deaths)
            yield lives

    def paid(self, lives: Floats, date: int) -> Floats:
        """What these lives receive at this year-end."""
        return self.escalated[date - 1] * np.einsum("r,rd->d", self.amounts[:, 0], lives)

    def expected(self, lives: Floats, date: int) -> Floats:
        """What the lives at this year-end can expect at each later one: (later years, draws)."""
        draws = max(lives.shape[1], self.survival[0].shape[1])
        in_payment = np.zeros((len(self.survival[0]), draws))
        for row, cohort in enumerate(self.cohort):
            in_payment[cohort] += self.amounts[row] * lives[row]
        payments = np.zeros((self.years - date, draws))
        for later, survival in enumerate(self.survival[date:]):
            _age_a_year(in_payment, survival, payments[later])
        return payments * self.escalated[date:]


@kernel
def _age_a_year(in_payment: Floats, survival: Floats, total: Floats) -> None:
    """Thin each cohort's annuities by its survival, (cohorts, draws or 1), and add what is left to `total`."""
    for cohort in range(len(survival)):
        amounts, chances = in_payment[cohort], survival[cohort]
        for draw in range(len(total)):
            amounts[draw] *= chances[draw] if len(chances) > 1 else chances[0]
            total[draw] += amounts[draw]
