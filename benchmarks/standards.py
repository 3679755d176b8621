"""How much another country's table, as standard, lowers the error of graduate's rates.

    python benchmarks/standards.py HMD/SWE HMD/BEL

Each country in turn is thinned to a few hundred deaths, and the other's crude table of the same
year and sex is the standard. The truth is the thinned country's own rates, lightly smoothed.
Errors of ln m are root mean squares over the ages, and the median sample's is shown, since a
free law can be wildly wrong in childhood. That of e65 is the root mean square over samples.
"""

import argparse
import warnings
from collections import defaultdict

import numpy as np
from markdown_table import table
from schedules import national

import mortkit
from mortkit_workbench import relative_laws

DEATHS, LAST_AGE = (100, 400), 99


def thinned(nation, rates, deaths, generator):
    exposure = nation.exposure * deaths / (nation.exposure @ rates)
    return mortkit.Observations(
        nation.age, deaths=generator.poisson(exposure * rates), exposure=exposure
    )


def errors(curve, truth, age):
    """The mean squared error of ln m at these ages, and the squared error of e65."""
    logs = np.log(curve.cumulative_hazard(age + 1, age) / truth.cumulative_hazard(age + 1, age))
    return np.mean(logs**2), (curve.life_expectancy(65) - truth.life_expectancy(65)) ** 2


def trials(own, laws, first, samples, generator):
    nation = own.select((first, LAST_AGE))
    truth = mortkit.fit("whittaker-henderson", nation).curve
    rates = truth.cumulative_hazard(nation.age + 1, nation.age)
    sizes = np.repeat(DEATHS, samples).tolist()
    data = [thinned(nation, rates, deaths, generator) for deaths in sizes]
    helped = mortkit.graduate_many(data, also=laws)
    return [(deaths, fit, truth) for deaths, fit in zip(sizes, helped, strict=True)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs=2, help="each with Deaths_1x1.txt and Exposures_1x1.txt")
    parser.add_argument("--years", type=int, nargs="+", default=[1990, 2010])
    parser.add_argument("--samples", type=int, default=5, help="of each schedule and size")
    args = parser.parse_args()
    warnings.simplefilter("ignore", mortkit.MortkitWarning)
    one, other = (
        {(p.group["year"], p.group["sex"]): p for p in national(folder)} for folder in args.folders
    )
    pairs = [
        (own[key], relative_laws(neighbour[key]))
        for key in one
        if key[0] in args.years
        for own, neighbour in ((one, other), (other, one))
    ]
    generator, results = np.random.default_rng(0), defaultdict(list)
    for first in (60, 0):
        cases = [case for pair in pairs for case in trials(*pair, first, args.samples, generator)]
        alone = mortkit.graduate_many(fit.data for _, fit, _ in cases)
        for (deaths, fit, truth), free in zip(cases, alone, strict=True):
            found = [errors(each.curve, truth, fit.data.age) for each in (free, fit)]
            results[first, deaths].append(np.ravel(found))
    rows = []
    for (first, deaths), figures in results.items():
        rates, _, helped_rates, _ = np.sqrt(np.median(figures, axis=0))
        _, e65, _, helped_e65 = np.sqrt(np.mean(figures, axis=0))
        rows.append(
            {
                "Ages": f"{first}-{LAST_AGE}",
                "Deaths": str(deaths),
                "Samples": str(len(figures)),
                "Error of ln m, alone": f"{rates:.3f}",
                "With the standard": f"{helped_rates:.3f}",
                "Error of e65, alone": f"{e65:.2f}",
                "With it": f"{helped_e65:.2f}",
            }
        )
    table(rows)


if __name__ == "__main__":
    main()
