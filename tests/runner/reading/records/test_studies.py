"""Records and amounts through each study, and the privacy of what comes out."""

import io
import pickle
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

import runner
from methods import GraduationError
from runner.cli import main
from runner.config.compose import Composer
from runner.flags import parse_flags
from runner.sweep.plan import make_plan
from tests.files import refused, warns
from tests.invented_records import END, START, central_rate, force, members

MEMBERS = members(3_000, np.random.default_rng(0))
AGE = np.arange(50, 111)
READING = ["dataset=records", "dataset.event=death", f"dataset.start={START}", f"dataset.end={END}"]
RECORDS = [*READING, "dataset.path=members.csv"]
COMPARING = ["study=actual_expected", "dataset.standard.path=true.csv"]
WINDOW = {"event": "death", "start": START, "end": END}


@pytest.fixture(autouse=True)
def files(outputs):
    MEMBERS.to_csv("members.csv", index=False)
    for name, rate in {"true": central_rate(AGE), "high": 1.5 * central_rate(AGE), "flat": AGE / 3000}.items():
        pd.DataFrame({"age": AGE, "mx": rate}).to_csv(f"{name}.csv", index=False)


def run(*overrides, **options):
    return runner.run([*overrides, "tracking.detail=light"], quiet=True, **options)


@pytest.mark.parametrize(("basis", "year", "offset"), [("nearest", "birthday", -0.5), ("last", "policy", 0.5)])
def test_a_standard_table_is_moved_to_the_exact_ages_of_the_rows(basis, year, offset):
    keys = WINDOW | {"age_basis": basis, "rate_year": year}
    moved = runner.read_records(MEMBERS, standard={"path": "true.csv"}, **keys)
    np.testing.assert_allclose(moved.standard, force(moved.age + 0.5 + offset))
    matching = runner.read_records(MEMBERS, standard={"path": "true.csv", "age_offset": offset}, **keys)
    np.testing.assert_allclose(matching.standard, central_rate(moved.age))


def test_with_an_office_s_own_ages_the_standard_table_stays_and_is_warned_of():
    policies = MEMBERS.drop(columns="birth").assign(issue_age=60)
    with warns("standard_age_basis"):
        found = runner.read_records(policies, rate_year="policy", standard={"path": "true.csv"}, **WINDOW)
    np.testing.assert_allclose(found.standard, central_rate(found.age))


@pytest.mark.parametrize(
    ("surface", "basis", "offset"), [("year", "last", 0), ("year", "nearest", -0.5), ("duration", "last", 0.5)]
)
def test_a_surface_knows_where_its_rows_begin(surface, basis, offset):
    assert runner.read_records(MEMBERS, surface=surface, age_basis=basis, max_age=80, **WINDOW).age_offset == offset


def test_a_surface_by_duration_counts_policy_years_from_1():
    by_age = runner.read_records(MEMBERS, rate_year="policy", **WINDOW)
    surface = runner.read_records(MEMBERS, surface="duration", **WINDOW)
    attained = (surface.age + surface.duration - 1 - by_age.age[0]).astype(int)
    np.testing.assert_allclose(np.bincount(attained, surface.exposure), by_age.exposure)
    assert (surface.duration.min(), surface.duration.max()) == (1, 15)


@pytest.mark.slow
def test_every_factor_adds_up_and_the_table_is_the_standard_times_the_credible_ratio():
    summary = run(*RECORDS, *COMPARING, "dataset.by=sex", "dataset.columns.amount=pension", "export=xtbml").iloc[0]
    ratios, table = runner.load(table="actual_expected"), runner.load(table="credible_table")
    for weight, rows in ratios.groupby("weight"):
        totals = rows.groupby("factor")[["actual", "expected"]].sum()
        assert sorted(totals.index) == ["age", "all", "sex", "year"]
        np.testing.assert_allclose(totals, np.tile(totals.loc["all"], (4, 1)), err_msg=weight)
    weight = np.sqrt(summary.effective_deaths / 1082.217)
    np.testing.assert_allclose(table.rate, central_rate(AGE) * (1 + weight * (summary.ae_amounts - 1)), rtol=1e-6)
    women = ratios.query("weight == 'amounts' and segment == 'F'").iloc[0]
    np.testing.assert_allclose(table.rate_sex_F, central_rate(AGE) * women.credible_limited)
    exported = runner.read_experience(f"{summary.attrs['folder']}/{summary.folder}/graduation.xml")
    np.testing.assert_allclose(exported.rate, table.rate)


@pytest.mark.slow
def test_a_sweep_ranks_standard_tables_by_fit():
    summary = run(*RECORDS, "study=actual_expected", "dataset.standard.path=flat.csv,high.csv,true.csv")
    scores = summary.set_index("dataset.standard.path")
    assert scores.mean_deviance.idxmin() == "true.csv"
    assert scores.shape_deviance["high.csv"] == pytest.approx(scores.shape_deviance["true.csv"])
    assert scores.shape_deviance["flat.csv"] > 2 * scores.shape_deviance["true.csv"]


def cells():
    """The records tabulated under the headings of the Society of Actuaries' studies, with their squares."""
    parts = []
    for year in (2018, 2019):
        for plan, rows in MEMBERS.groupby(MEMBERS.member % 2):
            found = runner.read_records(rows, event="death", year=year, columns={"amount": "pension"})
            figures = {"Attained_Age": found.age, "Death_Count": found.death_count}
            figures |= {"Policies_Exposed": found.lives_exposed, "Death_Claim_Amount": found.deaths}
            figures |= {"Amount_Exposed": found.exposure, "Exposure_Squared": found.exposure_squared}
            parts.append(pd.DataFrame(figures).assign(Observation_Year=year, Plan="AB"[plan]))
    return pd.concat(parts, ignore_index=True)


@pytest.mark.slow
def test_tabulated_data_give_what_their_records_give():
    plans = MEMBERS.assign(Plan=np.where(MEMBERS.member % 2, "B", "A"))
    common = [*COMPARING, "dataset.by=Plan", "dataset.year=2018-2019", "study.credibility=buhlmann"]
    run(*READING, *common, "dataset.columns.amount=pension", "output_dir=a", data=plans)
    run(*common, "dataset.amounts=true", "dataset.exposure_type=central", "output_dir=b", data=cells())
    from_records, from_table = (runner.load(name, table="actual_expected").iloc[:, 3:] for name in "ab")
    pd.testing.assert_frame_equal(from_table, from_records)


def test_headings_say_whether_a_table_is_by_amounts():
    table = cells().query("Plan == 'A' and Observation_Year == 2019").reset_index(drop=True)
    keys = {"exposure_type": "central"}
    assert not runner.read_experience(table, **keys).amounts
    money = table[["Attained_Age", "Death_Claim_Amount", "Amount_Exposed"]]
    plain = money.set_axis(["age", "deaths", "exposure"], axis=1)
    named = {"columns": {"deaths": "Death_Claim_Amount", "exposure": "Amount_Exposed"}}
    for found, has_squares in (
        (runner.read_experience(money, **keys), False),
        (runner.read_experience(plain, amounts=True, **keys), False),
        (runner.read_experience(plain.assign(exposure_squared=table.Exposure_Squared), **keys), True),
        (runner.read_experience(table, **named, **keys), True),
    ):
        assert (found.amounts, found.exposure_squared is not None) == (True, has_squares)
        np.testing.assert_allclose(found.deaths, table.Death_Claim_Amount)
    with warns("deaths_like_money"):
        assert not runner.read_experience(plain, **keys).amounts
    with refused("dataset.columns.deaths", "dataset.columns.exposure", "dataset.amounts", error=GraduationError):
        runner.read_experience(table, columns={"deaths": "Death_Claim_Amount", "exposure": "Policies_Exposed"})


@pytest.mark.parametrize(
    ("overrides", "facts"),
    [
        ([*RECORDS, "study=actual_expected"], ["dataset.standard.path"]),
        ([*RECORDS, *COMPARING, "interval=percentile"], ["interval", "interval.level"]),
        ([*RECORDS, *COMPARING, "study.credibility=buhlmann"], ["study.credibility", "dataset.by"]),
        ([*RECORDS, *COMPARING, "dataset.by=member"], ["dataset.by"]),
        ([*RECORDS, "dataset.columns.status=birth", "dataset.columns.birth=status"], ["dataset.columns.status"]),
        ([*RECORDS, "study=surface", "study.by=duration", "dataset.rate_year=calendar"], ["dataset.rate_year"]),
        (["study=actual_expected", "dataset=us1990"], ["United States 1990"]),
    ],
)
def test_refusals(overrides, facts):
    with refused(*facts, error=GraduationError):
        run(*overrides)


def personal_data_in(content):
    """Any member's id or birth, in any usual spelling, among the words of some bytes."""
    if zipfile.is_zipfile(io.BytesIO(content)):
        book = zipfile.ZipFile(io.BytesIO(content))
        content = b" ".join(map(book.read, book.namelist()))
    spellings = ("%Y-%m-%d", "%d/%m/%Y", "%Y%m%d")
    secrets = {*MEMBERS.member.astype(str), *(day for form in spellings for day in MEMBERS.birth.dt.strftime(form))}
    return secrets.intersection(re.findall(r"[\w./-]+", content.decode("latin-1")))


@pytest.mark.slow
def test_no_output_holds_a_birth_or_an_id(outputs, capfd):
    spoilt = MEMBERS.assign(pension=MEMBERS.pension.mask(MEMBERS.index < 9, -1))
    spoilt.to_csv("members.csv", index=False)
    assert personal_data_in(spoilt.to_csv().encode())
    weighted = [*RECORDS, "dataset.columns.amount=pension", "dataset.columns.id=member"]
    assert main(weighted) != 0
    for study in (
        [*COMPARING, "dataset.by=sex", "export=all"],
        ["method=whittaker", "metrics=actuarial", "export=all"],
        ["study=coverage", "method=whittaker", "study.simulations=4", "study.exposure_scale=2"],
        ["study=surface", "method=whittaker", "projection=none", "study.backtest_years=0", "dataset.max_age=85"],
    ):
        assert main([*weighted, "dataset.invalid=drop", *study]) == 0
    saved = [path for path in outputs.rglob("*") if path.is_file()]
    assert {"mlflow.db", "report.html", "graduation.xlsx", "lives_and_amounts.csv"} <= {path.name for path in saved}
    assert {path.name: found for path in saved if (found := personal_data_in(path.read_bytes()))} == {}
    assert not personal_data_in("".join(capfd.readouterr()).encode())


def test_workers_get_only_cells():
    """What is sent to a worker, under any launcher, is no larger for ten times the records."""

    def sent(frame):
        arguments = [*READING, *COMPARING, "dataset.by=sex", "dataset.columns.id=member"]
        plan = make_plan(Composer.of(parse_flags([])), arguments, multirun=False, data=frame)
        return pickle.dumps((plan.jobs, plan.maker))

    few, many = sent(MEMBERS), sent(pd.concat([MEMBERS] * 10, ignore_index=True))
    assert len(many) - len(few) < 100
    assert not personal_data_in(few)
    assert np.int64(MEMBERS.member[5]).tobytes() not in few


def test_a_surface_from_records_takes_a_standard_table():
    surface = runner.read_records(MEMBERS, surface="year", standard={"path": "true.csv"}, **WINDOW)
    np.testing.assert_allclose(surface.standard.crude, central_rate(surface.standard.age))
