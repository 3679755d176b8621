"""The steps from one population to its graduation."""

import math
from collections.abc import Sequence

import attrs

from mortkit._comparison.graduation.candidates import (
    Ages,
    closing_laws,
    installed_laws,
    suitable_laws,
)
from mortkit._comparison.graduation.contest import Contest
from mortkit._comparison.graduation.reason import reason
from mortkit._comparison.graduation.requests import Asking, Request
from mortkit._diagnosis.evidence import evidence_of_fit
from mortkit._diagnosis.usability import objection
from mortkit._fitting.assembly import failed
from mortkit._fitting.fitted_cells import sample_of
from mortkit._fitting.populations import Population, by_age
from mortkit._fitting.preparation import choose_fitter
from mortkit._fitting.settings import Settings
from mortkit._model.curve import Curve
from mortkit._model.errors import MortkitError
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._model.observations import Observations
from mortkit._plugins import combinations, registry
from mortkit._results.fit import Fit

# How many of the closest laws are closed with another before that is given up.
_CLOSINGS_TRIED = 3
# A formula is rejected if its deviance is this many standard deviations above chance's.
_REJECTED = 2.5


def graduation(
    population: Population,
    laws: Sequence[Law] | None,
    fitter: str | Fitter | None,
    settings: Settings,
) -> Asking[Fit]:
    data = by_age(population)
    try:
        ages = Ages.of(sample_of(data, settings), data.age_unit)
    except MortkitError as error:
        law = min(laws or installed_laws(), key=lambda law: law.constants)
        return failed(Fit, law, data, choose_fitter(fitter, data), settings, str(error))
    tried = laws or suitable_laws(ages)
    formulas = [law for law in tried if not law.penalty] or tried
    fits = yield Request(formulas, data, settings.ages)
    contest = Contest()
    contest.enter(fits)
    if (smoothers := [law for law in tried if law not in formulas]) and _rejects_all(contest):
        contest.enter((yield Request(smoothers, data, settings.ages)))
    if not contest.fits:
        return min(fits, key=lambda fit: fit.law.constants)
    contest.measure_dispersion()
    leaders, count = contest.ranked()[:_CLOSINGS_TRIED], len(contest.fits)

    # The user's own laws are closed with others only if none of them will do.
    closers = closing_laws(laws if contest.best_usable() else None)
    endings = Contest()
    for at in ages.closing_ages(contest.dispersion) if closers else ():
        endings = Contest(dispersion=contest.dispersion)
        endings.enter((yield Request(closers, data, (at, settings.ages[1]))))
        if (ending := endings.best_usable()) is None:
            continue
        if (yield from _close(contest, leaders, ending.law, at, data, settings)):
            break

    chosen = contest.best_usable() or _least_wrong(contest)
    fault = contest.objection(chosen)
    why = reason(chosen, leaders[0], contest, count)
    rivals = [*contest.plausible(), *_other_endings(chosen.curve, endings, ages.end)]
    if population is not data and not chosen.law.penalty:
        (exact,) = yield Request([chosen.law], population, settings.ages)
        chosen = chosen if objection(exact) else exact
    warning = (f"This curve cannot be used to the end of life: {fault}.",) if fault else ()
    return attrs.evolve(
        chosen, reason=why, rivals=tuple(rivals), warnings=(*warning, *chosen.warnings)
    )


def _rejects_all(contest: Contest) -> bool:
    """Rates without counts have no chance to be judged by, so a smoother is always tried."""
    return not any(
        fit.data.has_counts
        and fit.deviance < (spare := fit.cells - fit.constants) + _REJECTED * math.sqrt(2 * spare)
        for fit in contest.fits
    )


def _close(
    contest: Contest,
    leaders: list[Fit],
    closer: Law,
    at: float,
    data: Observations,
    settings: Settings,
) -> Asking[bool]:
    """Enter the closest law, closed at this age. Returns whether that settles the matter."""
    for leader in leaders:
        usable = contest.best_usable()
        if usable and contest.score(usable) <= contest.score(leader) + math.log(leader.cells):
            return True
        (joined,) = yield Request([_closed(leader.law, closer, at)], data, settings.ages)
        if not joined.error and not contest.objection(joined):
            contest.fits.append(joined)
            return True
    return False


def _closed(body: Law, closer: Law, at: float) -> Law:
    return combinations.combined("closed", {"parts": [body, closer], "at": at}, registry.restore)


def _other_endings(curve: Curve, endings: Contest, end: float) -> list[tuple[float, Curve]]:
    """The curve as far as the data go, and then each law that suits their oldest ages. However
    ample the data, they cannot choose among these."""
    found = []
    for weight, ending in endings.plausible():
        law = _closed(curve.law, ending.law, end)
        values = [*curve.parameters.values(), *ending.parameters.values()]
        parameters = dict(zip(law.parameters, values, strict=True))
        found.append((weight, attrs.evolve(curve, law=law, parameters=parameters)))
    return found


def _least_wrong(contest: Contest) -> Fit:
    """Where no fit is usable: the best whose table at least comes to an end."""

    def ends(fit: Fit) -> bool:
        return fit.converged and not evidence_of_fit(fit).tail.fault

    return next(filter(ends, contest.ranked()), contest.ranked()[0])
