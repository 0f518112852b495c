"""Validated jobs, with their data read and their identity hashed."""

import hashlib
import json
import pickle
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd
import yaml

from methods.errors import DegenerateFit, GraduationError, NotApplicable
from methods.notices import Notice
from methods.settings import Whole, checked
from runner.config.build import as_annotated, build, describe
from runner.config.expand import groups_in_use
from runner.config.trees import Tree, flattened, resolved
from runner.config.unused_keys import without_foreign_keys
from runner.datasets.loaded import Loaded
from runner.storage.folder import MAIN_OPTIONS
from runner.storage.secrets import MASK
from runner.storage.version import versions
from runner.studies.base import Setup, Source
from runner.sweep.fingerprint import module_digests, source_digest, user_modules
from runner.targets import TARGET

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


@dataclass(frozen=True)
class Part:
    """One group of a job's config. Jobs with equal settings share one."""

    group: str
    option: str
    node: Tree
    """As the YAML and the overrides gave it."""
    config: Tree
    """As it was validated, with every default filled in."""
    built: Any
    refusal: str = ""
    code: str = ""
    """A hash of the user's own modules that define it, since those have no version."""

    @cached_property
    def settings(self) -> dict[str, Any]:
        values = flattened(self.config, f"{self.group}.")
        return {self.group: self.option} | {key: value for key, value in values.items() if not key.endswith(TARGET)}

    @cached_property
    def text(self) -> str:
        return yaml.dump({self.group: self.config}, Dumper=_DUMPER, sort_keys=False, allow_unicode=True)

    @cached_property
    def identity(self) -> str:
        return self.option + self.text + self.code

    def withholding(self, keys: Iterable[str]) -> "Part":
        """The part with a mask for the value of each of these dotted keys that is its own."""
        masks = {name: MASK for group, _, name in (key.partition(".") for key in keys) if group == self.group}
        if not masks:
            return self
        return replace(self, node=self.node | masks, config=self.config | masks, built=replace(self.built, **masks))


@dataclass(frozen=True)
class Input:
    """What a source loaded, and a hash of its values."""

    value: Any
    digest: str


@dataclass(frozen=True, slots=True)
class Job:
    """All that a worker needs, so that it reads no file."""

    parts: tuple[Part, ...]
    seed: int
    inputs: Mapping[str, Input]
    key: str
    """A hash of the config, the data and the code: jobs with equal keys give equal numbers."""
    refusal: str = ""
    """Why the job is skipped, where that is known before it runs."""

    @property
    def built(self) -> dict[str, Any]:
        return {part.group: part.built for part in self.parts}

    @property
    def settings(self) -> dict[str, Any]:
        """Each group's option under its name, and each setting under its dotted key."""
        return {key: value for part in self.parts for key, value in part.settings.items()} | {"seed": self.seed}

    def name(self, swept: Sequence[str]) -> str:
        """The job's swept values, or for a lone job its main options."""
        settings = self.settings
        return " ".join(f"{key}={_short(settings[key])}" for key in self.named_by(swept))

    def named_by(self, swept: Sequence[str]) -> list[str]:
        """The keys that are in its name."""
        settings = self.settings
        return [key for key in swept or MAIN_OPTIONS if key in settings]

    @property
    def setup(self) -> Setup:
        """The job as its study sees it."""
        inputs = {label: item.value for label, item in self.inputs.items()}
        return Setup(parts=self.built, seed=self.seed, inputs=inputs, settings=self.settings)

    @property
    def config_text(self) -> str:
        return "".join(part.text for part in self.parts) + f"seed: {self.seed}\n"

    @property
    def data(self) -> list[Loaded]:
        """The inputs that give an account of themselves."""
        return [item.value for item in self.inputs.values() if isinstance(item.value, Loaded)]


class JobMaker:
    """Makes jobs from composed configs, building equal settings once and reading equal sources once.

    Args:
        set_elsewhere: Keys that an option which lacks them is to ignore.
        as_dataset: Gives the data that take the place of what the dataset's settings would load.
    """

    def __init__(self, set_elsewhere: frozenset[str], as_dataset: Callable[[Any], Loaded] | None = None) -> None:
        self._set_elsewhere = set_elsewhere
        self._as_dataset = as_dataset
        self._parts: dict[str, Part] = {}
        self._read: dict[tuple[str, int], Input] = {}
        self._code: dict[frozenset[str], str] = {}
        self.modules: dict[str, str] = {}
        """The digest of each of the user's modules that a job may run."""

    @property
    def has_data(self) -> bool:
        """Whether data from Python take the place of the dataset's file."""
        return self._as_dataset is not None

    def __getstate__(self) -> dict[str, Any]:
        # Parts are quicker to build again than to send. Data from Python have been read already, and the caller's
        # DataFrame, which may hold personal records, stays with the driver.
        return self.__dict__ | {"_parts": {}, "_as_dataset": None}

    def parts(self, tree: Tree, choices: Mapping[str, str]) -> tuple[tuple[Part, ...], int]:
        """The validated groups in use, and the seed."""
        groups = groups_in_use(tree)
        nodes = resolved(tree, [*groups, "seed"])
        parts = tuple(self._part(group, choices.get(group, ""), nodes.get(group)) for group in groups)
        return parts, checked("seed", as_annotated(nodes.get("seed", 0), Whole), Whole)

    def job(self, parts: tuple[Part, ...], seed: int) -> Job:
        """The job, with its inputs read."""
        refusal = next((part.refusal for part in parts if part.refusal), "")
        inputs: dict[str, Input] = {}
        if not refusal:
            built = {part.group: part.built for part in parts}
            try:
                for name, source in built["study"].sources(built).items():
                    inputs[name] = self._load(
                        source, seed, is_dataset=name == "dataset" or source is built.get("dataset")
                    )
                built["study"].check_job(Job(parts, seed, inputs, key="").setup)
            except (NotApplicable, DegenerateFit) as error:
                refusal = cause_of(error)
        personal = [
            key for item in inputs.values() if isinstance(item.value, Loaded) for key in item.value.personal_keys
        ]
        parts = tuple(part.withholding(personal) for part in parts)
        settings = [part.identity for part in parts]
        data = [item.digest for item in inputs.values()]
        code = [versions()["graduation-runner"], source_digest()]
        key = _hash(json.dumps([settings, seed, data, code]).encode())
        return Job(parts, seed, inputs, key, refusal)

    def _part(self, group: str, option: str, node: Any) -> Part:
        name = repr((group, option, node))
        if name not in self._parts:
            node = without_foreign_keys(group, node, self._set_elsewhere)
            try:
                built = build(group, node)
                self._parts[name] = Part(group, option, node, describe(built, node), built, code=self._code_of(built))
            except (NotApplicable, DegenerateFit) as error:
                self._parts[name] = Part(group, option, node, node, None, refusal=cause_of(error))
        return self._parts[name]

    def _code_of(self, built: Any) -> str:
        names = frozenset(user_modules(built))
        if names not in self._code:
            digests = module_digests(names)
            self.modules |= digests
            self._code[names] = "".join(digests.values())
        return self._code[names]

    def _load(self, source: Source, seed: int, *, is_dataset: bool) -> Input:
        name = (repr(source), seed if getattr(source, "seeded", True) else 0)
        if name not in self._read:
            value = self._as_dataset(source) if is_dataset and self._as_dataset else source.load(seed)
            self._read[name] = Input(value, _digest(value))
        return self._read[name]


def cause_of(error: BaseException) -> Notice:
    """Why a job is skipped or has failed.

    Its code lets a report tell of like causes once, whatever numbers are in them. Few errors have a code of their own,
    so the line that first raised the error serves.
    """
    first = error
    while isinstance(first, GraduationError) and isinstance(first.__context__, GraduationError):
        first = first.__context__
    places = [f"{frame.f_globals.get('__name__')}:{line}" for frame, line in traceback.walk_tb(first.__traceback__)]
    origin = places[-1] if places else type(error).__name__
    if isinstance(error, GraduationError):
        return Notice(error.code or origin, str(error), keys=error.keys)
    return Notice(origin, f"{type(error).__name__}: {error}")


def _short(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _digest(value: Any) -> str:
    if isinstance(value, Loaded):
        return value.digest
    return _hash(value.to_csv().encode() if isinstance(value, pd.DataFrame) else pickle.dumps(value))


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]
