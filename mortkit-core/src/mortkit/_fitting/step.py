"""One damped Newton step for each row, within a box."""

import numpy as np

from mortkit._arrays import Array

_PASSES = 4


def boxed_step(matrix: Array, gradient: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Minimise g·s + ½ s·M·s over low ≤ s ≤ high. Returns the steps, and which met a side.

    Each pass walks toward the minimum until a side stops one coordinate, and holds it there while
    the next pass re-solves the others. So every pass lowers the model, and a few suffice.
    """
    held = ((low >= 0) & (gradient > 0)) | ((high <= 0) & (gradient < 0))
    step, stopped = np.zeros(gradient.shape), np.zeros(gradient.shape, dtype=bool)
    rows = np.arange(len(gradient))
    so_far, identity = step, np.eye(gradient.shape[1])
    for _ in range(_PASSES):
        if held.any():
            system = np.where(held[:, :, None] | held[:, None, :], identity, matrix)
            direction = _solve(system, np.where(held, 0.0, -gradient))
        else:
            direction = _solve(matrix, -gradient)
        side = np.where(direction > 0, high, low)
        room = np.where(direction == 0, np.inf, (side - so_far) / direction)
        share = np.minimum(room.min(axis=1, keepdims=True), 1.0)
        blocked = (room <= share) & (share < 1)
        move = share * direction
        so_far = np.where(blocked, side, so_far + move)
        step[rows] = so_far
        again = np.flatnonzero(share[:, 0] < 1)
        if not again.size:
            break
        stopped[rows] |= blocked
        rows, matrix, low, high = rows[again], matrix[again], low[again], high[again]
        gradient = gradient[again] + (matrix * move[again, None, :]).sum(axis=2)
        so_far, held = so_far[again], (held | blocked)[again]
    return step, stopped


def _solve(matrix: Array, right: Array) -> Array:
    return np.linalg.solve(matrix, right[:, :, None])[:, :, 0]
