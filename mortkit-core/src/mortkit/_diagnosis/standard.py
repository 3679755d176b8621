"""A published table as a curve, to be tested against a portfolio.

The curve has a constant hazard in each of the table's rows. The table must have a rate for every
cell of the data, and no cell may divide a row of several years.
"""

import functools
from typing import Any

import numpy as np

from mortkit._fitting.sample import Sample
from mortkit._model.age_intervals import AGE_TOLERANCE
from mortkit._model.arrays import Array
from mortkit._model.curve import Curve
from mortkit._model.errors import MortkitError
from mortkit._model.law import Law
from mortkit._model.notes import Advice, Note
from mortkit._model.observations import Observations


def table_curve(table: Observations, sample: Sample) -> Curve:
    """The table with a constant hazard in each interval. It gives back the table's own q against
    initial exposures, and its own m against person-years, where it has them."""
    rates, probabilities = table._crude(), table.measure not in ("exposure", "mx")
    alike = table.qx if sample.probabilities else table.mx
    if alike is not None:
        rates, probabilities = alike, sample.probabilities
    with np.errstate(all="ignore"):
        hazard = -np.log1p(-rates) / table.width if probabilities else rates
    known = np.isfinite(hazard) & np.isfinite(table.width)
    age, end, hazard = table.age[known], (table.age + table.width)[known], hazard[known]
    if not age.size:
        raise MortkitError("The standard table has no rates. Give one with qx, mx or lx.")
    _check_cells(age, end, sample)
    law = Law(
        name="table",
        title="A published table",
        parameters={"level": 1.0},
        origin=min(age[0], 0.0),
        ages=(age[0], end[-1]),
        hazard=functools.partial(_hazard, age, end, hazard),
        cumulative_hazard=functools.partial(_integral, age, end, hazard),
    )
    return Curve(law, {"level": 1.0}, fitted_ages=(float(age[0]), float(end[-1])))


def _check_cells(age: Array, end: Array, sample: Sample) -> None:
    used = sample.weight[0] > 0
    first, width = sample.age[used], sample.width[used]
    ones = np.ones(age.size)
    covered = _integral(age, end, ones, first + width, 1) - _integral(age, end, ones, first, 1)
    lacking = covered < width - AGE_TOLERANCE
    if lacking.any():
        raise MortkitError(
            Note(
                "standard-lacks-age",
                "The standard table has no usable rate at age {age:g}, where the data have one; "
                "its rates run from {first:g} up to {end:g}. Choose ages that both have with "
                "{advice}.",
                age=first[np.argmax(lacking)],
                first=age[0],
                end=end[-1],
                advice=Advice(ages=...),
            )
        )
    # One rate for five years, set against each of them, would fail tests that the table passes.
    edges = np.append(first, first + width)[:, None]
    cut = ((edges > age + AGE_TOLERANCE) & (edges < end - AGE_TOLERANCE)).any(axis=0)
    cut &= end - age > 1 + AGE_TOLERANCE
    if cut.any():
        at = np.argmax(cut)
        raise MortkitError(
            f"The standard table has one rate from age {age[at]:g} up to {end[at]:g}, which the "
            "data divide. Group the data alike, or fit a law to the table and test its curve."
        )


def _hazard(age: Array, end: Array, hazard: Array, x: Array, level: Any) -> Any:
    row = np.maximum(np.searchsorted(age, x, side="right") - 1, 0)
    return level * np.where((x >= age[row]) & (x <= end[row]), hazard[row], np.nan)


def _integral(age: Array, end: Array, hazard: Array, x: Array, level: Any) -> Any:
    return level * (np.clip(np.asarray(x)[..., None] - age, 0, end - age) @ hazard)
