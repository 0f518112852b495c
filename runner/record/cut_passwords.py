"""Arguments that a shell has cut inside a password. They are refused first, since other refusals quote arguments."""

import os
import re
from collections.abc import Sequence

from methods.errors import InvalidInput
from runner.record.secrets import holds_secret, is_cut_short

_SETS_ADDRESS = re.compile(r"[-+]*(?:tracking[\w.]*|scheduler)=.*://", re.DOTALL)
_SETS_PATH_OR_TEXT = re.compile(r"\+*(?:output_dir|[A-Za-z_]\w*(?:\.\w+)+)=")
"""The start of an override in whose value an at sign is no surprise."""


def refuse_cut_passwords(arguments: Sequence[str]) -> None:
    """Raises InvalidInput, which quotes none of the arguments."""
    for position, argument in enumerate(arguments):
        is_address = bool(_SETS_ADDRESS.match(argument)) and "sqlite:" not in argument
        later = arguments[position + 1 :]
        lacks_its_host = is_address and (is_cut_short(argument) or any(map(_could_end_an_address, later)))
        has_a_tail = (is_address or ("=" in argument and holds_secret(argument))) and any(map(_is_stray, later[:1]))
        if lacks_its_host or has_a_tail:
            raise InvalidInput(
                f"Argument {position + 1} seems to stop in the middle of a password, so it is not shown. Put the whole "
                "of it in quotes, as in 'tracking.uri=postgresql://...', since a shell ends an argument at a space, & "
                "or ;. If it has no password, check its port and the argument after it."
            )


def _could_end_an_address(argument: str) -> bool:
    is_accounted_for = "://" in argument or _SETS_PATH_OR_TEXT.match(argument) or _exists(argument)
    return "@" in argument and not is_accounted_for


def _is_stray(argument: str) -> bool:
    """Neither an override, a flag nor a folder."""
    return "=" not in argument and not argument.startswith(("-", "~")) and not _exists(argument)


def _exists(path: str) -> bool:
    return os.path.exists(path)  # noqa: PTH110 - Path.exists raises for a name that is too long, and quotes it.
