import numpy as np
import pytest
from numpy.testing import assert_array_equal

from runner.datasets.yield_curve import Curve
from runner.datasets.yield_file import YieldFile
from tests.files import refused

ROWS = ["2020-01,-0.5,0,1.5", "2020-02,-0.6,0.1,1.4", "2020-03,-0.4,0.3,1.6", "2020-04,0,0.4,1.7"]


def read(tmp_path, heading, column, rows=ROWS):
    (tmp_path / "curve.csv").write_text("\n".join([heading, *rows]))
    return YieldFile(path=str(tmp_path / "curve.csv"), column=column).load(0)


@pytest.mark.parametrize(
    ("heading", "column"),
    [
        ("month,3m,5y,30y", ["30y", "3m", "5y"]),
        ("Date,3 Mo,5 Yr,30 Yr", ["3m", "5y", "30y"]),
        ("Date,3 Mo,5 Yr,30 Yr", ["3 Mo", 5, 30]),
        ("observation_date,DGS3MO,DGS5,DGS30", ["DGS3MO", "DGS5", "DGS30"]),
        ("observation_date,GS3M,GS5,GS30", ["3m", "5y", "30y"]),
    ],
)
def test_maturities_come_from_the_headings_and_are_put_in_order(tmp_path, heading, column):
    curve = read(tmp_path, heading, column)
    assert curve.maturities == (0.25, 5, 30)
    assert_array_equal(curve.by_maturity, [[float(cell) for cell in row.split(",")[1:]] for row in ROWS])
    assert_array_equal(curve.percent, [1.5, 1.4, 1.6, 1.7])
    assert "Not used" not in dict(curve.taken)


def test_a_list_of_one_is_one_maturity(tmp_path):
    one = read(tmp_path, "month,3m,5y,30y", ["30y"])
    assert not isinstance(one, Curve)
    assert one.digest == read(tmp_path, "month,3m,5y,30y", "30y").digest


def test_only_the_months_that_every_maturity_has_are_used(tmp_path):
    curve = read(tmp_path, "month,3m,5y,30y", ["3m", "30y"], ["2019-12,1,1,", *ROWS, "2020-05,,1,2"])
    assert curve.months == ("2020-01", "2020-02", "2020-03", "2020-04")
    assert np.array_equal(curve.by_maturity[[0, -1]], [[-0.5, 1.5], [0, 1.7]])
    assert curve.warnings[-1].code == "dates_not_covered"


@pytest.mark.parametrize(
    ("heading", "column", "facts"),
    [
        ("month,3m,5y,30y", ["5y", "60m"], ["dataset.column"]),
        ("month,3m,5y,30y", ["5y", "10y"], ["'10y'", "dataset.column"]),
        ("month,3m,5y,30y", [], ["dataset.column"]),
        ("month,short,middle,long", ["short", "long"], ["'short'"]),
    ],
)
def test_columns_that_make_no_curve_are_refused(tmp_path, heading, column, facts):
    with refused(*facts):
        read(tmp_path, heading, column)
