"""From a draft to the columns of one population: identified, aligned by age, and scaled."""

import math
import re

import attrs
import numpy as np

from mortkit import Array, MortkitError
from mortkit_workbench._groups import group_text
from mortkit_workbench._reading.labels.headings import FROM_TITLE
from mortkit_workbench._reading.labels.words import spaced
from mortkit_workbench._reading.layout.drafts import Draft, Series
from mortkit_workbench._reading.measures.common_ages import align, are_in_order, without_subtotals
from mortkit_workbench._reading.measures.identify import identify
from mortkit_workbench._reading.measures.scales import scale_of
from mortkit_workbench._reading.measures.widths import infer_widths
from mortkit_workbench._reading.options import Options

# The measures that need no other beside them.
_WHOLE = ("mx", "qx", "lx", "dx")
_TAKEN_AS_MX = {
    "rate": ". Say which it is, with --measure mx, or --measure qx for the probability of dying",
    "hazard": " of the interval that begins at each age. Confirm it with --measure mx",
}
_ON_A_DATE = re.compile(r"janu?[av]|enero|dec\w*ber|dezember|31\.12|1\.1\.|population size")


@attrs.define(eq=False)
class Schedule:
    draft: Draft
    age: Array
    width: Array
    columns: dict[str, Array]
    # How each measure was read, such as "qx from 'Quotient' per 100,000".
    readings: dict[str, str]
    doubts: list[str]

    @property
    def name(self) -> str:
        return population_name(self.draft)


class CellError(MortkitError):
    """An error that already names its file and cell."""


def population_name(draft: Draft) -> str:
    group = group_text(draft.group)
    return f"{draft.label} ({group})" if group else draft.label


def settle(draft: Draft, options: Options) -> Schedule:
    found = identify(draft.series)
    doubts = list(draft.doubts)
    if options.measure and options.overrules:
        found = _only_measure(found, options.measure)
    _drop_spare(found, doubts)
    if found.keys() == {"dx"} and draft.unknown and not found["dx"].heading.stated:
        doubts.append(
            f"{found['dx'].heading.text!r} is taken as the deaths of a life table. If they are "
            f"observed, name their exposures, as in --column exposure={draft.unknown[0]}"
        )
    for series in found.values():
        if series.fault:
            raise CellError(series.fault)
    age, width, columns = _align(found, options, doubts)
    ends_unknown = math.isnan(width[-1])
    if math.isnan(width.sum()):
        width = _widths(age, width, columns, found, options, doubts)
    readings = {}
    for measure, series in found.items():
        heading, scale = series.heading, ""
        if measure in ("mx", "qx"):
            per = options.scale or heading.per
            per = per or scale_of(measure, age, width, columns, draft.title_per)
            if per != 1:
                columns[measure], scale = columns[measure] / per, f" per {per:,.12g}"
        elif heading.units and measure in ("deaths", "exposure", "initial_exposure"):
            columns[measure] = columns[measure] * heading.units
            scale = f" in units of {heading.units:,.0f}"
        text = _origin(series)
        readings[measure] = f"{measure}{f' from {_short(text)!r}' * (text != measure)}{scale}"
    if "px" in columns:
        columns["qx"] = 1 - columns.pop("px") / (options.scale or found["px"].heading.per or 1)
        readings["qx"] = f"qx as 1 - {readings.pop('px')}"
    if ends_unknown and not options.width and _ends_open(age, width, columns):
        width = np.append(width[:-1], np.inf)
    if "ax" in columns and not _is_years_lived(columns["ax"], width):
        del columns["ax"], readings["ax"]
    return Schedule(draft, age, width, columns, readings, doubts)


def _short(text: str) -> str:
    return text if len(text) <= 40 else f"{text[:39]}…"


def _only_measure(found: dict[str, Series], measure: str) -> dict[str, Series]:
    """Of several measures, the one that the user wants fitted."""
    if measure not in found:
        raise MortkitError(
            f"--measure {measure}: its columns are {', '.join(found)}. To say that one of them is "
            f"{measure}, give --column {measure}=HEADER."
        )
    wanted = [measure] if measure in _WHOLE else ["deaths", "exposure", "initial_exposure"]
    return {name: series for name, series in found.items() if name in wanted}


def _drop_spare(found: dict[str, Series], doubts: list[str]) -> None:
    """Keep a count only with its partner, or where it is all there is and awaits another file."""
    if "px" in found and found.keys() & {"qx", "mx", "lx"}:
        del found["px"]
    counted = "deaths" in found and bool(found.keys() & {"exposure", "initial_exposure"})
    for name, doubt in _TAKEN_AS_MX.items():
        rate = found.pop(name, None)
        if rate and not counted and not found.keys() & {"mx", "qx", "px", "lx"}:
            found["mx"] = rate
            doubts.append(f"{_short(_origin(rate))!r} is taken as the central rate mx{doubt}")
    if counted:
        for name in ("mx", "qx", "px") if "lx" not in found else ():
            found.pop(name, None)  # worked out from the counts, on a scale that may be untold
    elif found.keys() & {*_WHOLE, "px"}:
        for name in ("deaths", "exposure", "initial_exposure"):
            found.pop(name, None)
    people = found.get("exposure")
    if people and not people.heading.stated and _ON_A_DATE.search(spaced(people.heading.text)):
        doubts.append(
            "a population on one date is taken as the year's exposure, which is rough at age 0 "
            "and among the very old. Mid-year populations or person-years are better"
        )


def _origin(series: Series) -> str:
    """The header that gave the measure, or the title where the header did not."""
    return series.heading.text.rpartition(FROM_TITLE)[2].strip(", ")


def _align(
    found: dict[str, Series], options: Options, doubts: list[str]
) -> tuple[Array, Array, dict[str, Array]]:
    values = {name: _with_dashes(name, series, options, doubts) for name, series in found.items()}
    first = next(iter(found.values()))
    same_rows = all(series.age is first.age for series in found.values())
    if same_rows and are_in_order(first.age, first.width):
        return first.age, first.width, values
    parts = [(one.age, one.width, {name: values[name]}) for name, one in found.items()]
    return without_subtotals(*align(parts))


def _with_dashes(name: str, series: Series, options: Options, doubts: list[str]) -> Array:
    if series.dashes is None or not series.dashes.any() or options.dash == "missing":
        return series.values
    if options.dash == "zero":
        return np.where(series.dashes, 0.0, series.values)
    if name == "deaths":
        doubts.append(
            "deaths written as a dash are taken as missing, but many offices mean none. "
            "Say which, with --dash zero or --dash missing"
        )
    return series.values


def _widths(
    age: Array,
    told: Array,
    columns: dict[str, Array],
    found: dict[str, Series],
    options: Options,
    doubts: list[str],
) -> Array:
    if options.width:
        return np.where(np.isnan(told), options.width, told)
    if columns.keys() == {"lx"} and age.size > 1:
        # Survivors are counted at exact ages, so a missing row does make a wider interval.
        return np.where(np.isnan(told), np.append(np.diff(age), age[-1] - age[-2]), told)
    width, doubt = infer_widths(age)
    doubts += [doubt] if doubt else []
    if "qx" in found and width[-1] > 1:
        abridged = age[:3].tolist() in ([0, 1, 5], [0, 1, 2])
        over_n = (found["qx"].heading.letter or "").startswith("n")
        if "lx" in columns and _is_annual(columns, width):
            width = np.ones(age.size)
        elif not (abridged or over_n or doubt or "lx" in columns or columns["qx"][-1] == 1):
            doubts.append(
                f"qx is taken as the probability of dying within {width[-1]:g} years, the step "
                f"between ages. Give --width 1 if it is annual, or --width {width[-1]:g}"
            )
    return np.where(np.isnan(told), width, told)


def _ends_open(age: Array, width: Array, columns: dict[str, Array]) -> bool:
    """Whether a last row that is labelled only by its first age holds everyone older too."""
    if "qx" in columns:
        # A bare list of annual qx ends at 1 by decree.
        tabulated = width[-1] > 1 or bool(columns.keys() & {"mx", "Lx", "ax"})
        return bool(columns["qx"][-1] == 1 and tabulated)
    return bool(width[-1] > 1 and age[0] == 0 and age[-1] >= 75 and columns.keys() != {"lx"})


def _is_annual(columns: dict[str, Array], width: Array) -> bool:
    """Whether every fifth row of a table by single ages was printed."""
    lx, wide = columns["lx"], width[:-1] > 1
    with np.errstate(all="ignore"):
        share = (columns["qx"][:-1] / (1 - lx[1:] / lx[:-1]))[wide]
    share = share[np.isfinite(share)]
    return bool(share.size and np.median(share) < 0.6)


def _is_years_lived(ax: Array, width: Array) -> bool:
    """ax is also written for an annuity, and for the fraction of a wide interval that is lived."""
    wide = ax[(width >= 5) & (width < np.inf)]
    return not (ax > width).any() and not (wide.size > 2 and (wide < 1).all())
