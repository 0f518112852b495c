"""Sorting long samples.

On AMD processors with AVX-512, NumPy's sort takes 50 ns a value once a row is longer than a few hundred, which is a
fifth of a whole surplus study. A radix sort takes a quarter as long there.
"""

import numpy as np

from methods.arrays import Floats
from methods.cashflow.lanes import kernel, step

_SHORT = 256
"""Rows up to this length are quickest in NumPy."""
_BITS, _PASSES = 11, 3
"""Each pass orders by so many bits. Together they cover the sign, the exponent and six significant digits."""
_UNSORTED_BITS = 64 - _BITS * _PASSES
_DIGITS = 1 << _BITS
_SIGN = np.uint64(1 << 63)


def sorted_rows(values: Floats) -> Floats:
    """A copy of finite values shaped (rows, size), with each row in increasing order."""
    ordered = np.array(values, dtype=np.float64, order="C")
    if ordered.shape[1] <= _SHORT:
        ordered.sort(axis=1)
    else:
        _radix_sort(ordered.view(np.uint64))
    return ordered


@kernel
def _radix_sort(rows: np.ndarray) -> None:
    """Sort each row of floats in place, given their bits as integers."""
    spare = np.empty(rows.shape[1], dtype=np.uint64)
    for row in range(len(rows)):
        source, target = rows[row], spare
        counts = np.zeros((_PASSES, _DIGITS), dtype=np.int64)
        for i in range(source.size):
            # With every bit of a negative number flipped, and the sign of a positive one, the bits order as the floats.
            source[i] = ~source[i] if source[i] & _SIGN else source[i] | _SIGN
            for place in range(_PASSES):
                counts[place, _digit(source[i], place)] += 1
        for place in range(_PASSES):
            next_free = np.cumsum(counts[place]) - counts[place]
            for key in source:
                digit = _digit(key, place)
                target[next_free[digit]] = key
                next_free[digit] += 1
            source, target = target, source
        _order_ties(source)
        for i in range(source.size):
            rows[row, i] = source[i] ^ _SIGN if source[i] & _SIGN else ~source[i]


@step
def _order_ties(keys: np.ndarray) -> None:
    """Finish the order within each run of keys that agree in all the sorted bits. Most runs have one key."""
    start, in_order = 0, True
    for end in range(1, keys.size + 1):
        if end < keys.size and (keys[end] ^ keys[start]) >> np.uint64(_UNSORTED_BITS) == 0:
            in_order &= keys[end - 1] <= keys[end]
            continue
        if not in_order:
            _shell_sort(keys[start:end])
        start, in_order = end, True


@step
def _shell_sort(keys: np.ndarray) -> None:
    """Insertion at shrinking gaps. It is quick for the usual two or three keys, and bearable for very many."""
    gap = keys.size
    while gap > 1:
        gap = max(gap * 5 // 11, 1)
        for i in range(gap, keys.size):
            key, place = keys[i], i
            while place >= gap and keys[place - gap] > key:
                keys[place] = keys[place - gap]
                place -= gap
            keys[place] = key


@step
def _digit(key: np.uint64, place: int) -> np.uint64:
    return (key >> np.uint64(_UNSORTED_BITS + _BITS * place)) & np.uint64(_DIGITS - 1)
