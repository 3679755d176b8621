"""Do 95% intervals cover the truth 95% of the time, and do 5% tests reject a true law 5% of it?

    python benchmarks/calibration.py [--runs 2000] [--bootstrap-runs 1000]

Deaths are drawn from rates that are integrated here, not by mortkit. Prints Markdown tables, and
exits with 1 if a figure is out of range by more than the simulation's own noise.
"""

import argparse
import math
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

import attrs
import numpy as np

import mortkit
from mortkit import Array, Fit, Observations

INTEREST, LEVEL, SEED = 0.03, 0.05, 1921
MAKEHAM = {"a": 3e-5, "b": 0.095, "c": 8e-4}
SILER = {"a": 0.02, "b": 1.2, "c": 5e-4, "d": 3e-5, "e": 0.095}


def makeham(x: Array, a: float, b: float, c: float) -> Array:
    return a / b * np.expm1(b * x) + c * x


def siler(x: Array, a: float, b: float, c: float, d: float, e: float) -> Array:
    return -a / b * np.expm1(-b * x) + makeham(x, d, e, c)


@attrs.frozen
class Case:
    name: str
    law: str
    cumulative_hazard: Callable[..., Array]
    truth: Mapping[str, float]
    ages: range
    # At the first age. They thin out as the law's survivors do.
    lives: int
    binomial: bool = False
    dispersion: float = 1.0

    def survival(self, x: Array, start: float) -> Array:
        hazard = self.cumulative_hazard
        return np.exp(hazard(start, **self.truth) - hazard(x, **self.truth))

    def fits(self, runs: int) -> list[Fit]:
        generator, age = np.random.default_rng(SEED), np.array(self.ages, dtype=float)
        lives = np.ceil(self.lives * self.survival(age, age[0]))
        rate, shape = -np.log(self.survival(age + 1, age)), (runs, age.size)
        if self.binomial:
            deaths = generator.binomial(lives.astype(int), -np.expm1(-rate), shape)
        elif extra := self.dispersion - 1:
            deaths = generator.poisson(generator.gamma(rate * lives / extra, extra, shape))
        else:
            deaths = generator.poisson(rate * lives, shape)
        exposure = {"initial_exposure" if self.binomial else "exposure": lives}
        data = [Observations(age, deaths=row, **exposure) for row in deaths]
        return mortkit.fit_many(self.law, data, scale_errors=self.dispersion > 1)


CASES = [
    Case("makeham", "makeham", makeham, MAKEHAM, range(30, 96), 5_000),
    Case("siler", "siler", siler, SILER, range(101), 20_000),
    Case("makeham, binomial", "makeham", makeham, MAKEHAM, range(30, 96), 5_000, binomial=True),
    Case("makeham, small", "makeham", makeham, MAKEHAM, range(30, 96), 300),
    Case("siler, overdispersed", "siler", siler, SILER, range(101), 200_000, dispersion=4),
]
# A small portfolio is shown to say where the intervals weaken, and is not held to the range.
HELD = [case.name for case in CASES if case.lives > 1000]


def parameters_covered(case: Case, intervals: mortkit.Intervals) -> dict[str, bool]:
    """A parameter without an interval counts as a miss."""
    return {name: low <= case.truth[name] <= high for name, (low, high) in intervals.items()}


def delta_covered(case: Case, fits: list[Fit]) -> Iterable[dict[str, bool]]:
    ages, years = np.array([30.0, 60.0, 90.0]), np.arange(100.0)
    fine = np.arange(0.0005, 100, 0.001)
    q = 1 - case.survival(ages + 1, ages)
    expectancy = case.survival(65 + fine, 65).sum() * 0.001
    annuity = case.survival(65 + years, 65) @ (1 + INTEREST) ** -years
    for fit in fits:
        covered, band = parameters_covered(case, fit.intervals()), fit.band("q", ages)
        for age, inside in zip(ages, (band.lower <= q) & (q <= band.upper), strict=True):
            covered[f"q at {age:g}"] = inside
        band = fit.band("life_expectancy", 65)
        covered["life expectancy at 65"] = band.lower <= expectancy <= band.upper
        band = fit.band(mortkit.annuity, 65, INTEREST)
        covered["annuity at 65"] = band.lower <= annuity <= band.upper
        yield covered


def rejected(diagnosis: mortkit.Diagnosis) -> dict[str, bool]:
    outcomes = {name: f.p_value < LEVEL for name, f in diagnosis.items() if f.p_value >= 0}
    outcomes["some ages are named"] = diagnosis.misfit.startswith("too")
    hump = diagnosis["young-adult-hump"].details
    return outcomes | ({"a hump is seen": hump["in_data"]} if hump else {})


def shares(runs: Iterable[Mapping[str, bool]]) -> dict[str, tuple[float, int]]:
    seen = defaultdict(list)
    for run in runs:
        for name, outcome in run.items():
            seen[name].append(outcome)
    return {name: (float(np.mean(outcomes)), len(outcomes)) for name, outcomes in seen.items()}


def show(title: str, columns: Mapping[str, Mapping[str, tuple[float, int]]]) -> None:
    print(f"\n| {title} | {' | '.join(columns)} |\n| --- |{' ---: |' * len(columns)}")
    for row in sorted(
        {row for column in columns.values() for row in column}, key=lambda r: (len(r) > 1, r)
    ):
        cells = (f"{100 * c[row][0]:.1f}" if row in c else "" for c in columns.values())
        print(f"| {row} | {' | '.join(cells)} |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--bootstrap-runs", type=int, default=1000)
    args = parser.parse_args()
    warnings.simplefilter("ignore", mortkit.MortkitWarning)  # annuities pass the fitted ages
    covers, rejects, resampled = {}, {}, {}
    for case in CASES:
        fits = case.fits(args.runs)
        covers[case.name] = shares(delta_covered(case, fits))
        if case.dispersion == 1 and not case.binomial:
            truth = mortkit.law(case.law)(**case.truth)
            rejects[f"{case.name}: fitted"] = shares(rejected(mortkit.diagnose(f)) for f in fits)
            rejects[f"{case.name}: given"] = shares(
                rejected(mortkit.diagnose(truth, fit.data)) for fit in fits
            )
    show("% covered", covers)
    show("% rejected", rejects)
    for case in CASES[:2] if args.bootstrap_runs else []:
        resampled[case.name] = shares(
            parameters_covered(case, fit.bootstrap(199, seed=seed).intervals())
            for seed, fit in enumerate(case.fits(args.bootstrap_runs))
        )
    if resampled:
        show("% covered by the bootstrap", resampled)

    def beyond(
        columns: Mapping[str, Mapping[str, tuple[float, int]]], usual: float
    ) -> Iterable[tuple[str, float, float]]:
        for name, column in columns.items():
            for row, (share, runs) in column.items():
                yield f"{name}, {row}", share - usual, 3 * math.sqrt(LEVEL * (1 - LEVEL) / runs)

    held = {name: covers[name] for name in HELD} | {
        f"{n}, bootstrap": c for n, c in resampled.items()
    }
    faults = [what for what, gap, noise in beyond(held, 1 - LEVEL) if abs(gap) > max(0.02, noise)]
    faults += [what for what, gap, noise in beyond(rejects, LEVEL) if gap > noise]
    print(f"\nOut of range: {'; '.join(faults) or 'none'}.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
