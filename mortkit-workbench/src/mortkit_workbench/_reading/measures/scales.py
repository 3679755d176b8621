"""Rates per 1,000 or per 100,000: from the user, the header, the survivors or the title."""

import numpy as np

from mortkit import Array, MortkitError


def scale_of(
    measure: str, age: Array, width: Array, columns: dict[str, Array], titled: float | None
) -> float:
    """The scale of a column of rates whose own header gives none."""
    rates = columns[measure]
    if "lx" in columns and (shown := _shown_by_survivors(measure, age, width, columns)):
        return shown
    if titled:
        old = rates[age >= 60]
        if (old > 0).any() and np.nanmax(old) < titled * 1e-3:
            raise MortkitError(
                f"the title says per {titled:,.0f}, but {measure} looks unscaled. "
                f"Say which, with --scale 1 or --scale {titled:.0f}."
            )
        return titled
    # Among the very old, and in a small population, a central rate may truly pass 1.
    judged = (rates > 0) & (age < 90 if measure == "mx" else True)
    high = judged & (rates > 1)
    if measure == "qx" and high.sum() == 1 and judged.sum() > 5:
        return 1  # one wrong cell, which is reported as such
    if high.sum() > (0.1 * judged.sum() if measure == "mx" else 0) or (rates > 20).any():
        at = int(np.nanargmax(rates))
        raise MortkitError(
            f"{measure} is {rates[at]:g} at age {age[at]:g}, and the file gives no scale. For "
            "rates per 1,000 give --scale 1000, and likewise 100 or 100000; --scale 1 for none."
        )
    return 1


def _shown_by_survivors(
    measure: str, age: Array, width: Array, columns: dict[str, Array]
) -> float | None:
    lx, rates = columns["lx"], columns[measure][:-1]
    with np.errstate(all="ignore"):
        q = 1 - lx[1:] / lx[:-1]
        implied = q if measure == "qx" else -np.log1p(-q) / width[:-1]
        power = np.log10(rates / implied)[age[:-1] + width[:-1] == age[1:]]
    power = np.sort(power[np.isfinite(power)])
    if power.size < 2:
        return None
    middle = float(power[power.size // 2])
    whole = round(middle)
    return 10.0**whole if abs(middle - whole) < 0.1 and whole in (0, 2, 3, 4, 5, 6) else None


def implausibility(age: Array, width: Array, columns: dict[str, Array]) -> str | None:
    """What suggests a wrong unit: rates that no human population has had."""
    with np.errstate(all="ignore"):
        if "deaths" in columns:
            rates = columns["deaths"] / columns.get("exposure", columns.get("initial_exposure", 1))
            mend = "If a column is in thousands, say so in its header"
        elif columns.keys() & {"mx", "qx"}:
            rates = columns["mx"] if "mx" in columns else columns["qx"] / width
            mend = "Give the true --scale, such as 1, 100 or 1000"
        else:
            return None
    young = rates[(age >= 5) & (age < 60) & np.isfinite(rates)]
    old = rates[(age >= 80) & (width < np.inf) & (rates > 0)]
    if young.size > 4 and np.mean(young > 0.1) > 0.5:
        return f"more than a tenth die each year at most ages below 60. {mend}"
    if old.size and np.mean(old < 0.005) > 0.5:
        return f"fewer than 1 in 200 die each year at most ages over 80. {mend}"
    return None
