"""Nothing that a user sets may pass without effect."""

from collections.abc import Iterator, Sequence

from methods import notices
from methods.errors import InvalidInput
from methods.notices import Notice
from runner.config.build import fields_of
from runner.config.expand import OPTION_KEYS, Draft, groups_in_use
from runner.config.hydra_arguments import is_hydra_key
from runner.config.spelling import choices_of_key
from runner.config.trees import Tree, flattened, references
from runner.targets import TARGET, target_of


def check_relevance(drafts: Sequence[Draft], groups: Sequence[str]) -> list[str]:
    """Refuse a key that no job has, and return a note on each key that only some jobs have.

    The second is ordinary: ``bootstrap=parametric,circular bootstrap.block_length=4,8`` is three jobs.
    """
    used: set[str] = set()
    unused: dict[str, list[Draft]] = {}
    seen = set()
    for draft in drafts:
        # Which keys a job has depends on its options and classes, and on no other value.
        keys = tuple((item.key, item.value if item.key.endswith(TARGET) else None) for item in draft.assignments)
        shape = (draft.composition, keys)
        if shape not in seen:
            seen.add(shape)
            for key in _keys_set(draft):
                if _has(draft, key):
                    used.add(key)
                else:
                    unused.setdefault(key, []).append(draft)
    for key, lacking in unused.items():
        if key not in used:
            raise InvalidInput(_refusal(key, lacking, groups))
    return [
        Notice("key_without_effect", f"{key} does not apply to {_owners(key, lacking)}, run without it.", keys=[key])
        for key, lacking in unused.items()
    ]


def without_foreign_keys(group: str, node: Tree, set_elsewhere: frozenset[str]) -> Tree:
    """A group's node, less the keys that were meant for another of its options."""
    fields = fields_of(target_of(group, node))
    foreign = {key for key in node if key != TARGET and key not in fields and f"{group}.{key}" in set_elsewhere}
    return {key: value for key, value in node.items() if key not in foreign}


def keys_set_elsewhere(drafts: Sequence[Draft]) -> frozenset[str]:
    """The ``group.setting`` keys that come from the command, a study or an experiment."""
    keys = {assignment.key for draft in drafts for assignment in draft.assignments}
    for composition in {draft.composition for draft in drafts}:
        keys.update(*composition.overlays.values())
    return frozenset(".".join(key.split(".")[:2]) for key in keys)


def _keys_set(draft: Draft) -> Iterator[str]:
    typed = [item.key for item in draft.assignments if not is_hydra_key(item.key) and item.key != "experiment"]
    yield from typed
    # A study's values are only defaults. An experiment's hold until the user replaces the option that they were for.
    for key in draft.composition.overlays.get("experiment", ()):
        if "study" not in typed and key.partition(".")[0] not in typed:
            yield key


def _has(draft: Draft, key: str) -> bool:
    """Whether the job reads this key: as an option, as a setting of a class in use, or through an interpolation."""
    tree = draft.tree
    head, *rest = key.split(".")
    if head in OPTION_KEYS:
        return True
    if head in groups_in_use(tree):
        return not rest or rest[0] == TARGET or rest[0] in fields_of(target_of(head, tree.get(head)))
    # A reference reaches the key if either is the other or lies inside it.
    return any(f"{key}.".startswith(f"{name}.") or name.startswith(f"{key}.") for name in _references(draft))


def _references(draft: Draft) -> set[str]:
    """The keys that the draft's interpolations name."""
    values = flattened(draft.tree) | draft.hydra_keys
    return {name for key, value in values.items() for name in references(key, value)}


def _owners(key: str, drafts: list[Draft]) -> str:
    """The options that lack the key, or the studies that do not use its group."""
    head = key.partition(".")[0]
    owners = []
    for draft in drafts:
        group = head if head in groups_in_use(draft.tree) else "study"
        owners.append(f"{group}={draft.composition.choices.get(group)}")
    return " or ".join(dict.fromkeys(owners))


def _refusal(key: str, drafts: list[Draft], groups: Sequence[str]) -> str:
    head, *rest = key.split(".")
    using = [draft for draft in drafts if head in groups_in_use(draft.tree)]
    if using:
        fields = {name for draft in using for name in fields_of(target_of(head, draft.tree.get(head)))}
        return f"{key} is not a setting of {_owners(key, using)}. {choices_of_key(rest[0], fields, f'{head}.')}"
    tree = drafts[0].tree
    in_use = groups_in_use(tree)
    if head in groups:
        return (
            f"{key} would have no effect: {_owners(key, drafts)} does not use {head}. "
            f"Leave it out, or choose another study. This one uses: {', '.join(in_use)}."
        )
    homes = [group for group in in_use if head in fields_of(target_of(group, tree.get(group)))]
    if homes:
        return f"{key} is not a key. Did you mean {notices.key(f'{homes[0]}.{key}')}?"
    return f"{key} is not a key. {choices_of_key(head, {*groups, 'experiment', *OPTION_KEYS})}"
