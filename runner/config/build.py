"""A group's YAML as a settings object, and back."""

import contextlib
import dataclasses
import typing
from collections.abc import Mapping
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from methods.errors import InvalidInput
from methods.notices import naming
from methods.settings import Settings, checked
from runner.config.spelling import choices_of_key
from runner.config.trees import MISSING, Tree
from runner.targets import TARGET, target_of

_FIELDS: dict[type, dict[str, type[Settings] | None]] = {}
_ANNOTATIONS: dict[type, dict[str, Any]] = {}


def fields_of(cls: type[Settings] | None) -> dict[str, type[Settings] | None]:
    """Each key that a class takes, with the settings class that the key holds, if it holds one."""
    if cls is not None and cls not in _FIELDS:
        hints = typing.get_type_hints(cls)
        _ANNOTATIONS[cls] = typing.get_type_hints(cls, include_extras=True)
        _FIELDS[cls] = {field.name: _settings_in(hints[field.name]) for field in dataclasses.fields(cls) if field.init}
    return {} if cls is None else _FIELDS[cls]


def build(key: str, node: Tree, cls: type[Settings] | None = None) -> Any:
    """The validated settings of a node: an instance of its ``_target_``, or else of `cls`."""
    if cls is None or TARGET in node:
        cls = target_of(key, node)
    fields, prefix = fields_of(cls), f"{key}." if key else ""
    values = {}
    for name, value in node.items():
        if name == TARGET:
            continue
        if name not in fields:
            raise InvalidInput(f"{prefix}{name} is not a setting. {choices_of_key(str(name), fields, prefix)}")
        if value == MISSING:
            raise InvalidInput(
                f"{prefix}{name} has no default. Give it a value: {prefix}{name}=...", keys=[prefix + name]
            )
        if cls is not None and fields[name] is None:
            value = as_annotated(value, _ANNOTATIONS[cls][name])
        elif cls is not None and _ANNOTATIONS[cls][name] is fields[name] and not isinstance(value, dict | Settings):
            inner = [f"{prefix}{name}.{inside}" for inside in fields_of(fields[name])]
            cure = f"Set any of: {', '.join(inner)}."
            raise InvalidInput(f"{prefix}{name} holds keys of its own, and takes no single value. {cure}", keys=inner)
        values[name] = _build_value(prefix + name, value, fields[name])
    if cls is None:
        return None
    is_nested = "." in key and TARGET not in node  # Such a class serves several groups, and cannot know its own.
    try:
        with naming({cls.group: key} if is_nested else {}):
            return cls(**values)
    except TypeError as error:
        raise InvalidInput(f"{key} cannot be built: {error}. Correct its YAML or its class.") from None


def as_annotated(value: Any, annotation: Any) -> Any:
    """The value, with text read as a number, flag, null or list where only that would suit the annotation.

    ``${oc.env:SEED}`` always gives text. OmegaConf converts it for a typed field in the same way.
    """
    if not isinstance(value, str | list | dict) or _suits(value, annotation):
        return value
    decoded = _decoded(value)
    return decoded if _suits(decoded, annotation) else value


def describe(built: Any, node: Any) -> Any:
    """Settings as plain data that builds them again, with the defaults that their YAML left out."""
    given = node if isinstance(node, dict) else {}
    if isinstance(built, Settings):
        target = {TARGET: given[TARGET]} if TARGET in given else {}
        fields = {name: describe(getattr(built, name), given.get(name)) for name in fields_of(type(built))}
        return target | fields
    if isinstance(built, Mapping):
        return {key: describe(item, given.get(key)) for key, item in built.items()}
    if isinstance(built, tuple | list):
        nodes = node if isinstance(node, list) and len(node) == len(built) else [None] * len(built)
        return list(map(describe, built, nodes))
    if built is None and isinstance(node, dict):
        return node  # An option that stands for nothing: ``_target_: null``.
    return built if built is None or type(built) in (bool, int, float, str) else str(built)


def _build_value(key: str, value: Any, cls: type[Settings] | None) -> Any:
    if isinstance(value, list):
        return [_build_value(key, item, cls) for item in value]
    if isinstance(value, dict) and (cls is not None or TARGET in value):
        return build(key, value, cls)
    return value


def _suits(value: Any, annotation: Any) -> bool:
    try:
        checked("", value, annotation)
    except InvalidInput:
        return False
    return True


def _decoded(value: Any) -> Any:
    """Each piece of text, as it would be read on the command line."""
    if isinstance(value, list):
        return [_decoded(item) for item in value]
    if isinstance(value, dict):
        return {key: _decoded(item) for key, item in value.items()}
    if isinstance(value, str):
        with contextlib.suppress(HydraException):
            override = OverridesParser.create().parse_override(f"key={value.strip()}")
            return value if override.is_sweep_override() else override.value()
    return value


def _settings_in(annotation: Any) -> type[Settings] | None:
    if typing.get_origin(annotation) is None:
        return annotation if isinstance(annotation, type) and issubclass(annotation, Settings) else None
    if typing.get_origin(annotation) in (dict, Mapping):
        return None
    return next(filter(None, map(_settings_in, typing.get_args(annotation))), None)
