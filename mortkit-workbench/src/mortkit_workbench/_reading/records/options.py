"""What the user may state about a file of records."""

from collections.abc import Mapping
from typing import Any

import attrs

from mortkit import MortkitError
from mortkit_workbench._reading.labels.ages import UNITS_IN_A_YEAR


def _as_names(given: Any) -> tuple[str, ...]:
    parts = given if isinstance(given, list | tuple) else () if given is None else [given]
    return tuple(name.strip() for part in parts for name in str(part).split(",") if name.strip())


def _as_units(given: Any) -> dict[str, str]:
    if not isinstance(given, Mapping):
        raise MortkitError(f"unit must be a dict such as {{'time': 'days'}}, not {given!r}.")
    units = {str(name): f"{unit}".lower().removesuffix("s") + "s" for name, unit in given.items()}
    for unit in {*units.values()} - UNITS_IN_A_YEAR.keys():
        raise MortkitError(f"The unit of a column is days, weeks, months or years, not {unit}.")
    return units


@attrs.frozen(kw_only=True)
class RecordOptions:
    """The keywords of `read` that bear on records."""

    column: Mapping[str, Any] = attrs.field(factory=dict)
    unit: Mapping[str, str] = attrs.field(factory=dict, converter=_as_units)
    age_unit: str | None = None
    first_age: float | None = None
    inspected_every: float | None = None
    decimal: str | None = None
    by: tuple[str, ...] = attrs.field(default=(), converter=_as_names)
    study_start: Any = None
    study_end: Any = None
    died: tuple[str, ...] = attrs.field(default=(), converter=_as_names)
    dates: str | None = None
    # None weights by the amounts if the file has any.
    amounts: bool | None = False
    register: bool = False
    completed_ages: bool = False

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "RecordOptions":
        known = attrs.fields_dict(cls)
        for key in given.keys() - known.keys():
            raise MortkitError(f"records has no key {key!r}. Its keys are {', '.join(known)}.")
        if given.get("dates") not in (None, "dmy", "mdy"):
            raise MortkitError(f"The order of dates is dmy or mdy, not {given['dates']!r}.")
        return cls(**given)
