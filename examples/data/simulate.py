"""Write the invented files that the guides use: python examples/data/simulate.py"""

from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent
YEARS = range(1820, 2021, 20)
OPEN_AGE = 100
STEPS = 100  # in each year of age, to integrate the hazard
STANDARD_AGES = range(50, 111)
FLIES = 1200
DIETS = {"full": 1.0, "restricted": 0.5}  # what each multiplies the hazard by


def national_hazard(x, year, sex):
    """Childhood, a constant risk, a hump in youth, and ageing that levels off."""
    early = 1 / (1 + np.exp((year - 1925) / 20))  # the share of the old infections that is left
    late = 1 / (1 + np.exp((year - 1985) / 28))  # and of the old mortality of the elderly
    male = sex == "male"
    childhood = (0.0006 + 0.085 * early) * (1 + 0.15 * male) / (x + 0.1) ** 1.15
    constant = 0.00005 + 0.006 * early
    hump = (0.0001 + 0.0006 * male + 0.0015 * early) * np.exp(-8 * np.log(x / 23) ** 2)
    ageing = (0.018 + 0.115 * late) * (1 + 0.3 * male) * np.exp((0.135 - 0.04 * late) * (x - 80))
    return childhood + constant + hump + ageing / (1 + ageing)


def nation(random):
    x = (np.arange(125 * STEPS) + 0.5) / STEPS
    age = np.minimum(x.astype(int), OPEN_AGE)
    yield "year,sex,age,deaths,exposure"
    for year in YEARS:
        for sex in ("female", "male"):
            hazard = national_hazard(x, year, sex)
            lived = 40_000 * np.exp((hazard / 2 - hazard.cumsum()) / STEPS) / STEPS
            exposure = np.bincount(age, lived)
            deaths = random.poisson(np.bincount(age, lived * hazard))
            for row in range(OPEN_AGE + 1):
                label = f"{row}+" if row == OPEN_AGE else row
                yield f"{year},{sex},{label},{deaths[row]},{exposure[row]:.1f}"


def flies(random):
    """On a full diet the hazard is a e^(bx)/(1 + k a e^(bx)), with x in days."""
    a, b, k = 0.002, 0.15, 5.0
    yield "diet,day,alive"
    for diet, multiple in DIETS.items():
        integral = random.exponential(size=FLIES) / multiple
        life = np.log(((1 + k * a) * np.exp(k * b * integral) - 1) / (k * a)) / b
        for day in range(int(life.max()) + 2):
            yield f"{diet},{day},{(life > day).sum()}"


def standard():
    """A standard table by Gompertz's law, somewhat heavier than the bundled simulated-scheme."""
    yield "sex,age,qx"
    for sex, multiple in (("female", 0.7), ("male", 1.0)):
        for age in STANDARD_AGES:
            hazard = multiple * np.exp(-11.15 + 0.105 * (age + 0.5))
            yield f"{sex},{age},{-np.expm1(-hazard):.6f}"


if __name__ == "__main__":
    files = {
        "simulated-nation": nation(np.random.default_rng(1)),
        "simulated-flies": flies(np.random.default_rng(1)),
        "simulated-standard": standard(),
    }
    for name, lines in files.items():
        (FOLDER / f"{name}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
