"""Fitting many laws to the same cells by the same objective, and ranking them.

It takes populations and laws, by default all that are meant for the data's ages, and gives a
`Comparison` for each population. Populations with the same laws are fitted in one call of the
solver, together with the copies that cross-validation has taken cells out of. A law that fails is
ranked last, and stops no other.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from typing import Any

import attrs
import numpy as np

from mortkit._comparison.comparison import Comparison
from mortkit._comparison.comparisons import Comparisons
from mortkit._comparison.cross_validation import cross_validated_error, held_out, without_cells
from mortkit._comparison.entrants import as_laws, covering, installed_laws
from mortkit._comparison.ranking import CRITERIA, figures, tied, with_errors, yardstick
from mortkit._fitting.assembly import failed
from mortkit._fitting.dispatch import Progress, fit_all
from mortkit._fitting.fitted_cells import sample_of
from mortkit._fitting.parameter_space import check_constraints
from mortkit._fitting.populations import Population, by_age, many_populations
from mortkit._fitting.preparation import choose_fitter, paired
from mortkit._fitting.settings import Settings, settings_from
from mortkit._model.age_intervals import last_age
from mortkit._model.age_limits import CHECKED_UNTIL, IMPLAUSIBLE_AGE
from mortkit._model.arrays import Array
from mortkit._model.display import age_range
from mortkit._model.errors import MortkitError, error_from
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._model.observations import Observations
from mortkit._plugins import registry
from mortkit._results.fit import Fit

# Cross-validation has so many folds, unless another number is asked for.
_USUAL_FOLDS = 5


def compare(
    data: Population | Iterable[Population],
    laws: Iterable[str | Law] | None = None,
    *,
    ages: tuple[float | None, float | None] | None = None,
    fitter: str | Fitter | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    cross_validate: bool | int = False,
    rank_by: str = "aic",
    also: Iterable[str | Law] = (),
    **keywords: Any,
) -> Comparison:
    """Fit laws to one population and rank them by how close they come within the data.

    Parameters
    ----------
    data : Observations or Microdata
    laws : iterable of str or Law, optional
        By default, every installed formula that is meant for the ages used.
    ages, fitter, **keywords
        As for `fit`.
    executor, progress
        As for `fit_many`.
    cross_validate : bool or int
        Also measure each law at ages left out of its fit: True, or a number of folds.
    rank_by : {"aic", "bic", "qaic", "qbic", "error", "cross-validation"}
    also : iterable of str or Law
        Laws to try beside those, where they are meant for the ages used.

    Returns
    -------
    Comparison
        A law that fails comes last, with the reason. If every law fails, this raises.

    Examples
    --------
    >>> import mortkit
    >>> data = mortkit.Observations([60, 70, 80, 90], deaths=[9, 24, 70, 190], exposure=[1000] * 4)
    >>> mortkit.compare(data, ["exponential", "gompertz"])[0].law.name
    'gompertz'
    """
    datasets = many_populations(data)
    if len(datasets) != 1:
        raise MortkitError(
            f"data holds {len(datasets)} populations. Select one, or use compare_many."
        )
    (comparison,) = compare_many(
        datasets,
        laws,
        ages=ages,
        fitter=fitter,
        executor=executor,
        progress=progress,
        cross_validate=cross_validate,
        rank_by=rank_by,
        also=also,
        **keywords,
    )
    if comparison.error:
        raise error_from(comparison.error)
    return comparison


def compare_many(
    data: Population | Iterable[Population],
    laws: Iterable[str | Law] | None = None,
    *,
    fitter: str | Fitter | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    cross_validate: bool | int = False,
    rank_by: str = "aic",
    also: Iterable[str | Law] = (),
    **keywords: Any,
) -> Comparisons:
    """Compare laws on each population, in order.

    Parameters
    ----------
    data : iterable of Observations or Microdata
    laws, fitter, executor, progress, cross_validate, rank_by, also, **keywords
        As for `compare`, with `ages`.

    Returns
    -------
    Comparisons
        A population that no law can be fitted to stops nothing: it has the reason in `error`.
    """
    settings, chosen = settings_from(keywords), as_laws(laws)
    folds = _as_folds(cross_validate, rank_by)
    added = as_laws(also or None) or ()
    entries = [
        _Entry.of(item, chosen, added, fitter, settings, folds) for item in many_populations(data)
    ]
    alike = defaultdict(list)
    for entry in entries:
        alike[entry.laws, entry.fitter and entry.fitter.name].append(entry)
    total, before = sum(len(entry.laws) * len(entry.versions) for entry in entries), 0

    def report(done: int, _: int) -> None:
        if progress:
            progress(before + done, total)

    for (shared, _), members in alike.items():
        own = members[0].fitter or fitter
        datasets = [version for entry in members for version in entry.versions]
        refusals = {law: why for law in shared if (why := _refusal(law, settings))}
        able = [law for law in shared if law not in refusals]
        results = fit_all(Fit, able, datasets, own, settings, executor, progress and report)
        for law, why in refusals.items():
            results.append(
                [
                    failed(Fit, law, d, choose_fitter(own, d, settings), settings, why)
                    for d in map(by_age, datasets)
                ]
            )
        first = 0
        for entry in members:
            entry.fits += [column[first : first + len(entry.versions)] for column in results]
            first += len(entry.versions)
        before += len(shared) * len(datasets)
        if refusals:
            report(0, 0)
    usual = attrs.asdict(Settings(), recurse=False)
    options = {k: v for k, v in attrs.asdict(settings, recurse=False).items() if v != usual[k]}
    options |= options.pop("options", {})
    return Comparisons(entry.ranked(rank_by, folds, options) for entry in entries)


@attrs.define
class _Entry:
    """One population on its way through a comparison."""

    laws: tuple[Law, ...]
    # The population, and then the same without each fold's cells.
    versions: list[Population]
    folds: list[Array] = attrs.field(factory=list)
    error: str | None = None
    # That of the whole, where a fold would get another by losing the only zero rate.
    fitter: Fitter | None = None
    # For each law, a fit to each version.
    fits: list[list[Fit]] = attrs.field(factory=list)

    @classmethod
    def of(
        cls,
        population: Population,
        laws: tuple[Law, ...] | None,
        also: tuple[Law, ...],
        fitter: str | Fitter | None,
        settings: Settings,
        folds: int,
    ) -> "_Entry":
        data, chosen = paired(by_age(population), fitter, settings)
        try:
            sample = sample_of(data, settings)
            used = np.flatnonzero(sample.weight[0])
            first, last = used[[0, -1]] if used.size else (0, -1)
            ages = sample.age[first], sample.age[last], sample.width[last]
            laws = laws or (_laws_for(*ages) if _in_human_years(data, ages[1]) else _ageing_laws())
            laws = tuple(dict.fromkeys([*laws, *covering(also, *ages[:2])]))
        except MortkitError as error:
            return cls(laws or (), [data], error=error.note)
        cells = held_out(sample, folds)
        versions = [population, *(without_cells(data, settings, fold) for fold in cells)]
        return cls(laws, versions, cells, fitter=None if data.has_counts else chosen)

    def ranked(self, rank_by: str, folds: int, options: dict[str, Any]) -> Comparison:
        fits, errors = with_errors([versions[0] for versions in self.fits])
        measured = yardstick(fits)
        dispersion = max(measured.dispersion, 1.0) if measured else 1.0
        columns = figures(fits, errors, dispersion)
        columns["cross_validated_error"] = np.array(
            [
                cross_validated_error(fit, versions[1:], self.folds)
                for fit, versions in zip(fits, self.fits, strict=True)
            ]
        )
        # NaN sorts last, and the sort is stable.
        failures = np.array([fit.error is not None for fit in fits])
        keys = [columns[name] for name in ("relative_error", "delta_aic", CRITERIA[rank_by][0])]
        # Of laws that are one curve at these ages, the plainest comes first, not the luckiest.
        sizes = np.array([len(fit.law.parameters) for fit in fits])
        order = np.lexsort([sizes, *map(tied, keys), failures])
        return Comparison(
            tuple(fits[row] for row in order),
            {name: column[order].tolist() for name, column in columns.items()},
            by_age(self.versions[0]),
            dispersion,
            rank_by,
            len(self.folds) or folds,
            options,
            self.error or (_simplest(fits).error if all(failures) else None),
        )


def _simplest(fits: Sequence[Fit]) -> Fit:
    return min(fits, key=lambda fit: fit.law.constants)


def _in_human_years(data: Observations, oldest: float) -> bool:
    """The ages that a law is meant for are human years, and say nothing of other lives."""
    return data.age_unit == "years" and oldest <= IMPLAUSIBLE_AGE


def _ageing_laws() -> tuple[Law, ...]:
    found = (law for law in installed_laws() if law.ages[1] >= CHECKED_UNTIL and not law.penalty)
    return tuple(found) or _laws_for(0, CHECKED_UNTIL, 1)


def _laws_for(first: float, last: float, last_width: float) -> tuple[Law, ...]:
    ages = (first, last if math.isinf(last_width) else last_age(last, last_width))
    # A penalised law is a smoother, and no formula to rank among the others.
    if found := [law for law in registry.laws(ages=ages) if law.penalty is None]:
        return tuple(found)
    installed_laws()  # raises if there are none
    raise MortkitError(
        f"No installed law is meant for all of ages {age_range(*ages)}. Choose fewer ages, "
        "name the laws to compare, or install a plugin with such laws (mortkit-laws-wholelife)."
    )


def _refusal(law: Law, settings: Settings) -> str | None:
    try:
        if law.adapt is None:
            check_constraints(law, settings)
    except MortkitError as error:
        return error.note
    return None


def _as_folds(cross_validate: Any, rank_by: str) -> int:
    if not isinstance(rank_by, str) or rank_by not in CRITERIA:
        raise MortkitError(f"rank_by is one of {', '.join(CRITERIA)}; not {rank_by!r}.")
    if cross_validate is True or (not cross_validate and rank_by == "cross-validation"):
        return _USUAL_FOLDS
    if cross_validate and not (isinstance(cross_validate, int | np.integer) and cross_validate > 1):
        raise MortkitError(
            f"cross_validate is True, or a number of folds from 2 up; not {cross_validate!r}."
        )
    return int(cross_validate or 0)
