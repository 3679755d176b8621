"""How often 95% confidence intervals from individual lives hold the truth, in seeded simulations.

python benchmarks/records_coverage.py
"""

import io
import warnings

import numpy as np
from markdown_table import table

import mortkit
from mortkit_records import Records
from mortkit_workbench import read

TRUTH, AGE, LIVES = {"a": 2e-5, "b": 0.1}, 80, 3000


def deaths(random, entry):
    a, b = TRUTH.values()
    return np.log(np.exp(b * entry) + b / a * random.exponential(size=entry.size)) / b


def late_entry(random, **more):
    entry = random.uniform(60, 90, LIVES)
    death, end = deaths(random, entry), entry + random.uniform(1, 15, LIVES)
    return Records(entry, np.minimum(death, end), death < end, **more)


def double_truncation(random):
    opens = random.uniform(50, 95, LIVES)
    death = deaths(random, np.full(opens.size, 50.0))
    listed = (opens < death) & (death < opens + 15)
    window = opens[listed], opens[listed] + 15
    return Records(exit=death[listed], window=window)


def by_amounts(random):
    return late_entry(random, amount=random.lognormal(8, 0.8, LIVES))


def from_file(columns, **options):
    rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    return read(io.StringIO("\n".join([",".join(columns), *rows])), **options)[0]


def inspections_5_years_apart(random):
    found = 5 * np.ceil(deaths(random, np.zeros(LIVES // 10)) / 5)
    end = 5 * random.integers(12, 24, found.size)
    columns = {"exit (years)": np.minimum(found, end), "died": (found <= end).astype(int)}
    return from_file(columns, inspected_every=5)


def ranges_of_10_years(random):
    lowest = 10 * (deaths(random, np.full(LIVES // 10, 20.0)) // 10).astype(int)
    return from_file({"age": [f"{age}-{age + 10}" for age in lowest]}, first_age=20)


def register_in_whole_years(random):
    born = random.uniform(1900, 1950, LIVES)
    died = born + deaths(random, np.zeros(LIVES))
    listed = (died >= 1990) & (died < 2005)
    years = {"year of birth": born[listed].astype(int), "year of death": died[listed].astype(int)}
    return from_file(years, register=True, study_start=1990, study_end=2004)


def covered(lives):
    fit, truth = mortkit.fit("gompertz", lives), mortkit.law("gompertz")(**TRUTH)
    limits, band = fit.intervals(), fit.band("q", AGE)
    return {
        **{name: limits[name][0] < value < limits[name][1] for name, value in TRUTH.items()},
        f"q at {AGE}": band.lower < truth.q(AGE) < band.upper,
    }


def row(seed, design, replicates):
    warnings.simplefilter("ignore", mortkit.MortkitWarning)
    random = np.random.default_rng(seed)
    trials = [covered(design(random)) for _ in range(replicates)]
    shares = {name: f"{np.mean([one[name] for one in trials]):.1%}" for name in trials[0]}
    return {"design": design.__name__.replace("_", " "), "samples": f"{replicates:,}", **shares}


if __name__ == "__main__":
    rows = [row(0, late_entry, 1000), row(1, double_truncation, 3000), row(2, by_amounts, 1000)]
    rounded = [inspections_5_years_apart, ranges_of_10_years, register_in_whole_years]
    table(rows + [row(3, design, 500) for design in rounded])
