"""How often the 95% intervals of `experience` and `tabulate` hold the truth, where it is hard.

python benchmarks/experience.py [HMD/SWE HMD/BEL ...]

Registers of deaths are simulated. Each folder that is named holds one country's Deaths_1x1.txt and
Exposures_1x1.txt; its counts are pooled into an open group, and set against its own full table
and against the highest and the lowest of them all. The truth is the ratio by single ages.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from markdown_table import table

import mortkit
from mortkit_records import Records
from mortkit_workbench import experience, read, tabulate

A, B = 2e-5, 0.1
TRUTH = mortkit.law("gompertz")(a=A, b=B)


def register(random, years, lives):
    """Of those who were 60, the deaths within a window that opens at an age from 60 to 100."""
    opens = random.uniform(60, 100, lives)
    died = np.log(np.exp(B * 60) + B / A * random.exponential(size=lives)) / B
    listed = (opens < died) & (died < opens + years)
    return Records(exit=died[listed], window=(opens[listed], opens[listed] + years))


def registers(years, lives, samples=100):
    random, e65, trials = np.random.default_rng(years), TRUTH.life_expectancy(65), []
    for _ in range(samples):
        records = register(random, years, lives)
        found = experience(records, TRUTH)
        (result,) = tabulate(records, at=[65], level=0.95)
        held = any(row["mean_lower"] < e65 < row["mean_upper"] for row in result.lifetimes)
        trials.append((found.actual, found.lower < 1 < found.upper, held))
    deaths, ratio, expectancy = np.mean(trials, axis=0)
    return {
        "window, years": str(years),
        "deaths": f"{deaths:,.0f}",
        "ratio held": f"{ratio:.0%}",
        "e65 held": f"{expectancy:.0%}",
    }


def open_groups(populations, age, name, standard):
    starts, trials = np.array([0, 1, *range(5, age + 1, 5)]), []
    for full in populations:
        counts = {n: np.add.reduceat(getattr(full, n), starts) for n in ("deaths", "exposure")}
        grouped = mortkit.Observations(starts, width=[*np.diff(starts), np.inf], **counts)
        single = mortkit.Observations(**full.to_dict())  # of no sex, to suit either's table
        found, truth = (experience(one, standard or full) for one in (grouped, single))
        trials.append((abs(found.ratio / truth.ratio - 1), found.lower < truth.ratio < found.upper))
    error, held = np.mean(trials, axis=0)
    return {
        "open at": str(age),
        "standard": name,
        "populations": str(len(trials)),
        "mean error of the ratio": f"{error:.3f}",
        "held": f"{held:.0%}",
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", mortkit.MortkitWarning)
    where = {"year": [1975, 1995, 2015], "sex": ["female", "male"]}
    files = [sorted(Path(folder).glob("[DE]*_1x1.txt*")) for folder in sys.argv[1:]]
    if nations := [one for pair in files for one in read(*pair, where=where)]:
        lowest, *_, highest = sorted(nations, key=lambda one: -mortkit.life_table(one).ex[65])
        standards = {"own": None, "lowest": lowest, "highest": highest}
        table([open_groups(nations, age, *one) for age in (65, 85) for one in standards.items()])
    table([registers(5, 18_000), registers(15, 1_500)])
