"""Layouts that national offices publish, and columns that pass for others."""

import re

import pytest

from methods.errors import InvalidInput
from runner import read_surface
from runner.config.build import build
from runner.datasets.file import File
from tests.files import warns
from tests.warned import codes

AGES, YEARS = range(60, 72), (2020, 2021, 2022)
LINE = {"age": "A2:A13", "deaths": "B2:B13", "exposure": "B2:B13"}


def rate(age):
    return round(0.009 * 1.095 ** (age - 60), 5)


def lives(age, year=2020):
    return 8000 - 90 * (age - 60) + 100 * (year - 2020)


def deaths(age, year=2020):
    return round(rate(age) * lives(age, year))


def table(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def assert_is_the_surface(surface):
    cells = zip(surface.age, surface.year, surface.deaths, surface.exposure, strict=True)
    assert set(cells) == {(age, year, deaths(age, year), lives(age, year)) for age in AGES for year in YEARS}


PAIRS = [
    ["", 2020, "", 2021, "", 2022, ""],
    ["", *["u", "v"] * 3],
    *([age, *(count(age, year) for year in YEARS for count in (deaths, lives))] for age in AGES),
]


@pytest.mark.parametrize(
    ("rows", "cells"),
    [
        (PAIRS, {"age": "A3:A14", "year": "B1:F1", "deaths": "B3:F14", "exposure": "C3:G14"}),
        (zip(*PAIRS, strict=True), {"age": "C1:N1", "year": "A2:A6", "deaths": "C2:N6", "exposure": "C3:N7"}),
    ],
)
def test_deaths_and_exposure_that_take_turns_under_merged_years(write, rows, cells):
    with warns("lines_passed_over"):
        assert_is_the_surface(read_surface(write(table(*rows)), cells=cells))


def test_a_year_that_is_written_once_beside_its_rows(write):
    rows = [[year if age == 60 else "", age, deaths(age, year), lives(age, year)] for year in YEARS for age in AGES]
    cells = {"year": "A1:A36", "age": "B1:B36", "deaths": "C1:C36", "exposure": "D1:D36"}
    assert_is_the_surface(read_surface(write(table(*rows)), cells=cells))


@pytest.mark.parametrize(("ages", "warned"), [(AGES, []), (AGES[::-1], ["ranges_out_of_line"])])
def test_exposure_whose_ages_run_the_other_way(write, read, ages, warned):
    exposure = write(table("xy", *([age, lives(age)] for age in ages)), "lives.csv")
    found = read(table("xy", *([age, deaths(age)] for age in AGES)), exposure_path=exposure, cells=LINE)
    assert codes(found.warnings) == warned


def test_exposure_that_begins_at_another_year(write):
    def wide(count, years):
        return table(["x", *years], *([age, *(count(age, year) for year in years)] for age in AGES))

    keys = {"exposure_path": write(wide(lives, (2019, *YEARS)), "lives.csv")}
    cells = {"age": "A2:A13", "year": "B1:D1", "deaths": "B2:D13"}
    with warns("ranges_out_of_line"):
        read_surface(write(wide(deaths, YEARS)), cells=cells | {"exposure": "B2:D13"}, **keys)
    assert_is_the_surface(read_surface(write(wide(deaths, YEARS)), cells=cells | {"exposure": "C2:E13"}, **keys))


@pytest.mark.parametrize(("heading", "decimals"), [("Years", 1), ("Life years", 0)])
def test_a_life_expectancy_is_neither_the_year_nor_the_exposure(read, heading, decimals):
    rows = ([age, rate(age), f"{22.4 - 0.7 * (age - 60):.{decimals}f}"] for age in AGES)
    experience = read(table(["Age", "mx", heading], *rows)).experience
    assert experience.rate.tolist() == list(map(rate, AGES))
    assert not experience.has_deaths


@pytest.mark.parametrize("measure", ["Rate", "Claims"])
def test_the_hint_leads_to_the_rows_that_rise_as_mortality_does(read, measure):
    rates = {"Storno": lambda age: 0.03 + 0.0002 * (age - 60), "Tod": rate}
    rows = [
        [kind, age, own(age) if measure == "Rate" else round(own(age) * lives(age)), lives(age)]
        for kind, own in rates.items()
        for age in AGES
    ]
    text = table(["Art", "Age", measure, "Exposure"], *rows)
    with pytest.raises(InvalidInput) as refusal:
        read(text)
    followed = read(text, where=re.search(r"where=(\S+)", str(refusal.value))[1])
    assert followed.experience.crude.tolist() == pytest.approx(list(map(rate, AGES)), rel=0.01)


def test_mortality_in_a_file_that_is_named_for_lapses_too(write):
    path = write(table(["Age", "Male"], *([age, rate(age)] for age in AGES)), "deaths_and_lapses.csv")
    assert not File(path=path).load(0).warnings


@pytest.mark.parametrize("title", ["CMI_2022 males", "Annual reduction in mortality", "Mortality trend factors"])
def test_other_names_of_an_improvement_scale(read, title):
    with pytest.raises(InvalidInput) as refusal:
        read(table([title], ["Age", *YEARS], *([age, 0.013, 0.012, 0.011] for age in AGES)), year=2021)
    assert refusal.value.code == "improvement_scale"


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"cells": {"age": 5}}, "dataset.cells.age"),
        ({"cells": "A1"}, "dataset.cells"),
        ({"standard": {"columns": {"rate": 1.5}}}, "dataset.standard.columns.rate"),
    ],
)
def test_a_nested_key_of_the_wrong_type_is_named_in_full(keys, named):
    with pytest.raises(InvalidInput) as refusal:
        File(**keys)
    assert refusal.value.keys == (named,)


def test_so_it_is_in_any_group_of_the_config():
    node = {"_target_": "runner.studies.surplus.MortalityFile", "standard": {"cells": {"age": 5}}}
    with pytest.raises(InvalidInput) as refusal:
        build("mortality", node)
    assert refusal.value.keys == ("mortality.standard.cells.age",)


def test_stated_ultimate_rates_beside_ages_at_issue(read):
    text = table(["Issue age", 1, "Ultimate"], *([age, rate(age) / 2, rate(age + 1)] for age in AGES))
    assert codes(read(text, cells={"age": "A2:A13", "rate": "C2:C13"}).warnings) == ["select_ages_unclear"]
    assert not read(text, cells={"age": "A2:A13", "rate": "B2:B13"}).warnings


ABRIDGED = {50: 0.03, 55: 0.05, 60: 0.08, 65: 0.12, 70: 0.2, 75: 0.3, 80: 0.4}


@pytest.mark.parametrize("label", ["70", "70 v.?", "seventy", "7O"])
def test_a_row_that_is_left_out_does_not_widen_the_group_before_it(read, label):
    text = table(["Age", "nqx"], *([label if age == 70 else age, q] for age, q in ABRIDGED.items()))
    experience = read(text, labels={label: None}).experience
    assert experience.width.tolist() == [5] * 6
    assert experience.rate.tolist() == pytest.approx([1 - (1 - q) ** 0.2 for age, q in ABRIDGED.items() if age != 70])


def test_an_unknown_last_label_closes_the_group_before_it_and_blocks_nothing(read):
    rows = ([age, 40, 900] for age in (70, 75, 80, 85, "90이상"))
    found = read(table(["Age group", "Deaths", "Population"], *rows), max_age=89)
    assert (found.experience.age.tolist(), found.experience.width.tolist()) == ([70, 75, 80, 85], [5] * 4)
    assert not found.warnings


def test_no_unit_is_offered_for_life_expectancies(read):
    with pytest.raises(InvalidInput) as refusal:
        read(table(["Age", "Male"], *([age, round(22.4 - 0.7 * (age - 60), 1)] for age in AGES)))
    assert not refusal.value.keys
