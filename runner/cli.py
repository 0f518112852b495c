"""The command line. Each command imports what it needs, so that ``--help`` loads neither pandas nor MLflow."""

import argparse
import atexit
import contextlib
import gc
import io
import os
import shlex
import signal
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from methods.errors import GraduationError, InvalidInput
from runner.flags import PRINTING, Parser, parse_flags
from runner.storage.secrets import cut_passwords_refused, masked, masked_address
from runner.storage.version import versions
from runner.sweep import RESUME, NotAccepted

FAILED, REFUSED, INTERRUPTED = 1, 2, 130
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_OBJECTS_BETWEEN_LATER_COLLECTIONS = 10_000
"""At Python's usual 700, the cells of a large file and the parts of a figure are searched hundreds of times."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    owns_process = arguments is None
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    commands = {"ui": _ui, "report": _report, "log": _log, "upgrade": _upgrade}
    command = commands.get(arguments[0]) if arguments else None
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A legacy code page lacks some of a file name's letters.
    # A job scheduler or `kill` stops us with SIGTERM, which deserves the same tidy ending as Ctrl-C.
    previous = signal.signal(signal.SIGTERM, lambda *_: signal.default_int_handler(signal.SIGINT, None))
    try:
        with cut_passwords_refused(arguments):
            return _run(arguments, owns_process) if command is None else command(arguments[1:])
    except GraduationError as error:
        print(f"Error: {masked(str(error))}", file=sys.stderr)
        return FAILED if isinstance(error, NotAccepted) else REFUSED
    except KeyboardInterrupt:
        print(f"Interrupted. {RESUME}" if command is None else "Interrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or Python complains again as it exits.
        return FAILED
    finally:
        signal.signal(signal.SIGTERM, previous)


def _run(arguments: list[str], owns_process: bool) -> int:
    flags = parse_flags(arguments)
    if any(getattr(flags, name) for name in PRINTING):
        _print(flags)
        return 0

    with _starting_up() if owns_process else contextlib.nullcontext():
        from runner.config.compose import Composer
        from runner.config.sources.user_code import importable
        from runner.report.terminal import Terminal
        from runner.sweep.drive import drive
        from runner.sweep.plan import make_plan

    composer = Composer.of(flags)
    with importable(*composer.sources.folders):
        plan = make_plan(composer, flags.overrides, multirun=flags.multirun)
        command = shlex.join(["python", "-m", "runner", *arguments])
        summary = drive(plan, command, Terminal(), owns_process=owns_process)
    return FAILED if (summary["status"] == "failed").any() else 0


def _print(flags: argparse.Namespace) -> None:
    if flags.version:
        print(f"graduation-runner {versions()['graduation-runner']}")
        return
    if flags.shell_completion:
        from runner.config.completion import complete

        complete(flags)
        return

    from runner.config import show
    from runner.config.compose import Composer
    from runner.config.sources.user_code import importable

    composer = Composer.of(flags)
    for warning in composer.sources.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    with importable(*composer.sources.folders):
        if flags.help:
            print(show.help_text(composer))
        elif flags.hydra_help:
            print(show.hydra_help_text(composer))
        elif flags.info:
            print(show.info_text(composer, flags.overrides, flags.info))
        else:
            print(show.config_text(composer, flags.overrides, flags.cfg, resolve=flags.resolve, package=flags.package))


@contextlib.contextmanager
def _starting_up() -> Iterator[None]:
    """Imports make many lasting objects and little garbage, so Python is kept from searching them again and again."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_LATER_COLLECTIONS)
        atexit.register(gc.freeze)  # For those imported later, which would be searched as Python exits.


def _ui(arguments: list[str]) -> int:
    from runner.tracking.ui import serve

    parser = Parser(prog="python -m runner ui", description="Browse the runs in MLflow, on this machine only.")
    parser.add_argument("keys", nargs="*", metavar="output_dir=FOLDER", help="where mlflow.db is; outputs by default")
    parser.add_argument("--port", type=int, help="by default 5000, or any free port if that is taken")
    flags = parser.parse_intermixed_args(arguments)
    return serve(*_store(flags.keys), flags.port)


def _upgrade(arguments: list[str]) -> int:
    from runner.tracking.stores.upgrade import upgrade

    description = "Bring a store up to the installed MLflow's version, keeping a backup."
    parser = Parser(prog="python -m runner upgrade", description=description)
    parser.add_argument("keys", nargs="*", metavar="output_dir=FOLDER", help="where mlflow.db is; outputs by default")
    print(upgrade(*_store(parser.parse_args(arguments).keys)))
    return 0


def _report(arguments: list[str]) -> int:
    parser = Parser(
        prog="python -m runner report", description="Write summary.csv and report.html from the jobs' folders."
    )
    parser.add_argument("folder", type=_folder, help="an invocation's folder, or an output_dir for its latest")
    folder = parser.parse_args(arguments).folder

    from runner.report.page import write_report
    from runner.storage.folder import Invocation
    from runner.sweep.resume import invocations_at
    from runner.sweep.writer import writing

    invocation = Invocation.open([folder, *invocations_at(folder)][-1])
    with writing(invocation.path):
        print(write_report(invocation.path, invocation.save_summary()))
    return 0


def _log(arguments: list[str]) -> int:
    parser = Parser(prog="python -m runner log", description="Send MLflow the results that it does not hold yet.")
    parser.add_argument("folder", type=_folder, help="an invocation's folder, or an output_dir for all of them")
    parser.add_argument("keys", nargs="*", default=[], metavar="tracking.uri=URI", help="by default, where it logged")
    flags = parser.parse_args(arguments)

    from runner.report.terminal import Terminal
    from runner.sweep.backfill import backfill
    from runner.sweep.resume import invocations_at

    keys = _keys(flags.keys, "tracking.uri", "tracking.experiment")
    return 0 if backfill(invocations_at(flags.folder) or [flags.folder], keys, Terminal()) else FAILED


def _folder(argument: str) -> Path:
    """A folder by itself, or as ``output_dir=FOLDER``, which is how a run and ``ui`` take it."""
    is_key = argument.startswith("output_dir=") and not Path(argument).exists()
    return _store([argument])[0] if is_key else Path(argument)


def _store(arguments: list[str]) -> tuple[Path, str | None]:
    """The ``output_dir`` and ``tracking.uri`` among a command's arguments. A bare word is the folder."""
    named = [argument if "=" in argument else f"output_dir={argument}" for argument in arguments]
    keys = _keys(named, "output_dir", "tracking.uri")
    return Path(keys.get("output_dir") or "outputs").expanduser(), keys.get("tracking.uri")


def _keys(arguments: list[str], *valid: str) -> dict[str, str | None]:
    """Read as a run's overrides are: with inner quotes, ``null`` and ``${oc.env:NAME}``."""
    keys: dict[str, str | None] = {}
    for argument in arguments:
        key, _, value = argument.partition("=")
        key = key.lstrip("+")
        if key not in valid:
            typed = masked_address(argument) if "://" in key else key
            raise InvalidInput(f"{typed} is not a key of this command. Choose from: {', '.join(valid)}.")
        is_quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
        text = value[1:-1] if is_quoted else value
        if "${" in text:
            from runner.config.trees import resolved

            found = resolved({key: text}, [key])[key]
            keys[key] = None if found in (None, "null") else str(found)
        else:
            keys[key] = None if value == "null" else text
    return keys
