"""The speed of fits and exposures on individual lives, as ratios of processor time in one run.

    python benchmarks/records.py [LIVES] [--large]

It compares with lifelines if that is installed. --large also fits ten times as many lives, in a
process of its own, and gives that process's peak memory.
"""

import argparse
import multiprocessing
import resource
import time

import numpy as np

import mortkit
from mortkit_records import Records

LEVEL, SLOPE = 2e-5, 0.1


def simulated(size):
    random = np.random.default_rng(0)
    entry = random.uniform(55, 90, size)
    death = np.log(np.exp(SLOPE * entry) + SLOPE / LEVEL * random.exponential(size=size)) / SLOPE
    end = entry + random.uniform(1, 15, size)
    return entry, np.minimum(death, end), death < end


def seconds(work, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def exposure_by_numpy(entry, exit, died):
    first, last = entry.astype(int), exit.astype(int)
    size = last.max() + 1
    whole = np.cumsum(np.bincount(first, minlength=size) - np.bincount(last, minlength=size))
    parts = np.bincount(last, exit - last, size) - np.bincount(first, entry - first, size)
    return np.bincount(last, died, size), whole + parts


def gompertz_by_lifelines(entry, exit, died):
    """lifelines has no Gompertz, so this follows its manual on writing a new law."""
    from autograd import numpy as traced
    from lifelines.fitters import ParametricUnivariateFitter

    class Gompertz(ParametricUnivariateFitter):
        _fitted_parameter_names = ("log_a", "b")
        _bounds = ((None, None), (1e-3, 1))

        def _cumulative_hazard(self, parameters, x):
            return traced.exp(parameters[0]) / parameters[1] * traced.expm1(parameters[1] * x)

        def _log_hazard(self, parameters, x):
            return parameters[0] + parameters[1] * x

    # A short timeline spares it the survival curve at every distinct age.
    start, timeline = np.array([-10.0, 0.09]), np.arange(55, 106)
    return Gompertz().fit(exit, died, entry=entry, initial_point=start, timeline=timeline)


def logistic(x, a, b, c):
    return a * np.exp(b * x) / (1 + a * np.exp(b * x)) + c * np.exp(-np.sqrt(x))


def fit_time(law, columns, repeats=3):
    """From plain columns to standard errors."""
    return seconds(lambda: mortkit.fit(law, Records(*columns)), repeats)


def large(size):
    fit_time("gompertz", simulated(1000), 1)
    spent = fit_time("gompertz", simulated(size), 1)[0]
    return spent, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("lives", nargs="?", type=int, default=1_000_000)
    parser.add_argument("--large", action="store_true")
    args = parser.parse_args()
    columns = simulated(args.lives)

    ours, fit = fit_time("gompertz", columns)
    print(f"gompertz on {args.lives:,} lives: {ours:.3f} s")
    level = mortkit.Parameter(LEVEL, lower=0)
    parameters = {"a": level, "b": SLOPE, "c": mortkit.Parameter(0.1)}
    open_law = mortkit.Law(name="no-closed-integral", hazard=logistic, parameters=parameters)
    print(f"a law with no closed integral: {fit_time(open_law, columns)[0] / ours:.1f} times that")

    plain, (_, exposure) = seconds(lambda: exposure_by_numpy(*columns), 5)
    spent, table = seconds(lambda: Records(*columns).observations(), 5)
    np.testing.assert_allclose(table.exposure, exposure[int(table.age[0]) :], rtol=1e-9)
    print(f"exposure by age: {spent:.3f} s, {spent / plain:.1f} times plain numpy")

    if args.large:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            spent, gigabytes = pool.apply(large, [10 * args.lives])
        print(f"ten times the lives: {spent / ours:.1f} times the time, and {gigabytes:.2f} GB")
    try:
        gompertz_by_lifelines(*simulated(1000))
    except ImportError:
        print("lifelines is not installed")
        return
    theirs, peer = seconds(lambda: gompertz_by_lifelines(*columns), 1)
    gain = fit.log_likelihood - peer.log_likelihood_
    print(f"lifelines: {theirs / ours:.0f} times our time; our log-likelihood is {gain:.2g} higher")


if __name__ == "__main__":
    main()
