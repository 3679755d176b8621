"""The check that a law's formula does not jump.

Each quarter of a year is halved again and again, keeping the half in which the formula changes
most. A smooth change shrinks to nothing that way, however steep it is. A jump does not.
"""

import functools
from collections.abc import Callable

import numpy as np

from mortkit._conformance.fault import Fault
from mortkit._conformance.trial_values import TrialValues
from mortkit._model.arrays import Array
from mortkit._model.calculus.dual import filled
from mortkit._model.compose import written_laws
from mortkit._model.law import Law

_STEPS_IN_A_YEAR = 4
_HALVINGS = 40
# A jump counts if it is more than this share of the value, and more than rounding.
_LEAST_SHARE = 0.01
_LEAST_SIZE = 1e-7
# Tables run past the last age that a law for old age is meant for, so it is followed further.
_OLD_AGE = 90
_FURTHER = 1.2


def formula_does_not_jump(trial: TrialValues) -> None:
    if trial.law.jumps:
        return
    first, last = trial.grid.edges[[0, -1]]
    if last >= _OLD_AGE:
        last = min(_FURTHER * last, 0.95 * float(trial.law._scale.end(trial.typical)))
    # Not from the very first age, at which a hazard may be infinite.
    edges = np.linspace(first + 0.01, last, int(_STEPS_IN_A_YEAR * (last - first)) + 10)
    for law in written_laws(trial.law):
        if law.jumps:
            continue
        part = TrialValues(law, trial)
        for values in (part.typical, part.nearby):
            for name, formula in _curves(law).items():
                _check(name, functools.partial(formula, **values), edges[edges > law.origin])


def _curves(law: Law) -> dict[str, Callable[..., Array]]:
    """What must be continuous: the formula as written, and the hazard that follows from it."""
    scales = ("hazard", "density", "q", "cumulative_hazard", "survivors")
    curves = {name: getattr(law, name) for name in scales if getattr(law, name)}
    if not (law.hazard or law.density or law.q):
        curves["hazard"] = lambda x, **values: law._scale.hazard(x, values)
    return curves


def _check(name: str, curve: Callable[[Array], Array], edges: Array) -> None:
    def at(ages: Array) -> Array:
        return filled(curve(ages), ages.size)

    low, high = edges[:-1], edges[1:]
    before, after = at(low), at(high)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        between = at(middle)
        earlier = np.abs(between - before) >= np.abs(after - between)
        low, before = np.where(earlier, low, middle), np.where(earlier, before, between)
        high, after = np.where(earlier, middle, high), np.where(earlier, between, after)
    least = _LEAST_SHARE * np.maximum(np.abs(before), np.abs(after)) + _LEAST_SIZE
    jumps = np.isfinite(after - before) & (np.abs(after - before) > least)
    if jumps.any():
        place = np.argmax(jumps)
        raise Fault(
            f"Its {name} jumps from {before[place]:.4g} to {after[place]:.4g} at age "
            f"{low[place]:.4g}. Make the pieces meet, or if the jump is meant, give jumps=True."
        )
