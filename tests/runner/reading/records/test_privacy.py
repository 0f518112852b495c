"""Nothing from a bad row, and no rare label that could be an id, leaves the reader."""

import io
import pickle
import shutil
import traceback
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import runner
from methods import GraduationError, InvalidInput
from runner.cli import main
from runner.datasets.records import Records
from runner.datasets.segments import SegmentSource
from tests.runner.reading.records.reading import FAULTS, figures, read_with_warnings

MEMBERS = pd.read_csv(FAULTS / "members.csv", dtype=str, keep_default_na=False).drop(columns="member")
PEOPLE = range(len(MEMBERS))
NAMES = [f"Zq{''.join('bcdfghjklm'[int(figure)] for figure in f'{row:03d}')}son" for row in PEOPLE]
IDS = {
    "a code": [f"QQ{700_000 + row}C" for row in PEOPLE],
    "a number": [str(87_650_000 + 7 * row) for row in PEOPLE],
    "an address": [f"{name}@example.org" for name in NAMES],
}
SECRETS = {*NAMES, *MEMBERS.birth, *(each for ids in IDS.values() for each in ids)}
KEYS = {"event": "death", "year": "2019-2023"}
IN_A_FOLDER = {"suppress_health_check": [HealthCheck.function_scoped_fixture]}


@st.composite
def damaged_files(draw):
    """Rows of cells in any order of columns, some of which have lost, gained, swapped or copied a cell."""
    people = MEMBERS.assign(name=NAMES, member=IDS[draw(st.sampled_from(list(IDS)))])
    people = people[draw(st.permutations(list(people)))]
    rows, cell = people.to_numpy().tolist(), st.integers(0, people.shape[1] - 1)
    for row in (rows[place] for place in draw(st.sets(st.sampled_from(PEOPLE), min_size=1, max_size=12))):
        damage = draw(st.sampled_from(["lose", "gain", "swap", "copy"]))
        label = people.columns.get_loc(draw(st.sampled_from(["status", "sex"])))
        other = draw(cell)
        if damage == "lose":
            del row[other]
        elif damage == "gain":
            row.insert(other, "")
        elif damage == "swap":
            row[label], row[other] = row[other], row[label]
        else:
            row[label] = row[other]
            rows += [row] * draw(st.integers(0, 5))  # A life with several policies.
    return [list(people), *rows]


def as_text(rows):
    return "\n".join(map(",".join, rows))


def secrets_in(content):
    if zipfile.is_zipfile(io.BytesIO(content)):
        book = zipfile.ZipFile(io.BytesIO(content))
        content = b" ".join(map(book.read, book.namelist()))
    return {secret for secret in SECRETS if secret.encode() in content}


ASKED = [{}, {"by": "sex"}, {"event": None}, {"event": "dead"}, {"where": "sex:X"}, {"where": "status:X"}]
ASKED += [{"sex": "female"}, {"in_force": "active"}, {"by": "status", "columns": {"amount": "pension"}}]


@settings(max_examples=120, **IN_A_FOLDER)
@given(damaged_files(), st.sampled_from(ASKED), st.sampled_from(["drop", "drop", "refuse"]), st.booleans())
def test_no_secret_is_in_what_is_loaded_or_refused(tmp_path, rows, asked, invalid, as_frame):
    (path := tmp_path / "members.csv").write_text(as_text(rows))
    # A DataFrame, like a workbook, has blanks at the end of a row that has lost a cell.
    frame = pd.DataFrame([[*row, ""][: len(rows[0])] for row in rows[1:]], columns=rows[0]) if as_frame else None
    try:
        loaded = SegmentSource(Records(path=str(path), invalid=invalid, **KEYS | asked)).read_frame(frame)
        told = pickle.dumps(loaded)
    except GraduationError as refusal:
        told = "".join(traceback.format_exception(refusal)).encode()
    assert not secrets_in(told)


@pytest.mark.slow
@settings(max_examples=4, **IN_A_FOLDER)
@given(damaged_files())
def test_no_secret_reaches_the_terminal_the_report_the_folder_or_mlflow(outputs, capfd, rows):
    (outputs.parent / "members.csv").write_text(as_text(rows))
    shutil.copy(FAULTS / "standard.csv", "standard.csv")
    reading = ["dataset=records", "dataset.path=members.csv", "dataset.event=death", "dataset.year=2019-2023"]
    comparing = ["study=actual_expected", "dataset.standard.path=standard.csv", "dataset.by=sex", "export=all"]
    main([*reading, "dry_run=true"])
    assert main([*reading, "dataset.invalid=drop", *comparing]) == 0
    saved = [path for path in outputs.rglob("*") if path.is_file()]
    assert {"mlflow.db", "report.html", "manifest.json", "result.json", "graduation.xlsx"} <= {
        path.name for path in saved
    }
    assert {path.name: found for path in saved if (found := secrets_in(path.read_bytes()))} == {}
    assert not secrets_in("".join(capfd.readouterr()).encode())


def test_an_id_that_slipped_into_the_status_is_not_told():
    loaded = Records(path=str(FAULTS / "id_in_status.csv"), invalid="drop", **KEYS).load(0)
    assert b"QQ7" not in pickle.dumps(loaded)
    assert loaded.experience.deaths.sum() == 21


def test_a_label_that_only_bad_rows_have_is_not_told_however_common():
    records = pd.concat([MEMBERS, MEMBERS[:30].assign(status="Hush", sex="Hush", entry="")])
    loaded = SegmentSource(Records(invalid="drop", by="sex", **KEYS)).read_frame(records)
    assert b"Hush" not in pickle.dumps(loaded)
    for asked in ({}, {"event": "dead"}, {"where": "sex:X"}):
        with pytest.raises(InvalidInput) as refusal:
            runner.read_records(records, **KEYS | asked)
        assert "Hush" not in str(refusal.value)


def test_an_id_that_slipped_into_the_amount_makes_a_bad_record(tmp_path):
    rows = [[*MEMBERS, "member"], *MEMBERS.assign(member=IDS["a number"]).to_numpy().tolist()]
    del rows[2][-2]
    (path := tmp_path / "members.csv").write_text(as_text(rows))
    found, warned = read_with_warnings(path, columns={"amount": "pension"}, invalid="drop", **KEYS)
    assert figures(warned["records_dropped"])[-1] == 3
    assert found.deaths.sum() == MEMBERS.drop(1).query("status == 'death'").pension.astype(int).sum()


@pytest.mark.parametrize("filled", [0.05, 0.95])
def test_rows_that_only_leave_off_a_blank_last_cell_are_good(filled, tmp_path):
    noted = MEMBERS.drop(columns="pension").assign(
        note=np.where(np.arange(len(MEMBERS)) % 20 < 20 * filled, "seen", "")
    )
    (path := tmp_path / "members.csv").write_text(noted.to_csv(index=False).replace(",\n", "\n"))
    found, warned = read_with_warnings(path, **KEYS)
    assert (found.exposure.sum().round(2), warned) == (396.72, {})


def test_rare_segments_are_pooled_unless_they_could_be_no_id():
    region = ["Zqbbbson", "Zqbbcson", "Zqbbcson", "NA", "None", "Wales", "Wales", "Wales"]
    records = MEMBERS.assign(region=region + ["England"] * (len(MEMBERS) - len(region)))
    loaded = SegmentSource(Records(by="region", **KEYS)).read_frame(records)
    cells = loaded.segments.query("factor == 'region'")
    assert cells.segment.unique().tolist() == ["England", "NA", "None", "Wales", "(rare)"]
    assert cells.exposure.sum() == pytest.approx(loaded.experience.exposure.sum())
    assert [(warning.code, figures(warning)) for warning in loaded.warnings] == [("rare_segments", [3])]


def test_a_first_record_that_was_taken_for_headings_is_not_told():
    frame = pd.read_csv(io.StringIO(MEMBERS.assign(name=NAMES).to_csv(index=False, header=False)))
    loaded = Records(columns={"birth": 2, "entry": 3, "exit": 4, "status": 5}, **KEYS).read_frame(frame)
    assert not secrets_in(pickle.dumps(loaded))


@pytest.mark.slow
def test_segments_named_none_or_na_keep_their_names(outputs, capsys):
    files = [f"dataset.path='{FAULTS / 'segment_none.csv'}'", f"dataset.standard.path='{FAULTS / 'standard.csv'}'"]
    keys = ["dataset.event=death", "dataset.year=2019-2023", "dataset.by=[smoker,region]", "tracking.experiment=NA"]
    assert main(["study=actual_expected", "dataset=records", *files, *keys, "export=csv", "export.title=None"]) == 0
    printed = [line.split()[:2] for line in capsys.readouterr().out.splitlines()]
    assert ["smoker", "None"] in printed
    assert ["region", "NA"] in printed
    page = next(outputs.glob("*/report.html")).read_text(encoding="utf-8")
    assert "<td>smoker</td><td>None</td>" in page
    assert "<td>region</td><td>NA</td>" in page
    assert {"None", "NA"} <= set(runner.load(table="actual_expected").segment)
    assert {"rate_smoker_None", "rate_region_NA"} <= set(runner.load(table="credible_table"))
    summary = runner.load().iloc[0]
    assert summary["export.title"] == "None"
    assert pd.isna(summary.warning_codes)
    assert list(outputs.glob("*/jobs/*/forest.png"))
