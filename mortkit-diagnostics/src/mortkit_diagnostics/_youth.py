"""Two features of early life, sought in the data and in the curve: the minimum and the hump."""

import math

import numpy as np

from mortkit import Array, Diagnostic, Evidence, Finding
from mortkit_diagnostics._common import NOT_PEOPLE, ages_text, middle_ages, not_applicable

# Rates are averaged over five years of age, to tame their noise.
_SPAN = 5.0
_CHILDHOOD_ENDS = 30
# A hump stands between these ages, on a line whose ends lie between the wider pair.
_HUMP_AGES, _LINE_AGES = (15, 40), (7, 55)
# It must add a tenth to the rate; and in the data be this many standard errors high, which is
# many because every line is tried.
_LEAST_HEIGHT, _CLEAR = math.log(1.1), 3.5


def childhood_minimum(evidence: Evidence) -> Finding:
    if not evidence.is_human:
        return not_applicable(NOT_PEOPLE)
    ages = middle_ages(evidence)
    cells = np.flatnonzero((evidence.age < _CHILDHOOD_ENDS) & np.isfinite(ages))
    if cells.size < 3 or evidence.age[0] > 5 or ages[cells[-1]] < 15:
        return not_applicable("it needs ages from 5 or less to 15 or more")
    smoothed = _means(evidence, ages[cells], tapered=True)[0]
    in_data, in_curve = _lowest(smoothed), _lowest(evidence.fitted_m[cells])

    def where(cell: int | None) -> str:
        return "has no minimum" if cell is None else f"is lowest at {ages_text(evidence, cell)}"

    data_age, curve_age = (None if c is None else evidence.age[c] for c in (in_data, in_curve))
    return Finding(
        f"In childhood the smoothed rate of the data {where(in_data)}, and the curve "
        f"{where(in_curve)}.",
        statistic=curve_age,
        details={
            "data_age": data_age,
            "curve_age": curve_age,
            "crude_age": evidence.age[np.argmin(evidence.observed_m[cells])],
        },
    )


def _lowest(rates: Array) -> int | None:
    """The cell of a minimum that has higher rates on both sides; the middle one of a tie."""
    ties = np.flatnonzero(rates <= np.nanmin(rates) * (1 + 1e-9))
    return int(ties[ties.size // 2]) if ties[0] > 0 and ties[-1] < rates.size - 1 else None


def young_adult_hump(evidence: Evidence) -> Finding:
    """Between two inflections the log rate is concave, so it stands above a straight line from a
    younger age to an older one. The hump's excess is the greatest such height."""
    if not evidence.is_human:
        return not_applicable(NOT_PEOPLE)
    ages = middle_ages(evidence)
    inside = np.flatnonzero((ages >= _LINE_AGES[0]) & (ages <= _LINE_AGES[1]))
    cells = inside[np.unique(np.floor(ages[inside]), return_index=True)[1]]
    centres = ages[cells]
    left, top, right = _triples(centres)
    if not top.size or centres[0] > 16 or centres[-1] < 32:
        return not_applicable("it needs ages from 15 or less to 35 or more")
    observed, fitted, scatter = _means(evidence, centres)
    share = (centres[top] - centres[left]) / (centres[right] - centres[left])

    def heights(rates: Array) -> Array:
        logs = np.log(rates)
        height = logs[top] - (1 - share) * logs[left] - share * logs[right]
        return np.where(np.isfinite(height), height, -np.inf)

    in_data, in_curve = heights(observed), heights(fitted)
    error = np.hypot(scatter[top], np.hypot((1 - share) * scatter[left], share * scatter[right]))
    assured = np.where(np.isfinite(in_data), in_data - _CLEAR * error, -np.inf)
    data_at, curve_at = int(np.argmax(assured)), int(np.argmax(in_curve))
    data_shows = bool(assured[data_at] > 0 and in_data[data_at] > _LEAST_HEIGHT)
    # A curve that is concave to the end has no second inflection.
    bends = np.diff(np.diff(np.log(fitted)) / np.diff(centres))
    turns_up = (bends[top[curve_at] :] > 0).any() or centres[-1] < 45
    curve_shows = bool(in_curve[curve_at] > _LEAST_HEIGHT and turns_up)
    missed = data_shows and not (curve_shows and in_curve[data_at] >= in_data[data_at] / 2)

    def described(height: Array, at: int) -> str:
        age = ages_text(evidence, cells[top[at]])
        return f"at age {age}, {math.expm1(height[at]):.0%} above the trend"

    if data_shows:
        summary = f"The data show a young-adult hump {described(in_data, data_at)}, and the curve "
        if missed:
            slight = f" (it has only a smaller one, {described(in_curve, curve_at)})"
            summary += f"misses it{slight if curve_shows else ''}."
        else:
            summary += f"follows it ({described(in_curve, curve_at)})."
    else:
        summary = "The data show no clear young-adult hump, and the curve has "
        summary += f"one {described(in_curve, curve_at)}." if curve_shows else "none."
    curve_excess = math.expm1(in_curve[curve_at]) if curve_shows else 0.0
    return Finding(
        summary,
        statistic=curve_excess,
        details={
            "in_data": data_shows,
            "in_curve": curve_shows,
            "feature": "the young-adult hump" if data_shows else None,
            "missed": missed,
            "data_age": evidence.age[cells[top[data_at]]] if data_shows else None,
            "curve_age": evidence.age[cells[top[curve_at]]] if curve_shows else None,
            "data_excess": math.expm1(in_data[data_at]) if data_shows else 0.0,
            "curve_excess": curve_excess,
        },
    )


def _triples(centres: Array) -> tuple[Array, ...]:
    """Each possible top of a hump, with a younger and an older age whose means share no cell."""
    apart = centres[:, None] + _SPAN - 1e-6 <= centres
    possible = (centres >= _HUMP_AGES[0]) & (centres <= _HUMP_AGES[1])
    return np.nonzero((apart & possible)[:, :, None] & apart)


def _means(evidence: Evidence, centres: Array, tapered: bool = False) -> tuple[Array, Array, Array]:
    """Around each centre: the mean observed rate, the mean fitted rate, and the standard deviation
    of the first one's logarithm."""
    rates, distance = evidence.observed_m, np.abs(middle_ages(evidence) - centres[:, None])
    near = (distance < _SPAN / 2) & np.isfinite(rates)
    weights = np.where(near, _SPAN / 2 + 0.5 - distance if tapered else 1.0, 0.0)
    weights /= weights.sum(axis=1, keepdims=True)
    observed, fitted = weights @ np.where(np.isfinite(rates), rates, 0), weights @ evidence.fitted_m
    # The data's own variance, so that what they show does not depend on the curve.
    variance = rates**2 * evidence.scatter**2
    if evidence.has_counts:
        variance = rates * evidence.fitted_m * evidence.scatter**2
    return observed, fitted, np.sqrt(weights**2 @ np.nan_to_num(variance, posinf=0)) / observed


DIAGNOSTICS = [
    Diagnostic(
        name="childhood-minimum",
        title="The age of least mortality, in data and curve",
        needs="rates",
        test=childhood_minimum,
    ),
    Diagnostic(
        name="young-adult-hump",
        title="Whether data and curve show a hump, its age and its excess",
        needs="rates",
        test=young_adult_hump,
    ),
]
