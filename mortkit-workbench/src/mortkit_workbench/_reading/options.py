"""What the user has stated outright, checked once."""

import codecs
import math
from collections.abc import Mapping
from typing import Any

import attrs

from mortkit import MortkitError
from mortkit_workbench._reading.labels.words import fold, unaccented

MEASURES = ("deaths", "exposure", "initial_exposure", "mx", "qx", "lx", "dx", "ax", "Lx")


def _columns(columns: Any) -> dict[str, str]:
    if columns is not None and not isinstance(columns, Mapping):
        raise MortkitError(f"columns must be a dict such as {{'qx': 'Rate'}}, not {columns!r}.")
    return {
        name if name == "Lx" else fold(str(name)): unaccented(str(header))
        for name, header in (columns or {}).items()
    }


def _sheets(sheet: Any) -> tuple[str, ...]:
    several = isinstance(sheet, list | tuple)
    return () if sheet is None else tuple(map(str, sheet if several else [sheet]))


def _positive(value: Any, flag: str) -> float | None:
    if value is None:
        return None
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not 0 < number < math.inf:
        raise MortkitError(f"{flag} must be a positive number, not {value!r}.")
    return number


def _one_of(*allowed: str) -> Any:
    def check(_: Any, field: Any, value: Any) -> None:
        if value is not None and value not in allowed:
            choices = ", ".join(map(repr, allowed))
            raise MortkitError(f"--{field.name} must be one of {choices}, not {value!r}.")

    return attrs.field(default=None, validator=check)


def _check_encoding(_: Any, __: Any, encoding: Any) -> None:
    try:
        if encoding is not None:
            "".encode(codecs.lookup(encoding).name)
    except (LookupError, TypeError, ValueError):
        raise MortkitError(f"--encoding {encoding} is unknown. Try utf-8 or cp1252.") from None


def _scale(value: Any) -> float | None:
    return _positive(value, "--scale")


def _width(value: Any) -> float | None:
    return _positive(value, "--width")


@attrs.frozen(kw_only=True)
class Options:
    """The keywords of `read`."""

    sheets: tuple[str, ...] = attrs.field(default=None, converter=_sheets)
    columns: dict[str, str] = attrs.field(default=None, converter=_columns)
    scale: float | None = attrs.field(default=None, converter=_scale)
    width: float | None = attrs.field(default=None, converter=_width)
    measure: str | None = _one_of(*MEASURES[:-2])
    decimal: str | None = _one_of(".", ",")
    dash: str | None = _one_of("zero", "missing")
    encoding: str | None = attrs.field(default=None, validator=_check_encoding)
    # One `measure` for several sources is only for those that do not say what they hold.
    overrules: bool = True
    # The names in `columns` that some file has matched.
    matched: set[str] = attrs.field(factory=set)
    # The headers that the files have, for the message where one is not matched.
    headers: dict[str, None] = attrs.field(factory=dict)

    def for_sources(self, count: int, measure: Any) -> list["Options"]:
        """The options of each source, given one measure for them all or one for each."""
        measures = measure.split(",") if isinstance(measure, str) else measure
        if not isinstance(measures, list | tuple):
            measures = [measure]
        if len(measures) not in (1, count):
            raise MortkitError(
                f"--measure names {len(measures)} measures for {count} files. "
                "Give one, or one for each."
            )
        own = len(measures) == count
        return [
            attrs.evolve(self, measure=one, overrules=own)
            for one in (measures if own else [measures[0]] * count)
        ]
