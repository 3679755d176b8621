"""A table's survivors between its ages.

A table gives q and ax only for whole rows. A rule, such as uniform deaths or a constant hazard,
places the deaths within each row, and so makes the table a `Lifetime` that can be used at any age.
"""

import functools
import math

import numpy as np

from mortkit._model.age_intervals import AGE_TOLERANCE
from mortkit._model.arrays import Array
from mortkit._model.calculus.age_grid import running_total
from mortkit._model.errors import MortkitError
from mortkit._model.lifetime.valid_ages import Lifetime, ValidAges
from mortkit._model.notes import ExtrapolationWarning, Note

RULES = ("ax", "uniform", "constant-hazard", "balducci", "midpoint")
# If more than this share reach an open row, it matters how their deaths are spread within it.
_MANY_SURVIVORS = 0.05


def mean_share(decay: Array) -> Array:
    """The mean of t in [0, 1] under a density proportional to e^(−decay t)."""
    small = np.abs(decay) < 1e-2
    safe = np.where(small, 1.0, decay)
    exact = 1 / safe - 1 / np.expm1(np.minimum(safe, 700))
    tiny = np.where(small, decay, 0.0)
    return np.where(small, 0.5 - tiny / 12 + tiny**3 / 720, exact)


def _decay_for(share: Array) -> Array:
    """The inverse of `mean_share`: Cohen's inverse Langevin function, mended by Newton's method."""
    nearer = np.clip(np.minimum(share, 1 - share), 1e-9, 0.5)
    y = 1 - 2 * nearer
    decay = 2 * y * (3 - y**2) / (1 - y**2)
    for _ in range(5):
        safe = np.maximum(decay, 1e-2)
        slope = np.exp(-safe) / np.expm1(-safe) ** 2 - 1 / safe**2
        decay = decay - (mean_share(decay) - nearer) / slope
    return np.asarray(np.where(share > 0.5, -decay, decay))


class Interpolated(Lifetime):
    """Under the rule "ax", deaths thin out or thicken exponentially within each row so that their
    mean is its ax. That is uniform deaths for a midpoint ax and a constant hazard for that ax, and
    life expectancy joins up with the column ex. An open row has a constant hazard by every rule."""

    def __init__(
        self, age: Array, width: Array, qx: Array, ax: Array, rule: str, age_unit: str
    ) -> None:
        if not isinstance(rule, str) or rule not in RULES:
            raise MortkitError(f"fractional is one of {', '.join(RULES)}; not {rule!r}.")
        self._age, self._width, self._qx, self._ax, self._rule = age, width, qx, ax, rule
        self.age_unit = age_unit
        with np.errstate(divide="ignore"):
            self._totals = running_total(-np.log1p(-qx))

    @property
    def _name(self) -> str:
        return "the table"

    @functools.cached_property
    def _valid_ages(self) -> ValidAges:
        first, last = float(self._age[0]), float(self._age[-1])
        if self._ax[-1] == np.inf:
            return ValidAges(first, last, extinct=False)
        end = last + float(self._width[-1]) / (2 if self._rule == "midpoint" else 1)
        return ValidAges(first, end, extinct=math.isfinite(end))

    @functools.cached_property
    def _decay(self) -> Array:
        closed = np.isfinite(self._width)
        return _decay_for(np.where(closed, self._ax, 0.5) / np.where(closed, self._width, 1.0))

    @functools.cached_property
    def _knots(self) -> Array:
        closed = np.isfinite(self._width)
        if self._rule == "ax":
            closed &= np.abs(self._decay) > 2
        halvings = 0.5 ** np.arange(1, 16 if self._rule == "ax" else 2)
        inner = self._age[closed, None] + self._width[closed, None] * [*halvings, *(1 - halvings)]
        return np.union1d(self._age, inner)

    def _bins(self, first: float, last: float) -> Array:
        # An open row counts for as long as the row before, to compare its deaths with that row's.
        width = self._width[np.isfinite(self._width)]
        end = min(self._age[-1] + (width[-1] if width.size else 1.0), self._valid_ages.last)
        return np.unique(np.append(self._age, end))

    def _is_stepped(self, first: float, last: float) -> bool:
        return True

    def _check_valid(self, start: Array, end: Array) -> None:
        valid_ages = self._valid_ages
        if start.size and start.min() < valid_ages.first - AGE_TOLERANCE:
            raise MortkitError(
                f"The table begins at age {valid_ages.first:g}, and cannot be used at age "
                f"{start.min():g}. Use a later age, or fit a law and use its curve."
            )
        if end.size and end.max() > valid_ages.last and not valid_ages.extinct:
            raise MortkitError(
                f"The table says nothing of age {end.max():g}: life expectancy is infinite in its "
                f"open row, {valid_ages.last:g}+. Use the curve itself."
            )

    @property
    def _mean_given_at(self) -> float:
        return float(self._age[-1])

    def _notes_on_use(self, first: float, last: float) -> list[str]:
        start = self._age[-1]
        if self._width[-1] < np.inf or last <= start + AGE_TOLERANCE:
            return []
        if first < start and self.between(np.array(first), start) > -math.log(_MANY_SURVIVORS):
            return []
        return [
            Note(
                "within-open-group",
                "This result rests on ages within the open row {age:g}+, where the hazard "
                "is taken as constant. Use a table that runs to later ages, or close it with a "
                "law.",
                ExtrapolationWarning,
                age=start,
            )
        ]

    def _increments(self, edges: Array) -> Array:
        return self.between(edges[:-1], edges[1:])

    def between(self, start: Array, end: Array) -> Array:
        """The hazard integrated between pairs of ages."""
        with np.errstate(all="ignore"):
            before, after = self._total(start), self._total(end)
            return np.where(end > start, np.where(after == np.inf, np.inf, after - before), 0.0)

    def _total(self, ages: Array) -> Array:
        row = np.maximum(np.searchsorted(self._age, ages, side="right") - 1, 0)
        years, width = np.maximum(ages - self._age[row], 0.0), self._width[row]
        inside = self._within(np.minimum(years / width, 1.0), row)
        return np.asarray(
            self._totals[row] + np.where(width == np.inf, years / self._ax[row], inside)
        )

    def _within(self, share: Array, row: Array) -> Array:
        q = self._qx[row]
        dead = share
        if self._rule == "ax":
            decay = self._decay[row]
            steep = np.maximum(np.abs(decay), 1e-100)
            dead = np.expm1(-steep * share) / np.expm1(-steep)
            dead = dead * np.exp(np.minimum(decay, 0.0) * (1 - share))
        elif self._rule == "midpoint":
            dead = np.where(share >= 0.5, 1.0, 0.0)
        total = -np.log1p(-q * dead)
        # Where q is 1 these two rules would kill everyone at once, so deaths stay uniform.
        if self._rule == "constant-hazard":
            total = np.where(q < 1, -share * np.log1p(-q), total)
        elif self._rule == "balducci":
            total = np.where(q < 1, np.log1p(share * q / (1 - q)), total)
        return np.asarray(total)
