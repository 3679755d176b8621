"""Why a graduation was chosen, in two or three sentences. Each is a note, with its own code."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mortkit._comparison.graduation.verdict import Verdict
from mortkit._fitting.sample import chosen_rows
from mortkit._model.display import age_range, counted
from mortkit._model.notes import Note
from mortkit._results.fit import Fit
from mortkit._uncertainty.dispersion import needs_widening

_TO_THE_END = "it can be used to the end of life."
_NOT_CHECKED = "but it has not been fully checked for use to the end of life."
# So many of the laws that a diagnostic ruled out are named.
_LAWS_NAMED = 3


def reason(verdict: Verdict, choice: str, vetoes: Mapping[str, Sequence[str]]) -> Note:
    """`choice` is a clause that says why this law. The outcome and the basis follow it."""
    if verdict.objection:
        template = "{choice}; use it only there, since {why}."
        first = Note("chosen-unusable", template, choice=choice, why=verdict.objection)
    elif verdict.unchecked:
        first = Note("chosen-unchecked", "{choice}, " + _NOT_CHECKED, choice=choice)
    else:
        first = Note("chosen", "{choice}, and " + _TO_THE_END, choice=choice)
    return Note.together("graduation", [first, _ruled_out(vetoes), *_basis(verdict.fit)])


def by_estimator(fit: Fit) -> Note:
    template = (
        "{law} starts from a known pattern of mortality and follows the data at ages {ages} as far "
        "as they warrant"
    )
    return Note("by-estimator", template, law=fit.law.label, ages=fit._age_text())


def by_contest(chosen: Fit, leader: Fit, flaw: str, tried: int) -> Note:
    """`leader` is the best of the `tried` laws within the data, and `flaw` is its fault."""
    facts: dict[str, Any] = {"law": chosen.law.label, "ages": chosen._age_text(), "tried": tried}
    best = "has the lowest BIC of {tried} laws" if tried > 1 else "is the only law fitted"
    if chosen is leader:
        return Note("lowest-bic", "{law} " + best + " at ages {ages}", **facts)
    facts |= {"leader": leader.law.label, "flaw": flaw}
    passed_over = "{leader} " + best + " at ages {ages}, but {flaw}; "
    if "at" in chosen.law.options:
        body, closer = (part.label for part in chosen.law.options["parts"])
        template = "so {body} is used up to age {at:g} and closed with {closer}"
        facts |= {"body": body, "closer": closer, "at": chosen.law.options["at"]}
        return Note("closed", passed_over + template, **facts)
    template = "of the laws that extrapolate plausibly, {law} has the lowest BIC"
    return Note("lowest-usable-bic", passed_over + template, **facts)


def least_wrong(fit: Fit) -> Note:
    template = (
        "No law that was tried can be used to the end of life, and {law} is the least wrong at "
        "ages {ages}"
    )
    return Note("least-wrong", template, law=fit.law.label, ages=fit._age_text())


def by_usual_ending(ended: Fit, body: Fit, flaw: str) -> Note:
    return Note(
        "usual-ending",
        "No law gives these data a credible old age: {body} is the best at ages {ages}, but "
        "{flaw}; from age {at:g} it is closed with {closer} at values that are usual for people, "
        "and not estimated from these data",
        body=body.law.label,
        ages=body._age_text(),
        flaw=flaw,
        at=ended.law.options["at"],
        closer=ended.law.options["parts"][1].label,
    )


def after_rejection(rejected: Verdict, choice: str) -> Note:
    why = rejected.objection or rejected.beaten
    template = "{rejected} is not used, as {why}; {choice}"
    facts: dict[str, Any] = {"rejected": rejected.fit.law.label, "why": why, "choice": choice}
    return Note("estimator-rejected", template, **facts)


def _ruled_out(vetoes: Mapping[str, Sequence[str]]) -> str:
    clauses = []
    for diagnostic, laws in vetoes.items():
        shown = ", ".join(laws[:_LAWS_NAMED])
        if len(laws) > _LAWS_NAMED:
            shown += f" and {len(laws) - _LAWS_NAMED} more"
        clauses.append(f"diagnostic {diagnostic} ruled out {shown}")
    if not clauses:
        return ""
    return Note("ruled-out-by", "The {which}.", which="; the ".join(clauses), by=dict(vetoes))


def _basis(fit: Fit) -> list[Note]:
    if fit.law.penalty:
        size = f"{fit.effective_constants:.1f} effective parameters"
    else:
        size = counted(fit.constants, "parameter")
    template = "The curve has {size} and is fitted to {data}"
    allowances = []
    if fit.errors_scaled and not fit.exact and _is_overdispersed(fit):
        template += "; the deaths vary {dispersion:,.1f} times as much as chance allows"
        allowances.append("that")
    if fit._rivals:
        allowances.append("the choice of law")
    if allowances:
        template += f", and its confidence intervals allow for {' and for '.join(allowances)}"
    facts: dict[str, Any] = {"size": size, "data": _data_used(fit), "dispersion": fit.dispersion}
    basis = [Note("basis", template + ".", **facts)]
    if fit.rests_on_data is not None:
        basis.insert(0, _where_it_rests(fit))
    return basis


def _is_overdispersed(fit: Fit) -> bool:
    return needs_widening(attrs.evolve(fit, errors_scaled=False))


def _where_it_rests(fit: Fit) -> Note:
    ranges = fit.rests_on_data or ()
    template = "It rests mainly on the data at ages {ages}, and on the pattern at other ages."
    if not ranges:
        template = "The data are few: at every age it rests mainly on the pattern."
    ages = ", ".join(age_range(*each) for each in ranges)
    return Note("rests-on", template, ages=ages, ranges=ranges)


def _data_used(fit: Fit) -> str:
    data, last_row = fit.data, fit._used_rows()[-1]
    if data.deaths is None:
        used = counted(fit.cells, "rate")
    else:
        # The likelihood of records also counts a death on the first instant of an empty cell.
        rows = chosen_rows(data, fit._settings) if fit.exact else fit._used
        deaths = np.nan_to_num(data.deaths[rows])
        used = counted(round(float(deaths.sum()), 1), "death")
        # Deaths that were weighted, as by amounts, are no number of people.
        if data.adjustments and (deaths % 1).any():
            used = f"the equivalent of {used}"
    for note in map(Note.of, fit.warnings):
        if note.code == "cells-left-out" and note.fields["reason"] == "missing":
            used += f" (with nothing known at age {note.fields['ages']})"
    if math.isinf(data.width[last_row]):
        return f"{used}, the open group {data.age[last_row]:g}+ included"
    asked_for = math.isinf(data.width[-1]) and data.age[-1] <= fit._settings.ages[1]
    if asked_for and data.deaths is not None and np.nan_to_num(data.deaths[-1]):
        return f"{used}, without the {counted(float(data.deaths[-1]), 'death')} of the open group"
    return used
