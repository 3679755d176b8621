"""A law's rough values, bounds and starts, moved from human years to the scale of the data.

The formula stays as it is. Each parameter has a dimension, such as a time or a rate, which is
found from the formula itself, so that no law needs to state it.
"""

import functools
from collections.abc import Mapping

import attrs
import numpy as np

from mortkit._model.age_limits import CHECKED_UNTIL, IMPLAUSIBLE_AGE
from mortkit._model.calculus.age_grid import AgeGrid
from mortkit._model.calculus.dual import Dual, filled, plain
from mortkit._model.crude_rates import CrudeRates, law_starts
from mortkit._model.law import Law, Start

_STRETCH = 1e-4


def on_time_scale(law: Law, scale: float) -> Law:
    """`scale` units of the data's ages stand for a human year."""
    # A law that is made for the data, or for ages that no person reaches, is on their scale.
    if scale == 1 or law.adapt or law.penalty or IMPLAUSIBLE_AGE < law.ages[1] < np.inf:
        return law
    factors = {name: scale**power for name, power in _dimensions(law).items()}
    parameters = {
        name: attrs.evolve(
            p,
            typical=p.typical * factors[name],
            lower=p.lower * factors[name],
            upper=p.upper * factors[name],
        )
        for name, p in law.parameters.items()
    }
    unaided = 0 if law.start or law.contains else max(0, len(parameters) - 3)
    return attrs.evolve(
        law,
        parameters=parameters,
        start=functools.partial(_starts, law, scale, factors),
        contains=[(on_time_scale(smaller, scale), embed) for smaller, embed in law.contains],
        restarts=unaided if law.restarts is None else law.restarts,
    )


def _dimensions(law: Law) -> dict[str, float]:
    """The power of time in each parameter: those that best undo a small stretch of all ages."""
    first = max(law.ages[0], 1.0) if law.ages[1] > 2 else law.ages[0]
    edges = np.linspace(first, max(min(law.ages[1], 0.9 * CHECKED_UNTIL), first + 1), 40)
    grid = AgeGrid.through(edges.round(1))
    # A rough value of 0 would hide its parameter's part.
    rough = {
        name: p.typical or (min(1e-6, p.upper) if p.lower == 0 else 0.0)
        for name, p in law.parameters.items()
    }
    duals = {name: Dual(np.float64(value), {name: value}) for name, value in rough.items()}
    with np.errstate(all="ignore"):
        hazard = law._scale.increments(grid, duals)
        numbers = {name: np.float64(value) for name, value in rough.items()}
        stretched = law._scale.increments(AgeGrid(grid.edges * (1 + _STRETCH)), numbers)
        target = -np.log(stretched / plain(hazard)) / _STRETCH
        partials = getattr(hazard, "partials", {})
        slopes = [filled(partials.get(name, 0.0), target.size) / plain(hazard) for name in rough]
    usable = np.isfinite(target + np.sum(slopes, axis=0))
    columns = np.transpose(slopes)[usable]
    lengths = np.linalg.norm(columns, axis=0) + 1e-300
    powers = np.linalg.lstsq(columns / lengths, target[usable], rcond=1e-6)[0] / lengths
    return dict(zip(rough, np.clip(np.round(2 * powers) / 2, -8, 8).tolist(), strict=True))


def _starts(law: Law, scale: float, factors: Mapping[str, float], rates: CrudeRates) -> list[Start]:
    """The law's starts for the data as if they were human; and as they are, for a formula that
    no change of its parameters can stretch."""
    human = CrudeRates(rates.age / scale, rates.width / scale, rates.rate * scale, rates.weight)
    moved: list[Start] = [
        {name: value * factors[name] for name, value in start.items()}
        for start in law_starts(law, human)
    ]
    return moved + law_starts(law, rates) if law.start else moved
