"""From populations by year to their forecasts: the steps that are the same for every model."""

import numbers
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

import attrs
import numpy as np

import mortkit
from mortkit import Advice, Array, DataWarning, Law, MortkitError, Note
from mortkit_forecast import _cautions, _paths
from mortkit_forecast._crises import crisis_years
from mortkit_forecast._forecast import Forecast, check_level, check_year
from mortkit_forecast._forecasts import Forecasts
from mortkit_forecast._interface import Model, Projection, Request
from mortkit_forecast._models import DEFAULT, offers
from mortkit_forecast._moving_law import law_model
from mortkit_forecast._series import LAST_AGE, Series, check_length, families, named, year_list
from mortkit_forecast._smoothing import AGES, graduate, in_groups

AgeRange = tuple[float | None, float | None] | None
_Result = TypeVar("_Result")

_USUAL_HORIZON = 50  # years
_LONGEST_HORIZON = 300  # years
_POOLED_YEARS = 5  # whose graduation gives the shape within age groups, and beyond them
_DECIMALS = 8  # of ln m and of loadings, which keeps a saved forecast small and yet exact


def forecast(
    populations: Any,
    to: int | None = None,
    model: str | Model | None = None,
    *,
    law: str | Law | None = None,
    ages: AgeRange = None,
    long_term: float | Mapping[float, float] | None = None,
    discount: Iterable[int] | None = None,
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
    discount : iterable of int, optional
        The years to leave out. By default they are those of wars and epidemics, for the default
        model and for laws. ``[]`` keeps every year.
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
        raise MortkitError("Give a model or a law, and not both.")
    job = Job(
        model=find_model(model) if law is None else law_model(law),
        to=to,
        ages=ages or (None, None),
        long_term=long_term,
        discount=None
        if discount is None
        else [check_year(y, "discount", 0, 9999) for y in discount],
        level=check_level(level),
        seed=check_count(seed, "The seed", 0, 2**63),
        # An odd number gains one, since paths come in pairs.
        paths=check_count(paths, "The number of paths", 2, _paths.MOST_PATHS) + paths % 2,
    )
    if long_term is not None and not job.model.takes_long_term:
        template = "{model} takes no long-term improvement. Leave out {option}, or use the default."
        raise MortkitError(
            Note("no-long-term", template, model=job.model.name, option=Advice(long_term=...))
        )
    found = Forecasts(each_family(job.run, populations, ages, executor))
    for code in dict.fromkeys(Note.of(note).code for one in found for note in one.warnings):
        note = next(n for one in found for n in map(Note.of, one.warnings) if n.code == code)
        warnings.warn(note.warning(), stacklevel=2)
    return found


def find_model(model: str | Model | None) -> Model:
    return model if isinstance(model, Model) else offers().find(model or DEFAULT)


def check_count(value: Any, name: str, least: int, most: int) -> int:
    if not (isinstance(value, numbers.Integral) and least <= int(value) <= most):
        raise MortkitError(f"{name} is a whole number from {least} to {most}, and not {value!r}.")
    return int(value)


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
        template = "Some populations are left out ({count} in all). {first}"
        note = Note("some-failed", template, DataWarning, count=len(failures), first=failures[0])
        warnings.warn(note.warning(), stacklevel=3)
    return results


def _attempt(
    work: Callable[[list[Series]], list[_Result]], sexes: list[Series]
) -> list[_Result] | Note:
    try:
        return work(sexes)
    except MortkitError as error:
        return error.note


@attrs.frozen(kw_only=True)
class Job:
    """The checked arguments of `forecast`, which travel to a worker."""

    model: Model
    to: int | None = None
    ages: tuple[float | None, float | None] = (None, None)
    long_term: float | Mapping[float, float] | None = None
    discount: Sequence[int] | None = None
    level: float = 0.8
    seed: int = 0
    paths: int = 1000

    def run(self, sexes: list[Series]) -> list[Forecast]:
        """The forecasts of the sexes of one population, whose data end in the same year."""
        last = int(sexes[0].years[-1])
        to = last + _USUAL_HORIZON if self.to is None else self.to
        to = check_year(to, "to", last + 1, last + _LONGEST_HORIZON)
        request = Request(years=np.arange(last, to + LAST_AGE + 1), to=to, long_term=self.long_term)
        discounted, notes = self._discounted(sexes)
        shown = [self._shown(series, discounted) for series in sexes]
        said = []
        if discounted:
            why = "as asked" if self.discount else "as the years of a war, an epidemic or the like"
            template = "The trend leaves out {listed}, {why}."
            said.append(
                Note(
                    "discounted", template, listed=year_list(discounted), why=why, years=discounted
                )
            )
        source = offers().plugin_of.get(self.model.name, self.model.project)
        made_with = mortkit.made_with("mortkit-forecast", source)
        forecasts = []
        for series, own, given in zip(
            sexes, shown, self.model.project(shown, request), strict=True
        ):
            log_rates, spread = _at_single_ages(given, own, request, self.model.name)
            log_rates = np.clip(log_rates, _paths.LOWEST, _paths.HIGHEST).round(_DECIMALS)
            cautions = _cautions.about_result(self.model.name, own, log_rates, to - last)
            span = f"{series.years.size} years of data in {series.years[0]}-{last}"
            basis = f"The forecast is by the model {self.model.name}, from {span}."
            shocks = [
                attrs.evolve(
                    shock,
                    loadings=(shock.loadings @ spread).round(_DECIMALS),
                    response=shock.response.round(_DECIMALS),
                )
                for shock in given.shocks
            ]
            forecasts.append(
                Forecast(
                    model=self.model.name,
                    data=series,
                    to=to,
                    log_rates=log_rates,
                    shocks=tuple(shocks),
                    level=self.level,
                    seed=self.seed,
                    path_count=self.paths,
                    discounted=tuple(discounted),
                    parameters=given.parameters,
                    deviance=given.deviance if series.counted else None,
                    assumptions=(basis, *given.assumptions, *said),
                    warnings=(*given.warnings, *notes, *cautions),
                    made_with=made_with,
                )
            )
        return forecasts

    def _discounted(self, sexes: list[Series]) -> tuple[list[int], list[Note]]:
        years = sorted({year for series in sexes for year in series.years.tolist()})
        if self.discount is not None:
            return [year for year in years if year in self.discount], []
        if self.model.discounts_crises:
            return crisis_years(sexes), []
        return [], list(_cautions.about_last_year(self.model.name, sexes))

    def _shown(self, series: Series, discounted: list[int]) -> Series:
        """The years and ages that the model is fitted to."""
        first, last = (
            own if age is None else age for age, own in zip(self.ages, self.model.ages, strict=True)
        )
        cells = (series.age >= first) & (series.age <= last)
        if (cells & np.isfinite(series.width)).sum() < 3:
            raise MortkitError(
                f"{self.model.name} is for ages {first:g}-{last:g}, where the data have fewer than "
                "three closed age groups. Choose other ages, or another model."
            )
        years = ~np.isin(series.years, discounted) & series.exposure[:, cells].any(axis=1)
        shown = series.take(years, cells)
        check_length(shown)
        return shown


def _at_single_ages(
    given: Projection, series: Series, request: Request, model: str
) -> tuple[Array, Array]:
    """ln m at single ages to 110, and the matrix that takes a change by age group to those ages.

    The recent graduated rates give the shape. The model's departure from them is interpolated
    between its age groups, and beyond the last it fades to nothing at 110.
    """
    shapes = [np.shape(shock.loadings)[1:] for shock in given.shocks]
    if (
        np.shape(given.log_rates) != (request.years.size, given.age.size)
        or any(shape != given.age.shape for shape in shapes)
        or not all(
            np.isfinite(a).all() for a in [given.log_rates, *(s.loadings for s in given.shocks)]
        )
    ):
        raise MortkitError(
            f"{model} did not give {named(series.group)} a finite rate and loading for each year "
            "and age. Try another model."
        )
    ages = AGES[given.age[0] <= AGES]
    if np.array_equal(given.age, ages):
        return given.log_rates, np.eye(ages.size)
    recent = series.take(slice(-_POOLED_YEARS, None))
    shape = graduate(
        series.age, series.width, recent.deaths.sum(0), recent.exposure.sum(0)
    ).log_rates
    middles = given.age + np.where(np.isinf(given.width), 0, given.width - 1) / 2
    knots = np.append(middles, max(LAST_AGE, middles[-1] + 1))
    spread = np.array([np.interp(ages, knots, unit) for unit in np.eye(knots.size)[:-1]])
    departure = given.log_rates - in_groups(given.age, given.width, shape)
    return shape[ages.astype(int)] + departure @ spread, spread
