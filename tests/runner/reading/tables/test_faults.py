"""Small invented files that are easy to misread, each with its right result."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest

from methods.errors import InvalidInput
from runner import read_experience, read_surface
from runner.datasets.file import File
from runner.datasets.yield_file import YieldFile
from tests.files import refused
from tests.runner.reading.tables.invented import AGES, DEATHS, LIVES, Q, across, rows
from tests.warned import codes

FAULTS = Path(__file__).parent / "faults"


def load(name, exposure=None, **keys):
    if exposure:
        keys["exposure_path"] = str(FAULTS / f"{exposure}.csv")
    return File(path=str(FAULTS / f"{name}.csv"), **keys).load(0)


@pytest.mark.parametrize(
    ("name", "exposure", "keys", "ages", "deaths", "lives"),
    [
        ("eurostat_open_deaths", "total_like_year_pop", {"year": 2021}, [97, 98, 99, 100], 720, 2050),
        ("eurostat_open_deaths", "eurostat_open_pop", {}, [97, 98, 99, 100], 720, 2350),
        (
            "total_like_year_midfile_deaths",
            "total_like_year_midfile_exposure",
            {"sex": "female"},
            range(70, 74),
            1830,
            74000,
        ),
        ("age_id_before_label", None, {}, range(60, 66), 750, 58500),
        ("age_id_over_150", None, {}, range(60, 66), 750, 58500),
        ("zero_exposure_rate", None, {}, range(95, 101), 220, 810),
        (
            "zero_exposure_rate",
            None,
            {"columns": {"rate": "crude rate", "exposure": "exposure"}},
            range(95, 101),
            220,
            810,
        ),
        ("age_from_to_5", None, {}, range(55, 80, 5), 1000, 47500),
        ("groups_differ_deaths", "groups_differ_pop", {}, range(0, 25, 5), 1003, 806000),
        ("open_group_ou_mais", None, {}, range(77, 81), 735, 7850),
        ("unheaded_sex_deaths", "unheaded_sex_pop", {"year": 2018, "sex": "male"}, range(60, 66), 750, 58500),
        ("ages_across_deaths", "ages_across_blank_corner_pop", {"year": 2018}, range(60, 64), 394, 35800),
        ("hint_rownames", None, {"where": "smoke:0"}, range(60, 63), 33, 3000),
    ],
)
def test_counts(name, exposure, keys, ages, deaths, lives):
    data = load(name, exposure, **keys)
    assert data.experience.age.tolist() == list(ages)
    assert [values.sum() for values in data.experience.counts()] == pytest.approx([deaths, lives])
    assert data.warnings == ()


@pytest.mark.parametrize(
    ("name", "keys", "rows", "age", "rate"),
    [
        ("commutation_Mx", {}, 6, 65, 0.01),
        ("lx_named_by_table", {"columns": {"survivors": "TABLE_M"}}, 4, 0, 0.005),
        ("ages_across_where", {"where": "Area:Utopia"}, 4, 60, 0.01),
        ("qy_female", {"sex": "female"}, 6, 65, 0.0075),
        ("margin_of_error", {}, 4, 60, 0.01),
        ("periodo_year", {"year": 2019, "sex": "male", "rate_per": 1000}, 6, 65, 0.0175),
        ("periodo_year", {"where": "Periodo:2019", "sex": "total", "rate_per": 1000}, 6, 65, 0.0155),
        ("por_mil", {}, 4, 0, 0.0125),
        ("istat_layout", {"sex": "male"}, 4, 60, 0.01),
    ],
)
def test_rates(name, keys, rows, age, rate):
    data = load(name, **keys)
    found = data.experience
    assert (len(found), found.rate[found.age == age].item()) == pytest.approx((rows, rate))
    assert data.warnings == ()


@pytest.mark.parametrize(
    ("name", "keys", "facts"),
    [
        (
            "side_table_wins",
            {"sex": "male"},
            ["Males Employee", "Males Annuitant", "Child rates Males", "dataset.columns.rate"],
        ),
        ("commutation_Mx", {"exposure_type": "central", "rate_per": 100_000}, ["dataset.exposure_type"]),
        ("hint_rownames", {}, ["dataset.where=smoke:0"]),
        ("header_only", {}, ["no_data"]),
    ],
)
def test_refusals(name, keys, facts):
    with refused(*facts):
        load(name, **keys)


def test_a_total_that_looks_like_a_year_is_no_heading():
    assert load("eurostat_open_deaths", "total_like_year_pop").experience.exposure.tolist() == [900, 600, 300, 250]


def test_a_rate_without_exposure_is_not_observed():
    assert load("zero_exposure_rate").experience.observed.tolist() == [True] * 4 + [False] * 2


def test_a_commutation_column_is_not_offered_as_m():
    assert "q and m" not in load("commutation_Mx").summary


def test_a_rounded_q_gives_way_to_the_survivors():
    data = load("rounded_qx")
    np.testing.assert_allclose(data.experience.rate, [98 / 98000, 108 / 97902, 117 / 97794, 127 / 97677, 500 / 97550])
    assert codes(data.warnings) == ["rates_too_rounded"]


def test_a_chosen_column_that_falls_from_a_radix_is_survivors():
    data = load("lx_named_by_table", column="TABLE_M")
    assert data.experience.rate[0] == pytest.approx(0.005)
    assert (data.warnings[0].code, data.warnings[0].keys) == ("survivors_assumed", ("dataset.columns.survivors",))


def test_the_hint_for_yields_is_not_their_change():
    with refused("dataset.column=Price"):
        YieldFile(path=str(FAULTS / "yield_hint_last_column.csv")).load(0)


@pytest.mark.parametrize(
    ("name", "exposure", "widths"),
    [
        ("open_group_after_single_ages", None, [1] * 25 + [np.inf]),
        ("eurostat_open_deaths", "eurostat_open_pop", [1, 1, 1, np.inf]),
        ("open_group_ou_mais", None, [1, 1, 1, np.inf]),
        ("groups_differ_deaths", "groups_differ_pop", [5, 5, 5, 5, np.inf]),
        ("age_from_to_5", None, [5] * 5),
        ("abridged_last_group_closed", None, [1, 4] + [5] * 16),
        ("abridged_adult_nqx", None, [5] * 9 + [np.inf]),
    ],
)
def test_widths(name, exposure, widths):
    assert load(name, exposure).experience.width.tolist() == widths


@pytest.mark.parametrize("name", ["abridged_last_group_closed", "abridged_adult_nqx"])
def test_a_five_year_probability_becomes_that_of_the_law_that_made_it(name):
    def hazard(age):
        return 0.004 * (1 - np.exp(-4 * age)) + 0.0002 * age + 0.000025 * (1.1**age - 1) / np.log(1.1)

    data = load(name)
    for age in (60, 80):
        yearly = 1 - np.exp(-(hazard(age + 5) - hazard(age)) / 5)
        assert data.experience.rate[data.experience.age == age].item() == pytest.approx(yearly, rel=1e-3)
    assert data.warnings == ()


@pytest.mark.parametrize(
    ("name", "exposure", "keys", "ages", "widths", "deaths", "lives"),
    [
        ("ages_across_two_open_groups", "_pop", {"year": 2030}, range(60, 95, 5), [5] * 6 + [np.inf], 8397, 200_222),
        ("ages_across_two_open_groups", "_pop", {"year": 1980}, range(60, 85, 5), [5] * 4 + [np.inf], 8260, 141_560),
        ("ages_across_singles_then_groups", "_pop", {"year": 2030}, range(60, 70), None, 958, 77_690),
        ("first_year_label", None, {"min_age": 1}, range(1, 8), None, 11, 17_052),
        ("first_year_label", None, {"labels": {"In 1st year": 0}}, range(8), None, 20, 19_452),
        ("pool_causes_counts_population_thrice", None, {"pool": "deaths"}, range(60, 72), None, 1258, 92_074),
        ("closed_60_64", None, {"labels": {60: "60-64"}}, [0, 1, *range(5, 65, 5)], [1, 4] + [5] * 12, 5977, 1_451_092),
    ],
)
def test_counts_of_downloads(name, exposure, keys, ages, widths, deaths, lives):
    data = load(name, exposure and name + exposure, **keys)
    found = data.experience
    assert (found.age.tolist(), None if found.width is None else found.width.tolist()) == (list(ages), widths)
    assert ([values.sum() for values in found.counts()], data.warnings) == ([deaths, lives], ())


@pytest.mark.parametrize(
    ("name", "keys", "rows", "age", "rate"),
    [
        ("expectancy_as_exposure", {"sex": "male"}, 12, 61, 0.00962),
        ("expectancy_as_exposure", {"columns": {"rate": "qx women"}}, 12, 61, 0.00656),
        ("expectancy_unit_row", {}, 12, 61, 0.00875),
        ("age_label_with_prefix", {"year": 2031}, 7, 55, 0.006),
        ("html_entity_age", {}, 18, 0, 0.0041),
        ("html_entity_age", {"min_age": 1}, 17, 1, 0.0002),
        ("open_group_other_language", {"max_age": 84}, 5, 60, 1 - (86113 / 90393) ** 0.2),
        ("open_group_other_language", {"labels": {"90이상": "90+"}}, 6, 85, 1 - (25374 / 42381) ** 0.2),
        ("period_over_century", {"year": "1998-2000"}, 6, 60, 0.0084),
        ("period_over_century", {"year": "1998/00"}, 6, 60, 0.0084),
        ("levensverwachting_2030", {"sex": "male"}, 12, 60, 0.0088),
    ],
)
def test_rates_of_downloads(name, keys, rows, age, rate):
    data = load(name, **keys)
    found = data.experience
    assert (len(found), found.rate[found.age == age].item()) == pytest.approx((rows, rate))
    assert data.warnings == ()


@pytest.mark.parametrize("heading", ["ex (years)", "e(x), years", "Ex men (years)", "e years", "Life years", "Lives"])
def test_life_expectancy_is_never_exposure(read, heading):
    data = read(f'Age,qx,"{heading}"\n' + rows("{x},{q},{ex}", ex=[22.4, 21.6, 20.8, 20.1]))
    assert data.experience.rate.tolist() == Q
    assert codes(data.warnings) == (["exposure_ignored"] if heading.startswith("L") else [])


def test_a_rate_per_head_of_population_is_central():
    assert load("age_label_with_prefix", year=2031).experience.exposure_type == "central"


def test_a_named_rate_takes_no_exposure_unless_that_is_named_too(read):
    text = "Age,raw,Exposure\n" + rows("{x},{q},{e}")
    alone = read(text, columns={"rate": "raw"})
    assert (alone.experience.has_deaths, alone.warnings[0].keys) == (False, ("dataset.columns.exposure",))
    assert read(text, columns={"rate": "raw", "exposure": 3}).experience.exposure.tolist() == LIVES


@pytest.mark.parametrize("name", ["improvement_scale_as_q", "improvement_negative"])
def test_an_improvement_scale_is_refused_by_name(name):
    path, year = str(FAULTS / f"{name}.csv"), 2011 if "negative" in name else 2032
    for read in (read_surface, partial(read_experience, year=year), partial(read_experience, column=year)):
        with pytest.raises(InvalidInput) as refusal:
            read(path)
        assert refusal.value.code == "improvement_scale"


@pytest.mark.parametrize(
    "top", ["Age,Improvement", "Scale AA\nAge,Rate", "Taux d'amélioration\nÂge,Hommes", "Improvement, %\nAge,Male"]
)
def test_an_improvement_scale_is_known_by_its_heading_or_title(read, top):
    with pytest.raises(InvalidInput) as refusal:
        read(f"{top}\n" + rows("{x},{fall}", fall=[0.014, 0.014, 0.013, 0.013]))
    assert refusal.value.code == "improvement_scale"


def test_mortality_that_mentions_its_improvement_is_read(read):
    data = read("Rates projected with improvement scale AA\nAge,qx\n" + rows("{x},{q}"))
    assert (data.experience.rate.tolist(), data.warnings) == (Q, ())


def test_flat_rates_with_no_title_are_warned_of(read):
    text = "Age,Male\n" + "".join(f"{age},{0.0135 - age // 70 / 1000}\n" for age in range(55, 76))
    assert codes(read(text).warnings) == ["slope_implausible"]


def test_the_hint_leads_to_the_rates_of_death():
    with refused("dataset.where=[product:term,probability:qx]"):
        load("hint_picks_lapse_rows", columns={"rate": "raw"})
    found = load("hint_picks_lapse_rows", columns={"rate": "raw"}, where=["product:term", "probability:qx"]).experience
    assert found.rate[found.age == 35].item() == 0.001176
    by_a_gap = load("hint_picks_lapse_rows", columns={"rate": "raw"}, where=["product:term", "graduated:NA"])
    assert "rows_chosen_by_gap" in codes(by_a_gap.warnings)


@pytest.mark.parametrize("lapses", ["{x},lapse,0.1{i}", "{x},A,0.1"])
def test_the_hint_passes_over_lapses_that_come_first(read, lapses):
    with refused("dataset.where=kind:B"):
        read("age,kind,rate\n" + rows(lapses) + rows("{x},B,{q}"))


def test_life_expectancy_that_is_named_as_exposure_is_warned_of(read):
    data = read(
        "Age,qx,e\n" + rows("{x},{q},{ex}", ex=[22.4, 21.6, 20.8, 20.1]),
        cells={"age": "A2:A5", "rate": "B2:B5", "exposure": "C2:C5"},
    )
    assert codes(data.warnings) == ["counts_not_observed"]


def test_a_scale_whose_figures_rise_is_refused_by_its_title(read):
    with pytest.raises(InvalidInput) as refusal:
        read("Mortality improvement rates\nAge,Male\n" + rows("{x},{q}"))
    assert refusal.value.code == "improvement_scale"


def test_an_unknown_first_age_across_the_top_is_not_lost_in_silence(read):
    text = f"Measure,baby,{across(AGES)}\nDeaths,9,{across(DEATHS)}\nExposure,900,{across(LIVES)}"
    assert (codes(read(text).warnings), read(text, min_age=60).warnings) == (["row_without_age"], ())
    assert read(text, labels={"baby": 0}).experience.deaths.tolist() == [9, *DEATHS]


def test_the_triangles_of_a_year_of_age_give_their_deaths_and_their_mean_population():
    with refused("dataset.pool=deaths"):
        load("lexis_triangles")
    data = load("lexis_triangles", pool="deaths")
    assert (data.experience.deaths[0], data.experience.exposure[0], data.warnings) == (159 + 160, 6240, ())


def test_a_population_that_is_repeated_for_each_cause_is_not_added_up():
    with refused("dataset.pool=deaths"):
        load("pool_causes_counts_population_thrice", pool=True)


def test_the_exposure_of_different_lives_is_not_averaged_unwarned(read):
    data = read("age,plan,deaths,exposure\n" + rows("{x},A,{d},{e}\n{x},B,9,{l}"), pool="deaths")
    assert codes(data.warnings) == ["pooled_other_lives"]


def test_a_last_group_with_fewer_lives_than_the_one_before_is_closed():
    data = load("closed_60_64")
    assert (data.experience.width[-1], codes(data.warnings)) == (5, ["last_group_assumed"])


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize(
    ("at", "outside", "inside"),
    [
        (0, {"min_age": 60}, {"min_age": 59}),
        (4, {"max_age": 63}, {"max_age": 64}),
        (1, {"min_age": 61}, {"min_age": 60}),
    ],
)
def test_an_unknown_label_blocks_only_the_ages_that_it_could_be(read, at, outside, inside, backwards):
    lines = rows("{x},{d},{e}").splitlines()
    lines.insert(at, "6세,400,40000")
    text = "\n".join(["Age,Deaths,Exposure", *(lines[::-1] if backwards else lines)])
    data = read(text, **outside)
    assert (data.experience.deaths[-3:].tolist(), data.warnings) == (DEATHS[1:], ())
    with pytest.raises(InvalidInput) as refusal:
        read(text, **inside)
    assert "dataset.labels" in refusal.value.keys


def test_workbooks_of_downloads():
    assert read_experience(FAULTS / "strict_open_xml.xlsx").deaths.sum() == 1257
    cells = {"age": "B3:B6", "deaths": "C3:C6", "exposure": "D3:D6"}
    found = read_experience(FAULTS / "stacked_one_way_summary.xlsx", cells=cells)
    assert (found.width.tolist(), found.deaths.sum(), found.exposure.sum()) == ([10, 10, 10, np.inf], 516, 25_000)


def test_an_index_that_is_a_rate_is_a_yield():
    found = YieldFile(path=str(FAULTS / "overnight_average_false_alarm.csv")).load(0)
    assert (len(found.months), found.warnings) == (12, ())


def test_ultimate_rates_are_not_led_to_the_ages_at_issue(read):
    text = "Issue age,1,2,Ultimate\n" + rows("{x},0.004,0.007,{q}")
    with pytest.raises(InvalidInput) as refusal:
        read(text, column="Ultimate")
    assert "dataset.columns.age" not in refusal.value.keys
    assert codes(read(text, column="Ultimate", columns={"age": "Issue age"}).warnings) == ["select_ages_unclear"]
