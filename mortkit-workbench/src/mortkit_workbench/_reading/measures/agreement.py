"""A life table checks itself: its columns are so many ways to state one probability of dying."""

from itertools import combinations

import numpy as np

from mortkit import Array

Columns = dict[str, Array]

# Of two columns that contradict each other, the later is believed.
_LEAST_TRUSTED_FIRST = ("mx", "px", "dx", "lx", "qx")
# Offices differ by this much in how they pass from one column to another.
_SLACK = 1.1
WHOLE_YEARS = "counts only whole years"
_SCALES = (0, 2, 3, 4, 5, 6)


def scale_shown(measure: str, width: Array, values: Array, q: Array) -> float | None:
    """The power of ten by which mx or qx exceeds what another column's `q` implies."""
    implied = q if measure == "qx" else -np.log1p(-q) / width
    power = np.log10(values / implied)
    power = np.sort(power[np.isfinite(power)])
    if power.size < 2:
        return None
    middle = float(power[power.size // 2])
    return (
        10.0 ** round(middle)
        if abs(middle - round(middle)) < 0.1 and round(middle) in _SCALES
        else None
    )


def following(age: Array, width: Array, values: Array) -> Array:
    """The value in the next row, where that row follows on."""
    later = np.full(age.size, np.nan)
    np.copyto(later[:-1], values[1:], where=np.abs(age[:-1] + width[:-1] - age[1:]) < 1e-6)
    return later


def contradictions(age: Array, width: Array, columns: Columns) -> list[tuple[str, str, Array]]:
    """Each column to drop, the column that it contradicts, and the ages where it does."""
    names = [n for n in _LEAST_TRUSTED_FIRST if n in columns and (n != "dx" or "lx" in columns)]
    if len(names) < 2:
        return []
    limits = [_limits_of_q(name, age, width, columns) for name in names]
    # The last row follows each office's own rule for ending a table.
    low, high = np.array(limits).transpose(1, 0, 2)[..., :-1]
    above = low[:, None] > _SLACK * high
    if not above.any():
        return []
    clashes = {
        (a, b): above[i, j] | above[j, i] for (i, a), (j, b) in combinations(enumerate(names), 2)
    }
    found = []
    while clashes := {pair: rows for pair, rows in clashes.items() if rows.any()}:
        worst = max(names, key=lambda n: sum(rows.sum() for p, rows in clashes.items() if n in p))
        pair = [pair for pair in clashes if worst in pair][-1]
        found.append((worst, pair[pair[0] == worst], age[:-1][clashes[pair]]))
        # dx says something only beside lx.
        gone = {worst, "dx"} if worst == "lx" else {worst}
        clashes = {pair: rows for pair, rows in clashes.items() if gone.isdisjoint(pair)}
    return found


def _limits_of_q(name: str, age: Array, width: Array, columns: Columns) -> tuple[Array, Array]:
    """The lowest and highest q that a column allows, given how it is rounded."""
    values = columns[name]
    unit = _last_place(values)
    if name == "mx":
        # From all dying at the start of a row to all dying at its end.
        least = width * (values - unit)
        return least / (1 + least), width * (values + unit)
    if name in ("qx", "px"):
        q = values if name == "qx" else 1 - values
        return q - unit, q + unit
    lx = columns["lx"]
    deaths = values if name == "dx" else lx - following(age, width, lx)
    radix_unit = unit if name == "lx" else _last_place(lx)
    most, fewest = lx + radix_unit, np.maximum(lx - radix_unit, 0)
    return (deaths - 1.5 * unit) / most, (deaths + 1.5 * unit) / fewest


def _last_place(values: Array) -> float:
    """The unit to which a column is rounded, from 1 down to the eighth decimal."""
    fractions = np.rint(np.fmax(values - np.floor(values), 0) * 1e8).astype(np.int64)
    common = f"{np.gcd.reduce(fractions, initial=10**8)}"
    return 10.0 ** (len(common) - len(common.rstrip("0")) - 8)


def fault_of_years(name: str, age: Array, width: Array, columns: Columns, q: Array) -> str | None:
    """Why Lx or ex cannot be the years lived in a table with these q, if it cannot."""
    values, unit = columns[name], _last_place(columns[name])
    if name == "Lx":
        lived, noise = values / columns["lx"], 0.02 * width + 2 * unit * width / columns["lx"]
    else:
        lived, noise = values - (1 - q) * following(age, width, values), 0.02 * width + 2 * unit
    # The part of its row that is lived by those who die in it.
    part, noise = (lived - width * (1 - q)) / (width * q), noise / (width * q)
    judged = np.isfinite(part + noise)
    if np.count_nonzero(np.abs(part - 0.5) > 0.5 + noise) > 0.2 * np.count_nonzero(judged):
        return "does not agree with the other columns"
    sharp = part[judged & (noise < 0.3)] if name == "ex" else part[:0]
    if sharp.size > 2 and np.count_nonzero(np.abs(sharp) < 0.15) > 0.8 * sharp.size:
        return WHOLE_YEARS
    return None


def is_years_lived(ax: Array, width: Array) -> bool:
    """ax is also written for an annuity, and for the fraction of a wide interval that is lived."""
    wide = ax[(width >= 5) & (width < np.inf)]
    return not (ax > width).any() and not (wide.size > 2 and (wide < 1).all())
