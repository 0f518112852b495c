"""The command that runs one job of a sweep by itself."""

import re
import shlex
from typing import Any

from methods.errors import InvalidInput
from runner.config.compose import Composer, Composition
from runner.config.expand import Draft
from runner.config.overrides import Assignment, parse
from runner.config.trees import Tree, flattened
from runner.config.unused_keys import without_foreign_keys
from runner.sweep.jobs import Job, Part
from runner.sweep.plan import Plan

_PLAIN_KEY = re.compile(r"[A-Za-z_][\w.]*", re.ASCII)


class Commands:
    """Spells each job as its options, and the values that differ from those options' own YAML."""

    def __init__(self, plan: Plan) -> None:
        self._composer = plan.composer
        self._possible = plan.composer.sources.is_builtin and not plan.maker.has_data
        self._flags = [word for folder in plan.composer.sources.config_dirs for word in ("-cd", str(folder))]
        self._values: dict[tuple[Composition, int], list[str]] = {}

    def for_job(self, job: Job, draft: Draft) -> str:
        """Blank for a job that no list of overrides describes, such as one whose data came from Python."""
        if not self._possible:
            return ""
        composition = draft.composition
        options = [str(Assignment(part.group, part.option)) for part in job.parts if part.group in composition.chosen]
        try:
            values = [text for part in job.parts for text in self._changes(composition, part)]
        except InvalidInput:
            return ""
        seed = [] if job.seed == composition.bare.get("seed") else [f"seed={job.seed}"]
        return shlex.join(["python", "-m", "runner", *self._flags, *options, *values, *seed])

    def _changes(self, composition: Composition, part: Part) -> list[str]:
        name = (composition, id(part))
        if name not in self._values:
            node = composition.bare.get(part.group, {})
            every_key = frozenset(f"{part.group}.{key}" for key in node)
            usual = without_foreign_keys(part.group, node, every_key)
            self._values[name] = _overrides(self._composer, part.group, usual, part.node)
        return self._values[name]


def _overrides(composer: Composer, group: str, usual: Tree, wanted: Tree) -> list[str]:
    """What turns one node into another."""
    before, after = flattened(usual, f"{group}."), flattened(wanted, f"{group}.")
    changed = {key: value for key, value in after.items() if key not in before or repr(before[key]) != repr(value)}
    deleted = [key for key in before if key not in after and not any(new.startswith(f"{key}.") for new in changed)]
    if not all(_PLAIN_KEY.fullmatch(key) for key in (*changed, *deleted)):
        raise InvalidInput(f"{group} has a key that no override can name.")
    return [*(f"~{key}" for key in deleted), *(_plainest(composer, key, value) for key, value in changed.items())]


def _plainest(composer: Composer, key: str, value: Any) -> str:
    """Text goes without inner quotes wherever it would be read back the same."""
    quoted = str(Assignment(key, value))
    if "'" not in quoted or not isinstance(value, str) or "," in value:
        return quoted
    try:
        return f"{key}={value}" if parse(f"{key}={value}", composer.parser).values == (value,) else quoted
    except InvalidInput:
        return quoted
