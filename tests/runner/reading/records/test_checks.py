"""The actuary's checks of records, the reconciliation of lives, and when bad records may be dropped."""

import json

import numpy as np
import pandas as pd
import pytest

import runner
from methods import InvalidInput
from runner.datasets.records import Records
from tests.data import ROOT, outside
from tests.invented_records import END, START, members
from tests.runner.reading.records.reading import FAULTS, figures, read_with_warnings, warnings_of

MEMBERS = members(2_000, np.random.default_rng(2))
KEYS = {"event": "death", "start": "2005-01-01", "end": END}
MONEY = KEYS | {"columns": {"amount": "pension"}}
DEAD = MEMBERS.status == "death"
CHECKS = {"duplicate_rows", "event_spelt_twice", "heaped_births", "dwarfing_amount", "survivors_without_exposure"}
CHECKS |= {"events_on_anniversaries"}


def test_each_fault_of_a_dirty_file_is_counted():
    warned = warnings_of(FAULTS / "dirty.csv", event="death", year="2010-2019", columns={"amount": "pension"})
    counts = {code: figures(warning)[0] for code, warning in warned.items()}
    assert counts == {"duplicate_rows": 200, "event_spelt_twice": 100, "heaped_births": 20, "dwarfing_amount": 1}
    assert not any(secret in warning for warning in warned.values() for secret in ("1900", "99,999", "99999"))


def test_survivors_with_no_exposure_are_counted():
    warned = warnings_of(FAULTS / "survivors_no_exposure.csv", event="death")
    assert {code: figures(warning)[:2] for code, warning in warned.items()} == {
        "survivors_without_exposure": [537, 537]
    }
    filled_in = MEMBERS.assign(exit=MEMBERS.exit.fillna(MEMBERS.entry))
    for keys in ({}, {"exit_day": "excluded"}, {"start": "2018-01-01"}):
        warning = warnings_of(filled_in, **KEYS | keys)["survivors_without_exposure"]
        assert figures(warning)[:2] == [((filled_in.exit == MEMBERS.entry) & ~DEAD).sum(), (~DEAD).sum()]


NOTES = dict.fromkeys(["a", "b", "c"], "same")
WIDE = MEMBERS.drop(columns=["member", "pension"]).assign(**NOTES, number=MEMBERS.member)
DUPLICATED = {
    "one, with its id": (pd.concat([MEMBERS, MEMBERS[:1]]), 1),
    "with no ids": (pd.concat([MEMBERS, MEMBERS[:100]]).drop(columns=["member", "pension"]), 100),
    "the deaths alone": (pd.concat([MEMBERS, MEMBERS[DEAD][:10]]).drop(columns=["member", "pension"]), 10),
    "the whole file": (pd.concat([MEMBERS] * 2).drop(columns="member"), len(MEMBERS)),
    "with the id far along": (pd.concat([WIDE, WIDE[:7], WIDE[7:30].assign(number=range(23))]), 7),
    "a life's several policies": (pd.concat([MEMBERS, MEMBERS[:300].assign(member=range(300))]), 0),
}


@pytest.mark.parametrize("case", DUPLICATED)
def test_duplicates_are_rows_alike_in_every_column(case, tmp_path):
    records, copies = DUPLICATED[case]
    records.to_csv(tmp_path / "members.csv", index=False)
    for source in (records, tmp_path / "members.csv"):
        warning = warnings_of(source, **KEYS).get("duplicate_rows", "0")
        assert figures(warning)[0] == copies


def test_an_id_merges_duplicates_but_adds_their_amounts():
    twice = pd.concat([MEMBERS, MEMBERS[:50]])
    assert "duplicate_rows" not in warnings_of(twice, **KEYS, columns={"id": "member"})
    assert "duplicate_rows" in warnings_of(twice, **KEYS, columns={"id": "member", "amount": "pension"})


SAME = [
    *(
        ("death", other)
        for other in ("Deceased", "died", "DTH", "D", "deth", "deaht", "Death claim", "death.", "Décès")
    ),
    *(
        ("D", "Death"),
        ("Dead", "death"),
        (1, "Y"),
        ("lapse", "Lapsed"),
        ("surrender", "surender"),
        ("Tod", "verstorben"),
    ),
]
DIFFERENT = [
    *(("death", other) for other in ("disabled", "deferred", "lapse", "ill health", "not dead", "divorced", "T")),
    *(("lapse", "surrender"), ("lapse", "death"), ("death_cancer", "death_heart"), ("cause 1", "cause 2"), (1, 2)),
    *(("D", "DI"), ("D", "Disabled"), ("accidental death", "death")),
]


@pytest.mark.parametrize(("event", "other"), SAME + DIFFERENT)
def test_a_second_spelling_of_the_event(event, other):
    status = MEMBERS.status.map({"active": "active", "lapse": "withdrawn", "death": str(event)})
    records = MEMBERS.assign(status=status.mask(DEAD & (DEAD.cumsum() <= 30), str(other)))
    warned = warnings_of(records, **KEYS | {"event": event})
    assert ("event_spelt_twice" in warned) == ((event, other) in SAME)
    if (event, other) in SAME:
        assert figures(warned["event_spelt_twice"])[0] == 30
        assert warned["event_spelt_twice"].keys == ("dataset.event",)
        found, warned = read_with_warnings(records, **KEYS | {"event": [event, other]})
        assert (found.deaths.sum(), warned) == (DEAD.sum(), {})


def test_a_rare_misspelling_is_warned_of_by_its_row_alone():
    row = DEAD.argmax()
    warning = warnings_of(MEMBERS.assign(status=MEMBERS.status.mask(MEMBERS.index == row, "Dearth")), **KEYS)[
        "event_spelt_twice"
    ]
    assert "Dearth" not in warning
    assert figures(warning)[-1] == row + 1


@pytest.mark.parametrize(("day", "count"), [("1900-01-01", 6), ("1940-01-01", 12), ("1937-06-15", 25)])
def test_a_heap_of_births(day, count):
    records = MEMBERS.assign(birth=MEMBERS.birth.mask(MEMBERS.index < count, pd.Timestamp(day)))
    assert figures(warnings_of(records, **KEYS)["heaped_births"])[0] == (records.birth == day).sum()


@pytest.mark.parametrize("amounts", [[9_999_999], [5e6, 99_999_999], [9_999_999] * 15])
def test_amounts_that_dwarf_the_rest(amounts):
    records = MEMBERS.assign(pension=[*amounts, *MEMBERS.pension[len(amounts) :]])
    assert figures(warnings_of(records, **MONEY)["dwarfing_amount"])[0] == len(amounts)


def on_day(dates, pattern):
    return pd.to_datetime(dates.dt.strftime(pattern))


def in_months(records):
    return records.assign(**{name: on_day(records[name], "%Y-%m-01") for name in ("birth", "entry", "exit")})


def retiring_at_65(records):
    entry = records.birth + pd.DateOffset(years=65)
    return records.assign(entry=entry)[(entry < END) & ~(records.exit <= entry)]


def by_whole_ages(records):
    ages = records[["entry", "exit"]].fillna(pd.Timestamp(END)).sub(records.birth, axis=0) / pd.Timedelta(days=365.25)
    return pd.DataFrame({"entry age": ages.entry // 1, "exit age": ages.exit // 1 + 1, "status": records.status})


SOUND = {
    "as they are": lambda records: records,
    "births on 1 July": lambda records: records.assign(birth=on_day(records.birth, "%Y-07-01")),
    "births on 1 January": lambda records: records.assign(birth=on_day(records.birth, "%Y-01-01")),
    "every date on the first of a month": in_months,
    "all entering on one day": lambda records: records.assign(entry=pd.Timestamp("2005-01-01")),
    "all retiring at 65": retiring_at_65,
    "whole ages": by_whole_ages,
}


@pytest.mark.parametrize("case", SOUND)
@pytest.mark.parametrize("size", [60, 1_000, 30_000])
def test_sound_records_pass_every_check_even_without_ids(case, size):
    records = SOUND[case](members(size, np.random.default_rng(size), sigma=1.5).drop(columns=["member", "sex"]))
    window = KEYS if "birth" in records else {"event": "death"}
    assert not CHECKS & set(warnings_of(records.drop(columns="pension", errors="ignore"), **window))
    if "pension" in records:
        assert not CHECKS & set(warnings_of(records, **MONEY))


def test_the_manual_s_and_public_records_pass_every_check():
    assert not warnings_of(
        ROOT / "docs/examples/members.csv", event="death", year="2019-2023", columns={"amount": "pension"}
    )
    for case in pd.read_csv(outside("records/index.csv")).itertuples():
        if "{year}" not in case.keys and "{gender}" not in case.keys and not case.case.startswith("edge"):
            assert not CHECKS & set(warnings_of(outside(f"records/{case.data}"), **json.loads(case.keys))), case.case


def reconciliation(records, column=1, **keys):
    table = Records(**keys).read_frame(records).exhibits[0]
    return [figures(row[column])[0] for row in table.rows]


def test_the_reconciliation_against_a_count_of_rows():
    first, last = pd.Timestamp("2012-03-01"), pd.Timestamp("2016-08-31")
    leaves = MEMBERS.exit.between(first, last)
    movements = [
        (MEMBERS.entry < first) & ~(MEMBERS.exit < first),
        MEMBERS.entry.between(first, last),
        leaves & DEAD,
        leaves & ~DEAD,
        (MEMBERS.entry <= last) & ~(MEMBERS.exit <= last),
    ]
    keys = MONEY | {"start": first, "end": last}
    assert reconciliation(MEMBERS, **keys) == [rows.sum() for rows in movements]
    assert reconciliation(MEMBERS, 2, **keys) == [round(MEMBERS.pension[rows].sum()) for rows in movements]
    assert reconciliation(MEMBERS, **KEYS | {"start": "2016-09-01"})[0] == movements[-1].sum()

    twice = pd.concat([MEMBERS, MEMBERS[:500].assign(sex="other policy")])
    assert reconciliation(twice, 2, **keys | {"columns": {"id": "member"}}) == [rows.sum() for rows in movements]


def test_an_extract_s_own_first_and_last_days_are_no_movements():
    window = KEYS | {"start": START}
    present = MEMBERS[~(MEMBERS.exit < START)]
    dated = present.assign(
        entry=present.entry.clip(lower=pd.Timestamp(START)), exit=present.exit.fillna(pd.Timestamp(END))
    )
    start, entered, *gone = reconciliation(dated, **window)
    assert (start, entered) == ((present.entry <= START).sum(), (present.entry > START).sum())
    assert gone == reconciliation(MEMBERS, **window)[2:]


@pytest.mark.slow
@pytest.mark.parametrize(
    "study",
    [
        "method=gompertz bootstrap=none",
        "study=actual_expected dataset.standard.path=standard.csv",
        "study=coverage method=whittaker study.simulations=2",
        "study=surface method=whittaker projection=none study.backtest_years=0",
        "study=surplus company=annuitants mortality=records method=gompertz scenarios=deterministic",
    ],
)
def test_every_study_s_report_has_the_checks_and_the_reconciliation(study, outputs):
    (outputs.parent / "standard.csv").write_bytes((FAULTS / "standard_pensioners.csv").read_bytes())
    group = "mortality" if "surplus" in study else "dataset"
    keys = [
        f"{group}=records",
        f"{group}.path='{FAULTS / 'dirty.csv'}'",
        f"{group}.event=death",
        f"{group}.year=2010-2019",
    ]
    summary = runner.run([*study.split(), *keys, f"{group}.max_age=95", "tracking.detail=light"], quiet=True)
    assert {"duplicate_rows", "event_spelt_twice", "heaped_births"} <= set(summary.warning_codes[0].split())
    assert "standard_wrong_shape" not in summary.warning_codes[0]
    page = next(outputs.glob("*/report.html")).read_text(encoding="utf-8").partition('id="read"')[2]
    for count in ("1,700", "557", "100", "1,043", "200", "20"):
        assert f'<td class="number">{count}</td>' in page


SPOILT = {
    "all those in force": MEMBERS.assign(exit=MEMBERS.exit.fillna(pd.Timestamp("1900-01-01"))),
    "most deaths": MEMBERS.assign(exit=MEMBERS.exit.mask(DEAD & (MEMBERS.index % 4 > 0))),
    "the lapses": MEMBERS.assign(birth=MEMBERS.birth.mask(MEMBERS.status == "lapse")),
    "those with a blank status": MEMBERS.assign(status=MEMBERS.status.replace("lapse", "")),
}


@pytest.mark.parametrize("case", SPOILT)
def test_dropping_most_of_one_status_is_never_advised(case):
    with pytest.raises(InvalidInput) as refusal:
        runner.read_records(SPOILT[case], **KEYS)
    assert "drop" not in str(refusal.value)
    assert "status_mostly_dropped" in warnings_of(SPOILT[case], invalid="drop", **KEYS)


def test_dropping_is_advised_for_a_few_of_each_status_and_not_for_all():
    few = MEMBERS.assign(birth=MEMBERS.birth.mask(MEMBERS.index < 40))
    with pytest.raises(InvalidInput) as refusal:
        runner.read_records(few, **KEYS)
    assert refusal.value.keys == ("dataset.invalid",)
    assert list(warnings_of(few, invalid="drop", **KEYS)) == ["records_dropped"]
    with pytest.raises(InvalidInput) as refusal:
        runner.read_records(MEMBERS.assign(birth="unknown"), **KEYS)
    assert refusal.value.keys == ("dataset.columns",)


@pytest.mark.parametrize("heading", ["", "Row no."])
def test_a_column_that_numbers_the_rows_hides_no_duplicates(heading, tmp_path):
    pd.concat([MEMBERS, MEMBERS[:9]], ignore_index=True).to_csv(tmp_path / "members.csv", index_label=heading)
    assert figures(warnings_of(tmp_path / "members.csv", **KEYS)["duplicate_rows"])[0] == 9


def test_a_stand_in_amount_in_sixty_records():
    records = MEMBERS.assign(pension=np.where(np.arange(len(MEMBERS)) < 60, 99_999_999, MEMBERS.pension))
    assert figures(warnings_of(records, **MONEY)["dwarfing_amount"])[0] == (records.pension > 1e7).sum()


def test_survivors_who_leave_the_day_after_they_enter():
    records = MEMBERS.assign(exit=MEMBERS.exit.fillna(MEMBERS.entry + pd.Timedelta(days=1)))
    assert figures(warnings_of(records, **KEYS)["survivors_without_exposure"])[0] >= MEMBERS.exit.isna().sum()


def test_an_event_that_is_a_code_may_be_spelt_out():
    status = MEMBERS.status.where(~DEAD, np.where(np.arange(len(MEMBERS)) % 2, "D", "Dth"))
    warning = warnings_of(MEMBERS.assign(status=status), **KEYS | {"event": "D"})["event_spelt_twice"]
    assert figures(warning)[0] == (status == "Dth").sum()


@pytest.mark.parametrize("grace", [1, 30, 60])
def test_lapses_that_are_dated_when_the_days_of_grace_end(grace):
    policies = pd.read_csv(FAULTS / "anniversary_lapses.csv")
    (ends,) = policies.columns[policies.isna().any()]
    policies[ends] = pd.to_datetime(policies[ends]) + pd.Timedelta(days=grace)
    warned = warnings_of(policies, event="lapse", year="2017-2020", rate_year="policy", exposure_type="initial")
    assert warned["events_after_anniversaries"].keys == ("dataset.whole_years",)


def test_a_column_of_deaths_beside_a_follow_up_is_asked_for_as_the_status():
    with pytest.raises(InvalidInput) as refusal:
        runner.read_records(pd.DataFrame({"age": [60.5, 61.2], "futime": [400, 90], "death": [1, 0]}), event=1)
    assert refusal.value.keys == ("dataset.columns.status",)
