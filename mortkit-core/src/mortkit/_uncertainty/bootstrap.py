"""The parametric bootstrap: draw data from the fitted curve, and fit them as the real ones were.

Counts are drawn as Poisson or binomial deaths, with any overdispersion that the fit allows for, and
rates alone with the noise of their own residuals. Intervals are percentiles over the refits. A law
with its own estimator is not refitted: its parameters are drawn from its covariance.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from mortkit._fitting.count_objective import Counts
from mortkit._fitting.dispatch import Progress, fit_all
from mortkit._fitting.fitted_cells import as_fitted, rates_of, sample_of, with_values
from mortkit._fitting.solution import Solution
from mortkit._model.arrays import SAME_VALUES, Array
from mortkit._model.errors import MortkitError, warn
from mortkit._model.notes import ConvergenceWarning, Note
from mortkit._model.printing import Printed
from mortkit._plugins import registry
from mortkit._uncertainty.choice_of_law import CHOICE_NOTE, with_choice
from mortkit._uncertainty.delta_method import guarded_ends, limits_of
from mortkit._uncertainty.dispersion import dispersion_notes
from mortkit._uncertainty.guards import smoothness_note
from mortkit._uncertainty.intervals import Band, Intervals, Quantity, tail_of
from mortkit._uncertainty.own_covariance import draws_of

if TYPE_CHECKING:
    from mortkit._results.fit import Fit

# Limits are steady long before this, and each replicate holds a copy of the data.
_MOST_REPLICATES = 1_000_000
# Replicates that fail are seldom typical ones, so more than this share may bias the intervals.
_MOST_FAILED = 0.02
_NO_SPARE_CELL = Note(
    "no-spare-cell", "These rates leave no cell to measure their noise. Fit more ages."
)


@attrs.frozen(kw_only=True, repr=False, unsafe_hash=False)
class Bootstrap(Printed):
    """Estimates from data that were simulated from a fit. Its intervals are their percentiles.

    Attributes
    ----------
    fit : Fit
    seed, replicates : int
    """

    fit: Fit
    seed: int
    replicates: int
    # A row for each replicate that was kept, and a column for each parameter.
    _draws: Array = attrs.field(eq=SAME_VALUES)

    @property
    def failed(self) -> int:
        """How many replicates could not be fitted or did not converge, and are left out."""
        return self.replicates - len(self._draws)

    @property
    def parameters(self) -> Mapping[str, Array]:
        """Each parameter's estimates, one for each replicate that was kept."""
        return dict(zip(self.fit.parameters, self._draws.T, strict=True))

    def intervals(self, level: float = 0.95) -> Intervals:
        """A percentile interval for each parameter."""
        rows = np.transpose(_spread(self._draws, level))
        rows[[name in self.fit.fixed for name in self.fit.parameters]] = np.nan
        if smoothness_note(self.fit):
            rows[:] = np.nan
        return Intervals(estimates=self.fit.parameters, rows=rows, level=level, **self._account())

    def band(
        self, function: str | Callable[..., Any], /, *args: Any, level: float = 0.95, **kwargs: Any
    ) -> Band:
        """Percentiles of a function of the curve, given as to `Fit.band`."""
        quantity, curve = Quantity(function, args, kwargs), self.fit.curve
        estimate = quantity(curve)
        curves = (
            attrs.evolve(curve, parameters=dict(zip(curve.parameters, row, strict=True)))
            for row in self._draws
        )
        values = quantity.over(curves, estimate.shape)
        usable = ~np.isnan(values.reshape(len(values), -1)).all(axis=1)
        account = self._account()
        if not usable.all():
            lost = Note(
                "replicates-without-value",
                "{lost} of {replicates} replicates give no value, and are left out. Use ages "
                "nearer to the fitted ones.",
                ConvergenceWarning,
                lost=int((~usable).sum()),
                replicates=len(values),
            )
            if usable.sum() < 2:
                raise MortkitError(lost)
            account["notes"] += (lost,)
            warn(lost)
        limits = limits_of(quantity, None)
        error, lower, upper = _spread(values[usable], level)
        if self.fit._rivals:
            figures = estimate, error, lower, upper
            error, lower, upper = with_choice(self.fit, quantity, figures, level, limits)
            account["notes"] += (CHOICE_NOTE,)
        if smoothness_note(self.fit):
            error = lower = upper = np.full_like(estimate, np.nan)
        lower, upper, guarded = guarded_ends(self.fit, quantity, estimate, (lower, upper), limits)
        account["notes"] += tuple(guarded)
        return quantity.band(estimate, error, lower, upper, level=level, **account)

    def to_dict(self) -> dict[str, list[float]]:
        """A column for each parameter, and a row for each replicate that was kept."""
        return {name: column.tolist() for name, column in self.parameters.items()}

    def __repr__(self) -> str:
        return f"{self.fit._caption()}\n{self.intervals()!r}"

    def _repr_html_(self) -> str:
        return self.intervals()._repr_html_()

    def _account(self) -> dict[str, Any]:
        notes = [] if self.fit.nuisance else list(dispersion_notes(self.fit))
        if math.isnan(self.fit.dispersion) and (scale := _dispersion(self.fit)) > 1:
            template = "Scaled for a dispersion of {dispersion:.3g}."
            notes.append(Note("dispersion-scaled", template, dispersion=scale))
        if smooth := smoothness_note(self.fit):
            warn(smooth)
            notes = [smooth]
        if self.failed:
            notes.append(_failures(self.failed, self.replicates, "and are left out"))
        method = f"a parametric bootstrap ({self.replicates} replicates, seed {self.seed})"
        if self.fit.from_estimator:
            method = f"{self.replicates} draws from the law's own covariance (seed {self.seed})"
        return {"method": method, "notes": tuple(notes)}


def _failures(failed: int, replicates: int, consequence: str) -> Note:
    template = "{failed} of {replicates} replicates failed, " + consequence + "."
    return Note(
        "replicates-failed", template, ConvergenceWarning, failed=failed, replicates=replicates
    )


def _spread(values: Array, level: float) -> tuple[Array, Array, Array]:
    tail = tail_of(level)
    with np.errstate(invalid="ignore"):
        # The (n + 1)p-th value, which cuts off p on average however few the replicates are.
        lower, upper = np.quantile(values, [tail, 1 - tail], axis=0, method="weibull")
        return values.std(axis=0, ddof=1), lower, upper


def bootstrap(
    fit: Fit, replicates: int, seed: int, executor: Executor | None, progress: Progress | None
) -> Bootstrap:
    for name, value, least in (("replicates", replicates, 2), ("seed", seed, 0)):
        if not isinstance(value, int | np.integer) or value < least:
            raise MortkitError(f"{name} is a whole number from {least} up, not {value!r}.")
    if replicates > _MOST_REPLICATES:
        raise MortkitError(
            f"replicates is {replicates:,}, and at most {_MOST_REPLICATES:,} are held in memory. "
            "A few thousand fix a 95% interval well."
        )
    if fit.from_estimator:
        # Data drawn from the curve and fitted again would show chance alone, and none of the
        # doubt about what the law knew beforehand.
        drawn = draws_of(fit, replicates, np.random.default_rng(seed))
        drawn.flags.writeable = False
        return Bootstrap(fit=fit, seed=int(seed), replicates=int(replicates), draws=drawn)
    if fit.exact:
        template = (
            "The bootstrap redraws the table by age, and not the records that were fitted. Where "
            "those have weights, repeated lives or windows it is too narrow: use band or intervals."
        )
        warn(Note("bootstrap-of-records", template))
    datasets = [
        with_values(fit.data, fit._settings, values)
        for values in _simulated(fit, replicates, np.random.default_rng(seed))
    ]
    (refits,) = fit_all(
        Solution, [fit.law], datasets, fit._fitter, fit._settings, executor, progress
    )
    draws = np.array([list(r.parameters.values()) for r in refits if r.converged and not r.error])
    failures = [refit.warnings[0] for refit in refits if refit.error or not refit.converged]
    if len(draws) < 2:
        raise MortkitError(
            Note.of(failures[0]).after(f"{len(failures)} of {replicates} replicates failed: ")
        )
    if len(failures) > _MOST_FAILED * replicates:
        warn(_failures(len(failures), replicates, "so the intervals may be biased"))
    draws.flags.writeable = False
    return Bootstrap(fit=fit, seed=int(seed), replicates=int(replicates), draws=draws)


def _simulated(fit: Solution, replicates: int, generator: np.random.Generator) -> Array:
    """A row of deaths for each replicate, or of rates if the data have no counts."""
    sample = sample_of(fit.data, fit._settings)
    rates = rates_of(fit.curve, sample)
    used = (sample.weight[0] > 0) & ~np.isnan(rates)
    weighed, objective = as_fitted(fit)
    if sample.exposure is None and isinstance(objective, Counts):
        # Rates with zeros are counts in disguise, whose dispersion is the size of one death.
        assert weighed.exposure is not None
        rates = np.where(used, rates, 0.5)
        unit = float(objective.dispersion(weighed, rates[None], fit.effective_constants)[0])
        if math.isnan(unit):
            raise MortkitError(_NO_SPARE_CELL)
        lives = np.minimum(weighed.exposure[0] / max(unit, 1e-100), 1e12)
        draw = _binomial if sample.probabilities else _poisson
        counts = draw(np.tile(rates, (replicates, 1)), lives, np.zeros(1), generator)
        return np.where(used, counts / lives, np.nan)
    if sample.exposure is None:
        used &= sample.observed[0] > 0
    rates, shape = rates[used], (replicates, int(used.sum()))
    values = np.full((replicates, used.size), np.nan)
    if sample.exposure is None:
        if shape[1] <= fit.effective_constants:
            raise MortkitError(_NO_SPARE_CELL)
        weight, errors = sample.weight[0, used], np.log(sample.observed[0, used] / rates)
        spare = shape[1] - fit.effective_constants
        noise = math.sqrt(weight @ errors**2 / spare) / np.sqrt(weight)
        drawn = rates * np.exp(noise * generator.standard_normal(shape))
        values[:, used] = np.minimum(drawn, 1 - 1e-9) if sample.probabilities else drawn
        return values
    exposure = sample.exposure[0, used]
    # The variance beyond chance, as a multiple of chance's.
    extra = _dispersion(fit) - 1 + _nuisance_variance(fit, rates, exposure)
    draw = _binomial if sample.probabilities else _poisson
    values[:, used] = draw(np.broadcast_to(rates, shape), exposure, extra, generator)
    return values


def _dispersion(fit: Solution) -> float:
    """What the variance of the drawn deaths is multiplied by. A fitter that measures its own
    noise, as least squares does, always allows for it."""
    if not math.isnan(fit.dispersion):
        return fit.dispersion if fit.errors_scaled else 1.0
    sample = sample_of(fit.data, fit._settings)
    rates = rates_of(fit.curve, sample)
    used = (sample.weight[0] > 0) & ~np.isnan(rates)
    spare = used.sum() - fit.effective_constants
    if sample.exposure is None or spare <= 0:
        return 1.0
    counts = Counts(registry.lookup("fitter", "binomial" if sample.probabilities else "poisson"))
    sample, rates = sample.without(~used[None], "no rate"), np.where(used, rates, 0.5)
    return max(float(counts.dispersion(sample, rates[None], fit.effective_constants)[0]), 1.0)


def _nuisance_variance(fit: Solution, rates: Array, exposure: Array) -> Array:
    """What the fitter's own likelihood adds to the variance of chance, as a multiple of it."""
    objective = as_fitted(fit)[1]
    if not isinstance(objective, Counts):
        return np.zeros(rates.size)
    likelihood = objective.likelihood
    chance = exposure * rates * (1 - rates if likelihood.exposure == "initial" else 1.0)
    with np.errstate(all="ignore"):
        extra = likelihood.variance(exposure, rates, **fit.nuisance) / chance - 1
    extra = np.where(extra > 1e-12, extra, 0.0)
    # The draws mix the rates of every cell, or of none.
    return np.maximum(extra, 1e-12) if extra.any() else extra


def _poisson(rates: Array, exposure: Array, extra: Array, generator: np.random.Generator) -> Array:
    expected = rates * exposure
    if extra.all():
        expected = generator.gamma(expected / extra, extra)
    return np.asarray(generator.poisson(expected))


def _binomial(q: Array, lives: Array, extra: Array, generator: np.random.Generator) -> Array:
    if extra.all():
        # A beta-binomial's variance is 1 + (n − 1)ρ times the binomial's.
        size = np.maximum((lives - 1) / extra - 1, 1e-3)
        q = generator.beta(q * size, np.maximum(1 - q, 1e-12) * size)
    whole = np.floor(lives)
    # A fraction of a life dies with the same probability, and counts for that fraction.
    fraction = (lives - whole) * (generator.random(q.shape) < q)
    return np.asarray(np.minimum(generator.binomial(whole.astype(np.int64), q) + fraction, lives))
