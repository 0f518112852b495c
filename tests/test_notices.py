"""Notices and refusals as data, and the naming of their keys."""

import copy
import json
import pickle
import warnings
from collections import Counter
from typing import get_args

import numpy as np
import pandas as pd
import pytest

import methods
from methods.errors import InvalidInput, NotConverged, raise_warnings
from methods.notices import Notice, advice, has_key, key, naming
from methods.notices.catalogue import AREAS, CODES, Entry, Kind

TRIPS = {
    "pickle": lambda each: pickle.loads(pickle.dumps(each)),
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
}


def through_json(notice):
    return Notice.from_json(json.loads(json.dumps(notice.to_json())))


@pytest.mark.parametrize("trip", [*TRIPS.values(), through_json])
def test_a_notice_survives_a_round_trip_whatever_naming_is_in_force(trip):
    notice = Notice("mine", f"Set {key('dataset.year')}.", ages=np.array([70]), cells=np.array([[60, 2020]]))
    with naming({"dataset": "mortality"}):
        back = trip(notice)
    assert isinstance(back, Notice)
    assert (back, back.code, back.keys) == ("Set dataset.year.", "mine", ("dataset.year",))
    assert (back.ages, back.cells) == ((60, 70), ((60, 2020),))


@pytest.mark.parametrize("trip", TRIPS.values())
def test_a_refusal_survives_a_round_trip(trip):
    back = trip(NotConverged(f"Raise {key('method.smoothing')}.", code="stuck").reworded("Lapses: stuck."))
    assert (type(back), str(back), back.code) == (NotConverged, "Lapses: stuck.", "stuck")
    assert back.keys == ("method.smoothing",)


def test_a_notice_serves_as_a_string():
    notice = Notice("mine", "Thin data.")
    assert {notice} == {"Thin data."}
    assert json.dumps([notice]) == '["Thin data."]'
    assert pd.DataFrame({"job": [0], "said": notice}).to_csv(index=False).split() == ["job,said", "0,Thin", "data."]


def test_only_slots_are_named_from_the_group():
    with naming({"dataset": "mortality"}), naming({"dataset": "dataset.standard"}):
        refusal = InvalidInput(f"dataset.csv and dataset.path are missing. Set {key('dataset.path')}.")
    assert str(refusal) == "dataset.csv and dataset.path are missing. Set mortality.standard.path."
    assert refusal.keys == ("mortality.standard.path",)
    assert InvalidInput(key("dataset.path")).keys == ("dataset.path",)


def test_advice_is_not_given_for_a_key_that_is_lacking():
    cures = f"use {key('method')}=auto", f"set {key('method.order')}=2", f"set {key('projection.long_term_rate')}"
    names = {
        "method": "improvement.method",
        "method.*": None,
        "projection": None,
        "projection.long_term_rate": "improvement.long_term_rate",
    }
    with naming(names):
        notice = Notice("mine", f"Odd. {advice(*cures)}")
        assert not has_key("projection.paths")
        assert Notice("mine", f"Odd. {advice(cures[1])}") == "Odd."
    assert notice == "Odd. Use improvement.method=auto, or set improvement.long_term_rate."
    assert notice.keys == ("improvement.method", "improvement.long_term_rate")
    assert Notice("mine", advice(*cures)) == "Use method=auto, set method.order=2, or set projection.long_term_rate."


@pytest.mark.parametrize("kind", [*get_args(Kind), None])
def test_each_kind_is_raised_as_its_own_class_at_the_users_line(kind, monkeypatch):
    monkeypatch.setitem(CODES, "mine", Entry("warning", kind, ""))

    def public_function():
        raise_warnings([Notice("mine", "Odd.") if kind else "Odd."])

    with warnings.catch_warnings(record=True, action="always") as caught:
        public_function()
    (warning,) = caught
    assert warning.category is getattr(
        methods, "GraduationWarning" if kind in ("run", None) else f"{kind.title()}Warning"
    )
    assert (warning.filename, warning.message.notice.code) == (__file__, "mine" if kind else "uncoded")


def test_each_code_is_described_once_under_a_known_kind():
    groups = [group for area in AREAS.values() for level in (area.WARNINGS, area.NOTES) for group in level.items()]
    assert {kind for kind, _ in groups} <= set(get_args(Kind))
    counts = Counter(code for _, meanings in groups for code in meanings)
    assert [code for code, count in counts.items() if count > 1 or not (code.isidentifier() and code.islower())] == []
