"""The net beneath guessing: warnings, refusals, the hints in them, and the account of what was taken."""

import re
import shlex

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from methods.errors import DataWarning, InvalidInput
from runner.config.overrides import parse
from runner.datasets.from_python import read_experience
from tests.files import refused
from tests.runner.reading.tables.invented import AGES, DEATHS, LIVES, PLAIN, Q, across, rows, two_files
from tests.warned import codes

WARNED = {
    "unknown age": (PLAIN + "Age unknown,12,", "row_without_age", []),
    "unknown age in Portuguese": (PLAIN.replace("61,", "Idade ignorada,1900,\n61,"), "row_without_age", []),
    "an open group in another language": (PLAIN + "64 ja vanhemmat,900,9000", "row_without_age", []),
    "older ages": (PLAIN + "Older ages,900,9000", "row_without_age", []),
    "a last row without an age": (PLAIN + ",900,9000", "row_without_age", []),
    "deaths without exposure": (PLAIN + "64,530,", "exposure_missing", [64]),
    "a false subtotal": (PLAIN + "60+,9000,300000", "subtotal_mismatch", []),
    "a total that disagrees": (PLAIN + "Total,2480,174000", "total_mismatch", []),
    "a total of exposure": (PLAIN + "Total,1950,184000", "total_mismatch", []),
    "the file's own rates": ("age,deaths,exposure,mx\n" + rows("{x},{d},{e},0.03"), "own_rates_mismatch", []),
    "one of its own rates": (
        "age,deaths,exposure,crude rate\n" + rows("{x},{d},{e},{r}", r=[0.01, 0.0109, 0.0216, 0.0124]),
        "own_rates_mismatch",
        [62],
    ),
    "q against lx": (
        "x,qx,lx\n" + rows("{x},{r},{l}", r=[0.01, 0.021, 0.012, 0.013]),
        "survivors_mismatch",
        [61],
    ),
    "exposure in thousands": (
        "age,deaths,population\n" + rows("{x},{d},{t}", t=[45, 44, 43, 42]),
        "level_implausible",
        [],
    ),
    "rates a hundredth of mortality": ("age,qx (%)\n" + rows("{x},{q}"), "level_implausible", []),
    "group numbers for ages": ("age,deaths,exposure\n" + rows("1{i},{d}0,{e}"), "level_implausible", []),
    "codes for ages": ("age,deaths,exposure\n" + rows("14{i},{d}0,{d}0"), "ages_implausible", [140, 141, 142, 143]),
    "ages in reverse": (
        "age,qx\n" + "".join(f"{60 + i},{0.03 * 0.9**i}\n" for i in range(10)),
        "slope_implausible",
        [*range(60, 70)],
    ),
    "an unmarked open group": ("age,deaths,exposure\n83,80,1000\n84,82,900\n85,600,4000", "last_age_like_group", [85]),
    "zeros for no lives": ("age,mx\n98,0.31\n99,0.35\n100,0.4\n101,0\n102,0", "zero_rates", [101, 102]),
    "a life table in other words": (
        "age,deaths,lives\n60,1000,100000\n61,1100,99000\n62,1200,97900",
        "counts_not_observed",
        [],
    ),
    "a last group of unknown end": (
        "age group,deaths,exposure\n" + rows("{a},{d},{e}", a=[55, 60, 65, 70]),
        "last_group_assumed",
        [70],
    ),
    "exposure that cannot be used": (
        "age,qx,exposure\n" + rows("{x},{q},{v}", v=[9, 9, "", 9]),
        "exposure_ignored",
        [],
    ),
    "counts in a small side table": (
        "Age,qx,,Age,Deaths,Exposure\n"
        + "".join(f"{50 + i},0.01,,{f'{60 + i},9,900' if i < 3 else ',,'}\n" for i in range(9)),
        "other_table",
        [],
    ),
}


@pytest.mark.parametrize("case", WARNED)
def test_warnings_reach_a_python_caller(write, case):
    text, code, ages = WARNED[case]
    with pytest.warns(DataWarning) as caught:
        read_experience(write(text))
    assert (code, ages) in [(each.message.notice.code, list(each.message.notice.ages)) for each in caught]


@pytest.mark.parametrize("label", ["", "Mael"])
def test_a_row_without_a_known_sex_is_not_dropped_unwarned(read, label):
    data = read("sex,age,deaths,exposure\n" + rows("M,{x},{d},{e}") + f"{label},64,9,900", sex="male")
    assert codes(data.warnings) == ["row_without_label"]
    assert "row 6" in data.warnings[0]


def test_graduated_rates_beside_the_counts_raise_no_warning(read):
    smooth = [0.010131, 0.010802, 0.012143, 0.012475]  # the third is 4% from the crude rate
    assert read("age,deaths,exposure,rate\n" + rows("{x},{d},{e},{r}", r=smooth)).warnings == ()


def test_sexes_that_do_not_add_up_are_warned_of(write):
    deaths = "Deaths\nAge,Male,Female,Total\n" + rows("{x},{d},300,{t}", t=[750, 780, 900, 820])
    data = two_files(write, deaths, "Age,Male\n" + rows("{x},{e}"), sex="male")
    assert [(each.code, each.ages) for each in data.warnings] == [("sexes_mismatch", (62,))]


LEXIS = "year,age,cohort,deaths,{}\n" + rows(
    "2019,{x},{a},{d},{e}\n2019,{x},{b},{d},{n}",
    a=[1959, 1958, 1957, 1956],
    b=[1958, 1957, 1956, 1955],
    n=[44500, 43500, 42500, 41500],
)
REFUSED = {
    "only a code": ("AgeId,Deaths,Exposure\n" + rows("1{i},{d},{e}"), {}, ["'AgeId'", "dataset.columns.age"]),
    "two ages": (
        "Age last birthday,Age next birthday,qx\n" + rows("{x},{n},{q}", n=[61, 62, 63, 64]),
        {},
        ["Age last birthday", "Age next birthday", "dataset.columns.age"],
    ),
    "a side table with the plainer heading": (
        "Age,Employee,Retiree,,Age,qx\n" + rows("{x},{q},{q},,{s}", s=["1,0.0004", "2,0.0003", "3,0.0002", ","]),
        {},
        ["Employee", "Retiree", "qx", "dataset.columns.rate"],
    ),
    "a side table on the left": (
        "Age,qx,Age,Employee\n" + rows("{s},{x},{q}", s=["1,0.0004", "2,0.0003", "3,0.0002", ","]),
        {},
        ["qx", "Employee", "dataset.columns.rate"],
    ),
    "a side table below": (
        "Age,Employee\n" + rows("{x},{q}") + "\nChildren\nAge,qx\n1,.0004\n2,.0003\n3,.0002",
        {},
        ["Employee", "dataset.columns.rate"],
    ),
    "a side table of counts": (
        "Age,Obs,Base,,Age,Deaths,Exposure\n" + rows("{x},{d},{e},,{s}", s=["1,4,9000", "2,3,9000", "3,2,9000", ",,"]),
        {},
        ["Obs", "Base", "Deaths", "dataset.columns.deaths"],
    ),
    "a plainer column": (
        "Age,Males,Males smoker\n" + rows("{x},{q},{q}1"),
        {"sex": "male"},
        ["Males smoker", "dataset.columns.rate"],
    ),
    "countries, one of which is a word": (
        "Age,DE,FR\n" + rows("{x},{q},{q}1"),
        {},
        ["DE", "FR", "dataset.columns.rate"],
    ),
    "commutation columns alone": (
        "x,Dx,Mx\n" + rows("{x},{d},{M}", M=[12, 11.8, 11.6, 11.4]),
        {},
        ["dataset.columns.rate", "dataset.columns.survivors"],
    ),
    "Lexis populations, pooled": (LEXIS.format("population"), {"pool": True}, ["dataset.pool=deaths"]),
    "causes of death, pooled": (
        "age,cause,deaths,population\n" + rows("{x},A,{d},{e}\n{x},B,9,{e}"),
        {"pool": True},
        ["dataset.pool=deaths"],
    ),
    "a country pooled with its regions": (
        "age,area,deaths,exposure\n" + rows("{x},North,1,100\n{x},South,2,200\n{x},Utopia,3,300"),
        {"pool": True},
        ["dataset.where"],
    ),
    "an end before its start": ("age_from,age_to,qx\n60,64,.01\n65,60,.02\n70,74,.03", {}, ["row 3", "'60'"]),
    "survivors and rates": (PLAIN, {"columns": {"survivors": 3, "rate": 2}}, ["dataset.columns.survivors"]),
    "years and no rows": ("Deaths\nAge,2018,2019\n", {}, ["no_data"]),
    "swapped columns": ("age,exposure,deaths\n" + rows("{x},{d},{e}"), {}, ["45000", "450"]),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals(read, case):
    text, keys, facts = REFUSED[case]
    with refused(*facts):
        read(text, **keys)


def offered(read, text, **keys):
    """The overrides that a refusal suggests, as they would be parsed."""
    with pytest.raises(InvalidInput) as refusal:
        read(text, **keys)
    typed = re.findall(r'"dataset\.\w+=[^"]+"|dataset\.\w+=[^\s,]*[^\s,.]', str(refusal.value))
    overrides = [parse(shlex.split(word)[0], OverridesParser.create()) for word in typed]
    assert {override.key for override in overrides} <= set(refusal.value.keys)
    return [(override.key.removeprefix("dataset."), override.values[0]) for override in overrides]


HINTS = {
    "row numbers": (
        "id,age,plan,deaths,exposure\n" + rows("{i},{x},1,{d},{e}\n1{i},{x},2,9,{e}"),
        {},
        [("where", "plan:1")],
    ),
    "other figures": ("age,lapses,plan,qx\n" + rows("{x},{d},A,{q}\n{x},{e},B,{q}"), {}, [("where", "plan:A")]),
    "a total": ("age,plan,deaths,exposure\n" + rows("{x},A,1,9\n{x},All,{d},{e}"), {}, [("where", "plan:All")]),
    "two labels": (
        "age,plan,home area,qx\n" + rows("{x},A,N,{q}\n{x},A,S,{q}\n{x},B,N,{q}\n{x},B,S,{q}"),
        {},
        [("where", ["plan:A", "home area:N"])],
    ),
    "one label chosen already": (
        "age,plan,area,qx\n" + rows("{x},A,N,{q}\n{x},A,S,{q}\n{x},B,N,{q}\n{x},B,S,{q}"),
        {"where": "plan:B"},
        [("where", ["plan:B", "area:N"])],
    ),
    "parts that add": (
        "age,plan,deaths,exposure\n" + rows("{x},A,1,9\n{x},B,{d},{e}"),
        {},
        [("where", "plan:A"), ("pool", True)],
    ),
    "Lexis populations": (LEXIS.format("population"), {}, [("pool", "deaths")]),
    "Lexis exposures": (LEXIS.format("person-years"), {}, [("pool", True)]),
    "triangles by their labels": (
        "age,part,deaths,population\n" + rows("{x},upper,{d},{e}\n{x},lower,9,{l}"),
        {},
        [("pool", "deaths")],
    ),
    "populations that nothing tells apart": ("age,deaths,population\n" + rows("{x},{d},{e}\n{x},9,{l}"), {}, []),
    "a row pasted twice": (PLAIN + "63,520,42000", {}, []),
    "areas across": (
        f"Index,Area,{across(AGES)}\n1,Utopia,{across(Q)}\n2,Erewhon,{across(Q)}",
        {},
        [("where", "Area:Utopia")],
    ),
    "rates per 100,000": ("age,qx\n" + rows("{x},{k}00"), {}, [("rate_per", 100_000)]),
    "survivors for rates": ("age,rate\n" + rows("{x},{l}"), {}, []),
    "years that overlap": ("age,2017-2019,2018-2020\n" + rows("{x},{q},{q}"), {}, [("year", "2018-2020")]),
}


@pytest.mark.parametrize("case", HINTS)
def test_a_hint_offers_only_what_is_right(read, case):
    text, keys, hints = HINTS[case]
    assert offered(read, text, **keys) == hints
    for key, value in hints:
        assert len(read(text, **{**keys, key: value}).experience) == 4


def test_the_account_names_each_column_and_row(read):
    text = "Study\nSex,AgeId,AgeLabel,Dx,Ex\n" + rows("M,1{i},{x},9,999") + rows("F,1{i},{x},{d},{e}")
    assert read(text + "F,,Total,1950,174000", sex="female", min_age=61).taken == (
        ("Ages", "column 3 (AgeLabel)"),
        ("Sex", "column 1 (Sex)"),
        ("Deaths", "column 4 (Dx), rows 7-10: female"),
        ("Exposure", "column 5 (Ex), rows 7-10: female"),
        ("Not used", "column 2 (AgeId)"),
        ("Left out", "age 60: outside the chosen ages"),
        ("Left out", "row 11 of table.csv: a total, or no age (Total)"),
        ("Checked", "the total deaths in row 11 is the sum of the ages"),
        ("Checked", "the total exposure in row 11 is the sum of the ages"),
    )


def test_the_account_of_ages_across_is_in_the_files_own_rows_and_columns(read):
    taken = dict(read(f",{across(AGES)}\nDeaths,{across(DEATHS)}\nExposure,{across(LIVES)}").taken)
    assert (taken["Ages"], taken["Exposure"]) == ("row 1", "row 3 (Exposure), columns 2-5")
