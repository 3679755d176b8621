"""How near graduate comes for lives that the pattern was not learnt from.

    python benchmarks/actuarial.py FOLDER [--draws 12] [--formula]

FOLDER has the Society of Actuaries' tables as XTbML files, named by number as t2585.xml. Deaths
are drawn from each table's last rates by attained age, at the ages from 25 to 90 that it has.
"""

import argparse
import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from markdown_table import table

import mortkit

TABLES = {
    "Insured": {1041: "male", 1152: "female", 2319: "male", 428: "male"},
    "Annuitants": {2585: "male", 2586: "female", 1595: "male", 1598: "female"},
    "Disabled": {1154: "male", 1599: "female", 1596: "male", 3401: "female"},
}
FIRST_AGE, LAST_AGE = 25, 90


def rates_of(path):
    cells = ElementTree.parse(path).findall("Table")[-1].iter("Y")
    q = {int(cell.get("t")): float(cell.text) for cell in cells if cell.text}
    age = np.array([x for x in sorted(q) if FIRST_AGE <= x <= LAST_AGE])
    return age, -np.log1p(-np.array([q[x] for x in age]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--draws", type=int, default=12, help="from each table")
    parser.add_argument("--formula", action="store_true")
    args = parser.parse_args()
    warnings.simplefilter("ignore", mortkit.MortkitWarning)
    keywords, rows = {"formula": True} if args.formula else {}, []
    for kind, tables in TABLES.items():
        row = {"Lives": kind}
        for deaths in (500, 20_000):
            errors, held = [], []
            for number, sex in tables.items():
                age, rates = rates_of(args.folder / f"t{number}.xml")
                lives = np.exp(-np.cumsum(rates))
                exposure = lives * deaths / (lives @ rates)
                drawn = np.random.default_rng(number).poisson(
                    exposure * rates, (args.draws, age.size)
                )
                samples = [
                    mortkit.Observations(age, deaths=each, exposure=exposure, group={"sex": sex})
                    for each in drawn
                ]
                for fit in mortkit.graduate_many(samples, **keywords):
                    band, true = fit.band("q", age), -np.expm1(-rates)
                    errors.append(np.sqrt(np.mean(np.log(-np.log1p(-band.estimate) / rates) ** 2)))
                    held.append(np.mean((band.lower <= true) & (true <= band.upper)))
            row[f"{deaths:,} deaths: error of ln m"] = f"{np.mean(errors):.3f}"
            row[f"{deaths:,}: holds q"] = f"{np.mean(held):.0%}"
        rows.append(row)
    table(rows)


if __name__ == "__main__":
    main()
