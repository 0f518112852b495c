import numpy as np
import pandas as pd
import pytest
from hypothesis import given

from methods import Experience, InvalidInput, NotApplicable
from tests.data import elt13
from tests.simulated import GOMPERTZ, awkward_experiences, simulated
from tests.warned import refusal_of

GOOD = {"age": [60, 61, 62], "deaths": [1, 2, 3], "exposure": [10, 10, 10]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"deaths": [1, -2, 3]}, "age 61, deaths is negative"),
        ({"deaths": [1, np.nan, 3]}, "age 61, deaths is missing"),
        ({"deaths": [1, 12, 3]}, "age 61, deaths exceed initial exposure.*central"),
        ({"exposure": [10, 10, 0]}, "age 62, there are deaths but no exposure"),
        ({"age": [60, 61, 61]}, "age 61, the age appears twice"),
        ({"age": [60, np.nan, 62]}, "age is missing"),
        ({"age": [60, 61]}, "3 values for 2 ages"),
        ({"age": ["a", "b", "c"]}, "age must hold numbers"),
        ({"exposure": None}, "both deaths and exposure"),
        ({"rate": [0.1, 0.2, 0.3]}, "or else rate alone"),
        ({"exposure_type": "mid"}, "one of initial, central"),
        ({"standard": [0.1, 0, 0.1]}, "age 61, the standard rate"),
        ({"weights": [1, 0, 1]}, "age 61, the weight"),
        ({"width": [5, 1, 1]}, "age 60, the age group overlaps"),
        ({"deaths": [0, 2, 3], "exposure": [0, 10, 10]}, "3 ages or more"),
    ],
)
def test_bad_data_is_refused_by_age(change, message):
    with pytest.raises(InvalidInput, match=message):
        Experience(**(GOOD | change))


def test_rows_are_sorted_copied_and_frozen():
    deaths = pd.Series([3.0, 1.0, 2.0], index=[7, 8, 9])
    experience = Experience([62, 60, 61], deaths, [30, 20, 10])
    deaths[:] = 0
    assert experience.crude.tolist() == [0.05, 0.2, 0.1]
    for array in (experience.deaths, experience.crude, experience.filled):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 9


def test_central_rates_may_exceed_one():
    assert Experience(**(GOOD | {"deaths": [1, 12, 3]}), exposure_type="central").crude[1] == 1.2


def test_rates_alone_name_what_needs_deaths():
    with refusal_of(NotApplicable, "bootstrap", "method", "This needs deaths and exposure"):
        Experience([1, 2, 3], rate=[0.1, 0.2, 0.3]).counts("This")


def test_weights_from_a_standard_table_are_chans():
    printed = elt13()
    np.testing.assert_allclose(printed.replace(weights=None).precision, printed.weights, rtol=1e-6)


def test_the_pilot_is_near_the_truth():
    np.testing.assert_allclose(simulated(0).pilot, GOMPERTZ, rtol=0.15)


@given(awkward_experiences())
def test_every_observed_age_has_a_positive_finite_weight(experience):
    assert np.isfinite(experience.precision).all()
    assert ((experience.precision > 0) == experience.observed).all()


def test_weights_exist_with_no_deaths_at_all():
    assert (Experience([1, 2, 3], [0, 0, 0], [9, 9, 9]).precision > 0).all()
