"""The ages over which a curve is a law of mortality at all."""

import math

import attrs
import numpy as np

from mortkit._arrays import Array
from mortkit._model.formula import Values
from mortkit._model.grid import FINE, HORIZON, Grid
from mortkit._model.scales import Scale

# Rounding can leave the increment of a vanishing hazard a little below zero.
ROUNDING = 1e-13


@attrs.frozen
class Span:
    """The curve holds from `first` to `last`. After that everyone is dead if `extinct`;
    otherwise the formula gives no value, or a negative hazard."""

    first: float
    last: float
    extinct: bool


def find_span(scale: Scale, values: Values, origin: float, anchor: float) -> Span:
    """The unbroken run of valid ages around `anchor`, or else the first one after it."""
    grid = Grid.through(np.array([origin, anchor, max(HORIZON, anchor + 1)]), FINE)
    increments = scale.increments(grid, values)
    valid = _valid(increments)
    at = int(np.searchsorted(grid.edges, anchor))
    if not valid[at] and increments[at] != np.inf:
        at += int(np.argmax(valid[at:]))
    before, after = np.flatnonzero(~valid[:at]), at + np.flatnonzero(~valid[at:])
    first = float(grid.edges[before[-1] + 1]) if before.size else origin
    if not after.size:
        end = float(scale.end(values))
        return Span(first, end, extinct=math.isfinite(end))
    step = after[0]
    start, end = float(grid.edges[step]), float(grid.edges[step + 1])
    stated = float(scale.end(values))
    if start < stated <= end:
        return Span(first, stated, extinct=True)
    # Past e^(−700) survivors underflow, and a formula's overflow is no fault of the curve.
    if increments[at:step].sum() > 700:
        return Span(first, start, extinct=True)
    if increments[step] != np.inf:
        return Span(first, start, extinct=False)
    return Span(first, _last_survivor(scale, values, start, end), extinct=True)


def _valid(increments: Array) -> Array:
    return (increments >= -ROUNDING) & (increments < np.inf)


def _last_survivor(scale: Scale, values: Values, start: float, end: float) -> float:
    for _ in range(6):
        grid = Grid(np.linspace(start, end, 65), FINE)
        step = int(np.argmin(np.append(_valid(scale.increments(grid, values))[:-1], False)))
        start, end = float(grid.edges[step]), float(grid.edges[step + 1])
    return start
