"""One Levenberg-Marquardt step for each row, within the bounds.

It takes the normal equations at each point, and gives a trial point with the gain that the
quadratic model predicts. The step stays inside a box: the bounds, and the furthest that each
coordinate may move at once.
"""

import attrs
import numpy as np

from mortkit._fitting.parameter_space import ParameterSpace
from mortkit._fitting.problem import Problem, cross_products
from mortkit._model.arrays import Array

# How often a step is solved, each time holding the coordinates that have met a bound.
_MOST_PASSES = 4
# How many corrections bring a straight step back to the floor of a curved valley.
_CORRECTIONS = 2


@attrs.frozen(eq=False)
class Step:
    trial: Array
    # The gain that the quadratic model predicts, and that with what the step's length held back.
    predicted: Array
    promise: Array


def propose(
    space: ParameterSpace,
    points: Array,
    normal: Array,
    basis: Array | None,
    damping: Array,
    radius: Array,
) -> Step:
    matrix, gradient, unit = scaled(space, normal)
    reach = radius[:, None] * space.reach
    to_lower, to_upper = space.lower - points, space.upper - points
    low, high = np.maximum(to_lower, -reach), np.minimum(to_upper, reach)
    damped = matrix + damping[:, None, None] * space.identity
    move, stopped = _boxed_step(damped, gradient, low * unit, high * unit, space.identity)
    predicted = -(move * (gradient + 0.5 * _times(matrix, move))).sum(axis=1)

    step = move / unit
    if basis is not None:
        step[:, space.block] = (basis * step[:, None, space.block]).sum(axis=2)
    trial = np.minimum(np.maximum(points + step, space.lower), space.upper)
    if not stopped.any():
        return Step(trial, predicted, predicted)
    trial = np.where(stopped & (move == to_lower * unit), space.lower, trial)
    trial = np.where(stopped & (move == to_upper * unit), space.upper, trial)
    # A tiny positive parameter that wants to grow promises little per step, but much in the end.
    held_back = np.where(stopped & (move > 0) & (gradient < 0) & (high < to_upper), gradient, 0.0)
    return Step(trial, predicted, predicted + 0.5 * (held_back**2).sum(axis=1))


def geodesic_acceleration(
    problem: Problem,
    ends: tuple[Array, Array],
    jacobians: tuple[Array, Array],
    owners: Array,
    basis: Array | None,
    damping: Array,
    cautious: Array,
) -> tuple[Array, Array]:
    """Move each trial to where the rates are those that the straight step promised.

    A straight step soon leaves a narrow, curved valley. This brings it back to the floor. `ends`
    are the points before and after that step. Returns the new trials, and the jacobian there.
    """
    (points, trial), (before, jacobian) = ends, jacobians
    rates, size = before[:, -1], len(problem.space)
    aim = rates + ((trial - points)[:, None] @ before[:, :-1])[:, 0]
    root = problem.weigh(problem.sample.take(owners), rates, cautious)[2]
    for _ in range(_CORRECTIONS):
        columns = problem.on_basis(jacobian * root[:, None], basis)
        columns[:, size] -= root * aim
        normal = cross_products(columns)
        # Where the rates have no value, there is no gradient to follow.
        if (lost := ~np.isfinite(normal.sum(axis=(1, 2)))).any():
            normal[lost] = np.eye(size + 1, size)
        trial = propose(problem.space, trial, normal, basis, damping, np.ones(len(trial))).trial
        jacobian = problem.jacobian(trial, owners)
    return trial, jacobian


def scaled(space: ParameterSpace, normal: Array) -> tuple[Array, Array, Array]:
    """The normal equations in units that give the matrix a diagonal of ones, and those units."""
    size, block = len(space), space.block
    diagonal = np.diagonal(normal, axis1=1, axis2=2)[:, :size] + 1e-200
    if block.size:
        # The basis has scaled these already. A short one is rounding error, not to be magnified.
        longest = diagonal[:, block].max(axis=1, keepdims=True)
        diagonal[:, block] = np.maximum(diagonal[:, block], 1e-2 * longest)
    unit = np.sqrt(diagonal)
    matrix = normal[:, :size, :size] / unit[:, :, None] / unit[:, None, :]
    return matrix, normal[:, size, :size] / unit, unit


def _boxed_step(
    matrix: Array, gradient: Array, low: Array, high: Array, identity: Array
) -> tuple[Array, Array]:
    """Minimise g·s + ½ s·M·s over low ≤ s ≤ high. Returns the steps, and which met a side.

    Each pass walks toward the minimum until a side stops one coordinate, and holds it there while
    the next pass re-solves the others. So every pass lowers the model, and a few suffice.
    """
    held = ((low >= 0) & (gradient > 0)) | ((high <= 0) & (gradient < 0))
    step, stopped = np.zeros(gradient.shape), np.zeros(gradient.shape, dtype=bool)
    rows = np.arange(len(gradient))
    so_far = step
    for _ in range(_MOST_PASSES):
        if held.any():
            system = np.where(held[:, :, None] | held[:, None, :], identity, matrix)
            direction = _solve(system, np.where(held, 0.0, -gradient))
        else:
            direction = _solve(matrix, -gradient)
        reached = so_far + direction
        if ((reached > low) & (reached < high) | (direction == 0)).all():
            step[rows] = reached
            break
        side = np.where(direction > 0, high, low)
        room = np.where(direction == 0, np.inf, (side - so_far) / direction)
        share = np.minimum(room.min(axis=1, keepdims=True), 1.0)
        blocked = (room <= share) & (share < 1)
        move = share * direction
        so_far = np.where(blocked, side, so_far + move)
        step[rows] = so_far
        again = share[:, 0] < 1
        stopped[rows] |= blocked
        gradient, held = gradient + _times(matrix, move), held | blocked
        if not again.all():
            if not again.any():
                break
            rows, matrix, gradient = rows[again], matrix[again], gradient[again]
            low, high, so_far, held = low[again], high[again], so_far[again], held[again]
    return step, stopped


def _times(matrix: Array, vector: Array) -> Array:
    return np.asarray(np.einsum("ijk,ik->ij", matrix, vector))


def _solve(matrix: Array, right: Array) -> Array:
    return np.linalg.solve(matrix, right[:, :, None])[:, :, 0]
