"""Each kind of workbook gives the cells that a spreadsheet shows."""

import datetime
import io
import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from methods.errors import InvalidInput
from runner import read_experience
from runner.datasets.yield_file import YieldFile
from runner.reading.account import Account
from runner.reading.formats.containers import open_sheets
from runner.reading.keys import FileKeys
from tests.runner.reading.formats.test_containers import BOOK, rezipped
from tests.runner.reading.records.reading import figures

END = b"</sheetData>"
STRICT = {
    b"http://schemas.openxmlformats.org/spreadsheetml/2006/main": b"http://purl.oclc.org/ooxml/spreadsheetml/main",
    b"http://schemas.openxmlformats.org/officeDocument/2006/": b"http://purl.oclc.org/ooxml/officeDocument/",
}


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return file.getvalue()


def strict(data):
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = {name: archive.read(name) for name in archive.namelist()}
    for usual, other in STRICT.items():
        parts = {name: part.replace(usual, other) for name, part in parts.items()}
    return zipped(parts)


def percentages():
    """The heading says %, as do the formats of all but the last rate, which is stored as it is printed."""
    book = openpyxl.Workbook()
    book.active["B2"], book.active["C2"] = "Age", "qx (%)"
    cells = [(0.011, "0.00%"), (0.012, "0.000%"), ("#N/A", "0%"), ("1.4%", "0%"), (1.5, '0.0"%"')]
    for row, (value, shown) in enumerate(cells, 3):
        book.active.cell(row, 2, 57 + row)
        book.active.cell(row, 3, value).number_format = shown
    return saved(book)


def open_document():
    def cell(kind, value, text=""):
        return f'<table:table-cell office:value-type="{kind}" {value}><text:p>{text}</text:p></table:table-cell>'

    rates = [
        cell("string", "", "qx (%)"),
        cell("percentage", 'office:value="0.011"', "1,1 %"),
        cell("percentage", 'office:value="0.012" calcext:value-type="percentage"'),
        cell("string", 'office:string-value="" calcext:value-type="error"', "#N/A"),
        cell("string", "", "1.4%"),
        cell("float", 'office:value="1.5"'),
    ]
    ages = [cell("string", "", "Age"), *(cell("float", f'office:value="{age}"') for age in range(60, 65))]
    blank = '<table:table-row table:number-rows-repeated="{}"><table:table-cell/></table:table-row>'
    rows = [f"<table:table-row><table:table-cell/>{a}{q}</table:table-row>" for a, q in zip(ages, rates, strict=True)]
    table = f'<table:table table:name="Rates">{blank.format(1)}{"".join(rows)}{blank.format(1_000_000)}</table:table>'
    content = f"<office:document-content><office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "content.xml": f"{content}</office:document-content>",
            "META-INF/manifest.xml": "<manifest:manifest/>",
        }
    )


def with_a_formula():
    change = lambda part: part.replace(b"<v>0.012</v>", b"<f>C3+0.001</f><v>1.2E-2</v>")  # noqa: E731
    return rezipped(percentages(), "xl/worksheets/sheet1.xml", change)


@pytest.mark.parametrize("make", [percentages, with_a_formula, lambda: strict(percentages()), open_document])
def test_percentages_and_errors_are_kept_in_their_own_cells(write, make):
    path = write(make())
    (sheet,) = open_sheets(path, FileKeys(), Account())
    assert [sheet.cell(row, 2) for row in range(7)] == ["", "qx (%)", "1.1%", "1.2%", "#N/A", "1.4%", "1.5"]
    assert read_experience(path).rate.tolist() == [0.011, 0.012, 0.014, 0.015]


def test_days_count_from_the_workbooks_own_epoch(write):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    book.active.append(["Date", "Yield (%)"])
    for date in (datetime.date(2020, 1, 15), 42_414, 42_443):  # The last two are 15 February and 15 March, unformatted.
        book.active.append([date, 3.5])
    extension = b'<extLst><ext><x15:workbookPr xmlns:x15="urn:x" chartTrackingRefBase="1"/></ext></extLst></workbook>'
    data = rezipped(saved(book), "xl/workbook.xml", lambda part: part.replace(b"</workbook>", extension))
    assert YieldFile(path=write(data)).load(0).months == ("2020-01", "2020-02", "2020-03")


@pytest.mark.parametrize("place", ["XFD1048576", "AZ1000000", "XFD5000"])
def test_a_stray_cell_far_from_the_table_is_passed_over(read, place):
    book = openpyxl.load_workbook(io.BytesIO(percentages()))
    book.active[place] = "x"
    assert read(saved(book)).experience.rate.tolist() == [0.011, 0.012, 0.014, 0.015]


def test_many_far_cells_are_refused_before_memory_is_set_aside(read):
    far = b"".join(b'<row r="%d"><c r="XFD%d"><v>1</v></c></row>' % (row, row) for row in range(900_000, 900_030))
    with pytest.raises(InvalidInput) as refusal:
        read(rezipped(BOOK, "xl/worksheets/sheet2.xml", lambda part: part.replace(b"</sheetData>", far + END)))
    assert 40_000_000 in figures(refusal.value)


STRAY = b'<table:table-cell office:value-type="string"><text:p>x</text:p></table:table-cell></table:table-row>'
FAR_ROW = b'<table:table-row><table:table-cell table:number-columns-repeated="16000"/>' + STRAY


@pytest.mark.parametrize("more", [b"", FAR_ROW])
def test_open_document_as_a_library_writes_it(read, more):
    """It has a merged title, a comment in a heading, rows to repeat in print, and blanks up to the sheet's edges."""
    data = (Path(__file__).parent / "written_by_odfpy.ods").read_bytes()
    end = b"</table:table></office:spreadsheet>"
    data = rezipped(data, "content.xml", lambda part: part.replace(end, more + end))
    assert read(data).experience.deaths.tolist() == [80, 90, 100, 110, 120, 130]
    stated = read(data, sheet="Table 1", cells={"age": "B5:B10", "rate": "E5:E10"}).experience
    assert stated.rate.tolist() == [deaths / 8000 for deaths in range(80, 140, 10)]


@pytest.mark.parametrize("member", ["xl/workbook.xml", "xl/worksheets/sheet2.xml", "xl/styles.xml"])
def test_a_workbook_that_is_cut_short_is_refused(read, member):
    with pytest.raises(InvalidInput):
        read(rezipped(BOOK, member, lambda part: part[: len(part) * 3 // 4]))
