"""``hydra.run.dir`` and ``hydra.sweep.dir``, which name an invocation's folder. The store stays in ``output_dir``."""

import contextlib
import dataclasses
import os
import secrets
import shutil
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from methods import notices
from methods.errors import InvalidInput
from methods.notices import Notice
from runner.config import hydra_arguments
from runner.config.expand import Draft
from runner.storage.folder import ARTIFACTS, JOBS, MANIFEST, SUMMARY, Invocation, JobRecord
from runner.storage.owners import is_running
from runner.storage.secrets import masked_argument
from runner.sweep.plan import Plan

RUN_DIR, SWEEP_DIR, SUBDIR = "hydra.run.dir", "hydra.sweep.dir", "hydra.sweep.subdir"
_CONTENTS = (JOBS, SUMMARY, "report.html", "hydra", "optimization_results.yaml")
"""What an invocation may put in its folder, beside the manifest."""


@dataclass(frozen=True)
class Destination:
    """The folder that the user has named."""

    key: str
    path: Path
    config: DictConfig
    """As Hydra composes it for the first job, to resolve ``${now:...}``, ``${hydra.job.name}`` and the like."""
    secret_keys: Collection[str]

    def check(self) -> None:
        """Refuse a folder in which something would be overwritten."""
        if self.path.exists() and not self.path.is_dir():
            raise InvalidInput(f"{notices.key(self.key)}={self.path} is not a folder. Choose another.")
        for above in self.path.resolve().parents:
            if above.name in _CONTENTS and (above.parent / MANIFEST).is_file():
                raise InvalidInput(
                    f"{notices.key(self.key)}={self.path} lies among the results in {above}. Choose another folder."
                )
        if (earlier := self._occupant()) is not None:
            if is_running(earlier.manifest.owner) and not (self.path / "report.html").exists():
                raise InvalidInput(
                    f"{notices.key(self.key)}={self.path} is in use by a command that is running. Choose another."
                )
            return
        for name in (MANIFEST, *_CONTENTS):
            if (self.path / name).exists():
                raise InvalidInput(
                    f"{notices.key(self.key)}={self.path} holds a {name} that would be lost. Choose another folder."
                )

    def clear(self, output_dir: Path) -> Path | None:
        """Move an earlier invocation out of the folder, to where it would have been by default, and say where.

        Hydra would write over it. Here the folder shows the latest results alone, and the earlier ones are kept.
        """
        self.check()  # Again, since another command may have taken the folder while this one read its data.
        earlier = self._occupant()
        if earlier is None:
            return None
        for link in [*self._job_links(earlier), *self._links_from(output_dir)]:
            link.unlink()
        target = Invocation.create(output_dir, dataclasses.replace(earlier.manifest, output_dir="")).path
        if (self.path / JOBS).exists():
            (target / JOBS).rmdir()
        for name in _CONTENTS:
            if (self.path / name).exists():
                shutil.move(self.path / name, target / name)
        (self.path / MANIFEST).unlink()  # Last, so that a move which is cut short is taken up again.
        return target

    def register(self, output_dir: Path) -> None:
        """Link to a folder outside ``output_dir`` from inside it, where ``resume``, ``log`` and `runner.load` look."""
        store, folder = output_dir.resolve(), self.path.resolve()
        if not folder.is_relative_to(store) and not store.is_relative_to(folder):
            with contextlib.suppress(OSError):  # Windows may not allow links, and the results do not depend on one.
                link = output_dir / f"{folder.name}_{secrets.token_hex(3)}"
                link.symlink_to(folder, target_is_directory=True)

    def link_jobs(self, plan: Plan, records: Iterable[JobRecord]) -> str:
        """Give each job's folder the second name that ``hydra.sweep.subdir`` asks for. Returns a warning, if any."""
        if SUBDIR not in plan.drafts[0].hydra_keys or not plan.expansion.is_sweep:
            return ""
        for record in records:
            link = self.path / self.subdir(plan.drafts[record.job], record.job)
            try:
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to(os.path.relpath(self.path / record.folder, link.parent), target_is_directory=True)
            except OSError as error:
                return Notice(
                    "link_not_made",
                    f"{SUBDIR}: {link} could not be made ({error.strerror}). Every job's folder is in {JOBS}/.",
                    keys=[SUBDIR],
                )
        return ""

    def subdir(self, draft: Draft, number: int) -> str:
        """``hydra.sweep.subdir`` for one job."""
        hydra: Any = OmegaConf.to_container(self.config.hydra)
        hydra["job"] |= {"id": str(number), "num": number}
        hydra["runtime"]["choices"] |= draft.composition.choices
        typed = [(item.key, f"{item.key}={item.value}") for item in draft.assignments]
        hydra["job"]["override_dirname"] = _override_dirname(self.config, typed, self.secret_keys)
        return _resolved(OmegaConf.create(draft.tree | {"hydra": hydra}), self.config, SUBDIR)

    def _occupant(self) -> Invocation | None:
        try:
            return Invocation.open(self.path)
        except InvalidInput:
            return None

    def _job_links(self, earlier: Invocation) -> list[Path]:
        """The links that `link_jobs` made."""
        jobs = (earlier.path / JOBS).resolve()
        return [path for path in self.path.rglob("*") if path.is_symlink() and path.resolve().parent == jobs]

    def _links_from(self, output_dir: Path) -> list[Path]:
        """The link that `register` made."""
        return [path for path in output_dir.glob("*") if path.is_symlink() and path.resolve() == self.path.resolve()]


def destination_of(plan: Plan) -> Destination | None:
    """The folder named for this kind of command; None if the default holds."""
    draft = plan.drafts[0]
    key = SWEEP_DIR if plan.expansion.is_sweep else RUN_DIR
    if key not in draft.hydra_keys:
        return None
    assignments = [item for item in draft.assignments if not _is_private(item.key)]
    config = hydra_arguments.load(plan.composer, hydra_arguments.assignment_texts(plan.composer, assignments))
    typed = [(axis.key, axis.text) for axis in plan.expansion.axes]
    config.hydra.job.override_dirname = _override_dirname(config, typed, plan.secret_keys)
    destination = Destination(key, Path(_resolved(config, config, key)).expanduser(), config, plan.secret_keys)
    artifacts = Path(plan.options.output_dir).expanduser() / ARTIFACTS
    if destination.path.resolve().is_relative_to(artifacts.resolve()):
        raise InvalidInput(
            f"{notices.key(key)} lies in {artifacts}, where MLflow may delete files. Choose another folder."
        )
    destination.check()
    if key == SWEEP_DIR and SUBDIR in draft.hydra_keys:
        destination.subdir(draft, 0)  # A mistake in it is refused before the first job.
    return destination


def _is_private(key: str) -> bool:
    return hydra_arguments.is_secret_key(key) or key.startswith("hydra.sweeper.params")


def _override_dirname(config: DictConfig, overrides: Sequence[tuple[str, str]], secret_keys: Collection[str]) -> str:
    """Hydra's ``override_dirname``, from each override's key and text as they were typed, less any credentials."""
    rule = config.hydra.job.config.override_dirname
    texts = [
        text
        for key, text in overrides
        if key not in rule.exclude_keys
        and not hydra_arguments.is_hydra_key(key)
        and not hydra_arguments.is_secret_key(key)
    ]
    harmless = [text for text in texts if masked_argument(text, secret_keys) == text]
    return rule.item_sep.join(sorted(harmless)).replace("=", rule.kv_sep)


def _resolved(config: DictConfig, hydra_config: DictConfig, key: str) -> str:
    try:
        with hydra_arguments.hydra_resolver(hydra_config):
            value = OmegaConf.select(config, key, throw_on_missing=True)
    except OmegaConfBaseException as error:
        cause = str(error).splitlines()[0]
        raise InvalidInput(f"{notices.key(key)} cannot be resolved: {cause}. Correct the ${{...}} in it.") from None
    if value is None or OmegaConf.is_config(value) or not str(value).strip():
        raise InvalidInput(
            f"{notices.key(key)} is not the name of a folder. Give it text, or a key that has a single value."
        )
    return str(value)
