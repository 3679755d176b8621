"""Every ratio of docs/performance.md, on one core and in one run.

    python benchmarks/speed.py [FOLDER]

FOLDER holds one country's Deaths_1x1.txt and Exposures_1x1.txt. Without it, 528 schedules are
invented. MortalityLaws is timed if R has it, and a loop over scipy.optimize always. Needs Unix.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import itertools
import math
import resource
import subprocess
import sys
import tempfile
import time
import warnings

import numpy as np
import rivals
from markdown_table import table
from rivals import CASES
from schedules import formulas, invented, national

import mortkit

SAMPLE, ROUNDS = 52, 4
HAS_R = rivals.has_mortalitylaws()
# As a plugin's author would write them: no integral, no derivatives and no start.
BARE = {
    "gompertz": {"hazard": lambda x, a, b: a * np.exp(b * x)},
    "makeham": {"hazard": lambda x, a, b, c: a * np.exp(b * x) + c},
    "kannisto": {"hazard": lambda x, a, b: a * np.exp(b * x) / (1 + a * np.exp(b * x))},
    "siler": {"hazard": lambda x, a, b, c, d, e: a * np.exp(-b * x) + c + d * np.exp(e * x)},
    "thiele": {
        "hazard": lambda x, a, b, c, m, s, f, g: (
            a * np.exp(-b * x) + c * np.exp(-((x - m) ** 2) / (2 * s**2)) + f * np.exp(g * x)
        )
    },
    "heligman-pollard": {"q": lambda x, **p: 1 - 1 / (1 + rivals.odds(x, **p))},
}


def timed(work, *arguments, repeats=3, **keywords):
    """The median processor time of a few runs, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work(*arguments, **keywords)
        seconds.append(time.process_time() - start)
    return np.median(seconds), result


def as_good(deviances, others):
    return f"{np.mean(deviances <= others + np.maximum(0.5, others / 1000)):.1%}"


def ratio(top, bottom, digits=0):
    return "-" if math.isnan(top / bottom) else f"{top / bottom:,.{digits}f}×"


def one_by_one(name, populations):
    return [mortkit.fit(name, data, ages=CASES[name][0]) for data in populations]


def by_turns(name, populations, sample):
    """Seconds a fit, in R and in fit_many. They take turns, since a shared core's speed drifts."""
    rounds = [
        (
            rivals.time_mortalitylaws(name, sample[turn::ROUNDS]) if HAS_R else math.nan,
            timed(mortkit.fit_many, name, populations, ages=CASES[name][0])[0] / len(populations),
        )
        for turn in range(ROUNDS)
    ]
    return np.mean(rounds, axis=0)


def laws(populations, sampled):
    """Returns MortalityLaws' seconds a fit."""
    many, others, gains, in_r = [], [], [], {}
    for name, (ages, _) in CASES.items():
        sample = [populations[i] for i in sampled]
        bare = mortkit.Law(name="bare", parameters=mortkit.law(name).parameters, **BARE[name])
        seconds, fits = timed(mortkit.fit_many, name, populations, ages=ages)
        bare_seconds, bare_fits = timed(mortkit.fit_many, bare, populations, ages=ages)
        single = timed(one_by_one, name, sample)[0] / len(sample)
        loop, loop_deviances = rivals.time_scipy(name, sample)
        ours, bare_deviances = (np.array([f.deviance for f in fs]) for fs in (fits, bare_fits))
        in_r[name], each = by_turns(name, populations, sample)
        gains.append([in_r[name] / each, loop / each])
        many.append(
            {
                "Law": name,
                "mortkit, ms": f"{1e3 * each:.3f}",
                "MortalityLaws, ms": f"{1e3 * in_r[name]:.1f}".replace("nan", "-"),
                "Gain": ratio(in_r[name], each),
                "scipy loop, ms": f"{1e3 * loop:.1f}",
                "Gain on scipy": ratio(loop, each),
                "As good as scipy": as_good(ours[sampled], loop_deviances),
                "scipy as good": as_good(loop_deviances, ours[sampled]),
            }
        )
        others.append(
            {
                "Law": name,
                "Single fit, ms": f"{1e3 * single:.1f}",
                "Gain on MortalityLaws": ratio(in_r[name], single, 1),
                "Bare formula, time over tuned": ratio(bare_seconds, seconds, 1),
                "Bare as good": as_good(bare_deviances, ours),
            }
        )
    table(many)
    on_r, on_scipy = (ratio(mean, 1) for mean in np.exp(np.log(gains).mean(axis=0)))
    print(f"Geometric mean gain: {on_r} on MortalityLaws, {on_scipy} on scipy.\n")
    table(others)
    return in_r


def comparing(sample, unit):
    rows = []
    for ages, chosen in (((0, 100), None), ((30, 90), None), ((0, 100), formulas())):
        runs = [
            timed(
                lambda d=data, a=ages, c=chosen: mortkit.compare(d, c, ages=a).to_dict(), repeats=1
            )
            for data in sample
        ]
        seconds = [run[0] for run in runs]
        rows.append(
            {
                "compare, with its tests": f"{len(runs[0][1]['law'])} laws at {ages[0]}-{ages[1]}",
                "Mean, s": f"{np.mean(seconds):.2f}",
                "Longest, s": f"{max(seconds):.2f}",
                "Mean, in heligman-pollard fits of MortalityLaws": ratio(np.mean(seconds), unit, 1),
            }
        )
    table(rows)


def starting():
    with tempfile.TemporaryDirectory() as cache:
        # Modules are compiled once, as they are in an installation.
        environment = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}

        def seconds(*arguments):
            start = time.perf_counter()
            subprocess.check_output([sys.executable, *arguments], env=environment)
            return time.perf_counter() - start

        pairs = [
            (
                seconds("-m", "mortkit_workbench", "laws"),
                seconds("-c", "import numpy, scipy.special"),
            )
            for _ in range(10)
        ]
    ours, theirs = np.min(pairs, axis=0)
    print(f"mortkit laws: {ours:.2f} s, {ours / theirs:.2f}× importing numpy and scipy.special.\n")


def scaling(populations):
    rows = []
    for count in (1_000, 10_000, 100_000):
        copies = [
            mortkit.Observations(p.age, deaths=p.deaths, exposure=p.exposure, width=p.width)
            for p in itertools.islice(itertools.cycle(populations), count)
        ]
        seconds = timed(mortkit.fit_many, "heligman-pollard", copies, ages=(0, 100), repeats=1)[0]
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        rows.append(
            {
                "heligman-pollard, schedules": f"{count:,}",
                "Seconds": f"{seconds:.1f}",
                "ms each": f"{1e3 * seconds / count:.2f}",
                "Peak memory, MB": f"{peak / (1e6 if sys.platform == 'darwin' else 1e3):.0f}",
            }
        )
    table(rows)


def main():
    warnings.simplefilter("ignore", mortkit.MortkitWarning)
    populations = national(sys.argv[1]) if sys.argv[1:] else list(invented(528))
    sampled = np.unique(np.linspace(0, len(populations) - 1, SAMPLE).astype(int))
    sample = [populations[i] for i in sampled]
    if not HAS_R:
        print("MortalityLaws is not installed, so its columns are empty.\n")
    in_r = laws(populations, sampled)
    comparing(sample[::4], in_r["heligman-pollard"])
    starting()
    scaling(populations)


if __name__ == "__main__":
    main()
