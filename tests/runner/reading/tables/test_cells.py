"""Stated cells and labels: a table is read from where the user says, and a guess is offered as those keys."""

import shlex

import numpy as np
import pandas as pd
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from methods.errors import InvalidInput
from runner import read_experience, read_surface
from runner.cli import main
from runner.config.overrides import parse
from runner.config.trees import assigned
from runner.datasets.builtin import Builtin
from runner.datasets.file import File
from runner.datasets.invented_surfaces import InventedSurface
from runner.datasets.surfaces import surface_source
from runner.reading.tables.axes.second_axis import Layout
from runner.reading.tables.layout.relabelling import labels_override
from runner.reading.tables.proposal import proposing
from runner.studies.surplus import ImprovementFile, LapseFile, MortalityTable
from tests.data import outside
from tests.runner.reading.formats.test_containers import workbook
from tests.runner.reading.tables import test_kinds, test_surface_layouts
from tests.runner.reading.tables.invented import AGES, DEATHS, LIVES, PLAIN, Q, across, rows
from tests.runner.reading.tables.test_surface_layouts import DURATIONS, YEARS, long, rate, turned, wide
from tests.warned import codes

DOWN = {"age": "A2:A5", "deaths": "B2:B5", "exposure": "C2:C5"}
UNKNOWN = "나이,사망,인구\n" + rows("{x},{d},{e}")
COUNTS = {
    "down": (UNKNOWN, DOWN),
    "as a spreadsheet copies them": (UNKNOWN, {"age": "$A$2:$A$5", "deaths": "b5:b2", "exposure": "C2:C5"}),
    "beyond the last row": (UNKNOWN, {name: area.replace("5", "9999") for name, area in DOWN.items()}),
    "across": (
        f"x,{across(AGES)}\n\ny,{across(DEATHS)}\nz,{across(LIVES)}",
        {"age": "B1:E1", "deaths": "B3:E3", "exposure": "B4:E4"},
    ),
    "one down and one across": (
        rows("{x},{d}") + f"z,{across(LIVES)}",
        {"age": "A1:A4", "deaths": "B1:B4", "exposure": "B5:E5"},
    ),
    "stacked": (rows("{x},{d}") + "\n" + rows("{x},{e}"), {"age": "A1:A4", "deaths": "B1:B4", "exposure": "B6:B9"}),
    "a heading of two lines is one row": ('"Age\nin years",y,z\n' + rows("{x},{d},{e}"), DOWN),
    "semicolons and decimal commas": (
        ("é;y;z\n" + rows("{x};{d},0;{t}.000,0", t=[45, 44, 43, 42])).encode("cp1252"),
        DOWN,
    ),
    "aligned text": ("a  y  z\n" + rows("{x}  {d}  {e}"), DOWN),
    "two sheets": (
        workbook(**{"Men's, 2019": list(zip(AGES, DEATHS, strict=True)), "Lives": [[each] for each in LIVES]}),
        {"age": "'Men''s, 2019'!A1:A4", "deaths": "Men's, 2019!B1:B4", "exposure": "Lives!A1:A4"},
    ),
}


@pytest.mark.parametrize("case", COUNTS)
def test_counts_are_read_from_their_ranges(read, case):
    content, cells = COUNTS[case]
    data = read(content, cells=cells)
    found = data.experience
    assert (found.age.tolist(), found.deaths.tolist(), found.exposure.tolist()) == (AGES, DEATHS, LIVES)
    assert data.warnings == ()


def test_a_frame_has_its_headings_in_row_1():
    frame = pd.DataFrame({"a": AGES, "y": DEATHS, "z": LIVES})
    assert read_experience(frame, cells=DOWN).deaths.tolist() == DEATHS


def test_the_exposure_lies_in_the_second_file(write):
    keys = {"cells": DOWN | {"exposure": "B1:B4"}, "exposure_path": write(rows("{x},{e}"), "lives.csv")}
    assert read_experience(write(UNKNOWN), **keys).exposure.tolist() == LIVES


def test_rates_and_survivors(read):
    text = "a,b,c,d\n" + rows("{x},{k},{l},{e}")
    assert read(text, cells={"age": "A2:A5", "rate": "B2:B5"}, rate_per=1000).experience.rate.tolist() == Q
    weighted = read(text, cells={"age": "A2:A5", "rate": "B2:B5", "exposure": "D2:D5"}, rate_per=1000).experience
    np.testing.assert_allclose(weighted.deaths, np.multiply(Q, LIVES))
    from_lives = read(text, cells={"age": "A2:A5", "survivors": "C2:C5"}).experience
    np.testing.assert_allclose(from_lives.rate, Q[:3], rtol=1e-3)


@pytest.mark.parametrize(
    ("top", "figures", "key"),
    [
        ("Age,Expected deaths,Exposure", DOWN, "dataset.cells.deaths"),
        ("Age,Exposure,Lives", DOWN, "dataset.cells.deaths"),
        ("Age,Deaths,Population", DOWN, "dataset.exposure_type"),
        ("Age,Deaths,Exposure (thousands)", DOWN, "dataset.cells.exposure"),
        ("Age,Deaths,Exposure,mx", {"age": "A2:A5", "rate": "D2:D5"}, "dataset.exposure_type"),
        ("Age,Deaths,Exposure,qx (%)", {"age": "A2:A5", "rate": "D2:D5"}, "dataset.rate_per"),
    ],
)
def test_a_heading_changes_nothing_but_may_give_a_warning(read, top, figures, key):
    data = read(f"{top}\n" + rows("{x},{d},{e},{q}"), cells=figures)
    found = data.experience
    assert found.exposure_type == "initial"
    assert found.crude.tolist() == (Q if "rate" in figures else np.divide(DEATHS, LIVES).tolist())
    assert [(warning.code, warning.keys[-1]) for warning in data.warnings] == [("heading_disagrees", key)]


@pytest.mark.parametrize(
    ("text", "keys", "code"),
    [
        (UNKNOWN + "64,530,41000", {"cells": DOWN | {"deaths": "B3:B6"}}, "ranges_out_of_line"),
        ("A new title\n" + UNKNOWN, {"cells": DOWN}, "ranges_out_of_line"),
        (UNKNOWN.replace("44000", "44,000"), {"cells": DOWN, "exposure_type": "central"}, "short_rows"),
        (UNKNOWN, {"cells": DOWN, "sex": "male"}, "key_unused"),
        (UNKNOWN, {"cells": DOWN, "labels": {"newborn": 0}}, "key_unused"),
        (
            "a,b,c\n" + rows("{x},{d},{d}0"),
            {"cells": DOWN | {"deaths": "C2:C5", "exposure": "B2:B5"}, "exposure_type": "central"},
            "level_implausible",
        ),
        (
            UNKNOWN + "Total,2480,174000",
            {"cells": {name: area.replace("5", "6") for name, area in DOWN.items()}},
            "total_mismatch",
        ),
    ],
)
def test_the_checks_still_run(read, text, keys, code):
    assert code in codes(read(text, **keys).warnings)


@pytest.mark.parametrize(
    ("cells", "key"),
    [
        ({"age": "A2:A5"}, "dataset.cells.rate"),
        ({"deaths": "B2:B5", "exposure": "C2:C5"}, "dataset.cells.age"),
        (DOWN | {"rate": "D2:D5"}, "dataset.cells.rate"),
        (DOWN | {"deaths": "B2-B5"}, "dataset.cells.deaths"),
        (DOWN | {"deaths": "B2:B4"}, "dataset.cells.deaths"),
        (DOWN | {"deaths": "C2:C5"}, "dataset.cells.exposure"),
        (DOWN | {"deaths": "Z2:Z5"}, "dataset.cells.deaths"),
        (DOWN | {"deaths": "B92:B95"}, "dataset.cells.deaths"),
        (DOWN | {"age": "D2:D5"}, "dataset.cells.age"),
        (DOWN | {"duration": "D2:D5"}, "dataset.cells.duration"),
        ({"age": "A2:A5", "rate": "B2:C5"}, "dataset.cells.year"),
        ({"age": "A2:B5", "rate": "C2:C5"}, "dataset.cells.age"),
    ],
)
def test_ranges_that_cannot_be_right_are_refused_by_their_key(read, cells, key):
    with pytest.raises(InvalidInput) as refusal:
        read(UNKNOWN, cells=cells)
    assert key in refusal.value.keys


def test_one_of_several_sheets_is_never_guessed(read):
    book = workbook(Data=[["a", "b", "c"], *zip(AGES, DEATHS, LIVES, strict=True)])
    with pytest.raises(InvalidInput) as refusal:
        read(book, cells=DOWN)
    assert "dataset.sheet" in refusal.value.keys
    assert read(book, cells=DOWN, sheet="Data").experience.deaths.tolist() == DEATHS


SURFACES = {
    "years across": (
        wide("a,2010,2011,2012,2013,2014,2015", rate, YEARS),
        {"age": "A2:A9", "year": "B1:G1", "rate": "B2:G9"},
    ),
    "years down": (turned("a", rate, YEARS), {"age": "B1:I1", "year": "A2:A7", "rate": "B2:I7"}),
    "long": (long("a,b,c,d", YEARS), {"age": "A2:A49", "year": "B2:B49", "deaths": "C2:C49", "exposure": "D2:D49"}),
    "durations across": (
        wide("a,1,2,3,Ultimate", rate, DURATIONS),
        {"age": "A2:A9", "duration": "B1:E1", "rate": "B2:E9"},
    ),
    "durations, long": (
        long("a,b,c", DURATIONS, figure=rate),
        {"age": "A2:A33", "duration": "B2:B33", "rate": "C2:C33"},
    ),
}


@pytest.mark.parametrize("case", SURFACES)
def test_a_surface_is_read_from_its_ranges(write, case):
    text, cells = SURFACES[case]
    test_surface_layouts.assert_true(read_surface(write(text), cells=cells), 48 if "year" in cells else 32)


def test_a_curve_chooses_or_pools_among_stated_years(read):
    text, cells = SURFACES["long"]
    found = read(text, cells=cells, year="2011-2012").experience
    np.testing.assert_allclose(found.crude, [(rate(age, 2011) + rate(age, 2012)) / 2 for age in found.age])
    with pytest.raises(InvalidInput) as refusal:
        read(text, cells=cells)
    assert "dataset.year" in refusal.value.keys


def test_the_keys_serve_wherever_a_table_is_read(write):
    ages = range(20, 101)
    rates = {age: round(0.0002 * 1.09 ** (age - 20), 6) for age in ages}
    path = write("".join(f"{'스물' if age == 20 else age},{q}\n" for age, q in rates.items()))
    keys = {"path": path, "cells": {"age": "A1:A81", "rate": "B1:B81"}, "labels": {"스물": 20}}
    assert MortalityTable(**keys).load(0).table.rate.tolist() == list(rates.values())
    curve = Builtin(standard=keys).load(0).experience
    assert curve.standard.tolist() == [rates[age] for age in curve.age]
    assert InventedSurface(standard=keys).load(0).surface.standard.rate.tolist() == list(rates.values())

    text, cells = SURFACES["long"]
    assert len(ImprovementFile(path=write(text), cells=cells).load(0).surface) == 48
    lapses = {"duration": "A1:A4", "deaths": "B1:B4", "exposure": "C1:C4"}
    assert LapseFile(path=write(rows("{i},{d},{e}")), cells=lapses).load(0).experience.deaths.tolist() == DEATHS


def test_a_select_table_serves_as_a_standard_by_its_ranges(write):
    text = wide("a,1,2,3,Ultimate", lambda age, time: round(rate(age, time), 8) or 1e-4, DURATIONS, ages=range(20, 90))
    standard = {"path": write(text), "cells": {"age": "A2:A71", "duration": "B1:E1", "rate": "B2:E71"}}
    table = InventedSurface(name="synthetic_select", standard=standard).load(0).surface.standard
    assert (table.select_period, len(table)) == (3, 280)


WORDS = ["예순", "In 2nd year", "62", "63 or so"]
LABELS = {"예순": 60, "in 2nd YEAR": "61", "63 or so": 63}
LABELLED = {
    "down": ("Age,Deaths,Exposure\n" + rows("{w},{d},{e}", w=WORDS), {"labels": LABELS}),
    "across": (f"Age,{across(WORDS)}\nDeaths,{across(DEATHS)}\nExposure,{across(LIVES)}", {"labels": LABELS}),
    "with cells": ("a,b,c\n" + rows("{w},{d},{e}", w=WORDS), {"labels": LABELS, "cells": DOWN}),
    "codes that are also figures": (
        "Age,Deaths,Exposure\n" + rows("{d},{d},{e}"),
        {"labels": dict(zip(DEATHS, AGES, strict=True))},
    ),
    "a total that is also a sex": (
        "Sex,Age,Deaths,Exposure\n" + rows("Total,{x},{d},{e}") + "Total,Total,9,9\n" + rows("Male,{x},9,900"),
        {"labels": {"Total": None}, "sex": "total"},
    ),
    "an age left out": (PLAIN.replace("61,", "59.0,9,900\n61,"), {"labels": {59: None}}),
    "a first column left out": (
        f"Measure,기타,{across(AGES)}\nDeaths,9,{across(DEATHS)}\nExposure,900,{across(LIVES)}",
        {"labels": {"기타": None}},
    ),
}


@pytest.mark.parametrize("case", LABELLED)
def test_labels_give_ages_or_leave_rows_out(read, case):
    text, keys = LABELLED[case]
    data = read(text, **keys)
    found = data.experience
    assert (found.age.tolist(), found.deaths.tolist(), found.exposure.tolist()) == (AGES, DEATHS, LIVES)
    assert data.warnings == ()


@pytest.mark.parametrize("labels", [{"x": "old"}, {"x": 151}, {"x": True}, "x=1", 3])
def test_labels_that_give_no_ages_are_refused(read, labels):
    with pytest.raises(InvalidInput) as refusal:
        read(PLAIN, labels=labels)
    assert refusal.value.keys == ("dataset.labels",)


def typed(line):
    """The settings that a line of overrides gives, as a shell and the command line would read it."""
    tree = {}
    for word in shlex.split(line):
        (assignment,) = parse(word, OverridesParser.create()).assignments()
        tree = assigned(tree, assignment)
    return tree


@pytest.mark.parametrize(
    "label", ["60", "1-4", "85+", "In 1st year", "90이상", "&lt;1", "a, b: {c}", "d'un an", 'say "x"!', "null"]
)
@pytest.mark.parametrize("ages", ["0", "1-4", "15+", None])
def test_a_suggested_label_can_be_typed_as_shown(label, ages):
    line = str(InvalidInput(labels_override(File(labels={"first": 1}), {label: ages})))
    assert File(**typed(line)["dataset"]).labels == (("first", "1"), (label, ages))


def test_a_refusal_of_layout_shows_the_corner_and_the_keys(read):
    with pytest.raises(InvalidInput) as refusal:
        read("A title\n\n" + UNKNOWN.replace("나이", "alpha").replace("사망", "beta").replace("인구", "gamma"))
    assert refusal.value.code == "layout" and {"dataset.cells.age", "dataset.labels"} <= set(refusal.value.keys)
    assert [line.split() for line in str(refusal.value).splitlines()[3:7]] == [
        ["A", "B", "C"],
        ["1", "A", "title"],
        ["3", "alpha", "beta", "gamma"],
        ["4", "60", "450", "45000"],
    ]


def as_guessed_and_as_stated(paths, keys, surface=False):
    def load(dataset, study):
        source = File(**paths, **dataset)
        return (surface_source(source, Layout(**study)) if surface else source).load(0)

    with proposing():
        guessed = load(keys, {})
    stated = typed(dict(guessed.taken)["As keys"])
    return guessed, load(stated["dataset"], stated.get("study", {}))


MALES, PERIOD = {"sex": "male", "year": 2019}, {"sex": "female", "year": "2001-2010", "max_age": 100}
HMD = "hmd_EST_{}.txt".format


@pytest.mark.parametrize(
    ("name", "exposure", "keys", "surface"),
    [
        (HMD("Deaths_1x1"), HMD("Exposures_1x1"), MALES, False),
        (HMD("Deaths_1x1"), HMD("Exposures_1x1"), PERIOD, False),
        (HMD("Deaths_1x1"), HMD("Exposures_1x1"), PERIOD, True),
        (HMD("Deaths_5x1"), HMD("Exposures_5x1"), MALES, False),
        (HMD("Deaths_5x1"), HMD("Exposures_5x1"), PERIOD, True),
        (HMD("Mx_1x1"), None, MALES, False),
        (HMD("Mx_1x1"), HMD("Exposures_1x1"), MALES, False),
        (HMD("mltper_1x1"), None, {"year": 2019}, False),
        (HMD("mltper_1x1"), None, {"year": 2019, "exposure_type": "central"}, False),
        (HMD("mltper_1x1"), None, {"year": "2015-2019"}, True),
        ("cdc_wonder_single_ages.txt", None, {}, False),
        ("cmi_wide_Deaths.csv", "cmi_wide_Exposures.csv", {"year": 2005}, False),
        ("cmi_wide_Deaths.csv", "cmi_wide_Exposures.csv", {"year": [2001, 2003]}, False),
        ("cmi_wide_Deaths.csv", "cmi_wide_Exposures.csv", {"year": "1996-2005"}, True),
        ("destatis_12621-0001_2022-2024.csv", None, {"sex": "male"}, False),
        ("destatis_12621-0001_2022-2024.csv", None, {"sex": "female"}, False),
        ("insurer_efron_hastie_CONVERTED.csv", None, {"columns": {"deaths": "y", "exposure": "n"}}, False),
        ("ons_uk_life_tables.xlsx", None, {"sheet": "2017-2019", "sex": "male"}, False),
        ("ons_uk_life_tables.xlsx", None, {"year": "2016-2018", "sex": "female"}, False),
        ("soa_t1152.csv", None, {}, False),
    ],
)
def test_the_proposed_keys_give_the_same_data_from_real_files(name, exposure, keys, surface):
    paths = {"path": str(outside("files") / name), "exposure_path": exposure and str(outside("files") / exposure)}
    guessed, stated = as_guessed_and_as_stated(paths, keys, surface)
    assert stated.digest == guessed.digest
    assert set(codes(stated.warnings)) <= set(codes(guessed.warnings))


@proposing()
def test_xml_has_no_cells_to_propose_or_state():
    path = str(outside("files") / "soa_t1152.xml")
    assert "As keys" not in dict(File(path=path).load(0).taken)
    with pytest.raises(InvalidInput) as refusal:
        File(path=path, cells={"age": "A1:A9", "rate": "B1:B9"}).load(0)
    assert refusal.value.keys == ("dataset.cells",)


PROPOSED = {
    "groups by their first ages": ("Age group,Deaths,Exposure\n" + rows("{a},{d},{e}", a=[55, 60, 65, 70]), {}),
    "groups in two columns": ("age_from,age_to,mx\n60,64,.01\n65,69,.02\n70,74,.03", {}),
    "a sheet each": (
        workbook(
            **{
                name: [["Age", 2019], *zip(AGES, column, strict=True)]
                for name, column in (("Deaths", DEATHS), ("Exposure, all", LIVES))
            }
        ),
        {},
    ),
    "labels": LABELLED["down"],
    "labels, across": LABELLED["across"],
    **{name: test_kinds.COUNTS[name] for name in ("sexes over them", "sections under them", "UN portal", "French")},
    **{name: test_kinds.RATES[name] for name in ("INSEE", "Statistik Austria", "survivors, named")},
}


@pytest.mark.parametrize("case", PROPOSED)
def test_the_proposed_keys_give_the_same_data(write, case):
    content, keys = PROPOSED[case]
    guessed, stated = as_guessed_and_as_stated({"path": write(content)}, keys)
    assert stated.digest == guessed.digest


def test_attained_ages_are_proposed_as_such(write):
    text = wide("Attained age,1,2,3,4", test_surface_layouts.reached, DURATIONS)
    guessed, stated = as_guessed_and_as_stated({"path": write(text)}, {}, surface=True)
    assert stated.digest == guessed.digest


@proposing()
def test_keys_that_would_give_other_data_are_not_proposed(read):
    assert "As keys" not in dict(read("Age,Deaths,Exposure (thousands)\n" + rows("{x},{d},{e}")).taken)
    by_turns = "Age,Sex,qx\n" + rows("{x},M,{q}\n{x},F,0.005")
    assert "As keys" not in dict(read(by_turns, sex="male").taken)


def test_a_dry_run_prints_keys_that_can_be_pasted(write, capsys):
    command = ["dataset=file", f"dataset.path={write(PLAIN)}", "dry_run=true"]
    assert main(command) == 0
    (line,) = (line for line in capsys.readouterr().out.splitlines() if "dataset.cells" in line)
    pasted = [word for word in shlex.split(line) if "=" in word]
    assert pasted == [*(f"dataset.cells.{name}={area}" for name, area in DOWN.items()), "dataset.exposure_type=initial"]
    assert main([*command, *pasted]) == 0
    assert "1,950 deaths" in capsys.readouterr().out
