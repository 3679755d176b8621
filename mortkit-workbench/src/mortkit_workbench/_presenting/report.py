"""A comparison as one HTML page, which needs no other file and no network."""

from __future__ import annotations

import base64
import contextlib
import math
import platform
from collections import defaultdict
from collections.abc import Iterable, Sequence
from importlib import metadata, resources
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

import mortkit
from mortkit import Comparison, Diagnosis, Fit, MortkitError
from mortkit_workbench._presenting import canvas, drawing, figures, standings
from mortkit_workbench._presenting.file_names import format_for
from mortkit_workbench._presenting.files import write_file
from mortkit_workbench._presenting.plots import comparisons as plots
from mortkit_workbench._presenting.plots.rates import residuals
from mortkit_workbench._presenting.record_figures import survival_against_fit
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._reading.paths import FilePath
from mortkit_workbench._reading.records.plugin import is_records
from mortkit_workbench._studies.graduation import graduation_of
from mortkit_workbench._studies.quiet import quietly

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# More populations than this get a line each, and no chapter.
_MOST_CHAPTERS = 6
# Of many laws only the first few are drawn one by one. A short list is drawn whole.
_LEADERS, _SHORT_LIST = 3, 5
_RETIREMENT = 65.0
_LIBRARIES = ("mortkit-core", "mortkit-workbench", "numpy", "scipy", "matplotlib")


def report(
    comparison: Comparison | Iterable[Comparison], path: FilePath, *, title: str = ""
) -> None:
    """Write a graduation and a comparison of laws as one HTML file that needs no other.

    Parameters
    ----------
    comparison : Comparison or iterable of Comparison
        What `mortkit.compare` or `mortkit.compare_many` gave.
    path : str or path
    title : str, optional
    """
    several = isinstance(comparison, Iterable) and not isinstance(comparison, Comparison | str)
    comparisons: list[Any] = list(comparison) if several else [comparison]
    if not comparisons or not all(isinstance(each, Comparison) for each in comparisons):
        raise MortkitError(
            f"report takes the result of mortkit.compare, not {type(comparison).__name__}. "
            "For one law alone, give it mortkit.compare(data, [law])."
        )
    format_for(path, ["html"])
    write_file(path, page(comparisons, title))


def page(
    comparisons: Sequence[Comparison],
    title: str,
    populations: Sequence[Any] = (),
    winner_wanted: bool = False,
    command: str = "",
    reading: Sequence[str] = (),
) -> str:
    """`populations` are what was compared. With `winner_wanted`, or a ranking other than the usual
    one, the life table is the winner's and not the graduation's."""
    import jinja2

    compared = [comparison for comparison in comparisons if not comparison.error]
    if not compared:
        raise MortkitError(f"There is nothing to report. {comparisons[0].summary}")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"figure": standings.figure_text, "group": group_text}
    template = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
    with quietly():
        return environment.from_string(template).render(
            title=title or "Laws of mortality compared",
            sources=[s for s in dict.fromkeys(c.data.source for c in comparisons) if s],
            overview=_overview(comparisons) if len(comparisons) > 1 else None,
            chapters=[
                _chapter(each, _lives_of(each, populations), winner_wanted or each.rank_by != "aic")
                for each in compared
                if len(compared) <= _MOST_CHAPTERS
            ],
            command=command,
            reading=reading,
            calls=list(dict.fromkeys(map(_call, compared))),
            versions=_versions(),
        )


def _overview(comparisons: Sequence[Comparison]) -> dict[str, Any]:
    by_law = standings.by_law(comparisons)
    fits = standings.fits_of_commonest_best(comparisons)
    return {
        "headline": standings.headline(comparisons, by_law),
        "standings": by_law,
        "law": fits[0].law,
        "picture": _picture(figures.fits_figure(fits, title=False)) if len(fits) > 1 else "",
        "populations": [
            {
                **standings.best_of(each),
                "group": each.group,
                "values": {} if each.error else _printed_values(each[0]),
            }
            for each in comparisons
        ],
    }


def _lives_of(comparison: Comparison, populations: Sequence[Any]) -> Any:
    """The individual records behind a comparison, if there are any."""
    alike = [one for one in populations if is_records(one) and one.group == comparison.group]
    return alike[0] if len(alike) == 1 else None


def _chapter(comparison: Comparison, lives: Any, winner_wanted: bool) -> dict[str, Any]:
    rows = standings.ranking(comparison)
    fitted = [row for row in rows if not row["error"]]
    drawn = len(fitted) if len(fitted) <= _SHORT_LIST else _LEADERS
    best, evidence = comparison[0], comparison.diagnoses[0].evidence
    laws = [
        {**row, **_law(fit, diagnosis, drawn=rank < drawn)}
        for rank, (row, fit, diagnosis) in enumerate(
            zip(fitted, comparison, comparison.diagnoses, strict=False)
        )
    ]
    pictures = {}
    for draw, height in (
        (plots.laws, 4.8),
        (plots.errors, 4.8),
        (residuals, figures.residual_map_height(comparison)),
    )[: 3 * (len(fitted) > 1)]:
        figure = canvas.new_figure(height)
        draw(comparison, ax=figure.subplots())
        pictures[draw.__name__] = _picture(figure)
    graduation = graduation_of(comparison, lives)
    table = _life_table(best if winner_wanted else graduation, comparison)
    if table["table"]:
        pictures["table"] = _picture(figures.fit_figure(table["table_fit"], title=False))
        if lives is not None:
            figure = canvas.new_figure(4.2)
            survival_against_fit(lives, table["table_fit"], figure.subplots(), by_cell=True)
            pictures["survivors"] = _picture(figure)
    return {
        "graduation": graduation,
        "graduated": None
        if graduation.error
        else _law(graduation, mortkit.diagnose(graduation), False),
        "comparison": comparison,
        "best": best,
        "evidence": evidence,
        "laws": laws,
        "failures": [row for row in rows if row["error"]],
        "features": _features(laws),
        "pictures": pictures,
        **table,
    }


def _law(fit: Fit, diagnosis: Diagnosis, drawn: bool) -> dict[str, Any]:
    intervals, notes = dict.fromkeys(fit.parameters, (math.nan, math.nan)), []
    try:
        found = fit.intervals()
        intervals, notes = dict(found), list(found.notes)
    except MortkitError as error:
        notes = [str(error)]
    return {
        "fit": fit,
        "values": _printed_values(fit),
        "intervals": intervals,
        "interval_notes": notes,
        # Tests with a p-value first, the least first.
        "findings": sorted(
            diagnosis.items(), key=lambda item: np.nan_to_num(item[1].p_value, nan=2)
        ),
        "features": {
            str(found.details["feature"]): bool(found.details.get("missed"))
            for found in diagnosis.values()
            if found.details.get("feature")
        },
        "picture": _picture(figures.fit_figure(fit, title=False)) if drawn else "",
    }


def _features(laws: Sequence[dict[str, Any]]) -> dict[str, dict[bool, list[str]]]:
    """For each feature of the data, the laws that miss it (True) and those that do not."""
    features: dict[str, dict[bool, list[str]]] = defaultdict(lambda: {True: [], False: []})
    for law in laws:
        for feature, missed in law["features"].items():
            features[feature][missed].append(law["law"])
    return features


def _printed_values(fit: Fit) -> dict[str, str]:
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


def _life_table(fit: Fit, comparison: Comparison) -> dict[str, Any]:
    """The fit's table and life expectancies, and why they are not the winner's, if they are not."""
    winner, refusals = comparison[0], []
    if fit is not winner and winner.unusable:
        refusals.append(f"{winner.law.label} gives no life table to rely on: {winner.unusable}.")
    (table,) = mortkit.life_tables([fit])
    if table.error or not np.isfinite(table.ex).all() or (fit is not winner and fit.unusable):
        why = table.error or fit.unusable or "its survivors never die out"
        refusals.append(f"{fit.law.label} gives no life table: {why.rstrip('.')}.")
        return {"table": None, "refusals": refusals}
    first, bands = float(table.age[0]), {}
    retires = first < _RETIREMENT < table.age[-1] and table.age_unit == "years"
    for age in [first, _RETIREMENT] if retires else [first]:
        with contextlib.suppress(MortkitError):  # some fitters give no covariance
            bands[age] = fit.band("life_expectancy", age)
    notes = dict.fromkeys(note for band in bands.values() for note in band.notes)
    return {
        "table": table,
        "table_fit": fit,
        "expectancies": bands,
        "expectancy_notes": list(notes),
        "refusals": refusals,
    }


def _call(comparison: Comparison) -> str:
    options = {
        "laws": sorted(fit.law.label for fit in comparison),
        "fitter": None if comparison[0].exact else comparison[0].fitter,
        "rank_by": comparison.rank_by,
        **({"cross_validate": comparison.folds} if comparison.folds else {}),
        **comparison.options,
    }
    if "ages" in options:
        options["ages"] = tuple(None if math.isinf(a) else a for a in comparison.options["ages"])
    return f"mortkit.compare(data, {', '.join(f'{k}={v!r}' for k, v in options.items())})"


def _versions() -> dict[str, str]:
    versions = {"Python": platform.python_version()}
    for name in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions | {plugin.name: plugin.version for plugin in mortkit.plugins()}


def _picture(figure: Figure) -> str:
    """As an image, in which a browser runs nothing, whatever its labels hold."""
    return "data:image/svg+xml;base64," + base64.b64encode(canvas.rendered(figure, "svg")).decode()
