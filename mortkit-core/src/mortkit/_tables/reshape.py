"""Fewer rows from the same lives: a range of ages, or wider groups."""

import math

import attrs
import numpy as np

from mortkit._arrays import Array
from mortkit._errors import MortkitError
from mortkit._intervals import AGE_TOLERANCE, within
from mortkit._tables.rows import Rows


def between(rows: Rows, last: float, first: float = -math.inf) -> Rows:
    """The rows that begin from `first` to `last`, and all later life as one open row."""
    chosen = np.flatnonzero(within(rows.age, (first, last)))
    if not chosen.size:
        raise MortkitError(
            f"ages selects nothing: the rows begin from {rows.age[0]:g} to {rows.age[-1]:g}."
        )
    if chosen[0]:
        radix = rows.radix * rows.survivors()[chosen[0]]
        rows = attrs.evolve(rows.take(slice(chosen[0], None)), radix=radix)
    if chosen.size + 1 >= rows.age.size:
        return rows
    opened = attrs.evolve(rows, width=np.append(rows.width[:-1], np.inf))
    return _grouped(opened, np.arange(chosen.size + 1))


def abridged(rows: Rows, starts: Array | bool) -> Rows:
    if starts is False:
        return rows
    if starts is True:
        # An open row joins the group before it unless it begins a group of its own.
        starts = np.append(1.0, np.arange(0, rows.age[-1] + 1, 5))
    ages = np.unique(starts)
    ages = ages[~((ages <= rows.age[0]) | (ages > rows.age[-1] + AGE_TOLERANCE))]
    at = np.minimum(np.searchsorted(rows.age, ages - AGE_TOLERANCE), rows.age.size - 1)
    inside = ~(np.abs(rows.age[at] - ages) < AGE_TOLERANCE)
    # Infants who share a row already can stay in it.
    if (wrong := inside & (ages != 1)).any():
        raise MortkitError(
            f"abridge needs a row that begins at age {ages[wrong][0]:g}, and there is none. "
            "Give ages at which rows begin, or get single ages through a law (law=)."
        )
    return _grouped(rows, np.unique(np.append(0, at[~inside])))


def _grouped(rows: Rows, starts: Array) -> Rows:
    merged = rows.merged(starts)
    if starts[-1] == rows.age.size - 1:
        return merged
    closing = f"The last row sums up the ages from {merged.age[-1]:g}. Within it: {rows.closing}"
    return attrs.evolve(merged, closing=closing)
