"""Scales, from the user, the other columns, the header or the title; and then the checks.

Rates leave here as plain fractions. Where nothing gives the scale and the values cannot be
unscaled, the usual scales go to the search. Ages may be in days, weeks or months.
"""

import re

import numpy as np

from mortkit import Advice, Array
from mortkit_workbench._reading.labels.ages import UNITS_IN_A_YEAR, unit_in
from mortkit_workbench._reading.labels.headings import FROM_TITLE, Heading
from mortkit_workbench._reading.labels.words import WORDS, spaced
from mortkit_workbench._reading.layout.unnamed_columns import RADIXES, are_logarithms
from mortkit_workbench._reading.measures.agreement import (
    are_offspring,
    check_years,
    drop_contradicted,
    scale_shown,
)
from mortkit_workbench._reading.measures.schedule import Schedule, column_name
from mortkit_workbench._reading.options import EXPOSURES, LOGARITHMS, Options
from mortkit_workbench._reading.questions import ask

# What rates are per, the commonest first.
SCALES = (1000, 100_000, 100)
# These are tried only where they are the smallest that the rates allow.
_RARE_SCALES = (10_000, 1_000_000)
# What populations are counted in, the commonest first.
EXPOSURE_SCALES = (1000, 1_000_000, 100_000, 10_000)
# A program's rounding may put the last q this far above 1.
_ROUNDING = 1e-5


def scale_columns(table: Schedule, options: Options, *, check: bool) -> None:
    """Undo every scale, and drop each column that the others contradict."""
    columns = table.columns
    for measure, series in table.found.items():
        text = column_name(series)
        table.readings[measure] = measure if text == measure else f"{measure} from {text!r}"
        units = series.heading.units
        if measure in EXPOSURES:
            units = options.exposure_scale or units
        if units and measure in ("deaths", *EXPOSURES):
            columns[measure] = columns[measure] * units
            table.readings[measure] += f" in units of {units:,.0f}"
            if measure == "deaths":
                lost = table.deaths_left_out
                table.deaths_left_out = {reason: n * units for reason, n in lost.items()}
    if not columns.keys() & {"mx", "qx", "px", "lx"}:
        return
    q = _scale_rates(table, options.scale)
    if check:
        drop_contradicted(table)
    check_years(table, q)
    if "px" in columns and not columns.keys() & {"qx", "lx"}:
        columns["qx"] = 1 - columns.pop("px")
        table.readings["qx"] = f"qx as 1 - {table.readings.pop('px')}"
    elif "px" in columns:
        table.drop("px", "not needed")


def _scale_rates(table: Schedule, stated: float | str | None) -> Array:
    """Return q as well as the columns give it."""
    age, width, columns = table.age, table.width, table.columns
    q = None
    if "lx" in columns:
        q = 1 - table.following(columns["lx"]) / columns["lx"]
    for measure in ("px", "qx", "mx"):
        if measure not in columns:
            continue
        values, headed = columns[measure], table.found[measure].heading.per
        if measure == "px":
            # Its largest value is near its scale.
            per = 10.0 ** np.ceil(np.log10(np.fmax.reduce(values, initial=1) / 1.5))
        elif isinstance(stated, str):
            columns[measure] = values = LOGARITHMS[stated] ** values
            table.readings[measure] += " as logarithms"
            per = 1
        else:
            shown = None if stated or q is None else scale_shown(measure, width, values, q)
            per = stated or shown or headed
            if not per and measure == "mx" and q is not None and are_offspring(values):
                continue  # it has no scale, and is dropped when it contradicts the survivors
            per = per or _scale_of(measure, age, values, table.draft.title_per)
        if per != 1:
            columns[measure] = values = values / per
            table.readings[measure] += f" per {per:,.12g}"
        if measure == "qx":
            columns[measure] = values = np.where((values > 1) & (values < 1 + _ROUNDING), 1, values)
        if measure == "qx" or q is None:
            q = {"px": 1 - values, "qx": values, "mx": -np.expm1(-width * values)}[measure]
    assert q is not None
    return q


def _scale_of(measure: str, age: Array, rates: Array, titled: float | None) -> float:
    """From the title, or else 1 if the rates can be what they seem."""
    if are_logarithms(rates):
        template = "{measure} is negative, as the logarithms of rates are."
        bases = [Advice(scale=base) for base in LOGARITHMS]
        raise ask("logarithms", template, bases, measure=measure)
    if titled:
        old = rates[age >= 60]
        if (old > 0).any() and np.nanmax(old) < titled * 1e-3:
            template = "the title says per {per:,.0f}, but {measure} looks unscaled."
            both = [Advice(scale=1), Advice(scale=round(titled))]
            raise ask("title-scale", template, both, always_ask=False, per=titled, measure=measure)
        return titled
    # Among the very old, and in a small population, a central rate may truly pass 1.
    judged = (rates > 0) & (age < 90 if measure == "mx" else True)
    high = judged & (rates > 1)
    if measure == "qx" and high.sum() == 1 and judged.sum() > 5:
        return 1  # one wrong cell, which is reported as such
    if high.sum() <= (0.1 * judged.sum() if measure == "mx" else 0) and not (rates > 20).any():
        return 1
    at = int(np.nanargmax(rates))
    scales = [per for per in SCALES if rates[at] <= 2 * per]
    scales += [per for per in _RARE_SCALES if per / 10 < rates[at] <= 2 * per]
    scales += [1] if measure == "mx" else []
    # Whatever they are called, numbers that add up to a radix are a life table's deaths.
    of_radix = np.isclose(np.nansum(rates), RADIXES, rtol=2e-4).any()
    raise ask(
        "no-scale",
        "{measure} is {value:g} at age {age:g}, and the file gives no scale.",
        [Advice(measure="dx")] if of_radix else [Advice(scale=per) for per in scales],
        always_ask=False,
        otherwise="No usual scale makes them credible rates.",
        measure=measure,
        value=rates[at],
        age=age[at],
    )


def settle_unit(table: Schedule, stated: str | None) -> None:
    """Infants' months become fractions of a year. Exposures and rates take the ages' unit."""
    assumed, columns = table.age_unit == "years", table.columns
    if table.age_unit == "months" and _is_of_infants(table):
        table.age, table.width, table.age_unit = table.age / 12, table.width / 12, "years"
        columns |= {name: columns[name] / 12 for name in columns.keys() & {"ax", "Lx", "ex"}}
        note = "months are made fractions of a year, and rates and exposures go by the year"
        table.draft.notes += (note,)
    for measure in sorted(table.found.keys() & {"exposure", "mx", "qx"}):
        heading, values = table.found[measure].heading, columns[measure]
        own = _own_unit(measure, heading, assumed)
        if own is None or own == table.age_unit:
            continue
        # How many of the column's own units make one of age.
        count = UNITS_IN_A_YEAR[own] / UNITS_IN_A_YEAR[table.age_unit]
        q = np.where(values <= 1, 1 - (1 - values) ** (count * table.width), values)
        columns[measure] = {"exposure": values / count, "mx": values * count, "qx": q}[measure]
        table.readings[measure] += f" in {table.age_unit}"
        if assumed and not stated:
            template = "{header!r} is turned into years, since the ages are taken as years."
            units = [Advice(age_unit="years"), Advice(age_unit=own)]
            table.offer("other-unit", template, units, header=heading.text)


def _own_unit(measure: str, heading: Heading, assumed: bool) -> str | None:
    if measure != "exposure":
        words = spaced(heading.text.partition(FROM_TITLE)[0])
        return next(
            (u for u, said in WORDS["rate_periods"].items() if re.search(said, words)), None
        )
    # Beside ages in years, the days in a title or in "population on the last day" are no unit.
    if assumed and (heading.measure != "exposure" or FROM_TITLE in heading.text):
        return None
    return unit_in(heading.text)


def _is_of_infants(table: Schedule) -> bool:
    """In no other life of twelve months or less is the first row the deadliest."""
    columns = table.columns
    fall = -np.diff(columns.get("lx", np.nan * table.age), append=np.nan)
    deaths = next((columns[k] for k in ("deaths", "mx", "qx", "dx") if k in columns), fall)
    monthly = deaths / table.width
    return bool(table.age[-1] + table.width[-1] <= 12 and not (monthly > monthly[0]).any())
