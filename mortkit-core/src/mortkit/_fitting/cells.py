"""A law's rate for each interval of the data.

The intervals are cut into steps that cross no birthday. The law's hazard is integrated over each
step, and the steps are put together into each interval's m or q. Derivatives in the parameters are
carried through.
"""

import numpy as np

from mortkit._model.age_intervals import AGE_TOLERANCE
from mortkit._model.age_limits import OPEN_INTERVAL_END, OPEN_INTERVAL_YEARS, YEARLY_STEPS_UNTIL
from mortkit._model.arrays import Array, Value
from mortkit._model.calculus.age_grid import FITTING, AgeGrid, running_total, take
from mortkit._model.calculus.dual import along_ages, plain
from mortkit._model.calculus.formula import Values
from mortkit._model.calculus.scales import Scale

# A group beyond the ages that are integrated year by year is still cut into so many steps.
_STEPS_IN_A_GROUP = 10


class Cells:
    """Over a year or less, m is the mean hazard. A wider group takes the mean of its years'
    rates, weighted by the law's person-years. q is the probability of dying in the interval."""

    def __init__(self, age: Array, width: Array, probabilities: bool, order: int = FITTING) -> None:
        end = np.where(np.isinf(width), _open_end(age[-1]), age + width)
        end[:-1] = np.where(np.abs(end[:-1] - age[1:]) < AGE_TOLERANCE, age[1:], end[:-1])
        self.grid = AgeGrid.through(np.concatenate([age, end, _late_steps(age, end)]), order)
        self._probabilities = probabilities
        first, last = np.searchsorted(self.grid.edges, [age, end])
        counts = last - first
        self._starts = np.cumsum(counts) - counts
        self._own_start = np.repeat(self._starts, counts)
        self._steps = np.repeat(first, counts) + np.arange(counts.sum()) - self._own_start
        self._has_gaps = self._steps.size < self.grid.widths.size
        self._grouped = bool((counts > 1).any())
        self._wide = np.repeat(width > 1 + AGE_TOLERANCE, counts)
        self._widths = self.grid.widths[self._steps]
        # For each step that a cell covers, which cell that is.
        self.cell_of_step = np.repeat(np.arange(age.size), counts)
        # Whether a cell's rate can look sound while the hazard within it nears 0 or infinity.
        self.hides_steps = self._grouped or probabilities

    def increments(self, scale: Scale, values: Values) -> Value:
        """The hazard integrated over each step that a cell covers."""
        increments = scale.increments(self.grid, values)
        return take(increments, self._steps) if self._has_gaps else increments

    def rates(self, scale: Scale, values: Values) -> Value:
        """NaN or infinite where the law gives no valid rate."""
        increments = self.increments(scale, values)
        if self.hides_steps:
            valid = (plain(increments) >= 0) & (plain(increments) < np.inf)
            if not valid.all():
                increments = np.where(valid, increments, np.nan)
        if self._probabilities:
            return -np.expm1(-self._total(increments))
        rates = increments if self.grid.yearly else increments / self._widths
        if not self._grouped:
            return rates
        before = running_total(increments)
        alive = np.exp(take(before, self._own_start) - take(before, slice(None, -1)))
        lived = alive * -np.expm1(-increments - 1e-200) / (rates + 1e-200 / self._widths)
        lived = np.where(self._wide, lived, self._widths)
        return self._total(lived * rates) / self._total(lived)

    def _total(self, steps: Value) -> Value:
        if not self._grouped:
            return steps
        return along_ages(lambda values: np.add.reduceat(values, self._starts, axis=-1), steps)


def _open_end(age: float) -> float:
    if age + OPEN_INTERVAL_YEARS <= OPEN_INTERVAL_END:
        return OPEN_INTERVAL_END
    # No person's table is open so late, so these are other lives, or other units.
    return 3 * age


def _late_steps(age: Array, end: Array) -> Array:
    """Where the grid's own steps have grown long, more of them to weigh a group's rates over."""
    late = (end > YEARLY_STEPS_UNTIL) & (end - age > 1 + AGE_TOLERANCE)
    if not late.any():
        return np.empty(0)
    inner = np.linspace(age[late], end[late], _STEPS_IN_A_GROUP + 1)[1:-1].round()
    return np.asarray(inner[(inner > age[late]) & (inner < end[late])])
