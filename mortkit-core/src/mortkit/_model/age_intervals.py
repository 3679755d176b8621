"""Age intervals: their widths where none are given, and the choice of a range.

An interval runs up to the next age that is listed. The exception is a gap in a regular series,
which is more likely a missing row than one wide group.
"""

import math
from typing import Any

import numpy as np

from mortkit._model.arrays import Array
from mortkit._model.errors import MortkitError, warn
from mortkit._model.notes import Advice, DataWarning, Note

# Ages this close are the same age: monthly ages do not add up exactly in floating point.
AGE_TOLERANCE = 1e-6


def infer_widths(age: Array, *, gaps_possible: bool) -> Array:
    """Each interval reaches the next age, unless rows are plainly missing from a regular table."""
    if age.size == 1:
        return np.ones(1)
    step = np.diff(age)
    if gaps_possible and (step != step[0]).any():
        usual = float(np.median(step))
        regular = np.abs(step - usual) < AGE_TOLERANCE
        whole = np.abs(step / usual - np.round(step / usual)) < AGE_TOLERANCE
        resumes = np.cumsum(regular[::-1])[::-1] > 0
        resumes[-1] = regular[-2] and regular.sum() >= 10
        gap = (step > 1.5 * usual) & whole & resumes
        if regular.mean() >= 2 / 3 and gap.any():
            step = np.where(gap, usual, step)
            if usual > 1:
                warn(
                    Note(
                        "missing-row",
                        "Ages go in steps of {step:g} except after {age:g}, which is taken as a "
                        "missing row. If that group is wider, give the widths with {advice}.",
                        DataWarning,
                        step=usual,
                        age=age[:-1][gap][0],
                        advice=Advice(width=...),
                    )
                )
    return np.append(step, step[-1])


def check_widths(age: Array, width: Array) -> None:
    if not (width > 0).all():
        at = np.argmin(width > 0)
        raise MortkitError(
            f"width is {width[at]:g} at age {age[at]:g}. Give a positive number of years, "
            "or inf for an open last interval."
        )
    overlap = age[:-1] + width[:-1] > age[1:] + AGE_TOLERANCE
    if overlap.any():
        at = np.argmax(overlap)
        raise MortkitError(
            f"The interval at age {age[at]:g}, of width {width[at]:g}, overlaps the one at age "
            f"{age[at + 1]:g}. Correct width, or drop one of the two rows."
        )


def as_age_range(ages: Any) -> tuple[float, float]:
    """(first, last), both inclusive. None, for the pair or for either end, means no limit."""
    if ages is None:
        return -math.inf, math.inf
    try:
        first, last = [ages] if isinstance(ages, str) else list(ages)
        first = -math.inf if first is None else float(first)
        last = math.inf if last is None else float(last)
    except (TypeError, ValueError):
        raise MortkitError(f"ages must be a pair such as (30, 90), not {ages!r}.") from None
    if not first <= last:
        raise MortkitError(f"ages runs from {first:g} to {last:g}. Put the younger age first.")
    return first, last


def in_age_range(age: Array, ages: tuple[float, float]) -> Array:
    """Which intervals begin in the range."""
    return (age >= ages[0] - AGE_TOLERANCE) & (age <= ages[1] + AGE_TOLERANCE)


def last_age(age: float, width: float) -> float:
    """The last age of an interval as tables print it: 94 for the five years from 90."""
    return age + max(width - 1, 0)


def as_ages(x: Any) -> Array:
    try:
        ages = np.asarray(x, dtype=float)
    except (TypeError, ValueError):
        ages = np.array(np.nan)
    if not np.isfinite(ages).all():
        raise MortkitError(f"Ages and durations must be finite numbers of years, not {x!r}.")
    return ages


def check_order(start: Array, end: Array) -> tuple[Array, Array]:
    start, end = np.broadcast_arrays(start, end)
    if (end < start).any():
        at = np.argmax(end < start)
        raise MortkitError(
            f"Age {end.flat[at]:g} is before the starting age, {start.flat[at]:g}. "
            "Give an earlier start=."
        )
    return start, end
