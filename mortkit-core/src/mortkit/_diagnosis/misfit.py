"""Where a curve fails, in words: the stretches of age in which it is too low or too high."""

import functools
from collections.abc import Callable

import numpy as np

from mortkit._model.age_intervals import last_age
from mortkit._model.arrays import Array
from mortkit._model.calculus.age_grid import running_total
from mortkit._model.display import age_range
from mortkit._model.evidence_stack import EvidenceStack

NO_MISFIT = "no ages stand out"
# In standard deviations. High, because every stretch is tried.
_CLEAR = 4.0
# Where the deviations as a whole are beyond chance, a stretch need not be so clear.
_CLEAR_IF_REJECTED, _REJECTED = 3.0, 2.5
# A large population makes any error clear. One below this share of the rate is not named.
_MATERIAL = 0.02
# A stretch does not run across a cell that errs the other way by this many standard deviations.
_CONTRARY = 2.0
_MOST_NAMED, _MOST_CELLS_IN_A_STRETCH = 4, 150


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
        error, score = measure(own, own + 1)
        single = np.sign(error) * score
        # Only those stretches are tried that have no cell against them, on one side or the other.
        low_until, high_until = (_next(side * single < -_CONTRARY) for side in (1, -1))
        lengths = np.minimum(np.maximum(low_until, high_until), _MOST_CELLS_IN_A_STRETCH).ravel()
        first = np.repeat(own, lengths)
        length = np.arange(1, first.size + 1) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        end = first + length
        error, score = measure(first, end)
        # A stretch too long for one side can only be of the other.
        either = length <= np.repeat(np.minimum(low_until, high_until), lengths)
        score[~((np.abs(error) > _MATERIAL) & (score > 0))] = 0
        score[~either & ((error > 0) != np.repeat(low_until > high_until, lengths))] = 0
        freedom = np.maximum(cells - np.array(stack.constants), 1)
        rejected = (single**2).sum(axis=1) > freedom + _REJECTED * np.sqrt(2 * freedom)
    clear = np.where(rejected & stack.has_counts, _CLEAR_IF_REJECTED, _CLEAR)
    bounds = np.append(np.searchsorted(first, own[:, 0]), first.size).tolist()
    texts = []
    for row, part in enumerate(map(slice, bounds, bounds[1:])):
        tried = first[part] - own[row, 0], end[part] - (own[row, 0] + 1)
        stretches = _clearest(*tried, error[part], score[part], clear[row], single[row].tolist())
        texts.append(_in_words(stretches[:_MOST_NAMED], stack.age, stack.width))
    return texts


_Measure = Callable[[Array, Array], tuple[Array, Array]]


def _by_deaths(stack: EvidenceStack) -> _Measure:
    """For stretches from `first` up to `end`: the error, and its size in standard deviations."""
    running = [running_total(v).ravel() for v in (stack.actual, stack.expected, stack.variance)]

    def measure(first: Array, end: Array) -> tuple[Array, Array]:
        actual, expected, variance = (total.take(end) - total.take(first) for total in running)
        error = np.log(np.maximum(actual, 1e-200) / expected)
        # The root of the deviance stays near to normal where few deaths are expected.
        deviance = 2 * np.maximum(actual * error - actual + expected, 0)
        return error, np.sqrt(deviance * expected / variance)

    return measure


def _by_rates(stack: EvidenceStack) -> _Measure:
    errors = np.nan_to_num(np.log(stack.observed_m / stack.fitted_m), neginf=0)
    errors[stack.sparse] = 0
    running = [running_total(v).ravel() for v in (errors, stack.scatter**2 + 1e-8)]

    def measure(first: Array, end: Array) -> tuple[Array, Array]:
        error, variance = (total.take(end) - total.take(first) for total in running)
        return error / (end - first), np.abs(error) / np.sqrt(variance)

    return measure


def _next(marked: Array) -> Array:
    """How far it is from each cell to the next marked one, or to the end of its row."""
    cell = np.arange(marked.shape[1])
    places = np.where(marked, cell, cell.size)
    return np.asarray(np.minimum.accumulate(places[:, ::-1], axis=1)[:, ::-1] - cell)


def _clearest(
    first: Array, last: Array, error: Array, score: Array, clear: float, single: list[float]
) -> list[_Stretch]:
    """Of one row's stretches, the clearest that do not overlap. This uses up `score`."""
    found: list[_Stretch] = []
    while len(found) <= _MOST_NAMED and score[at := score.argmax()] > clear:
        own, start, end = 1 if error[at] > 0 else -1, int(first[at]), int(last[at])
        # Stretches of one side join across one cell, unless that cell errs clearly the other way.
        before, after = (
            1 + (0 <= cell < len(single) and own * single[cell] > -_CONTRARY)
            for cell in (start - 1, end + 1)
        )
        touching = [
            s for s in found if s[0] == own and s[1] <= end + after and s[2] >= start - before
        ]
        place = found.index(touching[0]) if touching else len(found)
        ends = [start, end, *(cell for stretch in touching for cell in stretch[1:])]
        found = [stretch for stretch in found if stretch not in touching]
        found.insert(place, (own, min(ends), max(ends)))
        score[(first <= max(ends)) & (last >= min(ends))] = 0
    return found


def _in_words(stretches: list[_Stretch], age: Array, width: Array) -> str:
    phrases = []
    for side in dict.fromkeys(side for side, _, _ in stretches):
        ranges = [
            _ages(age[first], age[last], width[last])
            for own, first, last in sorted(stretches)
            if own == side
        ]
        phrases.append(f"too {'low' if side > 0 else 'high'} at {', '.join(ranges)}")
    return "; ".join(phrases) or NO_MISFIT


@functools.lru_cache(maxsize=4096)
def _ages(first: float, last: float, width: float) -> str:
    return age_range(round(first, 2), round(last_age(last, width), 2))
