"""A life table checks itself: its columns are so many ways to state one probability of dying."""

import numpy as np

from mortkit import Advice, Array
from mortkit_workbench._reading.left_out import listed
from mortkit_workbench._reading.measures.schedule import Schedule, column_name
from mortkit_workbench._reading.refusals import doubt

# Of two columns that contradict each other, the later is believed.
_LEAST_TRUSTED_FIRST = ("mx", "px", "dx", "lx", "qx")
# Offices differ by this much in how they pass from one column to another.
_SLACK = 1.1
_WHOLE_YEARS = "counts only whole years"
_SCALES = (0, 2, 3, 4, 5, 6)


def scale_shown(measure: str, width: Array, values: Array, q: Array) -> float | None:
    """The power of ten by which mx or qx exceeds what another column's `q` implies."""
    implied = q if measure == "qx" else -np.log1p(-q) / width
    power = np.log10(values / implied)
    power = np.sort(power[np.isfinite(power)])
    if power.size < 2:
        return None
    middle = float(power[power.size // 2])
    if abs(middle - round(middle)) < 0.1 and round(middle) in _SCALES:
        return 10.0 ** round(middle)
    return None


def are_offspring(mx: Array) -> bool:
    """An ecologist's mx is fecundity, and the newborn have none."""
    return not mx[0] > 0


def drop_contradicted(table: Schedule) -> None:
    """Drop the column that most contradicts the others, until those that are left agree."""
    columns = table.columns
    # dx says something only beside lx.
    names = [n for n in _LEAST_TRUSTED_FIRST if n in columns and (n != "dx" or "lx" in columns)]
    if len(names) < 2:
        return
    # The last row follows each office's own rule for ending a table.
    low, high = np.array([_limits_of_q(name, table) for name in names]).transpose(1, 0, 2)[..., :-1]
    above = low[:, None] > _SLACK * high
    # For each two columns, the rows in which they contradict each other.
    clashes = above | above.transpose(1, 0, 2)
    clashes[np.diag_indices(len(names))] = False
    if not clashes.any():
        return
    worst = clashes.sum(axis=(1, 2)).argmax()
    rival = np.flatnonzero(clashes[worst].any(axis=1))[-1]
    measure = names[worst]
    wrong, other = (repr(column_name(table.found[names[at]])) for at in (worst, rival))
    ages = listed("age", (f"{age:g}" for age in table.age[:-1][clashes[worst, rival]]), 4)
    template = "{wrong} contradicts {other} at {ages}, and is left out"
    if measure == "mx" and are_offspring(columns["mx"]):
        template += " (an ecologist's mx counts offspring)"
    candidates = [Advice(measure=measure)] if measure != "px" else []
    table.offer("contradiction", template + ".", candidates, wrong=wrong, other=other, ages=ages)
    table.drop(measure, f"contradicts {other}")
    drop_contradicted(table)


def _limits_of_q(name: str, table: Schedule) -> tuple[Array, Array]:
    """The lowest and highest q that a column allows, given how it is rounded."""
    values, width = table.columns[name], table.width
    unit = _last_place(values)
    if name == "mx":
        # From all dying at the start of a row to all dying at its end.
        least = width * (values - unit)
        return least / (1 + least), width * (values + unit)
    if name in ("qx", "px"):
        q = values if name == "qx" else 1 - values
        return q - unit, q + unit
    lx = table.columns["lx"]
    deaths = values if name == "dx" else lx - table.following(lx)
    radix_unit = unit if name == "lx" else _last_place(lx)
    most, fewest = lx + radix_unit, np.maximum(lx - radix_unit, 0)
    return (deaths - 1.5 * unit) / most, (deaths + 1.5 * unit) / fewest


def _last_place(values: Array) -> float:
    """The unit to which a column is rounded, from 1 down to the eighth decimal."""
    fractions = np.rint(np.fmax(values - np.floor(values), 0) * 1e8).astype(np.int64)
    common = f"{np.gcd.reduce(fractions, initial=10**8)}"
    return 10.0 ** (len(common) - len(common.rstrip("0")) - 8)


def check_years(table: Schedule, q: Array) -> None:
    """Lx, Tx and ex will close the table, so they must be its own."""
    columns = table.columns
    if "Tx" in columns and "lx" in columns and "ex" not in columns:
        columns["ex"] = columns.pop("Tx") / np.where(columns["lx"] > 0, columns["lx"], np.nan)
        table.found["ex"] = table.found.pop("Tx")
        table.readings["ex"] = f"ex as {table.readings.pop('Tx')} over lx"
    elif "Tx" in columns:
        table.drop("Tx", "not needed")
    if "Lx" in columns and "lx" not in columns:
        table.drop("Lx", "not needed")
    for name in sorted(columns.keys() & {"Lx", "ex"}):
        fault = _fault_of_years(name, table, q)
        if fault == _WHOLE_YEARS and table.draft.by_age_reached and "ax" not in columns:
            # The next row's survivors are counted at mid-year, so they are this row's years lived.
            columns["ax"] = np.where(np.isnan(table.following(q)), np.nan, 0)
        elif fault:
            if fault != _WHOLE_YEARS:
                header = column_name(table.found[name])
                template = "{header!r} {fault}, and is left out."
                table.doubts.append(doubt("years-lived", template, header=header, fault=fault))
            table.drop(name, fault)


def _fault_of_years(name: str, table: Schedule, q: Array) -> str | None:
    """Why Lx or ex cannot be the years lived in a table with these q, if it cannot."""
    columns, width = table.columns, table.width
    values, unit = columns[name], _last_place(columns[name])
    if name == "Lx":
        lived, noise = values / columns["lx"], 0.02 * width + 2 * unit * width / columns["lx"]
    else:
        lived, noise = values - (1 - q) * table.following(values), 0.02 * width + 2 * unit
    # The part of its row that is lived by those who die in it.
    part, noise = (lived - width * (1 - q)) / (width * q), noise / (width * q)
    judged = np.isfinite(part + noise)
    if np.count_nonzero(np.abs(part - 0.5) > 0.5 + noise) > 0.2 * np.count_nonzero(judged):
        return "does not agree with the other columns"
    sharp = part[judged & (noise < 0.3)]
    if name == "ex" and sharp.size > 2 and np.mean(np.abs(sharp) < 0.15) > 0.8:
        return _WHOLE_YEARS
    return None


def is_years_lived(ax: Array, width: Array) -> bool:
    """ax is also written for an annuity, and for the fraction of a wide interval that is lived."""
    wide = ax[(width >= 5) & (width < np.inf)]
    return not (ax > width).any() and not (wide.size > 2 and (wide < 1).all())
