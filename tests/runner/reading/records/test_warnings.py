"""Records that could give a plausible wrong number, or give a person away."""

import re

import numpy as np
import pandas as pd
import pytest

import runner
from methods import InvalidInput
from runner.cli import main
from tests.invented_records import END, START, members
from tests.runner.reading.records.reading import figures, read_with_warnings, warnings_of

MEMBERS = members(400, np.random.default_rng(1))
KEYS = {"event": "D", "start": START, "end": END}
CODED = MEMBERS.assign(status=MEMBERS.status.map({"active": "A", "death": "D", "lapse": "L"}))
ACTIVE, LAPSED = CODED.status == "A", CODED.status == "L"
UNDATED = CODED.assign(exit=CODED.exit.mask(LAPSED))
FIRST_LAPSES = LAPSED & (LAPSED.cumsum() <= 3)


def read_quietly(source, **keys):
    found, warned = read_with_warnings(source, **KEYS | keys)
    assert not warned
    return found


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
def test_a_code_with_no_exit_is_warned_of(case):
    records, named = UNCLEAR[case]
    warning = warnings_of(records, **KEYS)["unclear_status"]
    assert re.search(named, warning)
    assert warning.keys == ("dataset.in_force",)


SOUND = {
    "codes": CODED,
    "one code for all the censored": CODED.replace({"status": {"A": "0", "L": "0"}}),
    "several words for in force": CODED.assign(
        status=CODED.status.mask(ACTIVE, CODED.sex.map({"F": "Active", "M": "Paid-up"}))
    ),
    "all dated": dated_at_the_close(CODED),
    "money under a word for an exit": CODED.assign(Surrender=40_000 + np.arange(len(CODED)) * 10.5),
    "lists there": CODED.assign(Surrender=[[1, 2]] * len(CODED)),
    "bytes there": CODED.assign(Surrender=b"\xff"),
    "a maturity still to come": CODED.assign(**{"Maturity date": pd.Timestamp("2020-06-01")}),
}


@pytest.mark.parametrize("case", SOUND)
def test_sound_statuses_are_not_warned_of(case):
    np.testing.assert_allclose(read_quietly(SOUND[case]).exposure, read_quietly(CODED).exposure)


@pytest.mark.parametrize("heading", ["Lapse date", "SurrenderDate", "Stornodatum", "Date de résiliation"])
def test_an_exit_in_another_column_is_warned_of(heading):
    records = UNDATED.replace({"status": {"L": "A"}}).assign(**{heading: CODED.exit.where(LAPSED)})
    warning = warnings_of(records, **KEYS)["exit_in_another_column"]
    assert heading in warning
    assert figures(warning) == [LAPSED.sum(), LAPSED.argmax() + 1]


def test_in_force_settles_the_warning_and_makes_the_rest_bad():
    read_quietly(UNDATED, in_force=["a", "L"])
    with pytest.raises(InvalidInput) as refusal:
        read_quietly(UNDATED, in_force="A")
    assert (figures(refusal.value)[0], refusal.value.keys[0]) == (LAPSED.sum(), "dataset.in_force")
    found, warned = read_with_warnings(UNDATED, **KEYS, in_force="A", invalid="drop")
    assert figures(warned["records_dropped"])[:2] == [LAPSED.sum(), 0]
    np.testing.assert_allclose(found.exposure, read_quietly(CODED[~LAPSED]).exposure)
    with pytest.raises(InvalidInput) as refusal:
        read_quietly(CODED, in_force=["A", "D"])
    assert refusal.value.keys == ("dataset.event", "dataset.in_force")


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
def test_a_point_that_could_set_off_thousands_is_warned_of(pension, suffix, tmp_path):
    path = saved(pension, tmp_path, suffix)
    as_decimals, warned = read_with_warnings(path, **KEYS, **MONEY)
    assert warned["amount_points_ambiguous"].keys == ("dataset.decimal",)
    np.testing.assert_allclose(as_decimals.exposure, read_quietly(path, decimal="point", **MONEY).exposure)
    expected = read_quietly(CODED.assign(pension=PENSION), **MONEY)
    np.testing.assert_allclose(read_quietly(path, decimal="comma", **MONEY).exposure, expected.exposure)


def test_points_in_every_amount_change_no_rate(tmp_path):
    pension = PENSION.clip(lower=1_000)
    found = read_quietly(saved((pension / 1000).map("{:.3f}".format), tmp_path), **MONEY)
    np.testing.assert_allclose(found.counts(), read_quietly(CODED.assign(pension=pension), **MONEY).counts())


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_points_that_another_program_misread_are_warned_of(suffix, tmp_path):
    path = saved(POINTED.astype(float), tmp_path, suffix)
    assert "amount_points_misread" in warnings_of(path, **KEYS, **MONEY)
    read_quietly(path, decimal="point", **MONEY)


@pytest.mark.parametrize("pension", [CODED.pension, PENSION, PENSION / 1000, PENSION / 7, CODED.pension / 100])
def test_sound_amounts_are_not_warned_of(pension, tmp_path):
    found = read_quietly(saved(pension, tmp_path), **MONEY)
    assert found.deaths.sum() == pytest.approx(pension[(CODED.status == "D") & (CODED.exit >= START)].sum())


DEAD = CODED[(CODED.status == "D") & (CODED.exit >= START)]
ID = str(DEAD.member.iloc[0])
WITH_IDS = {"a row each": CODED, "many rows each": pd.concat([DEAD[:20]] * 5), "a few lives": DEAD[:4]}


RUN = ["dataset=records", "dataset.path=members.csv", "dataset.event=D", f"dataset.end={END}"]


@pytest.mark.parametrize("case", WITH_IDS)
def test_an_id_in_where_is_masked_in_the_settings(case, outputs):
    WITH_IDS[case].to_csv("members.csv", index=False)
    planned = runner.run([*RUN, f"dataset.where=member:{ID}", "dry_run=true"], quiet=True)
    assert planned["dataset.where"].tolist() == ["***"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "how", [[], ["hydra/launcher=basic"], ["hydra.sweep.dir=outputs/${hydra.job.override_dirname}"]]
)
def test_ids_in_where_run_and_reach_no_output(how, outputs, capsys):
    ids = [f"Hush{member}" for member in DEAD.member[:2]]
    CODED.assign(member="Hush" + CODED.member.astype(str)).to_csv("members.csv", index=False)
    swept = f"dataset.where=sex:F,member:{ids[0]},member:{ids[1]}"
    assert main(["-m", *RUN, swept, "method=polynomial", "bootstrap=none", "export=csv", *how]) == 0
    assert runner.load(outputs)["dataset.where"].tolist() == ["sex:F", "***", "***"]
    assert "Hush" not in "".join(capsys.readouterr())
    files = [path for path in outputs.rglob("*") if path.is_file()]
    assert [path for path in files if "Hush" in str(path) or b"Hush" in path.read_bytes()] == []


def test_repeated_ids_are_pooled_as_segments_but_years_of_birth_are_not():
    assert "rare_segments" in warnings_of(WITH_IDS["many rows each"], **KEYS, by="member")
    cohort = CODED.birth.dt.year // 5 * 5
    read_quietly(CODED.assign(cohort=cohort, birth=cohort.astype(str) + "-01-01"), by="cohort")


def test_python_may_pick_one_person_but_does_not_log_whom(caplog):
    with caplog.at_level("DEBUG", "runner.datasets"):
        assert runner.read_records(CODED, **KEYS, where=f"member:{ID}").deaths.sum() == 1
    assert "dataset.where" in caplog.text
    assert ID not in caplog.text


EMPLOYERS = {
    "one large among hundreds": np.maximum(np.arange(len(CODED)), 99),
    "one small among hundreds": np.arange(len(CODED)) // 2,
    "one life among a few classes": np.r_[99, np.arange(len(CODED) - 1) % 8],
}


@pytest.mark.parametrize("case", EMPLOYERS)
def test_a_class_is_saved_as_it_was_typed(case, outputs):
    CODED.assign(employer=EMPLOYERS[case], exit=pd.Timestamp(END)).to_csv("members.csv", index=False)
    planned = runner.run([*RUN, "dataset.where=employer:99", "dry_run=true"], quiet=True)
    assert planned["dataset.where"].tolist() == ["employer:99"]
