"""The populations that the benchmarks fit."""

from pathlib import Path

import numpy as np

import mortkit
from mortkit_workbench import read


def national(folder):
    """Each year and sex, from a folder with the Human Mortality Database's two 1x1 files."""
    populations = read(Path(folder, "Deaths_1x1.txt"), Path(folder, "Exposures_1x1.txt"))
    return [p for p in populations.where(sex=["female", "male"]) if np.nansum(p.deaths) > 0]


def formulas(**filters):
    """The listed laws, but for smoothers."""
    return [law for law in mortkit.laws(**filters) if law.penalty is None]


def own_ages(law):
    return max(law.ages[0], 0), min(law.ages[1], 100)


def invented(count, seed=0):
    """Poisson deaths in a country of five million, whose mortality falls over the series."""
    generator, age = np.random.default_rng(seed), np.arange(105.0)
    for progress in np.linspace(0, 1, count):
        rate = 0.2 * 0.02**progress * np.exp(-1.2 * age) + 5e-3 * 0.03**progress
        rate += 1e-3 * 0.4**progress * np.exp(-(((age - 23) / 7) ** 2))
        ageing = 2e-4 * 0.03**progress * np.exp((0.085 + 0.03 * progress) * age)
        rate += ageing / (1 + ageing)
        exposure = 6e4 * np.exp(rate / 2 - np.cumsum(rate))
        yield mortkit.Observations(
            age, deaths=generator.poisson(rate * exposure), exposure=exposure
        )
