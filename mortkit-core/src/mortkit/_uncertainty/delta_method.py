"""Confidence intervals from the curvature of the likelihood.

A figure's variance is the sum of its squared slopes along the independent directions in which the
fit is uncertain. The interval is symmetric on a scale where the figure has no limits.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mortkit._fitting.solution import Solution
from mortkit._model.arrays import Array
from mortkit._model.errors import MortkitError, warn
from mortkit._model.notes import Advice, ConvergenceWarning, Note
from mortkit._uncertainty.choice_of_law import CHOICE_NOTE, with_choice
from mortkit._uncertainty.dispersion import dispersion_notes
from mortkit._uncertainty.guards import checked_ends, smoothness_note
from mortkit._uncertainty.intervals import Band, Intervals, Quantity, tail_of
from mortkit._uncertainty.linearisation import Linearisation
from mortkit._uncertainty.own_covariance import curves_beside

_METHOD = "the delta method"
_PROBABILITIES = ("q", "survival")
_RATES = ("hazard", "cumulative_hazard")
# One death has an exact upper limit about this many times as far off as the symmetric one.
_MOST_SKEW = 2.5
_OUTSIDE_0_TO_1 = Note(
    "interval-outside-0-to-1",
    "This interval leaves [0, 1]. Give {probability} for a probability, {rate} for a rate, or "
    "{neither} to leave it so.",
    probability=Advice(limits=(0, 1)),
    rate=Advice(limits=(0, None)),
    neither=Advice(limits=(None, None)),
)


def intervals(fit: Solution, level: float) -> Intervals:
    reach = _critical_value(fit, level)
    if fit.from_estimator:
        rows = {
            name: (error, value - reach * error, value + reach * error)
            for (name, value), error in zip(
                fit.parameters.items(), fit.standard_errors.values(), strict=True
            )
        }
        notes = list(_caveats(fit, None))
    else:
        linear = Linearisation.of(fit)
        rows, notes = _skewed_rows(fit, linear, reach), list(_caveats(fit, linear))
    if smooth := smoothness_note(fit):
        warn(smooth)
        rows, notes = dict.fromkeys(rows, (math.nan, math.nan, math.nan)), [smooth]
    return Intervals(
        estimates=fit.parameters,
        rows=np.array(list(rows.values())),
        level=level,
        method="the likelihood's curvature",
        notes=tuple(notes),
    )


def _skewed_rows(
    fit: Solution, linear: Linearisation, reach: float
) -> dict[str, tuple[float, float, float]]:
    """Each parameter's error and ends, symmetric on the scale that suits its likelihood."""
    space = linear.space
    rows = dict.fromkeys(fit.parameters, (math.nan, math.nan, math.nan))
    for column, (name, power) in enumerate(zip(space.names, linear.powers(), strict=True)):
        value, error = fit.parameters[name], fit.standard_errors[name]
        on_bound = name in _counted_on_bound(fit, linear)
        shifts = np.array([-reach, reach]) * (linear.errors[column] if on_bound else error)
        ends = value + shifts
        if space.log[column]:
            power = max(power, 1e-9)
            with np.errstate(all="ignore"):
                ends = value * np.exp(np.log1p(np.maximum(power * shifts / value, -1)) / power)
        lower, upper = np.clip(ends, space.lowest[column], space.highest[column])
        rows[name] = error, lower, upper
    return rows


def band(fit: Solution, quantity: Quantity, level: float, limits: Any) -> Band:
    reach, estimate = _critical_value(fit, level), quantity(fit.curve)
    if smooth := smoothness_note(fit):
        warn(smooth)
        unknown = [np.full_like(estimate, np.nan)] * 3
        return quantity.band(estimate, *unknown, level=level, method=_METHOD, notes=[smooth])
    linear = None if fit.from_estimator else Linearisation.of(fit)
    curves, steps = linear.curves_beside(fit) if linear else curves_beside(fit)
    directions = len(linear.directions) if linear else steps.size
    if 2 * steps.size < directions:
        template = "{law} bends too sharply about this fit for the delta method. Use bootstrap."
        raise MortkitError(Note("too-curved", template, law=fit.law.label))
    ahead, behind = np.split(quantity.over(curves, estimate.shape), 2)
    with np.errstate(all="ignore"):
        # Past a bound the curve may have no value, and then the other side must do alone.
        ahead, behind = (
            np.where(np.isnan(side), 2 * estimate - other, side)
            for side, other in ((ahead, behind), (behind, ahead))
        )
        error = np.sqrt(((((ahead - behind).T / (2 * steps)).T) ** 2).sum(axis=0))
    notes = list(_caveats(fit, linear))
    bounds = limits_of(quantity, limits)
    lower, upper = _ends(estimate, reach * error, *bounds)
    if fit._rivals:
        # Thin data can leave a graduation's young rates near 0, where a logarithm knows no bounds.
        upper = np.fmin(upper, estimate + _MOST_SKEW * reach * error)
        figures = estimate, error, lower, upper
        error, lower, upper = with_choice(fit, quantity, figures, level, bounds)
        notes.append(CHOICE_NOTE)
    doubts = []
    if steps.size < directions:
        template = (
            "The data hardly fix some combination of the parameters of {law}, and it is left "
            "out, so the confidence intervals may be too narrow. Use bootstrap."
        )
        doubts.append(Note("direction-left-out", template, ConvergenceWarning, law=fit.law.label))
    if (np.isnan(error) & np.isfinite(estimate)).any():
        template = "Where there is no interval, curves close to the fitted one give no value."
        doubts.append(Note("no-value-nearby", template, ConvergenceWarning))
    for doubt in doubts:
        warn(doubt)
    like_probability = ((estimate >= 0) & (estimate <= 1)).all()
    unstated = limits is None and callable(quantity.function)
    if unstated and like_probability and ((lower < 0) | (upper > 1)).any():
        warn(_OUTSIDE_0_TO_1)
    lower, upper, guarded = guarded_ends(fit, quantity, estimate, (lower, upper), bounds)
    notes += [*doubts, *guarded]
    return quantity.band(estimate, error, lower, upper, level=level, method=_METHOD, notes=notes)


def guarded_ends(
    fit: Solution,
    quantity: Quantity,
    estimate: Array,
    ends: tuple[Array, Array],
    bounds: tuple[float, float],
) -> tuple[Array, Array, list[Note]]:
    if bounds[0] < 0 and ((estimate <= 0).any() or (estimate < 1).all()):
        # A figure that may have either sign, such as a difference, has no scale to judge it by.
        return *ends, []
    bounded = math.isfinite(bounds[1])
    is_rate = bounded or quantity.function in _RATES
    return checked_ends(fit, estimate, ends, is_rate=is_rate, bounded=bounded)


def _critical_value(fit: Solution, level: float) -> float:
    """How many standard errors an interval spans each way: Student's if the scale is estimated."""
    from scipy.special import ndtri, stdtrit

    tail, spare = tail_of(level), fit.cells - fit.effective_constants
    # A law's own covariance has allowed for any doubt about the scale.
    estimated = (fit.errors_scaled or math.isnan(fit.dispersion)) and not fit.from_estimator
    return -float(stdtrit(spare, tail) if estimated and spare > 0 else ndtri(tail))


def limits_of(quantity: Quantity, given: Any) -> tuple[float, float]:
    if given is None and isinstance(quantity.function, str):
        return 0.0, 1.0 if quantity.function in _PROBABILITIES else math.inf
    try:
        low, high = (None, None) if given is None else given
        return -math.inf if low is None else float(low), math.inf if high is None else float(high)
    except (TypeError, ValueError):
        raise MortkitError(
            f"limits is (lower, upper), with None for none; not {given!r}."
        ) from None


def _ends(estimate: Array, half: Array, low: float, high: float) -> tuple[Array, Array]:
    """Symmetric on the scale that has no limits: the log of the distance to one, or the logit."""
    if ((estimate < low) | (estimate > high)).any():
        raise MortkitError(f"The estimate lies outside limits, ({low:g}, {high:g}). Widen them.")
    with np.errstate(all="ignore"):
        above, below, shifts = estimate - low, high - estimate, np.stack([-half, half])
        if math.isfinite(low) and math.isfinite(high):
            odds = below / above * np.exp(-shifts * (high - low) / (above * below))
            ends = low + (high - low) / (1 + odds)
        elif math.isfinite(low):
            ends = low + above * np.exp(shifts / above)
        elif math.isfinite(high):
            ends = high - below * np.exp(-shifts / below)
        else:
            ends = estimate + shifts
    lower, upper = np.where((above == 0) | (below == 0) | (half == 0), estimate, ends)
    return lower, upper


def _counted_on_bound(fit: Solution, linear: Linearisation) -> list[str]:
    variances = dict(zip(fit.parameters, fit.covariance.diagonal(), strict=True))
    errors = zip(linear.space.names, linear.errors, strict=True)
    return [name for name, error in errors if error > 0 and variances[name] == 0]


def _caveats(fit: Solution, linear: Linearisation | None) -> Iterator[Note]:
    yield from dispersion_notes(fit)
    if not fit.converged:
        template = "The fit did not converge, so these figures are only a guide."
        yield Note("interval-not-converged", template, ConvergenceWarning)
    if linear is None:
        return
    if counted := _counted_on_bound(fit, linear):
        template = "On a bound: {names}. Their uncertainty is counted, but roughly."
        yield Note("parameter-on-bound-counted", template, names=", ".join(counted))
    lacking = [n for n, se in fit.standard_errors.items() if math.isnan(se) and n not in counted]
    if lacking:
        template = (
            "Fixed, on a bound or not identified: {names}. Their own uncertainty is not counted."
        )
        yield Note("parameter-not-counted", template, names=", ".join(lacking))
