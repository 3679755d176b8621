"""Backtest the default forecast beside Lee-Carter, with and without what hindsight chose.

    python benchmarks/forecast_accuracy.py FOLDER [COUNTRY...]

FOLDER has a folder for each country, with the Human Mortality Database's Deaths_1x1 and
Exposures_1x1. The truth is each year's crude life table, which owes nothing to the forecast's code.
"""

import functools
import sys
import warnings
from pathlib import Path

import attrs
import numpy as np
from markdown_table import table

import mortkit
from mortkit_forecast import forecast, models
from mortkit_workbench import read

LEARNT_ON = "AUT BEL CHE CZE DEUTW DNK ESP FIN NLD SWE USA".split()  # noqa: SIM905
ORIGINS = (1979, 1989, 1999, 2009)
SEXES = ("female", "male")
FOLDER = Path(sys.argv[1])


@functools.cache
def country(name):
    files = [next((FOLDER / name).glob(f"{kind}_1x1*")) for kind in ("Deaths", "Exposures")]
    found = read(*files, where={"year": "1950-2030"})
    return {
        (one.group["year"], one.group["sex"]): one for one in found if one.group["sex"] in SEXES
    }


@functools.cache
def truth(name, year, sex):
    data = country(name)[year, sex]
    deaths, exposure = (
        np.append(c[:100], np.nansum(c[100:])) for c in (data.deaths, data.exposure)
    )
    last = 100 if deaths[-1] > 0 and (exposure > 0).all() else 95
    deaths, exposure = (np.append(c[:last], np.nansum(c[last:])) for c in (deaths, exposure))
    width = [1] * last + [np.inf]
    counts = mortkit.Observations(range(last + 1), deaths=deaths, exposure=exposure, width=width)
    return mortkit.life_table(counts, sex=sex)


def until(name, year):
    return [one for key, one in country(name).items() if key[0] <= year]


@functools.cache
def without_hindsight(origin):
    """Long-term rates as they had been up to the origin, no cohorts, narrowing or usual shape."""
    falls = []
    for name in LEARNT_ON:
        years = sorted({year for year, _ in country(name) if year <= origin})
        ends = []
        for span in (years[:5], years[-5:]):
            cells = [country(name)[year, sex] for year in span for sex in SEXES]
            ends.append(sum(c.deaths[:95] for c in cells) / sum(c.exposure[:95] for c in cells))
        falls.append(np.log(ends[0] / ends[1]) / (years[-3] - years[2]))
    usual = np.interp(
        range(111),
        [0, *range(2, 95, 5), 110],
        [np.mean(falls, 0)[0], *np.reshape(falls, (-1, 19, 5)).mean((0, 2)), 0],
    )
    default = models()["converging"]
    plain = attrs.evolve(
        default.project, usual=usual, cohort_share=np.zeros(111), narrowing=0.0, bumps_fade=False
    )
    return attrs.evolve(default, project=plain)


def thinned(populations, people, generator):
    """The same rates and age structure in a population of so many of each sex."""
    for one in populations:
        share = people / np.nansum(one.exposure)
        deaths = generator.poisson(np.nan_to_num(one.deaths) * share)
        yield mortkit.Observations(
            one.age, deaths=deaths, exposure=one.exposure * share, width=one.width, group=one.group
        )


def abridged(populations, open_at):
    starts = [0, 1, *range(5, open_at + 1, 5)]
    for one in populations:
        deaths, exposure = (
            np.add.reduceat(np.nan_to_num(c), starts) for c in (one.deaths, one.exposure)
        )
        width = np.diff([*starts, np.inf])
        yield mortkit.Observations(
            starts, deaths=deaths, exposure=exposure, width=width, group=one.group
        )


def as_rates(populations):
    for one in populations:
        rate = one.deaths / np.where(one.exposure > 0, one.exposure, np.nan)
        yield mortkit.Observations(one.age, mx=rate, width=one.width, group=one.group)


def print_table(header, rows):
    table([dict(zip(header, row, strict=True)) for row in rows])


def errors(names, make):
    """Means over the forecasts, each of which first takes the mean over its own years."""
    found = []
    for name in names:
        for origin in ORIGINS:
            last = min(origin + 20, 2019, max(country(name))[0])
            for one in make(until(name, origin), origin):
                rows = []
                for year in range(origin + 1, last + 1):
                    real, ours = truth(name, year, one.group["sex"]), one.table(year=year)
                    bounds = one.intervals(year=year)
                    seen = real.mx[:95] > 0
                    held = [
                        bounds["ex_lower"][x] <= real.ex[x] <= bounds["ex_upper"][x]
                        for x in (0, 65)
                    ]
                    miss = np.abs(np.log(ours.mx[:95][seen] / real.mx[:95][seen])).mean()
                    rows.append([miss, *np.abs(ours.ex[[0, 65]] - real.ex[[0, 65]]), *held])
                found.append(np.mean(rows, axis=0))
    return np.mean(found, axis=0)


def accuracy(names):
    generator = np.random.default_rng(1)
    run = functools.partial(forecast, paths=400)
    ways = {
        "lee-carter": lambda data, _: run(data, model="lee-carter"),
        "default": lambda data, _: run(data),
        "default, without hindsight": lambda data, year: run(data, model=without_hindsight(year)),
        "default, each sex alone": lambda data, _: [
            run([one for one in data if one.group["sex"] == sex])[0] for sex in SEXES
        ],
        "default, rates without counts": lambda data, _: run(as_rates(data)),
        "default, age groups to 85+": lambda data, _: run(abridged(data, 85)),
        "default, every fifth year": lambda data, _: run(
            d for d in data if d.group["year"] % 5 == 4
        ),
        "default, 25,000 of each sex": lambda data, _: run(thinned(data, 25_000, generator)),
    }
    rows, peer = [], None
    for label, make in ways.items():
        figures = errors(names, make)
        peer = figures if peer is None else peer
        cells = [
            f"{own:.3f} ({own / other:.2f})" for own, other in zip(figures[:3], peer, strict=False)
        ]
        rows.append([label, *cells, *(f"{share:.0%}" for share in figures[3:])])
    print_table(["Forecast", "ln m", "e0", "e65", "e0 held", "e65 held"], rows)


def across_the_pandemic(names):
    """How far e65 in 2023 was from its forecast, and how far that moves e65 in 2040."""
    rows = []
    for name in (name for name in names if (2023, "male") in country(name)):
        before, after = (forecast(until(name, year), to=2040) for year in (2019, 2023))
        for old, new in zip(before, after, strict=True):
            surprise = truth(name, 2023, old.group["sex"]).ex[65] - old.table(year=2023).ex[65]
            rows.append([surprise, new.table(year=2040).ex[65] - old.table(year=2040).ex[65]])
    if rows:
        cells = [
            [f"{v:.2f}" for v in (c.mean(), np.abs(c).mean(), np.abs(c).max())]
            for c in np.transpose(rows)
        ]
        labels = ["2023, less its forecast from 2019", "2040 from 2023, less 2040 from 2019"]
        print_table(
            ["e65", "Mean", "Mean size", "Greatest"],
            [[a, *b] for a, b in zip(labels, cells, strict=True)],
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", mortkit.MortkitWarning)
    accuracy(sys.argv[2:] or LEARNT_ON)
    across_the_pandemic(sys.argv[2:] or LEARNT_ON)
