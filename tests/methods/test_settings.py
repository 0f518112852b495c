import numpy as np
import pytest

from methods import InvalidInput, Kernel
from methods.streams import stream
from tests.warned import refusal_of


@pytest.mark.parametrize(
    ("setting", "named"),
    [
        (
            {"bandwidth": -1},
            ["method.bandwidth=-1", "a number above 0, or one of cv, weighted_cv"],
        ),
        ({"bandwidth": float("nan")}, ["method.bandwidth=nan", "a number above 0"]),
        ({"bandwidth": True}, ["method.bandwidth=True", "a number above 0"]),
        ({"kernel": "gauss"}, ["method.kernel='gauss'", "one of normal, laplace, epanechnikov, optimal"]),
        ({"degree": True}, ["method.degree=True", "one of 0, 1, 2"]),
        ({"order": 1.5}, ["method.order=1.5", "a whole number"]),
        ({"candidates": [1, -2]}, ["method.candidates", "a list, each a number above 0, or null"]),
    ],
)
def test_a_bad_setting_lists_the_valid_ones(setting, named):
    with refusal_of(InvalidInput, *named):
        Kernel(**setting)


def test_equal_settings_are_equal_whatever_their_spelling():
    assert {Kernel(bandwidth=2, candidates=[1, 2])} == {Kernel(bandwidth=np.float32(2), candidates=np.array([1.0, 2]))}


def test_streams_depend_on_seed_and_purpose_alone():
    first = [stream(*key).random() for key in [(0, "a"), (0, "a"), (1, "a"), (0, "b"), (0, "a", 0)]]
    assert first[0] == first[1]
    assert len(set(first)) == 4
    with pytest.raises(InvalidInput, match="seed=-1"):
        stream(-1, "a")
