"""A graduated surface in the forms that other tools read: tables by year, improvement scales and select tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from methods.surfaces.grid import Grid
from methods.surfaces.select.conventions import listed_ages, policy_years, select_period
from methods.surfaces.surface import Surface
from runner.export import xtbml
from runner.reading.account import RATE_SYMBOL

Tables = Mapping[str, pd.DataFrame]
About = list[tuple[str, str]]

_SCALE = "the yearly fall in the rate {rate} as a fraction of it: {rate}(year) = {rate}(year - 1) × (1 - improvement)"
_SMOOTH = "It is smoothed over age and years, without single years of birth, to be applied to other lives"
_PARTS = {"age_period": "by age and period", "cohort": "by year of birth", "pandemic": "from the pandemic's fading"}
"""Of improvement, where it has several."""
_PROJECTION_SCALE = ("Projection Scale", "22")
"""XTbML's content type for improvement scales, and its code."""


def laid_out(surface: Surface, tables: Tables, about: About) -> tuple[dict[str, pd.DataFrame], dict[str, pd.DataFrame]]:
    """The sheets, and the parts of the XTbML, from the study's tables. It adds their terms to `about`."""
    symbol = RATE_SYMBOL[surface.exposure_type]
    sheets, parts = _by_year(tables, about, symbol) if surface.axis == "year" else _by_duration(surface, tables, about)
    sheets["table"] = tables["fit"]
    labelled = {name: sheet.assign(rate_type=symbol) for name, sheet in sheets.items() if "rate" in sheet}
    return sheets | labelled, parts


def documents(
    surface: Surface, tables: Tables, parts: Tables, about: About, settings: Mapping[str, Any]
) -> dict[str, bytes]:
    """XTbML files by name: the rates followed by their bounds, and by year the two improvement scales."""
    title, holds = dict(about)["title"], xtbml.HOLDS[surface.exposure_type]
    root = xtbml.head(None, title, holds, about, settings)
    for column, meaning in xtbml.PARTS.items():
        for name, table in parts.items():
            if (values := table[column].dropna()).size:
                xtbml.add_table(root, f"{meaning}, {name}. {holds}.", values)
    files = {"graduation.xml": xtbml.serialised(root)}
    if surface.axis == "year":
        own = _SCALE.format(rate=RATE_SYMBOL[surface.exposure_type])
        scales = {
            "improvement": ("Improvement scale", own),
            "improvement_smooth": ("Smooth improvement scale", f"{own}. {_SMOOTH}"),
        }
        for column, (name, scale) in scales.items():
            on_scale = [(item, scale if item == "rates" else text) for item, text in about]
            root = xtbml.head(None, title, name, on_scale, settings, _PROJECTION_SCALE)
            xtbml.add_table(root, f"Improvement: {scale}.", _scale(tables, column))
            files[f"{column}.xml"] = xtbml.serialised(root)
    return files


def _by_year(tables: Tables, about: About, symbol: str) -> tuple[dict[str, pd.DataFrame], dict[str, pd.DataFrame]]:
    """The sheets, with ages down and years across, and the tables of the XTbML: fitted and projected years together."""
    cells = pd.concat([tables[name] for name in ("fit", "projection") if name in tables]).set_index(["age", "year"])
    cells = cells.sort_index()
    sheets = {"rates": _wide(cells["rate"]), "improvement": _wide(_scale(tables))}
    scale = _SCALE.format(rate=symbol)
    about.append(("improvement", f"{scale}. It is that of the underlying rates, without any one year's shock."))
    if "projection" in tables:
        base = tables["fit"]["year"].max()
        sheets["cumulative"] = _wide(tables["improvement"].set_index(["age", "year"])["cumulative"])
        sheets["projection"] = tables["projection"]
        sheets["base"] = _base(tables, base)
        about.append(("projection", f"Years after {base} are projected."))
        about.append(("base", f"The rates of {base} from which the projection starts. Apply the scale to these."))
        about.append(("cumulative", "Each projected rate over the base rate."))
    for part, words in _PARTS.items():
        if (values := _scale(tables, f"improvement_{part}")).size:
            sheets[f"improvement_{part}"] = _wide(values)
            about.append((f"improvement_{part}", f"The part of the improvement {words}."))
    sheets["improvement_smooth"] = _wide(_scale(tables, "improvement_smooth"))
    about.append(("improvement_smooth", f"{scale}. {_SMOOTH}."))
    if "life_values" in tables:
        sheets |= {name: tables[name] for name in ("life_values", "life_table", "life_expectancies")}
        about.append(("life_table", "qx is the probability of dying within a year of exact age x, and never m."))
    return sheets, {"by age and year": cells}


def _base(tables: Tables, year: int) -> pd.DataFrame:
    """Those of the last fitted year differ from these by that year's shock, or by a crude jump-off."""
    first = tables["projection"].merge(tables["improvement"]).query(f"year == {year + 1}")
    return pd.DataFrame({"age": first["age"], "year": year, "rate": first["rate"] / first["cumulative"]})


def _by_duration(
    surface: Surface, tables: Tables, about: About
) -> tuple[dict[str, pd.DataFrame], dict[str, pd.DataFrame]]:
    """The Society of Actuaries' layout: a row for each issue age, whose last rate is the ultimate one that follows."""
    period, fit, ultimate = select_period(surface), tables["fit"], tables["ultimate"].set_index("age")
    policy_year = fit["duration"] + int(policy_years(surface)[0] - surface.times[0])
    select = fit.assign(duration=policy_year)[policy_year <= period].set_index(["age", "duration"])
    layout = _wide(select["rate"]).reindex(columns=["Age", *range(1, period + 1)]).rename(columns={"Age": "Issue age"})
    if lacking := [str(year) for year in range(1, period + 1) if year not in select.index.unique("duration")]:
        about.append(
            ("warning", f"The select table has no rates in policy years {', '.join(lacking)}: the data lack them.")
        )
    # The rates of a group of issue ages are those of its middle age, and so is the ultimate rate that follows them.
    in_first_year = listed_ages(Grid.of(surface))[:, 0] - policy_years(surface)[0] + 1
    if surface.has_open_group:  # Its lives are older than its first age, by an amount that is not known.
        in_first_year[-1] = np.nan
    reached = layout["Issue age"].map(pd.Series(in_first_year, surface.ages)) + period
    layout = layout.assign(**{"Ultimate": reached.map(ultimate["rate"]), "Attained age": reached})
    about.append(("durations", f"Policy years count from 1, and selection lasts for {period} of them."))
    return {"select": layout, "ultimate": tables["ultimate"]}, {"select": select, "ultimate": ultimate}


def _scale(tables: Tables, column: str = "improvement") -> pd.Series:
    """Past and projected improvement, or a part of it, by age and year."""
    both = pd.concat([tables[name] for name in ("fit", "improvement") if name in tables])
    return both.set_index(["age", "year"]).reindex(columns=[column])[column].dropna().sort_index()


def _wide(values: pd.Series) -> pd.DataFrame:
    return values.unstack().rename_axis(index="Age", columns=None).reset_index()
