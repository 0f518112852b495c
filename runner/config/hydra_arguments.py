"""A command in the words that Hydra itself accepts, for the work that is left to Hydra's own code."""

import contextlib
from collections.abc import Iterator, Sequence

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from runner.config.compose import Composer, refusing
from runner.config.overrides import Assignment, Axis


def is_hydra_key(key: str) -> bool:
    """Whether a key sets Hydra itself, and not the job."""
    return key.startswith(("hydra.", "hydra/"))


def is_secret_key(key: str) -> bool:
    """Hydra saves and logs its overrides, so those that may hold credentials are kept from it."""
    return key.partition(".")[0] in ("tracking", "scheduler")


def prefix_for(composer: Composer, key: str, typed: str = "", *, is_mapping: bool = False) -> str:
    """Values are checked against their classes, which may have keys that the YAML omits, so they get ``++``."""
    if composer.is_group(key) and not is_mapping:
        return composer.prefix_for(key, typed)
    return typed if typed == "~" or is_hydra_key(key) else "++"


def axis_texts(composer: Composer, axes: Sequence[Axis]) -> list[str]:
    """Overrides for a whole sweep."""
    texts = []
    for axis in axes:
        prefix = prefix_for(composer, axis.key, axis.prefix, is_mapping=isinstance(axis.values[0], dict))
        if (axis.key, axis.values) != ("experiment", (None,)):
            texts.append(prefix + axis.text.lstrip("+~"))
    return texts


def assignment_texts(composer: Composer, assignments: Sequence[Assignment]) -> list[str]:
    """Overrides for one job."""
    axes = [Axis(item.key, (item.value,), item.prefix, text=str(item)) for item in assignments]
    return axis_texts(composer, axes)


def load(composer: Composer, texts: Sequence[str], mode: RunMode = RunMode.RUN) -> DictConfig:
    """The config as Hydra composes it, with its ``hydra`` node."""
    with refusing():
        return composer.loader.load_configuration(composer.sources.primary, list(texts), mode)


@contextlib.contextmanager
def hydra_resolver(config: DictConfig | None = None) -> Iterator[None]:
    """Let ``${hydra:...}`` read this config. A caller that is itself a Hydra program gets its own back afterwards."""
    holder = HydraConfig.instance()
    before = holder.cfg
    try:
        if config is not None:
            holder.set_config(config)
        yield
    finally:
        holder.cfg = before
