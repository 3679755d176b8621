"""Ages in days, weeks or months."""

import re
from collections.abc import Callable

import numpy as np

from mortkit import Advice, Array
from mortkit_workbench._reading.labels.ages import UNITS_IN_A_YEAR, unit_in
from mortkit_workbench._reading.labels.headings import FROM_TITLE, Heading
from mortkit_workbench._reading.labels.words import WORDS, spaced
from mortkit_workbench._reading.measures.schedule import Schedule
from mortkit_workbench._reading.questions import unsettled

# From a column, how many of its own units make one of age, and the widths of the rows.
_CONVERSIONS: dict[str, Callable[[Array, float, Array], Array]] = {
    "exposure": lambda time, count, width: time / count,
    "mx": lambda m, count, width: m * count,
    "qx": lambda q, count, width: np.where(q <= 1, 1 - (1 - q) ** (count * width), q),
}


def settle_unit(schedule: Schedule, stated: str | None) -> None:
    """Infants' months become fractions of a year. Exposures and rates take the ages' unit."""
    assumed = schedule.age_unit == "years"
    if not assumed:
        _infants_in_years(schedule)
    for measure in sorted(schedule.found.keys() & schedule.columns.keys() & _CONVERSIONS.keys()):
        heading = schedule.found[measure].heading
        own = _own_unit(measure, heading, assumed)
        if own is None or own == schedule.age_unit:
            continue
        in_one = UNITS_IN_A_YEAR[own] / UNITS_IN_A_YEAR[schedule.age_unit]
        with np.errstate(invalid="ignore"):
            values = _CONVERSIONS[measure](schedule.columns[measure], in_one, schedule.width)
        schedule.columns[measure] = values
        schedule.readings[measure] += f" in {schedule.age_unit}"
        if assumed and not stated:
            template = "{header!r} is turned into years, since the ages are taken as years."
            units = [Advice(age_unit="years"), Advice(age_unit=own)]
            schedule.doubts.append(
                unsettled("other-unit", template, units, always_ask=True, header=heading.text)
            )


def _own_unit(measure: str, heading: Heading, assumed: bool) -> str | None:
    if measure != "exposure":
        words = spaced(heading.text.partition(FROM_TITLE)[0])
        return next(
            (u for u, said in WORDS["rate_periods"].items() if re.search(said, words)), None
        )
    # Beside ages in years, the days in a title or in "population on the last day" are no unit.
    if assumed and (heading.measure != "exposure" or FROM_TITLE in heading.text):
        return None
    return unit_in(heading.text)


def _infants_in_years(schedule: Schedule) -> None:
    columns, end = schedule.columns, schedule.age[-1] + schedule.width[-1]
    if schedule.age_unit == "months" and end <= 12:
        # In no other short life is the first row the deadliest.
        deaths = next((columns[k] for k in ("deaths", "mx", "qx", "dx") if k in columns), None)
        if deaths is None:
            deaths = -np.diff(columns["lx"], append=np.nan) if "lx" in columns else None
        if deaths is None or not (deaths / schedule.width > deaths[0] / schedule.width[0]).any():
            schedule.age, schedule.width = schedule.age / 12, schedule.width / 12
            schedule.age_unit = "years"
            for name in columns.keys() & {"ax", "Lx", "ex"}:
                columns[name] = columns[name] / 12
            note = "months are made fractions of a year, and rates and exposures go by the year"
            schedule.draft.notes += (note,)
