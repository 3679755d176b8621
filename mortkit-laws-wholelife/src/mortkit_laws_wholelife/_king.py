"""King's method: pivotal values five years apart, joined by osculatory interpolation."""

import functools
from typing import Any

import numpy as np

from mortkit import Array, CrudeRates, Curve, Law, MortkitError, Observations, Parameter, Value


def _karup_king(x: Array, pivots: range) -> Array:
    """The weight of each pivot at each age. Past the end pivots there is no value."""
    count = len(pivots)
    position = (x - pivots[0]) / pivots.step
    left = np.clip(np.floor(position), 0, count - 2).astype(int)
    t = position - left
    # One more pivot at each end, on the parabola through the last three.
    values = np.eye(count)
    before, after = (
        3 * (values[0] - values[1]) + values[2],
        3 * (values[-1] - values[-2]) + values[-3],
    )
    second_differences = np.diff(np.vstack([before, values, after]), 2, axis=0)

    def everett(share: Array, pivot: Array) -> Value:
        share = share[..., None]
        return share * values[pivot] + share**2 * (share - 1) / 2 * second_differences[pivot]

    weights = everett(t, left + 1) + everett(1 - t, left)
    return np.where(((x < pivots[0]) | (x > pivots[-1]))[..., None], np.nan, weights)


def _q(pivots: range, x: Array, **values: Array) -> Array:
    weights = _karup_king(x, pivots)
    first, *others = (values[f"p{age}"] * weights[..., i] for i, age in enumerate(pivots))
    return sum(others, first)


def _start(pivots: range, rates: CrudeRates) -> dict[str, Any]:
    return {f"p{age}": -np.expm1(-rates.between(age - 2, age + 3).mean()) for age in pivots}


def king_law(first: int, last: int) -> Law:
    """q through pivotal values at every fifth age from `first` to `last`."""
    pivots = range(first, last + 1, 5)
    if len(pivots) < 3 or pivots[-1] != last:
        raise MortkitError(
            f"King's method needs last = first + 10, 15, 20…; not {first} and {last}."
        )
    return Law(
        name="king",
        author="King",
        formula="q by Karup and King's interpolation between pivotal values",
        ages=(first, last),
        q=functools.partial(_q, pivots),
        parameters={
            f"p{age}": Parameter(3e-3, 0, 1, meaning=f"pivotal q at {age}") for age in pivots
        },
        start=functools.partial(_start, pivots),
    )


def king_graduation(data: Observations, first: int = 12, last: int = 42) -> Curve:
    """Graduate single-age counts as King did, with no fitting.

    Deaths and exposures are each summed in fives, and the central value of a five is taken as
    0.2 w − 0.008 Δ²w. The data must reach seven years beyond the pivots on both sides.

    Parameters
    ----------
    data : Observations
        Deaths and exposures by single age.
    first, last : int
        The first and the last pivotal age, a multiple of five apart.

    Returns
    -------
    Curve
        For the ages from `first` to `last`. Its parameters are the pivotal values of q.

    Examples
    --------
    >>> from mortkit import Observations
    >>> data = Observations(range(50), deaths=[4] * 50, initial_exposure=[1000] * 50)
    >>> round(king_graduation(data).q(25), 6)
    0.004
    """
    law, wanted = king_law(first, last), np.arange(first - 7, last + 8)
    if data.deaths is None:
        raise MortkitError("King's method needs deaths and exposures, and these data are rates.")
    exposure = getattr(data, data.measure)
    usable = (data.width == 1) & np.isfinite(data.deaths + exposure)
    absent = np.setdiff1d(wanted, data.age[usable])
    if absent.size:
        raise MortkitError(
            f"King's method needs every single age from {wanted[0]} to {wanted[-1]}, and the "
            f"data lack {absent[0]}. Move first or last."
        )

    def pivotal(column: Array) -> Array:
        fives = column[np.isin(data.age, wanted)].reshape(-1, 5).sum(axis=1)
        return np.asarray(0.2 * fives[1:-1] - 0.008 * np.diff(fives, 2))

    rate = pivotal(data.deaths) / pivotal(exposure)
    q = rate if data.measure == "initial_exposure" else -np.expm1(-rate)
    return law(**dict(zip(law.parameters, q.tolist(), strict=True)))
