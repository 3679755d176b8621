"""The units in which ages may be given."""

from typing import Any

from mortkit._model.errors import MortkitError

UNITS_IN_A_YEAR = {"years": 1.0, "months": 12.0, "weeks": 365.25 / 7, "days": 365.25}


def as_age_unit(unit: Any) -> str:
    plural = f"{unit}".lower().removesuffix("s") + "s"
    if plural not in UNITS_IN_A_YEAR:
        raise MortkitError(f"age_unit is one of {', '.join(UNITS_IN_A_YEAR)}; not {unit!r}.")
    return plural
