"""One law up to an age, and another from there to the end of life.

This is what a name such as 'pearson/kannisto@90' stands for. The two laws are fitted together, and
would seldom meet at the join. So the step between them is added to the second law, and fades out
along a straight line.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mortkit._model.arrays import Array, Value
from mortkit._model.calculus.age_grid import AgeGrid
from mortkit._model.calculus.dual import along_ages
from mortkit._model.calculus.formula import Values
from mortkit._model.calculus.scales import Scale
from mortkit._model.compose import splice
from mortkit._model.errors import MortkitError
from mortkit._model.law import Law

# The step between the two laws fades out over this share of the age at which they join.
_FADE = 0.05


def closed(parts: Sequence[Law], at: float) -> Law:
    """The parameters are the first law's and then the second's, in their own order."""
    body, end = parts
    if not max(body.origin, 0) < at < math.inf:
        raise MortkitError(f"A law is closed at a positive age, such as 90; not at {at:g}.")
    labels = (body.name, end.name if end.name != body.name else "closing")
    pieces = splice(dict(zip(labels, parts, strict=True)), [at])
    first, second = pieces.components.values()
    return attrs.evolve(
        pieces,
        name=f"{body.name}/{end.name}@{at:g}",
        title=f"{body.name}, closed with {end.name}",
        formula=f"up to {at:g}, {body.formula or body.name}; then {end.formula or end.name}, "
        f"with the step between them fading out by {at * (1 + _FADE):g}",
        ages=(min(body.ages[0], at), math.inf),
        restarts=0 if body.start and end.start else None,
        family=functools.partial(_with_parts, at),
        options={"parts": list(parts), "at": float(at)},
        adapt=functools.partial(_adapted, body, end, at) if body.adapt or end.adapt else None,
        _composition=_Joined(pieces._scale, first, second, at),
    )


def _with_parts(joined_at: float, parts: Sequence[Law], at: float) -> Law:
    if at != joined_at:
        raise MortkitError(f"Give the age of closing in the law's name, as first/second@{at:g}.")
    return closed(parts, at)


def _adapted(body: Law, end: Law, at: float, age: Array, width: Array) -> dict[str, Any]:
    parts = [
        law.with_options(**law.adapt(age[own], width[own])) if law.adapt and own.any() else law
        for law, own in ((body, age < at), (end, age >= at))
    ]
    return {"parts": parts}


@attrs.frozen
class _Joined(Scale):
    """A splice, and after it a wedge that makes the hazard run on from the first law's."""

    pieces: Scale
    first: Law
    second: Law
    at: float

    def increments(self, grid: AgeGrid, values: Values) -> Value:
        increments = self.pieces.increments(grid, values)
        areas = -np.diff(self._left(grid.edges) ** 2) * self.at * _FADE / 2
        return increments + self._step(values) * areas if areas.any() else increments

    def hazard(self, x: Array, values: Values) -> Array:
        return np.asarray(sum(self.hazard_parts(x, values).values()))

    def hazard_parts(self, x: Array, values: Values) -> dict[str, Array]:
        (first, before), (second, after) = self.pieces.hazard_parts(x, values).items()
        wedge = np.where(x >= self.at, self._step(values) * self._left(x), 0.0)
        return {first: before, second: after + wedge}

    def end(self, values: Values) -> Any:
        return self.pieces.end(values)

    def needs_quadrature(self) -> bool:
        return self.pieces.needs_quadrature()

    def _left(self, x: Array) -> Array:
        return np.asarray(np.clip(1 - (x - self.at) / (self.at * _FADE), 0, 1))

    def _step(self, values: Values) -> Value:
        """How far the first law's rate lies above the second's, just before the join."""
        span = min(1.0, self.at * _FADE)
        grid = AgeGrid.through(np.array([self.at - span, self.at]))
        first, second = (
            law._scale.increments(grid, {name: values[name] for name in law.parameters})
            for law in (self.first, self.second)
        )
        return along_ages(lambda steps: steps.sum(axis=-1, keepdims=True) / span, first - second)
