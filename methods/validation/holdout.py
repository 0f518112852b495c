"""One out-of-sample score for any method."""

import numpy as np

from methods.arrays import Floats
from methods.diagnostics.measures import deviances, scored_rows, weighted_squares
from methods.errors import GraduationError, NotApplicable
from methods.experience import Experience
from methods.graduators.base import Graduator
from methods.notices import key

_FOLDS = 10


def holdout_losses(method: Graduator, experience: Experience) -> Floats:
    """Each row's deviance when it is held out (for rates alone, weighted squared error); NaN for one that never is.

    Every tenth age is hidden in turn and the whole graduation is repeated, so the choice of smoothing is tested
    too, which ``cv_score`` cannot do. The first and last ages always stay: the score is for graduating, not for
    extrapolating.
    """
    inner = np.flatnonzero(scored_rows(experience))[1:-1]
    if inner.size < 3:
        raise NotApplicable(f"metrics=holdout needs data at five ages or more. Use {key('metrics')}=standard.")
    score = deviances if experience.has_deaths else weighted_squares
    losses = np.full(len(experience), np.nan)
    for fold in range(min(_FOLDS, inner.size)):
        hidden = np.isin(np.arange(len(experience)), inner[fold::_FOLDS])
        try:
            fit = method.fit(experience.hiding(hidden))
        except GraduationError as error:
            raise error.reworded(f"With every tenth age held out for metrics=holdout: {error}") from error
        # The method may have left out an open group, or added ages: its rows are found by their ages.
        fitted = np.interp(experience.age, fit.experience.age, fit.fitted)
        losses[hidden] = score(experience, fitted)[hidden]
    return losses
