"""Fitting Microdata by their own likelihood, from the fit to their table by age.

Each law is first fitted to the table by age, in the ordinary batch, which finds the right valley
cheaply. From there the records' own likelihood is climbed, and its estimates, covariance and
log-likelihood replace the table's. A law with an estimator of its own is given the likelihood
directly.
"""

import functools
import math
from collections.abc import Sequence
from typing import TypeVar

import attrs
import numpy as np

from mortkit._fitting.batch import Batch, Estimates
from mortkit._fitting.exact_surface import Surface
from mortkit._fitting.maximum import climb
from mortkit._fitting.multistart import Multistart
from mortkit._fitting.own_estimates import estimates_itself, own_estimates
from mortkit._fitting.populations import Population
from mortkit._fitting.problem import Problem
from mortkit._fitting.sample import Sample, chosen_rows
from mortkit._fitting.settings import Settings
from mortkit._fitting.solution import Solution
from mortkit._fitting.time_scale import on_time_scale
from mortkit._model.arrays import Array
from mortkit._model.display import deaths_text
from mortkit._model.errors import Failure, MortkitError, crash
from mortkit._model.law import Law
from mortkit._model.microdata import ExactLikelihood, Microdata
from mortkit._model.notes import Note
from mortkit._model.observations import Observations

_Solution = TypeVar("_Solution", bound=Solution)
_UNEXPOSED = "zero exposure"


def likelihood_of(
    population: Population, data: Observations, settings: Settings
) -> ExactLikelihood | None:
    """Over the ages of the cells that were chosen."""
    if not isinstance(population, Microdata):
        return None
    rows = chosen_rows(data, settings)
    end = math.inf if rows.stop == len(data) else data.age[rows.stop]
    return population.likelihood(-math.inf if rows.start == 0 else data.age[rows.start], end)


@attrs.frozen(eq=False)
class ExactBatch:
    """A batch, and a likelihood for those of its populations that have their own."""

    grouped: Batch
    likelihoods: Sequence[ExactLikelihood | None]

    def run(self) -> list[Estimates | str]:
        laws = self.grouped.laws
        with np.errstate(all="ignore"):
            own = {
                place: own_estimates(law, self.grouped, self.likelihoods)
                for place, law in enumerate(laws)
                if estimates_itself(law, self.grouped)
            }
        solved = iter(self._solve([law for place, law in enumerate(laws) if place not in own]))
        return [own[place] if place in own else next(solved) for place in range(len(laws))]

    def _solve(self, laws: Sequence[Law]) -> list[Estimates | str]:
        results = attrs.evolve(self.grouped, laws=laws).run() if laws else []
        for law, found in zip(laws, results, strict=True):
            for row, likelihood in enumerate(self.likelihoods):
                if likelihood is None or isinstance(found, str) or row in found.errors:
                    continue
                try:
                    with np.errstate(all="ignore"):
                        self._refine(law, found, row, likelihood)
                except MortkitError as error:
                    found.errors[row] = Failure(error)
                except Exception as error:  # it must not stop the other laws
                    party = f"Fitting {law.label} by the exact likelihood"
                    found.errors[row] = Failure(crash(party, error))
        return results

    def _refine(self, law: Law, found: Estimates, row: int, likelihood: ExactLikelihood) -> None:
        """Overwrite one row of the estimates. Any smoothing stays as the table by age chose it."""
        batch, rows = self.grouped, np.array([row])
        law = law.with_options(**found.options) if found.options else law
        law = on_time_scale(law, batch.sample.time_scale)
        sample = attrs.evolve(batch.sample, smoothing=found.smoothing)
        problem = Multistart(sample, batch.objective).problem(law, batch.settings)
        penalty = (
            functools.partial(_penalty, problem, sample.take(rows)) if problem.penalty else None
        )
        # What the table's ages do not reach stays as it is.
        settings = attrs.evolve(batch.settings, fixed=problem.space.held)
        start = dict(zip(law.parameters, found.values[row].tolist(), strict=True))
        best = climb(Surface(law, likelihood, settings, penalty), start)

        fitted = problem.fitted(problem.space.points(best.parameters, 1), rows)
        summary = batch.objective.summarise(
            sample.take(rows), fitted, found.effective_constants[rows]
        )
        dispersion = math.nan if summary.dispersion is None else summary.dispersion[0]
        scaled = settings.scale_errors and dispersion > 1 and best.naive_covariance is None
        factor = dispersion if scaled else 1.0
        found.values[row] = list(best.parameters.values())
        found.covariance[row] = factor * best.covariance
        found.standard_errors[row] = math.sqrt(factor) * np.array([*best.standard_errors.values()])
        found.deviance[row], found.dispersion[row] = summary.deviance[0], dispersion
        found.scaled[row] = scaled
        for name in ("log_likelihood", "converged", "on_lower", "on_upper", "unidentified"):
            getattr(found, name)[row] = getattr(best, name)


def as_exact(fit: _Solution, likelihood: ExactLikelihood) -> _Solution:
    if fit.error:
        return fit
    # A death on the first instant of a cell leaves it no exposure, but this likelihood has it.
    lost = {why: count for why, count in fit.deaths_left_out.items() if why != _UNEXPOSED}
    warnings = [warning for warning in fit.warnings if not _is_about_unexposed(warning)]
    if _UNEXPOSED in fit.deaths_left_out:
        warnings += deaths_text(fit.data.deaths_left_out)
    return attrs.evolve(
        fit,
        exact=True,
        bic=math.log(max(likelihood.deaths, 1)) * fit.effective_constants - 2 * fit.log_likelihood,
        deaths_left_out=lost,
        warnings=tuple(dict.fromkeys([*warnings, *likelihood.notes])),
    )


def _is_about_unexposed(warning: str) -> bool:
    fields = Note.of(warning).fields
    return fields.get("reason") == _UNEXPOSED or _UNEXPOSED in fields.get("reasons", ())


def _penalty(problem: Problem, sample: Sample, point: Array) -> Array:
    return np.asarray(problem.penalty_columns(point[None], sample, None)[0])
