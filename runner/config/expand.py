"""From a command's overrides to the config of each of its jobs."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from methods import notices
from methods.errors import InvalidInput
from runner.config.compose import Composer, Composition
from runner.config.options import Options
from runner.config.overrides import Assignment, Axis, check_size, parse, quoted, spell
from runner.config.spelling import choices_for
from runner.config.trees import Tree, assigned, flattened, nested, resolved
from runner.studies.base import Study
from runner.targets import target_of

OPTION_KEYS = [field.name for field in dataclasses.fields(Options)]

StandIn = Callable[[Any], str | None]
"""From the node of the dataset that the YAML chooses, to the option to use in its place; None to keep it."""


@dataclass(frozen=True)
class Draft:
    """One job's config, composed but not yet validated."""

    tree: Tree
    composition: Composition
    assignments: tuple[Assignment, ...]

    @property
    def hydra_keys(self) -> dict[str, Any]:
        """The ``hydra.`` values that the user's YAML and command set, under dotted keys."""
        return flattened(_hydra_tree(self.composition, self.assignments), "hydra.")


@dataclass(frozen=True)
class Expansion:
    """The jobs that a command asks for."""

    drafts: list[Draft]
    """For a search, whose jobs are not known in advance, these are samples from the edges of its space."""
    is_sweep: bool
    from_grids: bool
    axes: list[Axis]
    """The command's own overrides."""
    searched: list[Axis]
    """The axes over which Optuna is to search; empty for any other command."""


def expand(
    composer: Composer,
    arguments: Sequence[str],
    *,
    multirun: bool,
    lists_sweep: bool = False,
    stand_in: StandIn | None = None,
    trial: Sequence[Axis] = (),
) -> Expansion:
    """Apply the rules of ``-m``.

    Args:
        lists_sweep: Whether a list or range asks for a sweep by itself.
        stand_in: Chooses the dataset of each job for which the arguments choose none.
        trial: One value for each axis of a search, which makes one job of it.
    """
    typed = [_parsed(composer, argument) for argument in arguments]
    listed = next((axis for axis in typed if axis.swept), None)
    experiments = next((axis for axis in reversed(typed) if axis.key == "experiment"), None)
    drafts: list[Draft] = []
    searched: list[Axis] = []
    is_sweep = multirun or (lists_sweep and listed is not None)
    from_grids = False
    for experiment in [None] if experiments is None else experiments.values:
        axes = [dataclasses.replace(a, values=(experiment,)) if a.key == "experiment" else a for a in typed]
        own = _own_sweep(composer, axes)
        axes = _last_of_each([*own.axes, *axes, *trial])
        is_sweep = is_sweep or own.asks_multirun or own.searches or bool(own.axes)
        if own.searches and not trial:
            searched = [axis for axis in axes if axis.swept]
            axes = [_edges(axis) for axis in axes]
        _check_axes(composer, axes, is_sweep=is_sweep, searches=own.searches and not trial)
        from_grids = multirun and not own.axes and listed is None
        for draft in _product(composer, axes, len(drafts), stand_in):
            drafts.extend(_over_grids(draft) if from_grids else [draft])
    return Expansion(drafts, is_sweep, from_grids, typed, searched)


def groups_in_use(tree: Tree) -> list[str]:
    """The study, and the groups that it reads."""
    groups = ["study", *_study_of(tree).groups(tree)]
    for group in groups:
        if group not in tree:
            raise _absent(group)
    return groups


def _absent(group: str) -> InvalidInput:
    return InvalidInput(
        f"{group} has no _target_, since no option of it is chosen. Choose one with {group}=..., or, in a primary "
        "config of your own, add it to the defaults list.",
        keys=[group],
    )


def _study_of(tree: Tree) -> type[Study]:
    if "study" not in tree:
        raise _absent("study")
    study = target_of("study", tree["study"])
    if study is None or not issubclass(study, Study):
        raise InvalidInput(f"{notices.key('study._target_')} must name a subclass of runner.studies.base.Study.")
    return study


def _parsed(composer: Composer, argument: str) -> Axis:
    """An option is chosen before there is a config, so ``method=${oc.env:METHOD}`` is resolved at once."""
    axis = parse(argument, composer.parser)
    names_option = composer.is_group(axis.key) and all(isinstance(value, str) for value in axis.values)
    if not names_option or "${" not in axis.text:
        return axis
    values = resolved({axis.key: list(axis.values)}, [axis.key])[axis.key]
    text = f"{axis.prefix}{axis.key}={','.join(map(spell, values))}"
    return dataclasses.replace(axis, values=tuple(values), text=text)


@dataclass(frozen=True)
class _OwnSweep:
    """What the ``hydra`` keys say about sweeping."""

    axes: list[Axis]
    """From ``hydra.sweeper.params``."""
    asks_multirun: bool
    searches: bool


def _own_sweep(composer: Composer, axes: list[Axis]) -> _OwnSweep:
    first_job = [axis.assignments()[0] for axis in _last_of_each(axes)]
    composition = composer.compose(_choices(composer, first_job))
    hydra = _hydra_tree(composition, first_job)
    sweeper = hydra.get("sweeper") or {}
    params = flattened(sweeper.get("params") or {})
    return _OwnSweep(
        axes=[_parsed(composer, f"{key}={'null' if text is None else text}") for key, text in params.items()],
        asks_multirun=str(hydra.get("mode")).upper().removeprefix("RUNMODE.") == "MULTIRUN",
        searches=composition.choices.get("hydra/sweeper") == "optuna",
    )


def _hydra_tree(composition: Composition, assignments: Sequence[Assignment]) -> Tree:
    tree = {"hydra": composition.hydra}
    for assignment in assignments:
        if assignment.key.startswith("hydra."):
            tree = assigned(tree, assignment)
    return tree["hydra"]


def _edges(axis: Axis) -> Axis:
    """Enough of a searched axis to show a mistake: every name, but of a range only the ends."""
    is_range = axis.typed.lstrip().startswith("range(")
    return dataclasses.replace(axis, values=(axis.values[0], axis.values[-1])) if is_range else axis


def _check_axes(composer: Composer, axes: list[Axis], *, is_sweep: bool, searches: bool) -> None:
    if searches and not any(axis.swept for axis in axes):
        raise InvalidInput(
            'hydra/sweeper=optuna has nothing to search. Give a key its limits, as in "method.bandwidth=interval(1,6)".'
        )
    for axis in axes:
        head = axis.key.replace("/", ".").partition(".")[0]
        if axis.is_interval and not searches:
            raise InvalidInput(
                f"{axis.text} has no end of values. Use a list or range(start,stop,step), "
                "or search it with hydra/sweeper=optuna."
            )
        if axis.swept and not is_sweep:
            raise InvalidInput(
                f"{axis.key} has several values. Add -m to sweep over them, write [a,b] for one list, or, if the "
                f"comma belongs to a name or a path, quote it: {quoted(axis.key, axis.typed)}.",
                keys=[axis.key],
            )
        if len(axis.values) > 1 and head in (*OPTION_KEYS, "hydra") and head != "seed":
            cure = "Write [a,b] for one list" if axis.key == "warnings.accept" else "Give it one value"
            raise InvalidInput(
                f"{axis.key} applies to the whole sweep, so it cannot be swept. {cure}.", keys=[axis.key]
            )
        if searches and axis.swept and axis.key in ("study", "experiment"):
            raise InvalidInput(
                f"A search needs one score, so {axis.key} cannot be searched. Give it one value.", keys=[axis.key]
            )
        if "/" in axis.key and not composer.options(axis.key):
            raise InvalidInput(f"{axis.key} is not a group. {choices_for(axis.key, composer.groups)}")


def _choices(composer: Composer, assignments: Sequence[Assignment]) -> list[Assignment]:
    """A mapping given to a group, as in ``method={bandwidth:2}``, sets values and chooses no option."""
    return [item for item in assignments if composer.is_group(item.key) and not isinstance(item.value, dict)]


def _last_of_each(axes: list[Axis]) -> list[Axis]:
    """A later override replaces an earlier one of the same key, unless only one deletes or only one is a mapping."""
    latest = {}
    for axis in axes:
        deletes, is_mapping = axis.prefix == "~", isinstance(axis.values[0], dict)
        latest[axis.key, deletes, is_mapping] = axis
    return list(latest.values())


def _product(composer: Composer, axes: list[Axis], so_far: int, stand_in: StandIn | None) -> Iterator[Draft]:
    check_size(so_far + math.prod(len(axis.values) for axis in axes))
    for assignments in itertools.product(*(axis.assignments() for axis in axes)):
        choices = _choices(composer, assignments)
        if stand_in is not None and all(choice.key != "dataset" for choice in choices):
            option = stand_in(composer.compose(choices).tree.get("dataset"))
            added = [] if option is None else [Assignment("dataset", option)]
            choices, assignments = [*added, *choices], (*added, *assignments)
        composition = composer.compose(choices)
        tree = composition.tree
        for assignment in assignments:
            if assignment not in choices and not assignment.key.startswith("hydra."):
                tree = assigned(tree, assignment)
        yield Draft(tree, composition, assignments)


def _over_grids(draft: Draft) -> Iterator[Draft]:
    values = flattened(draft.tree)
    typed = [key for assignment in draft.assignments for key in flattened(nested(assignment.key, assignment.value))]
    pinned = {key: values.get(key) for key in (*draft.composition.overlays.get("experiment", ()), *typed)}
    idle = _study_of(draft.tree).idle_grids(draft.tree)
    groups = [group for group in groups_in_use(draft.tree) if group not in idle]
    grids = [grid_points(group, draft.composition.grids.get(group), pinned) for group in groups]
    check_size(math.prod(map(len, grids)))
    for points in itertools.product(*grids):
        tree, assignments = draft.tree, tuple(itertools.chain(*points))
        for assignment in assignments:
            tree = assigned(tree, assignment)
        yield Draft(tree, draft.composition, draft.assignments + assignments)


def grid_points(group: str, grid: Any, pinned: Mapping[str, Any]) -> list[tuple[Assignment, ...]]:
    """The points of a product (a mapping) or of a union of products (a list), without the pinned axes.

    Pinning an axis of names, such as the kernel, keeps only the products that were declared for that name, since
    their other axes suit it. Pinning an axis of numbers keeps them all.
    """
    products = _declared(group, grid)
    for key, value in pinned.items():
        declared_values = [item for product in products for item in product.get(key, [])]
        if all(isinstance(item, str | bool) for item in declared_values):
            suited = [product for product in products if key not in product or value in product[key]]
            products = suited or products
    free = [{key: values for key, values in product.items() if key not in pinned} for product in products]
    check_size(sum(math.prod(map(len, product.values())) for product in free))
    points = []
    for product in free:
        for values in itertools.product(*product.values()):
            points.append(tuple(Assignment(key, value) for key, value in zip(product, values, strict=True)))
    return points


def _declared(group: str, grid: Any) -> list[dict[str, list[Any]]]:
    """The grid as a list of products, under dotted keys. No grid is one product with no axes."""
    products = [grid] if isinstance(grid, dict) else grid or [{}]
    if not isinstance(products, list) or not all(map(_is_product, products)):
        raise InvalidInput(f"{group}.grid is not valid: write 'setting: [values]' lines, or a list of such mappings.")
    return [{f"{group}.{name}": values for name, values in product.items()} for product in products]


def _is_product(product: Any) -> bool:
    return isinstance(product, dict) and all(isinstance(values, list) and values for values in product.values())
