"""An exact log-likelihood over the coordinates of the search: its value, slope and curvature.

A `Surface` joins a law to an `ExactLikelihood`. The law gives the hazard integrated over each step
of age, with its derivatives, and the likelihood gives its slope in those integrals. The gradient
follows by the chain rule, and the curvature by differences of the gradient.
"""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from mortkit._fitting.parameter_space import ParameterSpace
from mortkit._fitting.problem import Problem
from mortkit._fitting.settings import Settings
from mortkit._model.arrays import Array, Value
from mortkit._model.calculus.age_grid import AgeGrid
from mortkit._model.calculus.dual import Dual, along_ages, plain
from mortkit._model.errors import MortkitError
from mortkit._model.law import Law
from mortkit._model.microdata import ExactLikelihood
from mortkit._model.parameter import Parameter

# The curvature comes from differences of the gradient over this many standard errors,
_CURVATURE_STEP = 1e-2
# or over this share of a parameter, if that is less.
_LONGEST_RELATIVE_STEP = 1e-3
# The sandwich takes the score of each term from differences over this many standard errors.
_SCORE_STEP = 1e-4
# Added to the columns of unit length, so that their factor can be inverted even if two coincide.
_RIDGE = 1e-13
# A direction with less than this share of its parameter's effect has no curvature to measure.
_LEAST_OWN_EFFECT = 1e-6
# The observed information is believed up to this multiple of that of counted deaths.
_MOST_OBSERVED = 10
# Below this multiple it is only the error of the differences.
_LEAST_OBSERVED = 1e-6


@attrs.frozen(eq=False)
class Place:
    point: Array
    log_likelihood: float
    # Minus the penalised log-likelihood, infinite where the law is invalid; and its gradient.
    loss: float
    gradient: Array
    increments: Array
    # Of the increments, by coordinate.
    slopes: Array
    # Of the penalty's terms, by coordinate.
    penalty: Array


class Surface:
    """`penalty` gives, for a point, the slopes of a penalty's terms and then their values."""

    orthonormal = Problem.orthonormal

    def __init__(
        self,
        law: Law,
        likelihood: ExactLikelihood,
        settings: Settings,
        penalty: Callable[[Array], Array] | None = None,
    ) -> None:
        if clash := law.parameters.keys() & set(likelihood.parameters):
            raise MortkitError(f"{law.label} has a parameter {clash.pop()} too. Use another name.")
        self.law, self.likelihood, self._penalty = law, likelihood, penalty
        self.parameters = {**law.parameters, **dict.fromkeys(likelihood.parameters, Parameter(0))}
        whole = Law(name=law.name, parameters=self.parameters, _composition=law._scale)
        edges = likelihood.edges
        self.space = ParameterSpace(whole, settings, edges[0], edges[-1])
        self._own = [self.space.names.index(name) for name in likelihood.parameters]
        self._grid = AgeGrid.through(edges)
        self._starts = np.searchsorted(self._grid.edges, edges[:-1])

    def at(self, point: Array) -> Place:
        found = self._increments(point)
        increments = np.atleast_2d(plain(found))
        slopes = np.zeros((point.size, *increments.shape))
        for column, slope in getattr(found, "partials", {}).items():
            slopes[column] = slope
        slopes[~(np.isfinite(slopes) & np.isfinite(increments))] = 0
        value, by_increment, by_own = self.likelihood.evaluate(increments, point[self._own])
        gradient = -slopes.reshape(point.size, increments.size) @ by_increment.ravel()
        gradient[self._own] -= by_own
        terms = self._penalty(point) if self._penalty else np.zeros((point.size + 1, 0))
        loss = terms[-1] @ terms[-1] / 2 - value
        gradient += terms[:-1] @ terms[-1]
        loss = loss if np.isfinite(loss + gradient.sum()) else np.inf
        return Place(point, value, loss, gradient, increments, slopes, terms[:-1])

    def curvature(self, place: Place, observed: bool) -> tuple[Array, Array]:
        """Roots of the information, for a step and for the errors. As with `Problem.columns`, the
        product of each with its own transpose is the information, bordered by the gradient.

        The information is first that of deaths counted in the steps. The `observed` one is then
        found by differences of the gradient, along directions in which the first is a unit matrix.
        """
        space, size = self.space, place.point.size
        pressed = np.where(
            place.gradient > 0, place.point <= space.lower, place.point >= space.upper
        )
        # Those on a bound go last, so that no other's direction moves them.
        order = np.argsort(pressed, kind="stable")
        columns = self._counted(place)[order].T
        lengths = np.linalg.norm(columns, axis=0)
        lengths[~((lengths > 1e-100) & (lengths < 1e150))] = 1.0
        unit: Any = np.linalg.qr(np.vstack([columns / lengths, _RIDGE * np.eye(size)]), mode="r")
        root, directions = np.empty((2, size, size))
        root[order] = (unit * lengths).T
        directions[:, order] = (np.linalg.inv(unit) / lengths[:, None]).T
        hessian = np.eye(size)
        if observed:
            probed = np.flatnonzero(~pressed[order] & (np.abs(unit.diagonal()) > _LEAST_OWN_EFFECT))
            hessian[np.ix_(probed, probed)] = self._hessian(place, directions[probed])
        sizes, mixes = np.linalg.eigh(hessian)
        sizes = np.abs(sizes)
        root, scores = root @ mixes, directions @ place.gradient @ mixes
        # Along a bent ridge the curvature is the bend's, and would pass for information.
        known = np.where((sizes > _MOST_OBSERVED) & (not self._own), 1.0, sizes)
        known[known < _LEAST_OBSERVED] = 1e-32
        for_step, for_errors = (
            np.vstack([root * length, scores / length])[None]
            for length in np.sqrt([np.maximum(sizes, _LEAST_OBSERVED), known])
        )
        return for_step, for_errors

    def sandwich(self, place: Place, directions: Array) -> Array | None:
        """The variance of the score along these directions, each a standard error long."""
        own, scores = place.point[self._own], []
        for direction in _SCORE_STEP * directions:
            move = np.tensordot(direction, place.slopes, 1)
            ahead = self.likelihood.terms(place.increments + move, own + direction[self._own])
            if ahead is None:
                return None
            ahead -= self.likelihood.terms(place.increments - move, own - direction[self._own])
            scores.append(ahead / (2 * _SCORE_STEP))
        # A penalty is a prior, whose variance stays as it is.
        prior = directions @ place.penalty
        products = [[one @ other for other in scores] for one in scores]
        return np.asarray(prior @ prior.T + products)

    def _counted(self, place: Place) -> Array:
        likelihood, increments = self.likelihood, place.increments
        at_risk = likelihood.exposure / np.diff(likelihood.edges) / len(increments)
        # Where the hazard nears 0, so few deaths are expected that the information would soar.
        least = 1e-4 * likelihood.deaths / likelihood.exposure.sum() * np.diff(likelihood.edges)
        root = np.nan_to_num(np.sqrt(at_risk / np.maximum(increments, least * 1e-3)))
        own = np.eye(place.point.size)[:, self._own] * np.sqrt(likelihood.deaths)
        return np.hstack([(place.slopes * root).reshape(len(own), root.size), own, place.penalty])

    def _hessian(self, place: Place, directions: Array) -> Array:
        space = self.space
        extent = np.where(space.log, 1.0, np.maximum(np.abs(place.point), np.abs(space.typical)))
        shares = np.abs(directions) / np.where(extent == 0, 1.0, extent)
        rows = np.eye(len(directions))
        for row, direction in enumerate(directions):
            step = min(_CURVATURE_STEP, _LONGEST_RELATIVE_STEP / shares[row].max())
            for length in (step, step / 100):
                ahead, behind = (self.at(place.point + s * direction) for s in (length, -length))
                if np.isfinite(ahead.loss + behind.loss):
                    rows[row] = directions @ (ahead.gradient - behind.gradient) / (2 * length)
                    break
        return (rows + rows.T) / 2

    def _increments(self, point: Array) -> Value:
        space = self.space
        values: dict[str, Any] = {name: np.float64(value) for name, value in space.held.items()}
        for column, name in enumerate(space.names):
            value = np.exp(point[column]) if space.log[column] else point[column]
            cell = np.full((1, 1), value)
            values[name] = Dual(cell, {column: cell if space.log[column] else 1.0})
        varied = self.likelihood.variants(values)
        own = {name: varied[name] for name in self.law.parameters}
        increments = self.law._scale.increments(self._grid, own)
        if self._starts.size == self._grid.widths.size:
            return increments
        return along_ages(lambda steps: np.add.reduceat(steps, self._starts, axis=-1), increments)
