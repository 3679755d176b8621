"""A review as one HTML page, which needs no other file, no network and no script.

The templates beside this module lay it out, in the order of the work. Here is what they cannot do
for themselves: the pictures, the digits to print, and which notes to show where.
"""

from __future__ import annotations

import contextlib
import functools
import math
import platform
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from mortkit import Comparison, Diagnosis, Fit, MortkitError, Note, widened
from mortkit_workbench._presenting import drawing, palette, standings
from mortkit_workbench._presenting.flags import in_flags, offering
from mortkit_workbench._presenting.report import pictures
from mortkit_workbench._presenting.report.inputs import Input
from mortkit_workbench._presenting.report.recipe import Recipe, comparison_call
from mortkit_workbench._reading.groups import group_text, shared_keys
from mortkit_workbench._studies import standings as study_of_standings
from mortkit_workbench._studies.quiet import quietly
from mortkit_workbench._studies.review import Finding, Review
from mortkit_workbench._studies.rows import as_rows

if TYPE_CHECKING:
    from jinja2 import Environment

# More populations than this get a line each, and no part of their own.
MAX_IN_FULL = 6
# The age whose figures head the report, if it is among those that were worked out.
HEADLINE_AGE = 65
# The libraries whose versions can move a figure, or a picture.
_LIBRARIES = ("numpy", "scipy", "matplotlib")


def page(review: Review, data: Input, standard: Input, recipe: Recipe, title: str) -> str:
    fitted = [one for one in review.findings if not one.fit.error]
    expectancies = [row for one in fitted for row in one.expectancies]
    with quietly(), offering(()):
        return (
            _templates()
            .get_template("page.html.jinja")
            .render(
                title=title or _title(review),
                review=review,
                fitted=fitted,
                failed=[one for one in review.findings if one.fit.error],
                compared=[one.comparison for one in review.findings if not one.comparison.error],
                winners_are_answers=all(map(_winner_is_answer, fitted)),
                on_first_screen=_on_first_screen(fitted),
                in_full=len(fitted) <= MAX_IN_FULL,
                with_intervals=any(row.get("ex_lower", 0) > 0 for row in expectancies),
                credits=_credits(review, data),
                level=f"{100 * review.terms.level:g}%",
                unit=fitted[0].fit.data.age_unit,
                data=data,
                standard=standard,
                recipe=recipe,
                versions=review.made_with | _library_versions(),
            )
        )


@functools.cache
def _templates() -> Environment:
    """Kept, since to compile them takes longer than to fill them in."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # A reviewer may never have used Python, so advice is always given as flags.
        finalize=lambda value: in_flags(value) if isinstance(value, Note) else value,
    )
    environment.filters |= {
        "figure": _figure,
        "group": group_text,
        "rows": as_rows,
        "headline": _headline_of,
    }
    environment.globals |= {
        "pictures": pictures,
        "is_formula": standings.is_formula,
        "parameter_rows": _parameter_rows,
        "tests_in_order": _tests_in_order,
        "ranked_laws": _ranked_laws,
        "comparison_call": comparison_call,
        "notes_of": _notes_of,
        "age_label": _age_label,
        "best_of": standings.best_of,
        "standings_headline": standings.headline,
        "standings": study_of_standings.standings,
    }
    return environment


def _on_first_screen(fitted: Sequence[Finding]) -> Sequence[Finding]:
    """The populations that there is room for. Of many years, the latest."""
    by = palette.time_key([one.group for one in fitted])
    if by and len(fitted) > pictures.MAX_OVERLAID:
        latest = max((one.group[by] for one in fitted), key=palette.as_number)
        fitted = [one for one in fitted if one.group[by] == latest]
    return fitted[: pictures.MAX_OVERLAID]


def _credits(review: Review, data: Input) -> list[str]:
    """What the data say of their own source, where that is more than the names of their files."""
    sources = dict.fromkeys(one.fit.data.source for one in review.findings if one.fit.data.source)
    return [text for text in sources if not text.startswith(data.names)][:MAX_IN_FULL]


def _winner_is_answer(finding: Finding) -> bool:
    comparison = finding.comparison
    return not comparison.error and comparison[0].law.label == finding.fit.law.label


def _title(review: Review) -> str:
    common = shared_keys([one.group for one in review.findings])
    return f"Mortality report: {palette.group_label(common)}" if common else "Mortality report"


def _figure(value: float | None, form: str) -> str:
    """With "count", a whole number has no decimals and any other has one."""
    if value is None or math.isnan(value):
        return "–"
    if form == "count":
        form = ",.0f" if abs(value - round(value)) < 1e-6 else ",.1f"
    if form == "p":
        return "<0.0001" if value < 1e-4 else f"{value:.2g}"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    return format(value, form).replace("-", "−").replace("e−", "e-")


def _age_label(row: Mapping[str, float]) -> str:
    age, width = row["age"], row["width"]
    if width == math.inf:
        return f"{age:g}+"
    in_whole_years = width > 1 and width % 1 == age % 1 == 0
    return f"{age:g}–{age + width - 1:g}" if in_whole_years else f"{age:g}"


def _headline_of(finding: Finding) -> dict[str, Any]:
    """For the first screen: life expectancy at the first age and at 65, and one annuity."""
    rows = finding.expectancies
    valued = [one for one in finding.annuities if not one.error]
    at_headline_age = [one for one in valued if one.ages[0] == HEADLINE_AGE]
    shown = [row for row in rows if row is rows[0] or row["age"] == HEADLINE_AGE]
    of_people = finding.fit.data.age_unit == "years"
    return {
        "expectancies": shown if of_people else shown[:1],
        "annuity": next(iter(at_headline_age or valued), None),
    }


def _notes_of(results: Iterable[Any], *names: str, but: Iterable[str] = ()) -> list[str]:
    """The notes that these attributes of the results hold: each kind once, and none of `but`."""

    def kind(note: str) -> str:
        code = Note.of(note).code
        return note if code == "other" else code

    seen, notes = set(map(kind, but)), []
    for note in (note for one in results for name in names for note in getattr(one, name)):
        if kind(note) not in seen:
            seen.add(kind(note))
            notes.append(note)
    return notes


def _tests_in_order(diagnosis: Diagnosis) -> tuple[list[Any], list[Any]]:
    """The findings that pass or fail the curve, the least p-value first; and then the others."""
    verdicts, measures = [], []
    for name, found in diagnosis.items():
        if found.unusable or not math.isnan(found.p_value):
            verdicts.append((name, found))
        else:
            measures.append((name, found))
    return sorted(verdicts, key=lambda item: np.nan_to_num(item[1].p_value)), measures


def _parameter_rows(fit: Fit, level: float) -> tuple[list[dict[str, Any]], list[str]]:
    """A row for each parameter, and the notes on their intervals, which allow for overdispersion
    as all the report's do."""
    fit = widened(fit)
    try:
        found = fit.intervals(level)
        intervals, notes = dict(found), list(found.notes)
    except MortkitError as error:
        intervals, notes = dict.fromkeys(fit.parameters, (math.nan, math.nan)), [error.note]
    rows = [
        {
            "name": name,
            "value": value,
            "error": fit.standard_errors[name],
            "interval": intervals[name],
            "meaning": fit.law.parameters[name].meaning,
            "fixed": name in fit.fixed,
        }
        for name, value in printed_values(fit).items()
    ]
    return rows, notes


def printed_values(fit: Fit) -> dict[str, str]:
    """With enough digits to give the curve back, which takes many where large terms cancel."""
    curve, (first, last) = fit.curve, fit.ages
    start = np.linspace(first, min(last, first + 120), 25)
    end = start + min(fit.data.width.min(), 1)
    exact = drawing.mean_hazard(curve, start, end)
    for digits in (6, 9, 12, 17):
        printed = {name: f"{value:.{digits}g}" for name, value in fit.parameters.items()}
        rounded = attrs.evolve(curve, parameters={n: float(text) for n, text in printed.items()})
        if np.allclose(drawing.mean_hazard(rounded, start, end), exact, 1e-3, 0, equal_nan=True):
            break
    return printed


def _ranked_laws(comparison: Comparison) -> list[dict[str, Any]]:
    """Each law's row of the ranking, with its fit, and the features of the data that it misses."""
    rows = study_of_standings.ranking(comparison)
    for row, fit, diagnosis in zip(rows, comparison, comparison.diagnoses, strict=True):
        features = {
            str(found.details["feature"]): bool(found.details.get("missed"))
            for found in diagnosis.values()
            if found.details.get("feature")
        }
        row |= {"fit": fit, "diagnosis": diagnosis, "features": features}
    return rows


def _library_versions() -> dict[str, str]:
    versions = {"Python": platform.python_version()}
    for name in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
