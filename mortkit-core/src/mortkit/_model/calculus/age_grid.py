"""Steps of age, none across a birthday, and the integration of a function over each.

Laws given by year of age change at birthdays, so within a step a hazard is smooth and Gauss's rule
is accurate. The step at the origin has a rule of its own, since a hazard may be infinite there.
"""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np

from mortkit._model.age_limits import UNIT_STEPS_UNTIL, YEARLY_STEPS_UNTIL
from mortkit._model.arrays import Array, Value
from mortkit._model.calculus.dual import along_ages

# Gauss nodes per step. With n of them, a polynomial of degree 2n − 1 is integrated exactly.
ROUGH = 1  # for a first search
FITTING = 3  # for a fit
FINE = 6  # for a curve's own values


class AgeGrid:
    def __init__(self, edges: Array, order: int = FITTING) -> None:
        self.edges = edges
        self.order = order
        self.widths = np.diff(edges)
        self.years = np.floor(edges[:-1] + self.widths / 2)
        self.yearly = bool((self.widths == 1).all())
        self._related: dict[tuple[float, float], AgeGrid] = {}
        self._rules: dict[float, Quadrature] = {}

    @classmethod
    def through(cls, points: Array, order: int = FITTING) -> "AgeGrid":
        """The points, and every birthday between them."""
        first, last = points.min(), points.max()
        birthdays = np.arange(math.ceil(first), min(last, YEARLY_STEPS_UNTIL))
        far = YEARLY_STEPS_UNTIL * 1.05 ** np.arange(
            math.log(max(last / YEARLY_STEPS_UNTIL, 1), 1.05)
        )
        return cls(np.unique(np.concatenate([points, birthdays, far[far > first]])), order)

    def over(self, first: float, last: float) -> "AgeGrid":
        """This grid, cut or extended to run from `first` to `last`."""
        if (first, last) not in self._related:
            inside = self.edges[(self.edges > first) & (self.edges < last)]
            whole = AgeGrid.through(np.array([first, last])).edges
            beyond = whole[(whole < self.edges[0]) | (whole > self.edges[-1])]
            edges = np.unique(np.concatenate([inside, beyond, [first, last]]))
            self._related[first, last] = AgeGrid(edges, self.order)
        return self._related[first, last]

    @functools.cached_property
    def unit_steps(self) -> "AgeGrid | None":
        """This grid with the whole ages that its long, late steps pass over; None if it has all."""
        first, last = max(self.edges[0], YEARLY_STEPS_UNTIL), min(self.edges[-1], UNIT_STEPS_UNTIL)
        if first >= last:
            return None
        return AgeGrid(np.union1d(self.edges, np.arange(math.ceil(first), last)), self.order)

    def quadrature(self, origin: float) -> "Quadrature":
        if origin not in self._rules:
            self._rules[origin] = Quadrature(self, origin)
        return self._rules[origin]


class Quadrature:
    """Gauss's rule, with more nodes just after birth, where hazards are steep or infinite."""

    def __init__(self, grid: AgeGrid, origin: float) -> None:
        start, width = grid.edges[:-1], grid.widths
        steps_from_origin = (start - np.where(start >= 0, max(origin, 0), origin)) / width
        rules = (_endpoint_rule(grid.order), _gauss(grid.order + 2), _gauss(grid.order))
        choices = np.searchsorted([0.999, 4.999], steps_from_origin)
        nodes, self._sections, used = [], [], 0
        for choice, members in itertools.groupby(range(start.size), choices.__getitem__):
            steps = list(members)
            share, weight = rules[choice]
            inside = start[steps] + np.outer(share, width[steps])
            nodes.append(np.maximum(inside, np.nextafter(start[steps], np.inf)).ravel())
            self._sections.append((slice(used, used + inside.size), np.outer(weight, width[steps])))
            used += inside.size
        self.nodes = np.concatenate(nodes)

    def integrate(self, function: Callable[[Array], Value]) -> Value:
        return along_ages(self._sum_steps, function(self.nodes))

    def _sum_steps(self, values: Array) -> Array:
        rows = values.shape[:-1]
        sums = [
            np.einsum("...km,km->...m", values[..., nodes].reshape(rows + weight.shape), weight)
            for nodes, weight in self._sections
        ]
        return np.concatenate(sums, axis=-1)


@functools.cache
def _gauss(count: int) -> tuple[Array, Array]:
    from numpy.polynomial.legendre import leggauss

    nodes, weights = leggauss(count)
    return (nodes + 1) / 2, weights / 2


@functools.cache
def _endpoint_rule(order: int) -> tuple[Array, Array]:
    if order == ROUGH:
        # x = t⁴ makes x^(−1/2) and x^(−3/4) polynomials.
        t, weight = _gauss(8)
        return t**4, 4 * t**3 * weight
    # The tanh-sinh rule integrates any x^(k−1), k > 0.1, without being told k.
    spacing = 0.75 / order
    t = np.arange(-5.0, 3.01, spacing)
    share = 1 / (1 + np.exp(-np.pi * np.sinh(t)))
    return share, spacing * np.pi * np.cosh(t) * share / (1 + np.exp(np.pi * np.sinh(t)))


def differences(values: Value) -> Value:
    return along_ages(lambda v: v[..., 1:] - v[..., :-1], values)


def take(values: Value, index: slice | Array) -> Value:
    return along_ages(lambda v: v[..., index], values)


def running_total(values: Value) -> Value:
    """Totals at each edge from amounts in each step, starting at 0."""

    def accumulate(amounts: Array) -> Array:
        totals = np.zeros((*amounts.shape[:-1], amounts.shape[-1] + 1))
        np.cumsum(amounts, axis=-1, out=totals[..., 1:])
        return totals

    return along_ages(accumulate, values)
