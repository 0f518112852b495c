"""Keys of a user's own from which an address with credentials is put together, as in ``${db.password}``."""

from runner.config.expand import OPTION_KEYS
from runner.config.sources.builtin import GROUPS
from runner.config.trees import Tree, flattened, references, resolved
from runner.storage.secrets import masked_address

_ADDRESS_KEYS = ("tracking.uri", "scheduler")


def credential_keys(tree: Tree) -> frozenset[str]:
    """The dotted keys, beside the product's own, whose values must reach no file."""
    written = flattened(tree)
    addresses = flattened(resolved(tree, ["tracking", "scheduler"]))
    waiting = [key for key in _ADDRESS_KEYS if _has_credentials(addresses.get(key))]
    found: set[str] = set()
    while waiting:
        key = waiting.pop()
        named = references(key, written.get(key)) - found
        found |= named
        waiting += named
    return frozenset(key for key in found if key.partition(".")[0] not in (*GROUPS, *OPTION_KEYS))


def _has_credentials(address: object) -> bool:
    return isinstance(address, str) and masked_address(address) != address
