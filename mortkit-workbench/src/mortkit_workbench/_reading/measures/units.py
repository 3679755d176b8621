"""Ages in days, weeks or months."""

import numpy as np

from mortkit_workbench._reading.labels.ages import UNITS_IN_A_YEAR, unit_in
from mortkit_workbench._reading.labels.headings import FROM_TITLE
from mortkit_workbench._reading.measures.schedule import Schedule


def settle_unit(schedule: Schedule, stated: str | None) -> None:
    """Infants' months become fractions of a year, and exposures take the unit of the ages."""
    assumed = schedule.age_unit == "years"
    if not assumed:
        _infants_in_years(schedule)
    if "exposure" not in schedule.columns:
        return
    heading = schedule.found["exposure"].heading
    # Beside ages in years, the days in a title or in "population on the last day" are no unit.
    if assumed and (heading.measure != "exposure" or FROM_TITLE in heading.text):
        return
    if (own := unit_in(heading.text)) and own != schedule.age_unit:
        factor = UNITS_IN_A_YEAR[schedule.age_unit] / UNITS_IN_A_YEAR[own]
        schedule.columns["exposure"] = schedule.columns["exposure"] * factor
        schedule.readings["exposure"] += f" in {schedule.age_unit}"
        if assumed and not stated:
            schedule.doubts.append(
                f"{heading.text!r} is turned into years, since the ages are taken as years. Say "
                f"which they are: --age-unit years or --age-unit {own}"
            )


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
