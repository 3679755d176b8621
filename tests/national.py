"""National schedules from the Human Mortality Database, where its files are at hand."""

import functools

import numpy as np

from mortkit_workbench import read
from support import OUTSIDE


@functools.cache
def schedules():
    """By country, year and sex: each sex of Sweden, Belgium and the USA that has data."""
    found = {}
    for country in ("SWE", "BEL", "USA"):
        folder = OUTSIDE / "hmd" / country
        for data in read(folder / "Deaths_1x1.txt", folder / "Exposures_1x1.txt"):
            if data.group["sex"] != "total" and np.nansum(data.deaths) > 0:
                found[country, data.group["year"], data.group["sex"]] = data
    return found
