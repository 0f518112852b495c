"""One invocation from start to finish, in the order that keeps the user waiting least.

    jobs, each saved and logged as it ends -> summary -> the table on the terminal -> report -> figures

This process alone writes. Everything is complete when `drive` returns.
"""

import contextlib
import dataclasses
import os
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from methods.errors import NotApplicable
from methods.notices import Notice, key
from runner.datasets.loaded import Loaded
from runner.report.notices import unaccepted
from runner.report.registry import leading_metrics
from runner.report.terminal import Terminal
from runner.storage.folder import MANIFEST, Invocation, Manifest, invocations
from runner.storage.owners import this_process
from runner.storage.secrets import masked_command
from runner.storage.version import versions
from runner.sweep import NotAccepted, rerun
from runner.sweep.destination import Destination, destination_of
from runner.sweep.figure_queue import FigureQueue
from runner.sweep.plan import Plan
from runner.sweep.resume import Earlier
from runner.sweep.running import Running, jobs_left_undrawn, open_pool
from runner.sweep.writer import Writer, writing
from runner.tracking.tracker import Tracker

if TYPE_CHECKING:
    from runner.sweep.backends.optuna_search import Search


def drive(plan: Plan, command: str, terminal: Terminal, *, owns_process: bool = False) -> pd.DataFrame:
    """Run the plan, and return its summary. A lone job that turns out to have no meaning is refused.

    Under ``warnings.strict`` it raises NotAccepted, last of all, if it has given a warning.

    Args:
        owns_process: Whether this is the command line's own process, in which no caller's code has run.
    """
    options = plan.options
    output_dir = Path(options.output_dir).expanduser()
    # Mistakes in Hydra's own keys are refused before anything is written.
    destination, search = destination_of(plan), _set_up_hydra(plan, output_dir)
    manifest = _manifest_of(plan, command, output_dir, destination)
    terminal.plan(manifest)
    for warning in [*plan.composer.sources.warnings, *rerun.data_warnings(plan)]:
        terminal.warn(warning)
    if options.dry_run:
        listing = _list_jobs(plan, _earlier(plan, output_dir, destination), terminal)
        _check_accepted(plan, terminal.codes, "Nothing was run.")
        return listing

    saved_tables = rerun.saved_tables(plan)
    fork = owns_process and not plan.maker.modules  # There is no knowing what a user's code has started.
    with contextlib.closing(FigureQueue(jobs_left_undrawn(plan), fork=fork)) as figure_queue:
        with open_pool(plan, fork=fork) as pool:
            with writing(output_dir):
                output_dir.mkdir(parents=True, exist_ok=True)
                tracker = Tracker(options.tracking.uri, options.tracking.experiment, output_dir, terminal.warn)
            invocation, earlier = _open_folder(plan, manifest, output_dir, destination, terminal)
            writer = Writer(plan, invocation, tracker, figure_queue)
            with _ended_if_stopped(invocation, tracker), terminal.progress("jobs", plan.size) as advance:
                tracker.start(invocation)
                _run_jobs(Running(plan, invocation.path, writer, earlier, pool, terminal, advance), invocation, search)
        with _ended_if_stopped(invocation, tracker):
            tracker.catch_up()
            with writing(invocation.path):
                summary = invocation.save_summary()
            unshown = _show(plan, invocation, summary, saved_tables, terminal)
            if destination is not None and (warning := destination.link_jobs(plan, invocation.records())):
                terminal.warn(warning)
            report(invocation, summary, terminal)
            summary = _draw(figure_queue, writer, invocation, summary, terminal)
    tracker.finish(status_of(invocation, summary))

    if unshown is not None:
        raise unshown
    summary.attrs["folder"] = str(invocation.path.resolve())
    if _is_refused(plan, summary):
        cause = Notice.of(next(invocation.records()).error)
        raise NotApplicable(cause, keys=cause.keys)
    terminal.places(invocation, summary)
    of_jobs = [code for cell in summary["warning_codes"].dropna().unique() for code in cell.split()]
    _check_accepted(plan, [*of_jobs, *terminal.codes], f"Everything is recorded in {invocation.path}.")
    return summary


def report(invocation: Invocation, summary: pd.DataFrame, terminal: Terminal) -> None:
    """Write report.html. The results stand without it."""
    from runner.report.page import write_report

    try:
        with terminal.progress("report", 1):
            write_report(invocation.path, summary)
    except Exception as error:
        terminal.warn(
            Notice("report_not_written", f"The report could not be written ({type(error).__name__}: {error}).")
        )


def status_of(invocation: Invocation, summary: pd.DataFrame) -> str:
    """How the sweep's own run ends in MLflow."""
    if len(summary) < invocation.manifest.jobs:
        return "KILLED"
    return "FAILED" if (summary["status"] == "failed").any() else "FINISHED"


def _check_accepted(plan: Plan, codes: Iterable[str], outcome: str) -> None:
    """Under ``warnings.strict``, fail if any of these codes of warnings is not accepted."""
    policy = plan.options.warnings
    if policy.strict and (left := unaccepted(codes, policy.accepted)):
        raise NotAccepted(
            f"{key('warnings.strict')}=true, and these warnings are not accepted: {', '.join(left)}. {outcome} "
            "Mend their causes or, once you have considered them, add: "
            f'"{key("warnings.accept")}=[{",".join([*policy.accepted, *left])}]"',
            code="warnings_not_accepted",
        )


def _set_up_hydra(plan: Plan, output_dir: Path) -> "Search | None":
    if plan.expansion.searched:
        from runner.sweep.backends.optuna_search import Search

        return Search(plan)
    if plan.uses_stock_hydra:
        from runner.sweep.backends.hydra_launcher import master_config

        master_config(plan, output_dir)
    return None


def _open_folder(
    plan: Plan, manifest: Manifest, output_dir: Path, destination: Destination | None, terminal: Terminal
) -> tuple[Invocation, Earlier | None]:
    with writing(output_dir if destination is None else destination.path):
        if destination is not None and (moved := destination.clear(output_dir)):
            terminal.note(f"The earlier results in {destination.path} have been moved to {moved}.")
        earlier = _earlier(plan, output_dir, destination)
        invocation = Invocation.create(output_dir, manifest, None if destination is None else destination.path)
        if destination is not None:
            destination.register(output_dir)
    return invocation, earlier


def _earlier(plan: Plan, output_dir: Path, destination: Destination | None) -> Earlier | None:
    if not plan.options.resume:
        return None
    named = [destination.path] if destination is not None and (destination.path / MANIFEST).is_file() else []
    return Earlier([*invocations(output_dir), *named])


def _run_jobs(running: Running, invocation: Invocation, search: "Search | None") -> None:
    plan = running.plan
    if search is None:
        running.run(range(plan.size))
        return
    search.run(invocation.path, running.run)
    if plan.options.resume:
        running.terminal.note(f"Reused {running.reused:,} finished trials of {len(plan.jobs):,}.")
    invocation.manifest.jobs = len(plan.jobs)  # A grid sampler stops early when it has tried every point.
    invocation.manifest.data = _accounts_of_data(plan)
    with writing(invocation.path):
        invocation.save_manifest()


def _show(
    plan: Plan, invocation: Invocation, summary: pd.DataFrame, saved_tables: dict[str, pd.DataFrame], terminal: Terminal
) -> BaseException | None:
    """Print the results. What goes wrong, such as a pipe to ``head`` that closes, must wait until all is written."""
    try:
        if not _is_refused(plan, summary):
            terminal.findings(invocation, summary)
            rerun.compare(plan, saved_tables, invocation, terminal)
    except (Exception, SystemExit) as error:  # Rich exits when its pipe closes.
        return error
    return None


def _draw(
    figure_queue: FigureQueue, writer: Writer, invocation: Invocation, summary: pd.DataFrame, terminal: Terminal
) -> pd.DataFrame:
    """Draw the figures that are still owed, and return the summary, which lists any that could not be drawn."""
    told = len(writer.figure_warnings)
    with terminal.progress("figures", len(figure_queue)) as advance:
        for record, figures in figure_queue.rest():
            writer.keep_figures(record, figures)
            advance()
    if len(writer.figure_warnings) == told:
        return summary
    terminal.warn(writer.figure_warnings[told])
    with writing(invocation.path):
        return invocation.save_summary()


@contextlib.contextmanager
def _ended_if_stopped(invocation: Invocation, tracker: Tracker) -> Iterator[None]:
    """Whatever stops the work, leave a summary of the jobs so far, and no run that seems to be going on."""
    try:
        yield
    except BaseException:
        with contextlib.suppress(OSError):
            invocation.save_summary()
        tracker.finish("KILLED")
        raise


def _is_refused(plan: Plan, summary: pd.DataFrame) -> bool:
    return not plan.expansion.is_sweep and summary["status"].iloc[0] == "skipped"


def _list_jobs(plan: Plan, earlier: Earlier | None, terminal: Terminal) -> pd.DataFrame:
    done = set() if earlier is None else {index for index, _ in earlier.outcomes(dict(enumerate(plan.jobs)))}
    rows = []
    for index, job in enumerate(plan.jobs):
        status = "finished" if index in done else "planned"
        head = {"job": index, "name": job.name(plan.swept), "status": "skipped" if job.refusal else status}
        rows.append(head | {"error": job.refusal} | job.settings)
    if plan.expansion.searched:
        terminal.note(
            f"Optuna will choose {plan.size:,} trials as it goes. These jobs sample the space to be searched:"
        )
    listing = pd.DataFrame(rows)
    terminal.listing(listing)
    return listing


def _manifest_of(plan: Plan, command: str, output_dir: Path, destination: Destination | None) -> Manifest:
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
        data=_accounts_of_data(plan),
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


def _accounts_of_data(plan: Plan) -> list[dict[str, Any]]:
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
