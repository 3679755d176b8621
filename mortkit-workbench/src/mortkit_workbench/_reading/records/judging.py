"""Whether a reading of records is credible, and what else the file might have meant.

A reading is judged by the lives that it gives. They must follow one another in time, people must
die about as people do, and the study's last day cannot be the day of most deaths.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from mortkit import Advice, Array, MortkitError, Note
from mortkit_workbench._reading.formats.distinct import first_alike
from mortkit_workbench._reading.labels.ages import UNITS_IN_A_YEAR
from mortkit_workbench._reading.questions import Outcome, unsettled
from mortkit_workbench._reading.records.columns import OLDEST_HUMAN, Column
from mortkit_workbench._reading.records.roles import CLOCK, NEARLY_ALL, Roles, as_role, doubt
from mortkit_workbench._reading.records.status import choices
from mortkit_workbench._reading.records.units import ADULT

if TYPE_CHECKING:
    from mortkit_records import Records

# A seventh of the hazard of today's longest-lived nations, as Gompertz's law: about the least that
# any group of people has had. It is 0.005 a year at 80.
_LEAST_HAZARD, _SLOPE = 7e-7, 0.11
# Deaths a year: a life expectancy of twelve days, which is short even in intensive care.
_MOST_HAZARD = 30
# The share of rows that may be too old or out of order through slips of the pen.
_SLIPS = 0.05


def judged(lives: Records, roles: Roles, keywords: dict[str, Any]) -> Outcome[Any]:
    """What a reading gives, in words and figures. `keywords` are those that made the `lives`."""
    count = 1.0 if lives.count is None else lives.count
    deaths, lived = (
        float(np.sum(count * lives.died)),
        float(np.sum(count * (lives.exit - lives.entry))),
    )
    first, last, unit = lives.entry.min(), lives.entry.max(), lives.age_unit
    summary = (
        f"entry at {first:.0f}-{last:.0f} {unit}" if last > first else f"all from age {first:g}"
    )
    time = f"{lived:,.{0 if lived > 20 else 1}f} "
    time += "person-years" if unit == "years" else f"{unit} lived"
    summary += f"; 1 death in {time}" if deaths == 1 else f"; {deaths:,.0f} deaths in {time}"
    if not lives.is_complete:
        known = "listed within windows" if keywords["window"] else "each within an interval"
        summary = (
            f"{summary.rpartition(' in ')[0]}, {known}, at ages up to {lives.exit.max():.0f} {unit}"
        )
    amount = 0.0 if lives.amount is None else float(np.median(lives.amount))
    summary += f"; a median amount of {amount:,.6g}" if amount else ""
    flags = [lives.is_complete, bool(keywords["window"]), roles.options.dates == "dmy"]
    figures = [
        deaths,
        lived,
        float(lives.exit.mean()),
        float(lives.exit[lives.died].sum()),
        amount,
        UNITS_IN_A_YEAR.get(unit, 0),
        *flags,
    ]
    objection = _objection(lives, roles, keywords, deaths, lived)
    if objection:
        _offer_others(roles, objection.after(f"This reading gives {summary}. "))
    lost = keywords["exit"].size - len(lives) > _SLIPS * keywords["exit"].size
    disorder = lost and _share_out_of_order(keywords) > _SLIPS
    return Outcome(None, summary, figures, credible=not (objection or disorder))


def _objection(
    lives: Records, roles: Roles, keywords: dict[str, Any], deaths: float, lived: float
) -> Note | None:
    exit, died = keywords["exit"], keywords["died"] == 1
    if "status" in roles and not died.any():
        return Note("no-deaths", "Nobody dies.")
    at_end = exit == np.fmax.reduce(exit)
    if (
        "status" in roles
        and 3 <= at_end.sum() == died[at_end].sum() > 0.4 * died.sum()
        and not died.all()
    ):
        return Note(
            "deaths-at-end",
            "All who remain at the very end die then, as if they were the survivors.",
        )
    if lives.age_unit != "years":
        return None
    # Tortoises and trees outlive people, but their files say so, and they enter young.
    adults = np.median(lives.entry) >= ADULT
    if (lives.exit > OLDEST_HUMAN).mean() > (_SLIPS / 5 if adults else 2 * _SLIPS):
        return Note("too-old", "Ages run up to {oldest:.0f} years.", oldest=lives.exit.max())
    if not lives.is_complete:
        return None
    count = 1.0 if lives.count is None else lives.count
    growth = np.diff(np.exp(_SLOPE * np.minimum([lives.entry, lives.exit], 110)), axis=0)
    least = float(np.sum(count * growth)) * _LEAST_HAZARD / _SLOPE
    if deaths < least - 3 * least**0.5:
        return Note("too-few-deaths", "That is far fewer deaths than people of these ages have.")
    if adults and deaths > _MOST_HAZARD * lived:
        return Note("too-many-deaths", "That is far more deaths than people have.")
    return None


def _offer_others(roles: Roles, objection: Note) -> None:
    others = choices(roles["status"]) if "status" in roles else []
    if objection.code.startswith("too-") and roles.end.is_numeric:
        others = [Advice(unit={roles.end.address: unit}) for unit in UNITS_IN_A_YEAR]
    doubt(objection.code, "{objection}", others, always_ask=True, objection=objection)


def _share_out_of_order(keywords: dict[str, Any]) -> float:
    entry, exit, born = keywords["entry"], keywords["exit"], keywords["born"]
    start = born if exit.dtype.kind == "M" else 0
    pairs = [(entry, exit), (start, entry), (start, exit)]
    wrong = [
        later < earlier for earlier, later in pairs if earlier is not None and later is not None
    ]
    return float(np.any(wrong, axis=0).mean())


def doubt_spare_columns(roles: Roles, keywords: dict[str, Any]) -> None:
    """Ask about any unused column that could be a birth, an entry, a count or a withdrawal."""
    spare, end = roles.spare, roles.end
    dated = [one for one in spare if one.is_dated and keywords["exit"].dtype.kind == "M"]
    numeric = [one for one in spare if one.is_numeric and not one.is_calendar]
    full = [one for one in dated if one.filled.mean() >= NEARLY_ALL]
    candidates: list[Advice] = []
    if keywords["entry"] is None and not keywords["window"]:
        _ask_of_late_entry(roles, keywords, full)
        candidates += as_role("entry", full)
        candidates += as_role(
            "entry",
            (one for one in numeric if one.hints("entry") and not one.is_coded and end.is_numeric),
        )
    if not roles.keys() & {"birth", "entry_age"}:
        candidates += as_role(
            "birth", (one for one in full if one.hints("birth") or "date" not in one.words)
        )
        if not (
            end.says_age
            or roles.get("entry", end).says_age
            or roles.get("entry", end).role == "age"
        ):
            candidates += as_role(
                "entry" if "duration" in roles else "entry_age",
                (one for one in numeric if one.says_age and not one.is_coded),
            )
    if end.role == "age" and end.says_age:
        candidates += as_role("duration", (one for one in numeric if one.unit and not one.is_coded))
    if "count" not in roles:
        whole = [
            one for one in numeric if one.hints("count") and all(x.isdecimal() for x in one.sample)
        ]
        candidates += as_role("count", whole)
    if (
        "duration" in roles
        and "entry" in roles
        and roles["entry"].is_numeric
        and not (roles["entry"].says_age or end.unit != roles["entry"].unit)
    ):
        lengths, entry = roles.read(end, "duration"), roles.read(roles["entry"], "entry")
        if not (lengths < entry).any():  # as in lifelines, whose durations run from birth
            template = "{header} is taken to run from the entry, but might run from birth."
            doubt("duration-from-birth", template, as_role("exit", [end]), header=end.header)
    for advice in candidates:
        ((role, header),) = advice.keywords["column"].items()
        template = "{header} is not used, though it could be the {role}."
        others = [advice, Advice(column={"spare": header})]
        doubt(
            "spare-column",
            template,
            others,
            header=header,
            role=role.replace("entry_age", "age at entry"),
        )


def _ask_of_late_entry(roles: Roles, keywords: dict[str, Any], dated: list[Column]) -> None:
    """Adults who are known by a date that none of them died before were not followed from birth."""
    if keywords["born"] is None or (keywords["died"] == 1).all():
        return
    for column in dated:
        try:
            days = roles.read(column, "birth", checked=False)
        except MortkitError:
            continue
        adult = (days - keywords["born"]) / np.timedelta64(365, "D") > ADULT
        if (adult & ~(days > keywords["exit"])).mean() >= NEARLY_ALL:
            template = "No column is known to be the entry, and {header} could be."
            candidates = [
                *as_role("entry", dated),
                Advice(column={"spare": [one.address for one in dated]}),
            ]
            raise MortkitError(unsettled("spare-entry", template, candidates, header=column.header))


def doubt_rounding(roles: Roles, keywords: dict[str, Any]) -> None:
    """Ages at death that are all whole, or some days apart, were not seen exactly."""
    exit = keywords["exit"]
    if exit.dtype.kind == "M" or keywords["died_before"] is not None or np.nansum(exit % 1):
        return
    deaths = np.unique(exit[(keywords["died"] == 1) & np.isfinite(exit)]).astype(int)
    step = int(np.gcd.reduce(np.diff(deaths))) if deaths.size > 7 else 1
    if step > 1 and keywords["age_unit"] != "years":
        template = (
            "Deaths are found only every {step} {unit}, and each is taken to be exactly then."
        )
        doubt(
            "inspections",
            template,
            [Advice(inspected_every=step)],
            step=step,
            unit=keywords["age_unit"],
        )
    elif keywords["age_unit"] == "years":
        template = (
            "Every age is a whole number, and is taken as exact. A death at 70 may instead lie "
            "between 70 and 71, and half a year moves mortality by 5%."
        )
        doubt("whole-ages", template, [Advice(completed_ages=True)], always_ask=True)


def identical_rows(roles: Roles, columns: list[Column]) -> Array:
    """Rows that repeat an earlier one in every cell, where that can hardly be chance."""
    size = roles.end.rows.size
    earliest = np.zeros(size, dtype=np.int64)
    for column in sorted(columns, key=lambda column: column is not roles.get("id")):
        codes = column.distinct.codes
        earliest = first_alike([earliest, codes]) if column.distinct.first.size < size else codes
        if not (repeated := earliest != np.arange(size)).any():
            return repeated
    times = [roles[role] for role in ("duration", *CLOCK) if role in roles]
    named = any(
        one.distinct.first.size == size - repeated.sum() > size / 2
        for one in columns
        if one not in times
    )
    return np.asarray(repeated & (named or sum(one.is_dated for one in roles.values()) > 2))
