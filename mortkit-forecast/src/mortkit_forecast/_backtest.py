"""Hiding the last years, forecasting them by each model, and ranking the models.

The rank goes by the interval score (Gneiting and Raftery) of life expectancy at 65: the interval's
width, plus 2/α times the distance by which it misses. So neither a narrow interval that misses nor
a wide one that says nothing can win.
"""

import functools
import textwrap
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from statistics import NormalDist
from typing import Any

import attrs
import numpy as np

import mortkit
from mortkit import Array, Law, MortkitError, Note
from mortkit_forecast._checks import refusal, whole_number, year_list
from mortkit_forecast._crises import crisis_years
from mortkit_forecast._forecast import Forecast
from mortkit_forecast._forecasting import AgeRange, Job, checked_years, each_family
from mortkit_forecast._forecasts import as_columns
from mortkit_forecast._interface import Model
from mortkit_forecast._models import offers
from mortkit_forecast._moving_law import law_model
from mortkit_forecast._paths import expectancies
from mortkit_forecast._series import Series, as_counts, check_length
from mortkit_forecast._smoothing import AGES, graduate, in_groups

_MOST_HIDDEN = 20  # years, by default; or a third of the series if that is less
_ORIGIN_STEP = 5  # years between the forecasts that are made within the hidden years
_OLDEST_SCORED = 94  # crude rates beyond this age are too rough to judge by
_PATHS = 400
_RANKED_AGE = 65
_RANKED_BY = ("interval_score", "log_rate_error")  # the second, for data that end before that age
_FIGURES = {
    "log_rate_error": "ln m",
    "old_log_rate_error": "ln m at 65+",
    "e0_error": "e0",
    "e65_error": "e65",
    "e65_bias": "e65 bias",
    "coverage": "coverage",
    "interval_score": "score",
}


@attrs.frozen(kw_only=True, repr=False)
class Backtest:
    """How well each model forecast the years that were hidden from it.

    Attributes
    ----------
    scores : tuple of mapping
        For each model, best first: the mean absolute errors ``log_rate_error`` (up to age 94),
        ``old_log_rate_error`` (from 65), ``e0_error`` and ``e65_error``; the mean ``e65_bias``; the
        ``coverage`` and the ``interval_score`` of e65; and any ``error``. A figure is None for a
        model that lacks its ages.
    origins, unscored : tuple of int
        The last year that each forecast was shown, and the years of crisis, which judge nothing.
    level : float
    """

    scores: tuple[Mapping[str, Any], ...]
    origins: tuple[int, ...]
    unscored: tuple[int, ...]
    level: float

    def records(self) -> list[dict[str, Any]]:
        """The command's JSON: a record for each model, best first."""
        shared = {"level": self.level, "origins": [*self.origins], "unscored": [*self.unscored]}
        return [{**score, **shared} for score in self.scores]

    def to_dict(self) -> dict[str, list[Any]]:
        """A row for each model, best first."""
        return as_columns([{k: v for k, v in s.items() if k != "made_with"} for s in self.scores])

    def __repr__(self) -> str:
        rows = [
            {"model": score["model"]}
            | {label: _shown(score, key) for key, label in _FIGURES.items()}
            for score in self.scores
            if not score["error"]
        ]
        key = (
            f"The figures are mean absolute errors of forecasts from {year_list(self.origins)}. "
            f"coverage is how often the {100 * self.level:g}% intervals held e65. The score adds a "
            "penalty for each miss to their width, and the lowest is best."
        )
        if self.scores[0]["interval_score"] is None:
            key += " These data end too young to judge e65, so the rank goes by ln m."
        said = [key, *(f"{s['model']} failed: {s['error']}" for s in self.scores if s["error"])]
        if self.unscored:
            said.append(f"The years of crisis, {year_list(self.unscored)}, are not scored.")
        title = f"{self.scores[0]['model']} forecast the hidden years best."
        return "\n".join([title, mortkit.text_table(rows), *(textwrap.fill(s, 100) for s in said)])

    def __str__(self) -> str:
        return mortkit.printable(repr(self))


def backtest(
    populations: Any,
    models: Iterable[str | Model] | None = None,
    *,
    laws: Iterable[str | Law] = (),
    hide: int | None = None,
    ages: AgeRange = None,
    long_term: float | Mapping[float, float] | None = None,
    discount: Iterable[int] | str | None = None,
    level: float = 0.8,
    seed: int = 0,
    executor: Executor | None = None,
) -> Backtest:
    """Rank models by how well they forecast the last years from the earlier ones.

    Parameters
    ----------
    populations : iterable of Observations
        As for `forecast`. The scores are means over them all.
    models : iterable of str or Model, optional
        By default all that are installed.
    laws : iterable of str or Law
        Laws to try beside them.
    hide : int, optional
        How many years; by default 20, or a third of the series if that is less. Forecasts start
        from the year before them, and from every fifth year after it.
    ages : tuple, optional
        Use only these data. Within them, each model keeps to its own ages.
    long_term, discount, level, seed, executor : optional
        As for `forecast`.

    Returns
    -------
    Backtest
    """
    names = [models] if isinstance(models, str) else offers() if models is None else models
    entrants = [*names, *map(law_model, [laws] if isinstance(laws, str) else laws)]
    if not entrants:
        raise refusal("no-models", "There is nothing to backtest. Name a model or a law.")
    years = checked_years(discount)
    jobs = [Job(one, None, None, long_term, years, level, seed, _PATHS) for one in entrants]
    labels = [job.model.name for job in jobs]
    hidden = None if hide is None else whole_number(hide, "hide", 1, 100)
    trials = each_family(functools.partial(_trials, jobs, hidden), populations, ages, executor)
    scores = [_score(label, trials[number :: len(jobs)]) for number, label in enumerate(labels)]
    scores.sort(key=lambda score: [(score[key] is None, score[key]) for key in _RANKED_BY])
    if scores[0]["error"]:
        raise MortkitError(scores[0]["error"])
    return Backtest(
        scores=tuple(scores),
        origins=tuple(sorted({trial.origin for trial in trials})),
        unscored=tuple(sorted({year for trial in trials for year in trial.unscored})),
        level=level,
    )


@attrs.frozen
class _Trial:
    """One model's forecast of one population from one year."""

    origin: int
    unscored: list[int]
    figures: list[Array] = attrs.field(factory=list)  # the means of `_FIGURES`, for each sex
    made_with: Mapping[str, str] = attrs.field(factory=dict)
    error: Note | None = None


def _trials(jobs: list[Job], hide: int | None, sexes: list[Series]) -> list[_Trial]:
    """For each origin in turn, a trial of each model."""
    years = sorted(set.intersection(*(set(series.years.tolist()) for series in sexes)))
    if not years:
        raise refusal("no-shared-years", "The sexes have no year in common. Test each alone.")
    start = years[-1] - (hide or min(_MOST_HIDDEN, (years[-1] - years[0] + 1) // 3))
    try:
        check_length(sexes[0].take(np.isin(sexes[0].years, [y for y in years if y <= start])))
    except MortkitError as error:
        raise MortkitError(error.note.after(f"The years after {start} are hidden. ")) from None
    crises = crisis_years(sexes) if jobs[0].discount is None else jobs[0].discount
    unscored = [year for year in years if year > start and year in crises]
    scored = [year for year in years if year > start and year not in crises]
    if not scored:
        raise refusal("all-crises", "No year after {y} is free of crises. Hide more.", y=start)
    actual = [[_Actual.of(series, year) for year in scored] for series in map(as_counts, sexes)]
    steps = range(start, scored[-1], _ORIGIN_STEP)
    trials = []
    for origin in sorted({max(year for year in years if year <= step) for step in steps}):
        shown = [series.take(series.years <= origin) for series in sexes]
        for job in jobs:
            try:
                forecasts = attrs.evolve(job, to=scored[-1]).run(shown)
            except MortkitError as error:
                trials.append(_Trial(origin, unscored, error=error.note))
                continue
            figures = [
                np.mean([one.errors(forecast) for one in hidden if one.year > origin], axis=0)
                for forecast, hidden in zip(forecasts, actual, strict=True)
            ]
            trials.append(_Trial(origin, unscored, figures, forecasts[0].made_with))
    return trials


@attrs.frozen
class _Actual:
    """What happened in one hidden year: crude ln m by age group, and graduated life expectancy."""

    year: int
    cells: Series
    expectancy: Array
    chance: float  # the standard error of e65

    @classmethod
    def of(cls, series: Series, year: int) -> "_Actual":
        cells = series.take(series.years == year)
        own = graduate(cells.age, cells.width, cells.deaths[0], cells.exposure[0])
        # The second and later rows each raise one age's rate, to give the slopes of e65.
        nudged = own.log_rates + 1e-4 * np.eye(AGES.size + 1, AGES.size, -1)
        e = expectancies(np.exp(nudged), 0.5)[1]
        slopes = (e[1:, _RANKED_AGE] - e[0, _RANKED_AGE]) / 1e-4
        scored = (cells.deaths[0] > 0) & (cells.age + cells.width <= _OLDEST_SCORED + 1)
        return cls(year, cells.take(cells=scored), e[0], np.sqrt(slopes @ own.covariance @ slopes))

    def errors(self, forecast: Forecast) -> list[float]:
        """The figures of one forecast for this year, in the order of `_FIGURES`."""
        cells, first = self.cells, int(forecast.ages[0])
        central = forecast.log_rates[self.year - forecast.years[0] + 1]
        fitted = in_groups(cells.age, cells.width, np.append(np.full(first, -20.0), central))
        crude = np.log(cells.deaths[0] / cells.exposure[0])
        misses = np.where(cells.age >= first, np.abs(fitted - crude), np.nan)
        parts = misses, misses[cells.age >= _RANKED_AGE]
        by_age = [part.mean() if part.size else np.nan for part in parts]
        # Data that begin after 65 are judged at their first age.
        age = max(_RANKED_AGE, int(forecast.data.age[0]))
        if first > age:
            return [np.nan] * len(_FIGURES)
        if forecast.data.age[-1] + forecast.data.width[-1] <= age:
            return [*by_age, *[np.nan] * (len(_FIGURES) - 2)]
        rates = np.vstack([np.exp(central), forecast.paths(year=self.year)])
        e = expectancies(np.asfortranarray(rates), 0.5)[1]
        ours, alpha = e[0, age - first], 1 - forecast.level
        reach = np.quantile(e[1:, age - first], [alpha / 2, 1 - alpha / 2]) - ours
        # The intervals are for the underlying rates, and the year's own deaths add chance to them.
        below, above = np.hypot(reach, NormalDist().inv_cdf(alpha / 2) * self.chance)
        bias = ours - self.expectancy[age]
        outside = max(bias - below, -bias - above, 0.0)
        return [
            *by_age,
            abs(e[0, 0] - self.expectancy[0]) if first == 0 else np.nan,
            abs(bias),
            bias,
            outside == 0,
            below + above + 2 / alpha * outside,
        ]


def _score(model: str, trials: list[_Trial]) -> dict[str, Any]:
    # A model that failed once is not ranked on the rest, which may be the easier cases.
    error = next((trial.error for trial in trials if trial.error), None)
    means = np.full(len(_FIGURES), np.nan)
    if not error:
        means = np.mean([figures for trial in trials for figures in trial.figures], axis=0)
    figures = [None if np.isnan(mean) else mean for mean in means.tolist()]
    about = {"made_with": mortkit.made_with("mortkit-forecast", trials), "error": error}
    return {"model": model, **dict(zip(_FIGURES, figures, strict=True)), **about}


def _shown(score: Mapping[str, Any], key: str) -> str | None:
    if score[key] is None:
        return None
    return f"{score[key]:.0%}" if key == "coverage" else f"{score[key]:.3f}"
