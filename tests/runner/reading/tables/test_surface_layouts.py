"""The ways in which offices lay out rates by year or duration. Each cell must come out at its own age and time."""

import warnings

import numpy as np
import pytest

from methods import GraduationError
from runner import read_surface
from tests.files import refused
from tests.warned import codes

AGES, YEARS, DURATIONS = range(60, 68), range(2010, 2016), range(1, 5)


def rate(age, time):
    """At an age in a year, or at an issue age in a policy year, with three years of selection."""
    if time > 1000:
        return round(0.008 * 1.1 ** (age - 60) * 0.98 ** (time - 2010), 6)
    return round(0.008 * 1.1 ** (age + time - 61) * min(1, 0.6 + 0.1 * time), 6)


def reached(age, time):
    return rate(age - time + 1, time)


def lives(age, time):
    return 1_000_000


def deaths(age, time):
    return round(rate(age, time) * 1_000_000)


def counts(age, time):
    return f"{deaths(age, time)},{lives(age, time)}"


def wide(heading, figure, times, *, ages=AGES, after=None):
    rows = [[age, *(figure(age, time) for time in times), *([after(age)] if after else [])] for age in ages]
    return "\n".join([heading, *(",".join(map(str, row)) for row in rows)]) + "\n"


def long(heading, times, *, label=str, figure=counts, ages=AGES):
    return f"{heading}\n" + "".join(f"{age},{label(time)},{figure(age, time)}\n" for time in times for age in ages)


def turned(corner, figure, times):
    rows = [[corner, *AGES], *([time, *(figure(age, time) for age in AGES)] for time in times)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def joined(items, form="{}"):
    return ",".join(map(form.format, items))


@pytest.fixture
def read(tmp_path):
    def read_text(text, exposure=None, **keys):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        if exposure:
            keys["exposure_path"] = tmp_path / "second.csv"
            keys["exposure_path"].write_text(exposure, encoding="utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            surface = read_surface(tmp_path / "table.csv", **keys)
        return surface, codes(caught)

    return read_text


def assert_true(surface, cells):
    policy_year = surface.time + (surface.times[0] == 0)
    np.testing.assert_allclose(surface.crude, list(map(rate, surface.age, policy_year)), rtol=1e-6)
    assert len(surface) == cells


def per_mille(age, time):
    return f"{1000 * rate(age, time):.3f}"


BY_YEAR = {
    "a row of units": long("Age,Year,Deaths,Exposure\nyears,,number,person-years", YEARS),
    "units under years": wide(f"Age,{joined(YEARS)}\nyears,{joined(YEARS, 'per 1000')}", per_mille, YEARS),
    "numbered columns": long("Age,Year,Deaths,Exposure\n1,2,3,4", YEARS),
    "ages across": turned("Year", rate, YEARS),
    "provisional": wide(f"Age,{joined(YEARS[:-2])},2014r,2015 (provisional)", rate, YEARS),
    "a column of all years": wide(f"Age,{joined(YEARS)},2010-2015", rate, YEARS, after=lambda age: 0.1),
    "financial years": long("Age,Year,Deaths,Exposure", YEARS, label=lambda year: f"{year}/{year - 1999}"),
    "both ages": long("Attained age,Year,Deaths,Exposure,Issue age", YEARS, figure=lambda *at: f"{counts(*at)},50"),
    "a cohort study": long("Generation table study\nAge,Year,Deaths,Exposure", YEARS),
}
BY_DURATION = {
    "a row of units": long("Issue age,Duration,Deaths,Exposure\nyears,years,count,years", DURATIONS),
    "units under durations": wide(f"Issue age,1,2,3,4\n,{joined(DURATIONS, 'per 1000')}", per_mille, DURATIONS),
    "a split corner": wide("Issue age\\Duration,1,2,3,4", rate, DURATIONS),
    "years of the policy": wide(f"Iss. age (ANB),{joined(DURATIONS, 'Year {}')}", rate, DURATIONS),
    "pairs": wide(f",{joined(DURATIONS, 'Duration {},')}\nAge,{joined(DURATIONS, 'Deaths,Lives')}", counts, DURATIONS),
    "suffixes": wide(f"age,{joined(DURATIONS, 'deaths_dur{0},exposure_dur{0}')}", counts, DURATIONS),
    "ages across": turned("Policy year", rate, DURATIONS),
    "a table each": "\n".join(wide(f"Duration {t}\nAge,Deaths,Exposure", counts, [t]) for t in DURATIONS),
    "spans": long("Entry age,Years since entry,Deaths,Exposure", DURATIONS, label=lambda t: f"{t - 1}-{t}"),
    "German": long("Eintrittsalter,Versicherungsjahr,Sterbefälle,Bestand", DURATIONS),
    "French": long("Âge à la souscription,Ancienneté,Décès,Exposition", DURATIONS),
    "age at death": long("Age at death,Duration,qx", DURATIONS, figure=reached),
    "attained in the title": wide("Rates by attained age\nAge,1,2,3,4", reached, DURATIONS),
}
WITH_ULTIMATE = {
    "American notation": wide("[x],q[x],q[x]+1,q[x]+2,qx+3,x+3", rate, DURATIONS, after=lambda age: age + 3),
    "British notation": wide("x,q[x],q[x-1]+1,q[x-2]+2,qx", reached, DURATIONS),
    "valuation table": wide("Per 1000\nIss. Age,1,2,3,Ult.,Att. Age", per_mille, DURATIONS, after=lambda age: age + 3),
    "open, by attained age": wide("Attained age,0,1,2,3+", reached, DURATIONS),
    "long": long("Attained age,Duration,qx", DURATIONS, figure=reached, label=lambda t: "Ult" if t == 4 else t),
    "ultimate at its own ages": wide(
        "Issue age,1,2,3,Ultimate,Attained age",
        lambda age, time: reached(age, 4) if time == 4 else rate(age, time),
        DURATIONS,
        after=lambda age: age,
    ),
}


@pytest.mark.parametrize(("layouts", "name"), [(each, name) for each in (BY_YEAR, BY_DURATION) for name in each])
def test_each_layout_gives_the_true_cells_without_a_warning(layouts, name, read):
    surface, warned = read(layouts[name])
    assert_true(surface, 48 if layouts is BY_YEAR else 32)
    assert (warned, surface.select_period) == ([], None)


@pytest.mark.parametrize("name", WITH_ULTIMATE)
def test_ultimate_rates_follow_the_select_period(name, read):
    surface, warned = read(WITH_ULTIMATE[name])
    assert_true(surface, 32)
    assert (warned, surface.select_period) == ([], 3)


def test_ultimate_rates_may_run_on_below_the_select_rows_and_the_range_is_of_issue_ages(read):
    text = wide("Issue age,1,2,3,Ultimate,Attained age", rate, DURATIONS, after=lambda age: age + 3)
    text += "".join(f",,,,{rate(age, 4)},{age + 3}\n" for age in range(68, 72))
    assert_true(read(text)[0], 36)
    assert_true(read(text.replace("Issue age", "x"), columns={"age": 1})[0], 36)
    assert_true(read(text, min_age=62, max_age=69)[0], 26)


def test_ages_that_do_not_say_what_they_are_can_be_told(read):
    text = wide("Age,1,2,3,4", reached, DURATIONS)
    assert_true(read(text, select_ages="attained")[0], 32)
    british, warned = read(wide("Age x,Duration 0,Duration 1,Duration 2,Durations 3+", reached, DURATIONS))
    assert_true(british, 32)
    assert warned == ["select_ages_unclear"]


def test_a_matrix_from_r_has_no_corner(read):
    rows = "".join(f'"{age}",{joined(rate(age, year) for year in YEARS)}\n' for age in AGES)
    assert_true(read(joined(YEARS, '"{}"') + "\n" + rows)[0], 48)


def test_a_ragged_table_may_have_few_of_the_chosen_ages_at_a_duration(read):
    text = wide("Issue age,1,2,3,4", lambda age, time: rate(age, time) if age + time < 68 else "", DURATIONS)
    assert_true(read(text, min_age=64)[0], 6)


def test_one_year_settles_the_decimal_mark_of_the_others(read):
    rows = [f"{age};{year};10;1.000{',0' if year == 2010 else ''}" for year in YEARS for age in AGES]
    assert set(read("\n".join(["Age;Year;Deaths;Exposure", *rows]))[0].exposure) == {1000}


def test_periods_stand_at_their_middle_years_and_may_not_overlap(read):
    text = long("Age,Period,Deaths,Exposure", range(2006, 2016), label=lambda year: f"{year - 1}-{year + 1}")
    with refused("dataset.year=[2005-2007,2008-2010,2011-2013,2014-2016]", error=GraduationError):
        read(text)
    surface, warned = read(text, year=["2008-2010", "2011-2013", "2014-2016"])
    assert_true(surface, 24)
    assert (warned, surface.year.max()) == (["years_are_periods"], 2015)
    fifths = long("Age,Year,Deaths,Exposure", range(1997, 2020, 5), label=lambda year: f"{year - 2}-{year + 2}")
    assert np.unique(read(fifths, year="2000-2016")[0].year).tolist() == [2002, 2007, 2012]


def test_an_open_group_that_moves_is_added_up_in_counts_and_left_out_of_rates(read):
    def table(heading, figure):
        early = long(heading, YEARS[:2], figure=figure, ages=range(60, 66)).replace("\n65,", "\n65+,")
        return early + long("", YEARS[2:], figure=figure).replace("\n67,", "\n67+,")

    surface, warned = read(table("Age,Year,Deaths,Exposure", counts))
    assert surface.deaths[-1] == sum(deaths(age, 2015) for age in (65, 66, 67)) and "groups_change" in warned
    surface, warned = read(table("Age,Year,mx", rate))
    assert_true(surface.select(surface.observed), 42)
    assert warned == ["groups_change"]


def test_a_closing_rate_and_the_zeros_after_it_are_no_data(read):
    def closed(age, time):
        return {-1: rate(age, time), 0: 0.99999, 1: 0}[np.sign(age + time - 67)]

    surface, warned = read(wide("Issue age,1,2,3,4", closed, DURATIONS))
    assert (surface.age + surface.duration)[~surface.observed].tolist() == [67] * 4
    assert_true(surface.select(surface.observed), 18)
    assert not warned
    surface, _ = read(long("Age,Year,qx,Lives", YEARS, figure=lambda age, t: f"{1 if age == 67 else rate(age, t)},500"))
    assert set(surface.age[~surface.observed]) == {67}


def changed(figure, where, to):
    return lambda age, time: to(age, time) if where(age, time) else figure(age, time)


def last_year(share):
    return changed(counts, lambda _, year: year == 2015, lambda *at: f"{round(share * deaths(*at))},1000000")


ACROSS = f"Age,{joined(YEARS)}"
LONG = "Age,Year,Deaths,Exposure"
WARNED = {
    "heading_left_out": wide(ACROSS.replace("2012", "2O12"), rate, YEARS),
    "durations_assumed": wide("Age,10,11,12,13,14,15", rate, YEARS),
    "year_isolated": long(LONG, YEARS).replace("63,2012", "63,2102"),
    "year_level_leaps": long(LONG, YEARS, figure=last_year(1 / 12)),
    "last_year_incomplete": long(LONG, YEARS, figure=last_year(0.6)),
    "own_rates_mismatch": long(
        f"{LONG},Rate", YEARS, figure=lambda *at: f"{counts(*at)},{rate(*at) * (2 if at == (63, 2012) else 1)}"
    ),
    "not_mortality": wide(f"Scale MP-2021\n{ACROSS}", rate, YEARS),
    "years_of_birth": wide(f"Period and cohort life tables\n{ACROSS}", rate, YEARS),
    "certain_death_unused": wide(ACROSS, changed(rate, lambda *at: at == (63, 2012), lambda *_: 1), YEARS),
    "zero_rates": wide("Issue age,1,2,3,4", changed(rate, lambda age, t: age + t > 68, lambda *_: 0), DURATIONS),
    "level_implausible": wide("Issue age,1,2,3,4", lambda *at: rate(*at) / 100, DURATIONS),
    "row_without_age": long("Issue age,Duration,Deaths,Exposure", DURATIONS) + "Unknown,2,500,1000\n",
    "select_ages_unclear, by the rates": wide(f"Age,{joined(range(1, 13))}", reached, range(1, 13)),
    "select_ages_unclear, by the ages": wide(
        "Age,1,2,3,4", changed(reached, lambda age, time: age - time < 59, lambda *_: ""), DURATIONS
    ),
    "ultimate_below_select": wide("Issue age,1,2,3,Ultimate", rate, [1, 2, 3], after=lambda age: reached(age, 4)),
    "durations_left_out": "\n".join(
        wide(f"{title}\nIssue age,1,2,3,Ultimate", figure, DURATIONS)
        for title, figure in (("Deaths", deaths), ("Exposure", lives))
    ),
    "issue_ages_unknown": wide("Attained age,1,2,3,4", reached, DURATIONS).replace("\n67,", "\n67+,"),
}


@pytest.mark.parametrize("case", WARNED)
def test_what_could_mislead_is_warned_of(case, read):
    assert case.partition(",")[0] in read(WARNED[case])[1]


def test_rates_that_rise_along_their_rows_are_not_warned_of(read):
    assert read(wide(f"Age,{joined(range(1, 13))}", rate, range(1, 13)))[1] == []


@pytest.mark.parametrize(
    ("text", "keys", "facts"),
    [
        (wide(f"Age\\Year of birth,{joined(YEARS)}", rate, YEARS), {"by": "year"}, ["by_year_of_birth"]),
        (wide(f"Cohort mortality rates\n{ACROSS}", rate, YEARS), {}, ["study.by"]),
        (turned("Génération", rate, YEARS), {}, ["by_year_of_birth"]),
        (long("Age,Cohort,Deaths,Exposure", YEARS), {"axis_column": "Cohort"}, ["by_year_of_birth"]),
        (long("Issue age,Duration,Deaths,Exposure\nyears,months,,", DURATIONS), {}, ["not_in_years"]),
        (long("Issue age,Duration,Deaths,Exposure", DURATIONS).replace(",4,", ",4-5,"), {}, ["row 26", "4-5"]),
        (
            long("Attained age,Duration,qx", DURATIONS, figure=lambda *_: 0.01, ages=["60-64", "65-69"]),
            {},
            ["groups_of_attained_ages"],
        ),
        (wide("x,1,2,3,Ult,Attained age", rate, DURATIONS, after=lambda age: age + 3), {}, ["dataset.columns.age=1"]),
        (long(LONG, DURATIONS), {}, ["study.axis_column"]),
        (long(LONG, YEARS), {"select_ages": "issue"}, ["study.select_ages"]),
        (wide(ACROSS, changed(rate, lambda *at: at == (63, 2012), lambda *_: -1), YEARS), {}, ["age 63", "year 2012"]),
        (
            wide(ACROSS, deaths, YEARS),
            {"exposure": wide(f"{ACROSS},2016", lives, range(7))},
            ["dataset.year=2010-2015"],
        ),
        (
            wide("Issue age,1,2,3,4", deaths, DURATIONS),
            {"exposure": wide("Attained age,1,2,3,4", lives, DURATIONS)},
            ["table.csv", "second.csv"],
        ),
    ],
)
def test_what_would_mislead_is_refused(text, keys, facts, read):
    with refused(*facts, error=GraduationError):
        read(text, **keys)


def test_too_many_cells_are_refused_before_any_figure_is_read(read):
    ages = range(150)
    text = wide("Age,1700,1701,1999", lambda age, year: "wrong" if age else 0.1, [1700, 1701, 1999], ages=ages)
    with refused(
        "150", "300", "1700", "1999", "dataset.year", "dataset.min_age", "dataset.max_age", error=GraduationError
    ):
        read(text)
