"""Any law's hazard and its integral at millions of ages, from a few ages in each step.

Within a step both H and ln μ are polynomials to about nine digits. So a sum over lives becomes
fixed weights on the step's nodes, and an iteration of the fit costs nothing for each life.
"""

import math

import numpy as np

from mortkit import Array
from mortkit_records._columns import CHUNK

_NODES = 6
# Chebyshev's nodes on [−1, 1]. The hazard at one is its mean over a sliver of this half-width.
_AT, _SLIVER = -np.cos(np.pi * (np.arange(_NODES) + 0.5) / _NODES), 4e-4
# H is taken at both ends of the step and just before each node.
_H_AT = np.concatenate([[-1.0], _AT - _SLIVER, [1.0]])
# From values at the nodes to the coefficients of powers.
_LOG_HAZARD, _INTEGRAL = (np.linalg.inv(np.vander(at, increasing=True)) for at in (_AT, _H_AT))
# Fejér's rule: from values at the nodes to the mean over the step.
MEAN_OF_NODES = np.where(np.arange(_NODES) % 2, 0, 1 / np.arange(1, _NODES + 1)) @ _LOG_HAZARD
_MOST_WHOLE_AGES, _LEAST_STEPS, _GROWTH, _HALVINGS = 3000, 8, 1.25, 10


class Steps:
    """Steps over [first, last]. None spans a birthday, where a law on q jumps. They shorten toward
    birth and toward the last age, since a hazard may be infinite at or just beyond either."""

    def __init__(self, first: float, first_death: float, last: float) -> None:
        span = max(last - first, 1e-6 * last, 1e-12)
        width = 2.0 ** min(math.floor(math.log2(span / _LEAST_STEPS)), 0)
        width *= math.ceil(span / _MOST_WHOLE_AGES)
        even = width * np.arange(math.floor(first / width), math.floor(last / width + 1e-3) + 1)
        top = max(last, even[-1]) + 1e-3 * width
        lowest = min(max(first_death, 1e-9 * width), width / 4)
        early = 4 * width / _GROWTH ** np.arange(math.log(4 * width / lowest, _GROWTH) + 1)
        extra = np.append(early, top - width * 0.5 ** np.arange(1, _HALVINGS))
        bounds = np.append(even, top)
        for age in extra[(extra > even[0]) & (extra < top)]:
            if np.abs(bounds - age).min() > min(1e-3 * width, 0.02 * age):
                bounds = np.append(bounds, age)
        self.bounds = np.sort(bounds)
        self.size = self.bounds.size - 1
        self._half = np.diff(self.bounds) / 2
        self._middle = self.bounds[:-1] + self._half
        self._before, self._after = (
            self._middle[:, None] + self._half[:, None] * (_AT + side)
            for side in (-_SLIVER, _SLIVER)
        )

    def ages(self) -> Array:
        return np.concatenate([self.bounds, self._before.ravel(), self._after.ravel()])

    def find_in(self, edges: Array) -> tuple[Array, Array, Array]:
        """By step and node: the edges where H is taken, and the slivers' ends and widths."""
        nodes = np.column_stack([self.bounds[:-1], self._before, self.bounds[1:]])
        after = np.searchsorted(edges, self._after)
        return np.searchsorted(edges, nodes), after, self._after - self._before

    def place(self, ages: Array, variant: Array | None, variants: int) -> "Places":
        step, within = np.empty(ages.size, dtype=np.int32), np.empty(ages.size)
        for rows in _chunks(ages.size):
            found = np.searchsorted(self.bounds, ages[rows], side="right") - 1
            within[rows] = (ages[rows] - self._middle[found]) / self._half[found]
            step[rows] = found if variant is None else found + self.size * variant[rows]
        return Places(step, within, (variants, self.size))


class Places:
    """Some ages, each as its step and its position on [−1, 1] within it."""

    def __init__(self, step: Array, within: Array, shape: tuple[int, int]) -> None:
        self._step, self._within, self._shape = step, within, shape

    def totals(self, weights: Array | None) -> Array:
        """By variant and step."""
        size = math.prod(self._shape)
        return np.bincount(self._step, weights, size).reshape(self._shape)

    def values(self, at_nodes: Array) -> Array:
        """The polynomial through the nodes, at each age."""
        coefficients = (at_nodes @ _inverse(at_nodes.shape[-1]).T).reshape(-1, at_nodes.shape[-1])
        powers, values = np.ascontiguousarray(coefficients.T[::-1]), np.empty(self._step.size)
        for rows in _chunks(values.size):
            step, within = self._step[rows].astype(np.intp), self._within[rows]
            value = powers[0][step]
            for power in powers[1:]:
                value *= within
                value += power[step]
            values[rows] = value
        return values

    def on_nodes(self, weights: Array | None, nodes: int) -> Array:
        """What to multiply the values at the nodes by, to get the weighted sum of `values`."""
        moments = np.zeros((nodes, math.prod(self._shape)))
        for rows in _chunks(self._step.size):
            step, within = self._step[rows].astype(np.intp), self._within[rows]
            power = np.ones(step.size) if weights is None else weights[rows].astype(float)
            for moment in moments:
                moment += np.bincount(step, power, moment.size)
                power *= within
        return np.asarray((moments.T @ _inverse(nodes)).reshape(*self._shape, nodes))


def _inverse(nodes: int) -> Array:
    return np.asarray(_LOG_HAZARD if nodes == _NODES else _INTEGRAL)


def _chunks(size: int) -> list[slice]:
    return [slice(start, start + CHUNK) for start in range(0, size, CHUNK)]


def roughness(at_nodes: Array) -> Array:
    """About the error of each step's polynomial: the size of its last terms, as Chebyshev's."""
    count = at_nodes.shape[-1]
    return np.asarray(
        (np.abs(at_nodes @ _inverse(count)[-2:].T) * [0.5, 1]).max(axis=-1) / 2 ** (count - 2)
    )
