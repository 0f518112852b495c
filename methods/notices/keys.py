"""How a message names a config key.

One model or reader serves several config groups, so a message cannot spell out its keys. It leaves a slot with `key`,
and whoever calls the model or reader says with `naming` what its keys are called there. A `Notice` or a
`GraduationError` fills the slots as it is made. No other part of the text is touched.

>>> from methods.errors import InvalidInput
>>> with naming({"dataset": "mortality"}):
...     refusal = InvalidInput(f"dataset.csv has two sheets. Set {key('dataset.sheet')}.")
>>> str(refusal), refusal.keys
('dataset.csv has two sheets. Set mortality.sheet.', ('mortality.sheet',))
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

Names = Mapping[str, str | None]

_EDGE = "\ufdd0"
"""Stands on each side of a slot. Unicode keeps this code point for a program's own use, so no text holds it."""
_NAMINGS: ContextVar[tuple[Names, ...]] = ContextVar("namings", default=())
"""Those in force, the innermost first."""


def key(name: str) -> str:
    """A slot for a key or a group, under its usual name. It is only for the text of a notice or a refusal."""
    return f"{_EDGE}{name}{_EDGE}"


@contextmanager
def naming(names: Names) -> Iterator[None]:
    """Within the block, messages call keys by these names. None means that there is no such key here.

    An entry holds for the keys under it too, and the longest entry that fits is used. One that ends in ``.*`` holds
    only for the keys under it. An enclosing block then names the result in its own turn.
    """
    token = _NAMINGS.set((names, *_NAMINGS.get()))
    try:
        yield
    finally:
        _NAMINGS.reset(token)


def has_key(name: str) -> bool:
    """Whether the user can set this key here."""
    return _named(name) is not None


def advice(*cures: str) -> str:
    """A sentence of alternatives, without those that name a key that is lacking here. With none left, it is empty.

    >>> with naming({"projection": None}):
    ...     advice(f"set {key('projection.long_term_rate')}", "leave those ages out", "compare another method")
    'Leave those ages out, or compare another method.'
    """
    possible = [cure for cure in cures if all(map(has_key, cure.split(_EDGE)[1::2]))]
    if not possible:
        return ""
    *others, last = possible
    sentence = ", ".join([*others, f"or {last}"]) if others else last
    return f"{sentence[0].upper()}{sentence[1:]}."


def filled(text: str) -> tuple[str, tuple[str, ...]]:
    """The text with its slots filled, and the keys that filled them."""
    pieces = text.split(_EDGE)
    pieces[1::2] = keys = [_named(name) or name for name in pieces[1::2]]
    return "".join(pieces).rstrip(" "), tuple(keys)


def _named(name: str) -> str | None:
    for names in _NAMINGS.get():
        renamed = _renamed(name, names)
        if renamed is None:
            return None
        name = renamed
    return name


def _renamed(name: str, names: Names) -> str | None:
    if name in names:
        return names[name]
    parts = name.split(".")
    for length in range(len(parts) - 1, 0, -1):
        group = ".".join(parts[:length])
        for entry in (f"{group}.*", group):
            if entry in names:
                return None if names[entry] is None else f"{names[entry]}{name.removeprefix(group)}"
    return name
