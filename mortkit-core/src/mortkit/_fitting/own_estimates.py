"""Fitting a law that has an `estimator` of its own.

The law gives the estimates and their covariance. The deviance, the likelihood and the dispersion
are measured here, as for any other law, so that its fits can stand beside theirs.
"""

from collections.abc import Sequence

import numpy as np

from mortkit._fitting.batch import Batch, Estimates
from mortkit._fitting.fitted_cells import rates_of
from mortkit._model.arrays import Array
from mortkit._model.curve import Curve
from mortkit._model.errors import Failure, MortkitError, crash
from mortkit._model.estimator import Estimate, ObservedCells
from mortkit._model.law import Law
from mortkit._model.microdata import ExactLikelihood
from mortkit._model.notes import Note


def estimates_itself(law: Law, batch: Batch) -> bool:
    """An estimator knows nothing of constraints or of special fitters. With those, the law is
    fitted as any other is, under its penalty."""
    settings, likelihood = batch.settings, batch.fitter.likelihood
    if law.estimator is None or settings.fixed or settings.bounds or batch.fitter.estimate:
        return False
    if likelihood is None:
        return not batch.datasets[0].has_counts
    return not (likelihood.nuisance or likelihood.penalty)


def own_estimates(
    law: Law, batch: Batch, likelihoods: Sequence[ExactLikelihood | None]
) -> Estimates:
    rows, size, sample = len(batch.sample), len(law.parameters), batch.sample
    unknown = Estimate(
        values=np.full(size, np.nan),
        covariance=np.full((size, size), np.nan),
        effective_parameters=0.0,
    )
    found, fitted = [unknown] * rows, np.full(sample.observed.shape, np.nan)
    errors: dict[int, str] = {}
    exact: dict[int, float] = {}
    for row, likelihood in enumerate(likelihoods):
        try:
            estimate = _checked(law, _cells(batch, row, likelihood))
            curve = Curve(law, dict(zip(law.parameters, estimate.values.tolist(), strict=True)))
            found[row], fitted[row] = estimate, rates_of(curve, sample)
            if likelihood is not None:
                exact[row] = _log_likelihood(curve, likelihood)
        except MortkitError as error:
            errors[row] = Failure(error)
        except Exception as error:  # a plugin's fault must not stop the other populations
            errors[row] = Failure(crash(f"The estimator of {law.label}", error))
    effective = np.array([each.effective_parameters for each in found])
    summary = batch.objective.summarise(sample, fitted, effective)
    summary.log_likelihood[list(exact)] = list(exact.values())
    covariance = np.array([each.covariance for each in found])
    dispersion = np.full(rows, np.nan) if summary.dispersion is None else summary.dispersion
    nowhere = np.zeros((rows, size), dtype=bool)
    return Estimates(
        values=np.array([each.values for each in found]),
        covariance=covariance,
        standard_errors=np.sqrt(np.diagonal(covariance, axis1=1, axis2=2)),
        on_lower=nowhere,
        on_upper=nowhere,
        unidentified=nowhere,
        deviance=summary.deviance,
        log_likelihood=summary.log_likelihood,
        dispersion=dispersion,
        scaled=dispersion > 1,
        nuisance=np.full(rows, np.nan),
        smoothing=None,
        effective_constants=effective,
        converged=np.array([each.converged for each in found]),
        missed=np.zeros(rows, dtype=int),
        bounds={},
        held=(),
        unreached=(),
        errors=errors,
        options={},
        own=found,
    )


def _cells(batch: Batch, row: int, likelihood: ExactLikelihood | None) -> ObservedCells:
    sample, data = batch.sample, batch.datasets[row]
    weight, open_error = sample.weight[row].copy(), 0.0
    if sample.open_group is not None:
        # The estimator allows for the open group's error itself, and more exactly.
        weight[-1] /= sample.open_group.weight[row]
        open_error = float(sample.open_group.error[row])
    used = weight > 0
    if not sample.observed[row, used].any():
        template = "There are no deaths. Choose other ages or another population."
        raise MortkitError(Note("no-deaths", template))
    counted = data.has_counts and sample.exposure is not None
    return ObservedCells(
        age=sample.age[used],
        width=sample.width[used],
        rate=sample.observed[row, used],
        probabilities=sample.probabilities,
        exposure=np.asarray(sample.exposure)[row, used] if counted else None,
        weight=weight[used],
        open_error=open_error,
        likelihood=likelihood,
        group=data.group,
        age_unit=data.age_unit,
    )


def _checked(law: Law, cells: ObservedCells) -> Estimate:
    assert law.estimator is not None
    estimate, size = law.estimator(cells), len(law.parameters)
    if not (
        isinstance(estimate, Estimate)
        and np.shape(estimate.values) == (size,)
        and np.shape(estimate.covariance) == (size, size)
    ):
        raise MortkitError(
            f"The estimator of {law.label} must return a mortkit.Estimate with {size} values and "
            "their covariance."
        )
    return estimate


def _log_likelihood(curve: Curve, likelihood: ExactLikelihood) -> float:
    increments: Array = curve._increments(likelihood.edges)
    return float(likelihood.evaluate(np.reshape(increments, (1, -1)), np.empty(0))[0])
