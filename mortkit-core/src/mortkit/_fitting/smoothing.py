"""How heavily to penalise: the smoothing of greatest marginal likelihood, by Laplace's method.

The marginal likelihood is that of the data when the penalty is read as a normal prior on its
terms. Where residuals have no known scale, that is profiled out too (REML). So it is for counts
that vary clearly more than chance allows, or the curve would follow their noise.
"""

from collections.abc import Callable

import attrs
import numpy as np

from mortkit._fitting.levenberg_marquardt import Outcome
from mortkit._fitting.problem import Problem
from mortkit._model.arrays import Array
from mortkit._model.calculus.dual import plain

# One round may change the logarithm of the smoothing by any of these. A long way down, the
# loss is the small difference of two large terms, and cannot be foretold.
_LOG_CHANGES = np.linspace(-3, 8, 221)
# The most rounds of choosing a smoothing and fitting again.
_MOST_ROUNDS = 16
# The rounds end once the logarithm of the smoothing would change by no more than this.
_SETTLED_CHANGE = 0.12
# The last refinement tries that logarithm this far to each side, and fits a parabola.
_PROBE_STEP = 0.1
# A penalty that takes less than this share of some direction's information leaves it free.
_UNPENALISED = 1e-11
# More smoothing is no use once the penalised directions are worth this much of a constant.
_SPENT = 1e-3
# Counts are taken as overdispersed if that adds this much to the log marginal likelihood.
_CLEAR_GAIN = 5.0
# A dispersion beyond this is that of deaths weighted by amounts, and needs ever less such proof.
_WEIGHTED_DISPERSION = 100.0


def with_smoothing(problem: Problem, smoothing: Array) -> Problem:
    return attrs.evolve(problem, sample=attrs.evolve(problem.sample, smoothing=smoothing))


def first_smoothing(problem: Problem, points: Array) -> Problem:
    """The stated smoothing; or to begin with, one that matches the data's information."""
    assert problem.penalty is not None
    smoothing = np.full((len(points), 1), problem.penalty.smoothing or 1.0)
    if problem.penalty.smoothing is None:
        data, terms = _columns(with_smoothing(problem, smoothing), points, np.arange(len(points)))
        ratio = (data[:, :-1] ** 2).sum(axis=(1, 2)) / (terms[:, :-1] ** 2).sum(axis=(1, 2))
        smoothing[:, 0] = np.where((ratio > 0) & (ratio < np.inf), ratio, 1.0)
    return with_smoothing(problem, smoothing)


def effective_constants(problem: Problem, points: Array, owners: Array) -> Array:
    """The trace of the hat matrix: without a penalty, the number of free parameters."""
    if problem.sample.smoothing is None:
        return np.full(len(points), float(len(problem.space)))
    return np.asarray((1 - _Spectrum.at(problem, points, owners).shares).sum(axis=1))


def choose_smoothing(
    problem: Problem, outcome: Outcome, descend: Callable[[Problem, Array, Array], Outcome]
) -> Problem:
    """Move each population's smoothing to the best, and `outcome` with it."""
    assert problem.sample.smoothing is not None
    smoothing = problem.sample.smoothing.copy()
    problem = with_smoothing(problem, smoothing)

    def move(rows: Array, change: Array | float) -> "_Spectrum":
        smoothing[rows, 0] *= np.exp(change)
        outcome.loss[rows] = np.inf
        outcome.improve(rows, descend(problem, outcome.points[rows, None], rows))
        return _Spectrum.at(problem, outcome.points[rows], rows)

    rows = valid = np.flatnonzero(np.isfinite(outcome.loss))
    if not rows.size:
        return problem
    spectrum = _Spectrum.at(problem, outcome.points[rows], rows)
    for _ in range(_MOST_ROUNDS):
        change = _LOG_CHANGES[np.argmin(spectrum.criterion(_LOG_CHANGES), axis=1)]
        rows, change = (
            rows[np.abs(change) > _SETTLED_CHANGE],
            change[np.abs(change) > _SETTLED_CHANGE],
        )
        if not rows.size:
            break
        spectrum = move(rows, change)
    # Those rounds held the information fixed. A parabola through three exact values does not.
    exact = [_Spectrum.at(problem, outcome.points[valid], valid)]
    exact += [move(valid, -_PROBE_STEP), move(valid, 2 * _PROBE_STEP)]
    middle, below, above = (
        each.log_volume + each.criterion(np.zeros(1))[:, 0] - each.rank * shift / 2
        for each, shift in zip(exact, (0, -_PROBE_STEP, _PROBE_STEP), strict=True)
    )
    best = _PROBE_STEP * (below - above) / (2 * (below - 2 * middle + above))
    move(
        valid, np.where((np.abs(best) < 1) & (below + above > 2 * middle), best, 0.0) - _PROBE_STEP
    )
    return problem


@attrs.frozen(eq=False)
class _Spectrum:
    """The fit along the directions in which both information and penalty are diagonal."""

    # The penalty's share of the curvature in each direction, and its slope there.
    shares: Array
    slopes: Array
    misfit: Array
    penalty: Array
    # Half the logarithm of the determinant of the penalised information.
    log_volume: Array
    cells: Array
    # Whether chance sets the least scale of the residuals, as it does for counts.
    counted: bool

    @classmethod
    def at(cls, problem: Problem, points: Array, owners: Array) -> "_Spectrum":
        data, terms = _columns(problem, points, owners)
        both = np.concatenate([data[:, :-1], terms[:, :-1]], axis=2).transpose(0, 2, 1)
        size = both.shape[2]
        ridge = 1e-13 * np.linalg.norm(both, axis=1, keepdims=True) * np.eye(size) + 1e-100
        q, r = np.linalg.qr(np.concatenate([ridge, both], axis=1))
        left, roots, _ = np.linalg.svd(q[:, size + data.shape[2] :], full_matrices=False)
        padding = ((0, 0), (0, size - roots.shape[1]))
        penalty = 0.5 * (terms[:, -1] ** 2).sum(axis=1)
        cells = np.count_nonzero(problem.sample.weight[owners], axis=1)
        return cls(
            np.pad(np.minimum(roots**2, 1), padding),
            np.pad(roots * (terms[:, -1, None] @ left)[:, 0], padding),
            problem.loss(points, owners) - penalty,
            penalty,
            np.log(np.abs(np.diagonal(r, axis1=1, axis2=2))).sum(axis=1),
            cells,
            problem.objective.is_count_likelihood,
        )

    @property
    def rank(self) -> Array:
        return np.asarray((self.shares > _UNPENALISED).sum(axis=1))

    def criterion(self, changes: Array) -> Array:
        """Minus the log marginal likelihood, less `log_volume`, after each change of the
        smoothing's logarithm. A row for each population."""
        factor, shares = np.exp(changes)[:, None], self.shares[:, None]
        curvature = 1 - shares + factor * shares
        gain = (((factor - 1) * self.slopes[:, None]) ** 2 / curvature).sum(axis=2) / 2
        loss = self.misfit[:, None] + factor[:, 0] * self.penalty[:, None] - gain
        # The least loss is concave in the smoothing, and never negative.
        loss = np.maximum(loss, np.minimum(factor[:, 0], 1) * (self.misfit + self.penalty)[:, None])
        spare = np.maximum(self.cells - (self.shares.shape[1] - self.rank), 1)[:, None]
        dispersion = np.maximum(2 * loss / spare, 1.0 if self.counted else 1e-100)
        profiled = spare / 2 * (np.log(dispersion) + 1)
        proof_needed = _CLEAR_GAIN / (1 + (dispersion / _WEIGHTED_DISPERSION) ** 2)
        loss = np.minimum(loss, profiled + proof_needed) if self.counted else profiled
        value = loss + (np.log(curvature).sum(axis=2) - self.rank[:, None] * changes) / 2
        left = np.where(shares > _UNPENALISED, (1 - shares) / curvature, 0.0).sum(axis=2)
        return np.where(((left < _SPENT) & (changes > 0)) | np.isnan(value), np.inf, value)


def _columns(problem: Problem, points: Array, owners: Array) -> tuple[Array, Array]:
    sample, rates = problem.sample.take(owners), problem.rates(points, owners)
    root = problem.weigh(sample, plain(rates), np.zeros(len(points), dtype=bool))[2]
    data = problem.columns(rates, root, None)
    data[:, -1] = 0
    terms = problem.penalty_columns(points, sample, None)
    return np.nan_to_num(data, posinf=0, neginf=0), np.nan_to_num(terms, posinf=0, neginf=0)
