"""A solution's cells once more: as observed, as fitted, and with other values in them.

A fit does not keep the solver's arrays. Comparisons, intervals and the bootstrap rebuild them here
from its data and settings.
"""

import functools

import attrs
import numpy as np

from mortkit._fitting.cells import Cells
from mortkit._fitting.objective import Objective
from mortkit._fitting.preparation import objective_for
from mortkit._fitting.sample import Sample, chosen_rows, stack
from mortkit._fitting.settings import Settings
from mortkit._fitting.solution import Solution
from mortkit._model.arrays import Array
from mortkit._model.curve import Curve
from mortkit._model.errors import MortkitError
from mortkit._model.observations import Observations


def sample_of(data: Observations, settings: Settings) -> Sample:
    """The chosen cells of one population, as they were observed."""
    with np.errstate(all="ignore"):
        sample, errors = stack([data], settings)
    if errors:
        raise MortkitError(errors[0])
    return sample


def as_fitted(fit: Solution) -> tuple[Sample, Objective]:
    """The cells as the fitter saw them, and what it made least."""
    objective = objective_for(fit._fitter, fit.data, fit._settings)
    with np.errstate(all="ignore"):
        sample = objective.prepare(sample_of(fit.data, fit._settings))
    if objective.nuisance_name:
        sample = attrs.evolve(sample, nuisance=np.array([[fit.nuisance[objective.nuisance_name]]]))
    if fit.smoothing is not None:
        sample = attrs.evolve(sample, smoothing=np.array([[fit.smoothing]]))
    return sample, objective


def rates_of(curve: Curve, sample: Sample, probabilities: bool | None = None) -> Array:
    """The curve's q or m in each cell, by default as the sample has it. NaN where it has none."""
    probabilities = sample.probabilities if probabilities is None else probabilities
    cells = _cells(sample.age.tobytes(), sample.width.tobytes(), probabilities)
    values = {name: np.full((1, 1), value) for name, value in curve.parameters.items()}
    with np.errstate(all="ignore"):
        rates = np.ravel(cells.rates(curve.law._scale, values))
    valid = (rates > 0) & (rates < np.inf) & (sample.age >= curve.law.origin)
    return np.where(valid, rates, np.nan)


@functools.lru_cache(maxsize=16)
def _cells(age: bytes, width: bytes, probabilities: bool) -> Cells:
    return Cells(np.frombuffer(age), np.frombuffer(width), probabilities)


def with_values(data: Observations, settings: Settings, values: Array) -> Observations:
    """The population with other deaths in the chosen cells, or other rates if it has no counts."""
    column = np.full(len(data), np.nan)
    column[chosen_rows(data, settings)] = values
    if data.has_counts:
        columns = {"deaths": column, data.measure: getattr(data, data.measure)}
    else:
        columns = {"mx" if data.measure == "mx" else "qx": column}
    return data._with_columns(age=data.age, width=data.width, **columns)
