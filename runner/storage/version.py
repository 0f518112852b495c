"""Which software made a result, and in which layout it is stored."""

import functools
import platform
from importlib import metadata

from methods.errors import InvalidInput

FORMAT = 1
"""The layout of output folders and stores. Raise it when an older release could misread them."""


@functools.cache
def versions() -> dict[str, str]:
    """The installed versions of this package and of those that its numbers and records depend on."""
    packages = ("graduation-runner", "numpy", "scipy", "pandas", "hydra-core", "mlflow")
    return {"python": platform.python_version()} | {package: _installed(package) for package in packages}


def check_format(found: object, where: object) -> None:
    """Refuse a folder or store that a later release wrote."""
    if not isinstance(found, int) or found > FORMAT:
        raise InvalidInput(
            f"{where} is in format {found}, and this release reads formats up to {FORMAT}. "
            "Upgrade graduation-runner, or use another output_dir."
        )


def _installed(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"
