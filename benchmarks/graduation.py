"""How near graduate comes to the truth, on national data and on samples thinned from them.

    python benchmarks/graduation.py FOLDER... [--only adults,all-ages,areas,schemes] [--every 10]

Each FOLDER has the Human Mortality Database's Deaths_1x1.txt and Exposures_1x1.txt.
"""

import argparse
import time
import warnings
from collections import Counter

import numpy as np
from schedules import national

import mortkit

INTEREST = 0.03
GROUPS = np.array([0, 1, *range(5, 86, 5)])


def true_rates(data):
    """The full data's own rates, with the last ten deaths or more pooled up to age 130."""
    deaths, exposure = np.nan_to_num(data.deaths), np.nan_to_num(data.exposure)
    last = int((np.cumsum(deaths[::-1]) >= 10).sum()) - 1
    pooled = deaths[last:].sum() / exposure[last:].sum()
    return np.append(deaths[:last] / exposure[:last], np.full(131 - last, pooled))


def survivors(rates, age):
    return np.exp(-np.append(0, np.cumsum(rates[age:])))


def expectancy(rates, age):
    return float((-np.diff(survivors(rates, age)) / rates[age:]).sum())


def annuity(rates, age):
    alive = survivors(rates, age)
    return float(alive @ (1 + INTEREST) ** -np.arange(alive.size))


def is_sound(fit):
    """Judged here, and not by the diagnostic that graduate goes by."""
    if fit.error or not fit.converged:
        return False
    try:
        q = fit.curve.q(np.arange(80, 121))
    except mortkit.MortkitError:
        return False
    return bool((np.diff(q) > -1e-9).all() and 0.3 <= q[20] <= 0.55 and 0.35 <= q[30] <= 0.85)


def commonest(fits):
    names = Counter(fit.law.label.split("@")[0] for fit in fits)
    return "  chosen: " + ", ".join(f"{name} {count}" for name, count in names.most_common(6))


def adults(schedules, args, generator):
    fits = mortkit.graduate_many(schedules, ages=(60, 89))
    truths = [true_rates(data) for data in schedules]
    misses = np.array([f.curve.life_expectancy(65) for f in fits])
    misses -= [expectancy(rates, 65) for rates in truths]
    bands = [fit.band(mortkit.annuity, 85, interest=INTEREST) for fit in fits]
    true = np.array([annuity(rates, 85) for rates in truths])
    shares = np.array([band.estimate for band in bands]) / true - 1
    covered = np.mean([b.lower <= value <= b.upper for b, value in zip(bands, true, strict=True)])
    print(f"Ages 60-89, {len(fits)} schedules")
    print(
        f"  e65 within 0.2 years: {np.mean(abs(misses) <= 0.2):.1%}, worst {max(abs(misses)):.2f}"
    )
    print(
        f"  annuity at 85 within 4%: {np.mean(abs(shares) <= 0.04):.1%}, mean {shares.mean():+.1%},"
        f" worst {max(abs(shares)):.1%}; within its limits {covered:.0%}"
    )
    print(f"  both: {np.mean((abs(misses) <= 0.2) & (abs(shares) <= 0.04)):.1%}")
    print(commonest(fits))


def all_ages(schedules, args, generator):
    schedules = schedules[:: args.sparser]
    fits = mortkit.graduate_many(schedules, ages=(0, 100))
    pearson = mortkit.fit_many("pearson", schedules, ages=(0, 100))
    ratios = np.array([a.deviance / b.deviance for a, b in zip(fits, pearson, strict=True)])
    print(f"Ages 0-100, {len(fits)} schedules")
    print(f"  sound tail: {sum(map(is_sound, fits))}; pearson's: {sum(map(is_sound, pearson))}")
    print(
        f"  deviance over pearson's: {np.exp(np.log(ratios).mean()):.2f}, worst {max(ratios):.2f}"
    )
    print(commonest(fits))


def areas(schedules, args, generator):
    samples, true = [], []
    for row in generator.integers(len(schedules), size=args.samples):
        data = schedules[row]
        exposure, deaths = (
            np.add.reduceat(np.nan_to_num(column), GROUPS) * 1e4 / np.nansum(data.exposure)
            for column in (data.exposure, data.deaths)
        )
        width = np.diff(GROUPS, append=np.inf)
        drawn = generator.poisson(deaths)
        samples.append(mortkit.Observations(GROUPS, width=width, deaths=drawn, exposure=exposure))
        true.append(expectancy(true_rates(data), 65))
    fits = mortkit.graduate_many(samples)
    answered = [not fit.unusable for fit in fits]
    ours = np.array([np.nan if f.error else f.curve.life_expectancy(65) for f in fits]) / true - 1
    tables = mortkit.life_tables(samples)
    crude = np.array([np.nan if t.error else t.life_expectancy(65) for t in tables]) / true - 1
    both = np.isfinite(ours + crude)
    print(f"Areas of 10,000 person-years, {len(fits)} samples")
    print(f"  a usable answer: {sum(answered)}; from the crude table: {np.isfinite(crude).sum()}")
    for name, errors in (("graduate", ours[both]), ("crude table", crude[both])):
        rms, mean = np.sqrt(np.mean(errors**2)), np.mean(abs(errors))
        print(f"  error in e65, {name}: root mean square {rms:.2%}, mean size {mean:.2%}")
    at_10 = np.quantile([fit.curve.q(10) for fit in fits if not fit.error], [0.1, 0.5, 0.9])
    print("  q at 10: a tenth below {:.0e}, median {:.0e}, a tenth above {:.0e}".format(*at_10))
    print(commonest(fits))


def schemes(schedules, args, generator):
    """Pensioners of 60 to 100. Pensions are log-normal, and have no bearing on mortality."""
    age, spread = np.arange(60, 101), 1.0
    for weighted in (False, True):
        samples, true = [], []
        for row in generator.integers(len(schedules), size=args.samples):
            rates, exposure = (
                true_rates(schedules[row]),
                np.nan_to_num(schedules[row].exposure[age]),
            )
            exposure = exposure * 400 / (exposure @ rates[age])
            deaths = generator.poisson(exposure * rates[age])
            if weighted:
                deaths = [generator.lognormal(8, spread, count).sum() for count in deaths]
                exposure = exposure * np.exp(8 + spread**2 / 2)
            samples.append(mortkit.Observations(age, deaths=deaths, exposure=exposure))
            true.append(annuity(rates, 65))
        fits = mortkit.graduate_many(samples)
        bands = [fit.band(mortkit.annuity, 65, interest=INTEREST) for fit in fits]
        covered = np.mean([b.lower <= t <= b.upper for b, t in zip(bands, true, strict=True)])
        width = np.median([band.upper - band.lower for band in bands])
        print(
            f"Schemes of 400 deaths, by {'amounts' if weighted else 'lives'}, {len(fits)} samples"
        )
        print(f"  95% limits cover the annuity at 65: {covered:.1%}, median width {width:.2f}")
        print(f"  a usable answer: {sum(not fit.unusable for fit in fits)}")
        print(commonest(fits))


PARTS = {"adults": adults, "all-ages": all_ages, "areas": areas, "schemes": schemes}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+")
    parser.add_argument("--only", default=",".join(PARTS))
    parser.add_argument("--every", type=int, default=1, help="take one year in so many")
    parser.add_argument(
        "--sparser", type=int, default=5, help="at all ages, one schedule in so many"
    )
    parser.add_argument("--samples", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    warnings.simplefilter("ignore", mortkit.MortkitWarning)
    schedules = [
        data
        for folder in args.folders
        for data in national(folder)
        if data.group["year"] >= 1970 and data.group["year"] % args.every == 0
    ]
    for name in args.only.split(","):
        began = time.process_time()
        PARTS[name](schedules, args, np.random.default_rng(args.seed))
        print(f"  {time.process_time() - began:.0f} s of CPU", flush=True)


if __name__ == "__main__":
    main()
