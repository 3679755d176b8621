"""The distinct cells of a long column, found from its bytes.

A million strings take longer to make than the file takes to read. So short cells are compared as
a few 64-bit words each, in a hash table made of arrays, and only the distinct ones become text.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from mortkit import Array
from mortkit_workbench._reading.labels.numbers import factorise

# Below so many bytes in a column, or above so many in a cell, a dictionary does as well.
_SHORT_COLUMN, _LONG_CELL = 50_000, 32
# 2⁶⁴ over the golden ratio, which spreads keys evenly (Knuth's multiplicative hashing).
_SPREAD = np.uint64(0x9E3779B97F4A7C15)
_LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], dtype=np.uint64)


class Distinct:
    """`labels` in order of appearance, the `first` row of each, and each row's place among them,
    its `codes`. `lines` has a line for each of the `cells`, unless some cell holds a line break."""

    def __init__(self, lines: str, cells: Callable[[], list[str]], size: int) -> None:
        self._data = f"{lines}\n".encode("utf-8", "replace")
        ends = np.flatnonzero(np.frombuffer(self._data, np.uint8) == ord("\n"))
        self._starts, self._ends = np.append(0, ends[:-1] + 1), ends
        lengths = ends - self._starts
        if len(lines) < _SHORT_COLUMN or ends.size != size or lengths.max() > _LONG_CELL:
            self.labels, self.codes = factorise(cells())
            self.first = np.unique(self.codes, return_index=True)[1]
            return
        padded = self._data + bytes(_LONG_CELL + 8)
        word_at = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))
        words = [
            word_at[self._starts + offset] & _LOW_BYTES[np.clip(lengths - offset, 0, 8)]
            for offset in range(0, max(lengths.max(), 1), 8)
        ]
        earliest = first_alike(words)
        is_first = earliest == np.arange(size)
        self.first, self.codes = np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[earliest]

    @cached_property
    def labels(self) -> list[str]:
        spans = zip(self._starts[self.first].tolist(), self._ends[self.first].tolist(), strict=True)
        return [self._data[start:end].decode() for start, end in spans]


def first_alike(columns: Sequence[Array]) -> Array:
    """For each row, the first that has the same 64-bit integer in every column."""
    rows = np.arange(columns[0].size)
    earliest, key = rows.copy(), np.zeros(rows.size, np.uint64)
    while rows.size:
        for column in columns:
            key = ((key ^ (key >> np.uint64(32))) + column.view(np.uint64)) * _SPREAD
        bits = rows.size.bit_length() + 1
        slot = (key >> np.uint64(64 - bits)).view(np.int64)
        table = np.empty(1 << bits, np.int32)
        table[slot[::-1]] = np.arange(rows.size)[::-1]  # backwards, so that the first one stays
        found = table[slot]
        earliest[rows] = rows[found]
        # Those that met another key in their slot go round again.
        other = np.flatnonzero(np.any([column[found] != column for column in columns], axis=0))
        rows, key, columns = rows[other], key[other], [column[other] for column in columns]
    return earliest
