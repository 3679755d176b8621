"""The ages and the parameter values at which a law is checked.

The ages are those that the law is meant for. The values are its rough ones, and a second set in
which each parameter is moved by a step that changes no rate by more than about a third.
"""

import functools
import math
from collections.abc import Mapping

import numpy as np

from mortkit._model.age_limits import CHECKED_UNTIL, IMPLAUSIBLE_AGE
from mortkit._model.arrays import Array
from mortkit._model.calculus.age_grid import FINE, AgeGrid
from mortkit._model.law import Law

Numbers = Mapping[str, np.float64]

# A law that begins late is still checked over so many years, if it is meant for them.
_LEAST_YEARS = 10.0
# A law for fewer years than this is checked month by month.
_SHORT = 5


class TrialValues:
    def __init__(self, law: Law, composite: "TrialValues | None" = None) -> None:
        """A component is checked at the ages of its `composite`."""
        self.law = law
        self.typical = {name: np.float64(p.typical) for name, p in law.parameters.items()}
        first, last = law.ages
        # A law that is meant for ages beyond any person's is in another unit, and is checked there.
        until = last if IMPLAUSIBLE_AGE < last < math.inf else CHECKED_UNTIL
        last = min(last + (last > first + 1), max(until, first + _LEAST_YEARS))
        if composite is not None:
            first, last = max(law.origin, composite.grid.edges[0]), composite.grid.edges[-1]
        # A fit's start may move the limit a little, so the last year before it is left out.
        end = float(law._scale.end(self.typical))
        last = max(min(last, math.floor(0.95 * end)) if end < math.inf else last, first + 1 / 12)
        months = np.arange(first, last if last - first < _SHORT else min(last, 0), 1 / 12)
        self.grid: AgeGrid = AgeGrid.through(np.append(months.round(9), [first, last]), FINE)

    def increments(self, values: Mapping[str, object]) -> Array:
        return np.asarray(self.law._scale.increments(self.grid, values))

    def age_at(self, wrong: Array) -> str:
        return f"age {self.grid.edges[np.argmax(wrong)]:.4g}"

    @functools.cached_property
    def nearby(self) -> Numbers:
        """Every parameter moved a little, so that a rough value of 0 or 1 hides no fault."""
        return self.moved(list(self.typical))

    def moved(self, names: list[str]) -> Numbers:
        values, before = dict(self.typical), self.increments(self.typical)
        usable = np.isfinite(before) & (before > 1e-9)
        for turn, name in enumerate(names):
            parameter = self.law.parameters[name]
            step = (-1) ** turn * (0.07 * abs(values[name]) or 0.1)
            for _ in range(80):
                trial = {**values, name: values[name] + step}
                if parameter.lower < trial[name] < parameter.upper:
                    after = self.increments(trial)
                    if (np.abs(np.log(after / before)[usable]) < 0.3).all():
                        values, before = trial, after
                        break
                step /= -2
        return values
