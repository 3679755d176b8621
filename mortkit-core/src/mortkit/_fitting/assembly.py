"""From a batch's arrays to one Solution per population, with its warnings in words.

It takes one law's `Estimates` for a batch, and adds AIC and BIC, the account of the cells and
deaths left out, and the versions. Whatever the solver flagged, such as a parameter on its bound,
becomes a note. A population that failed gets a solution with NaN for every number.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from mortkit._fitting.batch import MISS_FACTOR, Batch, Estimates
from mortkit._fitting.sample import Sample, chosen_rows, stacked
from mortkit._fitting.settings import Settings
from mortkit._fitting.solution import Solution
from mortkit._model.age_intervals import in_age_range, last_age
from mortkit._model.display import age_list, age_range, deaths_text
from mortkit._model.errors import log_cause
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._model.notes import Advice, ConvergenceWarning, DataWarning, Note
from mortkit._model.observations import UNCHOSEN, Observations
from mortkit._plugins.versions import made_with

# A law that misses more than this share of the cells does not describe the data.
_MOST_MISSED = 0.2
_OPEN = "open interval"
# The code of the note in which a law's own estimator says that it does not suit the data.
UNSUITED = "law-unsuited"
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
        made_with=made_with(law, fitter, data),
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
    left_out_deaths = _deaths_left_out(
        datasets, sample, chosen_rows(datasets[0], settings), settings
    )
    common = (*sample.notes, *_about_ages(law, sample, found))
    flagged = (found.on_lower | found.on_upper | found.unidentified).any(axis=1)
    remarkable = flagged | ~found.converged | (found.missed > _MOST_MISSED * cells)
    versions = made_with(law, fitter)
    nuisance_name = batch.objective.nuisance_name
    # Plain lists are quicker than arrays to take one item from.
    deviance, log_likelihood, aic, bic, dispersion, nuisance, effective = (
        column.tolist()
        for column in (
            found.deviance,
            found.log_likelihood,
            2 * estimated - 2 * found.log_likelihood,
            np.log(np.maximum(cells, 1)) * estimated - 2 * found.log_likelihood,
            found.dispersion,
            found.nuisance,
            found.effective_constants,
        )
    )
    converged, scaled, remark = found.converged.tolist(), found.scaled.tolist(), remarkable.tolist()
    values, standard_errors = (
        list(map(dict, map(zip, itertools.repeat(names), column.tolist())))
        for column in (found.values, found.standard_errors)
    )
    # Many populations lack the same cells, and share the words for it.
    gaps = np.concatenate([used, *sample.left_out.values()], axis=1)
    about_gaps: dict[bytes, tuple[dict[str, int], list[str]]] = {}
    for row, (data, count) in enumerate(zip(datasets, cells.tolist(), strict=True)):
        if row in errors:
            yield failed(kind, law, data, fitter, settings, errors[row])
            continue
        warnings = common
        left_out: dict[str, int] = {}
        if remark[row]:
            warnings = (*_about_estimates(law, found, row, count), *warnings)
        if count < sample.age.size:
            pattern = gaps[row].tobytes()
            if pattern not in about_gaps:
                about_gaps[pattern] = _about_cells(sample, row)
            left_out, warnings = dict(about_gaps[pattern][0]), (*warnings, *about_gaps[pattern][1])
        # What the user asked to leave out needs no warning.
        if len(lost := left_out_deaths[row]) > (UNCHOSEN in lost):
            warnings = (*warnings, *_about_deaths(lost, data))
        own = found.own[row] if found.own else None
        if own and own.objection:
            template = "{law} does not describe these data: {why}."
            warnings = (Note(UNSUITED, template, law=law.label, why=own.objection), *warnings)
        elif own and own.caution:
            warnings = (Note("law-in-doubt", "{why}", DataWarning, why=own.caution), *warnings)
        yield kind(
            law=law,
            data=data,
            parameters=values[row],
            standard_errors=standard_errors[row],
            covariance=found.covariance[row],
            deviance=deviance[row],
            log_likelihood=log_likelihood[row],
            aic=aic[row],
            bic=bic[row],
            dispersion=dispersion[row],
            errors_scaled=scaled[row],
            nuisance={nuisance_name: nuisance[row]} if nuisance_name else {},
            constants=max(round(effective[row]), 1) if own else constants,
            cells=count,
            smoothing=None if found.smoothing is None else float(found.smoothing[row, 0]),
            effective_constants=effective[row],
            from_estimator=own is not None,
            rests_on_data=own.rests_on_data if own else None,
            fixed=found.held,
            left_out=left_out,
            deaths_left_out=lost,
            converged=converged[row],
            warnings=warnings,
            made_with=made_with(law, fitter, data) if data.made_with else dict(versions),
            fitter=fitter,
            settings=settings,
            used=used[row],
        )


def _about_ages(law: Law, sample: Sample, found: Estimates) -> Iterator[str]:
    first, last = sample.age[0], sample.age[-1]
    if (
        sample.age_unit == "years"
        and first == 0
        and 1 < sample.width[0] < np.inf
        and law.ages[0] < 1
    ):
        yield Note(
            "infants-grouped",
            "Infants share a cell with ages up to {age:g}, so the data cannot tell how its "
            "deaths fall: the rates within it, q0 above all, are only the law's guess.",
            DataWarning,
            age=sample.width[0],
        )
    if sample.age_unit == "years" and (first < law.ages[0] or last > law.ages[1]):
        yield Note(
            "not-meant-for-ages",
            "{law} is meant for ages {meant_for}, and was fitted to {ages}.",
            law=law.label,
            meant_for=age_range(*law.ages),
            ages=age_range(first, last_age(last, sample.width[-1])),
        )
    if found.unreached:
        yield Note(
            "not-estimated",
            "Not estimated, for want of data at their ages: {parameters}.",
            ConvergenceWarning,
            parameters=", ".join(found.unreached),
        )


def _about_estimates(law: Law, found: Estimates, row: int, cells: int) -> Iterator[str]:
    if not found.converged[row]:
        yield Note(
            "not-converged",
            "The fit did not converge: these are the best values found. Try other ages, a "
            "smaller law, or fixing a parameter.",
            ConvergenceWarning,
        )
    lows, highs = found.on_lower[row].tolist(), found.on_upper[row].tolist()
    for name, low, high in zip(law.parameters, lows, highs, strict=True):
        if low or high:
            bound = found.bounds[name][high]
            side = "upper" if high else "lower"
            yield Note(
                "on-bound",
                "{parameter} sits on its {side} bound, {bound:g}, and has no standard error.",
                ConvergenceWarning,
                parameter=name,
                side=side,
                bound=bound,
            )
    lost = [n for n, flag in zip(law.parameters, found.unidentified[row], strict=True) if flag]
    if lost:
        yield Note(
            "not-identified",
            "Not identified by these data, so without standard errors: {parameters}.",
            ConvergenceWarning,
            parameters=", ".join(lost),
        )
    if found.missed[row] > _MOST_MISSED * cells:
        yield Note(
            "does-not-describe",
            "{law} does not describe these data: it is out by a factor of more than {factor} "
            "at {missed} of {cells} ages.",
            law=law.label,
            factor=MISS_FACTOR,
            missed=found.missed[row],
            cells=cells,
        )


def _about_cells(sample: Sample, row: int) -> tuple[dict[str, int], list[str]]:
    counts: dict[str, int] = {}
    sentences: list[str] = []
    for reason, cells in sample.left_out.items():
        if ages := sample.age[cells[row]].tolist():
            counts[reason] = len(ages)
            template = "Left out {cells} cells, ages {ages}: {reason}."
            if len(ages) == 1:
                template = "Left out {cells} cell, age {ages}: {reason}."
            facts: dict[str, Any] = {"cells": len(ages), "ages": age_list(ages), "reason": reason}
            sentences.append(Note("cells-left-out", template, DataWarning, **facts))
    return counts, sentences


def _deaths_left_out(
    datasets: Sequence[Observations], sample: Sample, chosen: slice, settings: Settings
) -> list[dict[str, float]]:
    """For each population, by reason: those that its source named, and those of unused rows."""
    found = [dict(data.deaths_left_out) for data in datasets]
    first = datasets[0]
    if first.deaths is None:
        return found
    deaths = stacked(datasets, "deaths")
    deaths[np.isnan(deaths)] = 0
    asked = in_age_range(first.age, settings.ages)
    totals = {UNCHOSEN: deaths[:, ~asked].sum(axis=1)}
    if asked[-1] and chosen.stop < len(first):
        totals[_OPEN] = deaths[:, -1]
    for reason, cells in sample.left_out.items():
        totals[reason] = totals.get(reason, 0) + (deaths[:, chosen] * cells).sum(axis=1)
    for reason, counts in totals.items():
        for own, count in zip(found, counts.tolist(), strict=True):
            if count:
                own[reason] = own.get(reason, 0) + count
    return found


def _about_deaths(lost: Mapping[str, float], data: Observations) -> list[str]:
    reasons = {why: count for why, count in lost.items() if why != UNCHOSEN}
    notes = deaths_text(reasons)
    if _OPEN not in lost or data.exposure is None:
        return notes
    with_advice = Note(
        "deaths-left-out",
        "{left_out} To fit ages {age:g}+ too, give {advice}.",
        DataWarning,
        left_out=notes[0],
        reasons=reasons,
        age=data.age[-1],
        advice=Advice(include_open=True),
    )
    return [with_advice]
