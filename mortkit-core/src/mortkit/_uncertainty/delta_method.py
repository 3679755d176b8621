"""Intervals and bands from the curvature of the likelihood."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mortkit._fitting.solution import Solution
from mortkit._model.arrays import Array
from mortkit._model.errors import MortkitError, warn
from mortkit._uncertainty.choice_of_law import CHOICE_NOTE, with_choice
from mortkit._uncertainty.intervals import Band, Intervals, Quantity, tail_of
from mortkit._uncertainty.linearisation import Linearisation

_PROBABILITIES = ("q", "survival")
# Limits that overdispersion makes too narrow by this factor are not left to a note.
_FAR_TOO_NARROW = 1.4
# One death has an exact upper limit about this many times as far off as the symmetric one.
_MOST_SKEW = 2.5


def intervals(fit: Solution, level: float) -> Intervals:
    reach, linear = _critical_value(fit, level), Linearisation.of(fit)
    space = linear.space
    rows: dict[str, tuple[float, ...]] = dict.fromkeys(fit.parameters, (math.nan,) * 3)
    for column, (name, power) in enumerate(zip(space.names, linear.powers(), strict=True)):
        value, error = fit.parameters[name], fit.standard_errors[name]
        on_bound = name in _counted_on_bound(fit, linear)
        shifts = np.array([-reach, reach]) * (linear.errors[column] if on_bound else error)
        ends = value + shifts
        if space.log[column]:
            power = max(power, 1e-9)
            with np.errstate(all="ignore"):
                ends = value * np.exp(np.log1p(np.maximum(power * shifts / value, -1)) / power)
        rows[name] = (error, *np.clip(ends, space.lowest[column], space.highest[column]))
    return Intervals(
        estimates=fit.parameters,
        rows=np.array(list(rows.values())),
        level=level,
        method="the likelihood's curvature",
        notes=tuple(_caveats(fit, linear)),
    )


def band(fit: Solution, quantity: Quantity, level: float, limits: Any) -> Band:
    reach, linear = _critical_value(fit, level), Linearisation.of(fit)
    estimate = quantity(fit.curve)
    curves, steps = linear.curves_beside(fit)
    if 2 * steps.size < len(linear.directions):
        raise MortkitError(
            f"{fit.law.label} bends too sharply about this fit for the delta method. Use bootstrap."
        )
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
    if steps.size < len(linear.directions):
        notes.append(
            f"The data hardly fix some combination of the parameters of {fit.law.label}, and it "
            "is left out, so this band may be too narrow. Use bootstrap."
        )
        warn(notes[-1])
    if (np.isnan(error) & np.isfinite(estimate)).any():
        notes.append("Where there is no band, curves close to the fitted one give no value.")
        warn(notes[-1])
    like_probability = ((estimate >= 0) & (estimate <= 1)).all()
    unstated = limits is None and callable(quantity.function)
    if unstated and like_probability and ((lower < 0) | (upper > 1)).any():
        warn(
            "This band leaves [0, 1]. Give limits=(0, 1) for a probability, (0, None) for a rate, "
            "or (None, None) to leave it so."
        )
    return quantity.band(
        estimate, error, lower, upper, level=level, method="the delta method", notes=notes
    )


def _critical_value(fit: Solution, level: float) -> float:
    """How many standard errors an interval spans each way: Student's if the scale is estimated."""
    from scipy.special import ndtri, stdtrit

    tail, spare = tail_of(level), fit.cells - fit.effective_constants
    estimated = fit.errors_scaled or math.isnan(fit.dispersion)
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


def dispersion_note(fit: Solution) -> Iterator[str]:
    if fit.errors_scaled:
        yield f"Scaled for a dispersion of {fit.dispersion:.3g}."
    elif not (math.isnan(fit.dispersion) or fit.exact or fit._settings.scale_errors):
        mend = " To allow for it, fit with scale_errors=True (--scale-errors)."
        note = f"Not scaled for the dispersion, {fit.dispersion:.3g}.{mend * (fit.dispersion > 1)}"
        noise = math.sqrt(2 / max(fit.cells - fit.effective_constants, 1))
        if fit.dispersion > max(_FAR_TOO_NARROW**2, 1 + 4 * noise):
            note += (
                f" As they are, these limits are {math.sqrt(fit.dispersion):.3g} times too narrow."
            )
            warn(note)
        yield note


def _counted_on_bound(fit: Solution, linear: Linearisation) -> list[str]:
    variances = dict(zip(fit.parameters, fit.covariance.diagonal(), strict=True))
    errors = zip(linear.space.names, linear.errors, strict=True)
    return [name for name, error in errors if error > 0 and variances[name] == 0]


def _caveats(fit: Solution, linear: Linearisation) -> Iterator[str]:
    yield from dispersion_note(fit)
    if not fit.converged:
        yield "The fit did not converge, so these figures are only a guide."
    if counted := _counted_on_bound(fit, linear):
        yield f"On a bound: {', '.join(counted)}. Their uncertainty is counted, but roughly."
    lacking = [n for n, se in fit.standard_errors.items() if math.isnan(se) and n not in counted]
    if lacking:
        yield (
            f"Fixed, on a bound or not identified: {', '.join(lacking)}. "
            "Their own uncertainty is not counted."
        )
