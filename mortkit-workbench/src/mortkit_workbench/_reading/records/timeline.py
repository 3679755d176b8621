"""From the times in a file to the entry and exit of each row, as `Records` takes them.

The times are dates; or numbers, which are ages, calendar years or numbered days. All but ages need
a birth, or an age at entry, to tie them to ages.
"""

import datetime
from typing import Any

import attrs
import numpy as np

from mortkit import Advice, Array, MortkitError
from mortkit_workbench._reading.labels.ages import UNITS_IN_A_YEAR
from mortkit_workbench._reading.questions import ask
from mortkit_workbench._reading.records.candidates import ENDS
from mortkit_workbench._reading.records.columns import NEARLY_ALL
from mortkit_workbench._reading.records.dates import calendar_years, from_years, lacks_century
from mortkit_workbench._reading.records.ends import Times, find_ends
from mortkit_workbench._reading.records.roles import CLOCK, WINDOWS, Roles
from mortkit_workbench._reading.records.units import (
    LONG_LIFE,
    as_days,
    calendar_unit,
    entry_ages,
    entry_and_duration,
    in_unit,
    span_unit,
    stated_unit,
    unit_of_exits,
)
from mortkit_workbench._reading.refusals import as_role, doubt, refusal

# Lives with dates that all end within so many days are told in days.
_SHORT_LIFE = 1826
# A date to come that lies so many days beyond all others stands for "not yet", as 2099 does.
_FAR_FUTURE = 3652


@attrs.define(eq=False)
class Timeline:
    """The keywords of `Records`, or with dates those of `Records.from_dates`."""

    exit: Array
    died: Array
    entry: Array | None
    died_before: Array | None
    window: Any
    born: Array | None
    age_unit: str = "years"

    @classmethod
    def of(cls, roles: Roles, times: Times, born: Array | None) -> "Timeline":
        pairs = [pair for pair in WINDOWS if times.keys() & pair]
        window = [(times.get(low), times.get(high)) for low, high in pairs] or None
        ends = find_ends(roles, times)
        return cls(*ends, times.get("entry"), times.get("died_before"), window, born)

    @property
    def is_dated(self) -> bool:
        return self.exit.dtype.kind == "M"

    def died_within(self, earliest: Array, latest: Array) -> None:
        """Each death lies somewhere between these, and after the entry."""
        birth: Any = self.born if self.is_dated else 0
        start = birth if self.entry is None else self.entry
        self.exit = np.where(self.died == 1, np.maximum(earliest, start), self.exit)
        self.died_before = latest


def timeline(roles: Roles) -> Timeline:
    times = {role: values for role in CLOCK if (values := roles.optional(role)) is not None}
    born = roles.optional("birth")
    if roles.end.is_calendar and born is None and "entry" in times and "entry_age" not in roles:
        # With nothing else to go by, lives are followed from their entry, as after a duration.
        born = times.pop("entry")
        roles["birth"] = roles.pop("entry")
        units = {"birth" if key == "entry" else key: x for key, x in roles.options.unit.items()}
        roles.options = attrs.evolve(roles.options, unit=units)
        template = "No column gives a birth or an age, so times run from {header}."
        roles.doubts.append(doubt("no-birth", template, header=roles["birth"].header))
    if "duration" in roles and roles.end is not roles["duration"]:
        _before_the_exit(roles, times)
    elif "duration" in roles and "entry" in times and roles["entry"].is_calendar:
        _after_the_entry(roles, times)
    if roles.end.is_dated and "entry" in roles.keys() & times and roles["entry"].in_calendar_years:
        roles.said.append("each entry in the middle of its year")
        times["entry"] = from_years(times["entry"])
    if len({values.dtype.kind for values in times.values()}) > 1:
        odd = [roles[role] for role in times if roles[role].is_dated != roles.end.is_dated]
        template = "Some of the entry, exit and windows are dates, and some are ages."
        raise ask("dates-and-ages", template, as_role("spare", odd))
    if any(values.dtype.kind == "M" for values in times.values()):
        return _in_dates(roles, times, born)
    if born is not None and roles["birth"].in_calendar_years and roles.end.in_calendar_years:
        return _in_calendar_years(roles, times, born)
    if roles.options.register:
        template = "A register needs dates or years of death; or, with ages, its windows: {advice}."
        advice = Advice(column={"window_from": "lowest", "window_to": "highest"})
        raise refusal("register-of-ages", template, advice=advice)
    return _in_ages(roles, *_as_ages(roles, times, born))


def _before_the_exit(roles: Roles, times: Times) -> None:
    """A duration that ends at a known age or date gives the entry."""
    lengths, ends = roles.read("duration"), times.get("exit", times.get("death"))
    if ends is not None and "entry" not in times:
        days = in_unit(lengths, span_unit(roles, lengths), "days")
        if roles.end.is_dated:
            times["entry"] = ends - as_days(days, "days")
        else:
            times["entry"] = ends - in_unit(days, "days", stated_unit(roles, "exit") or "years")


def _after_the_entry(roles: Roles, times: Times) -> None:
    """A duration that follows a date gives the date of exit, if that can be tied to an age."""
    if not roles.has("birth", "entry_age"):
        del times["entry"], roles["entry"]
    elif roles["entry"].is_dated:
        lengths = roles.read("duration")
        times["exit"] = times["entry"] + as_days(lengths, span_unit(roles, lengths))


def _in_dates(roles: Roles, times: Times, born: Array | None) -> Timeline:
    options = roles.options
    if born is not None and born.dtype.kind != "M":
        born = from_years(born) if roles["birth"].in_calendar_years else None
        roles.said.append("each born in the middle of the year")
    if born is None and not ("entry" in times and "entry_age" in roles):
        raise _no_birth(roles)
    if born is not None and "entry" not in times and "entry_age" in roles:
        times["entry"] = born + as_days(entry_ages(roles), "years")
    if options.completed_ages and roles.end.is_dated:
        template = "{given} is for ages, and these are dates. Leave it out."
        raise refusal("needless-option", template, given=Advice(completed_ages=True))
    line = Timeline.of(roles, times, born)
    short = born is not None and not (line.exit - born >= np.timedelta64(_SHORT_LIFE, "D")).any()
    line.age_unit = options.age_unit or ("days" if short else "years")
    _check_centuries(roles, short)
    _close_open_ends(roles, line)
    _settle_register(roles, line, line.exit)
    if options.inspected_every:
        days = as_days(np.array(options.inspected_every), line.age_unit)
        line.died_within(line.exit - days, line.exit)
    return line


def _check_centuries(roles: Roles, short: bool) -> None:
    """Beside a birth, years of two digits will do only for lives that are said to be short."""
    for cell in filter(lacks_century, (x for one in roles.values() for x in one.sample[:1])):
        if "birth" in roles and not (short and roles.options.age_unit in ("days", "weeks")):
            template = "{cell!r} has a year of two digits, so a child might be a centenarian."
            days = [Advice(age_unit="days")] if short else []
            raise ask("no-century", template, days, otherwise="Write years in full.", cell=cell)
        roles.said.append("years of two digits taken to be of the last hundred")


def _no_birth(roles: Roles) -> MortkitError:
    template = "Dates need a date of birth, or an age at entry."
    return ask("no-birth", template, roles.other_readings(), otherwise="Add one.")


def _close_open_ends(roles: Roles, line: Timeline) -> None:
    """Survivors who have yet to leave need the study's end."""
    today = np.datetime64(datetime.date.today())
    if (line.exit > today).any():
        days = np.unique(line.exit[~np.isnat(line.exit)])
        for beyond in days[1:][(np.diff(days).astype(int) > _FAR_FUTURE) & (days[1:] > today)][:1]:
            roles.changes["the exit is far in the future, and is ignored"] = line.exit >= beyond
            line.exit = np.where(line.exit >= beyond, np.datetime64("NaT"), line.exit)
    still = np.isnat(line.exit) & (line.died == 0)
    if roles.options.study_end or not still.any():
        return
    line.died = np.where(still, np.nan, line.died)  # those with a faulty cell are left out anyway
    starts = [np.isnat(times) for times in (line.born, line.entry) if times is not None]
    if (still := ~np.any([~still, *starts, *roles.faults.values()], axis=0)).any():
        last = np.fmax.reduce(line.exit if line.entry is None else np.append(line.exit, line.entry))
        seen = [one for one in roles.spare if one.is_dated and one.filled[still].all()]
        template = (
            "{who} no date of exit, or one far ahead, the first in row {row}. "
            "Give the last day up to which they were followed; the file's last date is {last}."
        )
        candidates = [
            *as_role("withdrawn", seen),
            Advice(study_end=str(last)),
            *roles.other_readings(ending_all=True),
        ]
        row = roles.end.rows[np.argmax(still)] + 1
        who = "1 survivor has" if still.sum() == 1 else f"{still.sum():,} survivors have"
        raise ask("no-study-end", template, candidates, who=who, row=row, last=str(last))


def _settle_register(roles: Roles, line: Timeline, deaths: Array) -> None:
    """A file of nothing but deaths is of extinct cohorts, or else a register of some years."""
    options = roles.options
    if options.register and options.study_start and options.study_end:
        line.window = options.study_start, options.study_end
    elif options.register or ((line.died == 1).all() and not line.window):
        years = calendar_years(deaths)
        years = years[np.isfinite(years)].astype(int).tolist()
        first, last = min(years, default=None), max(years, default=None)
        span = {"register": True, "study_start": first, "study_end": last}
        lacking = {name: value for name, value in span.items() if not getattr(options, name)}
        if options.register:
            template = "A register needs its first and its last day."
            raise ask("register-span", template, [Advice(**lacking)])
        template = "Every row is a death, so the file is taken to hold extinct cohorts, whole."
        roles.doubt("all-died", template, [Advice(**lacking)], always_ask=True)


def _in_calendar_years(roles: Roles, times: Times, born: Array) -> Timeline:
    options, last = roles.options, times.get("exit", times.get("death"))
    whole = not any(np.nansum(values % 1) for values in (born, *times.values()))
    roles.said.append("times in calendar years")
    # As dates, those who have yet to leave can be followed to the study's last day.
    ended = ~np.isnan([times[role] for role in ENDS if role in times]).all(axis=0)
    as_dates = ended.mean() < NEARLY_ALL or (whole and "entry" not in times)
    if options.register or (as_dates and not options.completed_ages):
        line = _in_dates(roles, {role: from_years(years) for role, years in times.items()}, born)
        if whole:
            roles.said.append("each death anywhere within its year")
            year = line.exit.astype("M8[Y]")
            line.died_within(year.astype("M8[D]") - 1, (year + 1).astype("M8[D]") - 1)
        return line
    ages = {role: values - born for role, values in times.items()}
    line = _in_ages(roles, "years", ages)
    _settle_register(roles, line, born if last is None else last)
    return line


def _as_ages(roles: Roles, times: Times, born: Array | None) -> tuple[str, Times]:
    """The unit, and each time as an age in it."""
    lengths = roles.optional("duration") if roles.end is roles.get("duration") else None
    if born is not None and roles["birth"].is_numeric and not roles["birth"].in_calendar_years:
        unit = calendar_unit(roles, born)
        ages = {role: values - born for role, values in times.items()}
    elif "entry_age" in roles:
        return "years", _from_entry_age(roles, times, lengths)
    elif lengths is None and roles.end.is_calendar:
        raise _no_birth(roles)
    elif lengths is not None and "entry" in times:
        unit, own = entry_and_duration(roles, times["entry"], lengths)
        return unit, {**times, "exit": times["entry"] + in_unit(lengths, own, unit)}
    else:
        last = roles.end.numbers(roles.mark, False)[0]
        unit = unit_of_exits(roles, np.fmax(last, times.get("died_before", 0)), times.get("entry"))
        own_units = {role: stated_unit(roles, role) or unit for role in times}
        ages = {role: in_unit(values, own_units[role], unit) for role, values in times.items()}
    if lengths is not None:
        own = stated_unit(roles, "duration") or unit
        ages["exit"] = ages.get("entry", 0) + in_unit(lengths, own, unit)
    return unit, ages


def _from_entry_age(roles: Roles, times: Times, lengths: Array | None) -> Times:
    """Ages in years, from the age at entry; or at time 0, where many spells start from it."""
    end = roles.end.numbers(roles.mark, False)[0]
    entry = times.get("entry", np.zeros(end.size))
    on_calendar = roles.get("entry", roles.end).is_calendar
    origin = entry if on_calendar or (entry == 0).mean() < 0.1 else 0
    passed = {role: values - origin for role, values in {**times, "entry": entry}.items()}
    if lengths is not None:
        passed["exit"] = passed["entry"] + lengths
    if lengths is None and roles.end.is_calendar:
        own = stated_unit(roles, "exit")
        unit = "years" if roles.end.in_calendar_years else own or "days"
        roles.said.append(f"dates as numbers of {unit}")
    else:
        unit = span_unit(roles, passed.get("exit", end - origin))
    age = entry_ages(roles)
    return {role: age + in_unit(values, unit, "years") for role, values in passed.items()}


def _in_ages(roles: Roles, unit: str, ages: Times) -> Timeline:
    options, birth = roles.options, roles.get("birth")
    last = ages.get("exit", ages.get("death", np.zeros(1)))
    per, dated = 1.0, birth and (birth.is_dated or birth.in_calendar_years)
    long_life = LONG_LIFE * UNITS_IN_A_YEAR.get(unit, np.inf)
    if unit != "years" and np.nanmedian(last) > long_life:
        roles.said.append(f"ages in {unit} turned into years")
        unit, per = "years", UNITS_IN_A_YEAR[unit]
    ages = {role: values / per for role, values in ages.items()}
    line = Timeline.of(roles, ages, roles.read("birth") if dated else None)
    line.age_unit = unit
    if options.inspected_every:
        line.died_within(line.exit - options.inspected_every / per, line.exit)
    elif options.completed_ages:
        latest = line.exit if line.died_before is None else np.fmax(line.exit, line.died_before)
        line.died_before = latest + 1 / per
    return line
