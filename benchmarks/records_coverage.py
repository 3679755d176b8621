"""How often the 95% limits of a fit to individual lives hold the truth, in seeded simulations.

python benchmarks/records_coverage.py
"""

import warnings

import numpy as np
from markdown_table import table

import mortkit
from mortkit_records import Records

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
    table([row(0, late_entry, 1000), row(1, double_truncation, 3000), row(2, by_amounts, 1000)])
