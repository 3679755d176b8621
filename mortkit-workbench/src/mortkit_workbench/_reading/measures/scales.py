"""Scales, from the user, the other columns, the header or the title; and then the checks."""

import numpy as np

from mortkit import Array, MortkitError
from mortkit_workbench._reading.left_out import listed
from mortkit_workbench._reading.measures.agreement import (
    contradictions,
    fault_of_years,
    following,
    scale_shown,
)
from mortkit_workbench._reading.measures.schedule import Schedule, column_name
from mortkit_workbench._reading.options import EXPOSURES, either

_USUAL_SCALES = (1000, 100_000, 100, 1_000_000)


def scale_columns(schedule: Schedule, stated: float | None, *, check: bool) -> None:
    """Undo every scale, and drop each column that the others contradict."""
    columns, found = schedule.columns, schedule.found
    for measure, series in found.items():
        text = column_name(series)
        schedule.readings[measure] = measure + f" from {text!r}" * (text != measure)
        units = series.heading.units
        if units and measure in ("deaths", *EXPOSURES):
            columns[measure] = columns[measure] * units
            schedule.readings[measure] += f" in units of {units:,.0f}"
            if measure == "deaths":
                lost = schedule.deaths_left_out
                schedule.deaths_left_out = {reason: n * units for reason, n in lost.items()}
    if not columns.keys() & {"mx", "qx", "px", "lx"}:
        return
    with np.errstate(all="ignore"):
        q = _scale_rates(schedule, stated)
        if check:
            _drop_contradicted(schedule)
        _check_years(schedule, q)
    if "px" in columns and not columns.keys() & {"qx", "lx"}:
        columns["qx"] = 1 - columns.pop("px")
        schedule.readings["qx"] = f"qx as 1 - {schedule.readings.pop('px')}"
    elif "px" in columns:
        schedule.drop("px", "not needed")


def _scale_rates(schedule: Schedule, stated: float | None) -> Array:
    """Return q as well as the columns give it."""
    age, width, columns = schedule.age, schedule.width, schedule.columns
    q = None
    if "lx" in columns:
        q = 1 - following(age, width, columns["lx"]) / columns["lx"]
    for measure in ("px", "qx", "mx"):
        if measure not in columns:
            continue
        values, headed = columns[measure], schedule.found[measure].heading.per
        if measure == "px":
            # Its largest value is near its scale.
            per = 10.0 ** np.ceil(np.log10(np.fmax.reduce(values, initial=1) / 1.5))
        else:
            shown = None if stated or q is None else scale_shown(measure, width, values, q)
            per = (
                stated
                or shown
                or headed
                or _scale_of(measure, age, values, schedule.draft.title_per)
            )
        if per != 1:
            columns[measure] = values = values / per
            schedule.readings[measure] += f" per {per:,.12g}"
        if measure == "qx" or q is None:
            q = {"px": 1 - values, "qx": values, "mx": -np.expm1(-width * values)}[measure]
    assert q is not None
    return q


def _drop_contradicted(schedule: Schedule) -> None:
    for wrong, other, ages in contradictions(schedule.age, schedule.width, schedule.columns):
        if wrong not in schedule.found or other not in schedule.found:
            continue
        names = [repr(column_name(schedule.found[measure])) for measure in (wrong, other)]
        where = listed("age", (f"{age:g}" for age in ages), 4)
        aside = " (an ecologist's mx counts offspring)" * (
            wrong == "mx" and ages.size > 0 and not schedule.columns["mx"][0] > 0
        )
        advice = f". To use it, give --measure {wrong}" * (wrong != "px")
        schedule.doubts.append(
            f"{names[0]} contradicts {names[1]} at {where}, and is left out{aside}{advice}"
        )
        schedule.drop(wrong, f"contradicts {names[1]}")


def _check_years(schedule: Schedule, q: Array) -> None:
    """Lx, Tx and ex will close the table, so they must be its own."""
    columns = schedule.columns
    if "Tx" in columns and "lx" in columns and "ex" not in columns:
        columns["ex"] = columns.pop("Tx") / np.where(columns["lx"] > 0, columns["lx"], np.nan)
        schedule.found["ex"] = schedule.found.pop("Tx")
        schedule.readings["ex"] = f"ex as {schedule.readings.pop('Tx')} over lx"
    elif "Tx" in columns:
        schedule.drop("Tx", "not needed")
    if "Lx" in columns and "lx" not in columns:
        schedule.drop("Lx", "not needed")
    for name in sorted(columns.keys() & {"Lx", "ex"}):
        if fault := fault_of_years(name, schedule.age, schedule.width, columns, q):
            if "agree" in fault:
                text = column_name(schedule.found[name])
                schedule.doubts.append(f"{text!r} {fault}, and is left out")
            schedule.drop(name, fault)


def _scale_of(measure: str, age: Array, rates: Array, titled: float | None) -> float:
    """From the title, or else 1 if the rates can be what they seem."""
    if titled:
        old = rates[age >= 60]
        if (old > 0).any() and np.nanmax(old) < titled * 1e-3:
            raise MortkitError(
                f"the title says per {titled:,.0f}, but {measure} looks unscaled. "
                f"Say which, with --scale 1 or --scale {titled:.0f}."
            )
        return titled
    # Among the very old, and in a small population, a central rate may truly pass 1.
    judged = (rates > 0) & (age < 90 if measure == "mx" else True)
    high = judged & (rates > 1)
    if measure == "qx" and high.sum() == 1 and judged.sum() > 5:
        return 1  # one wrong cell, which is reported as such
    if high.sum() > (0.1 * judged.sum() if measure == "mx" else 0) or (rates > 20).any():
        at = int(np.nanargmax(rates))
        scales = [per for per in _USUAL_SCALES if rates[at] <= per][:3] + [1] * (measure == "mx")
        advice = either(f"--scale {per}" for per in scales)
        raise MortkitError(
            f"{measure} is {rates[at]:g} at age {age[at]:g}, and the file gives no scale. "
            + (f"Say what the rates are per: {advice}." if advice else "These are not rates.")
        )
    return 1


def implausibility(age: Array, width: Array, columns: dict[str, Array]) -> str | None:
    """What suggests a wrong unit: rates that no human population has had."""
    with np.errstate(all="ignore"):
        if "deaths" in columns:
            rates = columns["deaths"] / columns.get("exposure", columns.get("initial_exposure", 1))
            mend = "If a column is in thousands, say so in its header"
        elif columns.keys() & {"mx", "qx"}:
            rates = columns["mx"] if "mx" in columns else columns["qx"] / width
            mend = "Say what the rates are per, such as --scale 1 or --scale 1000"
        else:
            return None
    young = rates[(age >= 5) & (age < 60) & np.isfinite(rates)]
    old = rates[(age >= 80) & (width < np.inf) & (rates > 0)]
    if young.size > 4 and np.mean(young > 0.1) > 0.5:
        return f"more than a tenth die each year at most ages below 60. {mend}"
    if old.size and np.mean(old < 0.005) > 0.5:
        return f"fewer than 1 in 200 die each year at most ages over 80. {mend}"
    return None
