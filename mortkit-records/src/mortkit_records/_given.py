"""The arguments of `Records`, as spells that have yet to be checked row by row."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mortkit import Array, MortkitError, Note
from mortkit_records._columns import labels, numbers, sized
from mortkit_records._dates import Calendar, dates, study_day
from mortkit_records._spells import Spells


def from_ages(
    entry: Any,
    exit: Any,
    died: Any,
    died_before: Any,
    window: Any,
    weights: Mapping[str, Any],
    life: Any,
    covariates: Any,
    born: Any,
    unit: str,
    rows: Any,
) -> tuple[Spells, Array]:
    """The spells, and which of them have no status."""
    if exit is None:
        raise MortkitError("Give exit: the age at death, or the last at which each life was seen.")
    exit = numbers(exit, "exit")
    size = exit.size
    entry = numbers(0.0 if entry is None else entry, "entry", size)
    died, no_status = _status(died, size)
    windows = None
    if window is not None:
        windows = _windows(window, entry)
        entry = windows[:, 0, 0]
    optional = {"died_before": died_before, **weights}
    columns = {name: numbers(v, name, size) for name, v in optional.items() if v is not None}
    if covariates is not None and not hasattr(covariates, "keys") | hasattr(covariates, "columns"):
        raise MortkitError("covariates must map names to columns, as {'sex': [...]}.")
    names = () if covariates is None else getattr(covariates, "columns", covariates)
    spells = Spells(
        entry=entry,
        exit=exit,
        died=died,
        windows=windows,
        row=np.arange(1, size + 1) if rows is None else sized(np.asarray(rows), "rows", size),
        issued=entry,
        life=None if life is None else labels(life, "life", size),
        covariates={str(name): labels(covariates[name], str(name), size) for name in names},
        calendar=_calendar(born, unit, size),
        **columns,
    )
    return spells, no_status


def from_dates(
    born: Any,
    entry: Any,
    exit: Any,
    died: Any,
    entry_age: Any,
    end: Any,
    unit: str,
    others: Mapping[str, Any],
) -> dict[str, Any]:
    """The keywords of `Records` for these dates."""
    exit = dates(exit, "exit")
    size = exit.size
    if born is not None and entry_age is None:
        calendar = Calendar(dates(born, "born", size), unit)
    elif born is None and entry_age is not None and entry is not None:
        age = numbers(entry_age, "entry_age", size)
        calendar = Calendar(dates(entry, "entry", size), unit, age)
    else:
        raise MortkitError("Give either born, or entry with entry_age.")
    entry = calendar.origin if entry is None else dates(entry, "entry", size)
    dead, no_status = _status(died, size)
    still_there = np.isnat(exit) & ~dead & ~no_status
    if still_there.any():
        if end is None:
            template = (
                "{count:,} survivors have no date of exit. Give end, the last day of the study, "
                "up to which they were followed."
            )
            raise MortkitError(Note("no-study-end", template, count=int(still_there.sum())))
        # One who entered after the study's end is no bad row. The study's window cuts it off.
        exit = np.where(still_there, np.maximum(study_day(end, "end", last=True), entry + 1), exit)
    ages = {"entry": calendar.age_on(entry), "exit": calendar.age_on(exit)}
    if (before := others.get("died_before")) is not None:
        ages["died_before"] = calendar.age_on(dates(before, "died_before", size))
    keywords: dict[str, Any] = {**ages, "died": died, "born": calendar}
    if others.get("window") is not None:
        keywords["window"] = [
            (
                None if first is None else calendar.age_on(_days(first, size, last=False) - 1),
                None if last is None else calendar.age_on(_days(last, size, last=True)),
            )
            for first, last in _pairs(others["window"])
        ]
    return keywords


def _days(given: Any, size: int, *, last: bool) -> Any:
    return dates(given, "window", size) if np.ndim(given) else study_day(given, "window", last=last)


def _status(died: Any, size: int) -> tuple[Array, Array]:
    if (given := np.array(died)).dtype == bool and given.shape == (size,):
        return given, np.zeros(size, dtype=bool)
    status = numbers(died, "died", size)
    dead, missing = status == 1, np.isnan(status)
    if (other := ~(dead | missing | (status == 0))).any():
        row = int(np.argmax(other))
        raise MortkitError(
            f"died holds {status[row]:g} in row {row + 1}. Give True or 1 for a death, and False "
            "or 0 for a survivor."
        )
    return dead, missing


def _pairs(window: Any) -> list[Any]:
    several = isinstance(window, list | tuple) and all(isinstance(w, tuple) for w in window)
    pairs = list(window) if several else [window]
    if not pairs or not all(isinstance(p, list | tuple) and len(p) == 2 for p in pairs):
        raise MortkitError("window is (lowest, highest), or a list of such tuples.")
    return pairs


def _windows(window: Any, entry: Array) -> Array:
    windows = np.array(
        [
            [
                numbers(0.0 if low is None else low, "window", entry.size),
                numbers(np.inf if high is None else high, "window", entry.size),
            ]
            for low, high in _pairs(window)
        ]
    ).transpose(2, 0, 1)
    windows = np.maximum(windows, np.maximum(entry, 0)[:, None, None])
    # A window that is missing, or that closed before the entry, goes last and is made empty.
    absent = ~(windows[..., 1] > windows[..., 0])
    order = np.argsort(np.where(absent, np.inf, windows[..., 0]), axis=1, kind="stable")
    windows = np.take_along_axis(windows, order[..., None], axis=1)
    absent = np.take_along_axis(absent, order, axis=1)
    for k in range(1, windows.shape[1]):
        windows[absent[:, k], k] = windows[absent[:, k], k - 1, 1:]
    if windows.shape[1] > 1:
        # A last window that never closes is as one that closes when nobody is left.
        open_ended = np.isinf(windows) & (windows[:, :1, 1:] < np.inf)
        windows[open_ended] = 3 * windows[np.isfinite(windows)].max(initial=1)
    return windows


def _calendar(born: Any, unit: str, size: int) -> Calendar | None:
    if born is None or isinstance(born, Calendar):
        return born
    if np.asarray(born).dtype.kind in "iuf":
        origin = numbers(born, "born", size)
    else:
        origin = dates(born, "born", size)
    return Calendar(origin, unit)
