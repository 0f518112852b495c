"""Every series of a file, or a refusal that says why it has none."""

from collections.abc import Sequence

from methods.errors import InvalidInput
from methods.notices import has_key, key
from runner.reading.account import Account, listed
from runner.reading.cells import headings
from runner.reading.cells.labels import parse_year
from runner.reading.cells.numbers import fullest, is_number
from runner.reading.keys import TableKeys
from runner.reading.ranges import layout_refusal
from runner.reading.sheet import Sheet, override
from runner.reading.tables.layout.age_ends import join_ends
from runner.reading.tables.layout.blocks import find_blocks
from runner.reading.tables.layout.graduations import mark_data_rows
from runner.reading.tables.layout.life_tables import mark_life_table
from runner.reading.tables.layout.relabelling import relabelled
from runner.reading.tables.layout.series import Series, block_series
from runner.reading.tables.layout.stated import stated_series


def find_series(
    sheets: Sequence[Sheet], keys: TableKeys, account: Account, first_file: Sequence[Sheet] = ()
) -> list[Series]:
    """The series of every table on every sheet, or of the stated ranges. A file of exposure comes with the first."""
    if keys.cells.given:
        return stated_series(sheets, keys, first_file)
    if keys.issue_age is not None and sheets[0].unit:
        raise InvalidInput(
            f"{sheets[0].file} is not a Society of Actuaries table. Leave out {key('dataset.issue_age')}."
        )
    blocks = [block for sheet in sheets for block in find_blocks(relabelled(sheet, keys), keys, account)]
    if not blocks:
        raise layout_refusal(fullest(sheets), _why_no_ages(sheets, keys))
    found = []
    for block in blocks:
        join_ends(block, keys)
        mark_data_rows(block)
        found += mark_life_table(list(block_series(block, blocks[0], keys)))
    if not found:
        raise layout_refusal(
            blocks[0].sheet,
            f"{sheets[0].file} has ages but no numbers beside them. Fill them in, or recalculate and save it.",
        )
    return found


def _why_no_ages(sheets: Sequence[Sheet], keys: TableKeys) -> str:
    file, setting = sheets[0].file, key("dataset.columns.age")
    rows = [row for sheet in sheets for row in sheet.rows if any(row)]
    top = max(rows[:30], key=_words_in, default=[])
    if not any(is_number(cell) and not parse_year(cell) for row in rows for cell in row):
        raise InvalidInput(
            f"{file} has no data rows: no figures follow its headings. Download or save it again.", code="no_data"
        )
    if keys.columns.age is None:
        if heading := next((cell for cell in top if headings.age_rank(cell) == headings.AgeRank.PLAIN), None):
            return (
                f"{file} has no ages under its heading {heading!r}. Write them as 65, 60-64 or 85+, "
                f"or set {setting} to another column."
            )
        if issue := next((cell for cell in top if headings.says("issue_age", cell)), None):
            cure = f"For a select table use study=surface, or {key('study.by')}=duration with study=coverage"
            if not has_key("study"):
                cure = f"Give {key('dataset')} a table by attained age, such as a select table's ultimate rates"
            plain = f" To read them as plain ages, set {override(setting, issue)}."
            if ultimate := next((cell for cell in top if headings.says("ultimate", cell)), None):
                plain = " Its ultimate rates are for older ages than their rows."
                if keys.group == "dataset.standard":
                    plain += f" {override(key('dataset.column'), ultimate)} reads them at those ages."
            return f"{file} has ages at issue, and not the ages reached. {cure}.{plain}"
        if code := next((cell for cell in top if headings.says("age", cell) and headings.says("code", cell)), None):
            return (
                f"{file}: {code!r} could hold ages, or codes that stand for them. If they are ages in years, set "
                f"{override(setting, code)}. If they are codes, add a column that spells the ages out."
            )
    wanted = "ages" if keys.columns.age is None else f"ages under {keys.columns.age!r}"
    seen = f"; the headings seem to be {listed(cell[:40] for cell in top if cell)}" if _words_in(top) else ""
    return f"{file} has no column of {wanted}. Set {setting} to its heading or position{seen}."


def _words_in(row: list[str]) -> int:
    return sum(bool(cell) and not is_number(cell) for cell in row)
