"""Steps of age that follow a group of lives to its end, fine enough to integrate over."""

import functools
import math
from typing import Literal

import attrs
import numpy as np

from mortkit._arrays import Array
from mortkit._errors import MortkitError
from mortkit._model.grid import HORIZON, Grid, running_total
from mortkit._model.span import ROUNDING, Lifetime

# Survivors are followed this far. Any who are left are taken to thin out as a power of age.
_FARTHEST = 1e12
# Survivors that a formula cannot follow: so few are dropped with a warning, or without one.
FEW, NONE = 1e-6, 1e-12
# A cumulative hazard that leaves fewer survivors than rounding can see.
_SPENT = 40.0
_NODES = 8

# Nobody is left; the formula stops; survivors go on for ever; a few do, and are dropped.
Ending = Literal["gone", "undefined", "endless", "stragglers"]


@attrs.frozen(eq=False)
class Mesh:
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

    def cut(self, count: int, ending: Ending) -> "Mesh":
        return Mesh(self.edges[: count + 1], self.steps[:count], ending)


def follow(life: Lifetime, ages: Array) -> Mesh:
    """A mesh with an edge at each of `ages`, at all of which somebody must be alive."""
    life._check_valid(ages, ages)
    oldest = float(ages.max())
    horizon = max(HORIZON, 2 * oldest)
    mesh = _reach(life, ages, horizon)
    if mesh.ending == "endless":
        near, mesh = mesh, _reach(life, ages, max(_FARTHEST, 1e3 * horizon))
        unbounded = mesh.ending == "endless" and diverges(mesh.tail_power(), 1)
        if (unbounded or mesh.ending == "undefined") and near.left(ages.min()) < FEW:
            mesh = attrs.evolve(near, ending="stragglers")
    return _refined(life, mesh, np.unique(ages))


def diverges(power: float, moment: int) -> bool:
    """Whether survivors that fall as age^(−power) make this moment infinite."""
    return power < moment + 1e-3


def hazard_totals(life: Lifetime, ages: Array) -> Array:
    """The hazard integrated from the youngest of `ages` to each, all within a mesh."""
    edges = Grid.through(ages.ravel()).edges
    totals = running_total(np.maximum(_increments(life, edges), 0.0))
    if np.isnan(totals[-1]):
        lost = int(np.argmax(np.isnan(totals)))
        if totals[lost - 1] < _SPENT:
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
    return np.where(edges[1:] >= life._span.last, np.inf, steps) if life._span.extinct else steps


def _reach(life: Lifetime, ages: Array, top: float) -> Mesh:
    span, oldest = life._span, ages.max()
    top = min(top, span.last)
    knots = life._knots[(life._knots > ages.min()) & (life._knots < top)]
    edges = Grid.through(np.concatenate([ages, knots, [top]])).edges
    steps = _increments(life, edges)
    mesh = Mesh(edges, np.maximum(steps, 0.0), "undefined" if top == span.last else "endless")
    invalid = ~(steps >= -ROUNDING)
    if invalid.any():
        stop = int(np.argmax(invalid))
        if steps[stop] < 0 and edges[stop] < min(span.last, HORIZON):
            # The span goes by whole years, and this is a part of one.
            year = math.floor(edges[stop])
            raise MortkitError(
                f"Under {life._name} survivors rise for a time between ages {year} and {year + 1}. "
                f"Start at age {year + 1}, or use another law."
            )
        # So far out, NaN is an overflow in some term, which began within the step before.
        overflow = np.isnan(steps[stop]) and edges[stop] > 1.2 * max(HORIZON, oldest)
        mesh = mesh.cut(stop - 1, "endless") if overflow else mesh.cut(stop, "undefined")
    if mesh.edges[-1] < oldest or mesh.total_at(oldest) == np.inf:
        raise MortkitError(f"{life._name} has no survivors at age {oldest:g}. Use a younger age.")
    since = mesh.totals - mesh.total_at(oldest)
    # The farther out, the fewer survivors it takes to add to the mean or the spread.
    spent = since > _SPENT + 2 * np.log(np.maximum(mesh.edges / max(HORIZON, 2 * oldest), 1))
    if not spent.any():
        return mesh
    end = int(np.argmax(spent))
    if since[end] == np.inf and since[end - 1] > 30 and mesh.edges[end] > 10 * HORIZON:
        # Survivors written as 1 − F have been lost to rounding, and have not died.
        return mesh.cut(int(np.argmax(since > 25)), "endless")
    return mesh.cut(end, "gone")


def _refined(life: Lifetime, mesh: Mesh, ages: Array) -> Mesh:
    """Split the steps in which most lives end, unless nobody of `ages` gets that far."""
    for _ in range(16):
        start = mesh.edges[:-1]
        nearest = ages[np.searchsorted(ages, start, side="right") - 1]
        coarse = (mesh.steps > 2) & (mesh.totals[:-1] - mesh.total_at(nearest) < _SPENT)
        if not coarse.any():
            break
        inner = start[coarse, None] + np.diff(mesh.edges)[coarse, None] * [0.25, 0.5, 0.75]
        edges = np.union1d(mesh.edges, inner)
        mesh = Mesh(edges, np.maximum(_increments(life, edges), 0.0), mesh.ending)
    return mesh
