"""From a file's dates, calendar years, numbered days or ages to the keywords of `Records`."""

import datetime
from typing import Any

import numpy as np

from mortkit import Advice, Array, MortkitError, Note
from mortkit_workbench._reading.labels.ages import UNITS_IN_A_YEAR
from mortkit_workbench._reading.questions import unsettled
from mortkit_workbench._reading.records import units
from mortkit_workbench._reading.records.ends import Ends, find_ends
from mortkit_workbench._reading.records.roles import CLOCK, WINDOWS, Roles, as_role, doubt

# Lives with dates that all end within so many years are told in days.
_SHORT_LIFE = 5
# A date to come that lies so many days beyond all others stands for "not yet", as 2099 does.
_FAR_FUTURE = 3652
_DAYS_IN_A_YEAR = UNITS_IN_A_YEAR["days"]


def timeline(roles: Roles) -> tuple[bool, dict[str, Any]]:
    """Whether the times are dates, and the keywords for `Records.from_dates` or else `Records`."""
    times = {role: values for role in CLOCK if (values := roles.values_of(role)) is not None}
    born = roles.values_of("birth")
    if roles.options.register and not (roles.options.study_start and roles.options.study_end):
        template = "{register} needs the first and the last day of the register."
        span = [_register(times.get("death", times.get("exit")), roles)]
        raise MortkitError(
            unsettled(
                "register-span", template, span, always_ask=True, register=Advice(register=True)
            )
        )
    if "duration" in roles and "entry" in times and roles["entry"].is_calendar:
        _after_the_entry(roles, times)
    dated = {values.dtype.kind == "M" for values in times.values()}
    if len(dated) > 1:
        template = "Some of the entry, exit and windows are dates, and some are ages."
        aside = as_role(
            "spare", (roles[role] for role in times if roles[role].is_dated != roles.end.is_dated)
        )
        otherwise = "Name columns of one kind."
        raise MortkitError(
            unsettled("dates-and-ages", template, aside, always_ask=True, otherwise=otherwise)
        )
    if (
        "entry" not in times
        and "entry_age" not in roles
        and not (times.keys() & {"window_from"} or roles.options.study_start)
    ):
        roles.said.append(
            "each followed from birth"
            if roles.end.role != "duration"
            else "each followed from time 0"
        )
    if dated == {True}:
        return True, _from_dates(roles, times, born)
    return False, _from_ages(roles, times, born)


def _after_the_entry(roles: Roles, times: dict[str, Array]) -> None:
    """A duration that follows a date gives the date of exit, if that can be tied to an age."""
    lengths = roles.read(roles["duration"], "duration")
    if not roles.keys() & {"birth", "entry_age"}:
        del times["entry"], roles["entry"]
    elif roles["entry"].is_dated:
        unit = units.span_unit(roles, roles["duration"], lengths)
        times["exit"] = times["entry"] + np.rint(units.in_unit(lengths, unit, "days")).astype(
            "m8[D]"
        )
    elif "entry_age" in roles:
        roles["entry"] = roles.pop("entry_age")
        times["entry"] = roles.read(roles["entry"], "entry")


def _from_dates(roles: Roles, times: dict[str, Array], born: Array | None) -> dict[str, Any]:
    options, ends = roles.options, find_ends(roles, times)
    if options.completed_ages:
        template = "{given} is for ages, and these are dates. Leave it out."
        raise MortkitError(Note("needless-option", template, given=Advice(completed_ages=True)))
    entry, entry_age = times.get("entry"), roles.values_of("entry_age")
    if (
        born is not None
        and born.dtype.kind != "M"
        and entry_age is None
        and roles["birth"].in_calendar_years
    ):
        roles.said.append("each born in the middle of the year")
        days = (np.where(born % 1, born, born + 0.5) - 1970) * 365.2425
        born = np.datetime64("1970-01-01") + np.rint(days).astype("m8[D]")
    if born is not None and born.dtype.kind == "M":
        if entry is None and entry_age is not None:
            entry = born + np.rint(entry_age * _DAYS_IN_A_YEAR).astype("m8[D]")
        lived = (ends.exit - born)[~np.isnat(ends.exit - born)].astype(int)
        short = lived.size and lived.max() < _SHORT_LIFE * _DAYS_IN_A_YEAR
        unit, entry_age = options.age_unit or ("days" if short else "years"), None
    elif entry is not None and entry_age is not None:
        unit, born = units.stated_unit(roles, roles["entry_age"]) or "years", None
        roles.said.append("the age at entry taken as exact")
    else:
        raise MortkitError(_no_birth(roles))
    ends = _without_open_ends(roles, ends, entry)
    window: Any = _windows(times)
    if options.register:
        window = options.study_start, options.study_end
    elif not window:
        _doubt_extinction(roles, ends.died, ends.exit)
    if step := options.inspected_every:
        days = np.timedelta64(round(units.in_unit(np.array(step), unit, "days").item()), "D")
        ends = _since_inspection(ends, born if entry is None else entry, days)
    period = {"start": options.study_start, "end": options.study_end}
    start = {"born": born, "entry": entry, "entry_age": entry_age}
    return {**start, **ends._asdict(), **period, "window": window, "age_unit": unit}


def _no_birth(roles: Roles) -> Note:
    dated = [one for one in [*roles.spare, roles.get("entry")] if one and one.is_calendar]
    ages = [one for one in roles.spare if one.says_age and one.is_numeric]
    candidates = [
        *as_role("entry_age", ages),
        *as_role("birth", dated),
        *as_role("entry", dated if ages else []),
    ]
    template = (
        "Dates need the date of birth or the age at entry, and no column is known to be either."
    )
    return unsettled("no-birth", template, candidates, always_ask=True, otherwise="Add one.")


def _without_open_ends(roles: Roles, ends: Ends, entry: Array | None) -> Ends:
    """Survivors who have yet to leave need the study's end."""
    exit, known = ends.exit, ends.exit[~np.isnat(ends.exit)]
    today = np.datetime64(datetime.date.today())
    if known.size and known.max() > today:
        days = np.unique(known)
        beyond = days[1:][(np.diff(days).astype(int) > _FAR_FUTURE) & (days[1:] > today)]
        if beyond.size and (known < beyond[0]).any():
            roles.changes["the exit is far in the future, and is taken as none"] = exit >= beyond[0]
            exit = np.where(exit >= beyond[0], np.datetime64("NaT"), exit)
    still = np.isnat(exit) & (ends.died == 0)
    if roles.options.study_end or not still.any():
        return ends._replace(exit=exit)
    if not (sound := ~np.any([*roles.faults.values(), ~still], axis=0)).any():
        return ends._replace(exit=exit, died=np.where(still, np.nan, ends.died))
    last = np.fmax.reduce(exit if entry is None else np.append(exit, entry))
    others = [one for one in roles.spare if one.is_dated and one.filled[sound].all()]
    candidates = [*as_role("withdrawn", others), Advice(study_end=str(last))]
    template = (
        "{count:,} survivors have no date of exit, or one far ahead, the first in row {row}. "
        "Give the last day up to which they were followed; the file's last date is {last}."
    )
    fields: dict[str, Any] = {
        "count": sound.sum(),
        "row": roles.end.rows[np.argmax(sound)] + 1,
        "last": str(last),
    }
    raise MortkitError(
        unsettled(
            "no-study-end",
            template,
            candidates,
            always_ask=True,
            **fields,
        )
    )


def _doubt_extinction(roles: Roles, died: Array, when: Array) -> None:
    if (died == 1).all():
        template = (
            "Every row is a death, so the cohorts are taken to be extinct. That is wrong if the "
            "file lists only the deaths of a period."
        )
        doubt("all-died", template, [_register(when, roles)], always_ask=True)


def _register(deaths: Array | None, roles: Roles) -> Advice:
    """A register of the years in which its deaths fall."""
    if deaths is None or not roles.end.is_calendar:
        template = "A register needs dates or years of death; or, with ages, its windows: {advice}."
        advice = Advice(column={"window_from": "lowest", "window_to": "highest"})
        raise MortkitError(Note("register-of-ages", template, advice=advice))
    years = calendar_years(deaths)
    first, last = roles.options.study_start, roles.options.study_end
    span = {"study_start": int(np.nanmin(years)), "study_end": int(np.nanmax(years))}
    span = {
        name: year
        for (name, year), given in zip(span.items(), (first, last), strict=True)
        if not given
    }
    return Advice(**({} if roles.options.register else {"register": True}), **span)


def calendar_years(times: Array) -> Array:
    if times.dtype.kind != "M":
        return np.asarray(np.floor(times))
    return np.where(np.isnat(times), np.nan, times.astype("M8[Y]").astype(int) + 1970)


def _from_ages(roles: Roles, times: dict[str, Array], born: Array | None) -> dict[str, Any]:
    options, calendar = roles.options, dict(times)
    in_years = born is not None and roles["birth"].in_calendar_years and roles.end.in_calendar_years
    whole_years = in_years and not np.nansum([born % 1, roles.read(roles.end, "exit") % 1])  # type: ignore[operator]
    if in_years and born is not None:
        roles.said.append("times in calendar years")
        unit, ages = "years", {role: values - born for role, values in times.items()}
    else:
        unit, ages = _as_ages(roles, times, born)
    born = (
        born
        if born is None or roles["birth"].is_dated or roles["birth"].in_calendar_years
        else None
    )
    ends, entry, window = find_ends(roles, ages), ages.get("entry"), _windows(ages)
    if options.inspected_every:
        ends = _since_inspection(ends, entry, options.inspected_every)
    elif options.completed_ages:
        ends = ends._replace(
            died_before=np.fmax(
                ends.exit, ends.exit if ends.died_before is None else ends.died_before
            )
            + 1
        )
    elif whole_years and born is not None and (entry is None or options.register):
        # A birth is taken at the middle of its year, and a death anywhere within its own.
        earliest = np.fmax(ends.exit - 0.5, 0 if entry is None else entry)
        born, ends = (
            born + 0.5,
            Ends(np.where(ends.died == 1, earliest, ends.exit), ends.died, ends.exit + 0.5),
        )
        roles.said.append("each death anywhere within its year")
    if options.register:
        _register(calendar.get("death", calendar.get("exit")) if in_years else None, roles)
        window = [(_year(options.study_start, 0) - born, _year(options.study_end, 1) - born)]
    elif in_years and not window:
        _doubt_extinction(roles, ends.died, roles.read(roles.end, "exit"))
    keywords = {"entry": entry, **ends._asdict(), "window": window, "born": born, "age_unit": unit}
    return _for_people_in_years(roles, keywords)


def _as_ages(
    roles: Roles, times: dict[str, Array], born: Array | None
) -> tuple[str, dict[str, Array]]:
    """The unit, and each time as an age in it."""
    lengths, end = roles.values_of("duration"), roles.read(roles.end, "exit")
    if (
        born is not None
        and roles["birth"].is_numeric
        and not (roles["birth"].in_calendar_years and np.nanmax(end) < np.nanmedian(born))
    ):
        unit = _unit_of_days(roles, born)
        ages = {role: values - born for role, values in times.items()}
    elif "entry_age" in roles and lengths is None:
        return "years", _from_entry_age(roles, times, end)
    elif lengths is not None and "entry" in times:
        unit, own = units.entry_and_duration(roles, roles["entry"], roles["duration"], lengths)
        return unit, {**times, "exit": times["entry"] + units.in_unit(lengths, own, unit)}
    elif roles.end.is_calendar and (roles.end.says_date or roles.end.unit or "entry" in times):
        raise MortkitError(_no_birth(roles))
    else:
        unit = units.clock_unit(roles, end)
        ages = {
            role: units.in_unit(values, units.stated_unit(roles, roles[role]) or unit, unit)
            for role, values in times.items()
        }
    if lengths is not None:
        own = units.stated_unit(roles, roles["duration"]) or unit
        ages["exit"] = ages.get("entry", 0) + units.in_unit(lengths, own, unit)
    return unit, ages


def _unit_of_days(roles: Roles, born: Array) -> str:
    """Births that are numbers, but no years, are counted from some origin, as R and Excel count."""
    birth = roles["birth"]
    if unit := units.stated_unit(roles, birth) or (
        "days" if birth.says_date and roles.end.is_calendar else None
    ):
        roles.said.append(f"dates as numbers of {unit}")
        return unit
    template = "{header} holds numbers such as {usual:g}, which are neither dates nor years."
    candidates = [Advice(age_unit="days"), *as_role("spare", [birth])]
    fields: dict[str, Any] = {
        "header": birth.header,
        "usual": np.nanmedian(born),
        "otherwise": "Save them as dates.",
    }
    raise MortkitError(unsettled("numbered-dates", template, candidates, always_ask=True, **fields))


def _from_entry_age(roles: Roles, times: dict[str, Array], end: Array) -> dict[str, Array]:
    """Ages in years, from the age at entry; or at time 0, where spells are counted from then."""
    entry = times.setdefault("entry", np.zeros(end.size))
    origin = entry if roles.get("entry", roles.end).is_calendar or (entry == 0).mean() < 0.1 else 0
    if roles.end.is_calendar and not units.stated_unit(roles, roles.end):
        unit = "years" if roles.end.in_calendar_years else "days"
        roles.said.append(f"dates as numbers of {unit}")
    else:
        unit = units.span_unit(roles, roles.end, end - origin)
    own = roles["entry_age"].unit or "years"
    age = units.in_unit(roles.read(roles["entry_age"], "entry_age"), own, "years")
    roles.said.append("the age at entry taken as exact")
    return {
        role: age + units.in_unit(values - origin, unit, "years") for role, values in times.items()
    }


def _for_people_in_years(roles: Roles, keywords: dict[str, Any]) -> dict[str, Any]:
    unit = keywords["age_unit"]
    if (
        unit in ("years", "units")
        or np.nanmedian(keywords["exit"]) <= units.LONG_LIFE * UNITS_IN_A_YEAR[unit]
    ):
        return keywords
    roles.said.append(f"ages in {unit} turned into years")

    def in_years(ages: Array | None) -> Array | None:
        return None if ages is None else ages / UNITS_IN_A_YEAR[unit]

    window = keywords["window"] and [tuple(map(in_years, pair)) for pair in keywords["window"]]
    ages = {name: in_years(keywords[name]) for name in ("entry", "exit", "died_before")}
    return {**keywords, **ages, "window": window, "age_unit": "years"}


def _since_inspection(ends: Ends, entry: Array | None, step: Any) -> Ends:
    """A death that is found at one inspection happened since the one before."""
    earliest = np.maximum(ends.exit - step, 0 if entry is None else entry)
    return Ends(np.where(ends.died == 1, earliest, ends.exit), ends.died, ends.exit)


def _windows(times: dict[str, Array]) -> list[tuple[Array | None, Array | None]] | None:
    return [
        (times.get(low), times.get(high)) for low, high in WINDOWS if {low, high} & times.keys()
    ] or None


def _year(day: Any, after: int) -> float:
    """The time in calendar years at which a year or a day begins; or with `after` 1, ends."""
    try:
        moment = (np.datetime64(str(day)) + after).astype("M8[D]")
    except ValueError:
        raise MortkitError(f"{day!r} is no year or date. Give one such as 1950-12-31.") from None
    year = moment.astype("M8[Y]")
    return float(1970 + year.astype(int) + (moment - year).astype(int) / _DAYS_IN_A_YEAR)
