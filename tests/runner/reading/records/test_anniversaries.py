"""Lapses on policy anniversaries, and the study of whole policy years."""

import datetime

import numpy as np
import pandas as pd
import pytest

import runner
from methods import InvalidInput, NotApplicable
from tests.runner.reading.records.reading import FAULTS, figures, read_with_warnings, warnings_of

LAPSES = FAULTS / "anniversary_lapses.csv"
KEYS = {"event": "lapse", "start": "2017-01-01", "end": "2020-12-31", "exposure_type": "initial"}
DAY = datetime.timedelta(1)


def anniversary(issue, years):
    return (pd.Timestamp(issue) + pd.DateOffset(years=years)).date()


def policies(issues, exits):
    status = ["active" if exit_ is None else "lapse" for exit_ in exits]
    return pd.DataFrame(
        {"issue date": issues, "issue age": 40 + np.arange(len(exits)) % 3, "exit": exits, "status": status}
    )


def issued(size, rng):
    return [datetime.date(2013, 1, 1) + int(days) * DAY for days in rng.integers(8 * 365, size=size)]


@pytest.mark.parametrize("exit_day", ["included", "excluded"])
@pytest.mark.parametrize("start", ["2017-01-01", "2018-04-01", "2018-06-30"])
def test_whole_years_give_the_true_rate_in_each_policy_year(exit_day, start):
    keys = KEYS | {"exit_day": exit_day, "start": start, "whole_years": True}
    surface, warned = read_with_warnings(LAPSES, surface="duration", **keys)
    by_duration = pd.DataFrame({"lapses": surface.deaths, "exposure": surface.exposure}).groupby(surface.duration).sum()
    np.testing.assert_allclose(by_duration.lapses / by_duration.exposure, [0.1, 0.1, 0.1])
    assert not warned


def test_a_whole_policy_year_belongs_to_the_calendar_year_in_which_it_ends():
    surface = runner.read_records(LAPSES, surface="year", whole_years=True, **KEYS)
    by_year = pd.DataFrame({"lapses": surface.deaths, "exposure": surface.exposure}).groupby(surface.year).sum()
    assert by_year.to_dict("index") == {
        2018: {"lapses": 100, "exposure": 1000},
        2019: {"lapses": 190, "exposure": 1900},
        2020: {"lapses": 271, "exposure": 2710},
    }


def test_whole_years_against_a_count_of_each_policy_year():
    rng = np.random.default_rng(0)
    first, last = datetime.date(2017, 3, 1), datetime.date(2021, 2, 27)
    issues = [*issued(400, rng), *[datetime.date(2016, 2, 29), datetime.date(2016, 3, 1)] * 30]
    offsets = rng.choice([-1, 0, 0, 1, 100], len(issues))
    exits = [
        anniversary(issue, rng.integers(1, 7)) + int(days) * DAY for issue, days in zip(issues, offsets, strict=True)
    ]
    exits = [exit_ if exit_.year < 2023 else None for exit_ in exits]
    records = policies(issues, exits)
    years = []
    for issue, age, exit_ in zip(issues, records["issue age"], exits, strict=True):
        for year in range(10):
            opens, closes = anniversary(issue, year), anniversary(issue, year + 1)
            if first <= opens and closes - DAY <= last and (exit_ is None or exit_ > opens):
                years.append((age + year, exit_ is not None and exit_ <= closes))
    expected = pd.DataFrame(years, columns=["age", "lapsed"]).groupby("age").lapsed.agg(["sum", "size"])

    found = runner.read_records(records, whole_years=True, **KEYS | {"start": first, "end": last})
    assert (found.age.tolist(), found.deaths.tolist()) == (expected.index.tolist(), expected["sum"].tolist())
    np.testing.assert_allclose(found.exposure, expected["size"])


@pytest.mark.parametrize("exit_day", ["included", "excluded"])
def test_lapses_on_anniversaries_are_warned_of(exit_day):
    warned = warnings_of(LAPSES, surface="duration", exit_day=exit_day, **KEYS)
    assert list(warned) == ["events_on_anniversaries"]
    assert warned["events_on_anniversaries"].keys == ("dataset.whole_years",)
    assert figures(warned["events_on_anniversaries"]) == [561, 561]


def lapsing(after, size=3_000):
    rng = np.random.default_rng(1)
    issues = issued(size, rng)
    exits = [after(issue, rng) for issue in issues]
    return policies(issues, [exit_ if exit_.year <= 2020 else None for exit_ in exits])


def on_any_day(issue, rng):
    return issue + int(rng.exponential(3_000)) * DAY


BUNCHED = {
    "on the last day of cover": lambda issue, rng: anniversary(issue, rng.geometric(0.1)) - DAY,
    "a fifth of them": lambda issue, rng: (
        anniversary(issue, rng.geometric(0.1)) if rng.random() < 0.2 else on_any_day(issue, rng)
    ),
}
SPREAD = {
    "on any day": on_any_day,
    "when a monthly premium is due": lambda issue, rng: (issue + pd.DateOffset(months=int(rng.geometric(0.01)))).date(),
}


@pytest.mark.parametrize("case", BUNCHED | SPREAD)
def test_only_bunched_events_are_warned_of(case):
    warned = warnings_of(lapsing((BUNCHED | SPREAD)[case]), rate_year="policy", **KEYS)
    assert list(warned) == (["events_on_anniversaries"] if case in BUNCHED else [])


def test_a_year_that_ends_with_the_window_needs_the_next_day_s_lapses():
    issue = datetime.date(2017, 1, 1)
    exits = [
        anniversary(issue, year) for year, count in enumerate([1000, 900, 810, 729], 1) for _ in range(count // 10)
    ]
    whole = policies([issue] * 1000, exits + [None] * (1000 - len(exits)))
    found, warned = read_with_warnings(whole, whole_years=True, **KEYS)
    assert (found.deaths.sum(), warned) == (len(exits), {})
    assert not warnings_of(whole, rate_year="policy", exit_day="excluded", **KEYS)  # The same study.

    cut = policies([issue] * 1000, [exit_ if exit_ and exit_.year <= 2020 else None for exit_ in whole.exit])
    assert warnings_of(cut, whole_years=True, **KEYS)["last_anniversary_unseen"].keys == ("dataset.end",)
    found, warned = read_with_warnings(cut, whole_years=True, **KEYS | {"end": "2020-12-30"})
    assert (found.deaths.sum() / found.exposure.sum(), warned) == (pytest.approx(0.1), {})


def test_whole_years_need_policy_years_and_dates():
    with pytest.raises(NotApplicable) as refusal:
        runner.read_records(LAPSES, whole_years=True, rate_year="calendar", **KEYS)
    assert refusal.value.keys == ("dataset.whole_years", "dataset.rate_year")
    with pytest.raises(InvalidInput) as refusal:
        runner.read_records(FAULTS / "survivors_no_exposure.csv", event="death", whole_years=True)
    assert refusal.value.keys == ("dataset.whole_years",)
