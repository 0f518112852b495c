"""Configs as plain nested dicts, which are a hundred times quicker to copy than OmegaConf's. None is ever mutated."""

import re
from collections.abc import Mapping
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from methods.errors import InvalidInput
from runner.config.overrides import Assignment
from runner.storage.secrets import holds_secret

Tree = dict[str, Any]
MISSING = "???"
_WITHIN_A_WORD = re.compile(r"[^:/@=}]\$\{")
"""The start of an interpolation where no part of an address starts, so that it may be a password's own characters."""
_REFERENCE = re.compile(r"\$\{\s*(?:oc\.(?:select|deprecated|dict\.\w+)\s*:\s*)?(\.*)([\w.-]+)\s*[},\[]")


def merged(base: Any, overlay: Any) -> Any:
    """OmegaConf's merge: mappings combine, anything else replaces, and ``???`` replaces nothing."""
    if isinstance(base, dict) and isinstance(overlay, dict):
        combined = dict(base)
        for key, item in overlay.items():
            combined[key] = merged(base[key], item) if key in base else item
        return combined
    return base if overlay == MISSING else overlay


def nested(key: str, value: Any) -> Any:
    """The value under a dotted key."""
    for name in reversed(key.split(".") if key else []):
        value = {name: value}
    return value


def assigned(tree: Tree, assignment: Assignment) -> Tree:
    """The tree after one override."""

    def descend(node: Any, path: list[str]) -> Any:
        if isinstance(node, list):
            if not path[0].isdigit() or int(path[0]) >= len(node):
                raise InvalidInput(f"{assignment} is outside a list of {len(node)} values. Give the whole list.")
            by_position = {str(index): item for index, item in enumerate(node)}
            return list(descend(by_position, path).values())
        name, *deeper = path
        if not isinstance(node, dict):
            node = {}
        if deeper:
            return node | {name: descend(node.get(name), deeper)}
        if assignment.prefix != "~":
            return node | {name: merged(node.get(name), assignment.value)}
        if name in node and assignment.value not in (None, node[name]):
            raise InvalidInput(f"{assignment} does not match the value, {node[name]!r}. Use ~{assignment.key}.")
        return {key: item for key, item in node.items() if key != name}

    return descend(tree, assignment.key.split("."))


def resolved(tree: Tree, keys: list[str]) -> Tree:
    """Some top-level keys of the tree, with interpolations replaced by their values."""
    wanted = {key: tree[key] for key in keys if key in tree}
    pending = [key for key, node in wanted.items() if "${" in repr(node)]
    if not pending:
        return wanted
    try:
        config = OmegaConf.create(tree)
        for key in pending:
            node = config[key]
            wanted[key] = OmegaConf.to_container(node, resolve=True) if OmegaConf.is_config(node) else node
    except OmegaConfBaseException as error:
        cause = str(error).splitlines()[0]
        secrets = [str(value) for key, value in flattened(tree).items() if holds_secret(f"{key}={value}")]
        if any(map(_WITHIN_A_WORD.search, secrets)):
            cause = "a password seems to have ${ in it, which is written \\${"
        if "HydraConfig was not set" in cause:
            cause = "${hydra:...} only names output folders. A relative path starts from the current folder without it"
        raise InvalidInput(f"{error.full_key} cannot be resolved: {cause}. Correct the ${{...}} in it.") from None
    return wanted


def references(key: str, value: Any) -> set[str]:
    """The dotted keys that this key's value names, as ``${name}`` or as the first argument of a resolver.

    Each leading dot of a name goes one level up from `key`. The items of a list lie one level below it.
    """
    path = [*key.split("."), "item"] if isinstance(value, list) else key.split(".")
    found = _REFERENCE.findall(str(value))
    return {".".join([*path[: -len(dots)], name]) if dots else name for dots, name in found}


def flattened(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The leaves under dotted keys."""
    flat = {}
    for key, value in tree.items():
        if isinstance(value, dict):
            flat.update(flattened(value, f"{prefix}{key}."))
        else:
            flat[f"{prefix}{key}"] = value
    return flat
