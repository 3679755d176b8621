"""From a batch's arrays to one Solution per population, with its warnings in words."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from mortkit._fitting.batch import MISS_FACTOR, Batch, Estimates
from mortkit._fitting.sample import Sample, chosen_rows
from mortkit._fitting.settings import Settings
from mortkit._fitting.solution import Solution
from mortkit._model.age_intervals import last_age
from mortkit._model.display import age_list, age_range
from mortkit._model.errors import log_cause
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._model.observations import Observations

# A law that misses more than this share of the cells does not describe the data.
_MOST_MISSED = 0.2
_Solution = TypeVar("_Solution", bound=Solution)


def failed(
    kind: type[_Solution],
    law: Law,
    data: Observations,
    fitter: Fitter,
    settings: Settings,
    error: str,
) -> _Solution:
    log_cause(error)
    unknown = dict.fromkeys(law.parameters, np.nan)
    return kind(
        law=law,
        data=data,
        parameters=unknown,
        standard_errors=dict(unknown),
        covariance=np.full((len(unknown), len(unknown)), np.nan),
        warnings=(error,),
        error=error,
        fitter=fitter,
        settings=settings,
        used=np.zeros(len(data), dtype=bool),
    )


def solutions(
    kind: type[_Solution],
    batch: Batch,
    law: Law,
    found: Estimates | str,
    datasets: Sequence[Observations],
    errors: dict[int, str],
) -> Iterator[_Solution]:
    """`errors` holds what was wrong with the data of any population, whatever the law."""
    fitter, settings, sample = batch.fitter, batch.settings, batch.sample
    if isinstance(found, str):
        for row, data in enumerate(datasets):
            yield failed(kind, law, data, fitter, settings, errors.get(row, found))
        return
    law = law.with_options(**found.options) if found.options else law
    errors, names = found.errors | errors, list(law.parameters)
    used = np.zeros((len(datasets), len(datasets[0])), dtype=bool)
    used[:, chosen_rows(datasets[0], settings)] = sample.weight > 0
    used.flags.writeable = found.covariance.flags.writeable = False
    cells, constants = used.sum(axis=1), len(names) - len(found.held)
    estimated = found.effective_constants + batch.objective.extra_constants
    aic = 2 * estimated - 2 * found.log_likelihood
    bic = np.log(np.maximum(cells, 1)) * estimated - 2 * found.log_likelihood
    common = (*sample.notes, *_about_ages(law, sample, found))
    flagged = (found.on_lower | found.on_upper | found.unidentified).any(axis=1)
    remarkable = flagged | ~found.converged | (found.missed > _MOST_MISSED * cells)
    nuisance_name = batch.objective.nuisance_name
    columns = (found.deviance, found.log_likelihood, aic, bic, found.dispersion, found.nuisance)
    figures = np.stack(columns, axis=1).tolist()
    effective = found.effective_constants.tolist()
    values, standard_errors = found.values.tolist(), found.standard_errors.tolist()
    states = np.stack([found.converged, found.scaled, remarkable], axis=1).tolist()
    for row, (data, count) in enumerate(zip(datasets, cells.tolist(), strict=True)):
        if row in errors:
            yield failed(kind, law, data, fitter, settings, errors[row])
            continue
        (converged, scaled, remark), warnings = states[row], common
        left_out: dict[str, int] = {}
        if remark:
            warnings = (*_about_estimates(law, found, row, count, settings), *warnings)
        if count < sample.age.size:
            left_out, sentences = _about_cells(sample, row)
            warnings = (*warnings, *sentences)
        deviance, log_likelihood, row_aic, row_bic, dispersion, nuisance = figures[row]
        yield kind(
            law=law,
            data=data,
            parameters=dict(zip(names, values[row], strict=True)),
            standard_errors=dict(zip(names, standard_errors[row], strict=True)),
            covariance=found.covariance[row],
            deviance=deviance,
            log_likelihood=log_likelihood,
            aic=row_aic,
            bic=row_bic,
            dispersion=dispersion,
            errors_scaled=scaled,
            nuisance={nuisance_name: nuisance} if nuisance_name else {},
            constants=constants,
            cells=count,
            smoothing=None if found.smoothing is None else float(found.smoothing[row, 0]),
            effective_constants=effective[row],
            fixed=found.held,
            left_out=left_out,
            converged=converged,
            warnings=warnings,
            fitter=fitter,
            settings=settings,
            used=used[row],
        )


def _about_ages(law: Law, sample: Sample, found: Estimates) -> Iterator[str]:
    first, last = sample.age[0], sample.age[-1]
    if first < law.ages[0] or last > law.ages[1]:
        yield (
            f"{law.label} is meant for ages {age_range(*law.ages)}, and was fitted to "
            f"{age_range(first, last_age(last, sample.width[-1]))}."
        )
    if found.unreached:
        yield f"Not estimated, for want of data at their ages: {', '.join(found.unreached)}."


def _about_estimates(
    law: Law, found: Estimates, row: int, cells: int, settings: Settings
) -> Iterator[str]:
    if not found.converged[row]:
        yield (
            "The fit did not converge: these are the best values found. "
            "Try other ages, a smaller law, or fixing a parameter."
        )
    lows, highs = found.on_lower[row].tolist(), found.on_upper[row].tolist()
    for (name, parameter), low, high in zip(law.parameters.items(), lows, highs, strict=True):
        if low or high:
            bound = settings.bounds.get(name, (parameter.lower, parameter.upper))[high]
            side = "upper" if high else "lower"
            yield f"{name} sits on its {side} bound, {bound:g}, and has no standard error."
    lost = [n for n, flag in zip(law.parameters, found.unidentified[row], strict=True) if flag]
    if lost:
        yield f"Not identified by these data, so without standard errors: {', '.join(lost)}."
    if found.missed[row] > _MOST_MISSED * cells:
        yield (
            f"{law.label} does not describe these data: it is out by a factor of more than "
            f"{MISS_FACTOR} at {found.missed[row]} of {cells} ages."
        )


def _about_cells(sample: Sample, row: int) -> tuple[dict[str, int], list[str]]:
    counts, sentences = {}, []
    for reason, cells in sample.left_out.items():
        if ages := sample.age[cells[row]].tolist():
            counts[reason] = len(ages)
            many = "s" if len(ages) > 1 else ""
            sentences.append(
                f"Left out {len(ages)} cell{many}, age{many} {age_list(ages)}: {reason}."
            )
    return counts, sentences
