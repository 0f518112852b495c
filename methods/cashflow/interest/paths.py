"""Numbered rate paths, made in chunks that any process can rebuild from the seed.

Each chunk has its own random stream and a size that the model alone fixes. So results do not depend on how
chunks are shared out, a longer run begins with the scenarios of a shorter one, and one path can be recovered
for its ledger without keeping them all.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from methods.arrays import Floats, Indices
from methods.cashflow.interest.scenarios import Fitted, Historical, Nested, Parameters
from methods.cashflow.interest.spreads import Spreads
from methods.cashflow.interest.walks import block_months, variance_lost, window_months
from methods.cashflow.product import Product, Purpose
from methods.cashflow.shifts import Shifts
from methods.resampling.schemes import BlockScheme
from methods.streams import stream

PATHS_IN_CHUNK = 20_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Paths(ABC):
    """`sets` sets of `size` paths. A set gives one distribution function: a replicate, in a bootstrap."""

    company: Product
    sets: int
    size: int = 1

    @abstractmethod
    def _make(self, chunk: int, sets: int) -> Shifts:
        """A chunk's paths, set after set."""

    @property
    def count(self) -> int:
        """Paths in all."""
        return self.sets * self.size

    @property
    def chunks(self) -> int:
        """How many chunks there are."""
        return math.ceil(self.sets / self.sets_in_chunk)

    @property
    def sets_in_chunk(self) -> int:
        return max(1, PATHS_IN_CHUNK // self.size)

    def shifts(self, chunk: int) -> Shifts:
        """One chunk's paths, set after set."""
        sets = min(self.sets_in_chunk, self.sets - chunk * self.sets_in_chunk)
        return self._make(chunk, sets)

    def purpose(self, chunk: int) -> Purpose:
        """The name of the stream of a chunk's deaths."""
        return type(self).__name__, chunk

    def locate(self, position: int) -> tuple[int, int]:
        """The chunk that holds a path, counted from zero across all sets, and the path's place in it."""
        return divmod(position, self.sets_in_chunk * self.size)


@dataclass(frozen=True, kw_only=True, eq=False)
class Listed(Paths):
    """One set of paths that have names."""

    sets: int = 1
    names: tuple[str, ...]
    given: Shifts

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", len(self.names))

    def _make(self, chunk: int, sets: int) -> Shifts:
        return self.given


@dataclass(frozen=True, kw_only=True, eq=False)
class History:
    """The monthly record that paths are cut from, and the way from a resample of it to paths."""

    model: Historical
    changes: Floats
    """Of the long yield, with the drift that the model asks for."""
    spreads: Spreads | None = None
    """Where the history has several maturities."""

    @property
    def size(self) -> int:
        return self.changes.size

    @property
    def surprises(self) -> Floats:
        """Of the spreads, in the same months as the changes: (months, shorter maturities)."""
        return np.empty((self.size, 0)) if self.spreads is None else self.spreads.surprises

    def windows(self, company: Product, drawn: Indices | None = None) -> Shifts:
        """Every window of each resample, whose positions are `drawn` (sets, months); or of the history itself."""
        drawn = np.arange(self.size)[None] if drawn is None else drawn
        long = self.model.windows(self.changes[drawn], company)
        if self.spreads is None:
            return Shifts.parallel(long)
        return self.with_spreads(long, self.surprises[drawn], window_months(self.size, company.horizon), company)

    def with_spreads(self, long: Floats, surprises: Floats, months: Indices, company: Product) -> Shifts:
        """The whole curve, from the long yield's shifts (sets, paths, horizon) and the months that gave them."""
        if self.spreads is None:
            return Shifts.parallel(long)
        to_opening = self.model.spreads == "opening"
        spreads = self.spreads.changes(surprises, months, company, revert_to_opening=to_opening)
        by_path = spreads.reshape(-1, *spreads.shape[2:])
        return Shifts(long.reshape(-1, company.horizon), by_path, self.spreads.maturities)


@dataclass(frozen=True, kw_only=True, eq=False)
class FromBlocks(Paths):
    """Paths that come from blocks of a history."""

    history: History
    scheme: BlockScheme
    block_length: float
    seed: int

    def _resamples(self, chunk: int, sets: int) -> Indices:
        rng = stream(self.seed, "yield blocks", chunk)
        return self.scheme.indices(self.history.size, self.block_length, sets, rng)

    def _walk(self, changes: Floats, surprises: Floats, paths: int, purpose: Purpose) -> Shifts:
        """So many fresh paths through each series of changes (sets, months) and its surprises."""
        model, horizon, rng = self.history.model, self.company.horizon, stream(self.seed, *purpose)
        assert isinstance(model, Nested)
        months = block_months(self.history.size, horizon, paths, self.scheme, self.block_length, rng)
        return self.history.with_spreads(model.along(changes, months, self.company), surprises, months, self.company)


@dataclass(frozen=True, kw_only=True, eq=False)
class Resampled(FromBlocks):
    """Each set is the windows of one block resample of the history."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", self.history.size)

    def _make(self, chunk: int, sets: int) -> Shifts:
        return self.history.windows(self.company, self._resamples(chunk, sets))


@dataclass(frozen=True, kw_only=True, eq=False)
class Walked(FromBlocks):
    """Independent paths made of blocks of the history itself, each a set of its own."""

    def _make(self, chunk: int, sets: int) -> Shifts:
        history = self.history
        return self._walk(history.changes[None], history.surprises[None], sets, ("block paths", chunk))


@dataclass(frozen=True, kw_only=True, eq=False)
class Rewalked(FromBlocks):
    """The nested bootstrap: each set resamples the history, and then draws fresh paths from that resample.

    Each round of resampling breaks the correlation at the joins between blocks, and shrinks the variance of a long
    sum by the factor κ of `variance_lost`. A resample's mean has been through one round, and the paths about that
    mean through two, so their deviations are stretched by √κ and by κ.
    """

    def _make(self, chunk: int, sets: int) -> Shifts:
        history, drawn = self.history, self._resamples(chunk, sets)
        lost = variance_lost(history.changes, self.scheme, self.block_length)
        # A drift that the user has removed or given is taken as known.
        mean_stretch = math.sqrt(lost) if history.model.drift == "keep" else 0.0
        changes = _stretched(history.changes, drawn, mean_stretch, lost)
        mean_stretch = math.sqrt(lost) if history.model.spreads == "history" else 0.0
        surprises = _stretched(history.surprises, drawn, mean_stretch, lost)
        return self._walk(changes, surprises, self.size, ("nested paths", chunk))


def _stretched(series: Floats, drawn: Indices, of_mean: float, about_mean: float) -> Floats:
    """Resamples of a series, with the error of each one's mean and its deviations from that mean scaled up."""
    resamples, centre = series[drawn], series.mean(axis=0)
    means = resamples.mean(axis=1, keepdims=True)
    return centre + of_mean * (means - centre) + about_mean * (resamples - means)


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulated(Paths):
    """Independent paths from a fitted model, each a set of its own."""

    model: Fitted
    parameters: Parameters
    seed: int

    def _make(self, chunk: int, sets: int) -> Shifts:
        rng = stream(self.seed, "rate paths", chunk)
        return Shifts.parallel(self.model.draw(self.parameters, sets, self.company, rng))


@dataclass(frozen=True, kw_only=True, eq=False)
class Refitted(Paths):
    """The parametric bootstrap: each set draws a history from the fitted model, refits, and simulates afresh."""

    model: Fitted
    parameters: Parameters
    months: int
    seed: int

    def _make(self, chunk: int, sets: int) -> Shifts:
        rng = stream(self.seed, "refitted histories", chunk)
        noise = self.model.noise(self.parameters, 1, (1, sets, self.months), rng)
        histories = (self.parameters["drift"] + noise)[0]
        refitted = self.model.fit(histories)
        rng = stream(self.seed, "refitted paths", chunk)
        return Shifts.parallel(self.model.draw(refitted, self.size, self.company, rng))
