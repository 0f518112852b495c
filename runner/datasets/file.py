"""``dataset=file``: a user's deaths and exposure, or rates."""

from collections.abc import Sequence
from dataclasses import dataclass

from methods.rows import AgeOffset
from runner.datasets.loaded import Mortality
from runner.datasets.mortality import MortalityDataset
from runner.reading.account import Account
from runner.reading.formats.containers import open_sheets
from runner.reading.keys import TableKeys
from runner.reading.sheet import Sheet
from runner.reading.tables.amounts import read_with_amounts
from runner.reading.tables.by_age import TableReader


@dataclass(frozen=True, kw_only=True)
class File(TableKeys, MortalityDataset):
    """Where the file is, and which part of it is meant."""

    exposure_path: str | None = None
    pool: bool = False
    amounts: bool | None = None
    age_offset: AgeOffset | None = None
    by: str | tuple[str, ...] | None = None

    def load(self, seed: int) -> Mortality:
        """Read it."""
        account = Account()
        return self.read(open_sheets(self.required_path(), self, account), account)

    def read(self, sheets: Sequence[Sheet], account: Account, *, of_deaths: bool = True) -> Mortality:
        """Read sheets that are already open, in place of `path`. Only rates `of_deaths` must be like mortality."""
        exposure = open_sheets(self.exposure_path, self, account, "exposure_path") if self.exposure_path else ()
        reader = TableReader(self, account, self.in_range, self.pool, of_deaths)
        experience = read_with_amounts(reader, sheets, exposure, self.amounts)
        if self.age_offset:
            experience = experience.replace(age_offset=self.age_offset)
        files = " and ".join(part[0].file for part in (sheets, exposure) if part)
        return self.finish(
            experience,
            label=sheets[0].file,
            source=f"Read from {files}.",
            notes=account.notes,
            warnings=account.warnings,
            taken=account.taken,
        )
