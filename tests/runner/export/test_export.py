import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pymort import MortXML

from methods import Experience
from methods.errors import NotApplicable
from runner.datasets.file import File
from runner.datasets.from_python import from_python, read_experience
from runner.export import Export
from tests.warned import refusal_of

pytestmark = pytest.mark.filterwarnings("ignore:::pymort.XML")
RATE = np.array([1e-5 / 3, 0.02, 1 / 3])
TABLE = pd.DataFrame(
    {"age": [60.0, 61, 62], "crude": [0, np.nan, 0.3], "rate": RATE, "lower": RATE / 2, "upper": RATE * 2}
)
TESTS = pd.DataFrame({"test": ["signs"], "statistic": [-1.5], "p_value": [np.nan], "verdict": ["pass"]})
TEXTS = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1+1", "<b>décès</b> & \x07", "#N/A"]


def export(*formats, table=TABLE, kind="initial", title=None):
    data = from_python(Experience(table.age, rate=RATE, exposure_type=kind), File())
    settings = {"seed": 0, "shift": -1, "year": [2018, 2019], "sheet": None}
    return Export(formats=formats, title=title).files(
        table=table, tests=TESTS, settings=settings, data=data, notes=TEXTS
    )


@pytest.mark.parametrize("kind", ["initial", "central"])
@pytest.mark.parametrize("name", ["graduation_table.csv", "graduation.xlsx", "graduation.xml"])
def test_each_format_reads_back_with_its_type_of_rate(tmp_path, name, kind):
    (tmp_path / name).write_bytes(export("csv", "xlsx", "xtbml", kind=kind)[name])
    found = read_experience(tmp_path / name)
    assert found.exposure_type == kind
    np.testing.assert_allclose(found.rate, RATE, rtol=1e-15)  # a workbook keeps 16 digits


def test_pymort_reads_rates_bounds_and_text():
    document = MortXML(export("xtbml", kind="central", title="<i>é</i>")["graduation.xml"].decode("ascii"))
    for table, column in zip(document.Tables, ["rate", "lower", "upper"], strict=True):
        assert table.Values.vals.to_dict() == dict(zip(TABLE.age, TABLE[column], strict=True))
    assert document.ContentClassification.ContentType == "Population Mortality"
    assert document.ContentClassification.TableName == "<i>é</i> (Central death rates m)"
    assert all(words in document.ContentClassification.Comments for words in ("seed=0", "test: signs", "<b>décès</b>"))


def test_blank_bounds_give_one_table():
    files = export("xtbml", table=TABLE.assign(lower=np.nan, upper=np.nan))
    assert len(MortXML(files["graduation.xml"].decode()).Tables) == 1


def test_fractional_ages_are_never_rounded_into_xtbml():
    halves = TABLE.assign(age=TABLE.age + 0.5)
    with refusal_of(NotApplicable, "export"):
        export("xtbml", table=halves)
    files = export("csv", "xtbml", table=halves)
    assert "graduation.xml" not in files
    assert b"No XTbML" in files["graduation_about.csv"]


def test_text_is_never_a_formula_and_numbers_stay_numbers():
    files = export("csv", "xlsx")
    book = openpyxl.load_workbook(io.BytesIO(files["graduation.xlsx"]))
    assert book.sheetnames == ["Table", "Tests", "Settings", "About"]
    assert {cell.data_type for row in book["About"] for cell in row if cell.value} == {"s"}
    assert "=1+1" in [cell.value for cell in book["About"]["B"]]
    about = pd.read_csv(io.BytesIO(files["graduation_about.csv"]))
    assert about.text[about["item"] == "note"].tolist()[:5] == [f"'{text}" for text in TEXTS[:5]]
    assert pd.read_csv(io.BytesIO(files["graduation_tests.csv"])).statistic[0] == book["Tests"]["B2"].value == -1.5
