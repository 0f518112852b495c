"""The papers' data, each with its source and the repairs made to it."""

from dataclasses import dataclass
from importlib.resources import files
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from methods.experience import Experience
from methods.settings import Settings
from methods.streams import stream
from runner.datasets.loaded import Mortality, Yields
from runner.datasets.mortality import MortalityDataset
from runner.reading.account import Account
from runner.reading.keys import named_for


class Entry(NamedTuple):
    """A file in ``data/``, and where it came from."""

    file: str
    label: str
    source: str


CATALOGUE = {
    "ramsay": Entry(
        "ramsay_1991",
        "Ramsay (1991)",
        "Deaths and exposed lives from Table 1 of Ramsay (1991), Transactions of the Society of Actuaries 43, as "
        "reprinted by Bailey (1994). No repairs: the rows reproduce Bailey's printed moments.",
    ),
    "elt13": Entry(
        "elt13_males",
        "English Life Table 13, males",
        "Crude rates of English Life Table No. 13 (males), with No. 12 as the standard table and the weights printed "
        "by Chan (1989). Exposure and fractional deaths are worked back from the weights. Repairs: the standard rate "
        "at age 29 (0.001290 to 0.001090) and the crude rate at age 39 (0.001907 to 0.001967).",
    ),
    "jones_pustell": Entry(
        "jones_pustell_sample",
        "Jones and Pustell's simulated sample",
        "The sample printed by Jones and Pustell in 'Robustness of moving weighted average graduation formulas': "
        "binomial deaths simulated from a Makeham law, not observed lives. No repairs.",
    ),
    "us1990": Entry(
        "us_1990_males",
        "United States 1990, males",
        "Society of Actuaries table 552: the 1990 male period table of Social Security Actuarial Study 120. "
        "Ostaszewski and Rempala (2000) used the earlier edition in Study 107. No repairs.",
    ),
    "synthetic_assured": Entry(
        "kernel_synthetic",
        "Synthetic assured lives (invented)",
        "Invented, since the data of Gavin, Haberman and Verrall (1994) are not available. Deaths are binomial, "
        "drawn from the seed, with q = 0.000153 + 0.00000955 * 1.1064^x on 459,068 lives.",
    ),
    "treasury_1977": Entry(
        "treasury_1977_1990",
        "US Treasury 30-year yields, 1977-1990",
        "Table 3 of Ostaszewski and Rempala (2000). Repair: the printed 1978 repeats 1977, so those twelve months "
        "come from a copy of the Federal Reserve's series GS30.",
    ),
    "treasury_1953": Entry(
        "treasury_1953_1976",
        "US Treasury long-term yields, 1953-1976",
        "Table 8 of Ostaszewski and Rempala (2000). Repair: the printed 1963 repeats 1965, so those twelve months "
        "come from a copy of the Federal Reserve's series LTGOVTBD.",
    ),
}


def _rows(entry: Entry) -> np.ndarray:
    lines = (files("runner.datasets") / "data" / f"{entry.file}.csv").read_text(encoding="utf-8").splitlines()
    return np.genfromtxt(lines, delimiter=",", names=True, dtype=None, encoding="utf-8")


@dataclass(frozen=True, kw_only=True)
class Builtin(MortalityDataset):
    """Mortality data that ship with the product. ``us1990`` stops at age 100 unless `max_age` says otherwise."""

    name: Literal["ramsay", "elt13", "jones_pustell", "us1990", "synthetic_assured"] = "ramsay"

    def __post_init__(self) -> None:
        if self.name == "us1990" and self.max_age is None:
            object.__setattr__(self, "max_age", 100)
        super().__post_init__()

    @property
    def seeded(self) -> bool:
        """Whether `load` depends on the seed."""
        return self.name == "synthetic_assured"

    def load(self, seed: int) -> Mortality:
        """Read it."""
        entry = CATALOGUE[self.name]
        rows = _rows(entry)
        account, true_rate = Account(), None
        if self.name == "us1990":
            experience = Experience(rows["age"], rate=rows["qx"])
        elif self.name == "synthetic_assured":
            true_rate = rows["true_rate"]
            deaths = stream(seed, "synthetic_assured").binomial(rows["exposure"], true_rate)
            experience = Experience(rows["age"], deaths, rows["exposure"])
            account.note("invented_data", f"invented data, with deaths drawn from seed {seed}")
        else:
            experience = Experience(rows["age"], rows["deaths"], rows["exposure"])
        # Chan's weights are inverse variances at his standard table's rates, so they go when it does.
        if self.name == "elt13" and self.standard.path is None:
            experience = experience.replace(standard=rows["standard_rate"], weights=rows["weight"])
            account.note("standard_read", "standard table English Life Table 12, with Chan's weights")
        with named_for(self):
            return self.finish(experience, account, label=entry.label, source=entry.source, true_rate=true_rate)


@dataclass(frozen=True, kw_only=True)
class BuiltinYields(Settings):
    """Monthly yields that ship with the product."""

    group: ClassVar[str] = "dataset"
    seeded: ClassVar[bool] = False
    name: Literal["treasury_1977", "treasury_1953"] = "treasury_1977"

    def load(self, seed: int) -> Yields:
        """Read it."""
        entry = CATALOGUE[self.name]
        rows = _rows(entry)
        return Yields.of(
            rows["month"].tolist(), rows["yield_percent"], Account(), label=entry.label, source=entry.source
        )
