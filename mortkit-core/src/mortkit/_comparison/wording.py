"""A comparison in words: its summary, its notes, and the table that is shown.

Each function takes a `Comparison` and gives text. Laws that are one curve share a row, and the
table stops at the leaders and the best usable law unless all are asked for.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import TYPE_CHECKING

from mortkit._comparison.ranking import CRITERIA, EXACT, error_by_chance, yardstick
from mortkit._diagnosis.misfit import NO_MISFIT
from mortkit._model.display import counted, deaths_text, group_text
from mortkit._model.notes import Advice, Note, PluginWarning

if TYPE_CHECKING:
    from mortkit._comparison.comparison import Comparison

# Laws within this much of the best criterion have about as much support.
_CLOSE_GAP = 2.0
# Fewer cells than this for each parameter leave the criteria's penalties too light.
_FEW_CELLS = 3
# The table has a row for so many curves, unless all are asked for.
_LEADERS_SHOWN = 12
# A dispersion below this is mentioned, but not explained.
_SLIGHT_DISPERSION = 1.2
_ENDING_NOT_CHECKED = Note(
    "ending-not-checked",
    "No diagnostic that is in use checks the curves beyond the data, so one that is called usable "
    "may be far out at the oldest ages. Install mortkit-diagnostics, or let it take part.",
    PluginWarning,
)


def summary(comparison: Comparison) -> str:
    if comparison.error:
        return f"No law could be fitted{_group(comparison)}: {comparison.error}"
    best, fitted = comparison[0], sum(not fit.error for fit in comparison)
    criterion, title = CRITERIA[comparison.rank_by]
    objection, where = comparison._objection(0), comparison._diagnosis(0).misfit
    among = f"the best of {fitted} laws by {title}" if fitted > 1 else "the only law fitted"
    if fitted > 1 and math.isnan(comparison._figures[criterion][0]):
        among = f"the closest of {fitted} laws (the cells are too few to rank them by {title})"
    subject = f"Within the data {best.law.label}" if objection else "It"
    sentences = [
        f"{best.law.label} is {among} at ages {best._age_text()}{_group(comparison)}, "
        f"with {counted(best.constants, 'parameter')} and an error of "
        f"{_percent(comparison._figures['relative_error'][0])}.",
        *_warning(comparison),
        f"{subject} is {'not clearly wrong at any ages' if where == NO_MISFIT else where}.",
    ]
    if not best.converged and Note.of(objection).code != "not-converged":
        sentences.append("Its fit did not converge.")
    if criterion.startswith("delta"):
        sentences += _rivals(comparison, criterion)
    return " ".join(sentences)


def notes(comparison: Comparison) -> tuple[str, ...]:
    if comparison.error:
        return ()
    best, measured = comparison[0], yardstick(comparison)
    how = f"to the same {counted(best.cells, 'age group')}, with the fitter {best.fitter}"
    if best.exact:
        how = "to the individual records by maximum likelihood"
    notes = [
        f"Every law was fitted {how}. The error is the root mean square relative error of the rates"
    ]
    if math.isnan(chance := error_by_chance(best)):
        notes[0] += "."
    else:
        notes[0] += f", weighted by deaths; chance alone gives about {_percent(chance)}."
    if measured is None:
        notes.append(
            "The weights are Akaike's. No figure is scaled for overdispersion"
            + (", as the likelihood has its own term for it." if best.nuisance else ".")
        )
    elif 1 < comparison.dispersion < _SLIGHT_DISPERSION:
        notes.append(f"The weights allow for a dispersion of {comparison.dispersion:.2f}.")
    elif comparison.dispersion > 1:
        notes.append(
            f"The dispersion about {measured.law.label} is {comparison.dispersion:,.2f}, where"
            " chance alone gives about 1. The weights allow for it: they come from QAIC, in which "
            "log-likelihoods are divided by it. ΔAIC, ΔBIC and the tests are not scaled."
        )
    else:
        notes.append(
            f"The dispersion about {measured.law.label} is {measured.dispersion:.2f}, so no "
            "figure is scaled for it. The weights are Akaike's."
        )
    if best.cells < _FEW_CELLS * best.constants and comparison.rank_by != "cross-validation":
        notes.append(
            "With so few cells for each parameter, the ranking flatters large laws. "
            "Cross-validation is a better guide."
        )
    if sum(error < EXACT for error in comparison._figures["relative_error"]) > 1:
        notes.append("Several laws fit exactly, and differ only by their number of parameters.")
    if comparison.folds:
        notes.append(
            f"CV is the error at ages that were left out of the fit, in {comparison.folds} folds. "
            "The youngest and the oldest are never left out, and do not count in it."
        )
    if not comparison._checks_of_ending:
        notes.append(_ENDING_NOT_CHECKED)
    return (*notes, *deaths_text(best.deaths_left_out))


def shown_curves(comparison: Comparison, everything: bool) -> list[list[int]]:
    """The rows of each curve that is shown: the leaders, and the best that can be used."""
    curves = comparison._curves
    if everything or len(curves) <= _LEADERS_SHOWN + 2:
        return curves
    usable = comparison.usable
    later = [
        rows for rows in curves[_LEADERS_SHOWN:] if any(comparison[row] is usable for row in rows)
    ]
    return curves[:_LEADERS_SHOWN] + later


def table(comparison: Comparison, curves: list[list[int]]) -> dict[str, list[str]]:
    expectancy = f"e{comparison.expectancy_age:g}"
    columns: dict[str, list[str]] = defaultdict(list)
    comparison._diagnoses([row for row, *_ in curves])
    for row, *others in curves:
        fit, tested = comparison[row], comparison._tested(row)
        figure = {name: column[row] for name, column in comparison._figures.items()}
        name = fit.law.label
        if others:
            name += f" +{len(others)}"
        if figure["unbeaten"]:
            name += " *"
        if not fit.converged:
            name += " !"
        passed = "yes" if tested["ending_checked"] else "unchecked"
        cells = {
            "law": name,
            "k": str(fit.constants),
            "error": _percent(figure["relative_error"]),
            "CV": _percent(figure["cross_validated_error"]),
            "ΔAIC": _gap(figure["delta_aic"]),
            "ΔBIC": _gap(figure["delta_bic"]),
            "weight": f"{figure['aic_weight']:.2f}".replace("nan", "-"),
            "tests": f"{tested['passed']}/{tested['tests']}" if tested["tests"] else "-",
            expectancy: _years(tested["life_expectancy"]),
            "usable": passed if tested["usable"] else "no",
            "where it fails": "nowhere clearly"
            if tested["misfit"] == NO_MISFIT
            else tested["misfit"],
        }
        for heading, cell in cells.items():
            columns[heading].append(cell)
    return {name: column for name, column in columns.items() if name != "CV" or comparison.folds}


def footnotes(comparison: Comparison, curves: list[list[int]]) -> list[str]:
    key = "k: parameters.  * no smaller law beats it.  tests: passed at 5%.  "
    key += "usable: extrapolates plausibly."
    if not all(comparison[row].converged for row, *_ in curves):
        key += "  ! did not converge."
    alike = [" = ".join(comparison[row].law.label for row in rows) for rows in curves if rows[1:]]
    hidden = sum(map(len, comparison._curves)) - sum(map(len, curves))
    findings = [found for row, *_ in curves for found in comparison._diagnosis(row).values()]
    failures = defaultdict(list)
    for fit in comparison:
        if fit.error:
            # Many laws may fail for one reason, which each states under its own name.
            why = Note.of(fit.error)
            if why.fields.get("law") == fit.law.label:
                why = Note(why.code, why.template, why.category, **{**why.fields, "law": "the law"})
            failures[why].append(fit.law.label)
    best, lines = comparison[0], [key]
    if alike:
        lines.append(f"+ one curve under several names: {'; '.join(alike)}.")
    if hidden:
        template = "{laws}: show all with {advice}."
        more = counted(hidden, "more law")
        lines.append(Note("laws-hidden", template, laws=more, advice=Advice(all=True)))
    return [
        *lines,
        *comparison.notes,
        *(Note.of(warning).after(f"Note on {best.law.label}: ") for warning in best.warnings),
        *dict.fromkeys(found.summary for found in findings if "error" in found.details),
        *(why.after(f"Not fitted, {', '.join(laws)}: ") for why, laws in failures.items()),
    ]


def _warning(comparison: Comparison) -> list[str]:
    if not (objection := comparison._objection(0)):
        return []
    usable = comparison.usable
    other = f", or {usable.law.label}, the best here that can be" if usable else ""
    return [f"It cannot be used beyond the data: {objection}. For a table use graduate{other}."]


def _group(comparison: Comparison) -> str:
    return f" ({group_text(comparison.group)})" if comparison.group else ""


def _rivals(comparison: Comparison, criterion: str) -> list[str]:
    quasi = criterion if "_q" in criterion else criterion.replace("_", "_q")
    gaps, labels = comparison._figures[quasi], [fit.law.label for fit in comparison]
    if gaps[0] > _CLOSE_GAP:
        return [f"Allowing for overdispersion, {labels[gaps.index(0)]} is to be preferred."]
    close = [labels[row] for row, *_ in comparison._curves[1:] if gaps[row] <= _CLOSE_GAP]
    named = ", ".join(close[:3]) + (f" and {len(close) - 3} more" if len(close) > 3 else "")
    return [f"About as good: {named}."] if close else []


def _percent(share: float) -> str:
    if math.isnan(share):
        return "-"
    if share < 1:
        return f"{share:.1%}"
    return f"{share:.0%}" if share < 100 else ">9999%"


def _gap(value: float) -> str:
    if math.isnan(value):
        return "-"
    if value < 1e3:
        return f"{value:.1f}"
    return f"{value:.0f}" if value < 1e6 else f"{value:.1e}"


def _years(value: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.2f}" if value < 1e3 else f"{value:.3g}"
