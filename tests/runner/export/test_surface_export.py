"""A surface's exported files, read back by pymort and openpyxl: their numbers, and what they are said to be."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from methods import LeeCarter, Projection, Surface, graduate
from runner.datasets.file import File
from runner.export import Export
from runner.reading.account import Account
from runner.studies.metrics import Metrics
from runner.studies.surface_evidence import SurfaceEvidence
from tests.surfaces import policies, population, ultimate_rate


def exported(graduation):
    """The study's tables, the workbook's sheets, and all the files."""
    data = File().finish_surface(graduation.surface, None, Account(), label="cells")
    evidence = SurfaceEvidence(graduation=graduation)
    evidence.add_fit(data)
    if graduation.surface.axis == "duration":
        evidence.tables["ultimate"] = graduation.ultimate()
    else:
        view = Projection(to_year=2018, paths=20, pandemic_half_life=1, pandemic_year=2016, pandemic_excess=0.1)
        evidence.add_projection(view, 0)
        evidence.add_life_tables(view, None, Metrics())
    export = Export(formats=("xlsx", "xtbml"))
    files = export.surface_files(tables=evidence.tables, settings={}, data=data, notes=evidence.notes)
    sheets = {}
    for sheet in openpyxl.load_workbook(io.BytesIO(files["graduation.xlsx"])):
        heading, *rows = sheet.values
        sheets[sheet.title] = pd.DataFrame(rows, columns=heading)
    return evidence.tables, sheets, files


@pytest.mark.parametrize(
    ("kind", "symbol", "method"), [("central", "m", "auto"), ("initial", "q", LeeCarter(jump_off="crude"))]
)
def test_the_base_and_the_scale_rebuild_the_projection_and_say_which_rate_it_is(kind, symbol, method):
    from pymort import MortXML

    surface, _ = population(ages=(80, 86), years=(2005, 2015), kind=kind)
    tables, sheets, files = exported(graduate(surface, method, bootstrap="none", warn=False))
    rates, scale = (MortXML(files[name].decode()) for name in ("graduation.xml", "improvement.xml"))
    falls, base = scale.Tables[0].Values.vals.unstack().loc[:, 2015:], sheets["Base"].rate.to_numpy()[:, None]
    projected = tables["projection"].rate.to_numpy().reshape(6, 4)
    np.testing.assert_allclose(base * np.cumprod(1 - falls, axis=1), projected)
    np.testing.assert_allclose(base * sheets["Cumulative"].set_index("Age"), projected)
    np.testing.assert_allclose(rates.Tables[0].Values.vals.unstack().loc[:, 2015:], projected)
    np.testing.assert_allclose(sheets["Rates"].set_index("Age").loc[:, :2014].stack(), tables["fit"].rate)
    smooth = pd.concat([tables["fit"], tables["improvement"]]).set_index(["age", "year"]).improvement_smooth.dropna()
    in_xml = MortXML(files["improvement_smooth.xml"].decode()).Tables[0].Values.vals.unstack()
    for found in (in_xml, sheets.pop("Improvement_smooth").set_index("Age")):
        np.testing.assert_allclose(found, smooth.unstack())
    parts = [sheet.set_index("Age").loc[:, 2015:] for name, sheet in sheets.items() if name.startswith("Improvement_")]
    np.testing.assert_allclose(np.prod(1 - np.array(parts), axis=0), 1 - falls)

    assert rates.ContentClassification.TableName.endswith(f" {symbol})")
    assert f"fall in the rate {symbol} " in scale.Tables[0].MetaData.TableDescription
    assert sheets["About"].set_index("item").text["rates"].startswith(f"{symbol}:")
    assert {*sheets["Table"].rate_type, *sheets["Projection"].rate_type, *sheets["Base"].rate_type} == {symbol}
    dying = projected[:, 0] if symbol == "q" else 1 - np.exp(-projected[:, 0])
    np.testing.assert_allclose(sheets["Life_table"].query("basis == 'period'").qx, dying)


def test_a_group_of_issue_ages_ends_in_the_ultimate_rate_of_its_middle_age():
    single, rate = policies(durations=8, period=5)
    cells = pd.DataFrame({"age": single.age // 5 * 5, "duration": single.duration, "exposure": single.exposure})
    cells = cells.assign(deaths=single.exposure * rate).groupby(["age", "duration"]).sum().reset_index()
    surface = Surface(**cells, width=[5] * len(cells), exposure_type="central", select_period=5)
    select = exported(graduate(surface, "whittaker", warn=False))[1]["Select"]
    assert select["Attained age"].tolist() == [47, 52, 57, 62, 67]
    np.testing.assert_allclose(select.Ultimate, ultimate_rate(select["Attained age"]), rtol=0.04)


def test_policy_years_that_the_data_lack_are_blank_and_warned_of():
    surface, _ = policies(durations=4, period=6)
    _, sheets, _ = exported(graduate(surface, "whittaker", warn=False))
    assert sheets["Select"].columns.tolist() == ["Issue age", 1, 2, 3, 4, 5, 6, "Ultimate", "Attained age"]
    assert sheets["Select"][[5, 6]].isna().all(axis=None)
    assert sheets["About"].text.str.contains("no rates in policy years 5, 6").any()


def test_an_open_group_of_issue_ages_has_no_ultimate_rate():
    single, _ = policies(durations=8, period=5)
    surface = single.replace(width=np.where(single.age == single.age.max(), np.inf, 1))
    select = exported(graduate(surface, warn=False))[1]["Select"]
    assert select[["Ultimate", "Attained age"]].isna().sum(axis=1).tolist() == [0] * 24 + [2]
