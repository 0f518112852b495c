"""Hashes of the code that jobs run, which can change with no change of version.

They enter each job's key, so that ``resume`` reuses nothing from other code; and a worker compares them with its
own before it runs anything. They cover data files as well as Python, since a prior or a table can change a result.
"""

import ast
import dataclasses
import functools
import hashlib
import importlib.util
import site
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from methods.settings import Settings
from runner.storage.version import versions
from runner.sweep import RESUME, SweepStopped

OWN_PACKAGES = ("methods", "runner")
_NOT_CODE_FOLDERS = ("__pycache__", "conf")
"""The YAML lies inside an installed package and outside a checkout's, and each job carries its settings anyway."""
_LEFTOVERS = (".pyc", ".nbi", ".nbc", ".orig", ".rej", ".bak", ".swp", "~", "Thumbs.db")
"""What compilers, editors and file managers leave beside the code."""
_PORTABLE = (".py", ".csv", ".json", ".yaml", ".txt", ".npy", ".npz")
"""The code and data of an installed package, which unlike its compiled files are the same on every machine."""
_LONGEST_FILE_NAME = 255

_FIRST_SEEN: dict[str, str] = {}
"""The digest of each of a user's modules when this worker first met it, and so of the code that it has loaded."""


class OtherCode(SweepStopped):
    """A worker's code is not the driver's."""


@dataclass(frozen=True)
class Code:
    """What a worker must have, to be trusted with a sweep's jobs."""

    version: str
    digest: str
    modules: tuple[tuple[str, str], ...]
    """The name and digest of each of the user's modules that the worker imports for itself."""
    files: tuple[tuple[str, str], ...]
    """The path and digest of each data file named by a module that is sent to it, which it would read for itself."""
    sweep: str
    """Tells sweeps apart, so that a worker reads its files afresh for each."""


@functools.cache
def source_digest() -> str:
    """A hash of graduation-runner's own files, as they were when this process first asked."""
    return _own_digest()


def user_modules(built: Any) -> set[str]:
    """The top-level modules, other than ours, that define these settings' classes or those of settings inside them."""
    if isinstance(built, tuple | list):
        return {name for item in built for name in user_modules(item)}
    if not isinstance(built, Settings):
        return set()
    names = {cls.__module__.partition(".")[0] for cls in type(built).__mro__}
    inner = [getattr(built, field.name, None) for field in dataclasses.fields(built)]
    return (names - {*OWN_PACKAGES, *sys.stdlib_module_names}) | user_modules(inner)


def module_digests(names: Iterable[str]) -> dict[str, str]:
    """A hash of each of these modules, and of each module that they import from the folder in which they lie."""
    digests: dict[str, str] = {}
    waiting = list(names)
    while waiting:
        name = waiting.pop()
        location = None if name in digests else _location(name)
        if location is None:
            continue
        if _is_installed(location):
            # It may be a large library that lends the class a base, so it is hashed without being parsed.
            contents = _package_files(location) if location.is_dir() else [location]
            digests[name] = _digest([path for path in contents if path.suffix in _PORTABLE], location.parent)
            continue
        files = _python_files(location)
        syntax = {file: _syntax(file) for file in files}
        # A script names its outputs too, which would give every run of it a new hash.
        data = [] if name == "__main__" else [path for file in files for path in _files_named(file, syntax[file])]
        digests[name] = _digest([*files, *data], location.parent)
        imported = {module for nodes in syntax.values() for module in _imports(nodes)} - set(OWN_PACKAGES)
        waiting += [module for module in imported if _lies_beside(module, location)]
    return dict(sorted(digests.items()))


def required_code(modules: Mapping[str, str], sweep: str, sent: Collection[str] = ()) -> Code:
    """This process's code, with the user's `modules` and their digests. Those in `sent` travel with the jobs."""
    imported = tuple((name, digest) for name, digest in modules.items() if name not in sent)
    locations = [_location(name) for name in modules if name in sent and name != "__main__"]
    sources = [file for location in locations if location for file in _python_files(location)]
    data = [path for file in sources for path in _files_named(file, _syntax(file))]
    files = tuple((str(path), _digest([path], path.parent)) for path in data)
    return Code(versions()["graduation-runner"], source_digest(), imported, files, sweep)


@functools.lru_cache(maxsize=16)
def check_code(required: Code) -> None:
    """Refuse to work in a process whose code is other than that required, on disk or as it was loaded."""
    installed = versions()["graduation-runner"]
    cure = f"Install the same code on every machine, and restart the workers and this program. {RESUME}"
    if installed != required.version:
        raise OtherCode(f"A worker has graduation-runner {installed}, and not {required.version}. {cure}")
    if {source_digest(), _own_digest()} != {required.digest}:
        raise OtherCode(
            f"A worker has different code under the same version of graduation-runner, {installed}: "
            f"its source digest does not match {required.digest[:12]}. {cure}"
        )
    found = module_digests(name for name, _ in required.modules)
    for name, digest in required.modules:
        # A module that the worker lacks cannot give a wrong number: the job that needs it fails.
        if name in found and {found[name], _FIRST_SEEN.setdefault(name, found[name])} != {digest}:
            raise OtherCode(f"A worker has different code in your module {name}, or in a file that it reads. {cure}")
    for name, digest in required.files:
        if (path := Path(name)).is_file() and _digest([path], path.parent) != digest:
            raise OtherCode(f"A worker has a different {path}, which your own code reads. {cure}")


def _own_digest() -> str:
    root = Path(__file__).parents[2]
    return _digest([path for package in OWN_PACKAGES for path in _package_files(root / package)], root)


def _python_files(location: Path) -> list[Path]:
    return sorted(location.rglob("*.py")) if location.is_dir() else [location]


def _package_files(folder: Path) -> Iterator[Path]:
    for path in folder.iterdir():
        if path.name.startswith((".", "#")) or path.name.endswith(_LEFTOVERS) or path.name in _NOT_CODE_FOLDERS:
            continue
        yield from _package_files(path) if path.is_dir() else [path]


def _digest(files: Iterable[Path], root: Path) -> str:
    """The same wherever the root lies, and whichever line endings git has checked out."""
    digest = hashlib.sha256()
    for name, path in sorted({path.relative_to(root).as_posix(): path for path in files}.items()):
        content = path.read_bytes().replace(b"\r\n", b"\n")
        digest.update(f"{name} {len(content)} ".encode() + content)
    return digest.hexdigest()


def _location(name: str) -> Path | None:
    """A top-level module's file or a package's folder, without importing it. None for code typed at a prompt."""
    if name == "__main__":
        origin, folders = getattr(sys.modules[name], "__file__", None), None
    else:
        try:
            spec = importlib.util.find_spec(name)
        except (ImportError, ValueError):
            return None
        origin, folders = (spec.origin, spec.submodule_search_locations) if spec else (None, None)
    found = next(iter(folders)) if folders else origin
    return Path(found) if found and Path(found).exists() else None


def _is_installed(location: Path) -> bool:
    return str(location.parent) in (*site.getsitepackages(), site.getusersitepackages())


def _lies_beside(module: str, location: Path) -> bool:
    beside = _location(module)
    return beside is not None and beside.parent == location.parent


def _syntax(file: Path) -> list[ast.AST]:
    try:
        return list(ast.walk(ast.parse(file.read_bytes())))
    except (SyntaxError, ValueError):
        return []


def _imports(nodes: list[ast.AST]) -> Iterator[str]:
    """The top-level names imported anywhere in a file, inside its functions too."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _files_named(file: Path, nodes: list[ast.AST]) -> Iterator[Path]:
    """The files in or below a module's folder that it names in quotes, as in ``Path(__file__).parent / "w.csv"``."""
    constants = [node.value for node in nodes if isinstance(node, ast.Constant)]
    texts = {text for text in constants if isinstance(text, str) and text.isprintable()}
    names = {text for text in texts if len(text.encode()) < _LONGEST_FILE_NAME and not Path(text).is_absolute()}
    subfolders = [file.parent / name for name in names if name.strip("./") and (file.parent / name).is_dir()]
    for folder in (file.parent, *subfolders):
        yield from (folder / name for name in names if (folder / name).is_file())
