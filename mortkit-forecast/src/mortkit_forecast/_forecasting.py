"""From populations by year to their forecasts: the steps that are the same for every model."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, TypeVar

import attrs
import numpy as np

import mortkit
from mortkit import Advice, Array, DataWarning, Law, MortkitError, Note
from mortkit_forecast import _cautions, _paths
from mortkit_forecast._checks import named, probability, refusal, whole_number, year_list
from mortkit_forecast._crises import crisis_years
from mortkit_forecast._forecast import Forecast
from mortkit_forecast._forecasts import Forecasts
from mortkit_forecast._interface import Model, Projection, Request, Shock
from mortkit_forecast._models import DEFAULT, offers
from mortkit_forecast._moving_law import law_model
from mortkit_forecast._series import LAST_AGE, Series, as_counts, check_length, families
from mortkit_forecast._smoothing import AGES, graduate, in_groups

AgeRange = tuple[float | None, float | None] | None
_Result = TypeVar("_Result")

_USUAL_HORIZON = 50  # years
_LONGEST_HORIZON = 300  # years
_POOLED_YEARS = 5  # whose graduation gives the shape within age groups, and beyond them
_CRISIS_PASSES = 0.75  # by judgement, the share of a crisis's excess that is passing, for each year
_DECIMALS = 8  # of ln m and of loadings, which keeps a saved forecast small and yet exact


def forecast(
    populations: Any,
    to: int | None = None,
    model: str | Model | None = None,
    *,
    law: str | Law | None = None,
    ages: AgeRange = None,
    long_term: float | Mapping[float, float] | None = None,
    discount: Iterable[int] | str | None = None,
    level: float = 0.8,
    seed: int = 0,
    paths: int = 1000,
    executor: Executor | None = None,
) -> Forecasts:
    """Forecast mortality from populations by year.

    Parameters
    ----------
    populations : iterable of Observations
        Each with a ``year`` in its group. Those whose other keys differ are forecast apart, but
        the sexes of one population together.
    to : int, optional
        The last year; by default 50 years after the data.
    model : str or Model, optional
        One of `models`; by default "converging".
    law : str or Law, optional
        In place of a model, a law whose parameters move.
    ages : tuple, optional
        Fit the age groups that begin in (first, last); by default the model's or the law's own.
    long_term : float or mapping, optional
        The default model's long-term yearly fall in mortality at ages 30-75, such as 0.015, with
        other ages in proportion; or the fall at each of some ages.
    discount : iterable of int or "none", optional
        The years to leave out. By default they are those of wars and epidemics, for the default
        model and for laws.
    level : float
        That of the prediction intervals.
    seed, paths : int
        The seed and the number of the simulated futures that give the intervals.
    executor : concurrent.futures.Executor, optional
        Where to do the work. The results do not depend on it.

    Returns
    -------
    Forecasts
        One for each population. One that cannot be forecast is left out with a warning, and if
        none can, the error is raised.

    Examples
    --------
    Mortality that has been falling by 2% a year, and goes on so:

    >>> import mortkit, numpy as np
    >>> from mortkit_forecast import forecast
    >>> age, rate = np.arange(60, 90), 0.01 * 1.1 ** np.arange(30)
    >>> rates = {year: rate * 0.98 ** (year - 2000) for year in range(2000, 2020)}
    >>> years = [mortkit.Observations(age, mx=m, group={"year": t}) for t, m in rates.items()]
    >>> table = forecast(years, to=2030, model="lee-carter")[0].table(year=2030)
    >>> round(float(table.mx[0]), 6), round(0.01 * 0.98**30, 6)
    (0.005455, 0.005455)
    """
    if law is not None and model is not None:
        raise refusal("model-and-law", "Give a model or a law, and not both.")
    chosen = (model or DEFAULT) if law is None else law_model(law)
    job = Job(chosen, to, ages, long_term, discount, level, seed, paths)
    if long_term is not None and not job.model.takes_long_term:
        template = "{model} takes no long-term improvement. Leave out {option}, or use the default."
        raise refusal("no-long-term", template, model=job.model.name, option=Advice(long_term=...))
    found = Forecasts(each_family(job.run, populations, ages, executor))
    for note in _one_of_each([Note.of(note) for one in found for note in one.warnings]):
        warnings.warn(note.warning(), stacklevel=2)
    return found


def each_family(
    work: Callable[[list[Series]], list[_Result]],
    populations: Any,
    ages: AgeRange,
    executor: Executor | None,
) -> list[_Result]:
    """The results of some work on the sexes of each population. One failure stops no other."""
    found, failures = families(populations, ages)
    mapper = map if executor is None else executor.map
    results: list[_Result] = []
    for outcome in mapper(_attempt, [work] * len(found), found):
        if isinstance(outcome, Note):
            failures.append(outcome)
        else:
            results += outcome
    if not results:
        raise MortkitError(failures[0])
    if failures:
        template = "Some populations are left out ({count} in all). {reasons}"
        reasons = Note.together("reasons", _one_of_each(failures))
        note = Note("some-failed", template, DataWarning, count=len(failures), reasons=reasons)
        warnings.warn(note.warning(), stacklevel=3)
    return results


def _one_of_each(notes: list[Note]) -> list[Note]:
    codes = [note.code for note in notes]
    return [notes[codes.index(code)] for code in dict.fromkeys(codes)]


def _attempt(work: Callable[[list[Series]], list[Any]], sexes: list[Series]) -> list[Any] | Note:
    try:
        return work(sexes)
    except MortkitError as error:
        whose = {key: value for key, value in sexes[0].group.items() if key != "sex"}
        return error.note.after(f"{named(whose)}: ") if whose else error.note


def checked_years(given: Iterable[int] | str | None) -> list[int] | None:
    given = [] if isinstance(given, str) and given == "none" else given
    return None if given is None else [whole_number(year, "discount", 0, 9999) for year in given]


@attrs.define
class Job:
    """The checked arguments of `forecast`. They travel to a worker, an installed model by name."""

    chosen: str | Model
    to: int | None
    ages: AgeRange
    long_term: float | Mapping[float, float] | None
    discount: list[int] | None = attrs.field(converter=checked_years)
    level: float = attrs.field(converter=probability)
    seed: int
    paths: int

    def __attrs_post_init__(self) -> None:
        self.seed = whole_number(self.seed, "seed", 0, 2**53)
        # An odd number gains one, since paths come in pairs.
        self.paths = (whole_number(self.paths, "paths", 2, _paths.MOST_PATHS) + 1) // 2 * 2

    @property
    def model(self) -> Model:
        return self.chosen if isinstance(self.chosen, Model) else offers().find(self.chosen)

    def run(self, sexes: list[Series]) -> list[Forecast]:
        """The forecasts of the sexes of one population."""
        model, ends = self.model, [int(series.years[-1]) for series in sexes]
        to = max(ends) + _USUAL_HORIZON if self.to is None else self.to
        to = whole_number(to, "to", max(ends) + 1, max(ends) + _LONGEST_HORIZON)
        years = np.arange(min(ends), to + LAST_AGE + 1)
        request = Request(years=years, to=to, long_term=self.long_term)
        discounted, said, notes = self._discounted(sexes)
        shown = [self._shown(series, discounted) for series in sexes]
        source = offers().plugin_of[self.chosen] if isinstance(self.chosen, str) else model.project
        forecasts = []
        for series, own, given in zip(sexes, shown, model.project(shown, request), strict=True):
            log_rates, shocks = _at_single_ages(given, own, request, model.name)
            last = int(series.years[-1])
            log_rates = log_rates[years >= last]
            if self.discount is None and last in discounted:
                shocks += (_lasting_crisis(series, int(own.years[-1]), log_rates[0]),)
            cautions = _cautions.about_result(model.name, own, log_rates, to - last)
            span = f"{series.years.size} years of data in {series.years[0]}-{last}"
            basis = f"The forecast is by the model {model.name}, from {span}."
            one = Forecast(
                model=model.name,
                data=series,
                to=to,
                log_rates=log_rates,
                shocks=shocks,
                level=self.level,
                seed=self.seed,
                path_count=self.paths,
                discounted=tuple(discounted),
                parameters=given.parameters,
                deviance=given.deviance if series.counted else None,
                assumptions=(basis, *given.assumptions, *said),
                warnings=(*given.warnings, *notes, *cautions),
                made_with=mortkit.made_with("mortkit-forecast", source, series),
            )
            forecasts.append(one)
        return forecasts

    def _discounted(self, sexes: list[Series]) -> tuple[list[int], list[Note], list[Note]]:
        """The years to leave out, the sentence that names them, and any warning."""
        if self.discount is not None:
            held = {year for series in sexes for year in series.years.tolist()}
            years, why = sorted(held.intersection(self.discount)), "as asked"
        elif self.model.discounts_crises:
            years, why = crisis_years(sexes), "for a war, an epidemic or the like"
        else:
            return [], [], list(_cautions.about_last_year(self.model.name, sexes))
        template = "The trend leaves out {listed}, {why}."
        said = Note("discounted", template, listed=year_list(years), why=why, years=years)
        unasked = years if self.discount is None else []
        return years, [said] if years else [], list(_cautions.about_crisis(sexes, unasked))

    def _shown(self, series: Series, discounted: list[int]) -> Series:
        """The years and ages that the model is fitted to."""
        pairs = zip(self.ages or (None, None), self.model.ages, strict=True)
        first, last = (own if asked is None else asked for asked, own in pairs)
        cells = (series.age >= first) & (series.age <= last)
        if (cells & np.isfinite(series.width)).sum() < 3:
            template = "{model} needs three closed age groups at {first:g}-{last:g}. Try another."
            raise refusal("few-ages", template, model=self.model.name, first=first, last=last)
        years = ~np.isin(series.years, discounted) & series.exposure[:, cells].any(axis=1)
        shown = series.take(years, cells)
        check_length(shown)
        return shown


def _lasting_crisis(series: Series, last_calm: int, log_rates: Array) -> Shock:
    """A crisis that has not ended may be the new state of things, the more so the longer it is."""
    last, counts = int(series.years[-1]), as_counts(series)
    seen = graduate(series.age, series.width, counts.deaths[-1], counts.exposure[-1])
    ages = slice(-log_rates.size, None)
    beyond_chance = (seen.log_rates[ages] - log_rates) ** 2 - seen.covariance.diagonal()[ages]
    share = 1 - _CRISIS_PASSES ** (last - last_calm)
    loadings = (share * np.sqrt(np.maximum(beyond_chance, 0))).round(_DECIMALS)
    return Shock(name="crisis", loadings=loadings, since=last, drawn="once")


def _at_single_ages(
    given: Projection, series: Series, request: Request, model: str
) -> tuple[Array, tuple[Shock, ...]]:
    """ln m and the shocks at single ages to 110.

    The recent graduated rates give the shape. The model's departure from them is interpolated
    between its age groups, and beyond the last it fades to nothing at 110.
    """
    tables = [given.log_rates, *(shock.loadings for shock in given.shocks)]
    is_sound = all(
        table.shape[1:] == given.age.shape and np.isfinite(table).all() for table in tables
    )
    if not is_sound or len(given.log_rates) != request.years.size:
        template = "{model} did not give {name} a finite rate and loading for each year and age."
        raise refusal("model-failed", template, model=model, name=named(series.group))
    ages = AGES[int(given.age[0]) :]
    log_rates, spread = given.log_rates, np.eye(ages.size)
    if not np.array_equal(given.age, ages):
        recent = series.take(slice(-_POOLED_YEARS, None))
        pooled = graduate(series.age, series.width, recent.deaths.sum(0), recent.exposure.sum(0))
        middles = given.age + np.where(np.isinf(given.width), 0, given.width - 1) / 2
        knots = np.append(middles, max(LAST_AGE, middles[-1] + 1))
        spread = np.array([np.interp(ages, knots, unit) for unit in np.eye(knots.size)[:-1]])
        departure = log_rates - in_groups(given.age, given.width, pooled.log_rates)
        log_rates = pooled.log_rates[-ages.size :] + departure @ spread
    shocks = [
        attrs.evolve(s, loadings=(s.loadings @ spread).round(_DECIMALS)) for s in given.shocks
    ]
    return np.clip(log_rates, _paths.LOWEST, _paths.HIGHEST).round(_DECIMALS), tuple(shocks)
