"""Learn the figures of human-pattern from the Human Mortality Database.

    python mortkit-laws-wholelife/learn_pattern.py FOLDER -o edition_1.json

FOLDER has a folder for each country, with its Deaths_1x1.txt and Exposures_1x1.txt, gzipped or
not. Each sex, and the two together, is pooled over periods of three years and lightly smoothed.
The schedules are sorted into families by the level of their mortality, and only each family's
mean and main directions of variation are kept. A released edition is never learnt again: new
figures get a new number. The constants for open age groups are printed.
"""

import argparse
import gzip
import itertools
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from mortkit._model.open_group import _growth
from mortkit_laws_wholelife._pattern.spline import YEARS, basis, warped

KNOTS = [0, 1, 2, 3, 5, 7, 9, 11, 13, 15, 16, 17, 18, 19, 20, 22, *range(24, 100, 3), 104, 110, 120]
SEXES = ("female", "male", "total")
FIRST_YEAR, PERIOD = 1850, 3
# Their deaths are too few to show a shape of their own.
TOO_SMALL = ("ISL", "LUX")
# Kannisto's curve is fitted from the first age, and stands in for the data from the second.
KANNISTO_FROM, KANNISTO_STANDS_IN = 85, 97
# Each family takes the schedules about this probability of dying before age 5, with this
# standard deviation of its logarithm. The share is its weight before any data are seen.
FAMILIES = [(0.005, 0.8, 0.6), (0.03, 0.7, 0.25), (0.17, 0.7, 0.15)]
DIRECTIONS = 12


class Schedule(NamedTuple):
    country: str
    sex: str
    log_rates: np.ndarray  # at the knots


def read_country(folder):
    """The years, and the deaths and exposures by year, age (0 to 110+) and sex."""
    columns = []
    for name in ("Deaths_1x1.txt", "Exposures_1x1.txt"):
        path = Path(folder, name)
        raw = (
            path.read_bytes() if path.exists() else gzip.decompress(Path(f"{path}.gz").read_bytes())
        )
        cells = np.array(raw.decode().split("Total", 1)[1].split()).reshape(-1, 111, 5)
        columns.append(np.where(cells[..., 2:] == ".", "nan", cells[..., 2:]).astype(float))
    years = np.array([int(year[:4]) for year in cells[:, 0, 0]])
    known = ~np.isnan(columns[0][:, :90] + columns[1][:, :90]).any(axis=(1, 2))
    return years[known], np.nan_to_num(columns[0][known]), np.nan_to_num(columns[1][known])


def kannisto(deaths, exposure):
    """The rate at every age by the logistic curve that suits the oldest ages."""
    design = np.stack([np.ones(YEARS.size), (YEARS - 90) / 10], axis=1)
    old = slice(KANNISTO_FROM, 110)
    # A weak pull towards the usual line keeps thin and misreported old ages from falling.
    usual, pull = np.array([-1.2, 1.1]), np.diag([0.1, 25.0])
    line = usual.copy()
    for _ in range(25):
        rate = 1 / (1 + np.exp(-design[old] @ line))
        slopes, expected = design[old] * (1 - rate)[:, None], exposure[old] * rate
        score = slopes.T @ (deaths[old] - expected) - pull @ (line - usual)
        line += np.linalg.solve(slopes.T * expected @ slopes + pull, score)
    return 1 / (1 + np.exp(-design @ line))


def closed(deaths, exposure):
    """Counts at every age, with Kannisto's curve in place of the oldest."""
    rates = kannisto(deaths, exposure)[KANNISTO_STANDS_IN:]
    weight = np.full(rates.size, max(deaths[KANNISTO_STANDS_IN - 5], 500))
    young = slice(KANNISTO_STANDS_IN)
    return np.append(deaths[young], weight), np.append(exposure[young], weight / rates)


def smoothed(deaths, exposure, usual):
    """ln m at the knots, where it may differ from `usual` by any smooth curve."""
    deaths, exposure = closed(deaths, exposure)
    spline, apart = basis(tuple(KNOTS)), np.subtract.outer(warped(KNOTS), warped(KNOTS))
    freedom = (
        np.exp(-(apart**2) / 1800) + 0.2**2 * np.exp(-(apart**2) / 50) + 0.02**2 * (apart == 0)
    )
    precision = np.linalg.inv(freedom)
    logs = np.linalg.lstsq(spline, np.log((deaths + 0.5) / (exposure + 0.5)), rcond=None)[0]
    for _ in range(6):
        expected = exposure * np.exp(spline @ logs)
        score = spline.T @ (deaths - expected) - precision @ (logs - usual)
        logs += np.linalg.solve(spline.T * expected @ spline + precision, score)
    return logs


def schedules(countries):
    """From {country: what `read_country` gives}."""
    found = []
    for country, (years, deaths, exposure) in countries.items():
        if country in TOO_SMALL:
            continue
        for column, sex in enumerate(SEXES):
            # A country is smoothed towards its own average, and so owes nothing to the others.
            whole = closed(deaths[..., column].sum(axis=0), exposure[..., column].sum(axis=0))
            usual = np.linalg.lstsq(basis(tuple(KNOTS)), np.log(whole[0] / whole[1]), rcond=None)[0]
            for last in range(years[-1], max(years[0], FIRST_YEAR), -PERIOD):
                period = (years <= last) & (years > last - PERIOD)
                if period.any():
                    counts = (each[period, :, column].sum(axis=0) for each in (deaths, exposure))
                    found.append(Schedule(country, sex, smoothed(*counts, usual)))
    return found


def moments(logs, weights):
    """The mean, and the directions whose outer products add up to most of the covariance."""
    weights = weights / weights.sum()
    mean = weights @ logs
    _, sizes, directions = np.linalg.svd((logs - mean) * np.sqrt(weights)[:, None], False)
    directions = (sizes[:, None] * directions)[:DIRECTIONS]
    directions *= np.sign(directions.sum(axis=1, keepdims=True))
    return {"mean": mean.round(3).tolist(), "directions": directions.round(4).tolist()}


def learn(found):
    """The figures of an edition, as plain values."""
    logs, sexes = np.array([s.log_rates for s in found]), np.array([s.sex for s in found])
    child_risk = -np.expm1(-np.exp(logs @ basis(tuple(KNOTS))[:5].T).sum(axis=1))
    families = []
    for sex in SEXES:
        for centre, spread, share in FAMILIES:
            nearness = np.exp(-((np.log(child_risk / centre) / spread) ** 2) / 2)
            families.append(
                {"sex": sex, "share": share, **moments(logs, nearness * (sexes == sex))}
            )
    return {
        "source": "Estimated from the Human Mortality Database (www.mortality.org), CC BY 4.0",
        "countries": sorted({s.country for s in found}),
        "schedules": len(found),
        "knots": KNOTS,
        "world": moments(logs, np.ones(len(logs))),
        "families": families,
    }


def open_group_constants(countries):
    """Those of mortkit.open_group_correction: ln(crude rate / stationary rate) of a group open at
    x is about −(a + b × growth) × (0.07 / crude rate)^c × exp(d (x − 70))."""
    rows = []
    for country, (years, deaths, exposure) in countries.items():
        chosen = np.flatnonzero((years >= 1965) & (years % 4 == 0) & (country not in TOO_SMALL))
        for year, sex in itertools.product(chosen, (0, 1)):
            died, lived = deaths[year, :, sex], exposure[year, :, sex]
            rates = np.maximum(np.divide(*closed(died, lived)), 1e-9)
            for age in range(50, 91, 5):
                alive = np.exp(-np.append(0, np.cumsum(rates[age:])))
                crude = died[age:].sum() / lived[age:].sum()
                growth = _growth(died[age - 5 :], lived[age - 5 :], 5, 5)
                rows.append(
                    (age, crude, growth, np.log(crude * -np.diff(alive) @ rates[age:] ** -1))
                )
    age, crude, growth, shift = np.transpose(rows)

    def misses(constants):
        a, b, c, d = constants
        fitted = -(a + b * growth) * (0.07 / crude) ** c * np.exp(d * (age - 70))
        return (fitted - shift) * np.sqrt(crude)

    found = least_squares(misses, [0.1, 1, 1, 0])
    return dict(zip("abcd", found.x.round(3).tolist(), strict=True)) | {
        "error": round(float(found.fun.std()), 4)
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True)
    args = parser.parse_args()
    folders = sorted(path for path in args.folder.iterdir() if path.is_dir())
    countries = {path.name: read_country(path) for path in folders}
    print("Open groups:", open_group_constants(countries))
    figures = learn(schedules(countries))
    args.output.write_text(json.dumps(figures, separators=(",", ":")).replace("],", "],\n") + "\n")


if __name__ == "__main__":
    main()
