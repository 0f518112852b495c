"""The YAML that comes with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[2]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
"""A wheel holds the YAML inside the package; a checkout holds it alongside."""

PRIMARY = "config"
"""The name of the primary config: the file that Hydra reads first, whose defaults list names the others."""

GROUPS = sorted(folder.name for folder in CONF.iterdir() if folder.is_dir())
