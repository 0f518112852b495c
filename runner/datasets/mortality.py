"""What every mortality dataset does once its rows are read: choose ages, join a standard table, give an account."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, TypeVar

import numpy as np

from methods.arrays import Floats, Mask
from methods.errors import InvalidInput, NotApplicable
from methods.experience import OLDEST_AGE, Experience
from methods.notices import Notice, key
from methods.settings import NonNegative, Settings
from methods.surfaces.surface import Surface
from runner.datasets.loaded import LoadedSurface, Mortality
from runner.datasets.standard import OpenStandard, StandardTable, curve_with_standard, surface_with_standard
from runner.reading.account import Account, age_spans, describe, describe_surface, digest
from runner.reading.tables.axes.second_axis import Layout

_HASHED = ("deaths", "exposure", "exposure_type", "rate")

Data = TypeVar("Data", Experience, Surface)


@dataclass(frozen=True, kw_only=True)
class MortalityDataset(Settings):
    """Base of the built-in data and of users' files."""

    group: ClassVar[str] = "dataset"
    of_deaths: ClassVar[bool] = True
    """False for lapses by duration, whose rates need not be like mortality."""

    min_age: NonNegative | None = None
    max_age: NonNegative | None = None
    standard: StandardTable = field(default_factory=StandardTable)

    def check(self) -> None:
        if self.min_age is not None and self.max_age is not None and self.min_age > self.max_age:
            raise NotApplicable(
                f"{key(f'{self.group}.min_age')}={self.min_age:g} is above "
                f"{key(f'{self.group}.max_age')}={self.max_age:g}. Change one of them."
            )

    def in_range(self, age: Floats, width: Floats | None = None) -> Mask:
        """The rows between `min_age` and `max_age`. An age group counts only if all of it is inside."""
        last = age if width is None else age + np.maximum(width - 1, 0)
        last = np.where(np.isinf(last), np.maximum(age, OLDEST_AGE), last)  # Hardly anyone in an open group is older.
        keep = (age >= (self.min_age or 0)) & (last <= (np.inf if self.max_age is None else self.max_age))
        if not keep.all() and np.unique(age[keep]).size < 3:
            raise InvalidInput(
                f"{key('dataset.min_age')} and {key('dataset.max_age')} leave {np.unique(age[keep]).size} of the ages "
                f"{age.min():g} to {age.max():g}, and graduation needs 3 or more. Widen the range."
            )
        return keep

    def finish(
        self,
        experience: Experience,
        account: Account | None = None,
        *,
        label: str,
        source: str = "",
        notes: Sequence[str] = (),
        warnings: Sequence[str] = (),
        taken: Sequence[tuple[str, str]] = (),
        true_rate: Floats | None = None,
        basis_is_known: bool = True,
        opened: OpenStandard | None = None,
    ) -> Mortality:
        """The experience in the chosen ages, with the user's standard table and the line that says what was read.

        `basis_is_known` is False where the ages are an office's own labels, so that nothing says where a row begins.
        If the standard is already `opened` for use by duration, the caller is left to look up its rates.
        `notes`, `warnings` and `taken` are added to the account, and may be plain text.
        """
        account = account or Account()
        account.notes += map(Notice.of, notes)
        account.warnings += map(Notice.of, warnings)
        account.taken += taken
        experience, true_rate = self._in_chosen_ages(experience, true_rate, account)
        whole, select_table, has_select = None, None, False
        if opened is not None and opened.by_duration:
            select_table = opened.placed(experience, self.standard, account, basis_is_known=basis_is_known)
        elif self.standard.path is not None:
            experience, whole, has_select = curve_with_standard(
                experience, self.standard, account, basis_is_known=basis_is_known, opened=opened
            )
        hashed = [getattr(experience, name) for name in ("age", *_HASHED, "standard", "weights", "width")]
        if experience.amounts or experience.age_offset:
            hashed += [experience.amount_per_life, experience.death_count, experience.lives_exposed]
            hashed += [experience.age_offset]
        return Mortality(
            **account.about(label, describe(experience, of_deaths=self.of_deaths)),
            digest=digest(*hashed),
            source=source,
            experience=experience,
            true_rate=true_rate,
            standard_table=whole,
            select_table=select_table,
            select_rates_unused=has_select,
        )

    def finish_surface(
        self,
        surface: Surface,
        layout: Layout | None,
        account: Account,
        *,
        label: str,
        source: str = "",
        true_rate: Floats | None = None,
        basis_is_known: bool = True,
        has_own_offset: bool = False,
    ) -> LoadedSurface:
        """As `finish`. `layout` is None for a surface that was read in the chosen ages and laid out as it says.

        `has_own_offset` is for a surface from Python, whose age offset does not follow from the job's settings.
        """
        if layout is not None:
            surface, true_rate = self._in_chosen_ages(surface, true_rate, account)
            surface = layout.applied_to(surface, label)
        if self.standard.path is not None:
            surface = surface_with_standard(surface, self.standard, account, basis_is_known=basis_is_known)
        return LoadedSurface(
            **account.about(label, describe_surface(surface)),
            digest=_digest(surface, has_own_offset),
            source=source,
            surface=surface,
            true_rate=true_rate,
        )

    def _in_chosen_ages(self, data: Data, true_rate: Floats | None, account: Account) -> tuple[Data, Floats | None]:
        keep = self.in_range(data.age, data.width)
        if keep.all():
            return data, true_rate
        outside = data.age[~keep]
        account.note("ages_left_out", f"left out {age_spans(outside)} (outside the chosen ages)", ages=outside)
        return data.select(keep), None if true_rate is None else true_rate[keep]


def _digest(surface: Surface, has_own_offset: bool) -> str:
    hashed = [getattr(surface, name) for name in ("age", "year", "duration", *_HASHED, "weights", "width")]
    hashed.append(str(surface.select_period))
    if surface.age_offset and has_own_offset:
        hashed.append(surface.age_offset)
    if (table := surface.standard) is not None:
        hashed += [
            table.age,
            np.where(table.observed, table.crude, 0),
            table.exposure_type,
            table.age_offset,
            table.width,
            surface.pooled_after,
            None if surface.amount_per_life is None else np.nan_to_num(surface.amount_per_life),
        ]
        hashed += [table.duration, table.select_period] if isinstance(table, Surface) else []
    return digest(*hashed)
