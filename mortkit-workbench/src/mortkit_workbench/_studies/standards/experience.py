"""Actual deaths against those that a standard table expects."""

import numbers
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mortkit import Microdata, MortkitError, MortkitWarning, Observations, Standard
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._studies.quiet import quietly
from mortkit_workbench._studies.standards.adjustments import adjust
from mortkit_workbench._studies.standards.expected import Cells, compared, excess_scatter
from mortkit_workbench._studies.standards.experience_result import Experience
from mortkit_workbench._studies.standards.tables import (
    Table,
    as_standards,
    split_by_sex,
    standard_for,
    standard_name,
)

_MOST_BANDS = 12


def experience(
    data: Observations | Microdata | Iterable[Observations | Microdata],
    standard: Any,
    *,
    multiple: float | None = None,
    ages: tuple[float | None, float | None] | None = None,
    bands: float | Sequence[float] | None = None,
    level: float = 0.95,
) -> Experience:
    """Actual over expected deaths, with confidence limits: in all, by age and by group.

    Person-years are multiplied by the standard's hazard, and initial exposures by its q. Ages at
    which it has no rate, those from a closing q of 1 on among them, are left out and counted.

    Parameters
    ----------
    data : Observations or Records, or several
        Deaths and exposures, or individual lives. Each population is a group of the result.
    standard : Observations, LifeTable, Curve, Fit, path or name, or several
        Each population is set against the table of its own sex.
    multiple : float, optional
        Of the standard's q, as for `adjust`.
    ages : (first, last), optional
    bands : float or sequence of float, optional
        The width of the age bands, or the ages at which they begin.
    level : float
        Of the confidence limits.

    Returns
    -------
    Experience

    Examples
    --------
    >>> from mortkit import Observations
    >>> from mortkit_workbench import experience
    >>> scheme = Observations([70, 71], deaths=[12, 18], initial_exposure=[1000, 1000])
    >>> table = Observations([70, 71, 72], qx=[0.019, 0.021, 1])
    >>> found = experience(scheme, table)
    >>> round(found.expected, 6), round(found.ratio, 6)
    (40.0, 0.75)
    """
    if not (isinstance(level, float) and 0 < level < 1):
        raise MortkitError(f"level lies between 0 and 1, such as 0.95; not {level!r}.")
    several = isinstance(data, Iterable) and not isinstance(data, str | Microdata)
    given: list[Any] = list(data) if several else [data]  # type: ignore[arg-type]
    if not given or not all(isinstance(one, Observations | Microdata) for one in given):
        raise MortkitError("data must be Observations or Records. Read a file with read.")
    standards = as_standards(standard)
    groups, failures = [], []
    for one in split_by_sex(given, standards):
        table = standard_for(standards, one.group, one.age_unit)
        name, table = standard_name(table), _multiplied(table, multiple)
        try:
            groups.append(_of_population(one, table, name, ages, level))
        except MortkitError as error:
            failures.append(f"{group_text(one.group)}: {error}" if one.group else str(error))
    if not groups:
        raise MortkitError(failures[0])
    whole = groups[0] if len(groups) == 1 else _pooled(groups)
    whole = attrs.evolve(whole, warnings=(*whole.warnings, *(f"Left out {f}" for f in failures)))
    for note in whole.warnings:
        warnings.warn(note, MortkitWarning, stacklevel=2)
    return whole.banded(_band_starts(bands, whole._cells))


def _multiplied(table: Any, multiple: float | None) -> Any:
    with quietly():
        return table if multiple is None else adjust(table, multiple=multiple)


def _of_population(data: Any, table: Table, name: str, ages: Any, level: float) -> Experience:
    standard = Standard(table)
    said = getattr(getattr(table, "data", table), "adjustments", ())
    facts = {
        "standard": name,
        "level": level,
        "adjustments": [f"In the standard: {s}" for s in said],
    }
    if getattr(data, "amount", None) is not None:
        lives = _counted(data.by_lives().observations(), standard, ages, facts)
        amounts = attrs.evolve(lives, basis="amounts", cells=_in_money(data, standard, ages))
        return attrs.evolve(lives, by_amounts=amounts)
    if isinstance(data, Microdata):
        return _counted(data.observations(), standard, ages, facts)
    found = _counted(data, standard, ages, facts)
    if (scatter := excess_scatter(found._cells)) == 1:
        return found
    note = (
        f"The deaths scatter {scatter:.3g} times as much as counts would by chance, as they do "
        "when weighted by amounts, or beside a crude standard. The limits are widened for that."
    )
    cells = attrs.evolve(found._cells, variance=scatter * found._cells.variance)
    return attrs.evolve(found, cells=cells, warnings=(*found.warnings, note))


def _counted(
    data: Observations, standard: Standard, ages: Any, facts: dict[str, Any]
) -> Experience:
    cells, left_out = compared(data, standard, ages)
    first, end = standard.ages
    notes = standard.notes(cells.age[0], min(cells.age[-1] + cells.width[-1], end))
    if lacking := left_out.get("the standard has no rate"):
        notes.append(
            f"The standard has rates from age {first:g} up to {end:g}; a closing q of 1 is not "
            f"a rate. The other ages are left out, with their deaths: {lacking:.6g}."
        )
    return Experience(
        standard=facts["standard"],
        level=facts["level"],
        adjustments=(*data.adjustments, *facts["adjustments"]),
        group=dict(data.group),
        age_unit=data.age_unit,
        deaths_left_out=left_out,
        warnings=tuple(notes),
        cells=cells,
    )


def _in_money(lives: Any, standard: Standard, ages: Any) -> Cells:
    """Records give their table by age in units of a typical amount. The variance of deaths by
    amount is what would be expected if each amount were squared."""
    squares = lives.squared_amounts()
    cells, squared = (compared(one.observations(), standard, ages)[0] for one in (lives, squares))
    variance = np.interp(cells.age, squared.age, squared.expected)
    money = {n: getattr(cells, n) * lives.amount_unit for n in ("exposure", "actual", "expected")}
    return attrs.evolve(cells, **money, variance=variance)


def _pooled(groups: Sequence[Experience]) -> Experience:
    # Both sexes together would count each death twice.
    parts = [one for one in groups if one.group.get("sex") != "total"] or list(groups)
    left_out: Counter[str] = Counter()
    for part in parts:
        left_out.update(part.deaths_left_out)
    amounts = [part.by_amounts for part in groups if part.by_amounts]
    return attrs.evolve(
        parts[0],
        group=_shared([part.group for part in parts]),
        standard=_joint_name([part.standard for part in parts]),
        cells=Cells.pooled([part._cells for part in parts]),
        deaths_left_out=dict(left_out),
        adjustments=tuple(dict.fromkeys(said for part in parts for said in part.adjustments)),
        warnings=tuple(
            f"{group_text(part.group)}: {note}" for part in groups for note in part.warnings
        ),
        by_amounts=_pooled(amounts) if len(amounts) == len(groups) else None,
        groups=tuple(groups),
    )


def _joint_name(names: Sequence[str]) -> str:
    """Tables from one source differ only in their groups, which follow a comma."""
    first, *others = dict.fromkeys(names)
    sources = {name.partition(", ")[0] for name in names}
    if others and len(sources) == 1:
        return f"{sources.pop()}, with each group's own table"
    return " and ".join([first, *others])


def _shared(groups: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    return {k: v for k, v in groups[0].items() if all(group.get(k) == v for group in groups)}


def _band_starts(bands: Any, cells: Cells) -> tuple[float, ...]:
    last = cells.age[-1]
    if bands is None:
        widths = (digit * 10.0**power for power in range(9) for digit in (5, 10, 20))
        width = next(width for width in widths if last - cells.age[0] < _MOST_BANDS * width)
        # The last band takes in the later ages, where hardly any deaths are expected.
        first, *later = _band_starts(width, cells)
        return first, *(age for age in later if cells.expected[cells.age >= age].sum() >= 1)
    if isinstance(bands, numbers.Real):
        if not 0 < float(bands) < np.inf:
            raise MortkitError(f"The width of the bands must be positive, not {bands!r}.")
        return tuple(np.unique(np.floor(cells.age / float(bands) + 1e-9) * float(bands)).tolist())
    try:
        return tuple(sorted(map(float, bands)))
    except (TypeError, ValueError):
        raise MortkitError(f"bands is a width, or a list of ages; not {bands!r}.") from None
