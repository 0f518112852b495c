import csv
import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from methods import Experience
from methods.errors import GraduationError, InvalidInput
from runner.datasets.builtin import Builtin
from runner.datasets.file import File
from runner.datasets.from_python import from_python, read_experience
from runner.datasets.yield_file import YieldFile
from runner.reading import sheet
from tests.files import refused

FRAME = pd.DataFrame({"Age": [60, 61, 62], "Deaths": [1, 2, 3], "Exposure": [100.125, 200.125, 30.125]})
TEXT = FRAME.to_csv(index=False).replace(".125", ".1250")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on these invented figures"])
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def rezipped(data, member, change):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return file.getvalue()


BOOK = workbook(Data=[list(FRAME), *FRAME.to_numpy().tolist()])


def test_every_container_gives_the_same_hash(read):
    contents = [BOOK, FRAME.to_parquet(), FRAME.set_index("Age").to_parquet(), gzip.compress(TEXT.encode())]
    digests = {read(content).digest for content in contents} | {from_python(FRAME, File()).digest}
    assert digests == {read(TEXT).digest}


def test_xls_keeps_percentages_errors_and_dates():
    path = str(Path(__file__).with_name("invented.xls"))
    found = read_experience(path)
    assert (found.age.tolist(), found.rate.tolist()) == ([60, 61, 63], [0.011, 0.012, 0.014])
    assert YieldFile(path=path).load(0).months == ("2020-01", "2020-02", "2020-03")


def test_sheets_are_chosen_or_combined(read):
    deaths, exposure = ([["Age", 2019], *([age, value] for age in (1, 2, 3))] for value in (1, 50))
    assert read(workbook(Deaths=deaths, Exposure=exposure)).experience.crude.tolist() == [0.02] * 3
    book = workbook(**{name: [["x", "qx"], [1, q], [2, q], [3, q]] for name, q in [("Plan A", 0.1), ("Plan B", 0.2)]})
    assert read(book, sheet="plan b").experience.rate[0] == read(book, sheet=3).experience.rate[0] == 0.2
    with refused("dataset.sheet=Plan A"):
        read(book)


def test_a_cyrillic_code_page_is_detected(read):
    text = "Таблица смертности населения\nВозраст;Число умерших;Численность населения\n1;1;9\n2;1;9\n3;1;9"
    assert "cp1251" in read(text.encode("cp1251"), columns={"age": "Возраст", "deaths": 2, "exposure": 3}).summary


def test_awkward_paths(write, tmp_path):
    path = write(TEXT, "décès, 2019 (v2).csv")
    assert len(read_experience(Path(path))) == len(read_experience(path.replace("/", "\\"))) == 3
    with refused("décès", "dataset.path"):
        read_experience(tmp_path / "décès, 2019.csv")
    with refused("dataset.path"):
        read_experience(tmp_path)
    with refused("dataset.path"):
        File().load(0)


def test_xml_entities_are_refused(read):
    entity = b'<!DOCTYPE x [<!ENTITY a "b">]>'
    for content in (entity + b"<XTbML>&a;</XTbML>", rezipped(BOOK, "xl/worksheets/sheet2.xml", lambda x: entity + x)):
        with pytest.raises(InvalidInput, match="entities"):
            read(content)


def test_limits(read, monkeypatch):
    with refused("2,000"):
        read("age,qx\n" + "".join(f"{age / 100},0.1\n" for age in range(2001)))
    monkeypatch.setattr(sheet, "MAX_BYTES", 100_000)
    padding = b" " * 100_001
    for content in (padding, gzip.compress(padding), rezipped(BOOK, "xl/workbook.xml", lambda x: x + padding)):
        with refused("0.1 MB"):
            read(content)
    monkeypatch.setattr(sheet, "MAX_ROWS", 2)
    for content in (TEXT, BOOK, FRAME.to_parquet()):
        with refused("2 rows"):
            read(content)


@pytest.mark.parametrize(
    "content", [b"", BOOK[:200], b"PAR1 no", b"\xd0\xcf\x11\xe0 no", b"<html>", b"<?xml <", b"\x89PNG\0\0"]
)
def test_damaged_files_are_refused_by_name(read, content):
    with refused("table.csv"):
        read(content)


def test_data_from_python():
    assert len({from_python(frame, File()).digest for frame in (FRAME, FRAME.copy(), FRAME * 2)}) == 2
    experience = Experience([1, 2, 3, 4], [1, 1, 1, 1], [9, 9, 9, 9])
    assert len(from_python(experience, Builtin(max_age=3)).experience) == 3
    gap = pd.DataFrame({"age": range(4), "deaths": pd.array([1, None, 1, 1], dtype="Int64"), "exposure": 9})
    with pytest.warns(UserWarning, match="age 1"):
        assert read_experience(gap).age.tolist() == [0, 2, 3]
    with refused("row 2", "age 61"):
        read_experience(FRAME.assign(Deaths=[1, -1, 1]))
    assert read_experience(FRAME.astype("float32").set_index("Age")).deaths.tolist() == [1, 2, 3]


@pytest.mark.slow
@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    rows=st.dictionaries(st.integers(0, 110), st.tuples(st.integers(0, 5000), st.integers(1, 10**9)), min_size=3),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\u00a0")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    names=st.sampled_from([("Age", "Deaths", "Exposure"), ("X", "DX", "ETR"), ("Âge", "Décès", "Exposition")]),
    order=st.permutations(range(3)),
    end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n", "\n\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    trimmings=st.booleans(),
)
def test_any_dialect_reads_back(
    tmp_path_factory, rows, delimiter, marks, encoding, names, order, end, quoting, trimmings
):
    def spell(text):
        return text.translate({ord("."): marks[0], ord(","): marks[1]})

    table = {age: (deaths, deaths + cents / 100) for age, (deaths, cents) in rows.items()}
    lines = [names, *([str(age), spell(f"{d:,}"), spell(f"{e:,.2f}")] for age, (d, e) in table.items())]
    lines = [[line[i] for i in order] for line in [*lines, *[["Total", "12", "345"]] * trimmings]]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=end)
    writer.writerows([["Invented figures, run 3"], [], *lines, ["Source: nobody"]] if trimmings else lines)
    path = tmp_path_factory.getbasetemp() / "dialect.txt"
    path.write_bytes(text.getvalue().encode(encoding))
    found = File(path=str(path)).load(0).experience
    expected = [(age, *table[age]) for age in sorted(table)]
    np.testing.assert_allclose(np.c_[found.age, found.deaths, found.exposure], expected, rtol=1e-14)


CELLS = ["", "age", "x", "deaths", "Ex", "qx", "mx", "lx", "year", "sex", "Male", "F", "Total", "date", "month", "2019",
         "2020", "0", "1", "2", "3", "5", "0.1", "1-4", "9+", "-",
         '"', "#", "2020-01", "2020-02", "3/4/20", "Row\\Column"]  # fmt: skip


@pytest.mark.slow
@settings(max_examples=300, derandomize=True, deadline=None)
@given(rows=st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=8), delimiter=st.sampled_from(",; "))
def test_a_jumble_is_read_or_refused_but_never_crashes(tmp_path_factory, rows, delimiter):
    path = tmp_path_factory.getbasetemp() / "jumble.txt"
    path.write_text("\n".join(map(delimiter.join, rows)))
    for kind in (File, YieldFile):
        try:
            said = kind(path=str(path)).load(0).summary
        except GraduationError as error:
            said = str(error)
        assert "jumble.txt" in said
