"""What the user has stated outright, checked once."""

import codecs
import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import attrs

from mortkit import Advice, MortkitError
from mortkit_workbench._reading.labels.ages import UNITS_IN_A_YEAR
from mortkit_workbench._reading.labels.words import fold, unaccented
from mortkit_workbench._reading.refusals import refusal

MEASURES = ("deaths", "exposure", "initial_exposure", "mx", "qx", "lx", "dx", "ax", "Lx", "ex")
EXPOSURES = frozenset({"exposure", "initial_exposure"})
# Beside the deaths, in a sheet that follows a cohort.
COHORT_COUNTS = ("censored", "entrants", "lives")
# What the user may call a column of values.
VALUE_ROLES = (*MEASURES, "px", *COHORT_COUNTS)
# The scales that are no number, and their bases.
LOGARITHMS = {"log10": 10.0, "log": math.e}
_CHOICES: dict[str, Collection[str]] = {
    "measure": MEASURES[:-3],
    "decimal": (".", ","),
    "dash": ("zero", "missing"),
    "dates": ("dmy", "mdy"),
    "age_unit": UNITS_IN_A_YEAR,
}


def _texts(given: Any) -> tuple[str, ...]:
    several = isinstance(given, list | tuple)
    return () if given is None else tuple(map(str, given if several else [given]))


def _names(given: Any) -> tuple[str, ...]:
    return tuple(name.strip() for part in _texts(given) for name in part.split(",") if name.strip())


def _plural(unit: Any) -> str:
    return f"{unit}".lower().removesuffix("s") + "s"


def _bad(name: str, value: Any, wanted: str) -> MortkitError:
    given = Advice(**{name: value})
    return refusal("bad-option", "{given} must be {wanted}.", given=given, wanted=wanted)


def _positive(name: str, value: Any) -> float:
    with suppress(TypeError, ValueError):
        if 0 < float(value) < math.inf:
            return float(value)
    raise _bad(name, value, "a positive number")


def _columns(given: Any) -> dict[str, tuple[str, ...]]:
    if not isinstance(given, Mapping):
        raise MortkitError(f"columns must be a dict such as {{'qx': 'Rate'}}, not {given!r}.")
    roles = (name if name == "Lx" else fold(str(name)) for name in given)
    headers = (tuple(map(unaccented, _texts(own))) for own in given.values())
    return dict(zip(roles, headers, strict=True))


def _units(given: Any) -> dict[str, str]:
    if not isinstance(given, Mapping) or {*map(_plural, given.values())} - {*UNITS_IN_A_YEAR}:
        raise _bad("unit", given, "a column's header with days, weeks, months or years")
    return {str(header): _plural(unit) for header, unit in given.items()}


@attrs.define(kw_only=True, eq=False, repr=False)
class Options:
    """The keywords of `read`."""

    where: Any = None
    sheet: tuple[str, ...] = attrs.field(default=None, converter=_texts)
    column: dict[str, tuple[str, ...]] = attrs.field(factory=dict, converter=_columns)
    skip_row: Any = ()
    measure: str | None = None
    scale: float | str | None = None
    exposure_scale: float | None = None
    width: float | None = None
    decimal: str | None = None
    dash: str | None = None
    encoding: str | None = None
    first_age: float | None = None
    age_unit: str | None = attrs.field(default=None, converter=attrs.converters.optional(_plural))
    counts: bool = False
    inspected_every: float | None = None
    by: tuple[str, ...] = attrs.field(default=None, converter=_names)
    study_start: Any = None
    study_end: Any = None
    died: tuple[str, ...] = attrs.field(default=None, converter=_names)
    dates: str | None = None
    unit: dict[str, str] = attrs.field(factory=dict, converter=_units)
    # None weights by the amounts if the file has any.
    amounts: bool | None = False
    register: bool = False
    completed_ages: bool = False
    # The keywords that the search has added to the user's own.
    on_trial: Mapping[str, Any] = attrs.field(factory=dict)
    # One `measure` for several sources is only for those that do not say what they hold.
    overrules: bool = True
    # Whether there are several sources, so that one may hold deaths or exposures alone.
    paired: bool = False
    # The names and headers in `column` that some file has matched.
    matched: set[tuple[str, str]] = attrs.field(factory=set)
    # The headers that the files have, for the message where one is not matched.
    headers: dict[str, None] = attrs.field(factory=dict)

    def __attrs_post_init__(self) -> None:
        for name, allowed in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *allowed):
                raise _bad(name, value, f"one of {', '.join(map(repr, allowed))}")
        others = {"scale": (*LOGARITHMS,), "first_age": (0,)}
        for name in ("inspected_every", "exposure_scale", "width", "scale", "first_age"):
            if (value := getattr(self, name)) not in (None, *others.get(name, ())):
                setattr(self, name, _positive(name, value))
        self.skip_row = tuple(math.ceil(_positive("skip_row", x)) for x in _names(self.skip_row))
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except (LookupError, TypeError, ValueError):
            raise _bad("encoding", self.encoding, "an encoding such as utf-8 or cp1252") from None

    @classmethod
    def of(cls, keywords: Mapping[str, Any], **more: Any) -> "Options":
        """Without the measure, which `for_sources` deals out."""
        return cls(**{**keywords, **more, "measure": None})

    def stated_columns(self) -> list[tuple[str, str]]:
        return [(role, header) for role, headers in self.column.items() for header in headers]

    def for_sources(self, count: int, measure: Any) -> list["Options"]:
        """The options of each source, given one measure for them all or one for each."""
        measures: tuple[str | None, ...] = _names(measure) or (None,)
        own = len(measures) == count
        if len(measures) == 1:
            measures *= count
        elif not own:
            wanted = f"one for each file, not {len(measures)} measures for {count}"
            raise _bad("measure", measure, wanted)
        return [attrs.evolve(self, measure=x, overrules=own, paired=count > 1) for x in measures]
