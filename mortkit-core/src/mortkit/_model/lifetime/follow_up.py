"""Steps of age that follow a group of lives to its end, fine enough to integrate over.

It takes a `Lifetime` and some ages, and gives the hazard integrated over each step from the
youngest, with the way that the lives end: all die, the formula stops, or some go on for ever. Steps
in which most lives end are split further.
"""

import functools
import math
from typing import Literal

import attrs
import numpy as np

from mortkit._model.age_limits import FOLLOW_UP_END, YEARLY_STEPS_UNTIL
from mortkit._model.arrays import Array
from mortkit._model.calculus.age_grid import AgeGrid, running_total
from mortkit._model.errors import MortkitError
from mortkit._model.lifetime.valid_ages import ROUNDING, Lifetime

# Shares of survivors that a formula cannot follow: so few are dropped with a warning...
FEW_SURVIVORS = 1e-6
# ...and so few without one.
NO_SURVIVORS = 1e-12
# A cumulative hazard that leaves fewer survivors than rounding can see.
_EXTINCT_HAZARD = 40.0
# Gauss nodes in each step, for the years that are lived in it.
_NODES = 8

# Nobody is left; the formula stops; survivors go on for ever; a few do, and are dropped.
Ending = Literal["gone", "undefined", "endless", "stragglers"]


@attrs.frozen(eq=False)
class FollowUp:
    """`steps` is the hazard integrated between neighbouring `edges`."""

    edges: Array
    steps: Array
    ending: Ending

    @functools.cached_property
    def totals(self) -> Array:
        return np.asarray(running_total(self.steps))

    def total_at(self, ages: Array | float) -> Array:
        return np.asarray(self.totals[np.searchsorted(self.edges, ages)])

    def left(self, ages: Array | float) -> Array:
        """The share of those alive at each age who reach the last edge."""
        return np.asarray(np.exp(self.total_at(ages) - self.totals[-1]))

    def tail_power(self) -> float:
        """The k for which survivors fall as age^(−k) at the end."""
        since = min(int(np.searchsorted(self.edges, self.edges[-1] / 10)), self.steps.size - 1)
        return float(self.steps[since:].sum() / math.log(self.edges[-1] / self.edges[since]))

    def cut(self, count: int, ending: Ending) -> "FollowUp":
        return FollowUp(self.edges[: count + 1], self.steps[:count], ending)


def follow(life: Lifetime, ages: Array) -> FollowUp:
    """A follow-up with an edge at each of `ages`, at all of which somebody must be alive."""
    life._check_valid(ages, ages)
    oldest = float(ages.max())
    horizon = max(life._horizon, 2 * oldest)
    follow_up = _follow_until(life, ages, horizon)
    if follow_up.ending == "endless":
        near, follow_up = follow_up, _follow_until(life, ages, max(FOLLOW_UP_END, 1e3 * horizon))
        unbounded = follow_up.ending == "endless" and diverges(follow_up.tail_power(), 1)
        if (unbounded or follow_up.ending == "undefined") and near.left(ages.min()) < FEW_SURVIVORS:
            follow_up = attrs.evolve(near, ending="stragglers")
    return _refined(life, follow_up, np.unique(ages))


def diverges(power: float, moment: int) -> bool:
    """Whether survivors that fall as age^(−power) make this moment infinite."""
    return power < moment + 1e-3


def hazard_totals(life: Lifetime, ages: Array) -> Array:
    """The hazard integrated from the youngest of `ages` to each, all within a follow-up."""
    edges = AgeGrid.through(ages.ravel()).edges
    totals = running_total(np.maximum(_increments(life, edges), 0.0))
    if np.isnan(totals[-1]):
        lost = int(np.argmax(np.isnan(totals)))
        if totals[lost - 1] < _EXTINCT_HAZARD:
            raise MortkitError(
                f"The formula of {life._name} gives no value at age {edges[lost]:g}. "
                "Use other parameters or another law."
            )
        totals[lost:] = np.inf
    return np.asarray(totals[np.searchsorted(edges, ages)])


def gauss_points(edges: Array) -> tuple[Array, Array]:
    """A row for each step: the distances from its start at which to sample, and their weights."""
    shares, weights = _gauss_rule()
    widths = np.diff(edges)[:, None]
    return widths * shares, widths * weights


@functools.cache
def _gauss_rule() -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return (nodes + 1) / 2, weights / 2


def _increments(life: Lifetime, edges: Array) -> Array:
    if edges.size < 2:
        return np.zeros(0)
    with np.errstate(all="ignore"):
        steps = life._increments(edges)
    return (
        np.where(edges[1:] >= life._valid_ages.last, np.inf, steps)
        if life._valid_ages.extinct
        else steps
    )


def _follow_until(life: Lifetime, ages: Array, top: float) -> FollowUp:
    valid_ages, oldest = life._valid_ages, ages.max()
    top = min(top, valid_ages.last)
    knots = life._knots[(life._knots > ages.min()) & (life._knots < top)]
    edges = AgeGrid.through(np.concatenate([ages, knots, [top]])).edges
    steps = _increments(life, edges)
    follow_up = FollowUp(
        edges, np.maximum(steps, 0.0), "undefined" if top == valid_ages.last else "endless"
    )
    invalid = ~(steps >= -ROUNDING)
    if invalid.any():
        stop = int(np.argmax(invalid))
        if steps[stop] < 0 and edges[stop] < min(valid_ages.last, YEARLY_STEPS_UNTIL):
            # The valid ages go by whole years, and this is a part of one.
            year = math.floor(edges[stop])
            raise MortkitError(
                f"Under {life._name} survivors rise for a time between ages {year} and {year + 1}. "
                f"Start at age {year + 1}, or use another law."
            )
        # So far out, NaN is an overflow in some term, which began within the step before.
        overflow = np.isnan(steps[stop]) and edges[stop] > 1.2 * max(life._horizon, oldest)
        follow_up = (
            follow_up.cut(stop - 1, "endless") if overflow else follow_up.cut(stop, "undefined")
        )
    if follow_up.edges[-1] < oldest or follow_up.total_at(oldest) == np.inf:
        raise MortkitError(f"{life._name} has no survivors at age {oldest:g}. Use a younger age.")
    since = follow_up.totals - follow_up.total_at(oldest)
    # The farther out, the fewer survivors it takes to add to the mean or the spread.
    extinct = since > _EXTINCT_HAZARD + 2 * np.log(
        np.maximum(follow_up.edges / max(life._horizon, 2 * oldest), 1)
    )
    if not extinct.any():
        return follow_up
    end = int(np.argmax(extinct))
    if since[end] == np.inf and since[end - 1] > 30 and follow_up.edges[end] > 10 * life._horizon:
        # Survivors written as 1 − F have been lost to rounding, and have not died.
        return follow_up.cut(int(np.argmax(since > 25)), "endless")
    return follow_up.cut(end, "gone")


def _refined(life: Lifetime, follow_up: FollowUp, ages: Array) -> FollowUp:
    """Split the steps in which most lives end, unless nobody of `ages` gets that far."""
    for _ in range(16):
        start = follow_up.edges[:-1]
        nearest = ages[np.searchsorted(ages, start, side="right") - 1]
        coarse = (follow_up.steps > 2) & (
            follow_up.totals[:-1] - follow_up.total_at(nearest) < _EXTINCT_HAZARD
        )
        if not coarse.any():
            break
        inner = start[coarse, None] + np.diff(follow_up.edges)[coarse, None] * [0.25, 0.5, 0.75]
        edges = np.union1d(follow_up.edges, inner)
        follow_up = FollowUp(edges, np.maximum(_increments(life, edges), 0.0), follow_up.ending)
    return follow_up
