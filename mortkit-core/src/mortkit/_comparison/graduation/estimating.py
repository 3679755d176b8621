"""The first resort for people: a law that knows their mortality, and estimates itself.

Any plugin's law with an `estimator` may serve. It needs no contest and no closing, since it has
one curve for the whole of life and its own measure of doubt. If it says that it does not describe
the data, or a diagnostic rules it out, the formulas are tried in its place.
"""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Executor

import attrs

from mortkit._comparison.entrants import installed_laws
from mortkit._comparison.graduation.population import Subject
from mortkit._comparison.graduation.verdict import Verdict, verdict_on
from mortkit._diagnosis.diagnose import diagnose_many
from mortkit._diagnosis.usability import objection
from mortkit._fitting.dispatch import Progress, fit_all
from mortkit._fitting.settings import Settings
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._model.notes import Note
from mortkit._results.fit import Fit


def estimating_laws(laws: Sequence[Law] | None, also: Sequence[Law]) -> list[Law]:
    """Those among the user's `laws`, or else the installed ones; and those in `also`.

    An installed one takes from the laws in `also` any option that it has left empty, such as their
    standard table."""
    offered = {name: value for law in also for name, value in law.options.items()}

    def filled_in(law: Law) -> Law:
        empty = [name for name, value in law.options.items() if value is None]
        return law.with_options(**{name: offered[name] for name in empty if name in offered})

    candidates = laws or [filled_in(law) for law in installed_laws() if law.estimator]
    return [law for law in dict.fromkeys([*candidates, *also]) if law.estimator]


def estimated(
    subjects: Sequence[Subject],
    laws: Sequence[Law],
    challengers: Sequence[Law],
    fitter: str | Fitter | None,
    executor: Executor | None,
    progress: Progress | None,
) -> list[list[Verdict]]:
    """For each population, the verdict on each law, best first.

    `challengers` are formulas that the user asked for. One with a lower AIC calls for a contest."""
    alike: dict[str, list[int]] = defaultdict(list)
    settings: dict[str, Settings] = {}
    for place, subject in enumerate(subjects):
        # A law that was named is tried on any species. It may well be one for that species.
        if laws and (subject.is_human or subject.named_laws):
            alike[key := repr(subject.settings)].append(place)
            settings[key] = subject.settings
    made: list[tuple[int, Fit]] = []
    closest: dict[int, Fit | None] = {}
    for key, places in alike.items():
        populations = [subjects[place].population for place in places]
        entrants = [*laws, *challengers]
        columns = fit_all(Fit, entrants, populations, fitter, settings[key], executor, progress)
        for place, fits in zip(places, zip(*columns, strict=True), strict=True):
            # A special fitter sets the estimator aside, and is meant for formulas.
            made += [(place, fit) for fit in fits[: len(laws)] if fit.from_estimator or fit.error]
            usable = [fit for fit in fits[len(laws) :] if not objection(fit)]
            closest[place] = min(usable, key=lambda fit: fit.aic, default=None)
    made.sort(key=lambda pair: (bool(pair[1].error), pair[1].aic))
    diagnoses = diagnose_many([fit for _, fit in made], executor=executor) if made else []
    verdicts: list[list[Verdict]] = [[] for _ in subjects]
    for (place, fit), diagnosis in zip(made, diagnoses, strict=True):
        verdict, challenger = verdict_on(fit, diagnosis), closest[place]
        if challenger and challenger.aic < fit.aic and not verdict.objection:
            beaten = Note("beaten", "{law} has a lower AIC", law=challenger.law.label)
            verdict = attrs.evolve(verdict, beaten=beaten)
        verdicts[place].append(verdict)
    return verdicts
