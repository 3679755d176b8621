"""From observations to rows: where they begin, what counts as a gap, and how they end."""

import math
from typing import Any

import attrs
import numpy as np

from mortkit._model.age_intervals import AGE_TOLERANCE
from mortkit._model.age_limits import OLD_AGE, SPARSE_DATA_AGE
from mortkit._model.arrays import Array
from mortkit._model.errors import MortkitError
from mortkit._model.observations import Observations
from mortkit._model.table.rows import Rows
from mortkit._tables.risks import AxChoice, Risks, read_risks

# Data run thin of themselves only at the oldest ages: from OLD_AGE, or with this share alive.
_LAST_SURVIVORS = 0.01
# If more than this share all die in a last row that is closed, it was probably meant as open.
_MANY_SURVIVORS = 0.02
# A hole followed by more deaths than this is a fault in the data, not the end of them.
_THIN_DEATHS = 25.0
# Pooling reaches down until the open row has this many deaths.
_POOLED_DEATHS = 5.0
_CLOSE_WITH_LAW = "close the table with a law (law= and law_from=)"


def whole_table(
    data: Observations, ages: tuple[float, float], ax: AxChoice, sex: str | None
) -> Rows:
    """From the first of `ages` to the end of life. A hole after the last of them ends the data."""
    with np.errstate(all="ignore"):
        risks = _from_first_known(data, ages, math.inf, ax, sex)
        rows, count = risks.rows, _unbroken(risks.rows)
        pooled = _pooled(data, risks, count)
        if pooled is not None:
            return pooled.noting(*risks.overshoot_notes(pooled.age.size - 1))
        kept = rows.take(slice(count)).noting(*risks.overshoot_notes(count))
        if kept.qx[-1] == 1:
            return _ended(kept, rows.take(slice(count, None)))
        end = kept.age[-1] + kept.width[-1]
        if not np.isnan(rows.qx[count:]).all() and end <= ages[1] + AGE_TOLERANCE:
            thin = end >= SPARSE_DATA_AGE or kept.survivors()[-1] < _LAST_SURVIVORS
            if data.has_counts or not thin:
                raise _gap(data, end)
            kept = kept.noting(
                f"There is no rate at age {end:g}, so the later ones are not used. "
                f"To use them, {_CLOSE_WITH_LAW}."
            )
        return _at_last_rate(kept)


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
        raise MortkitError(f"law_from={end:g} {cause}. Let the law take over at age {usable:g}.")
    return rows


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
        raise MortkitError(
            f"There is no usable rate at any age from {data.age[first]:g}: every cell is missing "
            "or has no exposure. Choose other ages or another population."
        )
    if not known[0]:
        later = first + int(np.argmax(known))
        # Among birth cohorts or the insured, records may well begin late. But a table that the
        # user asked to begin here must not begin elsewhere.
        if ages[0] > -math.inf or data.age[later] > ages[1]:
            raise _gap(data, data.age[first])
        risks = read_risks(data, slice(later, stop), ax, sex)
        note = f"There is no rate before age {data.age[later]:g}, so the table begins there."
        risks = attrs.evolve(risks, rows=risks.rows.noting(note))
    rows = risks.rows
    if rows.age[0] == 0 and 1 < rows.width[0] < np.inf and rows.convention == "greville":
        note = (
            f"Infants share a row with ages up to {rows.width[0]:g}, where a constant hazard puts "
            "their deaths too late. Give that row's own ax (ax=)."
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
            raise MortkitError(
                f"Survivors rise from {lx[before]:g} at age {data.age[before]:g} to {lx[at]:g} at "
                f"age {data.age[at]:g}. Correct lx, or blank the wrong value and fit a law across "
                "it (law=), or choose ages on one side of it (ages=)."
            )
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
    return MortkitError(
        f"The data have {'zero exposure' if empty else 'a gap'} at age {age:g}, and a life table "
        "needs a rate at every age. Fit a law across it (law=), or choose ages on one side "
        "of it (ages=)."
    )


def _ended(rows: Rows, unused: Rows) -> Rows:
    age = rows.age[-1]
    if np.isinf(rows.width[-1]):
        return attrs.evolve(rows, closing=f"The open row {age:g}+ is as the data give it.")
    end, alive = age + rows.width[-1], rows.survivors()[-2]
    if (unused.qx < 1).any():
        rows = rows.noting(
            f"q is 1 at age {age:g}, so the later ages are not used. To use them, "
            f"{_CLOSE_WITH_LAW}."
        )
    elif alive > _MANY_SURVIVORS and not unused.age.size:
        rows = rows.noting(
            f"The {100 * alive:.3g}% who reach age {age:g} all die before {end:g}. If that row "
            f"means {age:g} and over, mark it as open ({age:g}+, or a width of inf), or "
            f"{_CLOSE_WITH_LAW}."
        )
    return attrs.evolve(rows, closing=f"In the data nobody reaches age {end:g}.")


def _pooled(data: Observations, risks: Risks, count: int) -> Rows | None:
    """The table with its oldest counts as one open row, if singly they are too thin to use."""
    rows = risks.rows
    if data.deaths is None:
        return None
    deaths, years = _counts(data, rows)
    to_come, years_to_come = (np.cumsum(column[::-1])[::-1] for column in (deaths, years))
    old = (rows.age >= OLD_AGE) | (rows.survivors()[:-1] < _LAST_SURVIVORS)
    is_open = np.isinf(rows.width)
    unusable = risks.overshot | np.where(is_open, deaths < 1, ~(rows.qx < 1))
    unusable[count:] = True
    unusable[-1] |= deaths[-1] == 0
    thin = (old & (to_come <= _THIN_DEATHS)) | (is_open & (years > 0) & (deaths == 0))
    starts = np.flatnonzero((unusable & thin)[: count + 1])
    if not starts.size:
        return None
    first = int(starts[0])
    enough = (old & (to_come >= _POOLED_DEATHS))[: first + 1]
    possible = np.flatnonzero(enough if enough.any() else to_come[: first + 1] > 0)
    possible = possible[years_to_come[possible] > 0]
    if not possible.size:
        return None
    start = int(possible[-1])
    age = rows.age[start - 1] + rows.width[start - 1] if start else rows.age[0]
    closing = f"Ages {age:g} and over are pooled: {to_come[start]:.4g} deaths, at one rate."
    pool = Rows.open(age, years_to_come[start] / to_come[start], closing, to_come[start])
    cause = "Zero exposure or no data" if years[first] == 0 else "Too few lives for a rate"
    note = (
        f"{cause} at age {rows.age[first]:g}, so ages {age:g} and over are pooled. "
        f"For single ages there, {_CLOSE_WITH_LAW}."
    )
    return rows.take(slice(start)).then(pool).noting(note)


def _counts(data: Observations, rows: Rows) -> tuple[Array, Array]:
    """Deaths and person-years in these rows, the data's last; none where either is missing."""
    assert data.deaths is not None
    deaths, years = (c[-rows.age.size :] for c in (data.deaths, getattr(data, data.measure)))
    if data.exposure is None:
        years = rows.width * (years - deaths / 2)
    known = np.isfinite(deaths + years)
    return np.where(known, deaths, 0.0), np.where(known, years, 0.0)


def _at_last_rate(rows: Rows) -> Rows:
    """Survivors go on at the last rate, so a last row that was meant as open still has e = 1/m."""
    with_deaths = np.flatnonzero(rows.qx > 0)
    if not with_deaths.size:
        raise MortkitError(
            f"There are no deaths from age {rows.age[0]:g} on, so the table never ends. "
            "Choose other ages or another population."
        )
    since, end = int(with_deaths[-1]), rows.age[-1] + rows.width[-1]
    last = rows.take(slice(since, None)).merged(np.array([0]))
    years = float(last.lived()[0] / last.qx[0])
    closing = (
        f"From age {end:g} the hazard stays at {1 / years:.4g}, the rate from age "
        f"{rows.age[since]:g} to {end:g}."
    )
    alive = rows.survivors()[-1]
    if alive >= _LAST_SURVIVORS:
        rows = rows.noting(
            f"The data stop at age {end:g} with {100 * alive:.3g}% alive. At the last rate they "
            f"live {years:.3g} years more, which is too long if mortality goes on rising. "
            f"To allow for that, {_CLOSE_WITH_LAW}."
        )
    return rows.then(Rows.open(end, years, closing))
