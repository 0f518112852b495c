"""Keeping the credentials in an address out of every file, run and message.

An address is taken apart by its structure, ``scheme://user:password@host/path?key=value``, so what a password is made
of does not matter. `urllib.parse` will not do: it ends the host at the first ``/``, ``?`` or ``#``, whereas SQLAlchemy
accepts all three in a password, and spaces too. Where an address can be read in two ways, both readings are masked.
"""

import contextlib
import os
import re
import shlex
from collections.abc import Collection, Iterator, Sequence

from methods.errors import GraduationError, InvalidInput

MASK = "***"

_START = "://"
_SCHEME = re.compile(r"[\w+.-]{0,40}\\?://")  # Hydra lets a backslash stand before the colon.
_FILE_SCHEMES = ("sqlite", "file")
# Drivers keep inventing names for secrets (sslpassword, odbc_connect, sig), so it is the harmless ones that are listed.
_HARMLESS_KEYS = frozenset(
    {"application_name", "charset", "connect_timeout", "driver", "host", "port", "sslmode", "timeout", "uri", "user"}
)
_NO_PORTS = (*_FILE_SCHEMES, "databricks")
"""The schemes in which a colon does not lead to a port."""
_PORT = r"""(?:\d+|port)(?:[/?#,:;\s'"})\]\\]|\.?$|\.\s)|\$\{"""
"""A port's number, the word for one in a message, or an interpolation that gives it."""
_USER_AND_PASSWORD = re.compile(rf"(?:(?!\$\{{)[^/?:\[\s])*:(?!{_PORT}|[\s/:]|$)")
"""What follows ``://``, where a colon leads to no port. One inside a query or after ``${`` does not count."""
_SECRET_NAME = re.compile(r"pass(?:word|wd|phrase)|pwd|secret|token", re.IGNORECASE)
_SETS_ADDRESS = re.compile(r"[-+]*(?:tracking[\w.]*|scheduler)=.*://", re.DOTALL)
_SETS_PATH_OR_TEXT = re.compile(r"\+*(?:output_dir|[A-Za-z_]\w*(?:\.\w+)+)=")
"""The start of an override in whose value an at sign is no surprise."""


def is_cut_short(address: str) -> bool:
    """Whether an address stops inside its password, as when a shell has ended it at a space, ``&`` or ``;``."""
    scheme, start, rest = address.partition(_START)
    if not start or "@" in rest or any(name in scheme for name in _NO_PORTS):
        return False
    return bool(_USER_AND_PASSWORD.match(rest))


def holds_secret(argument: str) -> bool:
    """Whether a ``key=value`` has an address with credentials, or a key that is named as a password is."""
    return bool(_SECRET_NAME.search(argument.partition("=")[0])) or masked_argument(argument) != argument


def masked_address(address: str) -> str:
    """One whole address, with its user, its password and any query value that might be secret replaced by ``***``.

    >>> masked_address("postgresql://ann:two words@db/runs?sslmode=require&sslpassword=x")
    'postgresql://***@db/runs?sslmode=require&sslpassword=***'
    """
    scheme, start, rest = address.partition(_START)
    if not start:
        scheme, rest = "", address
    if is_cut_short(address):
        return scheme + start + MASK
    credentials, at, location = rest.rpartition("@")
    if not at or (rest.startswith("/") and any(name in scheme for name in _FILE_SCHEMES)):
        return scheme + start + _masked_query(rest)
    if "=" in credentials.partition("?")[2]:
        return scheme + start + MASK  # The last @ may lie in a query's value, and then what follows it is secret too.
    return f"{scheme}{start}{MASK}@{_masked_query(location)}"


def masked_command(command: str, secret_keys: Collection[str] = ()) -> str:
    """A shell command, with each of its arguments masked by `masked_argument`."""
    try:
        arguments = shlex.split(command)
    except ValueError:
        return masked(command)
    safe = [masked_argument(argument, secret_keys) for argument in arguments]
    return command if safe == arguments else shlex.join(safe)


def masked_argument(argument: str, secret_keys: Collection[str] = ()) -> str:
    """One argument, which may hold one whole address. If it sets any of the dotted `secret_keys`, no value is shown."""
    key, equals, value = argument.partition("=")
    if equals and any(f"{secret}.".startswith(f"{key.lstrip('+~')}.") for secret in secret_keys):
        return f"{key}={MASK}"
    if _START not in value:
        return masked_address(argument) if _START in argument else argument
    quote = value[0] if value[0] in "'\"" and value.endswith(value[0]) else ""
    address = value.removeprefix(quote).removesuffix(quote)
    return f"{key}{equals}{quote}{masked_address(address)}{quote}"


def masked(text: str) -> str:
    """Prose, such as another library's error message, with any address in it masked.

    Nothing in prose says where an address ends, so it is taken to run to the next address or the end of its line.
    Prefer `masked_address` wherever the address is known by itself.
    """
    return "".join(_masked_line(line) for line in text.splitlines(keepends=True))


def _masked_query(location: str) -> str:
    path, question, query = location.partition("?")
    if not query:
        return location
    return path + question + "&".join(_masked_pair(pair) for pair in query.split("&"))


def _masked_pair(pair: str) -> str:
    key, equals, value = pair.partition("=")
    if key.lower() in _HARMLESS_KEYS and "=" not in value:
        return pair
    if value.startswith(MASK):
        return pair  # Masked already, and followed by the rest of a sentence.
    return f"{key}={MASK}" if equals else MASK


def _masked_line(line: str) -> str:
    if _START not in line:
        return line
    words = line.rstrip("\r\n")
    # Only an address that begins a word is a new one: a password may itself hold "://".
    starts = [found.start() for found in _SCHEME.finditer(words)]
    cuts = [starts[0], *(start for start in starts[1:] if words[start - 1] in " '\"(=")]
    addresses = [words[start:end] for start, end in zip(cuts, [*cuts[1:], len(words)], strict=True)]
    return words[: cuts[0]] + "".join(map(masked_address, addresses)) + line[len(words) :]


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
