"""What several tests share: pooled cells, summaries of each row, tail areas, and wording.

Every test takes a stack of fits. It works out its figures for all the rows at once, and then puts
each row's into words. Nothing is ever summed across rows, so no finding depends on its neighbours.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mortkit import Array, EvidenceStack, Finding

LEVEL = 0.05
# With fewer expected deaths a deviation is far from normal, and is more often negative than not.
LEAST_EXPECTED = 5.0
NOT_PEOPLE = "it is a test for people, with ages in years"


def not_applicable(reason: str) -> Finding:
    return Finding(f"Does not apply: {reason}.")


def rows(*columns: Array | Sequence[Any]) -> Iterator[tuple[Any, ...]]:
    """Each fit's values, as Python's own numbers, which are much the quicker to put into words."""
    lists = (column.tolist() if isinstance(column, np.ndarray) else column for column in columns)
    return zip(*lists, strict=True)


def at(values: Array, cells: Array) -> Array:
    """One cell of each row."""
    return np.asarray(values[np.arange(len(values)), cells])


def total(values: Array, among: Array) -> Array:
    return np.asarray(np.where(among, values, 0.0).sum(axis=1))


def mean(values: Array, among: Array) -> Array:
    return np.asarray(total(values, among) / among.sum(axis=1))


def median(values: Array) -> Array:
    """Of each row, passing over NaN."""
    ordered, size = np.sort(values, axis=1), (~np.isnan(values)).sum(axis=1)
    return np.asarray((at(ordered, (size - 1) // 2) + at(ordered, size // 2)) / 2)


def _pool_starts(expected: Array) -> Array:
    """Where each group begins, if neighbours are pooled from the youngest until it expects enough.
    What is left over at the end joins the last group."""
    closes, cells = expected >= LEAST_EXPECTED, expected.shape[1]
    gathered, following, filled = 0.0, 0, []
    for place, amount in rows(np.flatnonzero(~closes), expected[~closes]):
        gathered = gathered + amount if place == following and place % cells else amount
        following = place + 1
        if gathered >= LEAST_EXPECTED:
            filled.append(place)
            gathered = 0.0
    closes.put(filled, True)
    starts = np.ones(closes.shape, dtype=bool)
    will_close = np.logical_or.accumulate(closes[:, ::-1], axis=1)[:, ::-1]
    starts[:, 1:] = closes[:, :-1] & will_close[:, 1:]
    return starts


@functools.lru_cache(maxsize=1)
def pooled_z(stack: EvidenceStack) -> tuple[Array, Array]:
    """The deviations of each row's groups, followed by NaN; and how many groups it has."""
    starts = _pool_starts(stack.expected)
    excess, variance = (
        np.add.reduceat(values.ravel(), np.flatnonzero(starts))
        for values in (stack.actual - stack.expected, stack.variance)
    )
    z, groups = np.full(starts.shape, np.nan), starts.sum(axis=1)
    z[np.arange(stack.age.size) < groups[:, None]] = excess / np.sqrt(variance)
    return z, groups


def pooling_note(stack: EvidenceStack, groups: int) -> str:
    cells = stack.age.size
    return f" ({cells} cells pooled into {groups})" if groups < cells else ""


def normal_tail(z: float) -> float:
    return 0.5 * math.erfc(z / math.sqrt(2))


def chi_square_tail(statistic: Array, freedom: Array) -> Array:
    from scipy.special import chdtrc

    return np.asarray(chdtrc(freedom, statistic))


def middle_ages(stack: EvidenceStack) -> Array:
    """Infinite for an open interval."""
    return np.asarray(stack.age + stack.width / 2)


def ages_text(stack: EvidenceStack, first: int, last: int | None = None) -> str:
    """The ages of a cell, or of the cells from `first` to `last`, as tables print them."""
    last = first if last is None else last
    start, end = stack.age.item(first), stack.age.item(last) + max(stack.width.item(last) - 1, 0)
    if math.isinf(end):
        return f"{start:.4g}+"
    return f"{start:.4g}" if start == end else f"{start:.4g}-{end:.4g}"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
