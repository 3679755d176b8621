"""The work on one batch of populations, which may run in another process.

A `Batch` holds some laws, and the stacked cells of populations that share their ages. Running it
searches for each law's best fit, or calls the fitter's own `estimate`, and then measures the
covariance, the deviance and the dispersion. It gives plain arrays, which are cheap to send back.
"""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mortkit._fitting.count_objective import QuasiCounts
from mortkit._fitting.covariance import precision
from mortkit._fitting.levenberg_marquardt import Outcome
from mortkit._fitting.multistart import Multistart, values_at
from mortkit._fitting.objective import Objective
from mortkit._fitting.problem import Problem, squared_lengths
from mortkit._fitting.sample import Sample, chosen_rows
from mortkit._fitting.settings import Settings
from mortkit._fitting.smoothing import effective_constants
from mortkit._fitting.time_scale import on_time_scale
from mortkit._model.arrays import Array
from mortkit._model.calculus.dual import plain
from mortkit._model.curve import Curve
from mortkit._model.errors import Failure, MortkitError, crash
from mortkit._model.estimator import Estimate
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._model.notes import Note
from mortkit._model.observations import Observations

# A cell is missed if the law is out by this factor, and by more than three standard deviations.
MISS_FACTOR = 1.5
# A chance of surviving a cell that is lost in the rounding of q. If some did survive it, the search
# has met a wall of arithmetic, and the greatest likelihood may lie far beyond.
_LEAST_SURVIVAL = 1e-13


@attrs.frozen(eq=False)
class Estimates:
    """One law on one batch: a row per population, and a column per parameter of the law."""

    values: Array
    covariance: Array
    standard_errors: Array
    on_lower: Array
    on_upper: Array
    unidentified: Array
    deviance: Array
    log_likelihood: Array
    dispersion: Array
    scaled: Array
    nuisance: Array
    smoothing: Array | None
    effective_constants: Array
    converged: Array
    missed: Array
    # Of each parameter, as the search had them.
    bounds: Mapping[str, tuple[float, float]]
    held: tuple[str, ...]
    unreached: tuple[str, ...]
    errors: dict[int, str]
    # Those of the law as it was fitted, if it adapts them to the data.
    options: Mapping[str, Any]
    # What the law's own estimator returned, if it was used.
    own: Sequence[Estimate] = ()


@attrs.frozen(eq=False)
class Batch:
    laws: Sequence[Law]
    fitter: Fitter
    objective: Objective
    settings: Settings
    sample: Sample
    # Only for a fitter with its own `estimate`, or a law with its own `estimator`.
    datasets: Sequence[Observations]

    def run(self) -> list[Estimates | str]:
        """For each law its estimates, or why it has none."""
        search = Multistart(self.sample, self.objective)
        results: list[Estimates | str] = []
        for law in self.laws:
            try:
                with np.errstate(all="ignore"):
                    results.append(self._fit(law, search))
            except MortkitError as error:
                results.append(Failure(error))
            except Exception as error:  # whoever's fault it is, it must not stop the other laws
                results.append(Failure(crash(f"Fitting {law.label} by {self.fitter.name}", error)))
        return results

    def _fit(self, law: Law, search: Multistart) -> Estimates:
        if self.sample.age[0] < law.origin:
            template = "{law} begins at age {origin:g}, and the data at {age:g}. Choose later ages."
            facts: dict[str, Any] = {"origin": law.origin, "age": float(self.sample.age[0])}
            raise MortkitError(Note("before-origin", template, law=law.label, **facts))
        law = on_time_scale(_adapted(law, self.sample), self.sample.time_scale)
        errors: dict[int, str] = {}
        if self.fitter.estimate is None:
            problem, outcome = search.solve(law, self.settings)
        else:
            problem = search.problem(law, self.settings)
            outcome = self._estimate(problem, errors)
        for row in np.flatnonzero(np.isinf(outcome.loss)).tolist():
            errors.setdefault(row, _why_invalid(problem, outcome.points, row))
        cells = np.count_nonzero(self.sample.weight, axis=1)
        if self.fitter.estimate is None and problem.penalty is None:
            for row in np.flatnonzero(cells < len(problem.space)).tolist():
                errors[row] = Note(
                    "too-few-cells",
                    "{law} has {size} parameters to estimate, and the data have fewer usable "
                    "cells ({cells}). Widen ages, fix some parameters, or choose a smaller law.",
                    law=law.label,
                    size=len(problem.space),
                    cells=int(cells[row]),
                )
        return self._summarise(problem, outcome, errors)

    def _estimate(self, problem: Problem, errors: dict[int, str]) -> Outcome:
        space = problem.space
        points = space.points({}, len(self.datasets))
        for row, data in enumerate(self.datasets):
            try:
                curve = self._estimated_curve(problem, data, self.sample.weight[row])
            except MortkitError as error:
                errors[row] = Failure(error)
                continue
            values = np.array([curve.parameters[name] for name in space.names])
            moved = any(curve.parameters[name] != value for name, value in space.held.items())
            if moved or ((values < space.lowest) | (values > space.highest)).any():
                errors[row] = f"The fitter {self.fitter.name} gave {curve!r}, outside the bounds."
            points[row] = space.points(curve.parameters, 1)[0]
        loss = problem.loss(points, np.arange(len(points)))
        return Outcome(points, loss, np.isfinite(loss))

    def _estimated_curve(self, problem: Problem, data: Observations, weight: Array) -> Curve:
        """The fitter is given just the cells that the result says were used."""
        assert self.fitter.estimate is not None
        used = np.zeros(len(data), dtype=bool)
        used[chosen_rows(data, self.settings)] = weight > 0
        chosen, options = data._take(used), estimate_options(self.settings)
        if isinstance(self.settings.weights, tuple):
            options["weights"] = tuple(weight[weight > 0].tolist())
        party = self.fitter._called("fitter")
        try:
            found = self.fitter.estimate(problem.law, chosen, **options)
        except MortkitError:
            raise
        except Exception as error:
            raise crash(party, error) from error
        if not isinstance(found, Mapping):
            raise MortkitError(f"{party} must return the parameters by name, not {found!r:.60}.")
        try:
            return problem.law(**{**problem.space.held, **found})
        except (MortkitError, TypeError) as error:
            raise MortkitError(f"{party} gave unusable parameters. {error}") from None

    def _summarise(self, problem: Problem, outcome: Outcome, errors: dict[int, str]) -> Estimates:
        blocks = [
            self._summarise_block(problem, outcome.points, rows)
            for rows in problem.blocks(len(outcome.points))
        ]
        columns = {key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]}
        law, space, rows = problem.law, problem.space, len(outcome.points)
        names = list(law.parameters)
        free = np.array([names.index(name) for name in space.names], dtype=int)
        covariance = np.zeros((rows, len(names), len(names)))
        covariance[:, free[:, None], free] = columns.pop("covariance")
        flags = {}
        for key in ("on_lower", "on_upper", "unidentified"):
            flags[key] = np.zeros((rows, len(names)), dtype=bool)
            flags[key][:, free] = columns.pop(key) & (self.fitter.estimate is None)
        if self.fitter.estimate is not None:
            covariance[:] = np.nan  # the information says nothing of another estimator's errors
        scaled = self.settings.scale_errors & (columns["dispersion"] > 1)
        covariance *= np.where(scaled, columns["dispersion"], 1.0)[:, None, None]
        variance = np.diagonal(covariance, axis1=1, axis2=2)
        usable = (variance > 0) & (variance < np.inf) & ~flags["unidentified"]
        values = values_at(space, outcome.points)
        converged = outcome.converged & ~columns.pop("stopped_by_rounding")
        nuisance = problem.sample.nuisance
        return Estimates(
            values=np.stack([values[name] for name in names], axis=1),
            covariance=covariance,
            standard_errors=np.sqrt(np.where(usable, variance, np.nan)),
            scaled=scaled,
            nuisance=np.full(rows, np.nan) if nuisance is None else nuisance[:, 0],
            smoothing=problem.sample.smoothing,
            options=law.options if law.adapt else {},
            converged=converged,
            bounds={
                name: (low, high)
                for name, low, high in zip(space.names, space.lowest, space.highest, strict=True)
            },
            held=tuple(name for name in names if name in space.held),
            unreached=tuple(space.unreached),
            errors=errors,
            own=(),
            **flags,
            **columns,
        )

    def _summarise_block(self, problem: Problem, points: Array, rows: slice) -> dict[str, Any]:
        size, sample = len(problem.space), problem.sample.take(rows)
        rates = problem.rates(points[rows], np.arange(len(points))[rows])
        fitted = plain(rates)
        constants = effective_constants(problem, points[rows], np.arange(len(points))[rows])
        summary = self.objective.summarise(sample, fitted, constants)
        # With no cell to spare the variance is unknown, but what is identified can still be told.
        known = np.isfinite(summary.information.sum(axis=1, keepdims=True))
        root = np.sqrt(np.where(known, summary.information, sample.weight / fitted**2))
        columns = problem.columns(rates, root, None)
        columns[:, size] = root * (fitted - sample.observed)
        columns = problem.with_penalty(columns, points[rows], sample, None, root)
        found = precision(problem, points[rows], columns, squared_lengths(root * fitted))
        unknown = np.full(len(sample), np.nan)
        ratio = sample.observed / fitted
        missed = (ratio > MISS_FACTOR) | (ratio < 1 / MISS_FACTOR)
        if sample.exposure is not None:
            chance = fitted * sample.exposure
            if isinstance(self.objective, QuasiCounts):
                chance = summary.information * fitted**2
            elif self.settings.scale_errors and summary.dispersion is not None:
                chance = chance / np.fmax(summary.dispersion, 1)[:, None]
            missed &= (ratio - 1) ** 2 * chance > 9
        stopped_by_rounding = np.zeros(len(fitted), dtype=bool)
        if sample.probabilities and self.fitter.likelihood is not None:
            survived = (sample.weight > 0) & (sample.observed < 1)
            stopped_by_rounding = (survived & (1 - fitted < _LEAST_SURVIVAL)).any(axis=1)
        return {
            "stopped_by_rounding": stopped_by_rounding,
            **attrs.asdict(found, recurse=False),
            "covariance": np.where(known[:, :, None], found.covariance, np.nan),
            "effective_constants": constants,
            "deviance": summary.deviance,
            "log_likelihood": summary.log_likelihood,
            "dispersion": unknown if summary.dispersion is None else summary.dispersion,
            "missed": missed.sum(axis=1),
        }


def _adapted(law: Law, sample: Sample) -> Law:
    if law.adapt is None:
        return law
    try:
        return law.with_options(**law.adapt(sample.age, sample.width))
    except MortkitError:
        raise
    except Exception as error:
        raise crash(f"The adapt function of {law.label}", error) from error


def estimate_options(settings: Settings) -> dict[str, Any]:
    """What a fitter's `estimate` is passed: its own options, and any constraints that were set."""
    given = {key: getattr(settings, key) for key in ("start", "fixed", "free", "bounds", "weights")}
    return {**{key: value for key, value in given.items() if value}, **settings.options}


def check_options(fitter: Fitter, settings: Settings) -> None:
    if fitter.estimate is None:
        if settings.options:
            unknown = next(iter(settings.options))
            raise MortkitError(
                f"Neither fit nor the fitter {fitter.name} has an option {unknown!r}. "
                f"An option of a law goes with its name, as 'name:{unknown}=VALUE'."
            )
        return
    try:
        inspect.signature(fitter.estimate).bind(None, None, **estimate_options(settings))
    except TypeError as error:
        raise MortkitError(f"The fitter {fitter.name} cannot be used so: {error}.") from None


def _why_invalid(problem: Problem, points: Array, row: int) -> str:
    fitted = problem.fitted(points[row : row + 1], np.array([row]))[0]
    invalid = ~((fitted > 0) & (fitted < np.inf))
    where = f" at age {problem.sample.age[np.argmax(invalid)]:g}" if invalid.any() else ""
    template = (
        "{law} gives no valid rate{where} with any parameters that were tried. "
        "Choose other ages, give start, or loosen fixed and bounds."
    )
    return Note("no-valid-rate", template, law=problem.law.label, where=where)
