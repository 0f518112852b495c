"""Messages for names that do not exist."""

import difflib
from collections.abc import Callable, Iterable

from methods.notices import key


def choices_for(word: str, valid: Iterable[str], spelt: Callable[[str], str] = str) -> str:
    """The nearest valid name, if one is near, and then all of them."""
    names = sorted(valid)
    if not names:
        return "It takes no settings."
    return f"{nearest_to(word, names, spelt)}Choose from: {', '.join(names)}."


def nearest_to(word: str, valid: Iterable[str], spelt: Callable[[str], str] = str) -> str:
    """A question that offers the nearest valid name as it is `spelt`, with a space after it; blank if none is near."""
    nearest = difflib.get_close_matches(word.lower(), list(valid), n=1)
    return f"Did you mean {spelt(nearest[0])}? " if nearest else ""


def choices_of_key(word: str, valid: Iterable[str], prefix: str = "") -> str:
    """The same for the keys under `prefix`. A refusal carries the one that is offered."""
    return choices_for(word, valid, lambda name: key(prefix + name))
