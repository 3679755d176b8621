"""Where a curve fails, in words: the stretches of age in which it is too low or too high."""

import numpy as np

from mortkit._model.age_intervals import last_age
from mortkit._model.arrays import Array
from mortkit._model.diagnostic import Evidence
from mortkit._model.display import age_range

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


def misfit(evidence: Evidence) -> str:
    """Such as 'too low at 18-27; too high at 10-14, 32-35'. The worst stretch's side is first."""
    stretches = _stretches(evidence)[:_MOST_NAMED]
    age, width = evidence.age, evidence.width
    phrases = []
    for side in dict.fromkeys(side for side, _, _ in stretches):
        ranges = [
            age_range(round(age[first], 2), round(last_age(age[last], width[last]), 2))
            for own, first, last in sorted(stretches)
            if own == side
        ]
        phrases.append(f"too {'low' if side > 0 else 'high'} at {', '.join(ranges)}")
    return "; ".join(phrases) or NO_MISFIT


def _stretches(evidence: Evidence) -> list[tuple[int, int, int]]:
    """The side, first cell and last cell of each, the clearest first."""
    cells = evidence.age.size
    first = np.arange(cells)[:, None]
    last = np.minimum(first + np.arange(min(cells, _MOST_CELLS_IN_A_STRETCH)), cells - 1)

    def total(values: Array) -> Array:
        running = np.append(0.0, np.cumsum(values))
        return np.asarray(running[last + 1] - running[first])

    with np.errstate(all="ignore"):
        if evidence.has_counts:
            actual, expected = total(evidence.actual), total(evidence.expected)
            error = np.log(np.maximum(actual, 1e-200) / expected)
            # The root of the deviance stays near to normal where few deaths are expected.
            deviance = 2 * np.maximum(actual * error - actual + expected, 0)
            score = np.sqrt(deviance * expected / total(evidence.variance))
        else:
            errors = np.nan_to_num(np.log(evidence.observed_m / evidence.fitted_m), neginf=0)
            errors[evidence.sparse] = 0
            error = total(errors) / (last + 1 - first)
            score = np.abs(total(errors)) / np.sqrt(total(evidence.scatter**2 + 1e-8))
    side, single = np.sign(error), (np.sign(error) * score)[:, 0]
    contrary = np.where(side > 0, total(single < -_CONTRARY), total(single > _CONTRARY))
    score = np.where((np.abs(error) > _MATERIAL) & (contrary == 0), score, 0.0)
    freedom = max(cells - evidence.constants, 1)
    rejected = evidence.has_counts and single @ single > freedom + _REJECTED * np.sqrt(2 * freedom)
    score[~(score > (_CLEAR_IF_REJECTED if rejected else _CLEAR))] = 0

    found: list[tuple[int, int, int]] = []
    while score.any() and len(found) <= _MOST_NAMED:
        at = np.unravel_index(np.argmax(score), score.shape)
        own, start, end = int(side[at]), int(at[0]), int(last[at])
        # Stretches of one side join across one cell, unless that cell errs clearly the other way.
        before, after = (
            1 + (0 <= cell < cells and own * single[cell] > -_CONTRARY)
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
