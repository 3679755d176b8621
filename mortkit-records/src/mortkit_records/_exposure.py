"""Deaths and time at risk in each cell of age."""

import math

import numpy as np

from mortkit import Array, DataWarning, Note
from mortkit_records._columns import CHUNK
from mortkit_records._spells import Spells

_MOST_CELLS, _BRIEF, _CELLS_IF_BRIEF = 200, 3, 30
# An age this near to the start of a cell, in widths, is in it: 0.3/0.1 falls short of 3.
_ROUNDING = 1e-10
_ROUNDS, _SETTLED = 300, 1e-5


def usual_width(spells: Spells) -> float:
    """One unit of age, unless that gives hundreds of cells, or only a few for many deaths."""
    span = last_age(spells) - spells.entry.min()
    brief = span < _BRIEF and np.count_nonzero(spells.died) >= _CELLS_IF_BRIEF
    if not brief and span <= _MOST_CELLS:
        return 1.0
    least = span / (_CELLS_IF_BRIEF if brief else _MOST_CELLS)
    power = 10.0 ** math.floor(math.log10(max(least, 1e-4 * last_age(spells)) or 1.0))
    return next(power * digit for digit in (1, 2, 5, 10) if power * digit >= least)


def last_age(spells: Spells) -> float:
    last = spells.exit.max()
    if spells.died_before is not None:
        last = spells.died_before[spells.vague & (spells.died_before < np.inf)].max(initial=last)
    return float(last)


def tabulate(spells: Spells, weights: Array | None, width: float) -> tuple[Array, Array, Array]:
    """The first age, the deaths and the exposure of each cell [x, x + width)."""
    first = int(spells.entry.min() / width + _ROUNDING)
    size = int(last_age(spells) / width + _ROUNDING) + 1
    deaths, flow, parts = np.zeros((3, size))
    present = np.zeros(size, dtype=int)
    dated = spells.died if spells.died_before is None else spells.died & ~spells.vague
    for start in range(0, len(spells), CHUNK):
        rows = slice(start, start + CHUNK)
        weight = None if weights is None else weights[rows]
        for sign, ages in ((-1, spells.entry[rows]), (1, spells.exit[rows])):
            position = ages / width
            cell = (position + _ROUNDING).astype(np.intp)
            position -= cell
            moved = np.bincount(cell, minlength=size)
            present -= sign * moved
            flow -= sign * (moved if weight is None else np.bincount(cell, weight, size))
            parts += sign * np.bincount(
                cell, position if weight is None else position * weight, size
            )
        deaths += np.bincount(cell, dated[rows] if weight is None else dated[rows] * weight, size)
    # Those still there at a cell's end lived all of it, less what came before their entry.
    exposure = np.where(np.cumsum(present) > 0, np.cumsum(flow), 0.0) + parts
    exposure = np.where(exposure > _ROUNDING * np.abs(flow), exposure * width, 0.0)
    edges = np.round(np.arange(first, size + 1) * width, 12)
    deaths, exposure = deaths[first:], exposure[first:]
    if spells.vague.any() or spells.listed.any():
        deaths, exposure = _completed(spells, weights, edges, deaths, exposure)
    used = slice(np.flatnonzero(deaths + exposure).max(initial=0) + 1)
    return edges[used], deaths[used], exposure[used]


def _completed(
    spells: Spells, weights: Array | None, edges: Array, deaths: Array, exposure: Array
) -> tuple[Array, Array]:
    """Add what was not seen, by the EM algorithm with a constant hazard in each cell.

    A death within an interval is shared among its cells. A register gains the time lived by
    those who outlived their windows, and so were never listed.
    """
    weights = np.ones(len(spells)) if weights is None else weights
    vague, listed = spells.vague, spells.listed
    spans: Array = np.empty((0, 2))
    if spells.died_before is not None:
        spans = np.column_stack([spells.exit[vague], spells.died_before[vague]])
    windows = np.empty((0, 1, 2)) if spells.windows is None else spells.windows[listed]
    # An interval with no end tells only that the life reached its start.
    closed = spans[:, 1] < np.inf
    spans, shared, listed_weights = spans[closed], weights[vague][closed], weights[listed]
    ages = np.unique(np.concatenate([edges, spans.ravel(), windows.ravel()]))
    spans, windows = np.searchsorted(ages, spans), np.searchsorted(ages, windows)
    widths, inside = np.diff(ages), ages[:-1] < edges[-1]
    cell = np.clip(np.searchsorted(edges, ages[:-1], side="right") - 1, 0, deaths.size - 1)

    def covering(pairs: Array, amounts: Array) -> Array:
        change = np.bincount(pairs[..., 0].ravel(), amounts.ravel(), ages.size)
        change = change - np.bincount(pairs[..., 1].ravel(), amounts.ravel(), ages.size)
        return np.asarray(np.maximum(np.cumsum(change)[:-1], 0))

    def by_cell(amounts: Array) -> Array:
        return np.bincount(cell[inside], amounts[inside], deaths.size)

    within = covering(spans, shared)
    rough = exposure.sum() + (within * widths).sum() / 2
    rates = np.full(deaths.size, (deaths.sum() + shared.sum()) / (rough or edges[-1]))
    for _ in range(_ROUNDS):
        steps = rates[cell] * widths + 1e-12
        total = np.append(0, np.cumsum(steps))
        alive = np.exp(-np.minimum(total, 600))
        chance = np.maximum(alive[spans[:, 0]] - alive[spans[:, 1]], 1e-300)
        dying = covering(spans, shared / chance) * -np.diff(alive)
        arrived = np.cumsum(np.bincount(spans[:, 0], shared, ages.size))[:-1]
        share_lived = np.where(steps < 1e-4, 0.5, 1 / steps - 1 / np.expm1(np.minimum(steps, 600)))
        lived = np.where(within > 1e-9, np.maximum(arrived - np.cumsum(dying), 0), 0.0)
        lived += dying * share_lived
        # The slope of −ln(chance of being listed) in each step's hazard is minus this exposure.
        survivors = np.exp(total[windows[:, :1, :1]] - total[windows]) * [-1, 1]
        unseen = survivors * (listed_weights / -survivors.sum(axis=(1, 2)))[:, None, None]
        unseen[:, 0, 0] += listed_weights
        lived += np.cumsum(np.bincount(windows.ravel(), unseen.ravel(), ages.size)[::-1])[-2::-1]
        all_deaths = deaths + by_cell(dying)
        all_exposure = np.maximum(exposure + by_cell(lived * widths), 0)
        # Where windows have a gap, the exposure may fall to nothing.
        least = 0.02 * all_deaths * (edges[1] - edges[0]) + 1e-300
        before, rates = rates, _smoothed(all_deaths) / _smoothed(np.maximum(all_exposure, least))
        if listed.any():
            # No register shows how many outlive every window. That is settled by taking the hazard
            # not to fall over the last deaths.
            tail = slice(np.searchsorted(np.cumsum(all_deaths), 0.9 * all_deaths.sum()), None)
            rates[tail] = np.maximum.accumulate(rates[tail])
        if np.allclose(rates, before, rtol=_SETTLED, atol=_SETTLED * rates.mean()):
            break
    return all_deaths, all_exposure


def _smoothed(column: Array) -> Array:
    """Without this, overlapping intervals would heap their deaths on a few ages."""
    return np.convolve(column, [0.25, 0.5, 0.25])[1:-1]


def adjustments(spells: Spells) -> list[Note]:
    """What each result should say of the table by age."""
    said = []
    if spells.amount is not None:
        template = "Weighted by amount, with {unit:,.5g} counting as one life."
        said.append(Note("by-amount", template, unit=spells.amount_unit))
    if spells.vague.any():
        template = (
            "Deaths known only within an interval are shared among its ages in the table by age, "
            "so tests on that table are rough."
        )
        said.append(Note("imputed-exposure", template, DataWarning))
    if (listed := spells.listed).any():
        assert spells.windows is not None
        template = (
            "This is a register of deaths: exposures by age include an estimate for those who "
            "outlived its windows, so tests on the table by age are rough."
        )
        said.append(Note("imputed-exposure", template, DataWarning))
        if _closes_early(spells.windows[listed], spells.exit[listed]):
            template = (
                "Every window closes while many still live, so the crude rates of the last ages "
                "are unreliable. Only a fitted law can allow for that."
            )
            said.append(Note("windows-close-early", template, DataWarning))
    return said


def _closes_early(windows: Array, deaths: Array) -> bool:
    """Whether deaths run on to the last age that any window reaches."""
    return bool(windows.max() - deaths.max() < deaths.max() - np.quantile(deaths, 0.98))
