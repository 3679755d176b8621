"""A multiple of a table or a curve, and its improvement over a cohort's life.

Both are factors on the q of each year of age. The result says in its `adjustments` what was done.
"""

import math
import numbers
import warnings
from collections.abc import Callable, Sequence
from typing import Any, overload

import attrs
import numpy as np

import mortkit
from mortkit import (
    Advice,
    Array,
    Curve,
    DataWarning,
    Fit,
    LifeTable,
    Microdata,
    MortkitError,
    Note,
    Observations,
)
from mortkit_workbench._studies.quiet import quietly
from mortkit_workbench._studies.standards.improvement import (
    as_scales,
    improvement_factors,
    scale_for,
)
from mortkit_workbench._studies.standards.matching import group_of
from mortkit_workbench._studies.standards.scaled import scaled_curve, scaled_table

# No rating of a life is as high as this, so such a multiple is most likely a percentage.
_HIGH_MULTIPLE = 25


@overload
def adjust(mortality: Curve | Fit, **keywords: Any) -> Curve: ...
@overload
def adjust(
    mortality: LifeTable | Observations | Microdata | Sequence[Observations], **keywords: Any
) -> LifeTable: ...
def adjust(  # type: ignore[misc]
    mortality: Any,
    *,
    multiple: float | None = None,
    improvement: Any = None,
    improvement_sign: str | None = None,
    base_year: int | None = None,
    year: int | None = None,
    age: float | None = None,
    cohort: int | None = None,
) -> Curve | LifeTable:
    """Multiply each year's q, or project it along a cohort with an improvement scale.

    No q is taken above 1, and a table's closing q of 1 is kept.

    Parameters
    ----------
    mortality : Observations, LifeTable, Curve or Fit
    multiple : float, optional
        0.75 takes 75% of each q.
    improvement : float, mapping or path, optional
        The yearly fall in q: one rate, as 0.015; {age: rate}; or a file that holds a published
        scale by age, or by age and year. From a list of files, that of the table's sex is taken.
    improvement_sign : {"positive", "negative"}, optional
        How the file prints a fall in mortality. It is asked for if most rates are negative.
    base_year : int, optional
        The calendar year that `mortality` stands for; by default the year in its group.
    year : int, optional
        The calendar year in which `age` is reached.
    age : float, optional
        The age at which an improved result begins; by default the table's first.
    cohort : int, optional
        The year of birth, in place of `year`.

    Returns
    -------
    LifeTable or Curve
        A Curve from a curve or a fit. Its `adjustments` say in words what was done.

    Examples
    --------
    >>> import mortkit
    >>> from mortkit_workbench import adjust
    >>> table = mortkit.Observations([110, 111, 112], qx=[0.8, 0.9, 1])
    >>> adjust(table, improvement=0.1, base_year=2020, year=2021).qx
    array([0.72 , 0.729, 1.   ])
    """
    source = mortality.curve if isinstance(mortality, Fit) else mortality
    life = source if isinstance(source, Curve) else mortkit.life_table(source)
    group = group_of(mortality if isinstance(mortality, Fit) else life)
    steps: list[tuple[Callable[[Array], Any], str]] = []
    if multiple is not None:
        if not (isinstance(multiple, numbers.Real) and 0 < multiple < math.inf):
            raise MortkitError(f"The multiple is a positive number, as 0.75; not {multiple!r}.")
        if multiple >= _HIGH_MULTIPLE:
            template = "The multiple is {k:g} times each q. For {k:g}%, give {advice}."
            advice = Advice(multiple=float(multiple) / 100)
            note = Note("high-multiple", template, DataWarning, k=multiple, advice=advice)
            warnings.warn(note.warning(), stacklevel=2)
        steps.append(
            (lambda _: multiple, Note("multiple", "Each q is multiplied by {k:g}.", k=multiple))
        )
    if improvement is None:
        if any(value is not None for value in (improvement_sign, base_year, year, age, cohort)):
            raise MortkitError("base_year, year, age and cohort go with improvement. Give it too.")
    else:
        age = _first_age(life) if age is None else age
        scales, born = as_scales(improvement, improvement_sign), year_of_birth(year, age, cohort)
        steps.append(_improving(life, group, scales, base_year, born, age))
    if not steps:
        raise MortkitError("There is nothing to adjust. Give multiple or improvement.")

    def factors(ages: Array) -> Array:
        return np.asarray(math.prod((step(ages) for step, _ in steps), start=np.ones(ages.size)))

    said = (*life.adjustments, *(sentence for _, sentence in steps))
    if isinstance(life, Curve):
        return attrs.evolve(scaled_curve(life, factors, age), adjustments=said)
    return attrs.evolve(scaled_table(life, factors, age), adjustments=said)


def _first_age(life: Curve | LifeTable) -> float:
    with quietly():
        return float(mortkit.life_table(life).age[0])


def year_of_birth(year: Any, age: float, cohort: Any) -> int:
    if (year is None) == (cohort is None):
        note = Note(
            "year-or-cohort",
            "An improvement follows one cohort. Give either the year in which the first age is "
            "reached, as in {year}, or the year of birth, as in {cohort}.",
            year=Advice(year=year or 2025),
            cohort=Advice(cohort=cohort or 2025 - math.floor(age)),
        )
        raise MortkitError(note)
    if year is None:
        return calendar_year(cohort, "cohort")
    return calendar_year(year, "year") - math.floor(age)


def calendar_year(year: Any, name: str) -> int:
    if not (isinstance(year, numbers.Real) and 1000 <= float(year) <= 3000 and year % 1 == 0):
        raise MortkitError(f"The {name} is a calendar year, such as 2012; not {year!r}.")
    return int(float(year))


def _improving(
    life: Curve | LifeTable,
    group: dict[str, Any],
    improvement: Any,
    base_year: Any,
    born: int,
    age: float,
) -> tuple[Callable[[Array], Array], str]:
    if life.age_unit != "years":
        raise MortkitError(f"Improvement goes by the year, and these ages are in {life.age_unit}.")
    if "cohort" in group:
        raise MortkitError(
            f"These are the rates of the cohort of {group['cohort']} already. "
            "An improvement applies to the table of one calendar year."
        )
    if base_year is None and not isinstance(base_year := group.get("year"), int):
        template = "Give the calendar year that the table stands for, as in {advice}."
        raise MortkitError(Note("no-base-year", template, advice=Advice(base_year=2012)))
    base, scale = calendar_year(base_year, "base year"), scale_for(improvement, group)
    first = math.floor(age)
    sentence = Note(
        "improvement",
        "Mortality {changes} from {base} by {scale}, for a life aged {age} in {year} (born in "
        "{born}).",
        changes="worsens" if np.nanmean(scale.rates) < 0 else "improves",
        base=base,
        scale=scale.source,
        age=first,
        year=born + first,
        born=born,
    )
    return lambda ages: improvement_factors(scale, ages, born + np.floor(ages), base), sentence
