"""What the user has stated outright, checked once."""

import codecs
import math
from collections.abc import Iterable, Mapping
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


def _columns(columns: Any) -> dict[str, tuple[str, ...]]:
    if columns is not None and not isinstance(columns, Mapping):
        raise MortkitError(f"columns must be a dict such as {{'qx': 'Rate'}}, not {columns!r}.")
    return {
        name if name == "Lx" else fold(str(name)): tuple(map(unaccented, _texts(headers)))
        for name, headers in (columns or {}).items()
    }


def _texts(given: Any) -> tuple[str, ...]:
    several = isinstance(given, list | tuple)
    return () if given is None else tuple(map(str, given if several else [given]))


def _positive(value: Any, name: str) -> float | None:
    if value is None:
        return None
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not 0 < number < math.inf:
        raise refusal(
            "bad-option", "{given} must be a positive number.", given=Advice(**{name: value})
        )
    return number


def _not_one_of(name: str, value: Any, allowed: Iterable[str]) -> MortkitError:
    given, choices = Advice(**{name: value}), ", ".join(map(repr, allowed))
    return refusal("bad-option", "{given} must be one of {allowed}.", given=given, allowed=choices)


def _one_of(*allowed: str) -> Any:
    def check(_: Any, field: Any, value: Any) -> None:
        if value is not None and value not in allowed:
            raise _not_one_of(field.name, value, allowed)

    return attrs.field(default=None, validator=check)


def _check_encoding(_: Any, __: Any, encoding: Any) -> None:
    try:
        if encoding is not None:
            "".encode(codecs.lookup(encoding).name)
    except (LookupError, TypeError, ValueError):
        template = "{given} is unknown. Try utf-8 or cp1252."
        raise refusal("bad-option", template, given=Advice(encoding=encoding)) from None


def _rows(given: Any) -> tuple[int, ...]:
    return tuple(math.ceil(_positive(row, "skip_row") or 0) for row in _texts(given))


def _age_unit(value: Any) -> str | None:
    plural = f"{value}".lower().removesuffix("s") + "s"
    if value is not None and plural not in UNITS_IN_A_YEAR:
        raise _not_one_of("age_unit", value, UNITS_IN_A_YEAR)
    return None if value is None else plural


@attrs.define(kw_only=True, eq=False, repr=False)
class Options:
    """The keywords of `read`."""

    sheets: tuple[str, ...] = attrs.field(default=None, converter=_texts)
    columns: dict[str, tuple[str, ...]] = attrs.field(default=None, converter=_columns)
    skipped_rows: tuple[int, ...] = attrs.field(default=None, converter=_rows)
    inspected_every: float | None = None
    scale: float | str | None = None
    exposure_scale: float | None = None
    width: float | None = None
    first_age: float | None = None
    age_unit: str | None = attrs.field(default=None, converter=_age_unit)
    measure: str | None = _one_of(*MEASURES[:-3])
    decimal: str | None = _one_of(".", ",")
    dash: str | None = _one_of("zero", "missing")
    encoding: str | None = attrs.field(default=None, validator=_check_encoding)
    # One `measure` for several sources is only for those that do not say what they hold.
    overrules: bool = True
    # Whether there are several sources, so that one may hold deaths or exposures alone.
    paired: bool = False
    # The names and headers in `columns` that some file has matched.
    matched: set[tuple[str, str]] = attrs.field(factory=set)
    # The headers that the files have, for the message where one is not matched.
    headers: dict[str, None] = attrs.field(factory=dict)

    def __attrs_post_init__(self) -> None:
        for name in ("inspected_every", "exposure_scale", "width"):
            setattr(self, name, _positive(getattr(self, name), name))
        if str(self.scale) not in LOGARITHMS:
            self.scale = _positive(self.scale, "scale")
        at_birth = self.first_age in (0, "0")
        self.first_age = 0.0 if at_birth else _positive(self.first_age, "first_age")

    def stated_columns(self) -> list[tuple[str, str]]:
        return [(role, header) for role, headers in self.columns.items() for header in headers]

    def one_header_each(self) -> dict[str, str]:
        return {role: headers[-1] for role, headers in self.columns.items() if headers}

    def for_sources(self, count: int, measure: Any) -> list["Options"]:
        """The options of each source, given one measure for them all or one for each."""
        measures = measure.split(",") if isinstance(measure, str) else measure
        if not isinstance(measures, list | tuple):
            measures = [measure]
        if len(measures) not in (1, count):
            template = (
                "{given} names {named} measures for {count} files. Give one, or one for each."
            )
            given = Advice(measure=measure)
            raise refusal("bad-option", template, given=given, named=len(measures), count=count)
        own = len(measures) == count
        return [
            attrs.evolve(self, measure=one, overrules=own, paired=count > 1)
            for one in (measures if own else [measures[0]] * count)
        ]
