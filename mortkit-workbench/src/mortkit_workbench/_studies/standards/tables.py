"""Standard tables from files, saved fits and names, and the laws that are relative to them.

Whatever the user gives as a standard becomes a list of tables or curves, of which each population
takes its own. A law is relative if it has an option `standard`, whichever plugin it comes from.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

import mortkit
from mortkit import Advice, Curve, Fit, Law, LifeTable, Microdata, MortkitError, Note, Observations
from mortkit_workbench._reading import read
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._reading.saved import is_saved_fit, load
from mortkit_workbench._studies.quiet import quietly
from mortkit_workbench._studies.standards.matching import group_of, matching, sex_key

Table = Observations | LifeTable | Curve | Fit
# A table whose rates fall anywhere among these ages is taken as crude.
_OLD_AGES = np.arange(80.5, 120)


def as_standards(standard: Any, reader: Callable[..., Iterable[Any]] = read) -> list[Table]:
    """From tables, curves, fits, their files or names, or a list of any. Files of data are read
    together, so that deaths find their exposures."""
    several = isinstance(standard, Sequence) and not isinstance(standard, str)
    tables: list[Any] = []
    files = []
    for one in standard if several else [standard]:
        if isinstance(one, Table | Microdata):
            tables.append(one)
        elif isinstance(one, str | os.PathLike) and is_saved_fit(one):
            saved = load(one)
            tables += saved if isinstance(saved, list) else [saved]
        elif isinstance(one, str) and not os.path.exists(one) and one in mortkit.curves():
            tables.append(mortkit.curve(one))
        else:
            files.append(one)
    if files:
        tables += reader(*files)
    if not tables:
        raise MortkitError("The standard is empty. Give a table, a curve, a fit or a file.")
    return [one.observations() if isinstance(one, Microdata) else one for one in tables]


def standard_for(standards: Sequence[Table], group: Mapping[str, Any], age_unit: str) -> Table:
    found = matching(standards, group, "standard", _choose_one)
    unit = (found.data if isinstance(found, Fit) else found).age_unit
    if unit != age_unit:
        raise MortkitError(
            f"The standard's ages are in {unit}, and the data's in {age_unit}. Use one unit."
        )
    return found


def _choose_one(keys: dict[str, Any]) -> Note:
    template = "Choose one, as with {advice}."
    return Note("choose-standard", template, advice=Advice(standard_where=keys))


def split_by_sex(populations: Iterable[Any], standards: Sequence[Table]) -> list[Any]:
    """Records that know each life's sex are divided, if the standard goes by sex."""
    if all(group_of(one).get("sex", "total") == "total" for one in standards):
        return list(populations)
    divided: list[Any] = []
    for data in populations:
        key = sex_key(getattr(data, "covariates", {}))
        divided += [data] if key is None or sex_key(data.group) else data.split(key)
    return divided


def has_imputed_exposure(data: Any) -> bool:
    """Whether a table by age comes from records that do not show all the time at risk."""
    return any(Note.of(said).code == "imputed-exposure" for said in data.adjustments)


def deaths_behind(standard: Table) -> float:
    """Those that a fit or a life table was made from; 0 for any other standard, or if unknown."""
    if isinstance(standard, Fit) and not standard.error:
        return float(np.sum(standard.by_age().get("deaths", 0.0)))
    if isinstance(standard, LifeTable) and standard.at_risk is not None:
        return float(np.nansum(standard.qx * standard.at_risk))
    return 0.0


def standard_name(standard: Table) -> str:
    if isinstance(standard, Curve | Fit):
        published = [name for name, curve in mortkit.curves().items() if curve == standard]
        name = f"the curve {published[0] if published else standard.law.label}"
    else:
        # A source may go on to say much else about the data.
        name = getattr(standard, "source", "").split(". ")[0] or "the given table"
    group = group_text(group_of(standard))
    return f"{name}, {group}" if group else name


def for_either_sex(standard: Table) -> Table:
    """A table that the user has chosen by its sex serves any population, and keeps its name."""
    if isinstance(standard, Fit):
        return standard.curve
    if not isinstance(standard, Observations):
        return standard
    group = {"table_of" if key == "sex" else key: v for key, v in standard.group.items()}
    return attrs.evolve(standard, group=group, deaths_left_out={})


def lacks_standard(law: Law) -> bool:
    """Whether this is a law relative to a standard, of any plugin, and has none yet."""
    parts = law.options.get("parts", ())
    # A law with an estimator has a pattern of its own to fall back on.
    lacks = law.options.get("standard", False) is None and law.estimator is None
    return lacks or any(map(lacks_standard, parts))


def takes_standard(law: Law) -> bool:
    """Whether this law could be given a standard, whether or not it needs one."""
    return lacks_standard(law) or law.options.get("standard", False) is None


def with_standard(law: Law, standard: Table) -> Law:
    if not takes_standard(law):
        return law
    if parts := law.options.get("parts"):
        return law.with_options(parts=[with_standard(part, standard) for part in parts])
    return law.with_options(standard=standard)


def without_noise(standard: Table) -> Table:
    """A crude table's graduation; any other standard as it is.

    A law on a crude table would copy its chance ups and downs, and could not be used in old age.
    """
    if isinstance(standard, Curve | Fit):
        return standard
    table = mortkit.Standard(standard)
    falls = (np.diff(np.log(table.hazard(_OLD_AGES))) < -1e-7).any() and table.age_unit == "years"
    data = as_observations(standard)
    if not (falls or data.has_counts):
        return standard
    (fit,) = mortkit.graduate_many(data)
    return standard if fit.error or fit.unusable else fit


def as_observations(source: Any) -> Observations:
    if isinstance(source, Observations):
        return source
    if isinstance(source, Microdata):
        return source.observations()
    with quietly():
        table = mortkit.life_table(source)
    facts = {
        name: getattr(table, name) for name in ("group", "age_unit", "adjustments", "made_with")
    }
    return Observations(table.age, width=table.width, qx=table.qx, ax=table.ax, **facts)


def relative_laws(standard: Any, *, graduated: bool = True, **group: Any) -> list[Law]:
    """Every installed law that is relative to a standard, each given this one.

    Parameters
    ----------
    standard : Observations, LifeTable, Curve, Fit, path or name
        A table or a curve, a file that holds any, or the name of a published curve.
    graduated : bool
        Whether a crude table is graduated first: one of counts, or one whose rates fall
        somewhere in old age. `mortkit.graduate` can use no law that rests on a crude one.
    **group
        Which table to take where there are several, as ``sex="female"``.

    Returns
    -------
    list of mortkit.Law
        For the keyword `also` of `mortkit.compare` and `mortkit.graduate`.

    Examples
    --------
    >>> from mortkit_workbench import relative_laws
    >>> [law.name for law in relative_laws("woolhouse")]
    ['age-shift', 'brass', 'ratio', 'topals']
    """
    table = matching(
        as_standards(standard), group, "standard", lambda keys: f"Name it, as {Advice(**keys)}."
    )
    table = without_noise(table) if graduated else table
    return [with_standard(law, table) for law in mortkit.laws(unlisted=True) if lacks_standard(law)]
