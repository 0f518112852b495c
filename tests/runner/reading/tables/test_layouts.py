"""Invented tables in the layouts that publishers and people use. Most hold the same three ages."""

import shlex

import numpy as np
import pandas as pd
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from runner.config.overrides import parse
from runner.datasets.file import File
from runner.datasets.from_python import read_experience
from runner.reading.sheet import override
from tests.files import refused, warns
from tests.warned import codes

COUNTS = {
    "plain": ("age,deaths,exposure\n60,1,1000\n61,2,2000\n62,3,3000", {}),
    "symbols, any order": ("X,ETR,DX\n62,3000,3\n60,1000,1\n\n61,2000,2", {}),
    "lower-case symbols": ("x dx ex\n60 1 1000\n61 2 2000\n62 3 3000", {}),
    "titles and totals": (
        'Scheme A, 2019\nRun:,today\n\nAge,Deaths,Exposure\n60,1,"1,000"\n61,2,"2,000"\n62,3,"3,000"\n'
        'Total,6,"6,000"\n1,Provisional figures for the year\nSource: us',
        {},
    ),
    "units": ("age,deaths,exposure\n(years),(count),(years)\n60,1,1000\n61,2,2000\n62,3,3000", {}),
    "German": ("Alter;Gestorbene;Bevölkerung\n60 Jahre;1;1.000,0\n61 Jahre;2;2.000\n62 Jahre;3;3 000", {}),
    "aligned": ("Age  Deaths  Central exposure\n 60       1   1 000\n 61       2   2 000\n 62       3   3 000", {}),
    "aligned, with a gap": (
        "age  lapses  deaths  etr\n60   5       1       1000\n61           2       2000\n62   5       3       3000",
        {},
    ),
    "spaces and decimal commas": ("age deaths exposure\n60 1,0 1000,0\n61 2,0 2000,0\n62 3,0 3000,0", {}),
    "thousands": ("age,deaths,population (thousands)\n60,1,1\n61,2,2\n62,3,3", {}),
    "row numbers": (",age,deaths,exposure\n0,60,1,1000\n1,61,2,2000\n2,62,3,3000", {}),
    "no heading": ("60,1,1000\n61,2,2000\n62,3,3000", {"columns": {"age": 1, "deaths": 2, "exposure": 3}}),
    "own names": ("k,n,y\n60,1000,1\n61,2000,2\n62,3000,3", {"columns": {"age": "k", "deaths": "y", "exposure": "N"}}),
    "case": (
        "x,d(x),D(x),N\n60,7,1,1000\n61,7,2,2000\n62,7,3,3000",
        {"columns": {"deaths": "D(x)", "exposure": "N"}},
    ),
    "expected deaths": (
        "Attained Age,Expected Deaths,Actual Deaths,Exposure,qx\n60,5,1,1000,.1\n61,5,2,2000,.1\n62,5,3,3000,.1",
        {},
    ),
    "counts beside a life table": (
        "x,Dx,Ex,qx,lx,dx,ex\n60,1,1000,.1,100,10,9\n61,2,2000,.1,90,9,8\n62,3,3000,.1,81,8,7",
        {},
    ),
    "counts beside survivors": ("x,D(x),E(x),d(x),l(x)\n60,1,1000,10,100\n61,2,2000,9,90\n62,3,3000,8,81", {}),
    "actual and expected": ("Age,Exposure,Expected,Actual\n60,1000,1.5,1\n61,2000,2.5,2\n62,3000,3.5,3", {}),
    "numbered columns": ("age,deaths,exposure\n1,2,3\n60,1,1000\n61,2,2000\n62,3,3000", {}),
    "months": ("age,deaths,Exposure (months)\n60,1,12000\n61,2,24000\n62,3,36000", {}),
    "days": ("age,deaths,exposure_days\n60,1,365250\n61,2,730500\n62,3,1095750", {}),
    "a period in months": (
        "age,deaths,Exposure 12 months to June\n60,1,1000\n61,2,2000\n62,3,3000",
        {"columns": {"exposure": 3}},
    ),
    "millions": ("age,deaths,Population (millions)\n60,1,0.001\n61,2,0.002\n62,3,0.003", {}),
    "from R": ('"age" "deaths" "exposure"\n"1" 60 1 1000\n"2" 61 2 2000\n"3" 62 3 3000\n', {}),
    "unbreakable spaces": ("age deaths exposure\n60 1 1\xa0000\n61 2 2\xa0000\n62 3 3\u202f000", {}),
    "spaces and quotes": ('"age" "deaths" "etr"\n"60" "1" "1000"\n"61" "2" "2000"\n"62" "3" "3000"', {}),
    "aligned thousands beside a blank": (
        "age  deaths  etr\n60   1       1 000\n61   2       2 000\n62   3       3 000\n63           2 500",
        {},
    ),
    "a period of one year": (
        "Year Age Dx Ex\n2020-2020 60 1 1000\n2020-2020 61 2 2000\n2020-2020 62 3 3000",
        {"year": 2020},
    ),
    "an insurer's study": (
        "Study_Year,Sex_Code,Age,Deaths,Policies_Exposed\n"
        + "".join(f"2023 (provisional),F,{age},{i},{1000 * i}\n" for i, age in enumerate((60, 61, ">61"), 1)),
        {"year": 2023, "sex": "female"},
    ),
    "from NumPy": ("# age deaths exposure\n60 1 1000\n61 2 2000\n62 3 3000", {}),
    "GENESIS ages": ("Alter;Gestorbene;Bestand\n60-Jährige;1;1000\n61-Jährige;2;2000\n62-Jährige;3;3000", {}),
    "all years but their total": (
        "year,age,deaths,exposure\n"
        + "".join(
            f"{y},{59 + i},{i * n},{1000 * i * n}\n"
            for y, n in [(2018, 0.5), (2019, 0.5), ("Total", 1)]
            for i in (1, 2, 3)
        ),
        {"year": "all"},
    ),
    "ages across": ("Age,60,61,62\nDeaths,1,2,3\nExposure,1000,2000,3000", {}),
    "wide by sex": (
        "age,deaths_m,exposure_m,deaths_f,exposure_f\n60,9,9,1,1000\n61,9,9,2,2000\n62,9,9,3,3000",
        {"sex": "F"},
    ),
    "two-line heading": (
        ",Males,,Females,\nAge,Deaths,Exposure,Deaths,Exposure\n60,9,9,1,1000\n61,9,9,2,2000\n62,9,9,3,3000",
        {"sex": "female"},
    ),
    "measures over years": (
        "Age,Deaths,,Exposure,\n,2018,2019,2018,2019\n60,0,1,400,600\n61,1,1,900,1100\n62,3,0,1,2999",
        {"year": [2018, 2019], "exposure_type": "central"},
    ),
    "sexes added": (
        "sex,age,deaths,exposure\nM,60,1,500\nM,61,1,500\nM,62,1,500\nF,60,0,500\nF,61,1,1500\nF,62,2,2500",
        {"sex": "total"},
    ),
    "coded sex": ("sex,age,deaths,exposure\n1,60,9,9\n2,60,1,1000\n2,61,2,2000\n2,62,3,3000", {"sex": 2}),
    "pivot labels": (
        "year,age,deaths,exposure\n2018,60,9,9\n,61,9,9\n,62,9,9\n2019,60,1,1000\n,61,2,2000\n,62,3,3000",
        {"year": 2019},
    ),
    "stacked": (
        "Males\nage,deaths,exposure\n60,9,9\n61,9,9\n\nFemales\nage,exposure,deaths\n60,1000,1\n61,2000,2\n62,3000,3",
        {"sex": "female"},
    ),
    "stacked measures": (
        "Deaths\nAge,2018,2019\n60,9,1\n61,9,2\n62,9,3\n\nExposure\nAge,2018,2019\n60,9,1000\n61,9,2000\n62,9,3000",
        {"year": 2019},
    ),
    "page headings": ("age,deaths,exposure\n60,1,1000\n61,2,2000\nage,deaths,exposure\n62,3,3000", {}),
    "where": ("age,smoker,deaths,exposure\n60,Y,9,9\n60,N,1,1000\n61,N,2,2000\n62,N,3,3000", {"where": "Smoker:n"}),
    "pool": ("age,deaths,exposure\n60,1,400\n60,0,600\n61,2,2000\n62,3,3000", {"pool": True}),
    "subtotal": ("age,deaths,exposure\n60,1,1000\n61,2,2000\n62,3,3000\n60-62,6,6000\nNot stated,4,", {}),
    "a bad row out of range": ("age,deaths,exposure\n60,1,1000\n61,2,2000\n62,3,3000\n63,x1,0", {"max_age": 62}),
    "WONDER subtotals": (
        '"Notes"\t"Single-Year Ages"\t"Gender"\tDeaths\tPopulation\n'
        + "".join(
            f'\t"{59 + n} years"\t"Male"\t{n}\t{n}000\n"Total"\t"{59 + n} years"\t\t9\t9000\n' for n in (1, 2, 3)
        ),
        {},
    ),
}

RATES = {
    "percent signs": ("age,qx\n60,1%\n61,2 %\n62,3%", {}),
    "percent heading": ("age;q (%)\n60;1,0\n61;2,0\n62;3,0", {}),
    "per mille": ("age,qx ‰\n60,10\n61,20\n62,30", {}),
    "1000qx": ("age,1000qx\n60,10\n61,20\n62,30", {}),
    "per 100,000": ('age,"Deaths per 100,000"\n60,1000\n61,2000\n62,3000', {}),
    "unit in the title": ("Death rates per 1,000\nage,male,female\n60,10,1\n61,20,1\n62,30,1", {"sex": "m"}),
    "unit given": ("age,rate\n60,10\n61,20\n62,30", {"rate_per": 1000}),
    "a power of ten": ("age,10^5 qx\n60,1000\n61,2000\n62,3000", {}),
    "aligned, with words and commas": ("age        qx\n60 Jahre   0,01\n61 Jahre   0,02\n62 Jahre   0,03", {}),
    "two panels": ("age,qx,age,qx\n60,0.01,62,0.03\n61,0.02,,", {}),
    "a life table in words": (
        "Age,Rate,Survivors,Deaths,Person-years\n60,0.01,10000,100,9950\n61,0.02,9900,198,9801\n62,0.03,9702,291,9556",
        {},
    ),
    "survivors alone": ("x,lx,dx\n60,1000000,10000\n61,990000,19800\n62,970200,29106\n63,941094,", {}),
    "SSA life table": (
        "United States life table functions at 2.3 percent interest\nMales\n,,,,,,,o,,\n"
        "Year,x,q(x),l(x),d(x),L(x),T(x),e(x),D(x),M(x)\n"
        + "".join(
            f"{y},{59 + n},0.0{n + 2019 - y},900,9,800,7000,9.1,500,70\n" for y in (2018, 2019) for n in (1, 2, 3)
        ),
        {"year": 2019, "sex": "male"},
    ),
    "SSA probabilities": ("Death probabilities, males\nYear,60,61,62\n2018,.5,.5,.5\n2019,.01,.02,.03", {"year": 2019}),
    "SSA page": (
        "Exact age,Male,,,Female,,\n,"
        + ",".join(["Death probability a,Number of lives b,Life expectancy"] * 2)
        + "\n"
        + "".join(f'{59 + n},0.5,"90,000",20.1,0.0{n},"91,000",22.2\n' for n in (1, 2, 3)),
        {"sex": "female"},
    ),
    "NCHS": (
        "Table 2. Life table for males\nAge (years),Probability of dying between ages x and x + 1,"
        "Number surviving to age x,Number dying between ages x and x + 1\n,qx,lx,dx\n"
        "60–61,0.01,900,9\n61–62,0.02,800,9\n62–63,0.03,700,9\nSOURCE: NCHS.",
        {},
    ),
    "ONS side by side": (
        "Males,,,,,Females\nage,mx,qx,lx,,age,mx,qx,lx\n"
        + "".join(f"{n},.5,.4,90,,{59 + n},.5,0.0{n},90\n" for n in (1, 2, 3)),
        {"sex": "female"},
    ),
    "centred labels": (
        ",,Males,,,Females,\nAge,qx,lx,ex,qx,lx,ex\n" + "".join(f"{59 + n},0.0{n},90,9,.5,90,9\n" for n in (1, 2, 3)),
        {"sex": "male"},
    ),
    "Statistics Canada": (
        "REF_DATE,GEO,Age group,Sex,Element,UOM_ID,VALUE,DECIMALS\n"
        + "".join(
            f"2020/2022,{geo},{59 + n} years,Both sexes,{element},223,{value if geo == 'Canada' else 0.5},5\n"
            for geo in ("Canada", "Quebec")
            for n in (1, 2, 3)
            for element, value in [
                ("Number of survivors at age x (lx)", 900),
                ("Number of deaths between age x and x+1 (dx)", 9),
                ("Death probability between age x and x+1 (qx)", n / 100),
                ("Margin of error of the death probability (m.e.(qx))", 0.001),
                ("Probability of survival between age x and x+1 (px)", 0.9),
            ]
        ),
        {"where": "Canada", "year": "2020-2022"},
    ),
    "Eurostat": (
        "freq,indic_de,sex,age,geo\\TIME_PERIOD\t2018 \t2019 \n"
        + "".join(
            f"A,{m},F,Y{59 + n},EE\t: \t{v} p\n"
            for n in (1, 2, 3)
            for m, v in [("PROBDEATH", n / 100), ("DEATHRATE", 0.5)]
        ),
        {"year": 2019},
    ),
}

HEAD = "age,deaths,exposure\n60,1,100\n61,2,100\n"
REFUSED = {
    "duplicate": (HEAD + "61,3,100\n62,1,9", {}, ["row 4", "row 3", "dataset.pool=true"]),
    "groups": ("age,plan,qx\n1,A,.1\n1,B,.1\n2,A,.1\n3,A,.1", {}, ["dataset.where=plan:A"]),
    "pooling a total": ("age,plan,dx,etr\n1,A,1,9\n1,All,1,9\n2,A,1,9\n3,A,1,9", {"pool": True}, ["dataset.where"]),
    "no exposure": (HEAD + "67,12,0", {}, ["row 4", "dataset.max_age=66"]),
    "too many deaths": (HEAD + "62,12,10", {}, ["row 4", "dataset.exposure_type=central"]),
    "lives that also lapse": ("x,lx,dx\n60,1000,5\n61,900,6\n62,700,7\n63,650,8", {}, ["dataset.columns.exposure"]),
    "overlapping years": (
        "year,age,dx,etr\n" + "".join(f"{y},{a},1,9\n" for y in ("2017-2019", "2018-2020") for a in (1, 2, 3)),
        {"year": "all"},
        ["2017-2019", "2018-2020", "dataset.year"],
    ),
    "WONDER's code for infants": ("age,dx,etr\n1,1,9\n1-4,1,9\n5-14,1,9\n15+,1,9", {}, ["1-4", "dataset.columns.age"]),
    "ages in months": ("Age (months),dx,etr\n1,1,9\n2,1,9\n3,1,9", {}, ["not_in_years"]),
    "unreadable ages": ("Age,dx,etr\nyoung,1,9\nold,1,9", {}, ["'Age'", "dataset.columns.age"]),
    "percent, unmarked": (
        "age,qx\n60,0.9\n61,1.1\n62,1.3",
        {},
        ["dataset.rate_per=100", "dataset.rate_per=1000"],
    ),
    "negative": (HEAD + "62,-1,10", {}, ["row 4", "-1"]),
    "text": (HEAD + "62,l2,100", {}, ["row 4", "'l2'"]),
    "slip in an age": (HEAD + "6z,1,100\n63,1,100", {}, ["row 4", "'6z'", "dataset.labels"]),
    "slip in the first age": ("age,dx,etr\n5g,1,9\n60,1,9\n61,1,9\n62,1,9", {}, ["row 2", "'5g'", "dataset.labels"]),
    "negative age": ("age,dx,etr\n60,1,9\n61,1,9\n62,1,9\n-1,1,9", {}, ["row 5", "'-1'", "dataset.labels"]),
    "group made a date": ("age,dx,etr\n0,1,9\n04-Jan,1,9\n15-19,1,9", {}, ["row 3", "'04-Jan'", "dataset.labels"]),
    "unquoted thousands": (HEAD + "62,3,1,000", {}, ["layout", "row 4"]),
    "unclosed quote": (HEAD + '62,3,"100\n63,3,100\n64,3,100', {}, ["unclosed_quote", "row 4"]),
    "comma": (
        "age;deaths;exposure\n60;1;1,234\n61;1;900\n62;1;800",
        {},
        ["row 2", "1234", "1.234", "dataset.decimal"],
    ),
    "point": ("age\tdeaths\texposure\n60\t1\t1.234\n61\t1\t900\n62\t1\t800", {}, ["1.234", "dataset.decimal"]),
    "both marks": ("age;qx\n60;0,1\n61;0.2\n62;0,3", {}, ["row 3", "dataset.decimal"]),
    "years": ("year,age,qx\n2018,1,.1\n2019,2,.1\n2019,3,.1", {}, ["dataset.year=2019"]),
    "absent year": ("year,age,qx\n2019,1,.1\n2019,2,.1\n2019,3,.1", {"year": 2020}, ["2020", "dataset.year"]),
    "no years": (HEAD + "62,1,9", {"year": 2020}, ["dataset.year", "dataset.where"]),
    "pooled rates": (
        "age,2018,2019\n1,.1,.1\n2,.1,.1\n3,.1,.1",
        {"year": [2018, 2019]},
        ["dataset.year", "dataset.sex"],
    ),
    "rival columns": (
        "age,deaths,claims,etr\n1,1,1,9\n2,1,1,9\n3,1,1,9",
        {},
        ["deaths (2)", "claims (3)", "dataset.columns.deaths"],
    ),
    "unmarked unit": ("age,mx\n60,10\n61,20\n62,30", {}, ["row 2", "dataset.rate_per=1000"]),
    "q is not m": ("age,qx\n1,.1\n2,.1\n3,.1", {"exposure_type": "central"}, ["dataset.exposure_type"]),
    "row numbers are not ages": (",k,deaths,exposure\n0,60,1,9\n1,61,1,9\n2,62,1,9", {}, ["dataset.columns.age"]),
    "a title's uncertain unit": ("Table per 100,000\nage,qx\n1,0.1\n2,0.1\n3,0.1", {}, ["dataset.rate_per=100000"]),
    "a sign on one row": ("age,qx\n1,0.5%\n2,0.6\n3,0.7", {}, ["dataset.rate_per"]),
    "overlap": ("age,dx,etr\n50-54,1,9\n55-62,1,9\n60-64,1,9\n65-69,1,9", {}, ["layout", "55-62", "60-64"]),
}


@pytest.mark.parametrize("layout", COUNTS)
def test_layouts_of_counts(read, layout):
    text, keys = COUNTS[layout]
    found = read(text, **keys).experience
    assert [found.age.tolist(), found.deaths.tolist()] == [[60, 61, 62], [1, 2, 3]]
    assert found.exposure.tolist() == [1000, 2000, 3000]
    assert found.single_ages


@pytest.mark.parametrize("layout", RATES)
def test_layouts_of_rates(read, layout):
    text, keys = RATES[layout]
    found = read(text, **keys).experience
    assert (found.age.tolist(), found.exposure_type, found.has_deaths) == ([60, 61, 62], "initial", False)
    np.testing.assert_allclose(found.rate, [0.01, 0.02, 0.03], rtol=1e-12)


@pytest.mark.parametrize("case", REFUSED)
def test_refusals_name_the_cause_and_the_cure(read, case):
    text, keys, facts = REFUSED[case]
    with refused(*facts):
        read(text, **keys)


@pytest.mark.parametrize(
    "labels",
    [
        ["0", "1-4", "5-9", "10+"],
        ["< 1 year", "1-4 years", "5 to 9 years", "10 years and over"],
        ["<=0", "1-4", "5-9", ">9"],
        ["0-1", "1-5", "5-10", "10 or more"],
        ["unter 1 Jahr", "1 bis unter 5 Jahre", "5 bis unter 10 Jahre", "10 Jahre und älter"],
        ["Y_LT1", "Y1-4", "Y5-9", "Y_GE10"],
        ["[0, 1)", "[1, 5)", "[5, 10)", "[10, inf)"],
        ["0", "1", "5", "10", "15", "20"],
    ],
)
def test_age_groups(read, labels):
    found = read("age;deaths;exposure\n" + "".join(f"{label};1;100\n" for label in labels)).experience
    assert found.age[:4].tolist() == [0, 1, 5, 10]
    assert [*found.width[:3], found.width[-1]] == [1, 4, 5, np.inf]


def test_an_abridged_tables_probabilities_become_yearly(read):
    found = read(f"age,nqx\n0,0.01\n1-4,{1 - 0.98**4}\n5-9,{1 - 0.97**5}\n10+,1").experience
    np.testing.assert_allclose(found.rate, [0.01, 0.02, 0.03, np.nan])


def test_the_summary_says_what_was_read_assumed_and_left_out(read):
    data = read(HEAD + "62,Suppressed,100\n63,0,100\n64+,3,50.5\nTotal,6,450.5")
    assert data.summary.startswith("table.csv: 4 rows, ages 60 to 64+, 6 deaths, initial exposure 350.50;")
    for words in ("assumed initial", "left out age 62", "row 7: Total"):
        assert words in data.summary
    assert [(each.code, each.ages) for each in data.warnings] == [("deaths_missing", (62,))]


def test_an_age_suppressed_in_one_pooled_year_is_left_out(read):
    rows = "".join(
        f"{year},{age},{'*' if (year, age) == (2019, 2) else 1},9\n" for year in (2018, 2019) for age in range(4)
    )
    assert read("year,age,deaths,exposure\n" + rows, year="all").experience.age.tolist() == [0, 1, 3]


@pytest.mark.parametrize(
    ("heading", "kind"),
    [
        ("Initial exposure", "initial"),
        ("Central ETR", "central"),
        ("Population", "central"),
        ("person-years", "central"),
    ],
)
def test_the_heading_gives_the_type_of_exposure(read, heading, kind):
    assert read(f"age,deaths,{heading}\n1,1,9\n2,1,9\n3,1,9").experience.exposure_type == kind


def test_counts_taken_from_a_life_table_are_warned_of(read):
    data = read("x,lx,dx\n1,100,1\n2,99,1\n3,98,1", columns={"deaths": "dx", "exposure": "lx"})
    assert "counts_not_observed" in codes(data.warnings)


def test_two_files_must_describe_the_same_lives(write):
    def hmd(title, name):
        rows = "".join(f"  2019   {age}   1.00   2.00   3.00\n" for age in range(3))
        return write(f"{title} (period 1x1), \tLast modified: 2021\n\n  Year  Age  Female  Male  Total\n{rows}", name)

    deaths = hmd("Ruritania, Deaths", "a.txt")
    for title, facts in [
        ("Elbonia, Exposure to risk", ["ruritania", "elbonia"]),
        ("Ruritania, Death rates", ["dataset.columns.exposure"]),
    ]:
        with refused(*facts):
            File(path=deaths, exposure_path=hmd(title, "b.txt"), sex="male").load(0)
    with refused("d.csv", "e.csv", "female"):
        File(
            path=write("Males\nage,deaths\n1,1\n2,1\n3,1", "d.csv"),
            exposure_path=write("Females\nage,exposure\n1,9\n2,9\n3,9", "e.csv"),
        ).load(0)


def test_exposure_that_is_not_divided_like_the_deaths_is_warned_of(read):
    data = read("age,male deaths,female deaths,exposure\n1,1,2,9\n2,1,2,9\n3,1,2,9", sex="male")
    assert "one_side_undivided" in codes(data.warnings)


def test_exposure_beside_a_central_rate_is_assumed_central(read):
    data = read("age,deaths,exposure,mx\n1,1,10,.1\n2,1,10,.1\n3,1,10,.1")
    assert data.experience.exposure_type == "central"
    assert "assumed central" in data.summary


def test_lives_that_also_lapse_are_observations_once_named(read):
    data = read("x,lx,dx\n60,1000,5\n61,900,6\n62,700,7", columns={"deaths": "dx", "exposure": "lx"})
    assert (data.experience.exposure.tolist(), data.warnings) == ([1000, 900, 700], ())


def test_row_numbers_do_not_pass_for_ages():
    frame = pd.DataFrame({"deaths": [1, 2, 3, 4], "exposure": 100})
    with refused("dataset.columns.age"):
        read_experience(frame.iloc[::-1])
    with warns("ages_assumed"):
        read_experience(frame.iloc[1:])
    assert read_experience(frame.iloc[1:], columns={"age": 3}).age.tolist() == [1, 2, 3]


@pytest.mark.parametrize("value", ["30 Yr", "Région:Île de France", "Deaths, total", "D(x)", "Men's [a]", "2017-2019"])
def test_a_suggested_override_can_be_typed_as_shown(value):
    (typed,) = shlex.split(override("dataset.where", value))
    assert parse(typed, OverridesParser.create()).values == (value,)


@pytest.mark.parametrize("note", ["Note: rates are per 1,000 lives.", "All figures are given per mille"])
def test_a_unit_in_a_footnote_is_never_missed(read, note):
    text = f'age,rate\n30,0.5\n31,0.6\n32,0.7\n33,{{}}\n\n"{note}"\n'
    assert read(text.format(1.2)).experience.rate[0] == pytest.approx(0.0005)
    with refused("dataset.rate_per=1000"):
        read(text.format(0.8))


def test_ages_may_be_in_scientific_notation(read):
    rows = "".join(f"{age:.18e},{1:.18e},{50:.18e}\n" for age in (0, 9, 40, 100.5))
    assert read("age,deaths,exposure\n" + rows).experience.age.tolist() == [0, 9, 40, 100.5]
