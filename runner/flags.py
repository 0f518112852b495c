"""The flags of a run, which may stand anywhere among its overrides."""

import argparse
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from methods.errors import InvalidInput
from runner.storage.secrets import masked

INFO_TOPICS = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")

PRINTING = ("help", "hydra_help", "version", "cfg", "info", "shell_completion")
"""The flags that print something and run no job."""


class Parser(argparse.ArgumentParser):
    """Refuses with one message, as the rest of the program does."""

    def error(self, message: str) -> NoReturn:
        raise InvalidInput(f"{message[0].upper()}{masked(message[1:])}. See python -m runner --help.")


def parse_flags(arguments: Sequence[str]) -> argparse.Namespace:
    """Hydra's flags, by their usual names."""
    parser = Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("overrides", nargs="*")
    parser.add_argument("-r", "--run", action="store_true")
    parser.add_argument("-m", "--multirun", action="store_true")
    parser.add_argument("-cd", "--config-dir", type=_folder)
    parser.add_argument("-cp", "--config-path", type=_folder)
    parser.add_argument("-cn", "--config-name")
    parser.add_argument("-c", "--cfg", choices=["job", "hydra", "all"])
    parser.add_argument("-p", "--package")
    parser.add_argument("--resolve", action="store_true")
    parser.add_argument("-i", "--info", choices=INFO_TOPICS)
    parser.add_argument("-sc", "--shell-completion", action="store_true")
    parser.add_argument("-h", "--help", action="store_true")
    parser.add_argument("--hydra-help", action="store_true")
    parser.add_argument("--version", action="store_true")
    flags = parser.parse_intermixed_args(_with_info_topic(arguments))
    if flags.resolve and not flags.cfg:
        parser.error("--resolve goes with --cfg")
    if flags.package and not flags.cfg:
        parser.error(f"--package goes with --cfg, as in --cfg job --package {flags.package}")
    if flags.run and flags.multirun:
        parser.error("--run asks for one job and --multirun for a sweep: leave one out")
    if sum(map(bool, (flags.cfg, flags.info, flags.shell_completion))) > 1:
        parser.error("give only one of --cfg, --info and --shell-completion")
    return flags


def config_dir_in(command: str) -> Path | None:
    """The folder of a user's own classes that a recorded command gave with ``-cd``, if any."""
    try:
        return parse_flags(shlex.split(command.removeprefix("python -m runner"))).config_dir
    except ValueError:
        return None


def _folder(text: str) -> Path:
    return Path(text.removeprefix("file://")).expanduser()


def _with_info_topic(arguments: Sequence[str]) -> list[str]:
    """``--info`` alone means ``--info all``, even when an override follows it."""
    completed = []
    for argument, following in zip(arguments, [*arguments[1:], ""], strict=False):
        completed.append(argument)
        is_topic = following[:1].isalpha() and "=" not in following
        if argument in ("-i", "--info") and not is_topic:
            completed.append("all")
    return completed
