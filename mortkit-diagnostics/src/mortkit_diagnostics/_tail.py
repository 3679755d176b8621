"""Whether a curve can be used beyond the data, to the end of life."""

import math

import numpy as np

from mortkit import Array, Diagnostic, Evidence, Finding
from mortkit_diagnostics._common import middle_ages

# The least and the greatest q at these ages, in peoples whose oldest ages are well recorded.
_HUMAN_Q = {100: (0.30, 0.55), 110: (0.35, 0.85)}
# The yearly rise of ln m among the old, at which the data's own last rate is carried on.
_AGEING, _OLD = 0.11, 80
# A level is well measured by so many deaths, or without counts by so many cells.
_AMPLE_DEATHS, _AMPLE_CELLS = 100, 5
# In any species ln m seldom rises faster beyond the data than towards their end.
_STEEPER = 1.5


def tail(evidence: Evidence) -> Finding:
    ending = evidence.tail
    q = dict(zip(ending.age.tolist(), (-np.expm1(-ending.rate)).tolist(), strict=True))
    marks = {age: q[age] for age in _HUMAN_Q if age in q} if evidence.is_human else {}
    details = {f"q{age}": value for age, value in marks.items()}
    fault = ending.fault or (_unlike_people(evidence, marks) if marks else _steepens(evidence))
    if fault:
        summary = f"The curve cannot be used to the end of life: {fault}."
        return Finding(summary, statistic=marks.get(100), details=details, unusable=fault)
    levels = "".join(f"; q is {value:.2f} at {age}" for age, value in marks.items())
    return Finding(
        f"The curve can be used to the end of life: its rate never falls after age "
        f"{ending.age[0]:.4g}{levels}.",
        statistic=marks.get(100),
        details=details,
    )


def _unlike_people(evidence: Evidence, marks: dict[int, float]) -> str:
    """The usual limits give way wherever the data's own oldest rates lead outside them."""
    for age, q in marks.items():
        oldest, level = _oldest_level(evidence, age + _AMPLE_CELLS / 2)
        low, high = _HUMAN_Q[age]
        unslowed = level * math.exp(_AGEING * (age + 0.5 - oldest))
        # Slowed as by a logistic curve that levels off at 1.
        low = min(low, -math.expm1(-0.95 * unslowed / (max(1 - level, 0) + unslowed + 1e-12)))
        if oldest >= _OLD:
            high = max(high, -math.expm1(-1.05 * unslowed))
        if not low <= q <= high:
            bound = f"at least {low:.2f}" if q < low else f"at most {high:.2f}"
            return f"its q at {age} is {q:.2f}, where {bound} is credible"
    return ""


def _oldest_level(evidence: Evidence, until: float) -> tuple[float, float]:
    """The mean age and the observed rate of the last cells before `until` that fix a rate well."""
    cells = np.flatnonzero(np.isfinite(evidence.width + evidence.observed_m))
    cells = cells[evidence.age[cells] < until]
    if not cells.size:
        return 0.0, 1.0
    weight: Array = np.ones(evidence.age.size)
    if evidence.has_counts:
        # Weighted deaths, such as amounts, are worth less than their number.
        worth = max(float(np.median(evidence.z**2)) / 0.455, 1.0)
        later = np.cumsum(evidence.actual[cells[::-1]])[::-1]
        cells = cells[max(int((later >= _AMPLE_DEATHS * worth).sum()) - 1, 0) :]
        weight = evidence.exposure
    else:
        cells = cells[-_AMPLE_CELLS:]
    means = (middle_ages(evidence), evidence.observed_m)
    age, level = (float(np.average(column[cells], weights=weight[cells])) for column in means)
    return age, level


def _steepens(evidence: Evidence) -> str:
    ending, cells = evidence.tail, np.flatnonzero(np.isfinite(evidence.width))
    lived = np.cumsum(ending.rate * np.gradient(ending.age)) < math.log(1e4)
    ages, logs = ending.age[lived], np.log(ending.rate[lived])
    if cells.size < 3 or ages.size < 2:
        return ""
    late = cells[[cells.size // 2, -1]]
    inside = np.diff(np.log(evidence.fitted_m[late])) / np.diff(middle_ages(evidence)[late])
    beyond = (ages[1:] > evidence.age[-1]) & (np.diff(logs) > 1e-3)
    steep = beyond & (np.diff(logs) / np.diff(ages) > _STEEPER * inside)
    return f"its rate shoots up after age {ages[np.argmax(steep)]:.4g}" if steep.any() else ""


DIAGNOSTICS = [
    Diagnostic(
        name="tail",
        title="Whether the curve can be used beyond the data, to the end of life",
        needs="rates",
        test=tail,
    )
]
