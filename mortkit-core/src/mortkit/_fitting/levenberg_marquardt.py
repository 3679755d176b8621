"""The Levenberg-Marquardt method with bounds, on every population and start at once.

The curvature is Fisher's information, so for a likelihood this is damped Fisher scoring. Long
searches add geodesic acceleration.

Nothing that happens to a row depends on the rows of other populations, so results do not
depend on how populations are batched.
"""

import attrs
import numpy as np

from mortkit._fitting.problem import Problem
from mortkit._fitting.step import geodesic_acceleration, propose, scaled
from mortkit._model.arrays import Array

# A search has converged when its next step promises less than this share of the loss.
TOLERANCE = 1e-8
# Its progress is reviewed after each window of so many steps.
_WINDOW = 10
# Along a ridge the gains dwindle without end. A window that gains less than this share of the loss
_WINDOW_GAIN = 1e-4
# is convergence too, provided that no single parameter could gain more than this share.
_GRADIENT_TOLERANCE = 1e-4
# Losses this close are one optimum.
_SAME_LOSS = 1e-6
# The loss cannot be resolved below this share of its size at wholly wrong rates.
_RESOLUTION = 1e-15
# A likelihood of large terms that cancel is noisier. A search that stalls there has converged too.
_COARSE_RESOLUTION = 1e-12
# Damping is added to a curvature matrix whose diagonal is 1. A search begins with this much.
_FIRST_DAMPING = 1e-4
# It never has less than this, so that the matrix can always be solved.
_LEAST_DAMPING = 1e-12
# A small step shows convergence only with no more than this, which two good steps reach.
_TRUSTED_DAMPING = 2e-6
# A search that needs more than this has stalled.
_MOST_DAMPING = 1e9
# A start has so many steps before its loss is held against it.
_MIN_STEPS = 4
# Then it is dropped if so many more steps at its latest gain would not give it the lead,
_CATCH_UP_STEPS = 30.0
# or if its loss is so many times that of a start that has converged.
_FAR_BEHIND = 20.0
# It is dropped too once every parameter is within this share of the leader's.
_NEAR_LEADER = 0.03
# A long search is expected to gain at most so many times its recent pace, whatever it promises.
_QUICKENING = 1.5
# Most searches end within so many steps. The rest use geodesic acceleration,
_UNACCELERATED_STEPS = 10
# with a pause of so many steps after each time that it has not helped.
_ACCELERATION_PAUSE = 4
# A step is good if it makes more than this share of the predicted gain,
_GOOD_AGREEMENT = 0.75
# and poor if it makes less than this share.
_POOR_AGREEMENT = 0.25
# A search that still needs this much damping at the end of a window turns cautious.
_HEAVY_DAMPING = 0.1


@attrs.define(eq=False)
class Outcome:
    points: Array
    loss: Array
    converged: Array

    def improve(self, rows: Array, other: "Outcome") -> None:
        """Take from `other`, which is about `rows`, whatever is no worse."""
        better = other.loss <= self.loss[rows]
        rows = rows[better]
        self.points[rows], self.loss[rows] = other.points[better], other.loss[better]
        self.converged[rows] = other.converged[better]


@attrs.define(eq=False)
class _Rows:
    """The searches that are still running."""

    index: Array
    owners: Array
    points: Array
    loss: Array
    normal: Array
    basis: Array | None
    damping: Array
    radius: Array
    earlier_loss: Array
    # Steps to take before geodesic acceleration is tried again.
    unaccelerated: Array
    cautious: Array
    # At the points. Only a long search keeps it, for geodesic acceleration.
    jacobian: Array | None = None

    def keep(self, rows: Array) -> "_Rows":
        fields = (getattr(self, name) for name in _FIELDS)
        return _Rows(*(None if field is None else field[rows] for field in fields))  # type: ignore[arg-type]


_FIELDS = tuple(attrs.fields_dict(_Rows))


def minimise(
    problem: Problem,
    starts: Array,
    owners: Array,
    steps: int,
    tolerance: float = TOLERANCE,
    careful: bool = False,
) -> Outcome:
    """The best result for each population. `starts` is by population, start and coordinate.
    With `careful`, every search is cautious from its first step."""
    starts_each, size = starts.shape[1:]
    points, owners = starts.reshape(-1, size).copy(), np.repeat(owners, starts_each)
    cautious = np.full(len(points), careful)
    basis = problem.basis(points, owners, cautious)
    loss, normal = problem.quadratic(points, owners, basis, cautious)
    result = Outcome(points, loss, np.zeros(loss.size, dtype=bool))
    ones = np.ones(loss.size)
    rows = _Rows(
        np.arange(loss.size),
        owners,
        points,
        loss,
        normal,
        basis,
        _FIRST_DAMPING * ones,
        ones,
        loss,
        _UNACCELERATED_STEPS * ones,
        cautious,
    ).keep(np.flatnonzero(np.isfinite(loss)))
    for count in range(1, steps + 1):
        if not rows.index.size:
            break
        converged, likely_gain = _advance(problem, rows, tolerance)
        done = converged | (rows.damping > _MOST_DAMPING)
        if count % _WINDOW == 0 or done.any():
            slow = rows.earlier_loss - rows.loss <= _WINDOW_GAIN * np.abs(rows.loss)
            stalled = np.flatnonzero(~converged & (done | (slow & (count % _WINDOW == 0))))
            if stalled.size:
                converged[stalled] = _is_flat(problem, rows.keep(stalled))
                done |= converged
            if count % _WINDOW == 0:
                if count > _WINDOW:
                    pace = (rows.earlier_loss - rows.loss) / _WINDOW
                    likely_gain = np.minimum(likely_gain, _QUICKENING * pace)
                rows.earlier_loss = rows.loss.copy()
        result.points[rows.index], result.loss[rows.index] = rows.points, rows.loss
        result.converged[rows.index] = converged
        if starts_each > 1:
            population = rows.index // starts_each
            leader = (
                population * starts_each
                + result.loss.reshape(-1, starts_each).argmin(axis=1)[population]
            )
            redundant = _has_joined(problem, rows, result.points[leader])
            if count >= _MIN_STEPS:
                redundant |= _cannot_catch_up(result, leader, rows, likely_gain)
            done |= redundant & (rows.index != leader)
        if done.any():
            rows = rows.keep(np.flatnonzero(~done))
        if count % _WINDOW == 0 and rows.index.size:
            _review(problem, rows)
    best = _leaders(result, starts_each)
    return Outcome(result.points[best], result.loss[best], result.converged[best])


def _advance(problem: Problem, rows: _Rows, tolerance: float) -> tuple[Array, Array]:
    """Try one step on each row. Returns which have converged, and what each may yet gain."""
    step = propose(problem.space, rows.points, rows.normal, rows.basis, rows.damping, rows.radius)
    trial, predicted, promise = step.trial, step.predicted, step.promise
    negligible = tolerance * np.abs(rows.loss) + _RESOLUTION * rows.normal[:, -1, -1]
    small = promise <= negligible
    converged = small & (rows.damping <= _TRUSTED_DAMPING) & (rows.radius >= 0.5)
    if rows.jacobian is None:
        jacobian, (loss, normal) = None, _evaluate(problem, rows, trial, converged)
    else:
        jacobian = problem.jacobian(trial, rows.owners)
        loss, normal = problem.quadratic(trial, rows.owners, rows.basis, rows.cautious, jacobian)

    rows.unaccelerated -= 1
    poor = np.flatnonzero(
        (rows.unaccelerated < 0) & ~small & (rows.loss - loss < _POOR_AGREEMENT * predicted)
    )
    if poor.size and jacobian is not None:
        some = rows.keep(poor)
        assert some.jacobian is not None
        bent, bent_jacobian = geodesic_acceleration(
            problem,
            (some.points, trial[poor]),
            (some.jacobian, jacobian[poor]),
            some.owners,
            some.basis,
            some.damping,
            some.cautious,
        )
        bent_loss, bent_normal = problem.quadratic(
            bent, some.owners, some.basis, some.cautious, bent_jacobian
        )
        wins = bent_loss < loss[poor]
        won = poor[wins]
        # Where most of the shortfall remains, its cause is no bend in the valley.
        aim = some.loss - predicted[poor]
        rows.unaccelerated[poor[bent_loss - aim > (loss[poor] - aim) / 2]] = _ACCELERATION_PAUSE
        trial[won], loss[won], normal[won] = bent[wins], bent_loss[wins], bent_normal[wins]
        jacobian[won] = bent_jacobian[wins]

    gain = rows.loss - loss
    better = gain > 0
    agreement = np.where(better, gain / predicted, 0.0)
    likely_gain = np.maximum(promise, gain) * (1 + 100 * rows.damping)
    factor = np.where(
        agreement > _GOOD_AGREEMENT, 0.1, np.where(agreement > _POOR_AGREEMENT, 0.7, 2.5)
    )
    factor = np.where(better, factor, np.where(rows.damping < _TRUSTED_DAMPING, 100.0, 8.0))
    rows.damping = np.maximum(rows.damping * np.where(small, 1e-3, factor), _LEAST_DAMPING)
    rows.radius = np.minimum(
        rows.radius * np.where(small | (agreement > _POOR_AGREEMENT), 2.0, 0.5), 1.0
    )
    if better.all():
        rows.points, rows.loss, rows.normal, rows.jacobian = trial, loss, normal, jacobian
    else:
        rows.points[better], rows.loss[better] = trial[better], loss[better]
        rows.normal[better] = normal[better]
        if rows.jacobian is not None and jacobian is not None:
            rows.jacobian[better] = jacobian[better]
    return converged, likely_gain


def _evaluate(problem: Problem, rows: _Rows, trial: Array, last: Array) -> tuple[Array, Array]:
    """The loss and the normal equations at each trial. A `last` step needs no derivatives."""
    if not last.any():
        return problem.quadratic(trial, rows.owners, rows.basis, rows.cautious)
    loss, normal = np.empty(len(trial)), rows.normal.copy()
    loss[last] = problem.loss(trial[last], rows.owners[last])
    if not last.all():
        rest = rows.keep(np.flatnonzero(~last))
        loss[~last], normal[~last] = problem.quadratic(
            trial[~last], rest.owners, rest.basis, rest.cautious
        )
    return loss, normal


def _review(problem: Problem, rows: _Rows) -> None:
    """Make struggling rows cautious, and renew the basis, whose terms have changed shape."""
    if rows.jacobian is None:
        rows.jacobian = problem.jacobian(rows.points, rows.owners)
    struggling = ~rows.cautious & (rows.damping > _HEAVY_DAMPING)
    rows.cautious = rows.cautious | struggling
    rows.damping = np.where(struggling, _HEAVY_DAMPING, rows.damping)
    if (renewed := struggling | (rows.basis is not None)).any():
        rows.basis = problem.basis(rows.points, rows.owners, rows.cautious)
        some = rows.keep(renewed)
        rows.normal[renewed] = problem.quadratic(
            some.points, some.owners, some.basis, some.cautious, some.jacobian
        )[1]


def _is_flat(problem: Problem, rows: _Rows) -> Array:
    """Whether no one parameter, moved within its bounds, could gain much."""
    space = problem.space
    _, gradient, unit = scaled(space, rows.normal)
    # A logarithm's step of −1 is, to first order, the whole way to zero.
    low = np.maximum(space.lower - rows.points, np.where(space.log, -1.0, -np.inf))
    step = np.clip(-gradient, low * unit, (space.upper - rows.points) * unit)
    gains = -step * (gradient + step / 2)
    if rows.basis is not None:
        # Where two combinations of parameters merge, the basis finds a slope that no step can
        # follow. The parameters' own slopes then vanish.
        normal = problem.quadratic(rows.points, rows.owners, None, rows.cautious, rows.jacobian)[1]
        own = normal[:, -1, space.block] ** 2 / normal[:, space.block, space.block]
        gains[np.ix_(own.max(axis=1) <= TOLERANCE * rows.loss, space.block)] = 0
    gain = gains.max(axis=1)
    return np.asarray(
        gain
        <= _GRADIENT_TOLERANCE * np.abs(rows.loss) + _COARSE_RESOLUTION * rows.normal[:, -1, -1]
    )


def _has_joined(problem: Problem, rows: _Rows, leaders: Array) -> Array:
    """Whether a search is so near its leader's point that both would end at one optimum."""
    space = problem.space
    if space.block.size:  # a small change in a polynomial's coefficient can be a long way
        return np.zeros(len(leaders), dtype=bool)
    size = np.where(space.log, 1.0, np.maximum(np.abs(rows.points), np.abs(space.typical)))
    return np.asarray((np.abs(leaders - rows.points) <= _NEAR_LEADER * size).all(axis=1))


def _cannot_catch_up(result: Outcome, leader: Array, rows: _Rows, likely_gain: Array) -> Array:
    hopeless = rows.loss - _CATCH_UP_STEPS * likely_gain > result.loss[leader] * (
        1 - 10 * _SAME_LOSS
    )
    hopeless |= result.converged[leader] & (rows.loss > _FAR_BEHIND * result.loss[leader])
    return np.asarray(hopeless)


def _leaders(result: Outcome, starts_each: int) -> Array:
    """Each population's best row. Between near equals, one that converged."""
    ranking = np.where(result.converged, result.loss, result.loss * (1 + _SAME_LOSS))
    ranking = ranking.reshape(-1, starts_each)
    return np.asarray(np.arange(len(ranking)) * starts_each + ranking.argmin(axis=1))
