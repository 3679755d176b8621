"""From no starting values to the best fit: which starts to try, and what to do if they fail.

The starts are the law's own guesses, the best fit of each law that it contains, and a seeded Latin
hypercube around the first guess. All are searched at once. Where none converges, the search goes on
with more caution, and then from fresh starts. The result is the same every time.
"""

from collections.abc import Mapping

import attrs
import numpy as np

from mortkit._fitting.cells import Cells
from mortkit._fitting.levenberg_marquardt import Outcome, minimise
from mortkit._fitting.objective import Objective
from mortkit._fitting.parameter_space import ParameterSpace
from mortkit._fitting.problem import Problem
from mortkit._fitting.sample import Sample
from mortkit._fitting.settings import Settings
from mortkit._fitting.smoothing import choose_smoothing, first_smoothing
from mortkit._model.arrays import Array
from mortkit._model.calculus.age_grid import ROUGH
from mortkit._model.calculus.dual import plain
from mortkit._model.crude_rates import CrudeRates, law_starts
from mortkit._model.errors import MortkitError, crash
from mortkit._model.law import Law, Start

# The most steps in one search. A cautious one has twice as many.
_MOST_STEPS = 60
# A first search, on a rough integral, ends when it promises less than this share of the loss.
_ROUGH_TOLERANCE = 1e-4
# How many fresh starts are tried where no search converged.
_RESCUE_STARTS = 5
# The most turns between an objective's own parameter and the law's.
_NUISANCE_ROUNDS = 12
# They end once that parameter changes by less than this share.
_NUISANCE_SETTLED = 1e-4


class Multistart:
    """Fits laws to one batch, and remembers them for the larger laws that contain them."""

    def __init__(self, sample: Sample, objective: Objective) -> None:
        self.sample, self.objective = sample, objective
        self._cells = Cells(sample.age, sample.width, sample.probabilities)
        self._solved: dict[tuple[int, int], tuple[Problem, Outcome]] = {}
        self._crude: CrudeRates | None = None

    def problem(self, law: Law, settings: Settings) -> Problem:
        space = ParameterSpace(law, settings, self._cells.grid.edges[0], self._cells.grid.edges[-1])
        if law.penalty and self.objective.penalty:
            raise MortkitError(
                f"Both {law.label} and the fitter {self.objective.fitter.name} have a penalty. "
                "Use a fitter without one."
            )
        return Problem(law, space, self.objective, self.sample, self._cells)

    def solve(self, law: Law, settings: Settings) -> tuple[Problem, Outcome]:
        if settings.start or settings.fixed or settings.free or settings.bounds:
            return self._solve(law, settings)
        # A registered law shares its scale with the plugin's original, which others contain.
        key = id(law._scale), id(law.penalty)
        if key not in self._solved:
            self._solved[key] = self._solve(law, settings)
        return self._solved[key]

    def _solve(self, law: Law, settings: Settings) -> tuple[Problem, Outcome]:
        problem, rows = self.problem(law, settings), len(self.sample)
        if not len(problem.space) and not problem.penalty:
            nothing = np.empty((rows, 1, 0))
            return _settle_nuisance(problem, _descend(problem, nothing, np.arange(rows)), nothing)
        starts = self._own_starts(law)
        if settings.start:
            starts.append({**starts[0], **settings.start})
        own = np.stack([problem.space.points(start, rows) for start in starts], axis=1)
        contained = [problem.space.points(start, rows) for start in self._contained(law)]
        restarts = _default_restarts(law, problem.space) if law.restarts is None else law.restarts
        if settings.bounds or settings.fixed or settings.free:
            restarts += 3  # the law's own starts were not made for these constraints
        everyone = np.arange(rows)
        points = np.concatenate(
            [own, *(start[:, None] for start in contained)]
            + ([_latin_hypercube(problem, own[:, 0], everyone, restarts)] if restarts else []),
            axis=1,
        )
        if problem.penalty:
            problem = first_smoothing(problem, own[:, 0])
        outcome = _descend(problem, points, everyone)
        if problem.penalty and problem.penalty.smoothing is None:
            problem = choose_smoothing(problem, outcome, _descend)
        problem, outcome = _settle_nuisance(problem, outcome, points)
        _restart_unconverged(problem, outcome, own[:, 0])
        if problem.law._scale.needs_quadrature() or problem.sample.nuisance is not None:
            # The first search was on another loss, so it may have passed these by.
            for start in contained:
                behind = np.flatnonzero(problem.loss(start, everyone) < outcome.loss)
                if behind.size:
                    outcome.improve(
                        behind, minimise(problem, start[behind, None], behind, _MOST_STEPS)
                    )
        return problem, outcome

    def _own_starts(self, law: Law) -> list[Start]:
        if law.start is None:
            return [{}]
        self._crude = self._crude or self.sample.crude_rates()
        try:
            starts = law_starts(law, self._crude)
        except Exception as error:
            raise crash(f"The start function of {law.label}", error) from error
        for start in starts:
            law._check_names(start, "The start function")
        return starts or [{}]

    def _contained(self, law: Law) -> list[Start]:
        """Each contained law's best fit as a point of this one, which then cannot do worse."""
        starts = []
        for smaller, embed in law.contains:
            problem, outcome = self.solve(smaller, Settings())
            try:
                starts.append(embed(**values_at(problem.space, outcome.points)))
            except Exception as error:
                raise crash(f"The entry of {law.label} in contains", error) from error
        return starts


def values_at(space: ParameterSpace, points: Array) -> Mapping[str, Array]:
    held = {name: np.full(len(points), value) for name, value in space.held.items()}
    return held | dict(zip(space.names, space.natural(points).T, strict=True))


def _default_restarts(law: Law, space: ParameterSpace) -> int:
    return 0 if law.start or law.contains else max(0, len(space) - 3)


def _descend(problem: Problem, starts: Array, owners: Array) -> Outcome:
    if not len(problem.space):
        loss = problem.loss(starts[:, 0], owners)
        return Outcome(starts[:, 0], loss, np.isfinite(loss))
    if problem.law._scale.needs_quadrature():
        # One node a year finds the valley; only the best start pays for the full integral.
        sample = problem.sample
        cells = Cells(sample.age, sample.width, sample.probabilities, ROUGH)
        rough = attrs.evolve(problem, cells=cells)
        found = minimise(rough, starts, owners, _MOST_STEPS, _ROUGH_TOLERANCE)
        outcome = minimise(problem, found.points[:, None], owners, _MOST_STEPS)
        lost = np.flatnonzero(np.isinf(outcome.loss))
        if lost.size:
            outcome.improve(lost, minimise(problem, starts[lost], owners[lost], _MOST_STEPS))
        return outcome
    return minimise(problem, starts, owners, _MOST_STEPS)


def _restart_unconverged(problem: Problem, outcome: Outcome, first_start: Array) -> None:
    """Where the search did not converge: go on with caution, then try around the first start."""
    if not len(problem.space):
        return
    _continue_cautiously(problem, outcome)
    rows = np.flatnonzero(~outcome.converged)
    if not rows.size:
        return
    typical = problem.space.points({}, rows.size)
    valid = np.isfinite(problem.loss(first_start[rows], rows))
    centre = np.where(valid[:, None], first_start[rows], typical)
    others = _latin_hypercube(problem, centre, rows, _RESCUE_STARTS, seed=1)
    starts = np.concatenate([outcome.points[rows, None], typical[:, None], others], axis=1)
    outcome.improve(rows, minimise(problem, starts, rows, _MOST_STEPS))
    _continue_cautiously(problem, outcome)


def _continue_cautiously(problem: Problem, outcome: Outcome) -> None:
    rows = np.flatnonzero(~outcome.converged & np.isfinite(outcome.loss))
    if rows.size:
        outcome.improve(
            rows, minimise(problem, outcome.points[rows, None], rows, 2 * _MOST_STEPS, careful=True)
        )


def _latin_hypercube(
    problem: Problem, centre: Array, owners: Array, count: int, seed: int = 0
) -> Array:
    """Starts around `centre`. Each coordinate moves so as to change the rates about e-fold."""
    space = problem.space
    sensitivity = np.empty(centre.shape)
    for block in problem.blocks(len(centre)):
        rates = problem.rates(centre[block], owners[block])
        relative = problem.columns(rates, 1 / plain(rates), None)[:, :-1]
        sensitivity[block] = np.abs(np.nan_to_num(relative)).max(axis=2)
    usual = np.where(space.log, 1.0, np.where(centre == 0, np.abs(space.typical), np.abs(centre)))
    spread = np.minimum(1 / sensitivity, np.minimum(usual, space.reach))
    spread[:, space.block] /= np.sqrt(max(space.block.size, 1))
    # A Latin hypercube from a fixed seed: even in each coordinate, and the same every time.
    generator = np.random.default_rng(seed)
    shares = (np.argsort(generator.random((count, len(space))), axis=0) + 0.5) / count
    points = centre[:, None] + 3 * (shares - 0.5) * spread[:, None]
    # A narrow range, such as that of a hump's age, is covered from end to end.
    narrow = space.log & (space.upper - space.lower < 3)
    points = np.where(narrow, space.lower + shares * (space.upper - space.lower), points)
    return np.asarray(np.clip(points, space.lower, space.upper))


def _settle_nuisance(problem: Problem, outcome: Outcome, starts: Array) -> tuple[Problem, Outcome]:
    """Alternate between the objective's own constant and the law's, until both are still."""
    if not problem.objective.is_iterated:
        return problem, outcome
    rows, nuisance = np.arange(len(problem.sample)), np.full((len(problem.sample), 1), np.nan)
    for turn in range(_NUISANCE_ROUNDS):
        better = problem.objective.update(
            problem.sample.take(rows), problem.fitted(outcome.points[rows], rows)
        )
        moving = ~(np.abs(better / nuisance[rows] - 1) < _NUISANCE_SETTLED)[:, 0]
        rows = rows[moving]
        if not rows.size:
            break
        nuisance[rows] = better[moving]
        problem = attrs.evolve(problem, sample=attrs.evolve(problem.sample, nuisance=nuisance))
        points = outcome.points[rows, None]
        if turn == 0:
            points = np.concatenate([points, starts[rows]], axis=1)
        outcome.loss[rows] = np.inf
        outcome.improve(rows, _descend(problem, points, rows))
    return problem, outcome
