"""A cohort's mortality, from the diagonal of tables by age and calendar year.

Those born in the year b are taken to live their age x in the year b + x. Counts are kept, so that
the cohort's table has sampling errors and a law can be fitted to it.
"""

import math
import statistics
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

import mortkit
from mortkit import Advice, ExtrapolationWarning, Fit, LifeTable, MortkitError, Note, Observations
from mortkit_workbench._reading.selection import describe_groups
from mortkit_workbench._studies.quiet import quietly
from mortkit_workbench._studies.standards.adjustments import calendar_year
from mortkit_workbench._studies.standards.matching import by_calendar_year, group_of, years_of
from mortkit_workbench._studies.standards.tables import as_observations

_COLUMNS = ("deaths", "exposure", "initial_exposure", "mx", "qx", "ax")


def cohort(populations: Iterable[Observations | LifeTable | Fit], born: int) -> list[Observations]:
    """The mortality of those born in one year: at each age x, that of the year born + x.

    A group of ages takes the year of its middle age, and so mixes this cohort with those born
    about the same time. Ages that the cohort reaches after the last year keep that year's rates,
    with a warning: nothing is forecast.

    Parameters
    ----------
    populations : iterable of Observations, LifeTable or Fit
        With a `year` in each group, as `read` gives them for a table by age and year.
    born : int

    Returns
    -------
    list of Observations
        One for each sex, country or other group, with `cohort` in place of `year`.

    Examples
    --------
    >>> from mortkit import Observations
    >>> from mortkit_workbench import cohort
    >>> years = [
    ...     Observations([0, 1], qx=q, group={"year": year})
    ...     for year, q in {2000: [0.1, 0.2], 2001: [0.3, 0.4]}.items()
    ... ]
    >>> cohort(years, 2000)[0].qx
    array([0.1, 0.4])
    """
    born = calendar_year(born, "cohort")
    series: dict[tuple[Any, int], list[Observations]] = {}
    seen: Counter[Any] = Counter()
    given = populations if isinstance(populations, Iterable) else [populations]
    for data in map(as_observations, given):
        rest = tuple((key, value) for key, value in data.group.items() if key != "year")
        # Two files may have the same groups, and are still two series.
        seen[rest, data.group.get("year")] += 1
        series.setdefault((rest, seen[rest, data.group.get("year")]), []).append(data)
    return [_diagonal(tables, born, dict(rest)) for (rest, _), tables in series.items()]


def of_cohort(populations: Sequence[Any], born: int) -> list[Any]:
    """That cohort's own among tables of cohorts; or else its diagonal through tables by year."""
    groups = [group_of(one) for one in populations]
    if not all("cohort" in group for group in groups):
        return cohort(populations, born)
    chosen = [one for one in populations if born in years_of(group_of(one)["cohort"])]
    if not chosen:
        template = "There is no table for the cohort of {born}. The data have {groups}."
        raise MortkitError(
            Note("no-such-cohort", template, born=born, groups=describe_groups(groups))
        )
    return chosen


def _diagonal(tables: Sequence[Observations], born: int, group: dict[str, Any]) -> Observations:
    dated = all(years_of(data.group.get("year")) for data in tables)
    if len(tables) < 2 or not dated or tables[0].age_unit != "years":
        note = Note(
            "cohort-needs-years",
            "A cohort is read from a table by year of age and calendar year, and these data are "
            "not one. To project one year's table, give an improvement and the table's year, as "
            "in {advice}.",
            advice=Advice(improvement=0.015, base_year=2020),
        )
        raise MortkitError(note)
    by_year = by_calendar_year(tables)
    first_year, last_year = min(by_year), max(by_year)
    if born > last_year:
        raise MortkitError(f"The data end in {last_year}, before the cohort of {born} is born.")
    rows: list[dict[str, float]] = []
    for year in sorted(year for year in by_year if year >= born):
        reached = born + _middle_ages(by_year[year])
        wanted = reached >= year if year == last_year else reached == year
        taken = _rows(by_year[year], wanted, reached) if wanted.any() else []
        # Years may differ in their rows, such as the age at which the last one opens.
        rows += [r for r in taken if not rows or r["age"] >= rows[-1]["age"] + rows[-1]["width"]]
    if not rows:
        raise MortkitError(
            f"The data, from {first_year} to {last_year}, hold no age of the cohort of {born}."
        )
    template = "The cohort of {born}: the rates at each age x are those of the year {born} + x."
    said = [Note("cohort-diagonal", template, born=born)]
    if widths := [row["width"] for row in rows if 1 < row["width"] < math.inf]:
        said.append(_mixed_cohorts(born, round(statistics.mode(widths))))
    if later := [row["age"] for row in rows if row["year"] > last_year]:
        note = Note(
            "cohort-beyond-data",
            "The data end in {year}, so from age {age:g} the cohort of {born} has the rates of "
            "that year, with no further improvement.",
            ExtrapolationWarning,
            year=last_year,
            age=later[0],
            born=born,
        )
        said.append(note)
        warnings.warn(note.warning(), stacklevel=3)
    names = [name for name in ("age", "width", *_COLUMNS) if any(name in row for row in rows)]
    columns: dict[str, Any] = {name: [row.get(name, math.nan) for row in rows] for name in names}
    return Observations(
        **columns,
        group={"cohort": born, **group},
        source=tables[0].source,
        adjustments=(*tables[0].adjustments, *said),
        made_with=tables[0].made_with,
    )


def _mixed_cohorts(born: int, width: int) -> Note:
    return Note(
        "cohorts-mixed",
        "A group of {width} ages mixes the cohorts of {first} to {last}, so the rates are about "
        "their mean. Only single ages can tell the cohort of {born} from its neighbours.",
        width=width,
        first=born - width // 2,
        last=born + (width - 1) // 2,
        born=born,
    )


def _middle_ages(data: Observations) -> Any:
    return np.floor(data.age + np.where(np.isinf(data.width), 0, np.maximum(data.width - 1, 0) / 2))


def _rows(data: Observations, wanted: Any, years: Any) -> list[dict[str, float]]:
    columns = data.to_dict()
    if data.measure in ("lx", "dx") or data.Lx is not None:
        # Survivors belong to their own year's table. Only the q and ax that they imply carry over.
        with quietly():
            table = mortkit.life_table(data)
        for name in ("qx", "ax"):
            known = dict(zip(table.age.tolist(), getattr(table, name).tolist(), strict=True))
            columns[name] = [known.get(age, math.nan) for age in columns["age"]]
    return [
        {name: column[row] for name, column in columns.items()} | {"year": years[row]}
        for row in np.flatnonzero(wanted)
    ]
