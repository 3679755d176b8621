"""One population as a graduation takes it: which cells count, and whether they are of people.

Tables often end with a row that holds all older ages and does not say so. If its exposure shows
that too, it is an open group. If only its deaths do, it has no rate, and is left out.
"""

import math

import attrs
import numpy as np

from mortkit._comparison.graduation.candidates import Ages
from mortkit._fitting.fitted_cells import sample_of
from mortkit._fitting.populations import Population, by_age
from mortkit._fitting.settings import Settings
from mortkit._model.age_limits import OLD_AGE
from mortkit._model.errors import MortkitError
from mortkit._model.notes import DataWarning, Note
from mortkit._model.observations import Observations

# A last row holds older ages if it has this many times the deaths of the row before. In old age
# the deaths at one age are never much above those at the age before it.
_HEAP_OF_DEATHS = 2.0


@attrs.frozen(eq=False)
class Subject:
    population: Population
    settings: Settings
    is_human: bool
    # Whether the user named the laws to try.
    named_laws: bool
    notes: tuple[Note, ...] = ()


def subject_of(population: Population, settings: Settings, named_laws: bool) -> Subject:
    data = by_age(population)
    try:
        ages = Ages.of(sample_of(data, settings), data.age_unit)
    except MortkitError:  # every fit meets the same fault, and reports it
        return Subject(population, settings, False, named_laws)
    subject = Subject(population, settings, ages.human, named_laws)
    if ages.human and population is data and _holds_older_ages(data, ages):
        return _with_last_row_mended(subject, data)
    return subject


def _holds_older_ages(data: Observations, ages: Ages) -> bool:
    if not ages.counted or ages.age.size < 2 or ages.age[-1] != data.age[-1]:
        return False
    if ages.age[-1] < OLD_AGE or ages.width[-1] != ages.width[-2]:
        return False
    # The root of a count has a standard deviation of 1/2, so this is over 4 of their difference's.
    beyond_chance = math.sqrt(ages.deaths[-1]) - math.sqrt(ages.deaths[-2]) > 3
    # Deaths by amount scatter far more than counts, and so jump at other ages too.
    greatest_yet = ages.deaths[-1] > _HEAP_OF_DEATHS * ages.deaths[-5:-1].max()
    return bool(beyond_chance and greatest_yet)


def _with_last_row_mended(subject: Subject, data: Observations) -> Subject:
    exposure, age = getattr(data, data.measure), data.age[-1]
    template = "The last row seems to hold all the deaths from age {age:g} on, "
    if data.exposure is not None and exposure[-1] > exposure[-2]:
        template += "and all the exposure, so it is taken as the open group {age:g}+."
        columns = {**data._columns(), "width": np.append(data.width[:-1], np.inf)}
        subject = attrs.evolve(subject, population=data._with_columns(**columns))
    else:
        template += "but the exposure of one age only, so it is left out."
        settings = attrs.evolve(subject.settings, ages=(subject.settings.ages[0], data.age[-2]))
        subject = attrs.evolve(subject, settings=settings)
    return attrs.evolve(
        subject, notes=(Note("last-row-holds-older", template, DataWarning, age=age),)
    )
