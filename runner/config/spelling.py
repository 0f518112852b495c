"""Messages for names that do not exist."""

import difflib
from collections.abc import Iterable


def choices_for(word: str, valid: Iterable[str], prefix: str = "") -> str:
    """The nearest valid name, if one is near, and then all of them."""
    names = sorted(valid)
    if not names:
        return "It takes no settings."
    return f"{nearest_to(word, names, prefix)}Choose from: {', '.join(names)}."


def nearest_to(word: str, valid: Iterable[str], prefix: str = "") -> str:
    """A question that offers the nearest valid name, with a space after it; blank if none is near."""
    nearest = difflib.get_close_matches(word.lower(), list(valid), n=1)
    return f"Did you mean {prefix}{nearest[0]}? " if nearest else ""
