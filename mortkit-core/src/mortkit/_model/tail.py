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

# Human lives are followed to this age.
_HUMAN_END = 122.0
# Others are followed in so many steps to twice the end of the data, and then in longer ones.
_STEPS = 80
_LATER_MULTIPLES = np.geomspace(2, 16, 13)[1:]
# No people has had this rate before 65, even in a famine; nor the next, all through 15 to 50.
_INHUMAN_RATE = 0.13
_INHUMAN_BEFORE = 65.0
_INHUMAN_PRIME_RATE = 0.09
_PRIME_OF_LIFE = (15.0, 50.0)
# Cumulative hazards that leave a tenth alive, one in ten thousand, and nobody.
_OLD, _FEW, _NOBODY = math.log(10), math.log(1e4), 30.0
# Data that end before this age say nothing of how people grow old.
YOUNGEST_END = 45.0
# In other species a rate may sink to this share of its value at the end of the data.
_PLATEAU = 0.9
_ROUNDING = 1e-7


def is_human(age: Array, rate: Array, age_unit: str, exposure: Array | None = None) -> Any:
    """Whether these central rates could be those of people: a bool, or a list with one for each
    row. Tables of animals often come with no unit, so the rates have a say."""
    many_left = np.nansum(rate[..., :-1] * np.diff(age), axis=-1) < _FEW
    ends_in_time = age[-1] <= np.where(many_left, _HUMAN_END, IMPLAUSIBLE_AGE)
    weight = np.where(np.isnan(rate), 0.0, 1.0 if exposure is None else exposure)
    deaths = np.where(weight > 0, rate, 0.0) * weight

    def mean_rate(cells: Array) -> Array:
        total = np.where(cells, deaths, 0).sum(axis=-1)
        return np.asarray(total / np.maximum((cells * weight).sum(axis=-1), 1e-300))

    young = (age >= 1) & (age < _INHUMAN_BEFORE) & (weight > 0)
    older = young & (age >= 0.8 * np.where(young, age, 0).max(axis=-1, keepdims=True))
    prime = (age >= _PRIME_OF_LIFE[0]) & (age < _PRIME_OF_LIFE[1])
    too_high = (mean_rate(older) >= _INHUMAN_RATE) | (mean_rate(prime) >= _INHUMAN_PRIME_RATE)
    if exposure is not None:
        # One early death among pensioners makes a high rate, and they are people all the same.
        too_high &= np.where(young, deaths, 0).sum(axis=-1) > deaths[
            ..., age >= _INHUMAN_BEFORE
        ].sum(axis=-1)
    return (ends_in_time & ~too_high & (age_unit == "years")).tolist()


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
        faults = _faults(age, rates, np.where(age >= age[start], totals, np.nan), end, human)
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
        edges = np.append(np.linspace(first, 2 * end, _STEPS + 1), end * _LATER_MULTIPLES)
    edges.flags.writeable = False
    return edges, AgeGrid.through(edges)


def _faults(age: Array, rates: Array, totals: Array, end: float, human: bool) -> list[str]:
    """`totals` is the hazard cumulated from where each tail begins, and NaN before that."""
    alive = totals < (_NOBODY if human else _FEW)
    falls = ~np.isnan(totals[:, :-1]) & (rates[:, 1:] < rates[:, :-1] * (1 - _ROUNDING))
    if not human:
        # In flies and birds mortality may well fall. Only beyond the data is that the law's doing,
        # and a rate that is settling on a plateau does no harm.
        at_end = rates[:, [np.searchsorted(age, end)]]
        falls &= (age[:-1] >= end) & (rates[:, 1:] < _PLATEAU * at_end)
    kinds = {
        "it gives no rate from": (totals < _NOBODY) & ~(rates >= 0),
        "it leaves nobody alive after": (totals < _FEW) & np.isinf(rates),
        "its rate falls after": alive[:, 1:] & falls,
    }
    faults = [""] * len(rates)
    for words, where in kinds.items():
        for row in np.flatnonzero(where.any(axis=1)).tolist():
            faults[row] = faults[row] or f"{words} age {age[np.argmax(where[row])]:.4g}"
    return faults
