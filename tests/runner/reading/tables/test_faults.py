"""Small invented files that are easy to misread, each with its right result."""

from pathlib import Path

import numpy as np
import pytest

from methods.errors import InvalidInput
from runner.datasets.file import File
from runner.datasets.yield_file import YieldFile
from tests.files import codes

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
    ("name", "keys", "message"),
    [
        ("side_table_wins", {"sex": "male"}, "Males Employee.*Males Annuitant.*Child rates Males"),
        ("commutation_Mx", {"exposure_type": "central", "rate_per": 100_000}, "file has no m"),
        ("hint_rownames", {}, r"dataset\.where=smoke:0 \(0, 1\)\.$"),
        ("header_only", {}, "no data rows"),
    ],
)
def test_refusals(name, keys, message):
    with pytest.raises(InvalidInput, match=message):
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
    with pytest.raises(InvalidInput, match=r"one of Price, Open, as in dataset\.column=Price"):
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
