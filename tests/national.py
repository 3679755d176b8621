"""National schedules from the Human Mortality Database, where its files are at hand, and
invented ones that stand in for them everywhere."""

import functools

import numpy as np

import mortkit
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


@functools.cache
def invented(count=4):
    """Poisson deaths in a country of ten million, from the 1800s to today, by no law of ours."""
    generator, age, found = np.random.default_rng(1), np.arange(105.0), []
    for progress in np.linspace(0, 1, count):
        rate = 0.06 * 0.008**progress / (age + 0.3 * 0.3**progress) ** 1.1
        rate += 4e-3 * 0.05**progress * age**5 / (age**5 + 17**5)
        rate += 1.5e-3 * 0.3**progress * np.exp(-(((age - 23) / 7) ** 2))
        ageing = 2e-4 * 0.03**progress * np.exp((0.085 + 0.03 * progress) * (age + 0.5))
        rate += ageing / (1 + ageing)
        exposure = 1.2e5 * np.exp(rate / 2 - np.cumsum(rate))
        deaths = generator.poisson(rate * exposure)
        found.append(mortkit.Observations(age, deaths=deaths, exposure=exposure))
    return found
