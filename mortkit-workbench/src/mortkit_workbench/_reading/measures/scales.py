"""Scales, from the user, the other columns, the header or the title; and then the checks.

Rates leave here as plain fractions. Where nothing gives the scale and the values cannot be
unscaled, the usual scales go to the search.
"""

from typing import Any

import numpy as np

from mortkit import Advice, Array, MortkitError
from mortkit_workbench._reading.layout.unnamed_columns import RADIXES, are_logarithms
from mortkit_workbench._reading.left_out import listed
from mortkit_workbench._reading.measures.agreement import (
    WHOLE_YEARS,
    contradictions,
    fault_of_years,
    following,
    scale_shown,
)
from mortkit_workbench._reading.measures.schedule import Schedule, column_name
from mortkit_workbench._reading.options import EXPOSURES, LOGARITHMS, Options
from mortkit_workbench._reading.questions import unsettled
from mortkit_workbench._reading.refusals import doubt

# What rates are per, the commonest first.
SCALES = (1000, 100_000, 100)
# These are tried only where they are the smallest that the rates allow.
_RARE_SCALES = (10_000, 1_000_000)
# What populations are counted in, the commonest first.
EXPOSURE_SCALES = (1000, 1_000_000, 100_000, 10_000)
# A program's rounding may put the last q this far above 1.
_ROUNDING = 1e-5


def scale_columns(schedule: Schedule, options: Options, *, check: bool) -> None:
    """Undo every scale, and drop each column that the others contradict."""
    columns, found = schedule.columns, schedule.found
    for measure, series in found.items():
        text = column_name(series)
        schedule.readings[measure] = measure if text == measure else f"{measure} from {text!r}"
        units = series.heading.units
        if measure in EXPOSURES:
            units = options.exposure_scale or units
        if units and measure in ("deaths", *EXPOSURES):
            columns[measure] = columns[measure] * units
            schedule.readings[measure] += f" in units of {units:,.0f}"
            if measure == "deaths":
                lost = schedule.deaths_left_out
                schedule.deaths_left_out = {reason: n * units for reason, n in lost.items()}
    if not columns.keys() & {"mx", "qx", "px", "lx"}:
        return
    with np.errstate(all="ignore"):
        q = _scale_rates(schedule, options.scale)
        if check:
            _drop_contradicted(schedule)
        _check_years(schedule, q)
    if "px" in columns and not columns.keys() & {"qx", "lx"}:
        columns["qx"] = 1 - columns.pop("px")
        schedule.readings["qx"] = f"qx as 1 - {schedule.readings.pop('px')}"
    elif "px" in columns:
        schedule.drop("px", "not needed")


def _scale_rates(schedule: Schedule, stated: float | str | None) -> Array:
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
        elif isinstance(stated, str):
            columns[measure] = values = LOGARITHMS[stated] ** values
            schedule.readings[measure] += " as logarithms"
            per = 1
        else:
            shown = None if stated or q is None else scale_shown(measure, width, values, q)
            per = stated or shown or headed
            if not per and measure == "mx" and q is not None and _are_offspring(values):
                continue  # it has no scale, and is dropped when it contradicts the survivors
            per = per or _scale_of(measure, age, values, schedule.draft.title_per)
        if per != 1:
            columns[measure] = values = values / per
            schedule.readings[measure] += f" per {per:,.12g}"
        if measure == "qx":
            columns[measure] = values = np.where((values > 1) & (values < 1 + _ROUNDING), 1, values)
        if measure == "qx" or q is None:
            q = {"px": 1 - values, "qx": values, "mx": -np.expm1(-width * values)}[measure]
    assert q is not None
    return q


def _are_offspring(mx: Array) -> bool:
    """An ecologist's mx is fecundity, and the newborn have none."""
    return not mx[0] > 0


def _drop_contradicted(schedule: Schedule) -> None:
    for wrong, other, ages in contradictions(schedule.age, schedule.width, schedule.columns):
        if wrong not in schedule.found or other not in schedule.found:
            continue
        names = [repr(column_name(schedule.found[measure])) for measure in (wrong, other)]
        where = listed("age", (f"{age:g}" for age in ages), 4)
        template = "{wrong} contradicts {other} at {ages}, and is left out"
        if wrong == "mx" and _are_offspring(schedule.columns["mx"]):
            template += " (an ecologist's mx counts offspring)"
        fields: dict[str, Any] = {"wrong": names[0], "other": names[1], "ages": where}
        candidates = [Advice(measure=wrong)] if wrong != "px" else []
        schedule.doubts.append(
            unsettled("contradiction", template + ".", candidates, always_ask=True, **fields)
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
        fault = fault_of_years(name, schedule.age, schedule.width, columns, q)
        if fault == WHOLE_YEARS and schedule.draft.by_age_reached and "ax" not in columns:
            # The next row's survivors are counted at mid-year, so they are this row's years lived.
            columns["ax"] = np.where(
                np.isnan(following(schedule.age, schedule.width, q)), np.nan, 0
            )
        elif fault:
            if fault != WHOLE_YEARS:
                header = column_name(schedule.found[name])
                template = "{header!r} {fault}, and is left out."
                schedule.doubts.append(doubt("years-lived", template, header=header, fault=fault))
            schedule.drop(name, fault)


def _scale_of(measure: str, age: Array, rates: Array, titled: float | None) -> float:
    """From the title, or else 1 if the rates can be what they seem."""
    if are_logarithms(rates):
        template = "{measure} is negative, as the logarithms of rates are."
        bases = [Advice(scale=base) for base in LOGARITHMS]
        raise MortkitError(
            unsettled("logarithms", template, bases, always_ask=True, measure=measure)
        )
    if titled:
        old = rates[age >= 60]
        if (old > 0).any() and np.nanmax(old) < titled * 1e-3:
            template = "the title says per {per:,.0f}, but {measure} looks unscaled."
            candidates = [Advice(scale=1), Advice(scale=round(titled))]
            raise MortkitError(
                unsettled("title-scale", template, candidates, per=titled, measure=measure)
            )
        return titled
    # Among the very old, and in a small population, a central rate may truly pass 1.
    judged = (rates > 0) & (age < 90 if measure == "mx" else True)
    high = judged & (rates > 1)
    if measure == "qx" and high.sum() == 1 and judged.sum() > 5:
        return 1  # one wrong cell, which is reported as such
    if high.sum() > (0.1 * judged.sum() if measure == "mx" else 0) or (rates > 20).any():
        at = int(np.nanargmax(rates))
        scales = [per for per in SCALES if rates[at] <= 2 * per]
        scales += [per for per in _RARE_SCALES if per / 10 < rates[at] <= 2 * per]
        scales += [1] if measure == "mx" else []
        # Whatever they are called, numbers that add up to a radix are a life table's deaths.
        of_radix = np.isclose(np.nansum(rates), RADIXES, rtol=2e-4).any()
        raise MortkitError(
            unsettled(
                "no-scale",
                "{measure} is {value:g} at age {age:g}, and the file gives no scale.",
                [Advice(measure="dx")] if of_radix else [Advice(scale=per) for per in scales],
                otherwise="No usual scale makes them credible rates.",
                measure=measure,
                value=rates[at],
                age=age[at],
            )
        )
    return 1
