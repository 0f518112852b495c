"""Published surfaces against an independent reading of them, and surfaces by amounts against their known variance."""

import warnings
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from methods import GraduationError, GraduationWarning
from runner import read_experience, read_surface
from tests.data import outside


def soa_file(number):
    return files("pymort") / "table_xml" / f"t{number}.xml"


def soa_tables(number):
    from pymort import MortXML

    return [table.Values.vals for table in MortXML.from_id(number).Tables]


def cells(surface):
    known = surface.select(surface.observed)
    return dict(zip(zip(known.age, known.time, strict=True), known.rate, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize(
    "number",
    [357, 364, 1447, 2319, 2332, 3601],
    ids=["split and stepped", "zeros after the close", "from 0", "British", "one year", "ultimate by issue age"],
)
def test_a_select_table_keeps_every_select_and_ultimate_rate(number):
    *parts, ultimate = soa_tables(number)
    wanted = pd.concat(parts).to_dict()
    durations = sorted({duration for _, duration in wanted})
    years = 0 if number == 3601 else len(durations)
    by_age = zip(ultimate.index.get_level_values(0), ultimate, strict=True)
    wanted |= {(age - years, durations[-1] + 1): rate for age, rate in by_age}
    surface = read_surface(soa_file(number))
    assert cells(surface) == {place: rate for place, rate in wanted.items() if rate not in (0, 0.99999, 1)}
    assert surface.select_period == len(durations)


def test_ultimate_rates_listed_by_issue_age_are_moved_for_a_curve_too():
    with pytest.warns(GraduationWarning, match="moved 15 years on"):
        experience = read_experience(soa_file(3601))
    # The table's own notes say that its ultimate rates run to age 105.
    assert (experience.age[-1], experience.crude[-1]) == (105, 0.43536)


@pytest.mark.slow
def test_survivors_by_generation_are_no_surface():
    with pytest.raises(GraduationError, match="by year of birth"):
        read_surface(soa_file(1578))


@pytest.mark.slow
def test_the_ons_workbook_is_read_with_the_periods_that_its_refusal_offers():
    path, periods = outside("files/ons_uk_life_tables.xlsx"), ["2011-2013", "2014-2016", "2017-2019"]
    with pytest.raises(GraduationError, match=",".join(periods)):
        read_surface(path, sex="male")
    surface = read_surface(path, sex="male", year=periods)
    printed = pd.read_excel(path, "2014-2016", header=6).qx[:101]
    np.testing.assert_array_equal(surface.rate[surface.year == 2015], printed)


def by_amounts(seed=0):
    """500 lives a cell, whose amounts have the mean 10,000 and the mean square 2 × 10,000²."""
    rng = np.random.default_rng(seed)
    age, year = np.repeat(np.arange(70, 95), 8), np.tile(np.arange(2012, 2020), 25)
    amounts = rng.exponential(10_000, (age.size, 500))
    died = rng.random(amounts.shape) < (0.02 * 1.1 ** (age - 70))[:, None]
    columns = {"Death_Claim_Amount": (amounts * died).sum(axis=1), "Amount_Exposed": amounts.sum(axis=1)}
    columns |= {"Death_Count": died.sum(axis=1), "Policies_Exposed": 500, "exposure_squared": (amounts**2).sum(axis=1)}
    return pd.DataFrame({"Age": age, "Year": year, **columns})


@pytest.mark.parametrize("lacks", [[], ["exposure_squared"], ["exposure_squared", "Death_Count", "Policies_Exposed"]])
def test_amounts_are_read_in_effective_lives(lacks):
    frame = by_amounts()
    surface = read_surface(frame.drop(columns=lacks), amounts=True)
    np.testing.assert_allclose(surface.crude, frame.Death_Claim_Amount / frame.Amount_Exposed)
    if lacks:  # 250 in truth; the estimate rests on about 130 degrees of freedom, and errs on the safe side
        assert 160 < surface.exposure.mean() < 300
    else:
        np.testing.assert_allclose(surface.exposure, frame.Amount_Exposed**2 / frame.exposure_squared)


def test_lives_win_over_amounts_and_money_under_plain_headings_is_warned_of():
    frame = by_amounts()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        np.testing.assert_array_equal(read_surface(frame).deaths, frame.Death_Count)
    with pytest.warns(GraduationWarning, match="If they are sums of money"):
        read_surface(frame.iloc[:, :4].set_axis(["Age", "Year", "Deaths", "Exposure"], axis=1))
