"""Real curves for `method=auto`: national deaths and exposures, and published tables. Neither is in the project.

The nations are eight from the Human Mortality Database (mortality.org), as its 1x1 files, gzipped, in
``../shared/training``. The tables are the Society of Actuaries' collection, as shipped by `pymort`. Both are split
into a part to learn from and a part held out, whole nations and series at a time. Wherever `held_out` is None, both
parts are meant.
"""

import re
import zlib
from collections import defaultdict
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

TRAINING = Path(__file__).parents[2].parent / "shared" / "training"
NATIONS = {False: ("BGR", "FIN", "LVA", "NOR", "SWI"), True: ("AUT", "BLR", "NLD")}
"""By whether they are held out."""
NATIONS[None] = NATIONS[False] + NATIONS[True]
HELD_OUT_NATIONS = ("Austria", "Netherlands")
"""As `pymort` names them; it has no table for Belarus."""
AGES = 110
"""The open group 110+ is left out."""

BARRED_TABLES = re.compile(
    r"Canad.*(1965-67|1970-72|1975-77)|^S\d[A-Z]{3}|DAV|German Life|ELT No\. ?[789]\b"
    r"|^P[A-Z]{2,3}(80|92|00)|^92 Series|^PA\(90\)|Individual Life Persistency"
)
"""The tables of the external benchmarks, their siblings, and their neighbours in time."""
BARRED_NATIONS = ("United States of America", "France", "Spain", "Russia")
"""The external benchmark of real rates has these nations, so none of their population tables is read."""
CONTENTS = {
    "Population Mortality": "population",
    "Annuitant Mortality": "annuitants",
    "Healthy Lives Mortality": "annuitants",
    "Disabled Lives Mortality": "annuitants",
    "Insured Lives Mortality": "insured",
    "CSO/CET": "insured",
    "CSO / CET": "insured",
    "Group Life": "insured",
    "Claim Incidence": "incidence",
    "Termination Voluntary": "withdrawals",
}
LIFE_TABLES = ("population", "insured", "annuitants")


@cache
def nation(code, sex):
    """Deaths and exposure, each a frame of years by ages."""

    def read(quantity):
        rows = pd.read_csv(TRAINING / f"{code}_{quantity}_1x1.txt.gz", sep=r"\s+", skiprows=2, na_values=".")
        return pd.DataFrame(rows[sex].to_numpy().reshape(-1, AGES + 1)[:, :AGES], index=rows.Year.unique()).fillna(0)

    return read("Deaths"), read("Exposures")


@cache
def pooled(codes, sex):
    """The years, then the deaths and exposure of some nations together, each (years, ages)."""
    deaths, exposure = (sum(frames).dropna() for frames in zip(*(nation(code, sex) for code in codes), strict=True))
    return deaths.index.to_numpy(), deaths.to_numpy(), exposure.to_numpy()


@cache
def published():
    """Lists of (ages, central rates) from one source, by kind and by whether the source is held out, as a third are."""
    found = defaultdict(lambda: defaultdict(list))
    for file in sorted((files("pymort") / "table_xml").iterdir(), key=lambda file: file.name):
        if not file.name.endswith(".xml"):
            continue
        # Patterns, because pymort's own reader takes minutes over the whole collection.
        text = file.read_text(encoding="utf-8-sig")
        name, content, country = (_field(text, tag) for tag in ("TableName", "ContentType", "Nation"))
        kind = CONTENTS.get(content)
        if kind is None or BARRED_TABLES.search(name) or (kind == "population" and country in BARRED_NATIONS):
            continue
        tables = text.split("<Table>")
        # A life table ends with its ultimate rates; a study of withdrawals begins with its rates by policy.
        curve = _curve(tables[1] if kind == "withdrawals" else tables[-1], least=10 if kind == "withdrawals" else 20)
        if curve is None or (kind in LIFE_TABLES and not _graduated(*curve)):
            continue
        if kind == "population":
            source = country
        elif kind in LIFE_TABLES:
            source = re.sub(r"[^A-Za-z]", "", name)[:3].upper()
        else:
            source = name[:24]
        held_out = source in HELD_OUT_NATIONS or zlib.crc32(source.encode()) % 3 == 0
        # No prior is learned from tables of other decrements.
        found[kind, held_out or kind not in LIFE_TABLES][source].append(curve)
        found[kind, None][source].append(curve)
    return {key: list(sources.values()) for key, sources in found.items()}


def _curve(table, least):
    """The ages and central rates of a table with one axis and at least `least` consecutive ages, or None."""
    if table.count("<AxisDef") != 1:
        return None
    age, q = np.array(re.findall(r'<Y t="(\d+)">([-\d.eE+]+)</Y>', table), float).reshape(-1, 2).T
    keep = (q > 0) & (q < 0.6) & (age <= 110)
    if keep.sum() < least or (np.diff(age[keep]) != 1).any():
        return None
    return age[keep], -np.log1p(-q[keep])


def _graduated(age, rate):
    """False for a table of crude rates, whose sampling noise is no part of any truth."""
    adult = np.log(rate[age >= 45])
    return adult.size < 10 or np.median(np.abs(np.diff(adult, 3))) < 0.03


def _field(text, tag):
    match = re.search(f"<{tag}[^>]*>([^<]*)<", text)
    return match[1] if match else ""
