"""What the user asks of a fit, checked once.

The keywords of `fit` become a frozen `Settings`, which each fit keeps and saves. Any keyword that
the core does not know is an option for the fitter.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from mortkit._model.age_intervals import as_age_range
from mortkit._model.arrays import as_column
from mortkit._model.errors import MortkitError


def _as_numbers(given: Mapping[str, Any] | None, argument: str) -> dict[str, float]:
    try:
        numbers = {name: float(value) for name, value in (given or {}).items()}
        if all(map(math.isfinite, numbers.values())):
            return numbers
    except (AttributeError, TypeError, ValueError):
        pass
    raise MortkitError(f"{argument} must map names to numbers, as {{'b': 0.1}}; not {given!r}.")


def _as_start(given: Mapping[str, Any] | None) -> dict[str, float]:
    return _as_numbers(given, "start")


def _as_fixed(given: Mapping[str, Any] | None) -> dict[str, float]:
    return _as_numbers(given, "fixed")


def _as_names(given: Iterable[str] | None) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given or ())


def _as_bounds(given: Mapping[str, Any] | None) -> dict[str, tuple[float, float]]:
    try:
        bounds = {
            name: (float("-inf" if low is None else low), float("inf" if high is None else high))
            for name, (low, high) in (given or {}).items()
        }
    except (AttributeError, TypeError, ValueError):
        raise MortkitError(
            f"bounds must map names to (lower, upper), as {{'b': (0, 0.2)}}; not {given!r}."
        ) from None
    for name, (low, high) in bounds.items():
        if not low < high:
            raise MortkitError(
                f"bounds for {name} are ({low:g}, {high:g}). Put the lower first, "
                "or use fixed to hold it at one value."
            )
    return bounds


def _as_weights(given: Any) -> Any:
    if given is None or isinstance(given, Mapping):
        return None if given is None else {float(age): w for age, w in given.items()}
    if not isinstance(given, str):
        return tuple(as_column(given, "weights").tolist())
    if given not in ("equal", "exposure"):
        raise MortkitError(f"weights is 'equal', 'exposure' or one number per age; not {given!r}.")
    return None if given == "equal" else given


@attrs.frozen(kw_only=True)
class Settings:
    ages: tuple[float, float] = attrs.field(default=None, converter=as_age_range)
    start: Mapping[str, float] = attrs.field(default=None, converter=_as_start)
    fixed: Mapping[str, float] = attrs.field(default=None, converter=_as_fixed)
    free: tuple[str, ...] = attrs.field(default=(), converter=_as_names)
    bounds: Mapping[str, tuple[float, float]] = attrs.field(default=None, converter=_as_bounds)
    weights: Any = attrs.field(default=None, converter=_as_weights)
    include_open: bool = False
    # Whether an open group is that of a real population, and not of a stationary one.
    real_open_group: bool = False
    scale_errors: bool = False
    # For the fitter's own `estimate`.
    options: Mapping[str, Any] = attrs.field(factory=dict)


def settings_from(keywords: Mapping[str, Any]) -> Settings:
    known = {"ages", "start", "fixed", "free", "bounds", "weights", "include_open", "scale_errors"}
    options = {key: value for key, value in keywords.items() if key not in known}
    return Settings(**{key: keywords[key] for key in known & set(keywords)}, options=options)
