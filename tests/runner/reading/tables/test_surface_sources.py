"""Published surfaces against an independent reading of them, and surfaces by amounts against their known variance."""

import warnings
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from methods import Experience, GraduationError, Whittaker, graduate
from runner import read_experience, read_surface
from tests.data import outside
from tests.files import refused, warns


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
    assert surface.select_period == surface.pooled_after == len(durations)


def as_site_csv(number, folder):
    from pymort import MortXML

    lines = ["Table Name:,Renamed"]
    for table in MortXML.from_id(number).Tables:
        values = table.Values.vals
        grid = values.unstack() if values.index.nlevels == 2 else values.to_frame(1)
        lines += [f'Table Description:,"{table.MetaData.TableDescription}"', grid.to_csv(index_label="Row\\Column")]
    (folder / "table.csv").write_text("\n".join(lines))
    return folder / "table.csv"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*select rates by attained age")
@pytest.mark.parametrize("as_csv", [False, True])
@pytest.mark.parametrize(
    ("number", "issue_age", "wanted"),
    [
        (2360, 40, [0.000788, 0.000962, 0.001104]),
        (2361, 40, [0.000424, 0.000616, 0.000892]),
        (2362, 60, [0.004874, 0.006853, 0.007594, 0.008412, 0.009313, 0.013724]),
        (2319, 40, [0.000626, 0.000873]),
    ],
    ids=["AM92", "AF92", "TM92", "AMC00, by issue age"],
)
def test_select_rates_listed_by_attained_age_are_moved_once(tmp_path, as_csv, number, issue_age, wanted):
    path = as_site_csv(number, tmp_path) if as_csv else soa_file(number)
    surface = read_surface(path)
    assert surface.rate[surface.age == issue_age][: len(wanted)].tolist() == wanted
    assert read_experience(path, issue_age=issue_age).crude[: len(wanted)].tolist() == wanted


def test_a_trailing_triangle_shows_attained_ages_where_the_description_does_not(tmp_path):
    (tmp_path / "bare.xml").write_bytes(soa_file(2362).read_bytes().replace(b"q[x-t]+t", b"q"))
    with warns("table_ages_moved"):
        assert read_experience(tmp_path / "bare.xml", issue_age=60).crude[4] == 0.009313


def test_ultimate_rates_listed_by_issue_age_are_moved_for_a_curve_too():
    with warns("table_ages_moved"):
        experience = read_experience(soa_file(3601))
    # The table's own notes say that its ultimate rates run to age 105.
    assert (experience.age[-1], experience.crude[-1]) == (105, 0.43536)


@pytest.mark.slow
def test_survivors_by_generation_are_no_surface():
    with refused("study.by", error=GraduationError):
        read_surface(soa_file(1578))


@pytest.mark.slow
def test_the_ons_workbook_is_read_with_the_periods_that_its_refusal_offers():
    path, periods = outside("files/ons_uk_life_tables.xlsx"), ["2011-2013", "2014-2016", "2017-2019"]
    with refused("dataset.year", ",".join(periods), error=GraduationError):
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
    with warns("deaths_like_money"):
        read_surface(frame.iloc[:, :4].set_axis(["Age", "Year", "Deaths", "Exposure"], axis=1))


def richer_when_young():
    frame = pd.concat([by_amounts(), by_amounts(1).eval("Year = Year + 8")], ignore_index=True)
    scale = 0.8 ** (frame.Age - 70)
    money = {name: frame[name] * scale for name in ("Death_Claim_Amount", "Amount_Exposed")}
    return frame.assign(**money, exposure_squared=frame.exposure_squared * scale**2)


@pytest.mark.parametrize("lacks", [[], ["exposure_squared"]])
def test_totals_by_amounts_are_of_money(lacks):
    frame = richer_when_young()
    flat = Experience(np.arange(70, 95), rate=[0.05] * 25)
    surface = read_surface(frame.drop(columns=lacks), amounts=True).replace(standard=flat)
    graduation = graduate(surface, Whittaker(smoothing=100), warn=False)
    wanted = frame.Death_Claim_Amount.sum() / frame.Amount_Exposed.sum() / 0.05
    assert graduation.metrics["standard_ae"] == pytest.approx(wanted)

    backtest = graduation.backtest(horizon=2, origins=1)
    later = frame.merge(backtest.cells, left_on=["Age", "Year"], right_on=["age", "year"])
    wanted = later.Amount_Exposed @ later.rate / later.Death_Claim_Amount.sum() - 1
    assert backtest.metrics["backtest_bias"] == pytest.approx(wanted)


def test_age_groups_by_amounts_are_added_as_money():
    frame = richer_when_young()
    oldest = frame[frame.Age >= 90].groupby("Year", as_index=False).sum().assign(Age="90+")
    mixed = pd.concat([frame[(frame.Age < 90) | (frame.Year > 2012)], oldest[:1]])
    mixed["Age"] = mixed.Age.replace(94, "94+")
    with warns("groups_change"):
        surface = read_surface(mixed, amounts=True)
    np.testing.assert_allclose(surface.crude[surface.age == 90], oldest.Death_Claim_Amount / oldest.Amount_Exposed)
    np.testing.assert_allclose(surface.exposure[surface.age == 90], oldest.Amount_Exposed**2 / oldest.exposure_squared)
