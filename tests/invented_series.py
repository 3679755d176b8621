"""Invented populations by year, whose true rates are known in closed form."""

import numpy as np

from mortkit import Observations

AGE = np.arange(100)


def true_rate(year, sex="female", fall=0.018, age=AGE):
    """A modern schedule in 2000, which falls by the same share each year at every age."""
    ageing = 1.4e-5 * np.exp(0.109 * (age + 0.5))
    rate = 0.003 / (age + 1) ** 2.5 + 1.5e-4 + ageing / (1 + ageing)
    excess = 1.15 + 0.7 * np.exp(-(((age - 45) / 35) ** 2)) if sex == "male" else 1
    return rate * excess * (1 - fall) ** (year - 2000)


def nation(years=range(1980, 2020), sexes=("female", "male"), births=6e4, seed=1, **more):
    """Poisson deaths, or with no seed the expected ones. `raised` multiplies some years' rates."""
    generator, raised, found = np.random.default_rng(seed), more.pop("raised", {}), []
    for year in years:
        for sex in sexes:
            exposure = births * np.exp(-np.cumsum(true_rate(2000, sex)))
            deaths = exposure * true_rate(year, sex, **more) * raised.get(year, 1)
            deaths = deaths if seed is None else generator.poisson(deaths)
            group = {"year": year, "sex": sex}
            found.append(Observations(AGE, deaths=deaths, exposure=exposure, group=group))
    return found


def abridged(data, open_at=85):
    starts = [0, 1, *range(5, open_at + 1, 5)]
    deaths, exposure = (np.add.reduceat(column, starts) for column in (data.deaths, data.exposure))
    width = np.diff([*starts, np.inf])
    return Observations(starts, deaths=deaths, exposure=exposure, width=width, group=data.group)


def expectancy(rates):
    """At the first age, under a constant hazard in each year of age, and the last one for ever."""
    alive = np.exp(-np.cumsum(np.append(0, rates)))
    return np.sum(-np.diff(alive) / rates) + alive[-1] / rates[-1]


def as_csv(populations):
    rows = [
        f"{one.group['year']},{one.group['sex']},{age:g},{deaths:g},{exposure:.2f}"
        for one in populations
        for age, deaths, exposure in zip(one.age, one.deaths, one.exposure, strict=True)
    ]
    return "\n".join(["year,sex,age,deaths,exposure", *rows]) + "\n"
