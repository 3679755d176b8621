"""From a draft to a schedule: its columns chosen, put on one list of ages, and given widths."""

import math
import re

import numpy as np

from mortkit import Advice, Note
from mortkit_workbench._reading.labels.ages import OLDEST
from mortkit_workbench._reading.labels.words import WORDS, spaced
from mortkit_workbench._reading.layout.drafts import Draft, Series
from mortkit_workbench._reading.measures.agreement import is_years_lived
from mortkit_workbench._reading.measures.common_ages import align, are_in_order, drop_subtotals
from mortkit_workbench._reading.measures.followed_cohorts import with_lives_at_risk
from mortkit_workbench._reading.measures.identify import identify
from mortkit_workbench._reading.measures.scales import scale_columns, settle_unit
from mortkit_workbench._reading.measures.schedule import CellError, Schedule, column_name
from mortkit_workbench._reading.measures.widths import ends_open, widths
from mortkit_workbench._reading.options import EXPOSURES, Options
from mortkit_workbench._reading.questions import reopened, unsettled
from mortkit_workbench._reading.refusals import as_role, doubt, refusal

# The measures that need no other beside them.
_WHOLE = ("mx", "qx", "lx", "dx")
# What a column may be that is called no more than this.
_VAGUE_RATES = {"rate": ("mx", "qx"), "hazard": ("mx",)}
_ON_A_DATE = doubt(
    "population-on-a-date",
    "a population on one date is taken as the year's exposure, which is rough at age 0 and among "
    "the very old. Mid-year populations or person-years are better.",
)


def settle(draft: Draft, options: Options) -> Schedule:
    overruled = options.measure or options.scale or options.exposure_scale
    if draft.settled is not None and not overruled:
        table = Schedule.of(draft, {series.heading.text: series for series in draft.series})
        table.readings = {measure: measure for measure in table.columns}
        table.deaths_left_out = dict(draft.settled.deaths_left_out)
        return table
    draft = with_lives_at_risk(draft, options)
    wanted = options.measure if options.overrules else None
    found = identify(draft.series, wanted)
    if wanted:
        found = _only_wanted(found, wanted)
    _drop_spare(found)
    for series in found.values():
        if series.fault:
            raise CellError(_or_another_measure(series.fault, found))
    table = Schedule.of(draft, found)
    _doubt_columns(table)
    _read_dashes(table, options.dash)
    _put_on_common_ages(table)
    ends_unknown = math.isnan(table.width[-1])
    if math.isnan(table.width.sum()):
        table.width = np.where(np.isnan(table.width), widths(table, options.width), table.width)
    scale_columns(table, options, check=not wanted)
    if wanted in ("mx", "qx") and "lx" in found:
        table.drop("lx", "not needed")
    if ends_unknown and not options.width and ends_open(table):
        table.width = np.append(table.width[:-1], np.inf)
    if "ax" in table.columns and not is_years_lived(table.columns["ax"], table.width):
        table.drop("ax", "not the years lived in a row by those who die in it")
    settle_unit(table, options.age_unit)
    return table


def _or_another_measure(fault: Note, found: dict[str, Series]) -> Note:
    """A sound column of the same table does without a bad cell, and leaves no gap."""
    if "candidates" not in fault.fields:
        return fault
    sound = [Advice(measure=name) for name in _WHOLE[:3] if name in found and not found[name].fault]
    return reopened(
        fault, (*sound[:1], *fault.fields["candidates"]), always_ask=fault.fields["always_ask"]
    )


def _only_wanted(found: dict[str, Series], measure: str) -> dict[str, Series]:
    """Of several measures, those to keep when the user asks for one."""
    if measure not in found:
        raise refusal(
            "no-such-measure",
            "{given}: its columns are {found}. Leave it out, or say which is {measure}, in the "
            "form {form}.",
            given=Advice(measure=measure),
            found=", ".join(found),
            measure=measure,
            form=Advice(column={measure: "HEADER"}),
        )
    kept = {measure, "ex"} if measure in _WHOLE else {"deaths", *EXPOSURES}
    if measure in ("mx", "qx") and "lx" in found and not found["lx"].fault:
        kept.add("lx")  # sound survivors stay for now, since they show the scale of the rates
    return {name: series for name, series in found.items() if name in kept}


def _drop_spare(found: dict[str, Series]) -> None:
    """Keep a count only with its partner, or where it is all there is and awaits another file."""
    if found.keys() == {"deaths"}:
        return
    first = next(iter(found.values()))
    for name in found.keys() & {"ex", "Tx", "px"}:
        spare = name != "px" or found.keys() & {"qx", "mx", "lx"}
        if spare and (found[name].fault or not np.array_equal(found[name].age, first.age)):
            del found[name]
    rate = found.pop("rate", found.pop("hazard", None))
    if "deaths" in found and found.keys() & EXPOSURES:
        return
    if rate and not found.keys() & {"mx", "qx", "px", "lx"}:
        found["mx"] = rate
    if found.keys() & {*_WHOLE, "px"}:
        for name in ("deaths", *EXPOSURES):
            found.pop(name, None)


def _doubt_columns(table: Schedule) -> None:
    """Warn of columns that may not be what they are taken for, and note those that are unused."""
    draft, found = table.draft, table.found
    table.doubts += draft.doubts
    if (rate := found.get("mx")) and rate.heading.measure in _VAGUE_RATES:
        template = "{header!r} is taken as the central rate mx of each row."
        others = [Advice(measure=name) for name in _VAGUE_RATES[rate.heading.measure]]
        table.offer("rate-as-mx", template, others, header=column_name(rate))
    people, on_a_date = found.get("exposure"), WORDS["headers"]["on_a_date"]
    if people and not people.heading.stated and re.search(on_a_date, spaced(people.heading.text)):
        table.doubts.append(_ON_A_DATE)
    # Survivors or deaths alone mean that nobody left alive, and that there are no exposures.
    if found.keys() == {"dx"} and not found["dx"].heading.stated and draft.unknown:
        template = "{header!r} is taken as the deaths of a life table, and not as observed."
        candidates, header = as_role("exposure", draft.unknown), found["dx"].heading.text
        table.doubts.append(unsettled("dx-or-deaths", template, candidates, header=header))
    for one in draft.series:
        if one not in found.values():
            table.leave_out(f"column {column_name(one)!r}", "not needed")
        censored = one.heading.measure == "censored" and np.nansum(one.values)
        if censored and found.keys() <= {"lx", "dx"}:
            template = "{header!r} is not used, so the lives that left alive are not allowed for."
            table.doubts.append(doubt("censored-unused", template, header=one.heading.text))


def _read_dashes(table: Schedule, meaning: str | None) -> None:
    for measure, series in table.found.items():
        if series.dashes is None or not series.dashes.any():
            continue
        if meaning == "zero":
            table.columns[measure] = np.where(series.dashes, 0.0, series.values)
        elif meaning is None and measure == "deaths":
            template = "deaths written as a dash are taken as missing, but many offices mean none."
            table.offer("dashes", template, [Advice(dash="zero"), Advice(dash="missing")])


def _put_on_common_ages(table: Schedule) -> None:
    """The chosen columns on one list of ages, with an account of all else."""
    found = table.found
    table.doubts += [series.doubt for series in found.values() if series.doubt]
    if deaths := found.get("deaths") or found.get("dx"):
        table.deaths_left_out = dict(deaths.unplaced)
    same_ages = all(series.age is table.age for series in found.values())
    if not (same_ages and are_in_order(table.age, table.width)):
        parts = [(one.age, one.width, table.columns[name]) for name, one in found.items()]
        table.age, table.width, columns = align(parts)
        table.columns = dict(zip(found, columns, strict=True))
        if not are_in_order(table.age, table.width):
            drop_subtotals(table)
    if table.age[-1] == OLDEST and table.age_unit == "years":
        _place_the_rest(table)


def _place_the_rest(table: Schedule) -> None:
    """An open group with no age of its own begins where the values of the other rows end."""
    age, width = table.age, table.width
    if age.size > 1 and np.isinf(width[-1]):
        last = max(np.flatnonzero(table.rows_with_values()[:-1]), default=age.size - 2)
        table.age = np.append(age[:-1], age[last] + np.nan_to_num(width[last], nan=1))
        keep = np.arange(age.size) <= last
        # Where another open group has a value, this one is empty or repeats it.
        keep[-1] = width[last] != np.inf
        table.keep_rows(keep)
