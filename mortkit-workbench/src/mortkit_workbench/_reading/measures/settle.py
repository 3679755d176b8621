"""From a draft to a schedule: its columns chosen, put on one list of ages, and given widths."""

import math
import re
from collections.abc import Iterator

import numpy as np

from mortkit import Advice, Array, Note, Observations
from mortkit_workbench._reading.labels.ages import OLDEST
from mortkit_workbench._reading.labels.words import WORDS, spaced
from mortkit_workbench._reading.layout.drafts import Draft, Series
from mortkit_workbench._reading.left_out import listed
from mortkit_workbench._reading.measures.agreement import is_years_lived
from mortkit_workbench._reading.measures.common_ages import (
    align,
    are_in_order,
    span_label,
    without_subtotals,
)
from mortkit_workbench._reading.measures.followed_cohorts import with_lives_at_risk
from mortkit_workbench._reading.measures.identify import identify
from mortkit_workbench._reading.measures.scales import scale_columns
from mortkit_workbench._reading.measures.schedule import CellError, Schedule, column_name
from mortkit_workbench._reading.measures.units import settle_unit
from mortkit_workbench._reading.measures.widths import ends_open, settle_widths
from mortkit_workbench._reading.options import EXPOSURES, Options
from mortkit_workbench._reading.questions import reopened, unsettled
from mortkit_workbench._reading.refusals import NoMortality, doubt, refusal

# The measures that need no other beside them.
_WHOLE = ("mx", "qx", "lx", "dx")
_ON_A_DATE = doubt(
    "population-on-a-date",
    "a population on one date is taken as the year's exposure, which is rough at age 0 and among "
    "the very old. Mid-year populations or person-years are better.",
)
_DASHES = unsettled(
    "dashes",
    "deaths written as a dash are taken as missing, but many offices mean none.",
    [Advice(dash="zero"), Advice(dash="missing")],
    always_ask=True,
)


def settle(draft: Draft, options: Options) -> Schedule:
    if draft.settled is not None and not (
        options.measure or options.scale or options.exposure_scale
    ):
        return _as_given(draft, draft.settled)
    draft = with_lives_at_risk(draft, options)
    found = identify(draft.series, options.measure if options.overrules else None)
    doubts = list(draft.doubts)
    wanted = _wanted(found, options.measure) if options.measure and options.overrules else None
    if wanted:
        # Sound survivors stay for now, since they show the scale of the rates.
        shows_scale = options.measure in ("mx", "qx") and "lx" in found and not found["lx"].fault
        found = {k: one for k, one in found.items() if k in wanted or (k == "lx" and shows_scale)}
    _drop_spare(found, doubts)
    doubts += _unused_counts(draft, found)
    for series in found.values():
        if series.fault:
            raise CellError(_or_another_measure(series.fault, found))
    schedule = _aligned(draft, found, options, doubts)
    if schedule.age[-1] == OLDEST and draft.age_unit == "years":
        _place_the_rest(schedule)
    ends_unknown = math.isnan(schedule.width[-1])
    if math.isnan(schedule.width.sum()):
        schedule.width = settle_widths(schedule, options.width)
    scale_columns(schedule, options, check=not wanted)
    for measure in found.keys() - wanted if wanted else ():
        schedule.drop(measure, "not needed")
    if ends_unknown and not options.width and ends_open(schedule):
        schedule.width = np.append(schedule.width[:-1], np.inf)
    if "ax" in schedule.columns and not is_years_lived(schedule.columns["ax"], schedule.width):
        schedule.drop("ax", "not the years lived in a row by those who die in it")
    settle_unit(schedule, options.age_unit)
    return schedule


def _or_another_measure(fault: Note, found: dict[str, Series]) -> Note:
    """A sound column of the same table does without a bad cell, and leaves no gap."""
    if "candidates" not in fault.fields:
        return fault
    sound = [Advice(measure=name) for name in _WHOLE[:3] if name in found and not found[name].fault]
    return reopened(
        fault, (*sound[:1], *fault.fields["candidates"]), always_ask=fault.fields["always_ask"]
    )


def _unused_counts(draft: Draft, found: dict[str, Series]) -> Iterator[Note]:
    """Survivors or deaths alone mean that nobody left alive, and that there are no exposures."""
    if found.keys() == {"dx"} and not found["dx"].heading.stated and draft.unknown:
        template = "{header!r} is taken as the deaths of a life table, and not as observed."
        candidates = [Advice(column={"exposure": address}) for address in draft.unknown]
        yield unsettled("dx-or-deaths", template, candidates, header=found["dx"].heading.text)
    for one in draft.series if found.keys() <= {"lx", "dx"} else ():
        if one.heading.measure == "censored" and np.nansum(one.values):
            template = "{header!r} is not used, so the lives that left alive are not allowed for."
            yield doubt("censored-unused", template, header=one.heading.text)


def _as_given(draft: Draft, table: Observations) -> Schedule:
    columns = {series.heading.text: series.values for series in draft.series}
    one = Schedule(draft, table.age, table.width, columns, {name: name for name in columns}, [])
    one.deaths_left_out, one.age_unit = dict(table.deaths_left_out), table.age_unit
    return one


def _wanted(found: dict[str, Series], measure: str) -> set[str]:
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
    return {measure, "ex"} if measure in _WHOLE else {"deaths", *EXPOSURES}


def _drop_spare(found: dict[str, Series], doubts: list[Note]) -> None:
    """Keep a count only with its partner, or where it is all there is and awaits another file."""
    if found.keys() == {"deaths"}:
        return
    first = next(iter(found.values()))
    for name in found.keys() & {"ex", "Tx", "px"}:
        spare = name != "px" or found.keys() & {"qx", "mx", "lx"}
        if spare and (found[name].fault or not np.array_equal(found[name].age, first.age)):
            del found[name]
    counted = "deaths" in found and bool(found.keys() & EXPOSURES)
    for name, measures in (("rate", ("mx", "qx")), ("hazard", ("mx",))):
        rate = found.pop(name, None)
        if rate and not counted and not found.keys() & {"mx", "qx", "px", "lx"}:
            found["mx"] = rate
            template = "{header!r} is taken as the central rate mx of each row."
            candidates = [Advice(measure=measure) for measure in measures]
            doubts.append(
                unsettled(
                    "rate-as-mx", template, candidates, always_ask=True, header=column_name(rate)
                )
            )
    if not counted and found.keys() & {*_WHOLE, "px"}:
        for name in ("deaths", *EXPOSURES):
            found.pop(name, None)
    people = found.get("exposure")
    if (
        people
        and not people.heading.stated
        and re.search(WORDS["headers"]["on_a_date"], spaced(people.heading.text))
    ):
        doubts.append(_ON_A_DATE)


def _aligned(
    draft: Draft, found: dict[str, Series], options: Options, doubts: list[Note]
) -> Schedule:
    """The chosen columns on one list of ages, with an account of all else."""
    values = {name: _with_dashes(name, series, options, doubts) for name, series in found.items()}
    first = next(iter(found.values()))
    one = Schedule(draft, first.age, first.width, values, {}, doubts, [], {}, draft.age_unit, found)
    doubts += [series.doubt for series in found.values() if series.doubt]
    for series in draft.series if len(draft.series) > len(found) else ():
        if series not in found.values():
            one.leave_out(f"column {column_name(series)!r}", "not needed")
    if deaths := found.get("deaths") or found.get("dx"):
        one.deaths_left_out = dict(deaths.unplaced)
    if all(s.age is first.age for s in found.values()) and are_in_order(first.age, first.width):
        return one
    age, width, values = align([(s.age, s.width, {k: values[k]}) for k, s in found.items()])
    keep, lost = without_subtotals(age, width, values)
    if not keep.any():
        raise NoMortality("its age groups overlap, and none is left.")
    one.age, one.width, one.columns = (
        age[keep],
        width[keep],
        {k: v[keep] for k, v in values.items()},
    )
    if not keep.all():
        labels = map(span_label, age[~keep].tolist(), width[~keep].tolist())
        one.leave_out(listed("age group", labels), "covered by other rows")
    for label, count in lost.items():
        one.deaths_left_out[f"in the overlapping group {label}"] = count
        template = (
            "the group {group} overlaps other rows and is not their sum, so it is left out with "
            "its deaths. Share them out among those rows."
        )
        doubts.append(doubt("overlapping-group", template, group=label))
    return one


def _place_the_rest(one: Schedule) -> None:
    """An open group with no age of its own begins where the values of the other rows end."""
    known = np.flatnonzero(~np.isnan(np.array([*one.columns.values()])[:, :-1]).all(axis=0))
    if one.age.size > 1 and np.isinf(one.width[-1]):
        last = known[-1] if known.size else one.age.size - 2
        # Where another open group has a value, this one is empty or repeats it.
        rows = np.append(np.arange(last + 1), np.full(int(one.width[last] != np.inf), -1))
        start = one.age[last] + np.nan_to_num(one.width[last], nan=1)
        one.age, one.width = np.where(rows < 0, start, one.age[rows]), one.width[rows]
        one.columns = {name: column[rows] for name, column in one.columns.items()}


def _with_dashes(name: str, series: Series, options: Options, doubts: list[Note]) -> Array:
    if series.dashes is None or not series.dashes.any() or options.dash == "missing":
        return series.values
    if options.dash == "zero":
        return np.where(series.dashes, 0.0, series.values)
    if name == "deaths":
        doubts.append(_DASHES)
    return series.values
