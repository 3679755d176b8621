"""From any data to a curve that can be used to the end of life.

For people, a law that estimates itself from what is known of them comes first (`estimating`).
Formulas serve where there is none or it will not do, and for other species (`choice`).
"""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from typing import Any

import attrs

from mortkit._comparison.entrants import as_laws
from mortkit._comparison.graduation import reason
from mortkit._comparison.graduation.choice import Chosen, by_formula
from mortkit._comparison.graduation.estimating import estimated, estimating_laws
from mortkit._comparison.graduation.population import Subject, subject_of
from mortkit._comparison.graduation.requests import answer_all
from mortkit._comparison.graduation.verdict import UNUSABLE, Verdict, verdict_on, vetoes
from mortkit._fitting.dispatch import Progress
from mortkit._fitting.populations import Population, many_populations, one_population
from mortkit._fitting.settings import settings_from
from mortkit._model.errors import MortkitError, error_from, warn
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._model.notes import Note, PluginWarning
from mortkit._plugins import registry
from mortkit._plugins.versions import made_with
from mortkit._results.fit import Fit
from mortkit._results.fits import Fits

# Populations in hand at once. Each holds a fit of every formula until its choice is made.
_AT_ONCE = 128
# The notes that `graduate` also raises as warnings, beside those about plugins.
_WARNED_OF = {UNUSABLE, "last-row-holds-older", "law-not-named", "law-in-doubt"}


def graduate(
    data: Population | Iterable[Population],
    laws: Iterable[str | Law] | None = None,
    *,
    ages: tuple[float | None, float | None] | None = None,
    fitter: str | Fitter | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    also: Iterable[str | Law] = (),
    formula: bool = False,
    **keywords: Any,
) -> Fit:
    """Choose a curve that describes the data and can be used to the end of life.

    For people it starts from what is known of their mortality, by an installed law that has an
    `estimator`. Otherwise it ranks formulas, and if the best ends badly another closes it. The
    open age group counts, and overdispersion is allowed for.

    Parameters
    ----------
    data : Observations or Microdata
        One population.
    laws : iterable of str or Law, optional
        The laws to choose among; by default the installed ones that suit the data. If none of
        them ends well, an installed law closes the best, with a warning.
    ages : (first, last), optional
        The intervals to use, by the ages at which they begin; by default all.
    fitter : str or Fitter, optional
        By default the likelihood that suits the data; for rates alone, a quasi-likelihood.
    executor : concurrent.futures.Executor, optional
        The result does not depend on it.
    progress : callable, optional
        Called as ``progress(done, total)``, in populations.
    also : iterable of str or Law
        Laws to try beside the others, such as those relative to a standard table. A law with an
        `estimator` then starts from that table too.
    formula : bool
        Choose among formulas, for people too.
    **keywords
        `weights`, `include_open` and `scale_errors`, as for `fit`. The last two are on by default.

    Returns
    -------
    Fit
        Its `reason` says why it was chosen and what it rests on. If no law ends well, or a check
        could not be made, the reason and a warning say so.

    Examples
    --------
    >>> import mortkit
    >>> data = mortkit.Observations(
    ...     age=[60, 65, 70, 75, 80, 85],
    ...     width=[5, 5, 5, 5, 5, float("inf")],
    ...     deaths=[47, 75, 108, 144, 168, 266],
    ...     exposure=[4900, 4600, 4100, 3500, 2500, 1700],
    ... )
    >>> fit = mortkit.graduate(data)
    >>> fit.law.name, round(fit.curve.life_expectancy(65))
    ('human-pattern', 18)
    >>> mortkit.graduate(data, formula=True).constants
    2
    """
    (fit,) = graduate_many(
        one_population(data),
        laws,
        ages=ages,
        fitter=fitter,
        executor=executor,
        progress=progress,
        also=also,
        formula=formula,
        **keywords,
    )
    if fit.error:
        raise error_from(fit.error)
    for note in map(Note.of, fit.warnings):
        if note.code in _WARNED_OF:
            warn(note.after(f"{fit.law.label}: "))
    return fit


def graduate_many(
    data: Population | Iterable[Population],
    laws: Iterable[str | Law] | None = None,
    *,
    fitter: str | Fitter | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    also: Iterable[str | Law] = (),
    formula: bool = False,
    **keywords: Any,
) -> Fits:
    """Graduate each population, in order.

    Parameters
    ----------
    data : iterable of Observations or Microdata
    laws, fitter, executor, progress, also, formula, **keywords
        As for `graduate`, with `ages`.

    Returns
    -------
    Fits
        A population that cannot be graduated stops nothing: its Fit has the cause in `error`.
    """
    settings = settings_from({"include_open": True, "scale_errors": True, **keywords})
    for name in ("start", "fixed", "free", "bounds"):
        if getattr(settings, name):
            raise MortkitError(
                f"{name} names the parameters of one law, and graduate tries many. Use fit."
            )
    settings = attrs.evolve(settings, real_open_group=True)
    named, added = as_laws(laws), as_laws(also or None) or ()
    subjects = [subject_of(each, settings, bool(named)) for each in many_populations(data)]
    bar = _Bar(progress, len(subjects))

    estimators = [] if formula else estimating_laws(named, added)
    formulas = tuple(law for law in named or () if law.estimator is None)
    added = tuple(law for law in added if law.estimator is None)
    report = bar.report_share if progress else None
    verdicts = estimated(subjects, estimators, [*formulas, *added], fitter, executor, report)
    # Where only estimators were named, nothing else may stand in for them.
    final = bool(named) and not formulas
    found = {
        place: _by_estimator(subjects[place], own, estimators)
        for place, own in enumerate(verdicts)
        if any(verdict.stands or (final and not verdict.fit.error) for verdict in own)
    }

    left = [place for place in range(len(subjects)) if place not in found]
    for first in range(0, len(left), _AT_ONCE):
        bar.before = len(found)
        some = {place: subjects[place] for place in left[first : first + _AT_ONCE]}
        askers = [
            by_formula(each.population, formulas or named, added, fitter, each.settings)
            for each in some.values()
        ]
        allowed = [*named, *added] if named else None
        for place, chosen in zip(some, answer_all(askers, executor, bar.report), strict=True):
            found[place] = _by_formula(subjects[place], chosen, verdicts[place], allowed)
    bar.finish()

    fits = Fits(found[place] for place in range(len(subjects)))
    notes = (Note.of(note) for fit in fits for note in fit.warnings)
    for note in dict.fromkeys(note for note in notes if note.category is PluginWarning):
        warn(note)
    return fits


def _by_estimator(subject: Subject, verdicts: Sequence[Verdict], tried: Sequence[Law]) -> Fit:
    best = min(verdicts, key=lambda verdict: bool(verdict.objection))
    ruled_out = [(each.fit, each.objection) for each in verdicts if each.objection]
    why = reason.by_estimator(best.fit)
    return _explained(subject, best, Chosen(best.fit, why, tuple(tried), tuple(ruled_out)))


def _by_formula(
    subject: Subject, chosen: Chosen, rejected: Sequence[Verdict], named: Sequence[Law] | None
) -> Fit:
    verdict = None if chosen.fit.error else verdict_on(chosen.fit)
    if rejected and not rejected[0].fit.error and (verdict is None or verdict.objection):
        # No formula does any better.
        return _by_estimator(subject, rejected, [*chosen.tried, *(v.fit.law for v in rejected)])
    if verdict is None:
        return chosen.fit
    if rejected:
        chosen = Chosen(
            chosen.fit,
            reason.after_rejection(rejected[0], chosen.why),
            (*chosen.tried, *(each.fit.law for each in rejected)),
            (*((each.fit, each.objection) for each in rejected), *chosen.objections),
        )
    parts = chosen.fit.law.options.get("parts", ())
    if named and chosen.fit.law not in named and parts and parts[-1] not in named:
        note = Note(
            "law-not-named",
            "None of the laws that were named can be used to the end of life, so {law} of "
            "{plugin}, which was not named, takes over at age {at:g}.",
            law=parts[-1].label,
            plugin=parts[-1].plugin,
            at=chosen.fit.law.options["at"],
        )
        subject = attrs.evolve(subject, notes=(*subject.notes, note))
    if named:
        # The user chose the law, and so can act on this.
        outside = [n for n in map(Note.of, chosen.fit.warnings) if n.code == "not-meant-for-ages"]
        subject = attrs.evolve(subject, notes=(*subject.notes, *outside))
    return _explained(subject, verdict, chosen)


def _explained(subject: Subject, verdict: Verdict, chosen: Chosen) -> Fit:
    return attrs.evolve(
        verdict.fit,
        reason=reason.reason(verdict, chosen.why, vetoes(chosen.objections)),
        warnings=(*verdict.warnings(), *subject.notes),
        made_with=made_with(verdict.fit, subject.population, chosen.tried, registry.diagnostics()),
    )


@attrs.define
class _Bar:
    """Progress in populations. It never goes back, though some are fitted in both ways."""

    progress: Progress | None
    total: int
    # How many were done before the present batch.
    before: int = 0
    _shown: int = 0

    def report(self, done: int, _: int) -> None:
        if self.progress and self.before + done > self._shown:
            self._shown = self.before + done
            self.progress(self._shown, self.total)

    def report_share(self, done: int, of: int) -> None:
        self.report((self.total - 1) * done // of, self.total)

    def finish(self) -> None:
        self.report(self.total - self.before, self.total)
