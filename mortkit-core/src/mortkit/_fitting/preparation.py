"""Which fitter and objective suit some data, and the cells as that objective takes them."""

from collections.abc import Sequence

import numpy as np

from mortkit._fitting.batch import check_options
from mortkit._fitting.count_objective import Counts
from mortkit._fitting.objective import Absolutes, Objective, Squares
from mortkit._fitting.sample import Sample, stack
from mortkit._fitting.settings import Settings
from mortkit._model.errors import MortkitError
from mortkit._model.fitter import Fitter
from mortkit._model.observations import Observations
from mortkit._plugins import registry

_DEFAULT_FITTERS = {"exposure": "poisson", "initial_exposure": "binomial"}


def choose_fitter(fitter: str | Fitter | None, data: Observations) -> Fitter:
    if isinstance(fitter, Fitter):
        return fitter
    name = _DEFAULT_FITTERS.get(data.measure, "least-squares") if fitter is None else fitter
    found: Fitter = registry.lookup("fitter", name)
    return found


def objective_for(fitter: Fitter, data: Observations, settings: Settings) -> Objective:
    check_options(fitter, settings)
    # A fitter with its own way is judged by the objective that suits the data.
    judge = choose_fitter(None, data) if fitter.estimate else fitter
    kind = Counts if judge.likelihood else Squares if judge.power == 2 else Absolutes
    objective = kind(judge)
    if objective.is_count_likelihood and settings.weights == "exposure":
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
    ages = f"at ages {sample.age[0]:g} to {sample.age[-1]:g}"
    for row in np.flatnonzero(deathless).tolist():
        cause = "There are no deaths" if cells[row] else "Every cell is missing or has no exposure"
        errors.setdefault(row, f"{cause} {ages}. Choose other ages or another population.")
    return sample, errors
