"""Arguments that a shell has cut inside a password. They get a refusal of their own, since others quote arguments."""

import contextlib
import os
import re
from collections.abc import Iterator, Sequence

from methods.errors import GraduationError, InvalidInput
from runner.storage.secrets import holds_secret, is_cut_short

_SETS_ADDRESS = re.compile(r"[-+]*(?:tracking[\w.]*|scheduler)=.*://", re.DOTALL)
_SETS_PATH_OR_TEXT = re.compile(r"\+*(?:output_dir|[A-Za-z_]\w*(?:\.\w+)+)=")
"""The start of an override in whose value an at sign is no surprise."""


@contextlib.contextmanager
def cut_passwords_refused(arguments: Sequence[str]) -> Iterator[None]:
    """Refuse arguments that cannot be right at once, and replace any later refusal of those that may be cut.

    The InvalidInput that is raised quotes none of them.
    """
    perhaps_cut = None
    for number, argument in enumerate(arguments, 1):
        is_address = bool(_SETS_ADDRESS.match(argument)) and "sqlite:" not in argument
        later = arguments[number:]
        is_secret = is_address or ("=" in argument and holds_secret(argument))
        if (is_address and is_cut_short(argument)) or (is_secret and any(map(_is_stray, later[:1]))):
            raise _refusal(number)
        if is_address and any(map(_could_end_an_address, later)):  # Or it is a sound one, such as +owner=ann@work.
            perhaps_cut = perhaps_cut or number
    try:
        yield
    except GraduationError:
        if perhaps_cut is None:
            raise
        raise _refusal(perhaps_cut) from None


def _refusal(number: int) -> InvalidInput:
    return InvalidInput(
        f"Argument {number} seems to stop in the middle of a password, so it is not shown. Put the whole of it in "
        "quotes, as in 'tracking.uri=postgresql://...', since a shell ends an argument at a space, & or ;. If it has "
        "no password, check its port, and put it last to see what else is wrong."
    )


def _could_end_an_address(argument: str) -> bool:
    is_accounted_for = "://" in argument or _SETS_PATH_OR_TEXT.match(argument) or _exists(argument)
    return "@" in argument and not is_accounted_for


def _is_stray(argument: str) -> bool:
    """Neither an override, a flag nor a folder."""
    return "=" not in argument and not argument.startswith(("-", "~")) and not _exists(argument)


def _exists(path: str) -> bool:
    return os.path.exists(path)  # noqa: PTH110 - Path.exists raises for a name that is too long, and quotes it.
