"""The Python files in the user's own config folders."""

import contextlib
import importlib
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType


@contextlib.contextmanager
def importable(*folders: Path | None) -> Iterator[None]:
    """Let ``_target_`` name the folders' files, and forget them afterwards so that the next call sees any edit."""
    paths = [folder.resolve() for folder in folders if folder is not None]
    before = set(sys.modules)
    sys.path.extend(map(str, paths))  # Last, so that a user's random.py or conf.py shadows nothing.
    if paths:
        importlib.invalidate_caches()
    try:
        yield
    finally:
        for module in modules_in(*paths):
            if module.__name__ not in before:
                sys.modules.pop(module.__name__, None)
        for path in paths:
            sys.path.remove(str(path))


def modules_in(*folders: Path) -> list[ModuleType]:
    """The user's modules that have been imported. A virtual environment or a checkout in a folder is not theirs."""
    modules = []
    for folder in dict.fromkeys(folders):
        names = {path.stem for path in folder.iterdir()} - {"methods", "runner"}
        candidates = [module for name, module in list(sys.modules.items()) if name.partition(".")[0] in names]
        modules += [module for module in candidates if _lies_in(module, folder)]
    return modules


@contextlib.contextmanager
def sent_by_value(*folders: Path) -> Iterator[None]:
    """Pickle the user's classes whole, for workers that cannot read the folders."""
    import cloudpickle

    modules = modules_in(*folders)
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _lies_in(module: ModuleType, folder: Path) -> bool:
    location = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), "")
    top = folder / module.__name__.partition(".")[0]
    return Path(location) == top.with_suffix(".py") or Path(location).is_relative_to(top)
