"""The distinct cells of a long column, found from its bytes.

A million strings take longer to make than the file takes to read. So short cells are compared as
a few 64-bit words each, in a hash table made of arrays, and only the distinct ones become text.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from mortkit import Array
from mortkit_workbench._reading.labels.numbers import factorise

# Below so many rows, or above so many bytes in a cell, a dictionary does as well.
_SHORT_COLUMN = 5000
_LONG_CELL = 32
# 2⁶⁴ over the golden ratio, which spreads keys evenly (Knuth's multiplicative hashing).
_SPREAD = np.uint64(0x9E3779B97F4A7C15)
_LOW_BYTES = np.array([(1 << 8 * min(count, 8)) - 1 for count in range(41)], dtype=np.uint64)


class Distinct:
    """`labels` in order of appearance, the `first` row of each, and each row's place among them,
    its `codes`. `lines` has a line for each of the `cells`, unless some cell holds a line break."""

    def __init__(self, lines: str, cells: Callable[[], list[str]], size: int) -> None:
        self._data = (lines + "\n" + " " * (_LONG_CELL + 8)).encode("utf-8", "replace")
        ends = np.flatnonzero(np.frombuffer(self._data, np.uint8) == ord("\n"))
        starts = np.append(0, ends[:-1] + 1)
        lengths = ends - starts
        if size < _SHORT_COLUMN or ends.size != size or (longest := lengths.max()) > _LONG_CELL:
            self.labels, self.codes = factorise(cells())
            self.first = np.unique(self.codes, return_index=True)[1]
            return
        words, even = [], lengths.min() == longest
        for offset in range(0, longest + 1 - bool(longest), 8):
            word_at = np.ndarray(ends[-1] + 1, "<u8", self._data, offset, strides=(1,))
            if even:
                words.append(word_at[:: longest + 1] & _LOW_BYTES[longest - offset])
            else:
                words.append(word_at[starts] & _LOW_BYTES[np.maximum(lengths - offset, 0)])
        earliest = first_alike(words)
        self.first = np.flatnonzero(earliest == np.arange(size))
        places = np.empty(size, np.intp)
        places[self.first] = np.arange(self.first.size)
        self.codes = places[earliest]
        self._starts, self._ends = starts[self.first], ends[self.first]

    @cached_property
    def labels(self) -> list[str]:
        spans = zip(self._starts.tolist(), self._ends.tolist(), strict=True)
        return [self._data[start:end].decode() for start, end in spans]


def first_alike(columns: Sequence[Array], salt: int = 0) -> Array:
    """For each row, the first that has the same 64-bit integer in every column."""
    size = columns[0].size
    key, bits = np.full(size, salt, np.uint64), size.bit_length()
    for column in columns:
        key ^= column.view(np.uint64)
        key *= _SPREAD
        key ^= key >> np.uint64(29)
    key *= _SPREAD
    key >>= np.uint64(64 - bits)
    table, slot = np.empty(1 << bits, np.int32), key.view(np.int64)
    table[slot[::-1]] = np.arange(size, dtype=np.int32)[::-1]  # backwards, so the first one stays
    found = table[slot].astype(np.intp)
    # Those that met another key in their slot go round again.
    other = np.flatnonzero(np.any([column[found] != column for column in columns], axis=0))
    if other.size:
        found[other] = other[first_alike([column[other] for column in columns], salt + 1)]
    return np.asarray(found)
