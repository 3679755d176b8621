"""A fit near its optimum: the independent directions in which its parameters are uncertain.

They come from a singular value decomposition of the rates' weighted derivatives, and each is one
standard deviation long. The delta method steps a little way along each, and takes differences.
"""

import copy

import attrs
import numpy as np

from mortkit._fitting.covariance import square_root
from mortkit._fitting.fitted_cells import as_fitted
from mortkit._fitting.multistart import Multistart
from mortkit._fitting.parameter_space import ParameterSpace
from mortkit._fitting.problem import Problem
from mortkit._fitting.solution import Solution
from mortkit._fitting.time_scale import on_time_scale
from mortkit._model.arrays import Array
from mortkit._model.calculus.dual import plain
from mortkit._model.curve import Curve
from mortkit._model.errors import MortkitError
from mortkit._model.notes import Note

# Steps to try for a difference, in standard deviations. Long ones lose least to rounding.
_STEPS = 0.05 * 4.0 ** -np.arange(12)
# A step is short enough if the rates' second difference is below this share of their first.
_STRAIGHT = 2e-3
# If no step brings it below this share, a difference in that direction is only noise.
_TOO_CURVED = 0.25
# A direction that the data fix this much less well than the best one is not fixed at all.
_UNFIXED = 1e-13


@attrs.frozen(eq=False)
class Linearisation:
    """In the solver's coordinates, the covariance is `directions.T @ directions`.

    It is factored afresh from the rates' derivatives. The covariance matrix itself squares their
    condition number, which for a polynomial of high degree leaves no correct digit in a band.
    """

    space: ParameterSpace
    problem: Problem
    point: Array
    directions: Array
    # The fitted rates, and the root of the information about each.
    rates: Array
    root: Array
    # For each direction, how it moves the rates, in units of their standard deviation.
    effects: Array | None

    @classmethod
    def of(cls, fit: Solution) -> "Linearisation":
        fit._used_rows()
        if np.isnan(fit.covariance).any():
            template = "This fit has no covariance: it has no cell to spare. Fit more ages."
            if fit._fitter.estimate:
                template = (
                    "This fit has no covariance: the fitter {fitter} gives none. Use bootstrap."
                )
            raise MortkitError(Note("no-covariance", template, fitter=fit.fitter))
        sample, objective = as_fitted(fit)
        law = on_time_scale(fit.law, sample.time_scale)
        problem = Multistart(sample, objective).problem(law, fit._settings)
        space = problem.space
        variances = dict(zip(fit.parameters, fit.covariance.diagonal(), strict=True))
        inside = np.array([variances[name] > 0 for name in space.names], dtype=bool)
        with np.errstate(all="ignore"):
            point = space.points(fit.parameters, 1)
            rates = problem.rates(point, np.zeros(1, dtype=int))
            information = objective.summarise(
                sample, plain(rates), fit.effective_constants
            ).information
            root = np.sqrt(information / (fit.dispersion if fit.errors_scaled else 1.0))
            weighted = problem.with_penalty(
                problem.columns(rates, root, None), point, sample, None, root
            )
            columns = np.nan_to_num(weighted[0, :-1])
            lengths = np.linalg.norm(columns, axis=1, keepdims=True)

        def along(moving: Array, problem: Problem) -> "Linearisation":
            moving = moving & (lengths[:, 0] > 0)
            mixes, sizes, effects = np.linalg.svd(columns[moving] / lengths[moving], False)
            kept = sizes > _UNFIXED
            directions = np.zeros((kept.sum(), len(space)))
            directions[:, moving] = (mixes[:, kept] / lengths[moving] / sizes[kept]).T
            return cls(
                space,
                problem,
                point[0],
                directions,
                plain(rates)[0],
                root[0],
                effects[kept, : root.size],
            )

        if fit.exact:
            grouped = along(inside, problem)
            return attrs.evolve(
                grouped, directions=_directions_from_covariance(fit, space), effects=None
            )

        # A term that came out as 0 is not known to be 0, and a band that took it so would be far
        # too narrow. It counts too, if the formula runs on smoothly past the bound.
        bounded = ~inside & ~space.log & ((point <= space.lower) | (point >= space.upper))[0]
        if bounded.any():
            loose = copy.copy(space)
            loose.lowest = np.where(bounded, -np.inf, space.lowest)
            loose.highest = np.where(bounded, np.inf, space.highest)
            wider = along(inside | bounded, attrs.evolve(problem, space=loose))
            if (wider._probe(wider.directions)[2] <= _STRAIGHT).all():
                return wider
        return along(inside, problem)

    @property
    def errors(self) -> Array:
        """Of each coordinate; 0 for one that is taken as known."""
        return np.asarray(np.linalg.norm(self.directions, axis=0))

    def curves_beside(self, fit: Solution) -> tuple[list[Curve], Array]:
        """A curve a short step forward and one a step back in each direction, and the steps.
        A direction in which no step is straight enough is left out."""
        steps, _, bent = self._probe(self.directions)
        steps, directions = steps[bent < _TOO_CURVED], self.directions[bent < _TOO_CURVED]
        moves = directions * steps[:, None]
        space, curve = self.problem.space, fit.curve
        with np.errstate(over="ignore"):
            rows = space.natural(self.point + np.concatenate([moves, -moves]))
        return [
            attrs.evolve(curve, parameters=space.held | dict(zip(space.names, row, strict=True)))
            for row in rows
        ], steps

    def powers(self) -> Array:
        """For each positive parameter, the power on which the likelihood is nearest to a parabola:
        1 for a term that is added, near 0 (the logarithm) for the factor of an exponential.

        The profile's path bends, and the part of the bend that falls on the parameter itself is
        what a change of its scale can undo. Counts are most symmetric in their cube root.
        """
        errors = self.errors
        if self.effects is None:
            return np.zeros(errors.size)
        profiles = self.directions.T @ self.directions / np.where(errors > 0, errors, 1)[:, None]
        steps, bends, _ = self._probe(profiles)
        own = np.diagonal(bends @ self.effects.T @ self.directions)
        with np.errstate(all="ignore"):
            return np.asarray(np.clip(np.nan_to_num(own / (steps * errors) ** 2), 0, 1))

    def _probe(self, directions: Array) -> tuple[Array, Array, Array]:
        """For each direction, the longest step over which the rates move in a straight line, their
        second difference over it, and that as a share of their first."""
        if not len(directions):
            return np.empty(0), np.empty((0, self.rates.size)), np.empty(0)
        moves = directions[:, None] * _STEPS[:, None]
        points = (self.point + np.stack([moves, -moves])).reshape(-1, self.point.size)
        with np.errstate(all="ignore"):
            rates = self.problem.fitted(points, np.zeros(len(points), dtype=int))
            shifts = 3 * self.root * self.rates * (np.cbrt(rates / self.rates) - 1)
            ahead, behind = shifts.reshape(2, len(directions), _STEPS.size, -1)
            bent = np.linalg.norm(ahead + behind, axis=2) / np.linalg.norm(ahead - behind, axis=2)
        best = np.argmin(np.maximum(np.nan_to_num(bent, nan=np.inf), _STRAIGHT), axis=1)
        rows = np.arange(len(directions))
        return _STEPS[best], (ahead + behind)[rows, best], bent[rows, best]


def _directions_from_covariance(fit: Solution, space: ParameterSpace) -> Array:
    """Directions from the covariance itself, where the cells are not what was fitted."""
    free = [list(fit.parameters).index(name) for name in space.names]
    slope = np.where(space.log, [fit.parameters[name] for name in space.names], 1.0)
    return np.asarray(square_root(fit.covariance[np.ix_(free, free)]) / slope)
