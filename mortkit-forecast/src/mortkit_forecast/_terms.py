"""One engine for the age-period-cohort family: ln m = a(x) + Σ bᵢ(x) kᵢ(t) + g(t − x).

Deaths are Poisson, and all parameters move together by Fisher's scoring. The family, its
constraints and its time series are those of the R package StMoMo (Villegas, Kaishev and
Millossovich), whose results the tests hold.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import attrs
import numpy as np

from mortkit import Array, ConvergenceWarning, Note
from mortkit_forecast._cautions import about_chance
from mortkit_forecast._checks import refusal
from mortkit_forecast._interface import Projection, Request, Shock
from mortkit_forecast._series import Series, check_length
from mortkit_forecast._walks import integrated_autoregression, random_walk

_CLIPPED_COHORTS = 3  # at each end, which are seen in too few cells to be estimated
_FEWEST_COHORTS = 6
_MOST_STEPS = 200
_TOLERANCE = 1e-7  # the gain in deviance that one more step promises
# A faint pull towards the start. With age groups or gaps in the years, some patterns of cohorts
# cannot be told from those of years, and this leaves them to the years.
_COHORT_PRECISION = 1e-3


@attrs.frozen(kw_only=True)
class Terms:
    """The terms of ln m, as the `project` of a `Model`.

    Period indices follow a random walk with drift, and a cohort index ARIMA(1,1,0) with drift.

    Parameters
    ----------
    period : sequence
        For each period index k(t), its loading b(x): a function of the fitted ages, or "free" to
        estimate it. The first has Σb = 1.
    by_age : bool
        Add a level a(x) for each age. Each period index then sums to 0.
    cohort : int, optional
        Add a cohort index g(c), free of any polynomial in c up to this degree.
    """

    period: Sequence[Callable[[Array], Array] | Literal["free"]]
    by_age: bool = False
    cohort: int | None = None

    def __call__(self, sexes: list[Series], request: Request) -> list[Projection]:
        return [_project(self, series, request.years) for series in sexes]


class _Cells(NamedTuple):
    """The cells that are fitted, each with the number of its year, its age and its cohort."""

    deaths: Array
    exposure: Array
    year: Array
    age: Array
    cohort: Array
    births: Array  # the year of birth of each cohort


def _project(terms: Terms, series: Series, years: Array) -> Projection:
    series = series.take(cells=np.isfinite(series.width))
    series = series.take(series.exposure.any(axis=1))
    check_length(series)
    series, cells = _cells(series, has_cohorts=terms.cohort is not None)
    values, deviance, converged = _estimate(terms, series, cells)
    numbers = range(1, len(terms.period) + 1)
    loadings = np.array([values[f"b{n}"] for n in numbers])
    walk = random_walk(series.years, np.array([values[f"k{n}"] for n in numbers]).T, years)
    log_rates = values["a"] + walk.future @ loadings
    shocks = [Shock(name="period", loadings=walk.loadings @ loadings, since=int(series.years[-1]))]
    assumptions = [
        f"The period indices keep their mean drift of {series.years[0]}-{series.years[-1]}."
    ]
    if terms.cohort is not None:
        born = years[:, None] - series.middle.astype(int)
        first, last = cells.births[0], cells.births[-1]
        known = np.interp(np.arange(first, last + 1), cells.births, values["g"])
        later = integrated_autoregression(known, born.max() - last)
        log_rates += np.append(known, later.future)[np.maximum(born - first, 0)]
        effect = later.loadings * np.ones(series.age.size)
        shock = Shock(name="cohort", loadings=effect, response=later.response, since=int(last))
        shocks.append(attrs.evolve(shock, drawn="by-cohort"))
    labels = {"a": series.age, "b": series.age, "k": series.years, "g": cells.births}
    template = "The fit did not converge, so its forecast may be far out. Try the default model."
    notes = [] if converged else [Note("not-converged", template, ConvergenceWarning)]
    return Projection(
        age=series.age,
        width=series.width,
        log_rates=log_rates,
        shocks=shocks,
        parameters={
            name: dict(
                zip(labels[name[0]].astype(int).tolist(), values[name].tolist(), strict=True)
            )
            for name in _estimated(terms)
        },
        deviance=deviance,
        assumptions=assumptions,
        warnings=[*notes, *about_chance(series)],
    )


def _cells(series: Series, has_cohorts: bool) -> tuple[Series, _Cells]:
    """The series without any year or age that has no cell to fit, and those cells."""
    born = series.years[:, None] - series.middle.astype(int)
    used = series.exposure > 0
    if has_cohorts:
        cohorts = np.unique(born[used])
        if cohorts.size < _FEWEST_COHORTS + 2 * _CLIPPED_COHORTS:
            raise refusal("few-cohorts", "These data hold too few cohorts. Use another model.")
        used &= (born >= cohorts[_CLIPPED_COHORTS]) & (born < cohorts[-_CLIPPED_COHORTS])
    kept = used.any(axis=1), used.any(axis=0)
    births, cohort = np.unique(born[used], return_inverse=True)
    year, age = np.nonzero(used[np.ix_(*kept)])
    cells = _Cells(series.deaths[used], series.exposure[used], year, age, cohort, births)
    return series.take(*kept), cells


def _estimated(terms: Terms) -> list[str]:
    names = ["a"] if terms.by_age else []
    for number, loading in enumerate(terms.period, 1):
        names += [f"b{number}", f"k{number}"] if loading == "free" else [f"k{number}"]
    return names if terms.cohort is None else [*names, "g"]


def _start(terms: Terms, series: Series, cells: _Cells) -> dict[str, Array]:
    """Values that meet the constraints, by least squares on the crude ln m."""
    mean_rate = (series.deaths.sum(axis=0) + 0.5) / series.exposure.sum(axis=0)
    crude = np.log(mean_rate * (series.deaths + 1) / (series.exposure * mean_rate + 1))
    values = {"a": crude.mean(axis=0) * terms.by_age, "g": np.zeros(cells.births.size)}
    left = crude - values["a"]
    for number, loading in enumerate(terms.period, 1):
        if loading != "free":
            b = np.ones(series.age.size) * loading(series.middle)
        elif number == 1:
            b = np.full(series.age.size, 1 / series.age.size)
        else:
            b = np.linalg.svd(left, full_matrices=False)[2][0]
        values[f"b{number}"], values[f"k{number}"] = b, left @ b / (b @ b)
        left = left - np.outer(values[f"k{number}"], b)
    return values


def _constraints(terms: Terms, name: str, size: int, births: Array) -> Array:
    """Orthonormal columns, along which this parameter's values may not move."""
    if name == "g" and terms.cohort is not None:
        return np.linalg.qr(np.vander(births - births.mean(), terms.cohort + 1))[0]
    sums_are_fixed = name[0] == "b" or (name[0] == "k" and terms.by_age)
    return np.full((size, int(sums_are_fixed)), size**-0.5)


def _estimate(terms: Terms, series: Series, cells: _Cells) -> tuple[dict[str, Array], float, bool]:
    """The estimates by name, the deviance, and whether the search converged."""
    start, names = _start(terms, series, cells), _estimated(terms)
    index = {"a": cells.age, "b": cells.age, "k": cells.year, "g": cells.cohort}
    ends = np.cumsum([0, *(start[name].size for name in names)])
    place = {name: slice(ends[n], ends[n + 1]) for n, name in enumerate(names)}
    # Where each cell's own value of each parameter stands among all the parameters.
    position = [index[name[0]] + place[name].start for name in names]
    size, ones = ends[-1], np.ones(cells.deaths.size)

    def evaluate(moved: Array) -> tuple[dict[str, Array], Array, list[Array]]:
        """The values, each cell's expected deaths, and the slope of ln m in each parameter."""
        values = start | {name: start[name] + moved[place[name]] for name in names}
        log_rate = values["a"][cells.age] + values["g"][cells.cohort]
        slopes = {"a": ones, "g": ones}
        for number in range(1, len(terms.period) + 1):
            b, k = values[f"b{number}"][cells.age], values[f"k{number}"][cells.year]
            log_rate = log_rate + b * k
            slopes |= {f"b{number}": k, f"k{number}": b}
        expected = cells.exposure * np.exp(np.clip(log_rate, -50, 50))
        return values, expected, [slopes[name] for name in names]

    def total(by_cell: Sequence[Array]) -> Array:
        return np.bincount(np.concatenate(position), np.concatenate(by_cell), size)

    moved = np.zeros(size)
    values, expected, slopes = evaluate(moved)
    # Cells without deaths could drive a parameter to minus infinity. Each parameter that has some
    # gets a prior about its start, with a standard deviation of 1 in ln m.
    has_zeros = total([cells.deaths == 0] * len(names)) > 0
    precision = has_zeros * total([s**2 for s in slopes]) / total([ones] * len(names)) + 1e-9
    precision[place.get("g", slice(0))] += _COHORT_PRECISION
    barred = np.zeros((size, size))
    for name in names:
        columns = _constraints(terms, name, start[name].size, cells.births)
        barred[place[name], place[name]] = columns @ columns.T

    loss, converged = _deviance(cells.deaths, expected), False
    for _ in range(_MOST_STEPS):
        score = total([(cells.deaths - expected) * slope for slope in slopes]) - precision * moved
        information = _information(position, slopes, expected, size) + np.diag(precision)
        # Two free factors can be mixed without changing the fit, which a little damping allows.
        information += 1e-8 * np.diag(information.diagonal())
        # A steep wall along each constraint takes the place of Lagrange's multipliers.
        step = np.linalg.solve(information + 1e3 * information.max() * barred, score)
        step -= barred @ step
        converged = bool(step @ score < _TOLERANCE + 1e-12 * loss)
        for shortened in (step / 2**halvings for halvings in range(20)):
            values, expected, slopes = evaluate(moved + shortened)
            trial = _deviance(cells.deaths, expected) + precision @ (moved + shortened) ** 2
            if trial <= loss or converged:
                break
        moved, loss = moved + shortened, trial
        if converged:
            break
    return values, _deviance(cells.deaths, expected), converged


def _information(position: list[Array], slopes: list[Array], expected: Array, size: int) -> Array:
    """Fisher's information. A cell touches one value of each parameter, so it is a few sums."""
    pairs = list(itertools.combinations_with_replacement(range(len(slopes)), 2))
    entries = np.concatenate([position[i] * size + position[j] for i, j in pairs])
    amounts = np.concatenate([expected * slopes[i] * slopes[j] for i, j in pairs])
    upper = np.bincount(entries, amounts, size * size).reshape(size, size)
    return np.asarray(upper + upper.T - np.diag(upper.diagonal()))


def _deviance(deaths: Array, expected: Array) -> float:
    ratio = np.where(deaths > 0, deaths, expected) / expected
    return float(2 * np.sum(deaths * np.log(ratio) - deaths + expected))
