"""From observations to rows: where they begin, and what counts as a gap.

A table runs from the first known rate for as long as the rows follow on unbroken, and `closing`
ends it. A gap among the last few survivors is the end of the data. Any other is an error, since no
rate is invented.
"""

import math
from typing import Any

import attrs
import numpy as np

from mortkit._model.age_intervals import AGE_TOLERANCE
from mortkit._model.age_limits import SPARSE_DATA_AGE
from mortkit._model.errors import MortkitError
from mortkit._model.notes import Advice, DataWarning, Note
from mortkit._model.observations import Observations
from mortkit._model.table.rows import Rows
from mortkit._tables.advice import fit_across, plain_age
from mortkit._tables.closing import (
    LAST_SURVIVORS,
    as_published,
    at_last_rate,
    doubting_the_open_row,
    ended,
    law_from_last_row,
    pooled_at_the_end,
)
from mortkit._tables.risks import AxChoice, Risks, final_expectancy, read_risks
from mortkit._tables.unused_deaths import accounted, check_exposed


def whole_table(
    data: Observations, ages: tuple[float, float], ax: AxChoice, sex: str | None
) -> Rows:
    """From the first of `ages` to the end of life. A hole after the last of them ends the data."""
    with np.errstate(all="ignore"):
        risks = _from_first_known(data, ages, math.inf, ax, sex)
        rows, count = risks.rows, _unbroken(risks.rows)
        check_exposed(data, rows, ages[1])
        pooled = pooled_at_the_end(data, risks, count)
        if pooled is not None:
            table = pooled.noting(*risks.overshoot_notes(pooled.age.size - 1))
            return accounted(data, table, ages[0], math.inf)
        kept = rows.take(slice(count)).noting(*risks.overshoot_notes(count))
        end = kept.age[-1] + kept.width[-1]
        if kept.qx[-1] == 1:
            table = doubting_the_open_row(ended(kept, rows.take(slice(count, None))))
            return accounted(data, table, ages[0], end)
        if not np.isnan(rows.qx[count:]).all() and end <= ages[1] + AGE_TOLERANCE:
            sparse = end >= SPARSE_DATA_AGE and data.age_unit == "years"
            if data.has_counts or not (sparse or kept.survivors()[-1] < LAST_SURVIVORS):
                raise _gap(data, end)
            template = (
                "There is no rate at age {age:g}, so the later ones are not used. To use them, "
                "{mend}."
            )
            mend = law_from_last_row(kept)
            kept = kept.noting(Note("ages-after-gap", template, DataWarning, age=end, mend=mend))
        whole = kept.age[-1] == data.age[-1]
        published = as_published(kept, final_expectancy(data)) if whole else None
        return accounted(data, published or at_last_rate(kept), ages[0], end)


def rows_before(
    data: Observations, ages: tuple[float, float], end: float, ax: AxChoice, sex: str | None
) -> Rows:
    """The rows that lead up to the age `end`, where a law takes over."""
    with np.errstate(all="ignore"):
        risks = _from_first_known(data, ages, end, ax, sex)
    count = _unbroken(risks.rows)
    rows = risks.rows.take(slice(count)).noting(*risks.overshoot_notes(count))
    reached = rows.age[-1] + rows.width[-1]
    if rows.qx[-1] == 1 or abs(reached - end) > AGE_TOLERANCE:
        usable = rows.age[-1] if rows.qx[-1] == 1 or reached > end else reached
        cause = "is inside a row" if reached > end else "is beyond the unbroken run of the data"
        note = Note(
            "law-from-unusable",
            "{given} {cause}. Let the law take over at age {age:g}.",
            given=Advice(law_from=plain_age(end)),
            cause=cause,
            age=usable,
        )
        raise MortkitError(note)
    return accounted(data, rows, ages[0], math.inf)


def _from_first_known(
    data: Observations, ages: tuple[float, float], end: float, ax: AxChoice, sex: str | None
) -> Risks:
    first = int(np.argmax(data._rows_within(ages)))
    stop = int(np.searchsorted(data.age, end - AGE_TOLERANCE))
    if data.measure == "lx":
        data = _without_rises(data, first, ages[1] if end == math.inf else data.age[stop - 1])
    risks = read_risks(data, slice(first, stop), ax, sex)
    known = ~np.isnan(risks.rows.qx)
    if not known.any():
        template = (
            "There is no usable rate at any age from {age:g}: every cell is missing or has no "
            "exposure. Choose other ages or another population."
        )
        raise MortkitError(Note("no-usable-rate", template, age=data.age[first]))
    if not known[0]:
        later = first + int(np.argmax(known))
        # Among birth cohorts or the insured, records may well begin late. But a table that the
        # user asked to begin here must not begin elsewhere.
        if ages[0] > -math.inf or data.age[later] > ages[1]:
            raise _gap(data, data.age[first])
        risks = read_risks(data, slice(later, stop), ax, sex)
        template = "There is no rate before age {age:g}, so the table begins there."
        note = Note("table-begins-late", template, DataWarning, age=data.age[later])
        risks = attrs.evolve(risks, rows=risks.rows.noting(note))
    rows = risks.rows
    with_infants = rows.age[0] == 0 and 1 < rows.width[0] < np.inf and data.age_unit == "years"
    if with_infants and rows.convention == "greville":
        note = Note(
            "infants-share-a-row",
            "Infants share a row with ages up to {end:g}, where a constant hazard puts their "
            "deaths too late. Give that row's own ax, such as {advice}.",
            DataWarning,
            end=rows.width[0],
            advice=Advice(ax={0: 0.8}),
        )
        risks = attrs.evolve(risks, rows=rows.noting(note))
    return risks


def _without_rises(data: Observations, first: int, last: float) -> Observations:
    """Survivors that rise are a fault only from the row `first` to the age `last`."""
    assert data.lx is not None
    if not (data.lx > np.fmin.accumulate(data.lx)).any():
        return data
    lx = np.where(np.arange(len(data)) < first, np.nan, data.lx)
    rises = np.flatnonzero(lx > np.fmin.accumulate(lx))
    if rises.size:
        at, before = rises[0], np.flatnonzero(~np.isnan(lx[: rises[0]]))[-1]
        if data.age[before] < last + AGE_TOLERANCE:
            note = Note(
                "survivors-rise",
                "Survivors rise from {earlier:g} at age {earlier_age:g} to {later:g} at age "
                "{age:g}. Correct lx, or blank the wrong value and {mend}, or choose the later "
                "ages ({advice}).",
                earlier=lx[before],
                earlier_age=data.age[before],
                later=lx[at],
                age=data.age[at],
                mend=fit_across(data.age[first], data.age_unit),
                advice=Advice(ages=(plain_age(data.age[at]), None)),
            )
            raise MortkitError(note)
        lx[at:] = np.nan
    columns: dict[str, Any] = {**data._columns(), "lx": lx}
    return data._with_columns(**columns)


def _unbroken(rows: Rows) -> int:
    """How many rows follow on from the first, each with a risk, while anybody is alive."""
    apart = np.abs(rows.age[:-1] + rows.width[:-1] - rows.age[1:]) > AGE_TOLERANCE
    breaks = np.isnan(rows.qx[1:]) | apart | (rows.qx[:-1] == 1)
    return int(np.argmax(breaks)) + 1 if breaks.any() else rows.age.size


def _gap(data: Observations, age: float) -> MortkitError:
    row = np.abs(data.age - age) < AGE_TOLERANCE
    empty = data.has_counts and (getattr(data, data.measure)[row] == 0).any()
    template = (
        "The data have {fault} at age {age:g}, and a life table needs a rate at every age. "
        "Either {mend}, or choose ages on one side of it"
    )
    run = _longest_run(data)
    note = Note(
        "gap-in-table",
        template + (" ({advice})." if run else "."),
        fault="zero exposure" if empty else "a gap",
        age=age,
        mend=fit_across(data.age[0], data.age_unit),
        advice=run,
    )
    return MortkitError(note)


def _longest_run(data: Observations) -> Advice | None:
    """The keyword for the longest run of rows without a gap, if any is longer than one row."""
    known = np.isfinite(data._crude())
    joined = known[:-1] & known[1:] & data._adjoining()
    edges = np.flatnonzero(np.diff(np.concatenate([[0], joined, [0]]))).reshape(-1, 2)
    if not edges.size:
        return None
    first, last = data.age[edges[np.argmax(np.diff(edges))]]
    return Advice(ages=(plain_age(first), plain_age(last)))
