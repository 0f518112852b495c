"""A primary config with no defaults list, such as a job's ``config.yaml`` or the output of ``--cfg job``.

By itself Hydra would take such a file as plain values, with no groups, and would refuse ``method=whittaker`` or
``export=xlsx`` on top of it. So a config source presents the one file as a folder:

    <name>.yaml             the built-in primary config, with the file's options in its defaults list
    method/kernel.yaml ...  each of the file's groups that names its class, hiding the built-in option of that name
    <name>_values.yaml      the rest of the file, applied over the options
"""

from pathlib import Path
from typing import Any

import yaml
from hydra.core.object_type import ObjectType
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import OmegaConf

from runner.config.sources.builtin import CONF, GROUPS, PRIMARY
from runner.config.sources.saved import SavedJob
from runner.config.trees import Tree
from runner.targets import TARGET

SCHEME = "flat"


class FlatSource(ConfigSource):
    """Serves ``flat://<file>`` to Hydra."""

    def __init__(self, provider: str, path: str) -> None:
        super().__init__(provider=provider, path=path)
        self._files = _as_files(Path(self.path))

    @staticmethod
    def scheme() -> str:
        return SCHEME

    def available(self) -> bool:
        return True

    def load_config(self, config_path: str) -> ConfigResult:
        content = OmegaConf.create(self._files[config_path.removesuffix(".yaml")])
        return ConfigResult(provider=self.provider, path=self.full_path(), config=content, header={"package": None})

    def is_config(self, config_path: str) -> bool:
        return config_path.removesuffix(".yaml") in self._files

    def is_group(self, config_path: str) -> bool:
        return any(name.startswith(f"{config_path}/") for name in self._files)

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        if results_filter == ObjectType.GROUP:
            return []
        prefix = f"{config_path}/"
        return sorted(name.removeprefix(prefix) for name in self._files if name.startswith(prefix))


def read_yaml(file: Path) -> Any:
    """A file's content as Hydra would read it, with interpolations left as they are."""
    return OmegaConf.to_container(OmegaConf.load(file))


def _as_files(file: Path) -> dict[str, Tree]:
    """The content of each file of the folder that this one stands for, by its path without ``.yaml``."""
    tree = read_yaml(file)
    recorded = {}
    if saved := SavedJob.read(file.parent):
        recorded = dict(saved.record.settings)
        if interval := saved.former_interval(tree):
            recorded["interval"] = interval
        tree = saved.restored(tree)
    whole = {group: tree[group] for group in GROUPS if isinstance(tree.get(group), dict) and TARGET in tree[group]}
    options = {group: _option_name(group, node, recorded.get(group)) for group, node in whole.items()}
    values_name = f"{file.stem}_values"

    primary = read_yaml(CONF / f"{PRIMARY}.yaml")
    *entries, experiment = primary["defaults"]
    entries = [_choosing(entry, options) for entry in entries]
    primary["defaults"] = [*entries, values_name, experiment]
    if "hydra" in tree:
        primary["hydra"] = tree["hydra"]  # Hydra reads hydra.searchpath from the primary config alone.

    values = {key: value for key, value in tree.items() if key not in whole and key != "hydra"}
    files = {f"{group}/{options[group]}": node for group, node in whole.items()}
    return files | {file.stem: primary, values_name: values}


def _choosing(entry: str | Tree, options: dict[str, str]) -> str | Tree:
    """An entry of a defaults list, with its option replaced if `options` has one for its group."""
    if isinstance(entry, str):
        return entry
    return {group: options.get(group, default) for group, default in entry.items()}


def _option_name(group: str, node: Tree, recorded: str | None) -> str:
    """The name in the job's record, unless the class has been changed since; else that of the likest built-in."""
    builtin = _builtin_options(group)
    if recorded and (recorded not in builtin or builtin[recorded].get(TARGET) == node[TARGET]):
        return recorded

    def differences(option: str) -> int:
        return sum(node.get(key) != value for key, value in builtin[option].items())

    same_class = [option for option, content in builtin.items() if content.get(TARGET) == node[TARGET]]
    return min(same_class, key=differences, default="own")


def _builtin_options(group: str) -> dict[str, Tree]:
    options = {}
    for path in sorted((CONF / group).glob("*.yaml")):
        content = yaml.load(path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        options[path.stem] = content if TARGET in content else content.get(group, {})  # The second: @package _global_.
    return options
