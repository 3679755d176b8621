"""Where a curve fails, in words: the stretches of age in which it is too low or too high.

Every run of neighbouring cells is scored by its error in standard deviations, from running totals
of the deaths or of the log errors. The clearest is taken, those that overlap it are dropped, and so
on while any is both clear and large enough to matter.
"""

import functools
from bisect import bisect
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mortkit._model.age_intervals import last_age
from mortkit._model.arrays import Array
from mortkit._model.calculus.age_grid import running_total
from mortkit._model.display import age_range
from mortkit._model.evidence_stack import EvidenceStack

NO_MISFIT = "no ages stand out"
# In standard deviations. High, because every stretch is tried.
_CLEAR_Z = 4.0
# Where the deviations as a whole are beyond chance, a stretch need not be so clear.
_CLEAR_Z_IF_REJECTED = 3.0
# They are so when χ² exceeds its mean by this many of its standard deviations.
_CHI_SQUARE_EXCESS = 2.5
# A large population makes any error clear. One below this share of the rate is not named.
_LEAST_ERROR = 0.02
# A stretch does not run across a cell that errs the other way by this many standard deviations.
_CONTRARY_Z = 2.0
# The sentence names no more stretches than this.
_MOST_NAMED = 4
# Longer stretches are not tried, as their number grows with the square of the cells.
_MOST_CELLS_IN_A_STRETCH = 150


# The side, the first cell and the last cell.
_Stretch = tuple[int, int, int]


def misfits(stack: EvidenceStack) -> list[str]:
    """For each row, such as 'too low at 18-27; too high at 10-14, 32-35'. The worst stretch's side
    is first."""
    cells = stack.age.size
    # Cells are numbered through all the rows, with one more place in each for its running total.
    own = np.arange(len(stack))[:, None] * (cells + 1) + np.arange(cells)
    with np.errstate(all="ignore"):
        measure = (_by_deaths if stack.has_counts else _by_rates)(stack)
        error, square = measure(own.ravel(), 1, own.ravel() + 1)
        single = (np.sign(error) * np.sqrt(square)).reshape(own.shape)
        # Only those stretches are tried that have no cell against them, on one side or the other.
        low, high = (_next(side * single < -_CONTRARY_Z).ravel() for side in (1, -1))
        counts = np.minimum(np.maximum(low, high), _MOST_CELLS_IN_A_STRETCH)
        before = np.cumsum(counts) - counts
        end = np.arange(1, counts.sum() + 1) + (own.ravel() - before).repeat(counts)
        error, square = measure(own.ravel(), counts, end)
        too_low = (error > _LEAST_ERROR) & (end <= (own.ravel() + low).repeat(counts))
        too_high = (error < -_LEAST_ERROR) & (end <= (own.ravel() + high).repeat(counts))
        square = np.where((too_low | too_high) & (square > 0), square, 0.0)
        freedom = np.maximum(cells - np.array(stack.constants), 1)
        rejected = (single**2).sum(axis=1) > freedom + _CHI_SQUARE_EXCESS * np.sqrt(2 * freedom)
    clear = np.where(rejected & stack.has_counts, _CLEAR_Z_IF_REJECTED, _CLEAR_Z) ** 2
    texts = []
    for row, starts in enumerate(before.reshape(own.shape)):
        part = slice(starts[0], starts[-1] + counts[(row + 1) * cells - 1])
        tried = _Tried(starts - starts[0], end[part] - (own[row, 0] + 1), error[part], square[part])
        stretches = _clearest(tried, clear[row], single[row].tolist())
        texts.append(_in_words(stretches[:_MOST_NAMED], stack.age, stack.width))
    return texts


# From first cells, how many stretches begin at each, and the ends of all those stretches, to
# each one's error, and the square of its size in standard deviations.
_Measure = Callable[[Array, Array | int, Array], tuple[Array, Array]]


def _by_deaths(stack: EvidenceStack) -> _Measure:
    running = [running_total(v).ravel() for v in (stack.actual, stack.expected, stack.variance)]

    def measure(first: Array, counts: Array | int, end: Array) -> tuple[Array, Array]:
        actual, expected, variance = (sums[end] - sums[first].repeat(counts) for sums in running)
        error = np.log((actual + 1e-200) / expected)
        # The root of the deviance stays near to normal where few deaths are expected.
        return error, 2 * np.abs(actual * error - actual + expected) * expected / variance

    return measure


def _by_rates(stack: EvidenceStack) -> _Measure:
    errors = np.nan_to_num(np.log(stack.observed_m / stack.fitted_m), neginf=0)
    errors[stack.sparse] = 0
    running = [running_total(v).ravel() for v in (errors, stack.scatter**2 + 1e-8)]

    def measure(first: Array, counts: Array | int, end: Array) -> tuple[Array, Array]:
        error, variance = (sums[end] - sums[first].repeat(counts) for sums in running)
        return error / (end - first.repeat(counts)), error**2 / variance

    return measure


def _next(marked: Array) -> Array:
    """How far it is from each cell to the next marked one, or to the end of its row."""
    cell = np.arange(marked.shape[1])
    places = np.where(marked, cell, cell.size)
    return np.asarray(np.minimum.accumulate(places[:, ::-1], axis=1)[:, ::-1] - cell)


class _Tried(NamedTuple):
    """One row's stretches, in order of their first cells. `starts` is where each cell's begin."""

    starts: Array
    last: Array
    error: Array
    square: Array


def _clearest(tried: _Tried, clear: float, single: list[float]) -> list[_Stretch]:
    """The clearest stretches that do not overlap. This uses up `tried`."""
    starts, last, square = [*tried.starts.tolist(), tried.last.size], tried.last, tried.square
    found: list[_Stretch] = []
    while len(found) <= _MOST_NAMED and square[at := int(square.argmax())] > clear:
        own, start, end = 1 if tried.error[at] > 0 else -1, bisect(starts, at) - 1, last.item(at)
        # Stretches of one side join across one cell, unless that cell errs clearly the other way.
        before = 1 + (start > 0 and own * single[start - 1] > -_CONTRARY_Z)
        after = 1 + (end + 1 < len(single) and own * single[end + 1] > -_CONTRARY_Z)
        touching = [
            s for s in found if s[0] == own and s[1] <= end + after and s[2] >= start - before
        ]
        place = found.index(touching[0]) if touching else len(found)
        for stretch in touching:
            start, end = min(start, stretch[1]), max(end, stretch[2])
            found.remove(stretch)
        found.insert(place, (own, start, end))
        square[starts[start] : starts[end + 1]] = 0
        np.putmask(square[: starts[start]], last[: starts[start]] >= start, 0)
    return found


def _in_words(stretches: list[_Stretch], age: Array, width: Array) -> str:
    phrases = []
    for side in dict.fromkeys(side for side, _, _ in stretches):
        ranges = [
            _ages(age.item(first), age.item(last), width.item(last))
            for own, first, last in sorted(stretches)
            if own == side
        ]
        phrases.append(f"too {'low' if side > 0 else 'high'} at {', '.join(ranges)}")
    return "; ".join(phrases) or NO_MISFIT


@functools.lru_cache(maxsize=4096)
def _ages(first: float, last: float, width: float) -> str:
    return age_range(round(first, 2), round(last_age(last, width), 2))
