"""Advice that names a law, although the core knows none by name.

The law is found in the registry: the smallest one that is meant for the ages in question.
"""

import math

from mortkit._model.law import Law
from mortkit._model.notes import Advice, Note
from mortkit._plugins import registry

# In years. Ages in another unit are not a person's, and are given a law of adult life.
_ADULT_AGE = 20.0
_NO_LAW = Note("no-law-installed", "install a plugin of laws, and use one of them")


def law_for(first_age: float, age_unit: str) -> str | None:
    """The name of a law that serves from this age to the end of life, if one is installed."""
    first = first_age if age_unit == "years" else _ADULT_AGE
    # One parameter cannot give both a level and a rise, and only hazards keep every q below 1.
    laws = [
        law
        for law in registry.laws(ages=(first, math.inf))
        if len(law.parameters) > 1 and (law.hazard or law.components)
    ]
    return min(laws, key=_smallest_and_most_specific).name if laws else None


def _smallest_and_most_specific(law: Law) -> tuple[int, float]:
    return len(law.parameters), -law.ages[0]


def close_with_law(age: float, age_unit: str) -> Note:
    """A clause that advises a law from this age on."""
    if (law := law_for(age, age_unit)) is None:
        return _NO_LAW
    advice = Advice(law=law, law_from=plain_age(age))
    return Note("close-with-law", "close the table with a law ({advice})", advice=advice)


def fit_across(first_age: float, age_unit: str) -> Note:
    """A clause that advises a law in place of all the rates, which begin at this age."""
    if (law := law_for(first_age, age_unit)) is None:
        return _NO_LAW
    return Note("fit-across", "fit a law across it ({advice})", advice=Advice(law=law))


def plain_age(age: float) -> float:
    """An age as the user would type it: 85, and not np.float64(85.0)."""
    return int(age) if age % 1 == 0 else round(float(age), 9)
