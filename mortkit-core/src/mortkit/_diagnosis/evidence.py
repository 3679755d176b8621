"""Curves' rates beside the data's, cell by cell, in stacks of those that share their cells.

It takes fits, or one curve and a sample, and gives what diagnostics are shown: observed and fitted
m and q, and with counts the actual and expected deaths and their standardised deviation z. A fit
that lacks a rate where the data have one gets an error in place of evidence.
"""

from collections import defaultdict
from collections.abc import Sequence

import attrs
import numpy as np

from mortkit._fitting.fitted_cells import _cells
from mortkit._fitting.sample import Sample, chosen_rows, layout_key, stack
from mortkit._fitting.solution import Solution
from mortkit._model.arrays import Array
from mortkit._model.curve import Curve
from mortkit._model.diagnostic import Evidence
from mortkit._model.display import age_list
from mortkit._model.errors import MortkitError
from mortkit._model.evidence_stack import COLUMNS, EvidenceStack
from mortkit._model.notes import Advice, Note

# Cells in all the rows that are evaluated at once.
_CELLS_AT_ONCE = 100_000
# Tests try every stretch of cells, so a larger stack only outgrows the processor's cache.
_CELLS_IN_A_STACK = 4_000

# Each stack with the places of its rows, and why the other places have no evidence.
Stacks = tuple[list[tuple[EvidenceStack, list[int]]], dict[int, MortkitError]]


def evidence_of_fit(fit: Solution) -> Evidence:
    return Evidence._of(_only(stacks_of_fits([fit])), 0)


def stack_of_standard(curve: Curve, sample: Sample) -> EvidenceStack:
    return _only(_stacks([curve], [0], sample, np.zeros((1, 1), dtype=bool)))


def _only(stacks: Stacks) -> EvidenceStack:
    found, errors = stacks
    if errors:
        raise errors[0]
    return found[0][0]


def stacks_of_fits(fits: Sequence[Solution]) -> Stacks:
    alike = defaultdict(list)
    for place, fit in enumerate(fits):
        own = fit._settings
        key = layout_key(fit.data), own.ages, own.include_open, own.real_open_group, id(own.weights)
        alike[place if fit.error else key].append(place)
    batches = []
    for places in alike.values():
        size = max(_CELLS_AT_ONCE // len(fits[places[0]].data), 1)
        batches += [places[at : at + size] for at in range(0, len(places), size)]
    stacks = []
    errors: dict[int, MortkitError] = {}
    while batches:
        places = batches.pop()
        try:
            found, lacking = _stacks_of_alike([fits[place] for place in places])
        except MortkitError as error:
            if len(places) > 1:
                batches += [[place] for place in places]
                continue
            found, lacking = [], {0: error}
        stacks += [(each, [places[row] for row in rows]) for each, rows in found]
        errors |= {places[row]: error for row, error in lacking.items()}
    return stacks, errors


def _stacks_of_alike(fits: Sequence[Solution]) -> Stacks:
    curves, settings = [fit.curve for fit in fits], fits[0]._settings
    with np.errstate(all="ignore"):
        sample, errors = stack([fit.data for fit in fits], settings)
    if errors:
        raise MortkitError(next(iter(errors.values())))
    # Cells without deaths count against the curve even where its fitter could not use them.
    optional = ~np.array([fit._used for fit in fits])[:, chosen_rows(fits[0].data, settings)]
    return _stacks(curves, [fit.effective_constants for fit in fits], sample, optional)


def _stacks(
    curves: Sequence[Curve], constants: Sequence[float], sample: Sample, optional: Array
) -> Stacks:
    """`optional` marks cells that may be passed over if the curve has no rate there."""
    with np.errstate(all="ignore"):
        m = _rates(curves, sample, False)
        q = -np.expm1(-m) if (sample.width == 1).all() else _rates(curves, sample, True)
        if sample.open_group is not None:
            sample, m = _with_real_open_group(sample, m)
        columns = _columns(sample, m, q)
    wanted, lacking = sample.weight > 0, np.isnan(m + q)
    used, faulty = wanted & ~lacking, (wanted & lacking & ~optional).any(axis=1)
    errors, alike = {}, defaultdict(list)
    for row, any_used in enumerate(used.any(axis=1)):
        if faulty[row]:
            errors[row] = MortkitError(
                Note(
                    "no-rate-at-age",
                    "{law} gives no rate at age {ages}, where the data have one. Leave that out "
                    "with {advice}.",
                    law=curves[row].law.label,
                    ages=age_list(sample.age[wanted[row] & lacking[row]]),
                    advice=Advice(ages=...),
                )
            )
        elif not any_used:
            errors[row] = MortkitError(
                "Every cell is missing or has no exposure. Choose other ages."
            )
        else:
            alike[used[row].tobytes()].append(row)
    stacks = []
    for members in alike.values():
        cells = np.flatnonzero(used[members[0]])
        size = max(_CELLS_IN_A_STACK // cells.size, 1)
        for rows in (members[at : at + size] for at in range(0, len(members), size)):
            places = np.array(rows)[:, None] * m.shape[1] + cells
            taken = dict.fromkeys(COLUMNS, np.empty((len(rows), 0)))
            taken |= {name: column.take(places) for name, column in columns.items()}
            each = EvidenceStack(
                curves=tuple(curves[row] for row in rows),
                constants=tuple(constants[row] for row in rows),
                age=sample.age[cells],
                width=sample.width[cells],
                **taken,
            )
            each._lock()
            stacks.append((each, rows))
    return stacks, errors


def _with_real_open_group(sample: Sample, m: Array) -> tuple[Sample, Array]:
    """The open group as it was observed, and the rate to expect of it. Its ages are unknown, which
    explains a part of any gap: the rest is left to be judged by chance, as in other cells."""
    assert sample.open_group is not None
    factor, _, weight = sample.open_group
    observed, fitted, exposure = sample.observed.copy(), m.copy(), sample.exposure
    observed[:, -1] *= factor
    fitted[:, -1] = observed[:, -1] + (m[:, -1] * factor - observed[:, -1]) * np.sqrt(weight)
    if exposure is not None:
        exposure = exposure.copy()
        exposure[:, -1] /= factor
    return attrs.evolve(sample, observed=observed, exposure=exposure), fitted


def _rates(curves: Sequence[Curve], sample: Sample, probabilities: bool) -> Array:
    """Each curve's q or m in each cell. NaN where it has none."""
    cells = _cells(sample.age.tobytes(), sample.width.tobytes(), probabilities)
    # One curve at a time: a formula that multiplies matrices rounds by the size of its batch.
    rates = np.array([cells.rates(c.law._scale, _as_row(c)).ravel() for c in curves])
    origins = np.array([[curve.law.origin] for curve in curves])
    return np.where((rates > 0) & (rates < np.inf) & (sample.age >= origins), rates, np.nan)


def _as_row(curve: Curve) -> dict[str, Array]:
    return {name: np.array([[value]]) for name, value in curve.parameters.items()}


def _columns(sample: Sample, m: Array, q: Array) -> dict[str, Array]:
    observed, width, exposure = sample.observed, sample.width, sample.exposure
    # m and q are converted by the curve's shape within the cell, so that data which lie on
    # the curve in one measure lie on it in the other. In a single year this is 1 − e^(−m).
    years = np.where((width > 1) & (q < 1), -np.log1p(-q) / m, width)
    observed_q = observed if sample.probabilities else -np.expm1(-observed * years)
    columns = {
        "observed_m": -np.log1p(-observed) / years if sample.probabilities else observed,
        "fitted_m": m,
        "observed_q": np.where(np.isinf(width), 1.0, observed_q),
        "fitted_q": np.where(np.isinf(width), 1.0, q),
    }
    if exposure is None:
        return columns
    actual, expected = observed * exposure, (q if sample.probabilities else m) * exposure
    variance = expected * np.maximum(1 - q, 1e-16) if sample.probabilities else expected
    counts = {"exposure": exposure, "actual": actual, "expected": expected, "variance": variance}
    return {**columns, **counts, "z": (actual - expected) / np.sqrt(variance)}
