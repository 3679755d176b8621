"""Checks of a law. Each returns nothing, or raises a Fault that says what to mend.

The law is evaluated at its rough values and near them. Whatever its author gave to speed it up,
such as a closed integral or derivatives, is compared with what the core works out numerically from
the formula. Last, it is fitted to its own deaths.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from mortkit._conformance.fault import Fault
from mortkit._conformance.jumps import formula_does_not_jump
from mortkit._conformance.populations import sent
from mortkit._conformance.trial_values import Numbers, TrialValues
from mortkit._model.arrays import Array
from mortkit._model.calculus.age_grid import FINE, AgeGrid
from mortkit._model.calculus.dual import Dual, filled
from mortkit._model.calculus.scales import DensityScale, HazardScale, Limited, Scale
from mortkit._model.compose import written_laws
from mortkit._model.lifetime.valid_ages import ROUNDING
from mortkit._model.observations import Observations
from mortkit._results.fitting import fit_many

_NARROW = "Mend the formula or the rough values, or narrow ages=."
# Increments of the cumulative hazard that differ by less than this differ by rounding.
_NOISE = 1e-11
# A fit to a law's own deaths must give each rate back to within this share.
_RECOVERED = 1e-3
# The exposure at each age, in the population that is made for that fit.
_PERSON_YEARS = 1e6


def survivors_never_rise(trial: TrialValues) -> None:
    increments = trial.increments(trial.typical)
    rising = increments < -ROUNDING
    if hazard := trial.law.hazard:  # a closed form must not hide a negative hazard
        middles = trial.grid.edges[:-1] + trial.grid.widths / 2
        rising |= filled(hazard(middles, **trial.typical), middles.size) < -ROUNDING
    if rising.any():
        raise Fault(f"The hazard is negative at {trial.age_at(rising)}; check signs. {_NARROW}")


def q_is_a_probability(trial: TrialValues) -> None:
    increments = trial.increments(trial.typical)
    if np.isnan(increments).any():
        raise Fault(f"The formula has no value at {trial.age_at(np.isnan(increments))}. {_NARROW}")
    # Survivors that dwindle until they underflow are no fault.
    overshoots = np.isinf(increments) & (np.append(0, np.cumsum(increments)[:-1]) < 100)
    if overshoots.any():
        raise Fault(
            f"q reaches or passes 1 at {trial.age_at(overshoots)}. If the law has a last age, "
            f"give it as limit=. Otherwise: {_NARROW}"
        )
    if (increments < -ROUNDING).any():
        raise Fault(f"q is negative at {trial.age_at(increments < -ROUNDING)}. {_NARROW}")


def closed_forms_agree(whole: TrialValues) -> None:
    for trial, part in _parts(whole):
        scale = (
            trial.law._scale.inner if isinstance(trial.law._scale, Limited) else trial.law._scale
        )
        if not isinstance(scale, HazardScale | DensityScale) or scale.closed_form is None:
            continue
        formula = attrs.evolve(scale, closed_form=None)
        for values in (trial.typical, trial.nearby):
            closed = trial.increments(values)
            coarse, fine = (_in_pieces(formula, trial.grid, values, count) for count in (1, 7))
            allowed = 1e-6 * np.abs(fine) + 3 * np.abs(fine - coarse) + _NOISE
            wrong = np.isfinite(fine) & (np.cumsum(fine) < 30) & ~(np.abs(closed - fine) <= allowed)
            if wrong.any():
                given = "cumulative_hazard" if trial.law.cumulative_hazard else "survivors"
                raise Fault(
                    f"{part}At {trial.age_at(wrong)}, {given} implies an integrated hazard of "
                    f"{closed[wrong][0]:.7g}, and the formula {fine[wrong][0]:.7g}. Correct "
                    f"{given}, or leave it out: the core can integrate."
                )


def derivatives_agree(whole: TrialValues) -> None:
    formula_does_not_jump(whole)
    for trial, part in _parts(whole):
        values = trial.nearby
        duals = {name: Dual(value, {name: 1.0}) for name, value in values.items()}
        try:
            result = trial.law._scale.increments(trial.grid, duals)
        except KeyError as error:
            raise Fault(f"{part}derivatives lacks {error}. Give one for each parameter.") from None
        level = trial.increments(values)
        for name, value in values.items():
            slope = filled(getattr(result, "partials", {}).get(name, 0.0), level.size)
            step = 1e-5 * (abs(value) or 1.0)
            short, long = (_slope(trial, values, name, k * step) for k in (1, 3))
            allowed = 1e-4 * np.abs(short) + 3 * np.abs(short - long)
            allowed += (1e-10 * np.abs(level) + 1e-14 * (1 + np.cumsum(np.abs(level)))) / step
            wrong = np.isfinite(allowed) & ~(np.abs(slope - short) <= allowed)
            if wrong.any():
                mend = "Make the formula smooth in it, or give derivatives."
                if trial.law.derivatives:
                    mend = (
                        "Correct derivatives (they are those of the closed form, if there is "
                        "one), or leave them out: the core can differentiate."
                    )
                raise Fault(
                    f"{part}At {trial.age_at(wrong)} the integrated hazard's slope in {name} is "
                    f"given as {slope[wrong][0]:.6g}, and is {short[wrong][0]:.6g}. {mend}"
                )


def batches_agree(trial: TrialValues) -> None:
    sets = [trial.typical, trial.nearby]
    singly = np.stack([trial.increments(values) for values in sets])
    columns = {name: np.array([[values[name]] for values in sets]) for name in trial.typical}
    together = trial.increments(columns)
    if together.shape != singly.shape or _differs(together, singly).any():
        raise Fault(
            "Two sets of parameters give other values together than apart. Each parameter comes "
            "as a column, so work element by element: no sum, max or index over a parameter."
        )
    middle = slice(singly.shape[1] // 3, 2 * singly.shape[1] // 3 + 1)
    some = AgeGrid(trial.grid.edges[middle.start : middle.stop + 1], FINE)
    if _differs(trial.law._scale.increments(some, trial.typical), singly[0, middle]).any():
        raise Fault(
            "The value at an age depends on which other ages are asked for. Work element by "
            "element: no cumsum, min, max or index over x."
        )


def contained_laws_agree(trial: TrialValues) -> None:
    for smaller, embed in trial.law.contains:
        inner = TrialValues(smaller, trial)
        values = inner.moved([name for name, p in smaller.parameters.items() if not p.fixed])
        embedded = embed(**values)
        trial.law._check_names(embedded, f"contains, for {smaller.label},")
        larger = trial.law._scale.increments(inner.grid, {**trial.typical, **embedded})
        if (wrong := _differs(larger, inner.increments(values))).any():
            raise Fault(
                f"Its entry for {smaller.label} gives another curve at {inner.age_at(wrong)}. "
                "Correct that function in contains, or remove the entry."
            )


def curve_is_recovered(trial: TrialValues) -> None:
    law, grid = trial.law, trial.grid
    if law.penalty:
        return  # a smoother is not meant to give every curve back
    sets = [trial.typical, trial.moved([n for n, p in law.parameters.items() if not p.fixed])]
    rates = np.stack([trial.increments(values) / grid.widths for values in sets])
    if not (rates > -ROUNDING).all():
        return  # an earlier check has said so, and there are no deaths to be had
    usable = (np.cumsum(rates * grid.widths, axis=1) < 100).all(axis=0) & (rates > 1e-9).all(axis=0)
    if usable.sum() < min(law.constants, usable.size):
        raise Fault(
            f"At its rough values the hazard runs from {rates[0].min():.3g} to {rates[0].max():.3g}"
            ", so nobody dies or nobody lives. Give rough values that suit a real population."
        )
    exposure = np.where(usable, _PERSON_YEARS, 0.0)
    populations = [
        Observations(grid.edges[:-1], deaths=deaths, exposure=exposure, width=grid.widths)
        for deaths in np.where(usable, rates * _PERSON_YEARS, 0.0)
    ]
    for fit, true in zip(fit_many(law, populations), rates, strict=True):
        if fit.error:
            raise Fault(fit.error)
        values = {name: np.float64(v) for name, v in fit.parameters.items()}
        found = fit.law._scale.increments(grid, values)
        miss = np.where(usable, np.abs(found / grid.widths / true - 1), 0.0)
        if not miss.max() <= _RECOVERED:
            raise Fault(
                f"The fit misses the rate at {trial.age_at(miss == miss.max())} by "
                f"{miss.max():.2%}. Mend start= if there is one, give tighter bounds, or set "
                "restarts= to try more starts."
            )


def law_pickles(trial: TrialValues) -> None:
    restored = sent(trial.law)
    if _differs(
        TrialValues(restored).increments(trial.typical), trial.increments(trial.typical)
    ).any():
        raise Fault("Its copy gives other values. Let the formula depend on its arguments alone.")


def _parts(whole: TrialValues) -> Iterator[tuple[TrialValues, str]]:
    """The law, or each of its components that has a formula, with words to name it."""
    for law in written_laws(whole.law):
        if law is whole.law:
            yield whole, ""
        else:
            yield TrialValues(law, whole), f"In the part {law.name}: "


def _in_pieces(scale: Scale, grid: AgeGrid, values: Numbers, count: int) -> Array:
    edges = grid.edges[:-1, None] + grid.widths[:, None] * np.arange(count) / count
    pieces = scale.increments(AgeGrid(np.append(edges, grid.edges[-1]), FINE), values)
    return np.asarray(pieces.reshape(-1, count).sum(axis=1))


def _slope(trial: TrialValues, values: Numbers, name: str, step: float) -> Array:
    above, below = (trial.increments({**values, name: values[name] + s}) for s in (step, -step))
    return np.asarray((above - below) / (2 * step))


def _differs(one: Array, other: Array) -> Array:
    return ~np.isclose(one, other, rtol=1e-6, atol=_NOISE, equal_nan=True)


CHECKS = {
    "survivors never rise": survivors_never_rise,
    "q lies in [0, 1]": q_is_a_probability,
    "closed forms agree with the integrated formula": closed_forms_agree,
    "nothing jumps, and derivatives agree with numerical ones": derivatives_agree,
    "batches agree with single calls": batches_agree,
    "contained laws are special cases": contained_laws_agree,
    "the curve is recovered from its own deaths": curve_is_recovered,
    "the law pickles": law_pickles,
}
