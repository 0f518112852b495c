"""The papers' printed results, and reference values computed independently of the product."""

from dataclasses import dataclass
from importlib.resources import files
from typing import ClassVar

import pandas as pd

from methods.errors import InvalidInput
from methods.settings import Settings

_FOLDER = files("runner.datasets") / "published"


@dataclass(frozen=True, kw_only=True)
class PublishedTable(Settings):
    """One of the tables in ``published/``, as a study's source."""

    seeded: ClassVar[bool] = False
    name: str

    def load(self, seed: int) -> pd.DataFrame:
        """Read it."""
        names = sorted(file.name.removesuffix(".csv") for file in _FOLDER.iterdir())
        if self.name not in names:
            raise InvalidInput(f"There is no published table {self.name!r}: use one of {', '.join(names)}.")
        with (_FOLDER / f"{self.name}.csv").open(encoding="utf-8") as file:
            return pd.read_csv(file)
