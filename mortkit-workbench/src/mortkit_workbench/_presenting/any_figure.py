"""From any result to its whole figure. The commands' `--plot` and `plot.figure` both come here."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import mortkit
from mortkit import Comparison, Curve, Fit, LifeTable, MortkitError, Observations
from mortkit_workbench._presenting import figures, record_figures
from mortkit_workbench._presenting.canvas import check_figure_path, save_figure
from mortkit_workbench._presenting.discovery import Discovery
from mortkit_workbench._presenting.experience import Experience
from mortkit_workbench._reading.paths import FilePath
from mortkit_workbench._reading.records.plugin import is_records
from mortkit_workbench._studies.quiet import quietly
from mortkit_workbench._studies.standards.tabulation import Tabulation

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figure(
    result: Any,
    path: FilePath | None = None,
    *,
    data: Any = None,
    profiles: Sequence[Mapping[str, Any]] = (),
    level: float = 0.95,
) -> Figure:
    """The whole figure of a result, as the command's `--plot` draws it.

    Parameters
    ----------
    result
        Fits, graduations, life tables, comparisons or individual records, one or several; or what
        `experience`, `discover`, `effects` or `oldest` gave; or a plugin's result that has a method
        ``figure()``. Curves and tables by age are drawn as their life tables.
    path : str or path, optional
        Where to write it, as .png, .svg or .pdf.
    data : optional
        What was fitted, for a result that does not keep it: the data of `effects`, or the
        individual records behind fits or `oldest`.
    profiles : sequence of mapping, optional
        For `effects`, the curves to draw, as ``[{"sex": "female", "year": 2020}]``. By default
        there is one for each group of the data.
    level : float
        Of the confidence bands of fits. The result of a study has its own.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import mortkit
    >>> from mortkit_workbench import dataset, plot
    >>> fit = mortkit.fit("makeham", dataset("swiss-1921-counts"), ages=(35, 70))
    >>> len(plot.figure(fit, "makeham.pdf").axes)
    2
    """
    if path is not None:
        check_figure_path(path)
    with quietly():
        drawn = _figure_of(result, data, profiles, level)
    if path is not None:
        save_figure(drawn, path)
    return drawn


def _figure_of(
    result: Any, data: Any, profiles: Sequence[Mapping[str, Any]], level: float
) -> Figure:
    if isinstance(result, Experience):
        return figures.experience_figure(result)
    if isinstance(result, Discovery):
        return figures.discovery_figure(result)
    if callable(getattr(result, "figure", None)):
        own: Figure = result.figure()
        return own
    results, populations = _listed(result), _listed(data)

    def all_are(kind: Any) -> bool:
        return bool(results) and all(isinstance(one, kind) for one in results)

    if all_are(Comparison):
        return figures.comparison_figure(results)
    if all_are(Fit):
        return _of_fits(results, populations, level)
    if all_are(Tabulation):
        return figures.table_figure([one.table for one in results if not one.error])
    if all_are(LifeTable | Curve | Observations):
        return figures.table_figure(mortkit.life_tables(results))
    # A result can be of this plugin's only if the plugin is already imported.
    if records := sys.modules.get("mortkit_records"):
        if all_are(records.Records):
            return record_figures.exposure_figure(results)
        if all_are(records.Effects):
            fitted = [populations] if len(results) == 1 and populations else populations
            return record_figures.effects_figure(results, fitted, profiles)
        if all_are(records.Oldest):
            if not (populations and all(map(is_records, populations))):
                raise MortkitError("This figure needs the records too. Give them as data=.")
            first = min(one.above for one in results)
            return record_figures.thresholds_figure(populations, first, results[0].level)
    raise MortkitError(
        f"There is no figure of {result!r:.60}. Give fits, life tables, a comparison, records or "
        "the result of a study."
    )


def _of_fits(fits: Sequence[Fit], populations: Sequence[Any], level: float) -> Figure:
    if any(fit.reason for fit in fits):
        return figures.graduations_figure(fits, level)
    of_lives = len(populations) == len(fits) and all(map(is_records, populations))
    if of_lives and len(fits) <= figures.MAX_PANELS and not all(fit.error for fit in fits):
        return record_figures.lives_figure(populations, fits, level)
    return figures.fits_figure(fits, level)


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    several = isinstance(given, Iterable) and not isinstance(given, Comparison | str)
    return list(given) if several else [given]
