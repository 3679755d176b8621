"""The units in which ages may be given.

Ages stay in the data's own unit. Laws state their rough values for people, in years, and
`time_scale` says by how much to stretch those for other units and other lives.
"""

from typing import Any

from mortkit._model.age_limits import IMPLAUSIBLE_AGE
from mortkit._model.errors import MortkitError

UNITS_IN_A_YEAR = {"years": 1.0, "months": 12.0, "weeks": 365.25 / 7, "days": 365.25}
# For data that do not state their unit. No rule for people applies to them, as none does to days.
UNITS_IN_A_YEAR["units"] = UNITS_IN_A_YEAR["days"]
# Data that reach this age, in years, are taken to be people's, whatever their unit.
_LEAST_HUMAN_SPAN = 40.0


def as_age_unit(unit: Any) -> str:
    plural = f"{unit}".lower().removesuffix("s") + "s"
    if plural not in UNITS_IN_A_YEAR:
        raise MortkitError(f"age_unit is one of {', '.join(UNITS_IN_A_YEAR)}; not {unit!r}.")
    return plural


def unit_text(unit: str) -> str:
    """What follows an age in a sentence. Years go without saying."""
    return "" if unit == "years" else f" {unit}"


def time_scale(oldest: float, unit: str) -> float:
    """How many units of age play the part of one human year, in data that reach `oldest`.

    Laws state their rough values and bounds for people, in years. Lives of decades are taken to be
    people's, in any unit. Other lives are stretched so that their oldest age stands for 100.
    """
    years = oldest / UNITS_IN_A_YEAR[unit]
    if years <= IMPLAUSIBLE_AGE and (unit == "years" or years >= _LEAST_HUMAN_SPAN):
        return UNITS_IN_A_YEAR[unit]
    return max(oldest, 1.0) / 100
