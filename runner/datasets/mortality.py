"""What every mortality dataset does once its rows are read: choose ages, join a standard table, give an account."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from methods.arrays import Floats, Mask
from methods.errors import InvalidInput, NotApplicable
from methods.experience import Experience
from methods.settings import NonNegative, Settings
from runner.datasets.age_basis import doubts_on_moving
from runner.datasets.loaded import Mortality
from runner.datasets.rate_table import StandardTable
from runner.reading.account import RATE_SYMBOL, age_spans, describe, digest
from runner.reading.keys import from_mapping

_OPEN_GROUP_END = 110
"""An open group is inside a range of ages that goes this far, since hardly anyone in it is older."""
_MOVED = "standard table moved by {years:+g} years to match the data's ages (dataset.standard.age_offset={offset:g})"
_UNMOVED = (
    "{table} is taken to count ages as the records' ages at entry do. If it is by exact age instead, it is half a "
    "year out, which is about 5% of a pensioner's rate: set dataset.standard.age_offset=0 to have it moved, or "
    "dataset.standard.age_offset={offset:g} to confirm that it matches."
)


@dataclass(frozen=True, kw_only=True)
class MortalityDataset(Settings):
    """Base of the built-in data and of users' files."""

    group: ClassVar[str] = "dataset"
    min_age: NonNegative | None = None
    max_age: NonNegative | None = None
    standard: StandardTable = field(default_factory=StandardTable)

    def __post_init__(self) -> None:
        object.__setattr__(self, "standard", from_mapping(StandardTable, self.standard, "dataset.standard"))
        super().__post_init__()

    def check(self) -> None:
        if self.min_age is not None and self.max_age is not None and self.min_age > self.max_age:
            raise NotApplicable(
                f"dataset.min_age={self.min_age:g} is above dataset.max_age={self.max_age:g}. Change one of them."
            )

    def in_range(self, age: Floats, width: Floats | None = None) -> Mask:
        """The rows between `min_age` and `max_age`. An age group counts only if all of it is inside."""
        last = age if width is None else age + np.maximum(width - 1, 0)
        last = np.where(np.isinf(last), np.maximum(age, _OPEN_GROUP_END), last)
        keep = (age >= (self.min_age or 0)) & (last <= (np.inf if self.max_age is None else self.max_age))
        if not keep.all() and np.unique(age[keep]).size < 3:
            raise InvalidInput(
                f"dataset.min_age and dataset.max_age leave {np.unique(age[keep]).size} of the ages {age.min():g} to "
                f"{age.max():g}, and graduation needs 3 or more. Widen the range."
            )
        return keep

    def finish(
        self,
        experience: Experience,
        *,
        label: str,
        source: str = "",
        notes: Sequence[str] = (),
        warnings: Sequence[str] = (),
        taken: Sequence[tuple[str, str]] = (),
        true_rate: Floats | None = None,
        basis_is_known: bool = True,
    ) -> Mortality:
        """The experience in the chosen ages, with the user's standard table and the line that says what was read.

        The table is moved to the exact ages at which the experience's rows begin. Where those are not known, because
        the ages are an office's own labels, it is moved only if its own ``age_offset`` is given.
        """
        standard_table = None
        keep = self.in_range(experience.age, experience.width)
        if not keep.all():
            notes = [*notes, f"left out {age_spans(experience.age[~keep])} (outside the chosen ages)"]
            experience = experience.select(keep)
        if self.standard.path is not None:
            if not experience.single_ages:
                raise NotApplicable(
                    "A standard table gives rates at single ages, but these data are in age groups. "
                    "Leave out dataset.standard.path, or use data by single age."
                )
            rates = self.standard.load(0)
            standard_table = rates.table.replace(age_offset=self.standard.age_offset or 0.0)
            gap = experience.age_offset - standard_table.age_offset
            if gap and (basis_is_known or self.standard.age_offset is not None):
                rates = rates.moved(gap)
                notes = [*notes, _MOVED.format(years=gap, offset=standard_table.age_offset)]
                doubts = doubts_on_moving(rates.label, rates.age_basis, self.standard.age_offset, experience.age_offset)
                warnings = [*warnings, *doubts]
            elif gap:
                warnings = [*warnings, _UNMOVED.format(table=rates.label, offset=gap)]
            experience = experience.replace(standard=rates.for_rows(experience))
            converted = rates.table.exposure_type != experience.exposure_type
            change = f", converted to {RATE_SYMBOL[experience.exposure_type]} by q = 1 - exp(-m)" if converted else ""
            notes = [*notes, f"standard table [{rates.summary.rstrip('.')}]{change}"]
            warnings = [*warnings, *rates.warnings, *rates.doubts_at(experience.age[~experience.open_group])]
            taken = [*taken, *((f"Standard table: {what.lower()}", where) for what, where in rates.taken)]
        columns = ("age", "deaths", "exposure", "exposure_type", "rate", "standard", "weights", "width")
        hashed = [getattr(experience, name) for name in columns]
        if experience.amounts or experience.age_offset:
            hashed += [experience.amount_per_life, experience.death_count, experience.lives_exposed]
            hashed += [experience.age_offset]
        return Mortality(
            label=label,
            summary="; ".join([f"{label}: {describe(experience)}", *notes]) + ".",
            digest=digest(*hashed),
            source=source,
            warnings=tuple(warnings),
            taken=tuple(taken),
            experience=experience,
            true_rate=None if true_rate is None else true_rate[keep],
            standard_table=standard_table,
        )
