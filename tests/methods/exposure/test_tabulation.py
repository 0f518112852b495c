"""The tabulation against a count of each day at risk, made with the standard library's calendar."""

import calendar
import datetime
import itertools
import math
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from methods.exposure.calendar import day_number
from methods.exposure.lives import merged
from methods.exposure.spells import Conventions, Spells
from methods.exposure.tabulation import raised_to_deaths, tabulate, tabulate_by_duration, tabulate_by_year

DAY = datetime.timedelta(1)
FIRST, LAST = datetime.date(2019, 3, 1), datetime.date(2021, 2, 28)
SHIFT = {"last": 0, "nearest": Fraction(1, 2), "next": 1}
COLUMNS = ["deaths", "exposure", "death_amount", "amount_exposed", "exposure_squared"]


def anniversary(date, year):
    return datetime.date(year, date.month, min(date.day, calendar.monthrange(year, date.month)[1]))


def since(anchor, day):
    year = day.year - (anniversary(anchor, day.year) > day)
    last, following = anniversary(anchor, year), anniversary(anchor, year + 1)
    return year - anchor.year + Fraction((day - last).days, (following - last).days)


def position(record, day, conventions):
    shift = SHIFT[conventions.age_basis]
    if conventions.rate_year == "birthday":
        return since(record["birth"], day) + shift
    policy = conventions.rate_year == "policy"
    anchor = record["entry"] if policy else datetime.date(max(record["entry"], FIRST).year, 1, 1)
    return math.floor(since(record["birth"], anchor) + shift) + since(anchor, day)


def day_by_day(records, conventions):
    """Each life's amount in force on each day, shared between the ages that the day touches."""
    days = defaultdict(list)
    for record in records:
        day = max(record["entry"], FIRST)
        while day <= min(record["exit"], LAST):
            days[record["life"], day].append(record)
            day += DAY
    sums = defaultdict(lambda: np.zeros(5))
    for (_, day), held in days.items():
        amount = sum(record["amount"] for record in held)
        begins, ends = position(held[0], day, conventions), position(held[0], day + DAY, conventions)
        if any(record["event"] and record["exit"] == day for record in held):
            sums[math.ceil(ends) - 1] += [1, 0, amount, 0, 0]
            ends = math.ceil(ends) if conventions.exposure_type == "initial" else ends
        for age in range(math.floor(begins), math.ceil(ends)):
            sums[age] += float(min(ends, age + 1) - max(begins, age)) * np.array([0, 1, 0, amount, amount**2])
    return pd.DataFrame.from_dict(sums, orient="index", columns=COLUMNS).sort_index()


def awkward_records(rng, lives, most_policies):
    """Dates crowd on leap days, year ends, the window's edges and each record's own anniversaries."""

    def date(year, near=()):
        special = [datetime.date(2020, month, day) for month, day in ((2, 28), (2, 29), (3, 1), (12, 31), (1, 1))]
        options = [*special, *near, datetime.date(2020, 1, 1) + int(rng.integers(366)) * DAY]
        return anniversary(options[rng.integers(len(options))], int(year)) - int(rng.random() < 0.2) * DAY

    records = []
    for life in range(lives):
        birth = date(rng.choice([1948, 1949, 1952]))
        first_entry = date(rng.choice([2016, 2019, 2020]), [birth])
        leaves = max(date(rng.integers(2019, 2023), [birth, first_entry]), first_entry)
        dies = rng.random() < 0.6
        for policy in range(rng.integers(1, most_policies + 1)):
            entry = min(date(rng.choice([2019, 2020]), [birth]), leaves) if policy else first_entry
            exit_ = leaves if rng.random() < 0.6 else min(entry + int(rng.integers(300)) * DAY, leaves)
            facts = {"entry": entry, "exit": exit_, "event": dies and exit_ == leaves}
            records.append({"life": life, "birth": birth, "amount": rng.choice([0, 0.1, 7.3, 1e5])} | facts)
    return records


def spells_of(records):
    days = {key: np.array([day_number(record[key]) for record in records]) for key in ("birth", "entry", "exit")}
    others = {key: np.array([record[key] for record in records]) for key in ("event", "amount", "life")}
    spells = Spells(start=days["entry"], stop=days["exit"] + 1, entry=days["entry"], birth=days["birth"], **others)
    return spells.within(day_number(FIRST), day_number(LAST))


EVERY = list(itertools.product(SHIFT, ("birthday", "policy", "calendar"), ("central", "initial")))


@pytest.mark.parametrize(("basis", "year", "kind"), EVERY)
def test_agrees_with_a_count_of_each_day(basis, year, kind):
    conventions = Conventions(age_basis=basis, rate_year=year, exposure_type=kind)
    rng = np.random.default_rng(EVERY.index((basis, year, kind)))
    records = awkward_records(rng, 8, most_policies=1 if year == "policy" else 3)
    spells = merged(spells_of(records))
    expected, found = day_by_day(records, conventions), tabulate(spells, conventions)
    assert found.age.tolist() == expected.index.tolist()
    np.testing.assert_allclose(found[COLUMNS], expected, rtol=1e-9, atol=1e-5)
    np.testing.assert_allclose(found.exposure, expected.exposure, rtol=0, atol=1e-10)
    for parts in (tabulate_by_year(spells, conventions), tabulate_by_duration(spells, conventions)):
        np.testing.assert_allclose(parts.groupby("age")[COLUMNS].sum(), expected, rtol=1e-9, atol=1e-5)


def aged(entry, exit_, event, **others):
    entry, others = np.array(entry, float), {key: np.array(value) for key, value in others.items()}
    return Spells(start=entry, stop=np.array(exit_, float), entry=entry, event=np.array(event, bool), **others)


def test_a_death_at_a_whole_age_is_at_the_age_below_unless_it_took_no_time():
    cells = tabulate(aged([79.5, 81, 80.5], [80, 81, 81.5], [1, 1, 0]), Conventions())
    assert cells[["age", "deaths", "exposure"]].values.tolist() == [[79, 1, 0.5], [80, 0, 0.5], [81, 1, 0.5]]


def test_rounding_leaves_no_amount_at_an_age_that_nobody_reached():
    cells = tabulate(aged([20.1, 21.3, 60], [24.7, 26.2, 61], [0, 0, 0], amount=[1e9 / 3, 0.1, 5]), Conventions())
    assert cells.age.tolist() == [20, 21, 22, 23, 24, 25, 26, 60]
    assert cells.exposure_squared.iloc[-1] == 25


def test_a_life_that_dies_at_entry_dies_once_with_all_its_amounts():
    cells = tabulate(merged(aged([70.5] * 2, [70.5] * 2, [1, 1], amount=[2.0, 3.0], life=[0, 0])), Conventions())
    assert cells[["deaths", "death_amount"]].values.tolist() == [[1, 5]]


def test_initial_exposure_is_raised_to_the_deaths():
    cells = tabulate(aged([70.75], [70.8], [1], amount=[10.0]), Conventions(exposure_type="initial"))
    raised, ages = raised_to_deaths(cells)
    assert (cells.exposure[0], ages.tolist(), raised[COLUMNS].values.tolist()) == (0.25, [70], [[1, 1, 10, 10, 100]])
