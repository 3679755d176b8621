"""The deaths that a table from data does not rest on.

They are counted by reason, and kept with the table. If more than a few at the oldest ages have no
exposure, the table is refused.
"""

import math

import numpy as np

from mortkit._model.age_intervals import AGE_TOLERANCE
from mortkit._model.display import counted, deaths_text
from mortkit._model.errors import MortkitError
from mortkit._model.notes import DataWarning, Note
from mortkit._model.observations import UNCHOSEN, Observations
from mortkit._model.table.rows import Rows
from mortkit._tables.advice import close_with_law

# A table that lacks more than this share of the deaths at its end would be far out.
_MOST_LOST = 0.01


def check_exposed(data: Observations, rows: Rows, last: float) -> None:
    """Deaths that have no exposure cannot be used, and a table without many would be far out."""
    if data.deaths is None:
        return
    deaths, exposure = (c[-rows.age.size :] for c in (data.deaths, getattr(data, data.measure)))
    lacking = np.isnan(exposure) & (deaths > 0)
    lost, age = deaths[lacking].sum(), rows.age[np.argmax(lacking)]
    at_the_end = np.isnan(exposure[np.argmax(lacking) :]).all()
    if at_the_end and age <= last and lost > _MOST_LOST * np.nansum(deaths):
        note = Note(
            "deaths-without-exposure",
            "{deaths} from age {age:g} on have no exposure, and at the last known rate the "
            "survivors would live too long. Give their exposure, or {mend}.",
            deaths=counted(lost, "death"),
            age=age,
            mend=close_with_law(age, data.age_unit),
        )
        raise MortkitError(note)


def accounted(data: Observations, rows: Rows, first: float, end: float) -> Rows:
    """The rows, with the deaths that they do not rest on. They use the data up to the age `end`."""
    if data.deaths is None:
        return rows
    deaths, unchosen = np.nan_to_num(data.deaths), data.age < first - AGE_TOLERANCE
    exposed = getattr(data, data.measure) >= 0
    reached = (data.age > rows.age[0] - AGE_TOLERANCE) & (data.age < end - AGE_TOLERANCE)
    if end == math.inf and data.exposure is None:
        reached &= np.isfinite(data.width) | (data.age == rows.age[-1]) & ~np.isnan(
            rows.at_risk[-1]
        )
    lost = {
        "no exposure": float(deaths[~unchosen & ~exposed].sum()),
        "beyond the ends of the table": float(deaths[~unchosen & exposed & ~reached].sum()),
    }
    named = {why: count for why, count in lost.items() if count}
    notes = [
        Note("deaths-left-out", "{text}", DataWarning, text=text, deaths=named)
        for text in deaths_text(named)
    ]
    return rows.leaving_out({UNCHOSEN: float(deaths[unchosen].sum()), **lost}).noting(*notes)
