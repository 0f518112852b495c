"""Reading records in a test, with the warnings as data."""

import re
import warnings
from pathlib import Path

import runner
from methods import GraduationWarning

FAULTS = Path(__file__).parent / "faults"


def read_with_warnings(source, **keys):
    """What was read, and its warnings by code."""
    with warnings.catch_warnings(record=True, action="always", category=GraduationWarning) as caught:
        found = runner.read_records(source, **keys)
    notices = [each.message.notice for each in caught if isinstance(each.message, GraduationWarning)]
    return found, {notice.code: notice for notice in notices}


def warnings_of(source, **keys):
    return read_with_warnings(source, **keys)[1]


def figures(message):
    """The whole numbers in a message, in order."""
    return [int(number.replace(",", "")) for number in re.findall(r"\b\d+(?:,\d{3})*\b", str(message))]
