"""What ``--help``, ``--cfg`` and ``--info`` print."""

import contextlib
import io
import logging
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import yaml
from hydra._internal.hydra import Hydra
from omegaconf import OmegaConf

from methods.errors import InvalidInput
from runner.config import hydra_arguments
from runner.config.compose import JOB_NAME, Composer, refusing
from runner.config.expand import OPTION_KEYS, Draft, expand, groups_in_use
from runner.config.overrides import Assignment
from runner.config.sources.builtin import CONF, PRIMARY
from runner.config.spelling import choices_for
from runner.config.trees import Tree, flattened, resolved
from runner.config.unused_keys import check_relevance, keys_set_elsewhere, without_foreign_keys
from runner.storage.secrets import masked_address

_HELP = """\
Graduate mortality rates, sweep the settings, and record every job in a folder and in MLflow.

Usage
  python -m runner [group=option] [key=value] ... [flags]
  python -m runner ui [output_dir=FOLDER] [--port N]    browse the runs in MLflow
  python -m runner report FOLDER                        write an invocation's report.html again
  python -m runner log FOLDER [tracking.uri=URI]        send results that MLflow missed
  python -m runner upgrade [output_dir=FOLDER]          bring a store up to the installed MLflow, with a backup

Groups and their options (* is the default)
{groups}

Other keys
{keys}

Flags
  -m, --multirun           sweep the lists and ranges given, or else the grids that the options declare
  -cd, --config-dir        a folder of your own options and classes
  -cp, --config-path       the folder of your own primary config, or a saved job's folder to run it again
  -cn, --config-name       the primary config's name; config by default
  -c, --cfg job            print the settings of the chosen options, and run nothing; hydra and all print Hydra's
  -p, --package KEY        with --cfg, print only this part
  --resolve                with --cfg, fill in ${{...}}
  -i, --info [TOPIC]       print how Hydra composes the config: config, defaults, defaults-tree, plugins, searchpath
  -sc, --shell-completion  complete with the Tab key: eval "$(graduation-runner -sc install=bash)"
  --hydra-help             list Hydra's own groups
  --version

Examples
  python -m runner dataset=file dataset.path=deaths.csv
  python -m runner method=kernel bootstrap=circular -m
  python -m runner method=kernel method.bandwidth=1,2,4 interval=percentile,bca -m
  python -m runner method=kernel --cfg job
  python -m runner study=coverage method=whittaker workers=2
  python -m runner experiment=chan1989"""

_HYDRA_HELP = """\
Hydra's own groups. Choose an option with group=option, as in hydra/launcher=basic.

{groups}
--cfg hydra prints Hydra's settings, and --help lists the flags."""


def help_text(composer: Composer) -> str:
    """The commands, the groups with the user's own options among them, and examples."""
    defaults = composer.compose([]).choices
    lines = []
    for group in sorted(composer.groups, key=lambda name: name != "study"):
        options = [f"{option}*" if option == defaults.get(group) else option for option in composer.options(group)]
        heading = f"  {group + ':':<12}"
        lines.append(textwrap.fill(", ".join(options), 100, initial_indent=heading, subsequent_indent=" " * 14))
    _, _, after_defaults = (CONF / f"{PRIMARY}.yaml").read_text(encoding="utf-8").partition("\n\n")
    keys = after_defaults.replace("\n\n", "\n").rstrip()
    return _HELP.format(groups="\n".join(lines), keys=textwrap.indent(keys, "  "))


def hydra_help_text(composer: Composer) -> str:
    """The launchers, sweepers and other options of Hydra that are installed."""
    groups = Hydra(JOB_NAME, composer.loader).format_config_groups(lambda group: group.startswith("hydra/"))
    return _HYDRA_HELP.format(groups=groups)


def config_text(
    composer: Composer, arguments: Sequence[str], which: str, *, resolve: bool, package: str | None = None
) -> str:
    """The first job's config, Hydra's own, or both; or the part of that under the dotted key `package`."""
    draft = _first_draft(composer, arguments)
    tree: Tree = {}
    if which != "hydra":
        tree |= _job_tree(draft, resolve=resolve)
    if which != "job":
        tree["hydra"] = _hydra_tree(composer, draft, resolve=resolve)
    if package in (None, "_global_"):
        return _as_yaml(tree)
    part = _selected(tree, str(package))
    if isinstance(part, dict | list):
        return f"# @package {package}\n{_as_yaml(part)}"
    return "null" if part is None else str(_without_secrets(part))


def info_text(composer: Composer, arguments: Sequence[str], topic: str) -> str:
    """Hydra's own account of how it composes the first job."""
    draft = _first_draft(composer, arguments)
    # Hydra prints the config itself, so each address in it is first overridden by its masked form.
    safe = [assignment._replace(value=_without_secrets(assignment.value)) for assignment in draft.assignments]
    safe += [
        Assignment(key, _without_secrets(value))
        for key, value in flattened(draft.tree).items()
        if value != _without_secrets(value)
    ]
    printed = io.StringIO()
    with refusing(), hydra_arguments.hydra_resolver(), _logging_restored(), contextlib.redirect_stdout(printed):
        hydra = Hydra(JOB_NAME, composer.loader)
        hydra.show_info(topic, composer.sources.primary, hydra_arguments.assignment_texts(composer, safe))
    return printed.getvalue().strip("\n")


def _first_draft(composer: Composer, arguments: Sequence[str]) -> Draft:
    drafts = expand(composer, arguments, multirun=False, lists_sweep=True).drafts
    check_relevance(drafts, composer.groups)
    return drafts[0]


def _job_tree(draft: Draft, *, resolve: bool) -> Tree:
    groups = groups_in_use(draft.tree)
    keys = [*groups, *OPTION_KEYS]
    if not resolve:
        keys += [key for key in draft.tree if key not in draft.composition.choices]  # What interpolations may name.
    tree = resolved(draft.tree, keys) if resolve else {key: draft.tree[key] for key in keys if key in draft.tree}
    for group in groups:
        tree[group] = without_foreign_keys(group, tree.get(group, {}), keys_set_elsewhere([draft]))
        if group in draft.composition.grids:
            tree[group]["grid"] = draft.composition.grids[group]
    return tree


def _hydra_tree(composer: Composer, draft: Draft, *, resolve: bool) -> Any:
    assignments = [assignment for assignment in draft.assignments if not hydra_arguments.is_secret_key(assignment.key)]
    config = hydra_arguments.load(composer, hydra_arguments.assignment_texts(composer, assignments))
    tree: Any = OmegaConf.to_container(config.hydra, enum_to_str=True)
    if resolve:
        with refusing(), hydra_arguments.hydra_resolver(config):
            tree["run"]["dir"], tree["sweep"]["dir"] = config.hydra.run.dir, config.hydra.sweep.dir
    return tree


def _selected(tree: Tree, package: str) -> Any:
    node: Any = tree
    for name in package.split("."):
        if not isinstance(node, dict) or name not in node:
            known = map(str, node) if isinstance(node, dict) else ()
            raise InvalidInput(f"--package {package} is not in this config. {choices_for(name, known)}")
        node = node[name]
    return node


def _as_yaml(node: Any) -> str:
    return yaml.safe_dump(_without_secrets(node), sort_keys=False, allow_unicode=True).rstrip()


def _without_secrets(node: Any) -> Any:
    """Each address is masked by itself, since YAML may fold one over several lines."""
    if isinstance(node, dict):
        return {key: _without_secrets(item) for key, item in node.items()}
    if isinstance(node, list):
        return [_without_secrets(item) for item in node]
    return masked_address(node) if isinstance(node, str) and "://" in node else node


@contextlib.contextmanager
def _logging_restored() -> Iterator[None]:
    """Hydra prints by adding a handler to the root logger, and leaves it there."""
    root = logging.getLogger()
    level, handlers = root.level, root.handlers[:]
    try:
        yield
    finally:
        root.setLevel(level)
        root.handlers[:] = handlers
