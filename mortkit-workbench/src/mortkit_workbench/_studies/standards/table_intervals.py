"""Intervals for the q and the life expectancy in each row of a life table.

They are Chiang's for counts, the delta method's for a fit, and percentiles of the simulated
futures for a forecast. Records whose exposure is partly estimated take those of their graduation
by the exact likelihood, since Chiang's would treat the estimate as observed.
"""

import warnings
from typing import Any

import attrs
import numpy as np

import mortkit
from mortkit import Curve, Fit, LifeTable, MortkitError, Note
from mortkit_workbench._studies.quiet import quietly
from mortkit_workbench._studies.standards.lives import Life, is_forecast
from mortkit_workbench._studies.standards.results import Result
from mortkit_workbench._studies.standards.tables import has_imputed_exposure

Columns = dict[str, list[float]]
# Doubts about ages that a life has less than this chance of reaching are remarks, not warnings.
NEGLIGIBLE_CHANCE = 0.01
_WIDE_AT_LAST_AGES = Note(
    "interval-wide-at-last-ages",
    "At the oldest ages, which fewer than {share:.0%} reach, the data say little and some "
    "confidence intervals are too wide to be of use.",
    share=NEGLIGIBLE_CHANCE,
)
_NO_EXACT_FIT = Note(
    "no-exact-fit",
    "These records do not show all the time at risk, and no law could be fitted to them by the "
    "exact likelihood, so there are no confidence intervals. Ask for the table without them.",
)


def table_intervals(life: Life, table: LifeTable, result: Result) -> Columns:
    """The columns qx_lower, qx_upper, ex_lower and ex_upper, or none. Notes go to `result`."""
    assert result.level is not None
    if is_forecast(life.origin):
        return life.futures.row_intervals(table.age, result.level)
    if isinstance(life.source, Fit):
        try:
            columns = _of_fit(life.source, life, table, result)
        except MortkitError as error:
            if not life.is_graduation:
                raise
            result.warnings.append(error.note.after("There are no confidence intervals. "))
            return {}
        return {} if np.isnan(columns["ex_lower"] + columns["qx_lower"][:-1]).all() else columns
    if life.origin is not None and has_imputed_exposure(life.source):
        return _of_incomplete_records(life, table, result)
    return table.intervals(result.level)


def _of_fit(fit: Fit, life: Life, table: LifeTable, result: Result) -> Columns:
    assert result.level is not None
    age, width = table.age, table.width

    def risks(curve: Curve) -> Any:
        return life.adjusted(curve).q(age[:-1], width[:-1])

    def expectancies(curve: Curve) -> Any:
        return life.adjusted(curve).life_expectancy(age)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        q = mortkit.confidence_interval(fit, risks, level=result.level, limits=(0, 1))
        e = mortkit.confidence_interval(fit, expectancies, level=result.level)
    for warning in caught:
        note = Note.of(warning.message)
        if note.code == "interval-too-wide" and _are_remote(table, note.fields["places"]):
            result.remarks = list(dict.fromkeys([*result.remarks, _WIDE_AT_LAST_AGES]))
        else:
            warnings.warn(warning.message, stacklevel=2)
    warn_of_uncounted(e, life)
    # The last row's q is 1 whatever the parameters.
    return {
        "qx_lower": [*q.lower.tolist(), 1.0],
        "qx_upper": [*q.upper.tolist(), 1.0],
        "ex_lower": e.lower.tolist(),
        "ex_upper": e.upper.tolist(),
    }


def _are_remote(table: LifeTable, rows: list[int]) -> bool:
    return bool((table.lx[rows] < NEGLIGIBLE_CHANCE * table.lx[0]).all())


def warn_of_uncounted(band: mortkit.Band, life: Life) -> None:
    """A parameter that adds nothing to an interval matters where the user chose the law."""
    for note in map(Note.of, band.notes):
        if note.code == "parameter-not-counted" and life.law and not life.is_graduation:
            warnings.warn(note.warning(), stacklevel=2)


def _of_incomplete_records(life: Life, table: LifeTable, result: Result) -> Columns:
    """The graduation's intervals, stretched to hold Chiang's, so that they hold the crude rates."""
    assert result.level is not None
    with quietly():
        fit = mortkit.graduate(life.origin)
        if not fit.exact:
            raise MortkitError(_NO_EXACT_FIT)
        smooth = _of_fit(fit, life, table, result)
        crude = attrs.evolve(table, adjustments=()).intervals(result.level)
    result.made_with = mortkit.made_with(result, fit)
    note = Note(
        "intervals-from-graduation",
        "These records do not show all the time at risk, so the intervals are those of their "
        "graduation by the exact likelihood ({law}), stretched to hold the crude rates' own.",
        law=fit.law.label,
    )
    result.remarks = list(dict.fromkeys([*result.remarks, note]))
    outer = {"lower": np.minimum, "upper": np.maximum}
    return {name: outer[name[3:]](smooth[name], crude[name]).tolist() for name in smooth}
