"""Simulated futures, and the life expectancies along them.

The draws depend only on the seed and on a shock's name, so path k is the same future for every
year, cohort and sex that is asked about, in any order and in any process. Each path is paired
with its mirror image, which makes the central forecast their exact median.
"""

import functools
import hashlib
from collections.abc import Sequence

import numpy as np

from mortkit import Array
from mortkit_forecast._interface import Shock

# Bounds on ln m. Above a rate of 2 a year, a table's q would pass 1.
LOWEST, HIGHEST = -20.0, float(np.log(1.5))
MOST_PATHS = 20_000
_BLOCK = 64  # years of draws that are made at a time


def simulate(
    log_rates: Array,
    shocks: Sequence[Shock],
    cells: tuple[Array, Array, Array],
    seed: int,
    count: int,
) -> Array:
    """m with a row for each path, at the cells given as (year, age, column of the loadings)."""
    years, ages, columns = cells
    errors = np.zeros((ages.size, count // 2))
    for shock in shocks:
        elapsed = (years - ages if shock.drawn == "by-cohort" else years) - shock.since
        times, time_of = np.unique(elapsed, return_inverse=True)
        if shock.drawn == "once":
            lags = times[:, None]
        else:
            lags = times[:, None] - np.arange(1, max(times[-1], 1) + 1)
        weights = np.where(lags < 0, 0.0, shock.response[np.clip(lags, 0, shock.response.size - 1)])
        length = 1 if shock.drawn == "once" else -(-lags.shape[1] // _BLOCK) * _BLOCK
        draws = _draws(seed, shock.name, (length, len(shock.loadings), count // 2))
        index = np.tensordot(weights, draws[: lags.shape[1]], axes=1)
        loadings = shock.loadings[:, columns].T
        if times.size == 1:
            errors += loadings @ index[0]
        else:
            errors += np.einsum("ck,ckp->cp", loadings, index[time_of])
    both = log_rates[:, None] + np.hstack([errors, -errors])
    return np.asarray(np.exp(np.clip(both, LOWEST, HIGHEST)).T)


def expectancies(rates: Array, ax: Array | float) -> tuple[Array, Array]:
    """q and e along the last axis, from m at single ages of which the last is open."""
    lived = 1 / (1 + (1 - ax) * rates)
    lived[..., -1] = 1 / rates[..., -1]
    q = rates * lived
    q[..., -1] = 1.0
    e = lived.T
    for age in range(len(e) - 2, -1, -1):
        e[age] += (1 - q.T[age]) * e[age + 1]
    return q, e.T


@functools.lru_cache(maxsize=24)
def _draws(seed: int, name: str, shape: tuple[int, int, int]) -> Array:
    """Normal draws by year, factor and path. More years or factors leave the others as they are."""
    key = int.from_bytes(hashlib.sha256(name.encode("utf-8", "replace")).digest()[:8], "big")
    years, factors, paths = shape
    # Only RandomState promises the same numbers in every release of numpy.
    streams = [np.random.RandomState(np.random.PCG64([seed, key, n])) for n in range(factors)]
    return np.stack([stream.standard_normal((years, paths)) for stream in streams], axis=1)
