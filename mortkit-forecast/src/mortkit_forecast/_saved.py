"""The saved form of forecasts: JSON with numbers and text, and no code.

    {"format": "mortkit-forecast", "version": 1, "forecasts": [{...}, ...]}

Each entry holds the attributes of a `Forecast` by name. An open age group's width is null, and the
notes are records. A later version may add keys; one that changes a key's meaning gets a new number.
"""

import json
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from mortkit import Array, MortkitError, Note
from mortkit_forecast import _paths
from mortkit_forecast._checks import probability, refusal
from mortkit_forecast._forecast import Forecast
from mortkit_forecast._interface import Shock
from mortkit_forecast._series import LAST_AGE, Series

FORMAT, VERSION = "mortkit-forecast", 1
_MOST_FACTORS = 200  # in all the shocks of one forecast, which bounds the memory that paths take
_FAULTS = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)


def to_json(forecasts: Iterable[Forecast]) -> str:
    saved = {"format": FORMAT, "version": VERSION, "forecasts": list(map(_entry, forecasts))}
    return json.dumps(saved, default=_plain, allow_nan=False, separators=(",", ":")) + "\n"


def from_json(text: str | bytes) -> list[Forecast]:
    try:
        saved = json.loads(text)
        if not isinstance(saved, dict) or saved.get("format") != FORMAT:
            raise refusal("not-a-forecast", "This is not a saved forecast.")
        if saved["version"] != VERSION:
            template = "This forecast is in version {found!r:.20} of the format. Upgrade mortkit."
            raise refusal("later-format", template, found=saved["version"])
        _require(len(saved["forecasts"]) > 0, "it is empty")
        return [_forecast(entry) for entry in saved["forecasts"]]
    except MortkitError:
        raise
    except _FAULTS as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else f"{error!s:.100}"
        template = "The saved forecast is damaged ({fault}). Forecast and save it again."
        raise refusal("damaged-forecast", template, fault=fault) from None


def _entry(forecast: Forecast) -> dict[str, Any]:
    entry = attrs.asdict(forecast)
    entry["data"]["width"] = [None if width == np.inf else width for width in forecast.data.width]
    for key in ("assumptions", "warnings"):
        entry[key] = [Note.of(note).record() for note in getattr(forecast, key)]
    return entry


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _forecast(entry: dict[str, Any]) -> Forecast:
    data = _series(entry["data"])
    last, to = int(data.years[-1]), int(entry["to"])
    log_rates = _numbers(entry, "log_rates", 2)
    _require(to > last and len(log_rates) == to - last + LAST_AGE + 1, "its years do not match")
    _require(2 <= log_rates.shape[1] <= LAST_AGE + 1, "its ages do not match")
    _require(np.array_equal(log_rates, np.clip(log_rates, _paths.LOWEST, 0.5)), "impossible rates")
    shocks = tuple(
        Shock(
            name=str(shock["name"]),
            loadings=_numbers(shock, "loadings", 2),
            response=_numbers(shock, "response", 1),
            since=int(shock["since"]),
            drawn=shock["drawn"],
        )
        for shock in entry["shocks"]
    )
    _require(sum(len(shock.loadings) for shock in shocks) <= _MOST_FACTORS, "too many shocks")
    for shock in shocks:
        _require(shock.loadings.shape[1] == log_rates.shape[1], "a shock's ages do not match")
        _require(data.years[0] - 2 * LAST_AGE <= shock.since <= last, "a shock's year is wrong")
    seed, count = int(entry["seed"]), int(entry["path_count"])
    _require(seed >= 0 and count in range(2, _paths.MOST_PATHS + 1, 2), "impossible paths")
    return Forecast(
        model=str(entry["model"]),
        data=data,
        to=to,
        log_rates=log_rates,
        shocks=shocks,
        level=probability(entry["level"]),
        seed=seed,
        path_count=count,
        discounted=tuple(map(int, entry["discounted"])),
        parameters={
            name: {int(at): float(value) for at, value in values.items()}
            for name, values in entry["parameters"].items()
        },
        deviance=None if entry["deviance"] is None else float(entry["deviance"]),
        assumptions=tuple(map(Note.from_record, entry["assumptions"])),
        warnings=tuple(map(Note.from_record, entry["warnings"])),
        made_with={name: str(version) for name, version in entry["made_with"].items()},
    )


def _series(data: dict[str, Any]) -> Series:
    years, age = _numbers(data, "years", 1).astype(int), _numbers(data, "age", 1)
    width = np.array([np.inf if width is None else float(width) for width in data["width"]])
    deaths, exposure = _numbers(data, "deaths", 2), _numbers(data, "exposure", 2)
    _require(deaths.shape == exposure.shape == (years.size, age.size), "its data do not match")
    _require(deaths.min() >= 0 and exposure.min() >= 0 and exposure.any(1).all(), "wrong counts")
    _require(0 <= years[0] < years[-1] <= 9999 and (np.diff(years) > 0).all(), "wrong years")
    _require(age.min() >= 0 and age.max() <= LAST_AGE, "wrong ages")
    _require(width.shape == age.shape and (width >= 1).all(), "wrong widths")
    group = dict(data["group"].items())
    _require(not any(isinstance(value, list | dict) for value in group.values()), "a wrong group")
    counts: dict[str, Any] = {"deaths": deaths, "exposure": exposure}
    return Series(
        group=group, years=years, age=age, width=width, counted=bool(data["counted"]), **counts
    )


def _numbers(entry: dict[str, Any], key: str, dimensions: int) -> Array:
    values = np.array(entry[key], dtype=float)
    is_sound = values.ndim == dimensions and values.size and (np.abs(values) < 1e18).all()
    _require(is_sound, f"{key} is not a table of numbers")
    return values


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
