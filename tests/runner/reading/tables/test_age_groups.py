"""Open groups, groups in two columns, groups that differ between files, and abridged tables."""

import math

import numpy as np
import pytest

from runner.reading.cells.labels import Span, parse_age
from tests.runner.reading.tables.invented import LIVES, PLAIN, rows, two_files
from tests.warned import codes

OPEN = (
    "85+|85 +|+85|85-|85 plus|85plus|85_plus|85p|85 and over|85 years and older|85 or more|"
    "Aged 85 & over|85 and upwards|"
    ">=85|≥ 85|>84|over 84|over 85|85-120|85-999|85-Inf|[85,Inf)|Y_GE85|Y85+|GE85|Y_GT84|Y_OPEN|Open-ended age class|"
    "85 ans ou plus|85 ans et plus|85 et +|plus de 84 ans|85 y más años|De 85 y más años|85 o más|85 años y más|"
    "más de 85|85 ou mais|85 anos e mais|85 e mais anos|85 anni e più|85 e oltre|85 Jahre und mehr|85 u. älter|ab 85|"
    "85 und älter|85 jaar of ouder|85 en meer|85 jaar en ouder|85+ (1)"
)


@pytest.mark.parametrize("label", OPEN.split("|"))
def test_an_open_group_in_any_words_is_a_group(read, label):
    data = read(f"age;deaths;exposure\n82;70;1000\n83;72;900\n84;74;800\n{label};600;4000")
    assert (data.experience.age[-1], data.experience.width.tolist()) == (85, [1, 1, 1, math.inf])
    assert data.warnings == ()


@pytest.mark.parametrize(
    ("labels", "span"),
    [
        ("Moins d'un an|Menos de 1 año|Menores de un año|Menor 1 ano|meno di 1 anno|Under one|Y_LT1", Span(0, 1, True)),
        ("fino a 4 anni|4 and under|jonger dan 5 jaar|Y_LE4|unter 5 Jahren|hasta 4 años", Span(0, 5, True)),
        ("De 1 a 4 años|1 à 4 ans|da 1 a 4 anni|1 t/m 4|1 tot en met 4 jaar|Y1T4|1_4|age_1_4|01-04", Span(1, 4)),
        ("65-year-olds|65-jarigen|65 ans révolus|Alter 65|65 J.|Y65|65,0", Span(65, 65)),
        ("28 days|3 meses|Total|2019|-1|1 Provisional|un|60 and 61|0,5%", None),
    ],
)
def test_labels(labels, span):
    assert {label: parse_age(label) for label in labels.split("|")} == dict.fromkeys(labels.split("|"), span)


@pytest.mark.parametrize(
    ("heading", "cells", "keys", "last"),
    [
        ("age_from,age_to", "50,54|55,59|60,64|65,69", {}, 5),
        ("AgeStart,AgeEnd", "50,55|55,60|60,65|65,70", {}, 5),
        ("min age,max age", "50,54|55,59|60,64|65,", {}, math.inf),
        ("age,to", "50,54|55,59|60,64|65,999", {}, math.inf),
        ("age,x2", "50,54|55,59|60,64|65,74", {}, 10),
        ("age_lo,age_hi", "50,54.99|55,59.99|60,64.99|65,Inf", {}, math.inf),
        ("Alter von,bis unter", "50,55|55,60|60,65|65,+", {}, math.inf),
        ("edad_desde,edad_hasta", "50,54|55,59|60,64|65,y más", {}, math.inf),
        ("AgeGrpStart,AgeGrpSpan", "50,5|55,5|60,5|65,-1", {}, math.inf),
        ("x,n", "50,5|55,5|60,5|65,5", {}, 5),
        ("age_to,age_from", "54,50|59,55|64,60|69,65", {}, 5),
        ("b,a", "54,50|59,55|64,60|69,65", {"columns": {"age": "a", "age_to": "b"}}, 5),
    ],
)
def test_groups_in_two_columns(read, heading, cells, keys, last):
    data = read(f"{heading},deaths,exposure\n" + rows("{c},{d},{e}", c=cells.split("|")), **keys)
    assert (data.experience.age.tolist(), data.experience.width.tolist()) == ([50, 55, 60, 65], [5, 5, 5, last])
    assert data.warnings == ()


def test_a_number_of_men_is_no_column_of_deaths(write):
    lives = "Âge révolu;Nombre d'hommes;Nombre de femmes\n" + rows("{x};{e};9")
    data = two_files(write, "Âge;Décès hommes\n" + rows("{x};{d}"), lives, sex="male")
    assert data.experience.exposure.tolist() == LIVES


def test_single_ages_are_added_into_the_other_files_groups(write):
    deaths = "age,deaths\n" + "".join(f"{age},{age}\n" for age in range(60, 106))
    data = two_files(write, deaths, "age,population\n60-69,50000\n70-79,20000\n80-89,7000\n90+,5000")
    assert data.experience.deaths.tolist() == [sum(range(*ends)) for ends in [(60, 70), (70, 80), (80, 90), (90, 106)]]


def test_pooled_years_with_different_open_groups_are_merged(read):
    text = "year,age,deaths,exposure\n" + rows("2018,{a},{d},{e}", a=[60, 61, 62, "63+"]) + rows("2019,{x},{d},{e}")
    found = read(text + "2019,64+,80,1000", year="all").experience
    assert (found.deaths.tolist(), found.width[-1]) == ([900, 960, 1000, 1120], math.inf)


def test_a_group_that_one_file_covers_in_part_is_left_out_for_that_cause(write):
    data = two_files(
        write, "age,deaths\n" + rows("{x},{d}") + "64,7", "age,population\n" + rows("{a},{e}", a=[60, 61, 62, "63+"])
    )
    assert data.experience.age.tolist() == [60, 61, 62]
    assert (data.warnings[0].code, data.warnings[0].ages) == ("group_part_covered", (63,))
    assert "527" in data.warnings[0]


def test_an_open_code_starts_where_the_figures_stop(read):
    found = read("age,deaths,exposure\nY82,70,1000\nY83,72,900\nY84,74,800\nY85,:,:\nY86,:,:\nY_OPEN,600,4000")
    assert (found.experience.age.tolist(), found.warnings) == ([82, 83, 84, 85], ())


def test_every_fifth_age_of_a_complete_table_stays_yearly(read):
    found = read("x,qx,lx\n40,0.002,95000\n45,0.003,93900\n50,0.005,92200\n55,0.008,89400").experience
    assert (found.rate.tolist(), found.grouped) == ([0.002, 0.003, 0.005, 0.008], False)


@pytest.mark.parametrize(
    ("heading", "last", "width"), [("5qx", 0.3, 5), ("nqx", 1, math.inf), ("qx", 1, math.inf), ('"q(x,n)"', 0.3, 5)]
)
def test_probabilities_five_years_apart_cover_five_years(read, heading, last, width):
    found = read(f"age,{heading}\n65,{1 - 0.98**5}\n70,{1 - 0.97**5}\n75,{1 - 0.95**5}\n80,{last}").experience
    np.testing.assert_allclose(found.rate, [0.02, 0.03, 0.05, 1 - 0.7**0.2 if last < 1 else np.nan])
    assert found.width[-1] == width


def test_the_q_beside_m_says_that_the_last_group_is_closed(read):
    data = read("age,nmx,nqx\n65,0.02,0.095\n70,0.03,0.139\n75,0.05,0.221\n80,0.08,0.33")
    assert (data.experience.exposure_type, data.experience.width[-1], data.warnings) == ("central", 5, ())


@pytest.mark.parametrize(("limit", "rows_kept"), [(62, 3), (100, 3), (110, 4)])
def test_an_open_group_is_kept_only_by_a_range_that_holds_it(read, limit, rows_kept):
    data = read(PLAIN.replace("63,", "63+,"), max_age=limit)
    assert len(data.experience) == rows_kept
    assert bool(data.warnings) == (limit == 100)


def test_a_standard_table_need_not_reach_an_open_group(read, write):
    standard = {"path": write("age,qx\n60,0.01\n61,0.02\n62,0.03", "standard.csv")}
    assert read(PLAIN.replace("63,", "63+,"), standard=standard).experience.standard[:3].tolist() == [0.01, 0.02, 0.03]


def test_a_standard_tables_open_group_is_not_taken_for_one_age_unwarned(read, write):
    standard = {"path": write("age,mx\n60,0.01\n61,0.02\n62,0.03\n63+,0.06", "standard.csv")}
    assert codes(read(PLAIN, standard=standard).warnings) == ["standard_open_group"]
