"""Keeping the credentials in an address out of every file, run and message.

An address is taken apart by its structure, ``scheme://user:password@host/path?key=value``, so what a password is made
of does not matter. `urllib.parse` will not do: it ends the host at the first ``/``, ``?`` or ``#``, whereas SQLAlchemy
accepts all three in a password, and spaces too. Where an address can be read in two ways, both readings are masked.
"""

import re
import shlex
from collections.abc import Collection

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
