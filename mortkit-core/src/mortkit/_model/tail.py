"""How a curve ends: its rates from old age to the end of life."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mortkit._model.age_limits import IMPLAUSIBLE_AGE, OLD_AGE
from mortkit._model.arrays import Array
from mortkit._model.calculus.age_grid import AgeGrid, running_total
from mortkit._model.curve import Curve

# Human lives are followed to this age; others to twice the end of the data, in so many steps.
_HUMAN_END, _STEPS = 122.0, 80
# No people has had this rate before 65, even in a famine.
_INHUMAN_RATE, _INHUMAN_BEFORE = 0.13, 65.0
# Cumulative hazards that leave a tenth alive, one in ten thousand, and nobody.
_OLD, _FEW, _NOBODY = math.log(10), math.log(1e4), 30.0
# Data that end before this age say nothing of how people grow old.
YOUNGEST_END = 45.0
_ROUNDING = 1e-7


def is_human(age: Array, rate: Array, age_unit: str) -> Any:
    """Whether these central rates could be those of people: a bool, or a list with one for each
    row. Tables of animals often come with no unit, so the rates have a say."""
    many_left = np.nansum(rate[..., :-1] * np.diff(age), axis=-1) < _FEW
    young = (age >= 1) & (age < _INHUMAN_BEFORE) & ~np.isnan(rate)
    older = young & (age >= 0.8 * np.where(young, age, 0).max(axis=-1, keepdims=True))
    level = np.where(older, rate, 0).sum(axis=-1) / np.maximum(older.sum(axis=-1), 1)
    ends_in_time = age[-1] <= np.where(many_left, _HUMAN_END, IMPLAUSIBLE_AGE)
    return (ends_in_time & (level < _INHUMAN_RATE) & (age_unit == "years")).tolist()


@attrs.frozen(eq=False)
class Tail:
    """The mean hazard from each age to the next. `fault` says why no table could end so, as a
    clause such as 'its rate falls after age 103'; it is empty if there is none."""

    age: Array
    rate: Array
    fault: str


def tails(curves: Sequence[Curve], first: float, end: float, human: bool) -> list[Tail]:
    """For data from age `first` up to `end`."""
    edges, grid = _steps(first, end, human)
    age = edges[:-1]
    with np.errstate(all="ignore"):
        steps = np.array([_increments(curve, grid) for curve in curves])
        steps = np.add.reduceat(steps, np.searchsorted(grid.edges, age), axis=1)
        totals, rates = running_total(steps)[:, :-1], steps / np.diff(edges)
        old = np.broadcast_to(age >= OLD_AGE, totals.shape) if human else totals > _OLD
        start = np.argmax(old | (edges[1:] >= end), axis=1)[:, None]
        totals = totals - np.take_along_axis(totals, start, axis=1)
        faults = _faults(age, rates, np.where(age >= age[start], totals, np.nan), human)
    if human and end < YOUNGEST_END:
        faults = [f"the data end at age {end:.4g}, long before old age"] * len(curves)
    return [
        Tail(age[at:], rate[at:], fault)
        for at, rate, fault in zip(start[:, 0].tolist(), rates, faults, strict=True)
    ]


def _increments(curve: Curve, grid: AgeGrid) -> Array:
    try:
        return np.ravel(curve.law._scale.increments(grid, curve._values))
    except Exception:  # a plugin's formula that holds only at the data's ages
        return np.full(grid.widths.size, np.nan)


@functools.lru_cache(maxsize=16)
def _steps(first: float, end: float, human: bool) -> tuple[Array, AgeGrid]:
    if human:
        edges = np.arange(math.ceil(first), max(_HUMAN_END, end + 1) + 1)
    else:
        edges = np.linspace(first, 2 * end, _STEPS + 1)
    edges.flags.writeable = False
    return edges, AgeGrid.through(edges)


def _faults(age: Array, rates: Array, totals: Array, human: bool) -> list[str]:
    """`totals` is the hazard cumulated from where each tail begins, and NaN before that."""
    alive = totals < (_NOBODY if human else _FEW)
    falls = ~np.isnan(totals[:, :-1]) & (rates[:, 1:] < rates[:, :-1] * (1 - _ROUNDING))
    kinds = {
        "it gives no rate from": alive & ~(rates >= 0),
        "it leaves nobody alive after": (totals < _FEW) & np.isinf(rates),
        "its rate falls after": alive[:, 1:] & falls,
    }
    faults = [""] * len(rates)
    for words, where in kinds.items():
        for row in np.flatnonzero(where.any(axis=1)).tolist():
            faults[row] = faults[row] or f"{words} age {age[np.argmax(where[row])]:.4g}"
    return faults
