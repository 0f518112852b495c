"""Records that could give a plausible wrong number, or give a person away."""

import warnings

import numpy as np
import pandas as pd
import pytest

import runner
from methods import GraduationWarning, InvalidInput
from runner.cli import main
from tests.invented_records import END, START, members

MEMBERS = members(400, np.random.default_rng(1))
KEYS = {"event": "D", "start": START, "end": END}
CODED = MEMBERS.assign(status=MEMBERS.status.map({"active": "A", "death": "D", "lapse": "L"}))
ACTIVE, LAPSED = CODED.status == "A", CODED.status == "L"
UNDATED = CODED.assign(exit=CODED.exit.mask(LAPSED))
FIRST_LAPSES = LAPSED & (LAPSED.cumsum() <= 3)


def read_quietly(source, **keys):
    with warnings.catch_warnings():
        warnings.simplefilter("error", GraduationWarning)
        return runner.read_records(source, **KEYS | keys)


def dated_at_the_close(records):
    return records.assign(exit=records.exit.mask(ACTIVE, pd.Timestamp(END)))


UNCLEAR = {
    "no lapse has a date": (UNDATED, f"A {ACTIVE.sum()}, L {LAPSED.sum()};"),
    "a few lack one": (CODED.assign(exit=CODED.exit.mask(FIRST_LAPSES)), f"A {ACTIVE.sum()}, L 3;"),
    "numbers": (UNDATED.replace({"status": {"A": "1", "L": "3"}}), f"1 {ACTIVE.sum()}, 3 {LAPSED.sum()};"),
    "beside a word": (UNDATED.replace({"status": {"A": "In force"}}), rf"\(L {LAPSED.sum()};"),
    "beside blanks": (UNDATED.replace({"status": {"A": ""}}), rf"\(L {LAPSED.sum()};"),
    "beside a closing date": (dated_at_the_close(UNDATED), rf"\(L {LAPSED.sum()};"),
    "far exits": (UNDATED.assign(exit=UNDATED.exit.dt.strftime("%Y-%m-%d").fillna("9999-12-31")), f"L {LAPSED.sum()};"),
}


@pytest.mark.parametrize("case", UNCLEAR)
def test_a_code_with_no_exit_is_doubted(case):
    records, named = UNCLEAR[case]
    with pytest.warns(GraduationWarning, match=f"may mean that they have ended.*{named}.*dataset.in_force"):
        runner.read_records(records, **KEYS)


SOUND = {
    "codes": CODED,
    "one code for all the censored": CODED.replace({"status": {"A": "0", "L": "0"}}),
    "several words for in force": CODED.assign(
        status=CODED.status.mask(ACTIVE, CODED.sex.map({"F": "Active", "M": "Paid-up"}))
    ),
    "all dated": dated_at_the_close(CODED),
    "a maturity still to come": CODED.assign(**{"Maturity date": pd.Timestamp("2020-06-01")}),
}


@pytest.mark.parametrize("case", SOUND)
def test_sound_statuses_are_not_doubted(case):
    np.testing.assert_allclose(read_quietly(SOUND[case]).exposure, read_quietly(CODED).exposure)


@pytest.mark.parametrize("heading", ["Lapse date", "SurrenderDate", "Stornodatum", "Date de résiliation"])
def test_an_exit_in_another_column_is_doubted(heading):
    records = UNDATED.replace({"status": {"L": "A"}}).assign(**{heading: CODED.exit.where(LAPSED)})
    with pytest.warns(GraduationWarning, match=rf"have a date under '{heading}' \(A {LAPSED.sum()};"):
        runner.read_records(records, **KEYS)


def test_in_force_settles_the_doubt_and_makes_the_rest_bad():
    read_quietly(UNDATED, in_force=["a", "L"])
    with pytest.raises(InvalidInput, match=f"{LAPSED.sum()} with no date of exit, and a status that dataset.in_force"):
        read_quietly(UNDATED, in_force="A")
    with pytest.warns(GraduationWarning, match=f"dropped {LAPSED.sum()} bad"):
        found = runner.read_records(UNDATED, **KEYS, in_force="A", invalid="drop")
    np.testing.assert_allclose(found.exposure, read_quietly(CODED[~LAPSED]).exposure)
    with pytest.raises(InvalidInput, match=r"both dataset.event and dataset.in_force"):
        read_quietly(CODED, in_force=["A", "D"])


PENSION = CODED.pension.round().astype(int)
POINTED = PENSION.map("{:,}".format).str.replace(",", ".")
MONEY = {"columns": {"amount": "pension"}}


def saved(pension, folder, suffix="csv"):
    records, path = CODED.assign(pension=pension), folder / f"members.{suffix}"
    getattr(records, {"csv": "to_csv", "xlsx": "to_excel", "parquet": "to_parquet"}[suffix])(path, index=False)
    return path


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize(
    "pension", [POINTED, POINTED.where(PENSION > 9_999, PENSION.astype(str))], ids=["6.539", "6539"]
)
def test_a_point_that_could_set_off_thousands_must_be_settled(pension, suffix, tmp_path):
    path = saved(pension, tmp_path, suffix)
    with pytest.raises(InvalidInput, match=r"could group thousands. Set dataset.decimal"):
        read_quietly(path, **MONEY)
    expected = read_quietly(CODED.assign(pension=PENSION), **MONEY)
    np.testing.assert_allclose(read_quietly(path, decimal="comma", **MONEY).exposure, expected.exposure)


def test_points_in_every_amount_change_no_rate(tmp_path):
    pension = PENSION.clip(lower=1_000)
    found = read_quietly(saved((pension / 1000).map("{:.3f}".format), tmp_path), **MONEY)
    np.testing.assert_allclose(found.counts(), read_quietly(CODED.assign(pension=pension), **MONEY).counts())


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_points_that_another_program_misread_are_doubted(suffix, tmp_path):
    path = saved(POINTED.astype(float), tmp_path, suffix)
    with pytest.warns(GraduationWarning, match="6.539 was written for 6,539"):
        runner.read_records(path, **KEYS, **MONEY)
    read_quietly(path, decimal="point", **MONEY)


@pytest.mark.parametrize("pension", [CODED.pension, PENSION, PENSION / 1000, PENSION / 7, CODED.pension / 100])
def test_sound_amounts_are_not_doubted(pension, tmp_path):
    found = read_quietly(saved(pension, tmp_path), **MONEY)
    assert found.deaths.sum() == pytest.approx(pension[(CODED.status == "D") & (CODED.exit >= START)].sum())


DEAD = CODED[(CODED.status == "D") & (CODED.exit >= START)]
ID = str(DEAD.member.iloc[0])
WITH_IDS = {"a row each": CODED, "many rows each": pd.concat([DEAD[:20]] * 5), "a few lives": DEAD[:4]}


@pytest.mark.parametrize("case", WITH_IDS)
def test_an_id_is_refused_for_where_before_anything_is_saved(case, outputs, capsys):
    WITH_IDS[case].to_csv("members.csv", index=False)
    records = ["dataset=records", "dataset.path=members.csv", "dataset.event=D", f"dataset.end={END}"]
    assert main(["-m", *records, f"dataset.where=sex:F,member:{ID}"]) == 2
    printed = "".join(capsys.readouterr())
    assert "cannot use 'member', whose values may be personal" in printed
    assert ID not in printed
    assert [path.name for path in outputs.iterdir()] == ["mlflow.db"]


def test_repeated_ids_are_refused_as_segments():
    with pytest.raises(InvalidInput, match="cannot use 'member'"):
        runner.read_records(WITH_IDS["many rows each"], **KEYS, by="member")


def test_python_may_pick_one_person_but_does_not_log_whom(caplog):
    with caplog.at_level("DEBUG", "runner.datasets"):
        assert runner.read_records(CODED, **KEYS, where=f"member:{ID}").deaths.sum() == 1
    assert "one value of member" in caplog.text
    assert ID not in caplog.text


def test_one_class_among_hundreds_may_be_chosen(caplog):
    records = CODED.assign(employer=np.maximum(np.arange(len(CODED)), 99))
    with caplog.at_level("INFO", "runner.datasets"):
        runner.read_records(records, **KEYS, where="employer:99")
    assert "rows with employer:99" in caplog.text
