"""Whether a curve can be used beyond the data, to the end of life.

The core finds what no table could hold, such as a missing rate. This adds what is known of old age:
for people, the range of q at 100 and 110; for other species, that the rate does not shoot up.
"""

import math
from collections.abc import Iterator

import numpy as np

from mortkit import Array, Batched, Diagnostic, EvidenceStack, Finding
from mortkit_diagnostics._common import median, middle_ages, rows, total

# The least and the greatest q at these ages, in peoples whose oldest ages are well recorded.
_HUMAN_Q = {100: (0.30, 0.55), 110: (0.35, 0.85)}
# A law with an estimator has weighed what is known of old age against the data already. It is held
# only to the range of published tables, from annuitants' to those of the disabled.
_Q_OF_ANY_TABLE = {100: (0.15, 0.8), 110: (0.2, 0.99)}
# The yearly rise of ln m among the old, at which the data's own last rate is carried on.
_AGEING = 0.11
# Data that reach this age may also raise the greatest q.
_OLD = 80
# A level is well measured by so many deaths, or without counts by so many cells.
_AMPLE_DEATHS = 100
_AMPLE_CELLS = 5
# In any species ln m seldom rises faster beyond the data than towards their end.
_STEEPER = 1.5


def tail(stack: EvidenceStack) -> Iterator[Finding]:
    oldest = {age: list(rows(*_oldest_level(stack, age + _AMPLE_CELLS / 2))) for age in _HUMAN_Q}
    for row, (ending, human) in enumerate(rows(stack.tails, stack.is_human)):
        # A human tail goes by whole years, and always past these ages.
        first = ending.age.item(0)
        ages = [age for age in _HUMAN_Q if human and age >= first]
        marks = {age: -float(np.expm1(-ending.rate[int(age - first)])) for age in ages}
        details = {f"q{age}": value for age, value in marks.items()}
        limits = _Q_OF_ANY_TABLE if stack.curves[row].law.estimator else _HUMAN_Q
        unlike = (
            _unlike_people(age, q, limits[age], *oldest[age][row]) for age, q in marks.items()
        )
        fault = ending.fault or (next(filter(None, unlike), "") if marks else _steepens(stack, row))
        if fault:
            summary = f"The curve cannot be used to the end of life: {fault}."
        else:
            levels = "".join(f"; q is {value:.2f} at {age}" for age, value in marks.items())
            summary = (
                "The curve can be used to the end of life: its rate never falls after age "
                f"{first:.4g}{levels}."
            )
        yield Finding(summary, statistic=marks.get(100), details=details, unusable=fault)


def _unlike_people(
    age: int, q: float, limits: tuple[float, float], oldest: float, level: float
) -> str:
    """The usual limits give way wherever the data's own oldest rates lead outside them."""
    low, high = limits
    unslowed = level * math.exp(_AGEING * (age + 0.5 - oldest))
    # Slowed as by a logistic curve that levels off at 1.
    low = min(low, -math.expm1(-0.95 * unslowed / (max(1 - level, 0) + unslowed + 1e-12)))
    if oldest >= _OLD:
        high = max(high, -math.expm1(-1.05 * unslowed))
    if low <= q <= high:
        return ""
    side, limit = ("least", low) if q < low else ("most", high)
    digits = next((n for n in range(2, 6) if round(q, n) != round(limit, n)), 6)
    return f"its q at {age} is {q:.{digits}f}, where at {side} {limit:.{digits}f} is credible"


def _oldest_level(stack: EvidenceStack, until: float) -> tuple[Array, Array]:
    """The mean age and the observed rate of the last cells before `until` that fix a rate well."""
    cells = np.isfinite(stack.width + stack.observed_m) & (stack.age < until)
    ample: Array | int
    if stack.has_counts:
        # Weighted deaths, such as amounts, are worth less than their number.
        ample = _AMPLE_DEATHS * np.maximum(median(stack.z**2) / 0.455, 1.0)[:, None]
        amount, weight = np.where(cells, stack.actual, 0.0), stack.exposure
    else:
        ample, amount, weight = _AMPLE_CELLS, cells, np.ones(cells.shape)
    later = np.cumsum(amount[:, ::-1], axis=1)[:, ::-1]
    cells[:, :-1] &= later[:, 1:] < ample
    age, level = (
        total(weight * column, cells) / total(weight, cells)
        for column in (middle_ages(stack), stack.observed_m)
    )
    return np.where(cells.any(axis=1), age, 0.0), np.where(cells.any(axis=1), level, 1.0)


def _steepens(stack: EvidenceStack, row: int) -> str:
    ending, cells = stack.tails[row], np.flatnonzero(np.isfinite(stack.width))
    widths = np.diff(ending.age, append=2 * ending.age[-1])
    # A step counts if any enter it, though its rate may leave nobody.
    lived = np.cumsum(np.append(0, (ending.rate * widths)[:-1])) < math.log(1e4)
    ages, widths, logs = ending.age[lived], widths[lived], np.log(ending.rate[lived])
    if cells.size < 3 or ages.size < 2:
        return ""
    late = cells[[cells.size // 2, -1]]
    inside = np.diff(np.log(stack.fitted_m[row, late])) / np.diff(middle_ages(stack)[late])
    beyond = ((ages + widths)[1:] > stack.age[-1]) & (np.diff(logs) > 1e-3)
    steep = beyond & (np.diff(logs) / np.diff(ages + widths / 2) > _STEEPER * inside)
    return f"its rate shoots up after age {ages[np.argmax(steep)]:.4g}" if steep.any() else ""


DIAGNOSTICS = [
    Diagnostic(
        name="tail",
        title="Whether the curve can be used beyond the data, to the end of life",
        needs="rates",
        checks_ending=True,
        test=Batched(tail),
    )
]
