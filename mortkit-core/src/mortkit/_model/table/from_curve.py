"""From a curve to rows, with the curve's own q and ax.

The curve is followed to the end of life in fine steps, each with its own q and ax, and these are
merged into the rows that were asked for. Where the formula stops, or a few survivors never die out,
the table goes on at the last rate and says so.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import attrs
import numpy as np

from mortkit._model.age_intervals import AGE_TOLERANCE
from mortkit._model.age_limits import TABLE_OPEN_AGE
from mortkit._model.age_units import UNITS_IN_A_YEAR
from mortkit._model.arrays import Array
from mortkit._model.display import age_range
from mortkit._model.errors import MortkitError
from mortkit._model.lifetime.follow_up import FEW_SURVIVORS, FollowUp, follow, hazard_totals
from mortkit._model.lifetime.statistics import (
    last_material_age,
    mean_beyond,
    unfollowed_note,
    years_lived,
)
from mortkit._model.notes import ExtrapolationWarning, Note
from mortkit._model.table.fractional_ages import mean_share
from mortkit._model.table.rows import Rows

if TYPE_CHECKING:
    from mortkit._model.curve import Curve

# Rows stop where the cumulative hazard passes this, before survivors underflow.
_LAST_TOTAL = 600.0
# A request for more rows than this is taken for a slip.
_MOST_ROWS = 100_000
# If fewer reach the oldest age, they do not get to make every ex infinite.
_FEW_OLD = 0.01


def curve_rows(curve: Curve, first: float, last: float, step: float = 1.0) -> Rows:
    """Rows of `step` years that begin from `first` to `last`, then an open one.

    With no `first` they begin at the first fitted age, or at birth, or where the curve holds.
    """
    if first == -math.inf:
        first = max(curve.fitted_ages[0] if curve.fitted_ages else 0.0, curve._valid_ages.first)
    if last < first:
        raise MortkitError(f"ages ends at {last:g}, but the curve begins at {first:g}. Give both.")
    valid_ages, name = curve._valid_ages, curve._name
    if first >= valid_ages.last:
        raise MortkitError(
            f"{name} ends at age {valid_ages.last:g}, so no table can take it up at age {first:g}. "
            "Start earlier, or use another law."
        )
    starts = _row_starts(curve, first, last, step)
    follow_up = follow(curve, starts)
    closing = f"Rates from age {starts[-1]:g} are extrapolated with the law {name}."
    if curve.fitted_ages and curve.fitted_ages[1] > starts[-1]:
        closing = f"Rates from age {starts[-1]:g} to the end of life are those of the law {name}."
    oldest = max(starts[-1], TABLE_OPEN_AGE if curve.age_unit == "years" else 0.0)
    if mean_beyond(follow_up) == np.inf and follow_up.total_at(oldest) > -math.log(_FEW_OLD):
        follow_up = follow_up.cut(int(np.searchsorted(follow_up.edges, oldest)), "endless")
        closing = f"From age {oldest:g} the hazard stays at the last rate of {name}."
        beyond = _years_at_last_rate(follow_up)
        notes: list[str] = [
            Note(
                "closed-at-last-rate",
                "Under {law} the last survivors die out so slowly that strictly ex is infinite. "
                "Here those who reach {age:g} live {years:.3g} {unit} more, at the last rate.",
                ExtrapolationWarning,
                law=name,
                age=oldest,
                years=beyond,
                unit=curve.age_unit,
            )
        ]
    else:
        beyond, notes = _beyond(curve, follow_up)
    widths, q = np.diff(follow_up.edges), -np.expm1(-follow_up.steps)
    with np.errstate(all="ignore"):
        ax = (years_lived(curve, follow_up)[0] - widths * (1 - q)) / q
    # That difference is all rounding where almost nobody dies.
    ax = np.clip(np.where(q > 1e-9, ax, widths * mean_share(follow_up.steps)), 0, widths)
    fine = Rows(follow_up.edges[:-1], widths, q, ax, np.full(q.size, np.nan), convention="law")
    if valid_ages.extinct and valid_ages.last <= starts[-1] + step + AGE_TOLERANCE and q[-1] == 1:
        closing = f"Under {name} nobody reaches age {valid_ages.last:g}."
    else:
        if follow_up.ending == "undefined":
            closing = (
                f"From age {follow_up.edges[-1]:g}, where {name} stops, the hazard is constant."
            )
        alive = int(np.argmax(np.append(follow_up.steps, np.inf) == np.inf))
        fine = fine.take(slice(alive)).then(Rows.open(follow_up.edges[alive], beyond, closing))
    rows = fine.merged(np.searchsorted(fine.age, starts))
    # Sums of steps are a little off the widths that were asked for.
    width = np.append(np.diff(starts), np.round(rows.width[-1], 9))
    rows = attrs.evolve(
        rows,
        width=width,
        ax=np.minimum(rows.ax, width),
        closing=closing,
        age_unit=curve.age_unit,
        adjustments=curve.adjustments,
    )
    end = max(
        last_material_age(follow_up, first), min(last, starts[-1]) if last < math.inf else first
    )
    return rows.noting(*notes, *_about_ages(curve, first, end))


def _row_starts(curve: Curve, first: float, last: float, step: float) -> Array:
    if last == math.inf:
        fitted_end = curve.fitted_ages[1] if curve.fitted_ages else 0.0
        last = (
            max(_open_age(curve, first), fitted_end if fitted_end < math.inf else 0.0, first + step)
            - step / 2
        )
    # Rows begin at whole ages, even if the first does not.
    origin = math.floor(first) if step == 1 else first
    count = math.floor((last - origin) / step + AGE_TOLERANCE) + 2
    if count > _MOST_ROWS:
        raise MortkitError(f"ages runs to {last:g}, which makes too many rows. Stop earlier.")
    starts = np.maximum(origin + step * np.arange(count), first)
    valid_ages = curve._valid_ages
    starts = starts[(starts < valid_ages.last - AGE_TOLERANCE) | (starts == first)]
    curve._check_valid(starts, starts)
    totals = hazard_totals(curve, starts)
    # A row whose q rounds to 1 has to be the last.
    extinct = (totals > _LAST_TOTAL) | (np.diff(totals, prepend=0.0) > 30)
    return np.asarray(starts[: int(np.argmax(np.append(extinct, True)))])


def _open_age(curve: Curve, first: float) -> float:
    """For people, the usual one. In another unit, the age that hardly anybody reaches."""
    if curve.age_unit == "years":
        return TABLE_OPEN_AGE
    reached = last_material_age(follow(curve, np.array([first])), first)
    fitted_end = curve.fitted_ages[1] if curve.fitted_ages else math.inf
    human = TABLE_OPEN_AGE * UNITS_IN_A_YEAR[curve.age_unit]
    return float(math.floor(min(reached, 2 * fitted_end, human)))


def _beyond(curve: Curve, follow_up: FollowUp) -> tuple[float, list[str]]:
    """Life expectancy at the end of the follow-up, and what the user should know of it."""
    end, left = follow_up.edges[-1], float(follow_up.left(follow_up.edges[0]))
    if follow_up.ending == "undefined" and left > FEW_SURVIVORS:
        years = _years_at_last_rate(follow_up)
        return years, [
            Note(
                "law-ends-early",
                "{law} holds only until age {age:g}, when {percent:.3g}% are still alive. At its "
                "last rate they live {years:.3g} {unit} more, and every ex and Tx rests on that. "
                "Use a law that holds at the oldest ages.",
                ExtrapolationWarning,
                law=curve._name,
                age=end,
                percent=100 * left,
                years=years,
                unit=curve.age_unit,
            )
        ]
    years, note = mean_beyond(follow_up), unfollowed_note(curve, follow_up, left)
    if years == np.inf:
        note = Note(
            "infinite-lifetime",
            "Under {law} survivors die out too slowly, or never, so ex and Tx are infinite. "
            "Use another law for the oldest ages.",
            ExtrapolationWarning,
            law=curve._name,
        )
    return years, [note] if note else []


def _years_at_last_rate(follow_up: FollowUp) -> float:
    end = follow_up.edges[-1]
    since = min(int(np.searchsorted(follow_up.edges, end - 1)), follow_up.steps.size - 1)
    with np.errstate(divide="ignore"):
        return float((end - follow_up.edges[since]) / follow_up.steps[since:].sum())


def _about_ages(curve: Curve, first: float, end: float) -> list[str]:
    notes = curve._notes_on_following(first, end)
    # A fit says so itself.
    if curve.fitted_ages is None and first < curve._meant_for[0]:
        meant = age_range(*curve.law.ages)
        notes.append(
            Note(
                "before-ages-of-law",
                "{law} is meant for ages {ages}, and is used from age {age:g}.",
                ExtrapolationWarning,
                law=curve._name,
                ages=meant,
                age=first,
            )
        )
    return notes
