"""The table that sets a paper's figures beside ours, and the study that returns it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from methods.arrays import Floats
from methods.errors import NotApplicable
from methods.notices import Notice
from methods.resampling.scheme import Scheme
from runner.result import Result
from runner.studies.base import Setup, Study

Kind = TypeVar("Kind", bound=Scheme)


@dataclass(frozen=True, kw_only=True)
class PaperStudy(Study):
    """A paper's reproduction. The paper fixes the data and the methods, so by default it reads no other group."""

    uses: ClassVar[tuple[str, ...]] = ()

    def ranking(self, parts: Mapping[str, Any]) -> tuple[str, bool]:
        return "share_reproduced", False


@dataclass(frozen=True, kw_only=True)
class BootstrapPaperStudy(PaperStudy):
    """A reproduction that takes its scheme's settings from the ``bootstrap`` group. The paper fixes the scheme."""

    uses: ClassVar[tuple[str, ...]] = ("bootstrap",)

    @classmethod
    def idle_grids(cls, tree: Mapping[str, Any]) -> tuple[str, ...]:
        return ("bootstrap",)

    def scheme(self, setup: Setup, kind: type[Kind]) -> Kind:
        """The job's scheme, refused unless it is the paper's."""
        scheme = setup.parts["bootstrap"]
        if not isinstance(scheme, kind):
            raise NotApplicable(
                f"study={self.name} repeats the paper's bootstrap={kind.name}, so bootstrap={scheme.name} has no "
                "printed figures to be set against. Leave it out."
            )
        return scheme


def compare(
    table: str,
    quantity: str,
    item: ArrayLike,
    published: ArrayLike,
    ours: ArrayLike,
    *,
    within: ArrayLike,
    note: ArrayLike = "",
) -> pd.DataFrame:
    """Rows of the comparison. The arguments from `item` on are single values or lists of one length.

    Args:
        table: Where the paper prints the figure, such as ``Table 1``.
        quantity: What is measured.
        item: Which one: an age, a method or a parameter.
        within: The largest absolute difference that counts as reproducing the figure.
        note: What a reader must know, above all why a figure does not reproduce.
    """
    items, theirs, mine, allowed, notes = np.broadcast_arrays(
        *map(np.atleast_1d, (item, published, ours, within, note))
    )
    difference = mine.astype(float) - theirs.astype(float)
    return pd.DataFrame(
        {
            "table": table,
            "quantity": quantity,
            "item": [f"{label:g}" if isinstance(label, float) else str(label) for label in items],
            "published": theirs.astype(float),
            "ours": mine.astype(float),
            "difference": difference,
            "reproduces": np.abs(difference) <= allowed,
            "note": notes,
        }
    )


def curves_of(age: Floats, crude: Floats, rates: Mapping[str, Floats]) -> pd.DataFrame:
    """The table ``curves``: each series of rates in turn, beside the crude ones."""
    curves = [pd.DataFrame({"series": name, "age": age, "crude": crude, "rate": rate}) for name, rate in rates.items()]
    return pd.concat(curves, ignore_index=True)


def comparison_result(
    rows: Iterable[pd.DataFrame],
    *,
    metrics: Mapping[str, float] | None = None,
    tables: Mapping[str, pd.DataFrame] | None = None,
    notes: Iterable[str] = (),
    warnings: Iterable[str] = (),
) -> Result:
    """A result whose first table is the rows of `compare`, with their counts as metrics.

    Args:
        metrics: Further metrics.
        tables: Further tables.
        notes: Any that has no code is about the comparison.
    """
    comparison = pd.concat(rows, ignore_index=True)
    counts = {
        "share_reproduced": comparison["reproduces"].mean(),
        "figures_compared": len(comparison),
        "figures_reproduced": comparison["reproduces"].sum(),
    }
    return Result(
        metrics={name: float(value) for name, value in {**counts, **(metrics or {})}.items()},
        tables={"comparison": comparison, **(tables or {})},
        notes=tuple(note if isinstance(note, Notice) else Notice("paper_comparison", note) for note in notes),
        warnings=tuple(warnings),
    )
