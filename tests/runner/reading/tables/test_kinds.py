"""Each kind of fault in many forms. Every table is invented; most hold the ages 60 to 63."""

import numpy as np
import pandas as pd
import pytest

from runner.datasets.from_python import read_experience
from runner.datasets.rate_table import RateTable
from tests.runner.reading.tables.invented import AGES, DEATHS, LIVES, PLAIN, Q, across, rows, two_files

COUNTS = {
    # Totals whose figures look like years
    "total first": ("Age,Deaths,Exposure\nTotal,1950,\n" + rows("{x},{d},{e}"), {}),
    "total under each of two years": (
        "Deaths\nAge,2018,2019\nAll ages,1950,1950\n"
        + rows("{x},{d},{d}")
        + "Exposure\nAge,2018,2019\n"
        + rows("{x},9,{e}"),
        {"year": 2019},
    ),
    "unlabelled total between tables": (
        "Deaths\nAge,2018,2019\n" + rows("{x},{d},{d}") + ",1950,1950\nExposure\nAge,2018,2019\n" + rows("{x},9,{e}"),
        {"year": 2019},
    ),
    "total beside an empty age": (
        "year,measure,age,value\n2021,Deaths,,1950\n" + rows("2021,Deaths,{x},{d}") + rows("2021,Exposure,{x},{e}"),
        {},
    ),
    "total in Spanish": (
        "Indicador;Edad;Periodo;Total\nDefunciones;Todas las edades;2021;1950\n"
        + rows("Defunciones;{x} años;2021;{d}")
        + rows("Población;{x} años;2021;{e}"),
        {"year": 2021},
    ),
    "the sex is on the total's row": (
        "Sex,Age,Deaths,Exposure\nMale,Total,36,36000\n"
        + rows(",{x},9,9000")
        + "Female,Total,1950,174000\n"
        + rows(",{x},{d},{e}"),
        {"sex": "female"},
    ),
    "a total in another language": ("Age,Deaths,Exposure\nYhteensä,1950,174000\n" + rows("{x},{d},{e}"), {}),
    "each sex's total heads its ages": (
        "Age,Deaths,Exposure\nMales,36,36000\n"
        + rows("{x},9,9000")
        + "Females,1950,174000\n"
        + rows("{x},{d},{e}")
        + "Total,1986,210000\n"
        + rows("{x},{t},{u}", t=[459, 489, 509, 529], u=[54000, 53000, 52000, 51000]),
        {"sex": "female"},
    ),
    "a total coded as age 999": (PLAIN + "999,1950,174000", {}),
    # Codes beside ages
    "age_id and age_name": ("age_id,age_name,deaths,population\n" + rows("1{i},{x} years,{d},{e}"), {}),
    "AgeID and Age": ("AgeID,Age,Deaths,Exposure\n" + rows("1{i},{x},{d},{e}"), {}),
    "a code under Age": ("Age,Age label,Deaths,Exposure\n" + rows("1{i},{x} years,{d},{e}"), {}),
    "R's row numbers": ("X,age,deaths,exposure\n" + rows("{n},{x},{d},{e}", n=[1, 2, 3, 4]), {}),
    "an unusual code": ("age_no,age_group,deaths,exposure\n" + rows("{i},{x},{d},{e}"), {}),
    "age and its band": ("age band,age,deaths,exposure\n" + rows("60-64,{x},{d},{e}"), {}),
    "UN portal": (
        "Location,TimeId,Time,SexId,Sex,AgeId,AgeLabel,AgeStart,AgeEnd,AgeMid,Deaths,Population\n"
        + rows("Utopia,70,2019,1,Male,14{i},{x},{x},{n},{x}.5,{d},{e}", n=[61, 62, 63, 64]),
        {"year": 2019, "sex": "male"},
    ),
    # Exposure beside rates
    "rates per 100,000": (
        'age,"rate per 100,000",population\n'
        + rows("{x},{r},{e}", r=[1e5 * d / e for d, e in zip(DEATHS, LIVES, strict=True)]),
        {},
    ),
    # Other tables
    "a summary above": ("Age band,Count\n20-39,5\n40-59,6\n60-79,7\n\n" + PLAIN, {}),
    "a summary below, under a better heading": (
        "Age group,deaths,exposure\n" + rows("{x},{d},{e}") + "\nAge,Loading\n20,1\n40,2\n60,3\n",
        {},
    ),
    "a side table lower down": (
        "age group,deaths,exposure,,,\n" + rows("{x},{d},{e},,{s}", s=[",", "Age,Loading", "20,1.5", "40,2"]),
        {},
    ),
    "a shorter table on the left": (
        "Age,Loading,,Age,Deaths,Exposure\n" + rows("{s},,{x},{d},{e}", s=["20,1", "40,2", ",", ","]),
        {},
    ),
    "a shorter panel on the left": (
        "Age,Loading,Age,Deaths,Exposure\n" + rows("{s},{x},{d},{e}", s=["20,1", "40,2", ",", ","]),
        {},
    ),
    # Ages across the top
    "blank corner": (f",{across(AGES)}\nDeaths,{across(DEATHS)}\nExposure,{across(LIVES)}", {}),
    "a total among them": (
        f"Measure,Total,{across(AGES)}\nDeaths,1950,{across(DEATHS)}\nExposure,174000,{across(LIVES)}",
        {},
    ),
    "Age above them": (f",Age,,,\n,{across(AGES)}\nDeaths,{across(DEATHS)}\nExposure,{across(LIVES)}", {}),
    "labels written once": (
        f",,{across(AGES)}\nMale,Deaths,9,9,9,9\n,Exposure,99,99,99,99\nFemale,Deaths,{across(DEATHS)}\n,Exposure,{across(LIVES)}",
        {"sex": "female"},
    ),
    "sexes over them": (
        f",Male,,,,Female,,,\n,{across(AGES)},{across(AGES)}\nDeaths,9,9,9,9,{across(DEATHS)}\nExposure,99,99,99,99,{across(LIVES)}",
        {"sex": "female"},
    ),
    "sections under them": (
        f"Deaths\nYear,{across(AGES)}\n2018,9,9,9,9\n2019,{across(DEATHS)}\n\n"
        f"Exposure\nYear,{across(AGES)}\n2018,9,9,9,9\n2019,{across(LIVES)}",
        {"year": 2019},
    ),
    "a country's code that looks like a year": (
        f"Year,Measure,Area,Country code,{across(AGES)}\n2019,Deaths,Utopia,1832,{across(DEATHS)}\n"
        f"2019,Exposure,Utopia,1832,{across(LIVES)}\n2019,Deaths,Erewhon,1833,9,9,9,9",
        {"year": 2019, "where": "Utopia"},
    ),
    # Labels without a heading
    "sex": (",Age,Deaths,Exposure\n" + rows("M,{x},9,99") + rows("F,{x},{d},{e}"), {"sex": "female"}),
    "sex after the ages": ("Age,,Deaths,Exposure\n" + rows("{x},Men,9,99") + rows("{x},Women,{d},{e}"), {"sex": "f"}),
    "sex under an odd heading": (
        "Grp,Age,Deaths,Exposure\n" + rows("Male,{x},9,99") + rows("Female,{x},{d},{e}"),
        {"sex": "f"},
    ),
    "year and sex": (
        ",,Age,Deaths,Exposure\n" + rows("2018,Male,{x},9,99") + rows("2019,Male,{x},{d},{e}"),
        {"year": 2019, "sex": "male"},
    ),
    "sex on a line of its own": (
        "Sex,Age,Deaths,Exposure\nMales,,,\n" + rows(",{x},9,99") + "Females,,,\n" + rows(",{x},{d},{e}"),
        {"sex": "female"},
    ),
    # Vocabulary
    "points between thousands": ("Edad;Defunciones;Población\n" + rows("{x};{d};{t}.000", t=[45, 44, 43, 42]), {}),
    "a column A is not where a group ends": ("age,A,deaths,exposure\n" + rows("{x},{d},{d},{e}"), {}),
    "French": (
        "Année;Sexe;Âge révolu;Nombre de décès;Population moyenne\n"
        + rows("2019;Hommes;{x} ans;{d};{e}")
        + rows("2019;Femmes;{x} ans;9;99"),
        {"year": 2019, "sex": "male"},
    ),
    "Spanish, where M is a woman": (
        "Sexo;Edad simple;Defunciones;Población residente\n" + rows("H;{x} años;9;99") + rows("M;{x} años;{d};{e}"),
        {"sex": "female"},
    ),
    "Spanish, by the file's code": (
        "Sexo;Edad;Muertes;Expuestos\n" + rows("V;{x};9;99") + rows("M;{x};{d};{e}"),
        {"sex": "M"},
    ),
    "Portuguese": (
        "Ano;Sexo;Faixa Etária;Óbitos (N.º);População residente\n"
        + rows("2019;HM;{x} anos;9;99")
        + rows("2019;H;{x} anos;{d};{e}"),
        {"sex": "male"},
    ),
    "Italian": (
        "Età;Decessi maschi;Decessi femmine;Popolazione maschi;Popolazione femmine\n" + rows("{x} anni;9;{d};99;{e}"),
        {"sex": "female"},
    ),
    "German": (
        "Stichtag;Geschlecht;Altersjahre;Sterbefälle (Anzahl);Durchschnittliche Bevölkerung\n"
        + rows("31.12.2019;weiblich;{x}-Jährige;{d};{e}")
        + rows("31.12.2018;weiblich;{x}-Jährige;9;99"),
        {"year": 2019},
    ),
    "Dutch": (
        "Geslacht;Leeftijd (op 31 december);Perioden;Overledenen (aantal);Gemiddelde bevolking (x 1 000)\n"
        + rows("Totaal mannen en vrouwen;{x} jaar;2019*;{d};{t}", t=[45, 44, 43, 42])
        + rows("Vrouwen;{x} jaar;2019*;9;1", t=AGES),
        {"year": 2019, "sex": "total"},
    ),
    "Dutch initials": (
        "Geslacht;Leeftijd;Sterfgevallen;Inwoners\n" + rows("M;{x};9;99") + rows("V;{x};{d};{e}"),
        {"sex": "female"},
    ),
}

RATES = {
    "Mx beside Nx": (
        "x,qx,Dx,Nx,Mx\n"
        + rows("{x},{q},{D},{N},{M}", D=[30, 29, 28, 27], N=[400, 370, 341, 313], M=[12, 11.8, 11.6, 11.4]),
        {},
    ),
    "Mx on a radix of 1": ("x,qx,Cx,Mx\n" + rows("{x},{q},0.003,{M}", M=[0.12, 0.118, 0.116, 0.114]), {}),
    "survivors, named": (
        "x,TH 00-02\n"
        + rows(
            "{x},{l}",
        )
        + "64,85931",
        {"columns": {"survivors": "TH 00-02"}},
    ),
    "survivors, by position": (
        "60,90000\n61,89100\n62,88120\n63,87063\n64,85931",
        {"columns": {"age": 1, "survivors": 2}},
    ),
    "survivors beside commutation columns": (
        "x,lx,Dx,Mx\n" + rows("{x},{l},{D},{M}", D=[30, 29, 28, 27], M=[12, 11.8, 11.6, 11.4]) + "64,85931,26,11",
        {},
    ),
    "qx and qy": ("Age,qx,qy\n" + rows("{x},0.02,{q}"), {"sex": "female"}),
    "its standard error": ("Age,qx,s.e. error of qx,log qx,1-qx\n" + rows("{x},{q},0.001,-4.6,0.99"), {}),
    "H and M": ("Edad;H;M\n" + rows("{x};0.02;{q}"), {"sex": "female"}),
    "m and w": ("Sterbewahrscheinlichkeiten\nAlter,m,w\n" + rows("{x},{q},0.005"), {"sex": "male"}),
    "years lived are not exposure": (
        "Age,qx,lx,Person-years\n" + rows("{x},{q},{l},{L}", L=[89550, 88610, 87591, 86497]),
        {},
    ),
    "INSEE": (
        ";Sexe masculin;;;Sexe féminin;;\nÂge x;"
        + ";".join(["Survivants S(x);Quotient de mortalité pour 100 000;Espérance de vie E(x)"] * 2)
        + "\n"
        + rows("{x};{l};{k}00;22,5;95 000;500;27,1"),
        {"sex": "male"},
    ),
    "INE, whose unit only the survivors show": (
        "Sexo;Edad;Funciones;Periodo;Total\n"
        + rows(
            "Hombres;{x} años;Tasa de mortalidad;2019;{k},1\nHombres;{x} años;Riesgo de muerte;2019;{k},0\n"
            "Hombres;{x} años;Supervivientes;2019;{l},0\nHombres;{x} años;Defunciones teóricas;2019;{f},0\n"
            "Hombres;{x} años;Población estacionaria;2019;88.000,5\nHombres;{x} años;Esperanza de vida;2019;22,5"
        ),
        {},
    ),
    "IBGE": (
        "BRASIL: Tábua Completa de Mortalidade - Ambos os Sexos - 2019\n"
        "Idades Exatas (X);Probabilidades de Morte entre Duas Idades Exatas Q (X, N) (Por Mil);Óbitos D (X, N);"
        "l ( X );L (X, N);T(X);Expectativa de Vida à Idade X E(X)\n" + rows("{x};{k},0;{f};{l};88000;2000000;22,5"),
        {},
    ),
    "Statistik Austria": (
        '"Genaues Alter (am x-ten Geburtstag) in Jahren";"Sterbe-\nwahrschein-\nlichkeit"\n' + rows("{x};{q}"),
        {},
    ),
    "CBS": (
        "Geslacht;Leeftijd (op 31 december);Perioden;Sterftekans (kans);Levenden (tafelbevolking)  (aantal);"
        "Overledenen (tafelbevolking)  (aantal);Levensverwachting (jaar)\n"
        + rows("Mannen;{x} jaar;2019;{q};{l};{f};22.5"),
        {"sex": "male", "year": 2019},
    ),
    "areas across, without a title": (
        f"Area,{across(AGES)}\nUtopia,{across(Q)}\nErewhon,.1,.2,.3,.4",
        {"where": "Area:Utopia"},
    ),
}


@pytest.mark.parametrize("layout", COUNTS)
def test_counts(read, layout):
    text, keys = COUNTS[layout]
    data = read(text, **keys)
    found = data.experience
    assert (found.age.tolist(), found.grouped) == (AGES, False)
    np.testing.assert_allclose(found.counts(), [DEATHS, LIVES], rtol=1e-12)
    assert data.warnings == ()


@pytest.mark.parametrize("layout", RATES)
def test_rates(read, layout):
    text, keys = RATES[layout]
    data = read(text, **keys)
    assert (data.experience.age.tolist(), data.experience.exposure_type) == (AGES, "initial")
    np.testing.assert_allclose(data.experience.rate, Q, rtol=1e-3)
    assert "q and m" not in data.summary or "INE" in layout
    assert data.warnings == ()


def test_a_frame_with_ages_across_and_years_as_its_index():
    frame = pd.DataFrame([[0.1] * 4, Q], index=[2018, 2019], columns=AGES)
    assert read_experience(frame, year=2019).rate.tolist() == Q


def test_rates_and_exposure_in_two_files_can_be_pooled(write):
    rates, lives = "age,2018,2019\n" + rows("{x},{q},0.02"), "age,2018,2019\n" + rows("{x},{e},1000")
    found = two_files(write, "Central death rates\n" + rates, lives, year="all").experience
    np.testing.assert_allclose(found.deaths, np.multiply(Q, LIVES) + 20)
    assert found.exposure_type == "central"


def test_probabilities_beside_central_exposure_stay_as_printed(read):
    found = read("age,qx,central exposure\n" + rows("{x},{q},{e}")).experience
    np.testing.assert_allclose(found.crude, Q)
    np.testing.assert_allclose(found.exposure - found.deaths / 2, LIVES)


def test_a_closed_cohort_is_no_commutation_table(read):
    data = read("x,Nx,Dx\n" + rows("{x},{l},{f}"), columns={"exposure": "Nx"})
    assert (data.experience.deaths[0], data.warnings) == (900, ())


def test_a_standard_table_has_no_rate_where_it_had_no_lives(write):
    table = RateTable(path=write("age,qx,exposure\n" + rows("{x},{q},{e}") + "64,0,0")).load(0).table
    assert (table.age.tolist(), table.has_deaths) == (AGES, False)
