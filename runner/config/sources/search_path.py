"""Where the YAML comes from: what ``--config-path``, ``--config-name`` and ``--config-dir`` mean together."""

from dataclasses import dataclass
from pathlib import Path

import yaml
from hydra._internal.sources_registry import SourcesRegistry
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import ConfigSearchPath, SearchPathQuery
from omegaconf.errors import OmegaConfBaseException

from methods.errors import InvalidInput
from methods.notices import Notice
from runner.config.sources.builtin import CONF, PRIMARY
from runner.config.sources.flat import SCHEME, FlatSource, read_yaml
from runner.config.sources.saved import SavedJob
from runner.config.spelling import choices_for
from runner.storage.folder import JOBS, MANIFEST, RESULT


@dataclass(frozen=True)
class Sources:
    """The folders that Hydra searches, and the primary config among them."""

    config_path: Path | None = None
    """Searched before the built-in YAML, so its files may replace built-in ones."""
    config_dirs: tuple[Path, ...] = ()
    """Searched after it."""
    primary: str = PRIMARY
    flat_file: Path | None = None
    """The primary config's file, if it has no defaults list."""
    saved: SavedJob | None = None
    warnings: tuple[str, ...] = ()

    @property
    def is_builtin(self) -> bool:
        """Whether the primary config is the package's own."""
        return self.config_path is None and self.primary == PRIMARY

    @property
    def folders(self) -> list[Path]:
        """The user's own folders, whose Python files a ``_target_`` may name."""
        own_path = [] if self.config_path is None or self.saved else [self.config_path]
        return [*own_path, *self.config_dirs]

    def search_path(self) -> ConfigSearchPath:
        """In Hydra's order. The built-in YAML stays behind a ``--config-path``, so that its options are in reach."""
        main = [f"file://{folder}" for folder in (self.config_path, CONF) if folder is not None]
        if self.flat_file is not None:
            SourcesRegistry.instance().register(FlatSource)
            main.insert(0, f"{SCHEME}://{self.flat_file}")
        search_path = create_config_search_path(main[0])
        for path in reversed(main[1:]):
            search_path.append("graduation-runner", path, anchor=SearchPathQuery("main"))
        for folder in self.config_dirs:
            search_path.prepend("command-line", f"file://{folder}", anchor=SearchPathQuery("schema"))
        return search_path


def find_sources(config_dir: Path | None, config_path: Path | None, config_name: str | None) -> Sources:
    """Check the three flags, so that no file which the user meant is passed over in silence."""
    primary = (config_name or PRIMARY).removesuffix(".yaml")
    if (named := Path(primary)).is_absolute():
        raise InvalidInput(f"--config-name takes no path. Use: --config-path {named.parent} --config-name {named.name}")
    config_dirs: tuple[Path, ...] = () if config_dir is None else (_checked_config_dir(config_dir),)
    warnings = [
        Notice(
            "config_not_read",
            f"{folder / 'config.yaml'} is not read, since -cd only adds options. To use it, give --config-path "
            f"{folder}.",
        )
        for folder in config_dirs
        if config_path is None and primary == PRIMARY and folder != CONF and (folder / "config.yaml").is_file()
    ]
    if config_path is None and primary == PRIMARY:
        return Sources(config_dirs=config_dirs, warnings=tuple(warnings))

    config_path = None if config_path is None else _checked_config_path(config_path)
    file = _primary_file(primary, config_path, config_dirs)
    if file is None or "defaults" in _read_primary(file):
        return Sources(config_path, config_dirs, primary)
    saved = SavedJob.read(file.parent)
    if saved is not None and not config_dirs:
        config_dirs = saved.config_dirs
    return Sources(config_path, config_dirs, file.stem, file, saved)


def _checked_config_dir(folder: Path) -> Path:
    if not folder.is_dir():
        raise InvalidInput(f"-cd {folder}: there is no such folder. Name the one that holds method/ or the like.")
    if (folder / RESULT).is_file() and (folder / "config.yaml").is_file():
        raise InvalidInput(
            f"-cd {folder} is a saved job, and -cd would not read its config.yaml. "
            f"To run the job again, use: --config-path {folder} --config-name config"
        )
    _refuse_invocation(folder, "-cd")
    return folder.resolve()


def _checked_config_path(folder: Path) -> Path:
    if folder.is_file():
        raise InvalidInput(
            f"--config-path {folder} is a file. Use: --config-path {folder.parent} --config-name {folder.stem}"
        )
    if not folder.is_dir():
        raise InvalidInput(f"--config-path {folder}: there is no such folder. Name the one that holds your config.")
    return folder.resolve()


def _refuse_invocation(folder: Path, flag: str) -> None:
    if (folder / MANIFEST).is_file() and not any(folder.glob("*.yaml")):
        first = min((folder / JOBS).glob("*-*"), default=folder / JOBS / "...")
        raise InvalidInput(
            f"{flag} {folder} is the folder of a whole invocation. To run one of its jobs again, name the job's own "
            f"folder, as in: --config-path {first} --config-name config"
        )


def _primary_file(primary: str, config_path: Path | None, config_dirs: tuple[Path, ...]) -> Path | None:
    """The user's file of this name; None if the name leads to a built-in one."""
    if config_path is None and (CONF / f"{primary}.yaml").is_file():
        return None
    folders = config_dirs if config_path is None else (config_path, *config_dirs)
    for folder in folders:
        if (folder / f"{primary}.yaml").is_file() and (folder == config_path or primary != PRIMARY):
            return folder / f"{primary}.yaml"
    if not folders:
        raise InvalidInput(
            f"--config-name {primary} is not built in. Give the folder that holds it with --config-path."
        )
    _refuse_invocation(folders[0], "--config-path")
    names = {path.stem for folder in folders for path in folder.glob("*.yaml")}
    advice = f"Name one with --config-name. {choices_for(primary, names)}" if names else "To add options, use -cd."
    raise InvalidInput(f"There is no {primary}.yaml in {' or '.join(map(str, folders))}. {advice}")


def _read_primary(file: Path) -> dict[str, object]:
    try:
        content = read_yaml(file)
    except (OSError, ValueError, yaml.YAMLError, OmegaConfBaseException) as error:
        raise InvalidInput(f"{file} cannot be read. {error}") from None
    if not isinstance(content, dict):
        raise InvalidInput(f"{file} must hold keys and values, not a list.")
    return content
