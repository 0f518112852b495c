"""What a study gathers as it works, and then hands over as its result."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from methods.notices import Collector
from runner.result import Result
from runner.studies.base import Setup


@dataclass(kw_only=True, eq=False)
class Evidence(Collector):
    """The fields of a `Result`, open to additions."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    chosen: dict[str, str | float] = field(default_factory=dict)

    def add(self, other: "Evidence") -> None:
        """Append what was gathered apart."""
        self.tables |= other.tables
        self.metrics |= other.metrics
        self.chosen |= other.chosen
        self.notes += other.notes
        self.warnings += other.warnings

    def note_rate_type(self, exposure_type: str) -> None:
        kind = "probabilities (q)" if exposure_type == "initial" else "central rates (m)"
        self.note("rate_type", f"Rates are {kind}.")

    def note_age_offset(self, offset: float) -> None:
        if offset:
            self.note(
                "rates_off_exact_age",
                f"The rate at age x is for the year from exact age x {'+' if offset > 0 else '-'} {abs(offset):g}, "
                "on average. Any life table is moved to exact ages.",
            )

    def for_export(self, setup: Setup, chosen: Mapping[str, str | float]) -> dict[str, Any]:
        """The arguments that every export takes. `chosen` is what the graduation settled."""
        return {
            "data": setup.inputs["dataset"],
            "settings": {**setup.settings, **{f"chosen.{name}": value for name, value in chosen.items()}},
            "notes": [*self.notes, *(f"Warning: {warning}" for warning in self.warnings)],
        }

    def result(self, files: Mapping[str, bytes] | None = None) -> Result:
        return Result(
            metrics=self.metrics,
            tables=self.tables,
            chosen=self.chosen,
            notes=tuple(self.notes),
            warnings=tuple(self.warnings),
            files=dict(files or {}),
        )
