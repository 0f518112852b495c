"""The source's messages, read without running it. `tests/advice.py` checks them as they are given."""

import ast
import functools
import re

import pytest

from methods import InvalidInput, Notice
from methods.notices import key
from methods.notices.catalogue import CODES, UNCODED
from runner.studies.base import Setup
from runner.studies.surplus import SurplusStudy
from tests.advice import DOTTED_KEY, faults_of
from tests.data import ROOT
from tools.codes_page import PAGE, page

NOT_MESSAGES = ("methods/notices/", "runner/report/studies/", "runner/report/wording.py", "runner/config/show.py")
"""The catalogue, the report's words and the help."""
EXAMPLES_OF_SYNTAX = ("method.bandwidth=interval(1,6)", "dataset.path=my data.csv")


@functools.cache
def sources():
    paths = sorted(path for package in ("methods", "runner") for path in (ROOT / package).rglob("*.py"))
    trees = {path.relative_to(ROOT).as_posix(): ast.parse(path.read_bytes()) for path in paths}
    return {name: tree for name, tree in trees.items() if not name.startswith(NOT_MESSAGES)}


def strings(tree):
    """The pieces of text, other than docstrings."""
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    constants = (node for node in ast.walk(tree) if isinstance(node, ast.Constant) and node not in docstrings)
    return [node for node in constants if isinstance(node.value, str)]


def codes_given():
    """The place, the name of the function and the code of each call that makes a notice."""
    for name, tree in sources().items():
        for call in ast.walk(tree):
            function = getattr(call.func, "id", getattr(call.func, "attr", "")) if isinstance(call, ast.Call) else ""
            if function in ("Notice", "warn", "note") and len(call.args) == 2:
                yield from ((f"{name}:{call.lineno}", function, node.value) for node in alternatives(call.args[0]))


def alternatives(node):
    if isinstance(node, ast.IfExp):
        return [*alternatives(node.body), *alternatives(node.orelse)]
    return [node] if isinstance(node, ast.Constant) else []


def test_every_code_that_is_given_is_catalogued_at_its_level():
    levels = {"Notice": ("warning", "note"), "warn": ("warning",), "note": ("note",)}
    given = list(codes_given())
    assert len(given) > 100
    assert [each for each in given if each[2] not in CODES or CODES[each[2]].level not in levels[each[1]]] == []


def test_every_catalogued_code_is_given_somewhere():
    written = {node.value for tree in sources().values() for node in strings(tree)}
    assert set(CODES) - written == {UNCODED}


def test_the_manual_lists_every_code():
    text = PAGE.read_text(encoding="utf-8")
    assert text == page(), "Run python -m tools.codes_page"
    assert set(re.findall(r"^\| `(\w+)` \|", text, re.MULTILINE)) == set(CODES) - {UNCODED}


def test_a_key_in_a_sentence_is_a_slot_and_so_among_its_keys():
    spelled_out = [
        (f"{name}:{node.lineno}", found)
        for name, tree in sources().items()
        for node in strings(tree)
        for found in DOTTED_KEY.findall(node.value)
        if " " in node.value and not any(example in node.value for example in EXAMPLES_OF_SYNTAX)
    ]
    assert spelled_out == []


@pytest.mark.parametrize(
    ("message", "level", "faults"),
    [
        (Notice("depends_on_rate_cap", f"Raise {key('scenarios.rate_cap')}."), "warning", 0),
        (Notice("depends_on_rate_cap", f"Set {key('projection.long_term_rate')}."), "warning", 1),
        (Notice("depends_on_rate_cap", f"Set {key('study.year_weights')}."), "warning", 1),
        (Notice("depends_on_rate_cap", "Raise scenarios.rate_cap."), "warning", 1),
        (Notice("depends_on_rate_cap", "Odd."), "note", 1),
        ("Odd.", "warning", 1),
        (InvalidInput(f"Set {key('company.no_such_key')}."), None, 1),
    ],
)
def test_the_check_of_every_study_finds_each_kind_of_fault(message, level, faults):
    assert len(list(faults_of(SurplusStudy(), Setup(parts={}, seed=0), message, level))) == faults
