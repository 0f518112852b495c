"""Graduators by name."""

import pkgutil
from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from methods import graduators
from methods.errors import InvalidInput
from methods.graduators.base import Graduator
from methods.notices import key


def graduator_named(name: str) -> Graduator:
    """The built-in graduator of that name, with its default settings."""
    # Most graduators live in a module of their own name; only the rest need everything imported.
    if name.isidentifier() and find_spec(f"{graduators.__name__}.{name}"):
        import_module(f"{graduators.__name__}.{name}")
    if name not in _known():
        for module in pkgutil.iter_modules(graduators.__path__):
            import_module(f"{graduators.__name__}.{module.name}")
    if name not in _known():
        raise InvalidInput(f"{key('method')}={name!r} is not valid: use one of {', '.join(sorted(_known()))}.")
    return _known()[name]()


def _known() -> dict[str, type[Graduator]]:
    built_in = (cls for cls in _descendants(Graduator) if cls.__module__.startswith("methods."))
    return {cls.name: cls for cls in built_in if "name" in vars(cls)}


def _descendants(cls: Any) -> Iterator[type[Graduator]]:
    for child in cls.__subclasses__():
        yield child
        yield from _descendants(child)
