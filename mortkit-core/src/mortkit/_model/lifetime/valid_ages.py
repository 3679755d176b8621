"""The ages over which a curve is a law of mortality at all.

A formula may give a negative hazard, no value, or the death of everyone. The valid ages are the
unbroken run in which it does none of these. `Lifetime` is what curves and tables both give, so that
one set of sums serves them both.
"""

import math
from abc import ABC, abstractmethod

import attrs
import numpy as np

from mortkit._model.age_limits import YEARLY_STEPS_UNTIL
from mortkit._model.age_units import UNITS_IN_A_YEAR
from mortkit._model.arrays import Array
from mortkit._model.calculus.age_grid import FINE, AgeGrid
from mortkit._model.calculus.formula import Values
from mortkit._model.calculus.scales import Scale
from mortkit._model.errors import warn

# Rounding can leave the increment of a vanishing hazard a little below zero.
ROUNDING = 1e-13


@attrs.frozen
class ValidAges:
    """The curve holds from `first` to `last`. After that everyone is dead if `extinct`;
    otherwise the formula gives no value, or a negative hazard."""

    first: float
    last: float
    extinct: bool

    @property
    def last_lived(self) -> float:
        """`last`, less the instant in which lives end at a birthday where q passes 1."""
        return min(self.last, round(self.last, 9))


class Lifetime(ABC):
    """A hazard over a span of ages: all that it takes to follow a group of lives to its end."""

    age_unit: str

    @property
    @abstractmethod
    def _name(self) -> str: ...

    @property
    @abstractmethod
    def _valid_ages(self) -> ValidAges: ...

    @property
    @abstractmethod
    def _knots(self) -> Array:
        """Ages, besides birthdays, that no step of an integration may cross."""

    @abstractmethod
    def _increments(self, edges: Array) -> Array:
        """The hazard integrated between neighbouring edges, which include every birthday."""

    @abstractmethod
    def _check_valid(self, start: Array, end: Array) -> None:
        """Raise if the ages go outside the valid ages."""

    def _notes_on_use(self, first: float, last: float) -> list[str]:
        """What to tell the user of a result that rests on these ages."""
        return []

    def _notes_on_following(self, first: float, last: float) -> list[str]:
        """Likewise where the user named only the first age, and lives were followed to the last."""
        return self._notes_on_use(first, last)

    @property
    def _mean_given_at(self) -> float:
        """An age whose life expectancy is given, so that earlier means rest on nothing later."""
        return math.inf

    def _note_use(self, start: Array, end: Array) -> None:
        if start.size and end.size:
            for note in self._notes_on_use(start.min(), end.max()):
                warn(note)

    @property
    def _horizon(self) -> float:
        """An age that no life is expected to come near."""
        return YEARLY_STEPS_UNTIL * UNITS_IN_A_YEAR[self.age_unit]

    def _bins(self, first: float, last: float) -> Array:
        """The edges of the intervals whose deaths are compared to find the modal age."""
        if self._valid_ages.extinct:
            # The last few may die within an instant, which is no peak of the year's deaths.
            last = math.floor(last) + 1
        first = max(self._valid_ages.first, math.floor(first) - 1)
        return AgeGrid.through(np.array([first, last])).edges

    def _is_stepped(self, first: float, last: float) -> bool:
        """Whether this interval has one rate, and no shape of its own."""
        with np.errstate(all="ignore"):
            early, _, late = self._increments(np.linspace(first, last, 4))
            return bool(abs(early - late) < 1e-10 * early)


def find_valid_ages(
    scale: Scale, values: Values, origin: float, anchor: float, horizon: float
) -> ValidAges:
    """The unbroken run of valid ages around `anchor`, or else the first one after it."""
    grid = AgeGrid.through(np.array([origin, anchor, max(horizon, anchor + 1)]), FINE)
    increments = scale.increments(grid, values)
    valid = _valid(increments)
    at = int(np.searchsorted(grid.edges, anchor))
    if not valid[at] and increments[at] != np.inf:
        at += int(np.argmax(valid[at:]))
    before, after = np.flatnonzero(~valid[:at]), at + np.flatnonzero(~valid[at:])
    first = float(grid.edges[before[-1] + 1]) if before.size else origin
    if not after.size:
        end = float(scale.end(values))
        return ValidAges(first, end, extinct=math.isfinite(end))
    step = after[0]
    start, end = float(grid.edges[step]), float(grid.edges[step + 1])
    stated = float(scale.end(values))
    if start < stated <= end:
        return ValidAges(first, stated, extinct=True)
    # Past e^(−700) survivors underflow, and a formula's overflow is no fault of the curve.
    if increments[at:step].sum() > 700:
        return ValidAges(first, start, extinct=True)
    if increments[step] != np.inf:
        return ValidAges(first, start, extinct=False)
    return ValidAges(first, _last_survivor(scale, values, start, end), extinct=True)


def _valid(increments: Array) -> Array:
    return (increments >= -ROUNDING) & (increments < np.inf)


def _last_survivor(scale: Scale, values: Values, start: float, end: float) -> float:
    birthday = start
    for _ in range(6):
        grid = AgeGrid(np.linspace(start, end, 65), FINE)
        step = int(np.argmin(np.append(_valid(scale.increments(grid, values))[:-1], False)))
        start, end = float(grid.edges[step]), float(grid.edges[step + 1])
    # Where an annual q passes 1, lives still reach the birthday, and end just after it.
    return end if start == birthday else start
