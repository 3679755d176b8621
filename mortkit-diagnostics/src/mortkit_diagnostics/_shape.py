"""How the log rate bends: its smoothness, and its slope at the oldest ages.

Smoothness is the size of the third differences of the fitted ln m, beside those of the crude rates.
The slowdown is the curvature of a weighted parabola through ln m from age 80, in the data and in
the curve.
"""

import math
from collections.abc import Iterator

import numpy as np

from mortkit import Array, Batched, Diagnostic, EvidenceStack, Finding
from mortkit_diagnostics._common import (
    LEVEL,
    NOT_PEOPLE,
    ages_text,
    median,
    middle_ages,
    normal_tail,
    not_applicable,
    rows,
)

# The slowdown is sought from this age, in years.
_OLD_AGE = 80
# A log rate is biased and skew where it rests on fewer than about ten deaths.
_MOST_SCATTER = 0.32
# Rates without counts are never trusted to better than this, as smoothed ones have no scatter.
_LEAST_SCATTER = 0.01
# A smaller change of slope, per decade, is no change.
_NIL_CHANGE = 1e-4


def smoothness(stack: EvidenceStack) -> Iterator[Finding]:
    cells = int(np.isfinite(stack.width).sum())  # only the last can be open
    if cells < 4:
        yield from (not_applicable("it needs four cells") for _ in stack.curves)
        return
    third, crude = (
        np.abs(_third_differences(middle_ages(stack)[:cells], np.log(rates)[:, :cells]))
        for rates in (stack.fitted_m, stack.observed_m)
    )
    for usual, summed, rms, largest, cell, in_data in rows(
        median(third),
        third.sum(axis=1),
        np.sqrt((third**2).mean(axis=1)),
        third.max(axis=1),
        third.argmax(axis=1),
        median(np.where(np.isfinite(crude), crude, np.nan)),
    ):
        summary = f"Third differences of the curve's ln m have a median size of {usual:.2g}"
        if largest < 1e-9:
            summary = "Third differences of the curve's ln m are all zero"
        if not math.isnan(in_data):
            summary += f", against {in_data:.2g} in the crude rates"
        if largest >= 1e-9:
            summary += f"; the largest is {largest:.2g}, at ages {ages_text(stack, cell, cell + 3)}"
        details = {
            "median": usual,
            "sum": summed,
            "largest": largest,
            "largest_at": stack.age.item(cell),
            "crude_median": in_data,
        }
        yield Finding(summary + ".", statistic=rms, details=details)


def _third_differences(ages: Array, values: Array) -> Array:
    """Per year cubed, by divided differences, so that gaps and wide groups do not look rough."""
    for order in (1, 2, 3):
        values = order * (values[:, 1:] - values[:, :-1]) / (ages[order:] - ages[:-order])
    return values


def old_age_slowdown(stack: EvidenceStack) -> Iterator[Finding]:
    """A parabola through the log rates from 80 on, in the data and in the curve alike."""
    cells = (stack.age >= _OLD_AGE) & np.isfinite(middle_ages(stack) + np.log(stack.observed_m))
    cells &= stack.scatter < _MOST_SCATTER
    ends = cells.argmax(axis=1), stack.age.size - 1 - cells[:, ::-1].argmax(axis=1)
    for human, count, first, last, in_data, in_curve, error in rows(
        stack.is_human, cells.sum(axis=1), *ends, *_changes_of_slope(stack, cells)
    ):
        if not human:
            yield not_applicable(NOT_PEOPLE)
            continue
        if count < 4:
            yield not_applicable(
                f"it needs four cells from age {_OLD_AGE} with about ten deaths each"
            )
            continue
        p_value = 2 * normal_tail(abs(in_data - in_curve) / error) if stack.has_counts else math.nan
        clear = abs(in_data) > max(1.96 * error, _NIL_CHANGE)
        data_trend = _trend(in_data) if clear else "shows no clear change"
        curve_trend = _trend(in_curve) if abs(in_curve) > _NIL_CHANGE else "is constant"
        yield Finding(
            f"At ages {ages_text(stack, first, last)} the slope of ln m {data_trend} in the data "
            f"({in_data:+.4f} a decade, standard error {error:.4f}) and {curve_trend} in the "
            f"curve ({in_curve:+z.4f}){'; the two differ' if p_value < LEVEL else ''}.",
            statistic=in_data,
            p_value=p_value,
            details={
                "data_change": in_data,
                "curve_change": in_curve,
                "standard_error": error,
                "in_data": clear and in_data < 0,
                "in_curve": in_curve < -_NIL_CHANGE,
                "feature": "the slowdown in old age" if clear and in_data < 0 else None,
                "missed": clear and in_data < 0 and in_curve > in_data / 2,
            },
        )


def _changes_of_slope(stack: EvidenceStack, cells: Array) -> tuple[Array, Array, Array]:
    """In a decade: in the data, in the curve, and the standard error of the first. By weighted
    least squares, on polynomials that are orthogonal in each row's own cells."""
    scatter = np.maximum(stack.scatter, 0 if stack.has_counts else _LEAST_SCATTER)
    ages, observed, fitted, weight = (
        np.where(cells, values, 0.0)
        for values in (
            middle_ages(stack),
            np.log(stack.observed_m),
            np.log(stack.fitted_m),
            scatter**-2,
        )
    )

    def inner(one: Array, other: Array) -> Array:
        return np.asarray((weight * one * other).sum(axis=1))

    def without(values: Array, *terms: Array) -> Array:
        for term in terms:
            values = values - (inner(values, term) / inner(term, term))[:, None] * term
        return values

    level = np.ones(stack.age.size)
    line = without(ages, level)
    square = without(line**2, level, line)
    residuals = without(observed, level, line, square)
    spread = np.sqrt(inner(residuals, residuals) / (cells.sum(axis=1) - 3))
    # The slope changes by twice the square's coefficient a year, so by twenty times a decade.
    size = inner(square, square)
    in_data, in_curve = (20 * inner(logs, square) / size for logs in (observed, fitted))
    return in_data, in_curve, 20 / np.sqrt(size) * np.maximum(spread, 1 if stack.has_counts else 0)


def _trend(change: float) -> str:
    return "falls" if change < 0 else "rises"


DIAGNOSTICS = [
    Diagnostic(
        name="smoothness",
        title="Third differences of the fitted log rates",
        needs="rates",
        test=Batched(smoothness),
    ),
    Diagnostic(
        name="old-age-slowdown",
        title="Whether the log rate's slope falls after 80, in data and curve",
        needs="rates",
        test=Batched(old_age_slowdown),
    ),
]
