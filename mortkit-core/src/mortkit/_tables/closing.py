"""How a table from data ends: as the data have it, with pooled ages, or at the last rate.

Each function takes the rows that the data support, and gives rows by whose end everyone has died.
They carry a sentence on how they were closed, and a warning where life expectancy may be far out.
"""

import attrs
import numpy as np

from mortkit._model.age_limits import OLD_AGE
from mortkit._model.arrays import Array
from mortkit._model.display import counted
from mortkit._model.errors import MortkitError
from mortkit._model.notes import DataWarning, ExtrapolationWarning, Note
from mortkit._model.observations import Observations
from mortkit._model.table.rows import Rows
from mortkit._tables.advice import close_with_law
from mortkit._tables.risks import Risks

# Data run thin of themselves only at the oldest ages: from OLD_AGE, or with this share alive.
LAST_SURVIVORS = 0.01
# If more than this share all die in a last row that is closed, it was probably meant as open.
_MANY_SURVIVORS = 0.02
# A hole followed by more deaths than this is a fault in the data, not the end of them.
_THIN_DEATHS = 25.0
# Pooling reaches down until the open row has this many deaths.
_POOLED_DEATHS = 5.0
# An open row's rate falls if that of the row before is this many times as high.
_FALL = 1.5


def law_from_last_row(rows: Rows) -> Note:
    """The advice to close with a law, at an age that works: the start of the last row."""
    return close_with_law(rows.age[-1], rows.age_unit)


def ended(rows: Rows, unused: Rows) -> Rows:
    age = rows.age[-1]
    if np.isinf(rows.width[-1]):
        return attrs.evolve(rows, closing=f"The open row {age:g}+ is as the data give it.")
    end, alive = age + rows.width[-1], rows.survivors()[-2]
    if (unused.qx < 1).any():
        template = "q is 1 at age {age:g}, so the later ages are not used. To use them, {mend}."
        mend = law_from_last_row(rows)
        rows = rows.noting(Note("ages-after-q-of-1", template, DataWarning, age=age, mend=mend))
    elif alive > _MANY_SURVIVORS and not unused.age.size:
        note = Note(
            "last-row-closed",
            "The {percent:.3g}% who reach age {age:g} all die before {end:g}. If that row means "
            "{age:g} and over, mark it as open ({age:g}+, or a width of inf), or {mend}.",
            DataWarning,
            percent=100 * alive,
            age=age,
            end=end,
            mend=law_from_last_row(rows),
        )
        rows = rows.noting(note)
    return attrs.evolve(rows, closing=f"In the data nobody reaches age {end:g}.")


def doubting_the_open_row(rows: Rows) -> Rows:
    if rows.age.size < 3 or np.isfinite(rows.width[-1]) or rows.survivors()[-2] < LAST_SURVIVORS:
        return rows
    if _open_rate_falls(rows):
        cause = "its rate is far below that of the row before"
    elif rows.at_risk[-1] < _POOLED_DEATHS:
        cause = f"it rests on only {counted(rows.at_risk[-1], 'death')}"
    else:
        return rows
    note = Note(
        "open-row-in-doubt",
        "The life expectancy of {expectancy:.3g} {unit} in the open row {age:g}+ is in doubt, and "
        "every ex with it: {cause}. Check that row, or {mend}.",
        DataWarning,
        expectancy=rows.ax[-1],
        unit=rows.age_unit,
        age=rows.age[-1],
        cause=cause,
        mend=law_from_last_row(rows),
    )
    return rows.noting(note)


def _open_rate_falls(rows: Rows) -> bool:
    """Whether an open row that many reach has a rate which no ageing population would show."""
    if rows.age.size < 3 or np.isfinite(rows.width[-1]):
        return False
    before = rows.qx[-2] / rows.lived()[-2]
    return bool(
        rows.ax[-1] > _FALL * max(1 / before, rows.width[-2])
        and rows.survivors()[-2] >= LAST_SURVIVORS
    )


def pooled_at_the_end(data: Observations, risks: Risks, count: int) -> Rows | None:
    """The table with its oldest counts as one open row, if singly they are too thin to use."""
    rows = risks.rows
    if data.deaths is None:
        return None
    deaths, years = _counts(data, rows)
    to_come, years_to_come = (np.cumsum(column[::-1])[::-1] for column in (deaths, years))
    old = (rows.age >= OLD_AGE) & (data.age_unit == "years") | (
        rows.survivors()[:-1] < LAST_SURVIVORS
    )
    is_open = np.isinf(rows.width)
    unusable = risks.overshot | np.where(is_open, deaths < 1, ~(rows.qx < 1))
    unusable[count:] = True
    unusable[-1] |= deaths[-1] == 0 or (deaths[-1] < _POOLED_DEATHS and _open_rate_falls(rows))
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
    note = Note(
        "oldest-ages-pooled",
        "{cause} at age {thin_age:g}, so ages {age:g} and over are pooled. For single ages there, "
        "{mend}.",
        DataWarning,
        cause=cause,
        thin_age=rows.age[first],
        age=age,
        mend=close_with_law(age, rows.age_unit),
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


def as_published(rows: Rows, expectancy: float) -> Rows | None:
    """With the open row that gives the last one its published life expectancy, if any can."""
    years = (expectancy - rows.lived()[-1]) / (1 - rows.qx[-1])
    if not years > 0:
        return None
    closing = f"The table closes as its own last ex does: {expectancy:.4g} at age {rows.age[-1]:g}."
    return rows.then(Rows.open(rows.age[-1] + rows.width[-1], years, closing))


def at_last_rate(rows: Rows) -> Rows:
    """Survivors go on at the last rate, so a last row that was meant as open still has e = 1/m."""
    with_deaths = np.flatnonzero(rows.qx > 0)
    if not with_deaths.size:
        template = (
            "There are no deaths from age {age:g} on, so the table never ends. "
            "Choose other ages or another population."
        )
        raise MortkitError(Note("no-deaths-for-table", template, age=rows.age[0]))
    since, end = int(with_deaths[-1]), rows.age[-1] + rows.width[-1]
    last = rows.take(slice(since, None)).merged(np.array([0]))
    years = float(last.lived()[0] / last.qx[0])
    closing = (
        f"From age {end:g} the hazard stays at {1 / years:.4g}, the rate from age "
        f"{rows.age[since]:g} to {end:g}."
    )
    alive = rows.survivors()[-1]
    if alive >= LAST_SURVIVORS:
        note = Note(
            "closed-at-last-rate",
            "The data stop at age {end:g} with {percent:.3g}% alive. At the last rate they live "
            "{expectancy:.3g} {unit} more, which is too long if mortality goes on rising. To "
            "allow for that, {mend}.",
            ExtrapolationWarning,
            end=end,
            percent=100 * alive,
            expectancy=years,
            unit=rows.age_unit,
            mend=law_from_last_row(rows),
        )
        rows = rows.noting(note)
    return rows.then(Rows.open(end, years, closing))
