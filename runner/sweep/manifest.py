"""The manifest of an invocation that is about to run."""

import dataclasses
import os
import time
from pathlib import Path
from typing import Any

from runner.datasets.loaded import Loaded
from runner.report.registry import leading_metrics
from runner.storage.folder import Manifest
from runner.storage.owners import this_process
from runner.storage.secrets import masked_command
from runner.storage.version import versions
from runner.sweep import rerun
from runner.sweep.destination import Destination
from runner.sweep.plan import Plan


def manifest_of(plan: Plan, command: str, output_dir: Path, destination: Destination | None) -> Manifest:
    """What was asked for, and of which data."""
    metric, lower_is_better = plan.ranking()
    sources = plan.composer.sources
    return Manifest(
        name=_name(plan),
        command=masked_command(command, plan.secret_keys),
        started=time.time(),
        jobs=plan.size,
        swept=plan.swept,
        ranking=metric,
        lower_is_better=lower_is_better,
        leading_metrics=leading_metrics(plan.jobs[0].parts[0].option, metric),
        full_detail=plan.full_detail,
        data=accounts_of_data(plan),
        notes=[*plan.notes, *rerun.notes_on(sources)],
        versions=versions(),
        tracking_uri=plan.options.tracking.uri,
        experiment=plan.options.tracking.experiment,
        owner=this_process(),
        output_dir="" if destination is None else _way_to(output_dir, destination.path),
        directory=str(Path.cwd()),
        config_dirs=[str(folder) for folder in sources.folders],
        accepted=plan.options.warnings.accepted,
    )


def accounts_of_data(plan: Plan) -> list[dict[str, Any]]:
    """What each distinct input says of itself, without its values."""
    distinct = {(item.digest, item.summary): item for job in plan.jobs for item in job.data}
    names = [field.name for field in dataclasses.fields(Loaded) if field.name != "personal_keys"]
    return [{name: getattr(item, name) for name in names} for item in distinct.values()]


def _way_to(output_dir: Path, folder: Path) -> str:
    """Relative from a folder inside ``output_dir``, so that the two can be moved together; otherwise absolute."""
    output_dir, folder = output_dir.resolve(), folder.resolve()
    return os.path.relpath(output_dir, folder) if folder.is_relative_to(output_dir) else str(output_dir)


def _name(plan: Plan) -> str:
    """The experiment's name; or the options that the command chose, and what it swept."""
    draft, sources = plan.drafts[0], plan.composer.sources
    if experiment := draft.composition.choices.get("experiment"):
        return experiment
    chosen = [item for item in draft.assignments if plan.composer.is_group(item.key) and item.key not in plan.swept]
    name = " ".join(map(str, chosen)) or plan.jobs[0].parts[0].option
    if sources.saved is not None:
        name = f"{sources.saved.record.name} again"
    return f"{name} by {', '.join(plan.swept)}" if plan.swept else name
