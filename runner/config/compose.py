"""Hydra's composition, done once for each combination of options and not once for each job."""

import argparse
import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import yaml
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import CachingConfigRepository
from hydra._internal.defaults_list import create_defaults_list
from hydra.core.default_element import ResultDefault
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.core.utils import JobRuntime, setup_globals
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from methods.errors import InvalidInput
from runner.config.overrides import Assignment
from runner.config.sources.builtin import CONF, GROUPS, PRIMARY
from runner.config.sources.search_path import find_sources
from runner.config.spelling import choices_for
from runner.config.trees import Tree, flattened, merged, nested

JOB_NAME = "runner"
"""What ``${hydra.job.name}`` stands for."""


@dataclass(frozen=True, eq=False)
class Composition:
    """The YAML of one combination of options, before any value is overridden."""

    tree: Tree
    bare: Tree
    """The same options, without the values that the experiment sets."""
    choices: dict[str, str]
    """The option of each group."""
    chosen: frozenset[str]
    """The groups whose option the command or the experiment chose. The others have the default, or the study's."""
    grids: dict[str, object]
    """What each group declares for a bare ``-m``."""
    overlays: dict[str, tuple[str, ...]]
    """The dotted keys that the study's file, and the experiment's, set outside their own group. A primary config
    counts as an experiment."""
    hydra: Tree
    """The ``hydra`` keys that those files set."""


class Composer:
    """The built-in YAML and the user's folders. The arguments are Hydra's flags of the same names."""

    def __init__(
        self,
        config_dir: Path | None = None,
        config_path: Path | None = None,
        config_name: str | None = None,
        searchpath: Sequence[str] = (),
    ) -> None:
        version.setbase("1.3")
        setup_globals()
        JobRuntime().set("name", JOB_NAME)
        self.sources = find_sources(config_dir, config_path, config_name)
        self.groups = GROUPS
        with refusing():
            self.loader = ConfigLoaderImpl(self.sources.search_path())
            self._repository = CachingConfigRepository(self.loader.repository)
            overrides = OverridesParser.create().parse_overrides(list(searchpath))
            self.loader._process_config_searchpath(self.sources.primary, overrides, self._repository)
        self.parser = OverridesParser.create(self.loader)
        self._is_group: dict[str, bool] = {}
        self._files: dict[tuple[str | None, str | None], Tree] = {}
        self._parsed: dict[str, Override] = {}
        self._compositions: dict[tuple[str, ...], Composition] = {}

    @classmethod
    def of(cls, flags: argparse.Namespace) -> "Composer":
        """The composer that a command line asks for."""
        searchpath = [override for override in flags.overrides if override.startswith("hydra.searchpath=")]
        return cls(flags.config_dir, flags.config_path, flags.config_name, searchpath[-1:])

    def is_group(self, key: str) -> bool:
        if key not in self._is_group:
            own = not self.sources.is_builtin and key in self._listed
            self._is_group[key] = key in self.groups or "/" in key or own
        return self._is_group[key]

    def options(self, group: str) -> list[str]:
        return self._repository.get_group_options(group)

    def prefix_for(self, group: str, typed: str) -> str:
        """Hydra wants ``+`` before a group that the defaults list lacks, and before no other. Here either will do."""
        if typed == "~":
            return typed
        listed = self.sources.is_builtin or group in self._listed or group.startswith("hydra/")
        return "" if listed else "+"

    def compose(self, choices: Sequence[Assignment]) -> Composition:
        """Compose the groups' options, in Hydra's order and with its rules for defaults lists."""
        choices = [choice for choice in choices if choice[:2] != ("experiment", None)]
        texts = tuple(self._text(choice) for choice in choices)
        if texts not in self._compositions:
            for choice in choices:
                self._check_exists(choice)
            with refusing():
                self._compositions[texts] = self._compose(texts)
        return self._compositions[texts]

    @cached_property
    def _listed(self) -> set[str]:
        """The groups in the primary config's defaults list."""
        with refusing():
            primary = self.sources.primary
            found = create_defaults_list(self._repository, primary, [], prepend_hydra=True, skip_missing=True)
        return set(found.overrides.known_choices)

    def _text(self, choice: Assignment) -> str:
        if choice.prefix == "~":
            return f"~{choice.key}"
        return str(choice._replace(prefix=self.prefix_for(choice.key, choice.prefix)))

    def _check_exists(self, choice: Assignment) -> None:
        group, option = choice.key, choice.value
        if choice.prefix == "~" or (isinstance(option, str) and self._repository.config_exists(f"{group}/{option}")):
            return
        if (group, option) == ("hydra/sweeper", "optuna"):
            raise InvalidInput(f"{choice} needs the optuna extra: pip install hydra-optuna-sweeper.")
        choices = choices_for(str(option), self.options(group), lambda name: f"{group}={name}")
        raise InvalidInput(f"{choice} is not an option. {choices}", keys=[group])

    def _compose(self, texts: tuple[str, ...]) -> Composition:
        self._parsed.update({text: self.parser.parse_override(text) for text in texts if text not in self._parsed})
        overrides = [self._parsed[text] for text in texts]
        primary = self.sources.primary
        found = create_defaults_list(self._repository, primary, overrides, prepend_hydra=True, skip_missing=False)
        tree: Tree = {}
        bare: Tree = {}
        overlays: dict[str, tuple[str, ...]] = {}
        grids: dict[str, object] = {}
        for default in found.defaults:
            group, is_option, _ = str(default.config_path).partition("/")
            if group == "hydra":
                continue
            content, declared = _without_grids(self._read(default))
            grids |= declared
            tree = merged(tree, content)
            if group != "experiment":
                bare = merged(bare, content)
            role = group if is_option else "experiment"
            if role in ("study", "experiment"):
                outside = {name: node for name, node in content.items() if name not in (role, "hydra")}
                overlays[role] = (*overlays.get(role, ()), *flattened(outside))
        choices = {group: option for group, option in found.overrides.known_choices.items() if option is not None}
        chosen = [
            group
            for group, origin in found.overrides.override_metadata.items()
            if not str(origin.containing_config_path).startswith("study/")
        ]
        hydra = tree.pop("hydra", None) or {}
        return Composition(tree, bare, choices, frozenset(chosen), grids, overlays, hydra)

    def _read(self, default: ResultDefault) -> Tree:
        path, package = default.config_path, default.package
        if (path, package) not in self._files:
            self._check_not_hidden(str(path))
            loaded = self._repository.load_config(str(path))
            assert loaded is not None
            content = OmegaConf.to_container(loaded.config)
            if not isinstance(content, dict):
                raise InvalidInput(f"{path}.yaml must hold keys and values, not a list.")
            content.pop("defaults", None)
            self._files[path, package] = nested(package or "", content)
        return self._files[path, package]

    def _check_not_hidden(self, path: str) -> None:
        """Hydra would take the built-in option, and say nothing of the user's file."""
        if "/" not in path or self.sources.saved or not (CONF / f"{path}.yaml").is_file():
            return
        for folder in self.sources.config_dirs:
            if folder not in (CONF, self.sources.config_path) and (folder / f"{path}.yaml").is_file():
                raise InvalidInput(f"{path}.yaml in {folder} has a built-in option's name. Rename it.")


def _without_grids(content: Tree) -> tuple[Tree, dict[str, object]]:
    """A file's settings, and apart from them the grid that it declares for each group."""
    settings, grids = dict(content), {}
    for group, node in content.items():
        if group in GROUPS and isinstance(node, dict) and "grid" in node:
            grids[group] = node["grid"]
            settings[group] = {key: item for key, item in node.items() if key != "grid"}
    return settings, grids


@contextlib.contextmanager
def refusing() -> Iterator[None]:
    """Turn the ways in which Hydra rejects a config into one message."""
    try:
        yield
    except InvalidInput:
        raise
    except RecursionError:
        raise InvalidInput(
            f"A defaults list leads back to its own file. To build on the built-in {PRIMARY}, give your file another "
            f"name than {PRIMARY}.yaml, and choose it with --config-name."
        ) from None
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, OSError, ValueError) as error:
        cause = str(error).split("Config search path")[0].strip()
        if error.__cause__ is not None:
            cause = f"{cause} {str(error.__cause__).splitlines()[0]}".strip()
        raise InvalidInput(f"The configuration cannot be composed. {cause}") from None
