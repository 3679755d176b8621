"""From a curve to rows, with the curve's own q and ax."""

import math

import attrs
import numpy as np

from mortkit._arrays import Array
from mortkit._display import age_range
from mortkit._errors import MortkitError
from mortkit._intervals import AGE_TOLERANCE
from mortkit._model.curve import Curve
from mortkit._tables.mesh import FEW, Mesh, follow, hazard_totals
from mortkit._tables.remaining import last_felt, loose_end, mean_beyond, years_lived
from mortkit._tables.rows import Rows
from mortkit._tables.within import mean_share

_OPEN_AGE = 110.0
# Rows stop where the cumulative hazard passes this, before survivors underflow.
_LAST_TOTAL = 600.0
_MOST_ROWS = 100_000
# If fewer reach the oldest age, they do not get to make every ex infinite.
_FEW_OLD = 0.01


def first_age(curve: Curve) -> float:
    """The first fitted age; for a curve that was not fitted, birth or as soon after as it holds."""
    return max(curve.fitted_ages[0] if curve.fitted_ages else 0.0, curve._span.first)


def curve_rows(curve: Curve, first: float, last: float, step: float = 1.0) -> Rows:
    """Rows of `step` years that begin from `first` to `last`, then an open one."""
    span, name = curve._span, curve._name
    if first >= span.last:
        raise MortkitError(
            f"{name} ends at age {span.last:g}, so no table can take it up at age {first:g}. "
            "Start earlier, or use another law."
        )
    starts = _row_starts(curve, first, last, step)
    mesh = follow(curve, starts)
    closing = f"The open row {starts[-1]:g}+ follows {name} to the end of life."
    oldest = max(starts[-1], _OPEN_AGE)
    if mean_beyond(mesh) == np.inf and mesh.total_at(oldest) > -math.log(_FEW_OLD):
        mesh = mesh.cut(int(np.searchsorted(mesh.edges, oldest)), "endless")
        closing = f"From age {oldest:g} the hazard stays at the last rate of {name}."
        beyond = _years_at_last_rate(mesh)
        notes = [
            f"Under {name} the last survivors die out so slowly that strictly ex is infinite. "
            f"Here those who reach {oldest:g} live {beyond:.3g} years more, at the last rate."
        ]
    else:
        beyond, notes = _beyond(curve, mesh)
    widths, q = np.diff(mesh.edges), -np.expm1(-mesh.steps)
    with np.errstate(all="ignore"):
        ax = (years_lived(curve, mesh)[0] - widths * (1 - q)) / q
    # That difference is all rounding where almost nobody dies.
    ax = np.clip(np.where(q > 1e-9, ax, widths * mean_share(mesh.steps)), 0, widths)
    fine = Rows(mesh.edges[:-1], widths, q, ax, np.full(q.size, np.nan), convention="law")
    if span.extinct and span.last <= starts[-1] + step + AGE_TOLERANCE and q[-1] == 1:
        closing = f"Under {name} nobody reaches age {span.last:g}."
    else:
        if mesh.ending == "undefined":
            closing = f"From age {mesh.edges[-1]:g}, where {name} stops, the hazard is constant."
        alive = int(np.argmax(np.append(mesh.steps, np.inf) == np.inf))
        fine = fine.take(slice(alive)).then(Rows.open(mesh.edges[alive], beyond, closing))
    rows = fine.merged(np.searchsorted(fine.age, starts))
    # Sums of steps are a little off the widths that were asked for.
    width = np.append(np.diff(starts), np.round(rows.width[-1], 9))
    rows = attrs.evolve(rows, width=width, ax=np.minimum(rows.ax, width), closing=closing)
    end = max(last_felt(mesh, first), min(last, starts[-1]) if last < math.inf else first)
    return rows.noting(*notes, *_about_ages(curve, first, end))


def _row_starts(curve: Curve, first: float, last: float, step: float) -> Array:
    if last == math.inf:
        fitted_end = curve.fitted_ages[1] if curve.fitted_ages else 0.0
        last = max(_OPEN_AGE, fitted_end if fitted_end < math.inf else 0.0, first + step) - step / 2
    # Rows begin at whole ages, even if the first does not.
    origin = math.floor(first) if step == 1 else first
    count = math.floor((last - origin) / step + AGE_TOLERANCE) + 2
    if count > _MOST_ROWS:
        raise MortkitError(f"ages runs to {last:g}, which makes too many rows. Stop earlier.")
    starts = np.maximum(origin + step * np.arange(count), first)
    span = curve._span
    starts = starts[(starts < span.last - AGE_TOLERANCE) | (starts == first)]
    curve._check_valid(starts, starts)
    totals = hazard_totals(curve, starts)
    # A row whose q rounds to 1 has to be the last.
    spent = (totals > _LAST_TOTAL) | (np.diff(totals, prepend=0.0) > 30)
    return np.asarray(starts[: int(np.argmax(np.append(spent, True)))])


def _beyond(curve: Curve, mesh: Mesh) -> tuple[float, list[str]]:
    """Life expectancy at the end of the mesh, and what the user should know of it."""
    end, left = mesh.edges[-1], float(mesh.left(mesh.edges[0]))
    if mesh.ending == "undefined" and left > FEW:
        years = _years_at_last_rate(mesh)
        return years, [
            f"{curve._name} holds only until age {end:g}, when {100 * left:.3g}% are still alive. "
            f"At its last rate they live {years:.3g} years more, and every ex and Tx rests on "
            "that. Use a law that holds at the oldest ages."
        ]
    years, note = mean_beyond(mesh), loose_end(curve, mesh, left)
    if years == np.inf:
        note = (
            f"Under {curve._name} survivors die out too slowly, or never, so ex and Tx are "
            "infinite. Use another law for the oldest ages."
        )
    return years, [note] if note else []


def _years_at_last_rate(mesh: Mesh) -> float:
    end = mesh.edges[-1]
    since = min(int(np.searchsorted(mesh.edges, end - 1)), mesh.steps.size - 1)
    with np.errstate(divide="ignore"):
        return float((end - mesh.edges[since]) / mesh.steps[since:].sum())


def _about_ages(curve: Curve, first: float, end: float) -> list[str]:
    notes = curve._notes_on_following(first, end)
    # A fit says so itself.
    if curve.fitted_ages is None and first < curve.law.ages[0]:
        meant = age_range(*curve.law.ages)
        notes.append(f"{curve._name} is meant for ages {meant}, and is used from age {first:g}.")
    return notes
