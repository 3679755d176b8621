"""The steps from one population to its graduation."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from mortkit._comparison.entrants import covering, installed_laws
from mortkit._comparison.graduation.candidates import (
    Ages,
    closed_law,
    closing_laws,
    suitable_laws,
)
from mortkit._comparison.graduation.contest import Contest
from mortkit._comparison.graduation.last_resort import with_usual_ending
from mortkit._comparison.graduation.reason import reason
from mortkit._comparison.graduation.requests import Asking, Request
from mortkit._diagnosis.evidence import evidence_of_fit
from mortkit._diagnosis.usability import objection
from mortkit._fitting.assembly import failed
from mortkit._fitting.fitted_cells import sample_of
from mortkit._fitting.populations import Population, by_age
from mortkit._fitting.preparation import paired
from mortkit._fitting.settings import Settings
from mortkit._model.curve import Curve
from mortkit._model.errors import MortkitError
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._model.observations import Observations
from mortkit._results.fit import Fit

# How many of the closest laws are closed with another before that is given up.
_CLOSINGS_TRIED = 3
# A formula is rejected if its deviance is this many standard deviations above chance's.
_REJECTED = 2.5
# A closing law is mostly used beyond the data, where a further constant does harm.
_CLOSING_PENALTY = 15.0
_MOST_CONDITION = 1e9


def graduation(
    population: Population,
    laws: Sequence[Law] | None,
    also: Sequence[Law],
    fitter: str | Fitter | None,
    settings: Settings,
) -> Asking[Fit]:
    data, unchosen = by_age(population), fitter is None
    if fitter is None and not data.has_counts:
        # These weigh each rate by its life table's deaths, and so keep the life expectancy.
        fitter = "quasi-poisson" if data.measure == "mx" else "quasi-binomial"
    data, fitter = paired(data, fitter, settings)
    fit = yield from _Choice(data, laws, also, fitter, settings).make()
    if fit.error:
        return fit
    if (fault := objection(fit)) and math.isinf(fit.ages[1]):
        # An open group with a wrong population can drag every law down.
        without = attrs.evolve(settings, include_open=False)
        other = yield from _Choice(data, laws, also, fitter, without).make()
        if not objection(other):
            note = (
                f"The open group {data.age[-1]:g}+ is left out: no credible curve gives its rate."
            )
            fit = attrs.evolve(other, warnings=(note, *other.warnings))
    if fault and objection(fit):
        fit = yield from with_usual_ending(fit)
    if unchosen and not isinstance(population, Observations):
        (exact,) = yield Request([fit.law], population, None, fit._settings)
        if not objection(exact) and _is_well_conditioned(exact):
            fit = attrs.evolve(exact, reason=fit.reason, rivals=fit._rivals)
    return fit


@attrs.frozen
class _Choice:
    data: Observations
    laws: Sequence[Law] | None
    also: Sequence[Law]
    fitter: Fitter
    settings: Settings
    contest: Contest = attrs.field(factory=Contest)

    def make(self) -> Asking[Fit]:
        contest = self.contest
        try:
            sample = sample_of(self.data, self.settings)
            ages = Ages.of(sample, self.data.age_unit)
        except MortkitError as error:
            law = min(self.laws or installed_laws(), key=lambda law: law.constants)
            return failed(Fit, law, self.data, self.fitter, self.settings, str(error))
        contest.people = sample if ages.human else None
        tried = self.laws or suitable_laws(ages)
        formulas = [law for law in tried if not law.penalty] or tried
        formulas = list(dict.fromkeys([*formulas, *covering(self.also, *ages.age[[0, -1]])]))
        fits = yield self._request(formulas)
        contest.enter(fits)
        if (smoothers := [law for law in tried if law not in formulas]) and _rejects_all(contest):
            contest.enter((yield self._request(smoothers)))
        if not contest.fits:
            return min(fits, key=lambda fit: fit.law.constants)
        contest.measure_dispersion()
        leader, count = contest.ranked()[0], len(contest.fits)
        smoothed = {law.name for law in smoothers}
        # A formula is easier to sign for, so a smoother stands only if it wins outright.
        contest.fits = [
            fit for fit in contest.fits if fit is leader or fit.law.name not in smoothed
        ]
        endings = yield from self._close(ages, smoothed)
        chosen = contest.best_usable() or _least_wrong(contest)
        fault = contest.objection(chosen)
        warning = (f"This curve cannot be used to the end of life: {fault}.",) if fault else ()
        return attrs.evolve(
            chosen,
            reason=reason(chosen, leader, contest, count),
            rivals=(*contest.plausible(), *_other_endings(chosen.curve, endings, ages.end)),
            warnings=(*warning, *chosen.warnings),
        )

    def _close(self, ages: Ages, smoothed: set[str]) -> Asking[Contest]:
        """Enter the closest law closed with another, unless it needs none. Returns the closing
        laws as fitted to the oldest ages."""
        contest, endings = self.contest, Contest()
        leaders = contest.ranked()[:_CLOSINGS_TRIED]
        # The user's own laws are closed with others only if none of them will do.
        closers = closing_laws(self.laws if contest.best_usable() else None)
        for at in ages.closing_ages(contest.dispersion) if closers else ():
            endings = Contest(dispersion=contest.dispersion)
            endings.enter((yield self._request(closers, since=at)))
            if (ending := endings.best_usable(_CLOSING_PENALTY)) is None:
                continue
            for leader in leaders:
                usable, least = contest.best_usable(), contest.score(leader)
                smoother = leader.law.name in smoothed and ages.ends_early
                if (
                    not smoother
                    and usable
                    and contest.score(usable) <= least + math.log(leader.cells)
                ):
                    return endings
                (joined,) = yield self._request([closed_law(leader.law, ending.law, at)])
                if not contest.objection(joined):
                    contest.enter_closed(joined)
                    if smoother:
                        contest.rule_out(leader, "its last slope is no guide to later ages")
                    return endings
        return endings

    def _request(self, laws: Sequence[Law], since: float | None = None) -> Request:
        first, last = self.settings.ages
        settings = attrs.evolve(self.settings, ages=(first if since is None else since, last))
        if since is not None and settings.weights is not None:
            # They may be one for each fitted age, and this fit has fewer.
            sample = sample_of(self.data, self.settings)
            weights = dict(zip(sample.age.tolist(), sample.weight[0].tolist(), strict=True))
            settings = attrs.evolve(settings, weights=weights)
        return Request(laws, self.data, self.fitter, settings)


def _is_well_conditioned(fit: Fit) -> bool:
    """The bands of an exact fit come from its covariance, which must have digits to spare."""
    errors = np.sqrt(fit.covariance.diagonal())
    free = errors > 0
    correlation = fit.covariance[np.ix_(free, free)] / np.outer(errors[free], errors[free])
    return bool(free.any() and np.linalg.cond(correlation) < _MOST_CONDITION)


def _rejects_all(contest: Contest) -> bool:
    """Rates without counts have no chance to be judged by, so a smoother is always tried."""

    def stands(fit: Fit) -> bool:
        spare = fit.cells - fit.constants
        return fit.dispersion > 0 and fit.deviance < spare + _REJECTED * math.sqrt(2 * spare)

    return not any(map(stands, contest.fits))


def _other_endings(curve: Curve, endings: Contest, end: float) -> list[tuple[float, Curve]]:
    """The curve as far as the data go, and then each law that suits their oldest ages. However
    ample the data, they cannot choose among these."""
    found = []
    for weight, ending in endings.plausible():
        law = closed_law(curve.law, ending.law, end)
        values = [*curve.parameters.values(), *ending.parameters.values()]
        parameters = dict(zip(law.parameters, values, strict=True))
        found.append((weight, attrs.evolve(curve, law=law, parameters=parameters)))
    return found


def _least_wrong(contest: Contest) -> Fit:
    """Where no fit is usable: the best whose table at least comes to an end."""

    def ends(fit: Fit) -> bool:
        return fit.converged and not evidence_of_fit(fit).tail.fault

    return next(filter(ends, contest.ranked()), contest.ranked()[0])
