"""How near graduate comes on five kinds of data, with each country left out of the learning.

    python benchmarks/pattern.py FOLDER [--only accuracy,others,history,steadiness,speed]

FOLDER is that of mortkit-laws-wholelife/learn_pattern.py. The truth is one year's rates, lightly
smoothed by a method that human-pattern does not use. Small populations are Poisson draws from the
real rates and ages. TOPALS is given the other countries' mean for the sex as its standard.
With --formula the same cases are graduated by formulas, which is slow: give --each 1.
With --shipped the law is used as it is shipped, for a FOLDER of countries that it has never seen.
"""

import argparse
import functools
import itertools
import sys
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from markdown_table import table
from one_normal_prior import graduated_rates

import mortkit
from mortkit_laws_wholelife._pattern.law import pattern_law
from mortkit_laws_wholelife._pattern.prior import Edition
from mortkit_laws_wholelife._pattern.spline import YEARS, basis, warped

sys.path.insert(0, str(Path(__file__).parent.parent / "mortkit-laws-wholelife"))
import learn_pattern

INTEREST = 0.03
# Nations with fewer people of one sex have too much chance in one year's rates to be the truth.
LEAST_NATION = 2e6
COLUMNS = ["Data", "Method", "Cases", "Error of ln m", "of e65"]
COLUMNS += ["Holds first e", "e65", "annuity", "q", "Widest e65"]


class Case(NamedTuple):
    country: str
    sex: str
    deaths: np.ndarray
    exposure: np.ndarray

    def table(self, age, deaths, exposure, **keywords):
        group = {"sex": self.sex}
        return mortkit.Observations(age, deaths=deaths, exposure=exposure, group=group, **keywords)

    def single(self, first, last, generator=None, scale=1.0):
        age = np.arange(first, last + 1)
        deaths = scale * self.deaths[age]
        deaths = deaths if generator is None else generator.poisson(deaths)
        return self.table(age, deaths, scale * self.exposure[age])

    def abridged(self, open_age, generator=None, scale=1.0):
        age = np.array([0, 1, *range(5, open_age + 1, 5)])
        deaths, exposure = (scale * np.add.reduceat(c, age) for c in (self.deaths, self.exposure))
        deaths = deaths if generator is None else generator.poisson(deaths)
        return self.table(age, deaths, exposure, width=np.diff(age, append=np.inf))

    def truth(self):
        """m at ages 0-120, by Whittaker's third differences on a scale that stretches childhood."""
        differences, middles = np.eye(YEARS.size), warped(YEARS)
        for _ in range(3):
            differences = np.diff(differences, axis=0) / np.diff(middles)[:, None]
            middles = (middles[1:] + middles[:-1]) / 2
        stiffness = np.gradient(middles) * np.interp(middles, [35, 50], [1e3, 3e4])
        penalty = differences.T * stiffness @ differences
        deaths, exposure = learn_pattern.closed(self.deaths, self.exposure)
        logs = np.log((deaths + 0.5) / (exposure + 0.5))
        for _ in range(8):
            expected = exposure * np.exp(logs)
            logs += np.linalg.solve(np.diag(expected) + penalty, deaths - expected - penalty @ logs)
        rates = np.exp(logs)
        # Infants who die live less than half the year, by Coale and Demeny's rule.
        lived = min(0.05 + 2.74 * rates[0], 0.34)
        rates[0] = -np.log1p(-rates[0] / (1 + (1 - lived) * rates[0]))
        return rates


def small_area(case, generator):
    return case.abridged(85, generator, 2e4 / case.exposure.sum())


def town(case, generator):
    return case.single(0, 99, generator, 3e5 / case.exposure.sum())


def scheme(case, generator):
    return case.single(60, 99, generator, 400 / case.deaths[60:100].sum())


def by_amounts(case, generator):
    lives = scheme(case, generator)
    deaths = [generator.lognormal(8, 1, int(count)).sum() for count in lives.deaths]
    return case.table(lives.age, deaths, lives.exposure * np.exp(8.5))


def rates_alone(data):
    rates = data.deaths / np.where(data.exposure > 0, data.exposure, np.nan)
    return mortkit.Observations(data.age, width=data.width, mx=rates, group=data.group)


def heaped(case, generator):
    """From 30, a quarter of the deaths at other ages are reported at the nearest multiple of 5."""
    deaths = case.deaths.copy()
    for age in range(30, 96, 5):
        near = [age - 2, age - 1, age + 1, age + 2]
        deaths[age] += deaths[near].sum() / 4
        deaths[near] *= 3 / 4
    return case._replace(deaths=deaths).single(0, 99)


# By name: how to make the data, and whether they are a whole nation's.
KINDS = {
    "20,000 person-years, abridged, open at 85": (small_area, False),
    "300,000 person-years, single ages": (town, False),
    "400 deaths at 60-99": (scheme, False),
    "A nation, abridged, open at 70": (lambda case, _: case.abridged(70), True),
    "A nation at 40-64 only": (lambda case, _: case.single(40, 64), True),
}
OTHER_KINDS = {
    "400 deaths at 60-99, by amounts": (by_amounts, False),
    "300,000 person-years, rates alone": (lambda *given: rates_alone(town(*given)), False),
    "A nation's abridged rates alone": (lambda case, _: rates_alone(case.abridged(85)), True),
    "A nation with heaped ages": (heaped, True),
}
WHOLE = {"A nation at 0-99": (lambda case, _: case.single(0, 99), True)}


class World:
    def __init__(self, folder, formula, shipped):
        folders = sorted(path for path in Path(folder).iterdir() if path.is_dir())
        self.countries = {path.name: learn_pattern.read_country(path) for path in folders}
        self.schedules = learn_pattern.schedules(self.countries)
        self.formula, self.shipped = formula, shipped
        self.edition_without = functools.cache(self._edition_without)

    def case(self, country, year, sex):
        years, deaths, exposure = self.countries[country]
        at = years.tolist().index(year), slice(None), learn_pattern.SEXES.index(sex)
        return Case(country, sex, deaths[at], exposure[at])

    def cases(self, each, generator, first=1975, last=2019):
        sexes = itertools.cycle(["female", "male"])
        for country, (years, _, _) in self.countries.items():
            years = years[(years >= first) & (years <= last)]
            if years.size and country not in learn_pattern.TOO_SMALL:
                for year in generator.choice(years, each):
                    yield self.case(country, year, next(sexes))

    def graduate(self, case, data):
        if self.formula or self.shipped:
            return mortkit.graduate_many([data], formula=self.formula)[0]
        # If the pattern does not describe the data, the formulas take over, as for any user.
        (fit,) = mortkit.graduate_many([data], [pattern_law(self.edition_without(case.country))])
        return mortkit.graduate_many([data], formula=True)[0] if fit.unusable else fit

    def topals(self, case, data):
        edition = self.edition_without(case.country)
        rates = np.exp(basis(edition.knots) @ edition.prior(case.sex).means[0])
        law = mortkit.law("topals", standard=mortkit.Observations(YEARS, mx=rates))
        return mortkit.fit_many(law, [data], include_open=True, scale_errors=True)[0]

    def one_normal_prior(self, case, data):
        others = [s for s in self.schedules if s.country != case.country and s.sex != "total"]
        logs = np.array([s.log_rates for s in others]) @ basis(tuple(learn_pattern.KNOTS)).T
        return graduated_rates(data, logs)

    def _edition_without(self, country):
        return Edition(learn_pattern.learn([s for s in self.schedules if s.country != country]))


def figures(rates):
    """From m in each year from the first age to 120: e at that age, e65, the annuity at 65, and
    ln m up to 99."""
    found = []
    for own in (rates, rates[65 - YEARS.size :]):
        alive = np.exp(-np.append(0, np.cumsum(own)))
        found.append((-np.diff(alive) / own).sum())
    annuity = alive @ (1 + INTEREST) ** -np.arange(alive.size)
    return np.array([*found, annuity, *np.log(rates[: 100 - YEARS.size])])


def judged(fit, truth):
    """The errors of ln m and e65; which intervals hold the truth; and the width of e65's."""
    age = YEARS[int(fit.data.age[0]) :]
    true = figures(truth[int(age[0]) :])

    def of_curve(curve):
        return figures(np.clip(curve.cumulative_hazard(age + 1, age), 1e-12, 50))

    band = fit.band(of_curve, limits=(None, None))
    holds, errors = (band.lower <= true) & (true <= band.upper), band.estimate - true
    width = band.upper[1] - band.lower[1]
    return [np.sqrt(np.mean(errors[3:] ** 2)), errors[1], *holds[:3], holds[3:].mean(), width]


def errors_of_rates(rates, truth, first_age):
    """As `judged`, for a method that gives no intervals."""
    errors = figures(rates[first_age:]) - figures(truth[first_age:])
    return [np.sqrt(np.mean(errors[3:] ** 2)), errors[1], *[np.nan] * 5]


def report(world, kinds, cases, methods, generator):
    rows, truths = [], [case.truth() for case in cases]
    for kind, (make, national) in kinds.items():
        chosen = [
            (case, make(case, generator), truth)
            for case, truth in zip(cases, truths, strict=True)
            if not national or case.exposure.sum() > LEAST_NATION
        ]
        for name, method in methods.items():
            found = []
            for case, data, truth in chosen:
                result = method(case, data)
                if isinstance(result, np.ndarray):
                    found.append(errors_of_rates(result, truth, int(data.age[0])))
                elif not result.error:
                    found.append(judged(result, truth))
            found = np.array(found)
            errors = found[:, 0].mean(), np.sqrt(np.mean(found[:, 1] ** 2))
            held = [f"{share:.0%}" for share in found[:, 2:6].mean(axis=0)]
            widest = f"{np.fmax.reduce(found[:, 6]):.1f}"
            if np.isnan(found[:, 6]).all():
                held, widest = ["-"] * 4, "-"
            rows.append(
                [kind, name, len(found), f"{errors[0]:.3f}", f"{errors[1]:.2f}", *held, widest]
            )
    table([dict(zip(COLUMNS, map(str, row), strict=True)) for row in rows])


def accuracy(world, args, generator):
    methods = {"graduate": world.graduate}
    if not (args.formula or args.shipped):
        methods |= {"topals": world.topals, "one normal prior": world.one_normal_prior}
    report(world, KINDS, list(world.cases(args.each, generator)), methods, generator)


def others(world, args, generator):
    cases = list(world.cases(args.each, generator))
    report(world, OTHER_KINDS, cases, {"graduate": world.graduate}, generator)


def history(world, args, generator):
    kinds = {**WHOLE, **dict(list(KINDS.items())[:2])}
    kinds = {name: (make, False) for name, (make, _) in kinds.items()}
    for first, last in ((1790, 1810), (1918, 1918)):
        print(f"{first}-{last}")
        cases = list(world.cases(max(args.each, 2), generator, first, last))
        report(world, kinds, cases, {"graduate": world.graduate}, generator)


def steadiness(world, args, generator):
    """How far e65 moves with one more age, in half-widths of its interval; and with the next year,
    beside the move in the full data."""
    ages, years, true = [], [], []
    for country in ("BEL", "ESP", "NLD", "SWE", "USA"):
        for sex in ("female", "male"):
            cases = [world.case(country, year, sex) for year in range(2010, 2016)]
            fits = [world.graduate(cases[-2], cases[-2].single(40, last)) for last in range(64, 72)]
            ages += np.diff([fit.curve.life_expectancy(65) for fit in fits]).tolist()
            fits = [world.graduate(case, case.single(40, 64)) for case in cases]
            years += np.diff([fit.curve.life_expectancy(65) for fit in fits]).tolist()
            true += np.diff([figures(case.truth())[1] for case in cases]).tolist()
    for name, moves in (("one more age", ages), ("the next year", years), ("full data", true)):
        typical, most = np.sqrt(np.mean(np.square(moves))), np.abs(moves).max()
        print(f"Moves of e65, {name}: root mean square {typical:.2f}, greatest {most:.2f}")


def speed(world, args, generator):
    def seconds(work, datasets):
        work(datasets[0])
        began = time.process_time()
        for data in datasets:
            work(data)
        return (time.process_time() - began) / len(datasets)

    cases = list(world.cases(2, generator))
    for kind, (make, _) in (KINDS | WHOLE).items():
        datasets = [make(case, generator) for case in cases]
        siler = seconds(functools.partial(mortkit.fit, "siler"), datasets)
        ours = seconds(mortkit.graduate, datasets)
        print(f"{kind}: {1000 * ours:.0f} ms, {ours / siler:.1f} times a fit of siler")
    areas = [small_area(cases[turn % len(cases)], generator) for turn in range(3000)]
    began = time.process_time()
    usable = sum(not fit.warnings for fit in mortkit.graduate_many(areas))
    print(
        f"3,000 small areas: {time.process_time() - began:.0f} s of CPU; {usable} with no warning"
    )


PARTS = {part.__name__: part for part in (accuracy, others, history, steadiness, speed)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--only", default=",".join(PARTS))
    parser.add_argument("--each", type=int, default=10, help="cases for each country")
    parser.add_argument("--formula", action="store_true")
    parser.add_argument("--shipped", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    warnings.simplefilter("ignore", mortkit.MortkitWarning)
    world = World(args.folder, args.formula, args.shipped)
    for name in args.only.split(","):
        PARTS[name](world, args, np.random.default_rng(args.seed))


if __name__ == "__main__":
    main()
