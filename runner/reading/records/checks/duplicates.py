"""Rows that repeat another in every column, and whether chance could have made them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from methods.arrays import Indices
from runner.reading.records.columns.fields import Fields

Hashes = NDArray[np.uint64]

_ODD = np.uint64(0x9E3779B97F4A7C15)
"""2⁶⁴ over the golden ratio, the usual multiplier for hashing."""
_SLOTS_A_ROW = 3
_IDENTIFIES, _FEWEST_IDENTIFIED = 0.98, 10
"""A column tells records apart if this share of them, and at least so many, have a value of their own."""
_FEWEST, _LEAST_SHARE = 5, 0.01
"""Without such a column, fewer repeats than these are let pass."""
_TIMES_CHANCE = 5
_DECIMALS = 6
_MOST_COPIES = 5
"""On average. Rows that are repeated more often are model points, and were not entered twice."""


class Duplicates(NamedTuple):
    rows: Indices
    """Each copy after the first."""
    beyond_chance: bool


def find_duplicates(fields: Fields) -> Duplicates:
    """The columns that have been read come first. The others are consulted only while some rows are still alike."""
    if any(map(_always_rises, fields.others.read)):
        return Duplicates(np.empty(0, dtype=np.intp), beyond_chance=False)
    columns = fields.days | fields.figures | {"status": fields.status.codes}
    age = columns.pop("birth" if "birth" in columns else "entry_age")
    hashes = _hashed([age, *columns.values()])
    rows = _shared(hashes)
    hashes, consulted, others = hashes[rows], [], iter(fields.others)
    while rows.size and (column := next(others, None)) is not None:
        consulted.append(column)
        hashes = _hashed([hashes, _codes(column.take(fields.places[rows]))])
        still_alike = _shared(hashes)
        rows, hashes = rows[still_alike], hashes[still_alike]
    if not rows.size:
        return Duplicates(rows, beyond_chance=False)

    copies = np.delete(rows, np.unique(hashes, return_index=True)[1])
    records = age.size - copies.size
    values = (pc.count_distinct(column.take(fields.places)).as_py() for column in consulted)
    if any(count >= max(_IDENTIFIES * records, _FEWEST_IDENTIFIED) for count in values):
        return Duplicates(copies, beyond_chance=True)
    # The next time is either free of the age or tied to it, as when all retire at 65 or are followed for ten years.
    tied = "entry" if fields.days else "exit_age"
    ways = (columns, columns | {tied: np.round(columns[tied] - age, _DECIMALS)})
    peers = [_hashed(list(way.values())) for way in ways]
    same_age = _pairs(age) / _pairs(np.zeros(age.size))
    strata = (fields.event, ~fields.event)
    return Duplicates(
        copies, any(_too_many(hashes[each[rows]], [way[each] for way in peers], same_age) for each in strata)
    )


def _always_rises(column: pa.ChunkedArray) -> bool:
    """As the id does by which an extract is sorted. Numbers in text rise in length first, and then as text."""
    if not pa.types.is_string(column.type):
        return False
    length = pc.binary_length(column)
    is_longer, as_long = pc.greater(length[1:], length[:-1]), pc.equal(length[1:], length[:-1])
    rises = pc.or_(is_longer, pc.and_(as_long, pc.greater(column[1:], column[:-1])))
    return bool(pc.all(rises, skip_nulls=False).as_py())


def _too_many(alike: Hashes, peers: list[Hashes], same_age: float) -> bool:
    """Of the pairs of `peers`, who differ at most in their age, chance makes the share `same_age` wholly `alike`."""
    originals = np.unique(alike).size
    if alike.size - originals < max(_FEWEST, _LEAST_SHARE * peers[0].size) or alike.size > _MOST_COPIES * originals:
        return False
    return _pairs(alike) > _TIMES_CHANCE * same_age * max(map(_pairs, peers))


def _hashed(columns: Sequence[NDArray[Any]]) -> Hashes:
    """A number for each row, which two different rows are most unlikely to share."""
    hashes = np.zeros(columns[0].size, dtype=np.uint64)
    high_bits = np.empty_like(hashes)
    for column in columns:
        hashes ^= column.view(np.uint64) if column.itemsize == hashes.itemsize else column.astype(np.uint64)
        hashes *= _ODD
        hashes ^= np.right_shift(hashes, np.uint64(32), out=high_bits)
    return hashes


def _shared(hashes: Hashes) -> Indices:
    """The places of those that occur more than once.

    Sorting them all is slow. So each is put in a slot by its lowest bits, and only those that share one are sorted.
    """
    slots = 1 << (_SLOTS_A_ROW * hashes.size).bit_length()
    slot, place = (hashes & np.uint64(slots - 1)).view(np.intp), np.arange(hashes.size, dtype=np.int32)
    last_in_slot = np.empty(slots, dtype=np.int32)
    last_in_slot[slot] = place
    holder = last_in_slot[slot]
    shares_a_slot = holder != place
    shares_a_slot[holder[shares_a_slot]] = True
    rows = np.flatnonzero(shares_a_slot)
    ordered = np.sort(hashes[rows])
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    return rows[pc.is_in(pa.array(hashes[rows]), pa.array(repeated)).to_numpy(zero_copy_only=False)]


def _codes(column: pa.ChunkedArray) -> Indices:
    return pc.dictionary_encode(column.combine_chunks(), null_encoding="encode").indices.to_numpy()


def _pairs(values: NDArray[Any]) -> float:
    """How many pairs are equal."""
    counts = np.unique(values, return_counts=True)[1]
    return float(counts @ (counts - 1)) / 2
