"""Graduating by a formula: for other species, on request, and where no estimator will do.

The formulas that suit the data are fitted and ranked. The best stands if it can be used to the end
of life. If not, it is closed with a small law for the oldest ages, or gives way to the next.
"""

import math
from collections.abc import Sequence

import attrs

from mortkit._comparison.entrants import covering, installed_laws
from mortkit._comparison.graduation import reason
from mortkit._comparison.graduation.candidates import (
    Ages,
    closed_law,
    closing_laws,
    suitable_laws,
)
from mortkit._comparison.graduation.contest import Contest
from mortkit._comparison.graduation.last_resort import with_usual_ending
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
from mortkit._model.notes import DataWarning, Note
from mortkit._model.observations import Observations
from mortkit._results.fit import Fit

# How many of the closest laws are closed with another before that is given up.
_CLOSINGS_TRIED = 3
# What each parameter costs a closing law. It is mostly used beyond the data, where more do harm.
_CLOSING_PENALTY = 15.0


@attrs.frozen(eq=False)
class Chosen:
    fit: Fit
    # A clause that says why.
    why: str = ""
    # Every law that was fitted, and each fit that was found unusable, with the objection.
    tried: tuple[Law, ...] = ()
    objections: tuple[tuple[Fit, str], ...] = ()


def by_formula(
    population: Population,
    laws: Sequence[Law] | None,
    also: Sequence[Law],
    fitter: str | Fitter | None,
    settings: Settings,
) -> Asking[Chosen]:
    data = by_age(population)
    exactly = fitter is None and not isinstance(population, Observations)
    if fitter is None and not data.has_counts:
        # These weigh each rate by its life table's deaths, and so keep the life expectancy.
        fitter = "quasi-poisson" if data.measure == "mx" else "quasi-binomial"
    data, fitter = paired(data, fitter, settings)
    records = population if exactly else None
    chosen = yield from _Choice(data, records, laws, also, fitter, settings).make()
    if chosen.fit.error or not objection(chosen.fit):
        return chosen
    if math.isinf(chosen.fit.ages[1]):
        # An open group with a wrong population can drag every law down.
        without = attrs.evolve(settings, include_open=False)
        other = yield from _Choice(data, records, laws, also, fitter, without).make()
        if not objection(other.fit):
            template = "The open group {age:g}+ is left out: no credible curve gives its rate."
            note = Note("open-group-left-out", template, DataWarning, age=data.age[-1])
            fit = attrs.evolve(other.fit, warnings=(note, *other.fit.warnings))
            return attrs.evolve(other, fit=fit, objections=(*chosen.objections, *other.objections))
    if ended := (yield from with_usual_ending(chosen.fit, records)):
        why = reason.by_usual_ending(ended, chosen.fit, objection(chosen.fit))
        return attrs.evolve(chosen, fit=ended, why=why)
    return chosen


@attrs.frozen
class _Choice:
    data: Observations
    # What the table in `data` was made from, if that has a likelihood of its own.
    records: Population | None
    laws: Sequence[Law] | None
    also: Sequence[Law]
    fitter: Fitter
    settings: Settings
    contest: Contest = attrs.field(factory=Contest)
    # The closing laws, as fitted to the oldest ages, for each age of closing that was tried.
    endings: list[Contest] = attrs.field(factory=list)

    def make(self) -> Asking[Chosen]:
        contest = self.contest
        try:
            sample = sample_of(self.data, self.settings)
            ages = Ages.of(sample, self.data.age_unit)
        except MortkitError as error:
            law = min(self.laws or installed_laws(), key=lambda law: law.constants)
            return Chosen(failed(Fit, law, self.data, self.fitter, self.settings, error.note))
        tried = self.laws or suitable_laws(ages)
        fits = yield self._request(
            [*dict.fromkeys([*tried, *covering(self.also, *ages.age[[0, -1]])])]
        )
        contest.enter(fits)
        if not contest.fits:
            return Chosen(min(fits, key=lambda fit: fit.law.constants))
        contest.measure_dispersion()
        leader, count = contest.ranked()[0], len(contest.fits)
        # A formula is easier to sign for, so a smoother stands only if it wins outright.
        smoothers = {law.name for law in tried if law.penalty}
        if len(smoothers) == len(tried):
            smoothers = set()
        contest.fits = [f for f in contest.fits if f is leader or f.law.name not in smoothers]
        yield from self._close(ages, smoothers)
        best, fit = yield from self._best()
        why = reason.by_contest(best, leader, contest.objection(leader), count)
        if objection(fit):
            why = reason.least_wrong(fit)
        rivals = (*contest.plausible(), *self._other_endings(fit.curve, ages.end))
        contests = [contest, *self.endings]
        return Chosen(
            attrs.evolve(fit, rivals=rivals),
            why,
            tried=tuple(each.law for one in contests for each in one.fits),
            # The chosen law may have failed on the oldest ages alone, which is nothing against it.
            objections=tuple(
                (other, flaw)
                for one in contests
                for other, flaw in one.objections()
                if one is contest or other.law not in (fit.law, *fit.law.options.get("parts", ()))
            ),
        )

    def _best(self) -> Asking[tuple[Fit, Fit]]:
        """The winner on the table by age, and the fit to give. For records that is by their own
        likelihood, since their table may know less than it seems to, as a register's does."""
        while True:
            usable = self.contest.best_usable()
            best = usable or _least_wrong(self.contest)
            if self.records is None:
                return best, best
            (exact,) = yield Request([best.law], self.records, None, self.settings)
            flaw = objection(exact)
            if usable is None or not flaw:
                return best, best if exact.error else exact
            self.contest.rule_out(best, flaw)

    def _close(self, ages: Ages, smoothers: set[str]) -> Asking[None]:
        """Enter the closest law closed with another, unless it needs none."""
        contest = self.contest
        leaders = contest.ranked()[:_CLOSINGS_TRIED]
        # The user's own laws are closed with others only if none of them will do.
        closers = closing_laws(self.laws if contest.best_usable() else None)
        for at in ages.closing_ages(contest.dispersion) if closers else ():
            self.endings.append(endings := Contest(dispersion=contest.dispersion))
            endings.enter((yield self._request(closers, since=at)))
            if (ending := endings.best_usable(_CLOSING_PENALTY)) is None:
                continue
            for leader in leaders:
                usable = contest.best_usable()
                as_good = usable and contest.score(usable) <= contest.score(leader) + math.log(
                    leader.cells
                )
                smoother = leader.law.name in smoothers and not ages.reach_end_of_life
                if as_good and not smoother:
                    return
                (joined,) = yield self._request([closed_law(leader.law, ending.law, at)])
                # Closing must not smuggle in a parameter for every cell.
                too_large = usable and joined.effective_constants > ages.most_parameters
                if not (too_large or contest.objection(joined)):
                    contest.enter_closed(joined)
                    if smoother:
                        flaw = Note("smoother-ends", "its last slope is no guide to later ages")
                        contest.rule_out(leader, flaw)
                    return

    def _other_endings(self, curve: Curve, end: float) -> list[tuple[float, Curve]]:
        """The curve as far as the data go, and then each law that suits their oldest ages. However
        ample the data, they cannot choose among these."""
        found = []
        for weight, ending in self.endings[-1].plausible() if self.endings else ():
            law = closed_law(curve.law, ending.law, end)
            values = [*curve.parameters.values(), *ending.parameters.values()]
            parameters = dict(zip(law.parameters, values, strict=True))
            found.append((weight, attrs.evolve(curve, law=law, parameters=parameters)))
        return found

    def _request(self, laws: Sequence[Law], since: float | None = None) -> Request:
        first, last = self.settings.ages
        settings = attrs.evolve(self.settings, ages=(first if since is None else since, last))
        if since is not None and isinstance(settings.weights, tuple):
            # They may be one for each fitted age, and this fit has fewer.
            sample = sample_of(self.data, attrs.evolve(self.settings, real_open_group=False))
            weights = dict(zip(sample.age.tolist(), sample.weight[0].tolist(), strict=True))
            settings = attrs.evolve(settings, weights=weights)
        return Request(laws, self.data, self.fitter, settings)


def _least_wrong(contest: Contest) -> Fit:
    """Where no fit is usable: the best whose table at least comes to an end."""

    def ends(fit: Fit) -> bool:
        return fit.converged and not evidence_of_fit(fit).tail.fault

    return next(filter(ends, contest.ranked()), contest.ranked()[0])
