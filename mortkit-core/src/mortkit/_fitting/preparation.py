"""Which fitter and objective suit some data, and the cells as that objective takes them.

Deaths with central exposure get the Poisson likelihood, and with initial exposure the binomial.
Rates alone get least squares on their logarithms, or a quasi-likelihood if any is zero. A
population with no deaths in its cells gets an error here.
"""

import contextlib
from collections.abc import Sequence

import numpy as np

from mortkit._fitting.batch import check_options
from mortkit._fitting.count_objective import Counts, QuasiCounts
from mortkit._fitting.objective import Absolutes, Objective, Squares
from mortkit._fitting.sample import Sample, stack
from mortkit._fitting.settings import Settings
from mortkit._model.age_intervals import in_age_range
from mortkit._model.errors import MortkitError
from mortkit._model.fitter import Fitter
from mortkit._model.notes import Note
from mortkit._model.observations import Observations
from mortkit._plugins import registry

_DEFAULT_FITTERS = {"exposure": "poisson", "initial_exposure": "binomial"}


def choose_fitter(
    fitter: str | Fitter | None, data: Observations, settings: Settings | None = None
) -> Fitter:
    if isinstance(fitter, Fitter):
        return fitter
    if fitter is None:
        fitter = _DEFAULT_FITTERS.get(data.measure, "least-squares")
        # A zero has no logarithm, and leaving the zeros out would bias the fit upwards.
        if not data.has_counts and _has_zeros(data, settings or Settings()):
            fitter = "quasi-poisson" if data.measure == "mx" else "quasi-binomial"
    found: Fitter = registry.lookup("fitter", fitter)
    return found


def paired(
    data: Observations, fitter: str | Fitter | None, settings: Settings
) -> tuple[Observations, Fitter]:
    """The fitter for these data, and the data for it: a likelihood takes lx and dx as counts."""
    chosen = choose_fitter(fitter, data, settings)
    if data.measure in ("lx", "dx") and chosen.likelihood and not chosen.likelihood.quasi:
        with contextlib.suppress(MortkitError):  # the fit meets the same fault, and reports it
            return data.as_counts(), chosen
    return data, chosen


def _has_zeros(data: Observations, settings: Settings) -> bool:
    rows = in_age_range(data.age, settings.ages) & (np.isfinite(data.width) | settings.include_open)
    try:
        return bool((data._crude(rows) == 0).any())
    except MortkitError:
        return False


def objective_for(fitter: Fitter, data: Observations, settings: Settings) -> Objective:
    check_options(fitter, settings)
    # A fitter with its own way is judged by the objective that suits the data.
    judge = choose_fitter(None, data, settings) if fitter.estimate else fitter
    objective: Objective
    if judge.likelihood is None:
        objective = Squares(judge) if judge.power == 2 else Absolutes(judge)
    else:
        objective = QuasiCounts(judge, data.has_counts) if judge.likelihood.quasi else Counts(judge)
    if judge.likelihood and settings.weights == "exposure":
        raise MortkitError(
            f"The fitter {fitter.name} weighs cells by their exposure already. "
            "Drop weights, or use the fitter least-squares."
        )
    return objective


def prepared(
    datasets: Sequence[Observations], objective: Objective, settings: Settings
) -> tuple[Sample, dict[int, str]]:
    with np.errstate(all="ignore"):
        sample, errors = stack(datasets, settings)
        cells = np.count_nonzero(sample.weight, axis=1)
        deathless = ~(sample.weight * sample.observed).any(axis=1)
        sample = objective.prepare(sample)
    ages = f"{sample.age[0]:g} to {sample.age[-1]:g}"
    for row in np.flatnonzero(deathless).tolist():
        code, cause = "no-deaths", "There are no deaths"
        if not cells[row]:
            code, cause = "no-usable-cell", "Every cell is missing or has no exposure"
        template = cause + " at ages {ages}. Choose other ages or another population."
        errors.setdefault(row, Note(code, template, ages=ages))
    return sample, errors
