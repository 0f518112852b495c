"""Checks every message of every built-in study that any test runs: it has a code, and the study has its keys."""

import functools
import re

import yaml

from methods import GraduationError, Notice
from methods.notices.catalogue import CODES
from runner.config.build import fields_of
from runner.config.expand import OPTION_KEYS
from runner.config.sources.builtin import CONF, GROUPS
from runner.datasets.loaded import Loaded
from runner.targets import TARGET, target_of

_GROUP = "|".join([*GROUPS, "tracking", "warnings"])
DOTTED_KEY = re.compile(rf"(?<![\w./\\$'`-])(?:{_GROUP})(?:\.(?!(?:csv|png|xml|yaml)\b)[a-z_][a-z_0-9]*)+")
SLOT_EDGE = "\ufdd0"


@functools.cache
def options_of(group):
    """The classes of a group's built-in options."""
    contents = [yaml.safe_load(path.read_bytes()) for path in (CONF / group).glob("*.yaml")]
    nodes = [content.get(group) if isinstance(content.get(group), dict) else content for content in contents]
    return {target_of(group, node) for node in nodes if node.get(TARGET)}


def has_field(cls, names):
    fields = fields_of(cls)
    return not names or (names[0] in fields and (fields[names[0]] is None or has_field(fields[names[0]], names[1:])))


def study_has(study, setup, key):
    """Whether the study reads the key. It may be that of another option, which the advice then names as well."""
    group, *names = key.split(".")
    if group in (*OPTION_KEYS, "experiment"):
        return True
    if group == "study":
        return has_field(type(study), names)
    is_read = group in study.uses or group in setup.parts or group in setup.inputs
    return is_read and any(has_field(cls, names) for cls in options_of(group))


def faults_of(study, setup, message, level):
    """What is wrong with a warning, a note, or (with no `level`) a refusal."""
    keys = getattr(message, "keys", ())
    if level and not (isinstance(message, Notice) and message.code in CODES and message.level == level):
        yield f"has no catalogued code of a {level}"
    if SLOT_EDGE in str(message):
        yield "has a slot that was never filled"
    yield from (f"names {key}, which the study lacks" for key in keys if not study_has(study, setup, key))
    yield from (f"does not carry {key}" for key in DOTTED_KEY.findall(str(message)) if key not in keys)


def checked(run, faults):
    @functools.wraps(run)
    def checked_run(study, setup, *arguments, **keywords):
        def check(messages, level):
            found = [(fault, message) for message in messages for fault in faults_of(study, setup, message, level)]
            faults.extend(f"In study={study.name} this {fault}: {message}" for fault, message in found)

        if not all(map(is_built_in, setup.parts.values())):
            return run(study, setup, *arguments, **keywords)
        for data in setup.inputs.values():
            check(data.warnings if isinstance(data, Loaded) else (), "warning")
        try:
            result = run(study, setup, *arguments, **keywords)
        except GraduationError as refusal:
            check([refusal], None)
            raise
        check(result.warnings, "warning")
        check(result.notes, "note")
        return result

    return checked_run


def is_built_in(part):
    return part is None or type(part).__module__.startswith(("methods.", "runner."))


def watch_studies(monkeypatch):
    """Returns the list to which faults are added as studies run."""
    faults = []
    for study in options_of("study"):
        monkeypatch.setattr(study, "run", checked(study.run, faults))
    return faults
