"""How the log rate bends: its smoothness, and its slope at the oldest ages."""

import math

import numpy as np

from mortkit import Array, Diagnostic, Evidence, Finding
from mortkit_diagnostics._common import (
    LEVEL,
    NOT_PEOPLE,
    ages_text,
    middle_ages,
    normal_tail,
    not_applicable,
)

_OLD = 80
# A log rate is biased and skew where it rests on fewer than about ten deaths.
_MOST_SCATTER = 0.32
# Rates without counts are never trusted to better than this, as smoothed ones have no scatter.
_LEAST_SCATTER = 0.01
# A smaller change of slope, per decade, is no change.
_NIL_CHANGE = 1e-4


def smoothness(evidence: Evidence) -> Finding:
    cells = np.flatnonzero(np.isfinite(evidence.width))
    if cells.size < 4:
        return not_applicable("it needs four cells")
    ages = middle_ages(evidence)[cells]
    third = np.abs(_third_differences(ages, np.log(evidence.fitted_m[cells])))
    crude = np.abs(_third_differences(ages, np.log(evidence.observed_m[cells])))
    crude, at = crude[np.isfinite(crude)], int(np.argmax(third))
    details = {
        "median": np.median(third),
        "sum": third.sum(),
        "largest": third[at],
        "largest_at": evidence.age[cells[at]],
        "crude_median": np.median(crude) if crude.size else None,
    }
    summary = f"Third differences of the curve's ln m have a median size of {details['median']:.2g}"
    if third[at] < 1e-9:
        summary = "Third differences of the curve's ln m are all zero"
    if crude.size:
        summary += f", against {details['crude_median']:.2g} in the crude rates"
    if third[at] >= 1e-9:
        where = ages_text(evidence, cells[at], cells[at + 3])
        summary += f"; the largest is {third[at]:.2g}, at ages {where}"
    return Finding(summary + ".", statistic=math.sqrt((third**2).mean()), details=details)


def _third_differences(ages: Array, values: Array) -> Array:
    """Per year cubed, by divided differences, so that gaps and wide groups do not look rough."""
    for order in (1, 2, 3):
        values = order * np.diff(values) / (ages[order:] - ages[:-order])
    return values


def old_age_slowdown(evidence: Evidence) -> Finding:
    """A parabola through the log rates from 80 on, in the data and in the curve alike."""
    if not evidence.is_human:
        return not_applicable(NOT_PEOPLE)
    ages, observed = middle_ages(evidence), np.log(evidence.observed_m)
    cells = (evidence.age >= _OLD) & np.isfinite(ages + observed)
    cells &= evidence.scatter < _MOST_SCATTER
    if cells.sum() < 4:
        return not_applicable(f"it needs four cells from age {_OLD} with about ten deaths each")
    scatter = np.maximum(evidence.scatter[cells], 0 if evidence.has_counts else _LEAST_SCATTER)
    design = np.vander(ages[cells] - ages[cells].mean(), 3) / scatter[:, None]
    solver, logs = np.linalg.pinv(design), observed[cells] / scatter
    residuals = logs - design @ solver @ logs
    spread = math.sqrt(residuals @ residuals / (cells.sum() - 3))
    # The slope changes by twice the square's coefficient a year, so by twenty times a decade.
    change = 20 * solver[0]
    in_data = float(change @ logs)
    in_curve = float(change @ (np.log(evidence.fitted_m[cells]) / scatter))
    error = math.sqrt(change @ change) * (max(spread, 1) if evidence.has_counts else spread)
    p_value = 2 * normal_tail(abs(in_data - in_curve) / error) if evidence.has_counts else math.nan

    clear = abs(in_data) > max(1.96 * error, _NIL_CHANGE)
    data_trend = _trend(in_data) if clear else "shows no clear change"
    curve_trend = _trend(in_curve) if abs(in_curve) > _NIL_CHANGE else "is constant"
    first, last = np.flatnonzero(cells)[[0, -1]]
    return Finding(
        f"At ages {ages_text(evidence, first, last)} the slope of ln m {data_trend} in the data "
        f"({in_data:+.4f} a decade, standard error {error:.4f}) and {curve_trend} in the curve "
        f"({in_curve:+z.4f}){'; the two differ' if p_value < LEVEL else ''}.",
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


def _trend(change: float) -> str:
    return "falls" if change < 0 else "rises"


DIAGNOSTICS = [
    Diagnostic(
        name="smoothness",
        title="Third differences of the fitted log rates",
        needs="rates",
        test=smoothness,
    ),
    Diagnostic(
        name="old-age-slowdown",
        title="Whether the log rate's slope falls after 80, in data and curve",
        needs="rates",
        test=old_age_slowdown,
    ),
]
