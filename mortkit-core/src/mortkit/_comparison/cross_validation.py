"""Cross-validation over ages: refit without some cells, and measure the error there.

The cells are dealt into folds in order of age, so nothing is random. Each cell that was left out is
predicted by the fit that did not see it, and the errors are summed as in `relative_error`.
"""

import math
from collections.abc import Sequence

import numpy as np

from mortkit._comparison.relative_error import root_mean, squared_errors
from mortkit._fitting.fitted_cells import as_fitted, rates_of, with_values
from mortkit._fitting.sample import Sample, chosen_rows
from mortkit._fitting.settings import Settings
from mortkit._model.arrays import Array
from mortkit._model.observations import Observations
from mortkit._results.fit import Fit


def held_out(sample: Sample, folds: int) -> list[Array]:
    """The cells that each fold leaves out, dealt in turn. The youngest and the oldest always stay:
    a graduation is asked to interpolate, and no law can guess infancy from childhood."""
    inner = np.flatnonzero(sample.weight[0])[1:-1]
    return [inner[fold::folds] for fold in range(min(folds, inner.size))]


def without_cells(data: Observations, settings: Settings, cells: Array) -> Observations:
    """Missing cells, unlike zero weights, let all the folds share one batch."""
    values = data._crude() if data.deaths is None else data.deaths
    values = values[chosen_rows(data, settings)].copy()
    values[cells] = np.nan
    return with_values(data, settings, values)


def cross_validated_error(fit: Fit, refits: Sequence[Fit], folds: Sequence[Array]) -> float:
    """The relative error at cells that each refit did not see. NaN if any refit failed."""
    if fit.error or not refits or any(refit.error for refit in refits):
        return math.nan
    sample, objective = as_fitted(fit)
    predicted = np.full(sample.age.size, np.nan)
    for refit, cells in zip(refits, folds, strict=True):
        predicted[cells] = rates_of(refit.curve, sample)[cells]
    squares, weights = squared_errors(sample, objective, predicted)
    unseen = np.concatenate(folds)
    return root_mean(squares[unseen], weights[unseen])
