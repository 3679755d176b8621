"""A generation's mortality, from the diagonal of tables by age and calendar year."""

import math
import re
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

import mortkit
from mortkit import Fit, LifeTable, MortkitError, MortkitWarning, Observations
from mortkit_workbench._studies.quiet import quietly
from mortkit_workbench._studies.standards.adjustments import calendar_year
from mortkit_workbench._studies.standards.tables import as_observations

_PERIOD = re.compile(r"(\d{4})[-+]?(\d{4})?")
_COLUMNS = ("deaths", "exposure", "initial_exposure", "mx", "qx", "ax")


def cohort(populations: Iterable[Observations | LifeTable | Fit], born: int) -> list[Observations]:
    """The mortality of those born in one year: at each age x, that of the year born + x.

    A group of ages takes the year of its middle age. Ages that the generation reaches after
    the last year keep that year's rates, with a warning: nothing is forecast.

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
    series: dict[tuple[Any, ...], list[Observations]] = {}
    for data in map(
        as_observations, populations if isinstance(populations, Iterable) else [populations]
    ):
        rest = tuple((key, value) for key, value in data.group.items() if key != "year")
        series.setdefault(rest, []).append(data)
    return [_diagonal(tables, born, dict(rest)) for rest, tables in series.items()]


def _years(data: Observations) -> range:
    period = _PERIOD.fullmatch(str(data.group.get("year")))
    return range(int(period[1]), int(period[2] or period[1]) + 1) if period else range(0)


def _diagonal(tables: Sequence[Observations], born: int, group: dict[str, Any]) -> Observations:
    if len(tables) < 2 or not all(map(_years, tables)) or tables[0].age_unit != "years":
        raise MortkitError(
            "A cohort is read from a table by year of age and calendar year, and these data are "
            "not one. To project one year's table, give --improvement and --base-year."
        )
    # Where periods overlap, as 2017-2019 and 2018-2020 do, a year takes that centred on it.
    spans = [(year, data) for data in tables for year in _years(data)]
    spans.sort(key=lambda span: -abs(2 * span[0] - _years(span[1])[0] - _years(span[1])[-1]))
    by_year = dict(spans)
    first_year, last_year = min(by_year), max(by_year)
    if born > last_year:
        raise MortkitError(f"The data end in {last_year}, before the generation of {born} is born.")
    rows: list[dict[str, float]] = []
    for year in sorted(year for year in by_year if year >= born):
        reached = born + _middle_ages(by_year[year])
        wanted = reached >= year if year == last_year else reached == year
        taken = _rows(by_year[year], wanted, reached) if wanted.any() else []
        # Years may differ in their rows, such as the age at which the last one opens.
        rows += [r for r in taken if not rows or r["age"] >= rows[-1]["age"] + rows[-1]["width"]]
    if not rows:
        raise MortkitError(
            f"The data, from {first_year} to {last_year}, hold no age of the generation of {born}."
        )
    said = [f"The generation of {born}: the rates at each age x are those of the year {born} + x."]
    if later := [row["age"] for row in rows if row["year"] > last_year]:
        said.append(
            f"The data end in {last_year}, so from age {later[0]:g} the generation of {born} has "
            "the rates of that year, with no further improvement."
        )
        warnings.warn(said[-1], MortkitWarning, stacklevel=3)
    names = [name for name in ("age", "width", *_COLUMNS) if any(name in row for row in rows)]
    columns: dict[str, Any] = {name: [row.get(name, math.nan) for row in rows] for name in names}
    return Observations(
        **columns,
        group={"cohort": born, **group},
        source=tables[0].source,
        adjustments=(*tables[0].adjustments, *said),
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
