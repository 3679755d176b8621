"""Counts by Lexis triangle: each year of age in each calendar year, cut in two by birth year."""

import re
from collections.abc import Sequence

import attrs
import numpy as np

from mortkit import Array, Note
from mortkit_workbench._reading.labels.words import fold
from mortkit_workbench._reading.layout.column_roles import Roles
from mortkit_workbench._reading.layout.drafts import Series
from mortkit_workbench._reading.layout.population_keys import Key


def lexis_triangles(roles: Roles, keys: Sequence[Key], age: Array) -> Key | None:
    """The key that cuts each year of age in two: the year of birth, or the triangle's name."""
    named = {key.name: key for key in keys}
    if {"year", "cohort"} <= named.keys():
        year, cohort = (
            np.array([v if isinstance(v, int) else np.nan for v in key.values])[key.codes]
            for key in (named["year"], named["cohort"])
        )
        late = year - cohort - age
        if set(late[~np.isnan(late)].tolist()) == {0, 1}:
            return named["cohort"]
    for j in roles.texts:
        if re.search("lexis|triangle", fold(roles.name(j))):
            return Key.of("triangle", roles.cells(j), j)
    return None


def by_year_of_age(series: Series) -> Series:
    """The counts of each age's triangles, added up."""
    age, first, position = np.unique(series.age, return_index=True, return_inverse=True)
    fault = series.fault
    if series.heading.measure in ("mx", "qx", "rate") and age.size < position.size:
        fault = Note(
            "rates-by-triangle",
            "Rates by Lexis triangle cannot be added up. Give the deaths and the exposures.",
        )
    values = np.bincount(position, series.values)
    return attrs.evolve(
        series, age=age, width=series.width[first], values=values, dashes=None, fault=fault
    )
