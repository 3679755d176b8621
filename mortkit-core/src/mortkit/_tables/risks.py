"""Each row's q and ax from whichever columns the data hold. What is unknown stays NaN.

A central rate m over n years becomes q = nm/(1 + (n − ax)m). The ax is the user's own, or else the
one that the data publish or imply, or else a convention's. An open row has q = 1, and its life
expectancy as ax.
"""

from collections.abc import Mapping

import attrs
import numpy as np

from mortkit._model.age_intervals import AGE_TOLERANCE
from mortkit._model.arrays import Array
from mortkit._model.display import age_list
from mortkit._model.errors import MortkitError
from mortkit._model.notes import Advice, DataWarning, Note
from mortkit._model.observations import Observations
from mortkit._model.table.rows import RADIX, Rows
from mortkit._tables.ax_conventions import SEXES, conventional_ax, default_convention

# The name of a convention, a value for each row, or values by age.
AxChoice = str | Array | Mapping[float, float] | None


@attrs.frozen(eq=False)
class Risks:
    """`overshot` marks the rows where the chosen ax would have put q at 1 or above."""

    rows: Rows
    overshot: Array

    def overshoot_notes(self, count: int) -> tuple[str, ...]:
        ages = self.rows.age[:count][self.overshot[:count]].tolist()
        if not ages:
            return ()
        template = (
            "At age {ages} the rate is so high that this ax would put q at 1 or above. "
            "A constant hazard is used there."
        )
        return (Note("ax-overshoots", template, DataWarning, ages=age_list(ages)),)


def read_risks(data: Observations, used: slice, choice: AxChoice, sex: str | None) -> Risks:
    """To be called with numpy's floating-point warnings off."""
    age, width = data.age[used], data.width[used].copy()
    mx, qx = (column[used] for column in _rates(data))
    at_odds = _disagree(width, mx, qx)
    qx = np.where(at_odds, np.nan, qx)
    from_survivors = data.measure in ("lx", "dx")
    convention = "midpoint" if from_survivors else default_convention(age, width, data.age_unit)
    convention = choice if isinstance(choice, str) else convention
    published = _published_ax(data)[used]
    if used.stop == len(data) and published[-1] > width[-1] and not qx[-1] < 1:
        # Nobody can live longer in a row than it lasts, so this is an open row left unmarked.
        width[-1] = np.inf
    elif used.stop == len(data) and published[-1] > width[-1]:
        published[-1] = np.nan  # it is that row's ex, by which the table is closed later
    ax = conventional_ax(convention, age, width, mx, qx, _sex(data, sex), data.age_unit)
    own = np.full(age.size, np.nan)
    if choice is None:
        stated = np.where(np.isnan(published), _ax_from_years(data, used, ax), published)
    else:
        if not isinstance(choice, str):
            own = _own_ax(data, choice)[used]
        stated = own
    if not (unstated := np.isnan(stated)).all():
        _check_ax(age, width, stated)
        ax = np.where(unstated, ax, stated)
        name = "published" if choice is None else "own"
        convention = f"{name}, else {convention}" if (unstated & (width < np.inf)).any() else name

    # q reaches 1 when ax = 1/m. That is no fault if it was stated so, to end the table.
    ends = ~unstated & (np.abs(ax * mx - 1) < 1e-12)
    overshot = np.isnan(qx) & (ax * mx >= 1) & ~ends & (width < np.inf)
    if overshot.any():
        _check_own_ax(age, mx, np.where(overshot, own, np.nan))
        ax = np.where(overshot, conventional_ax("constant-hazard", age, width, mx, qx, ""), ax)
    from_rate = np.where(ends, 1.0, np.minimum(width * mx / (1 + (width - ax) * mx), 1.0))
    qx = np.where(np.isnan(qx), from_rate, qx)
    if np.isinf(width[-1]):
        choices = own[-1], 1 / mx[-1], final_expectancy(data), published[-1], _open_years(data)
        ax[-1] = next((value for value in choices if 0 < value < np.inf), np.nan)
        qx[-1] = 1.0 if ax[-1] > 0 else np.nan
    at_risk = _at_risk(data, used, width, ax)
    radix = float(_survivors(data)[used][0]) if from_survivors else RADIX
    rows = Rows(
        age,
        width,
        qx,
        ax,
        at_risk,
        convention,
        radix=radix,
        age_unit=data.age_unit,
        deaths_left_out=data.deaths_left_out,
        adjustments=data.adjustments,
        counted=from_survivors and _look_counted(_survivors(data)),
    )
    if at_odds.any():
        template = (
            "qx and mx disagree at age {ages}. mx is used there, as in a fit. Check which of them "
            "is the death rate."
        )
        ages = age_list(age[at_odds].tolist())
        rows = rows.noting(Note("qx-and-mx-disagree", template, DataWarning, ages=ages))
    return Risks(rows, overshot)


def final_expectancy(data: Observations) -> float:
    """The life expectancy that a published table gives at its last age; NaN if it gives none."""
    if data.ex is not None and data.ex[-1] > 0:
        return float(data.ex[-1])
    # Nobody lives longer in a row than it lasts, so such an ax or Lx covers all later life.
    years = (_open_years(data), np.nan if data.ax is None else data.ax[-1])
    return next((float(each) for each in years if each > data.width[-1]), np.nan)


def _disagree(width: Array, mx: Array, qx: Array) -> Array:
    """Where no ax turns this m into this q, even allowing for the rounding of both."""
    slack = (
        0.0 if np.isnan(mx + qx).all() else _rounding_unit(qx, 7) + width * _rounding_unit(mx, 7)
    )
    most = width * mx
    outside = (qx > 1.05 * most + slack) | (qx < 0.95 * most / (1 + most) - slack)
    return np.asarray(outside & (qx < 1) & np.isfinite(width))


def _rates(data: Observations) -> tuple[Array, Array]:
    """m and q as the data give them. Where both are known, q is the one that is kept."""
    unknown = np.full(len(data), np.nan)
    if data.measure == "exposure":
        return data._crude(), unknown
    if data.measure == "mx":
        return data._crude(), unknown if data.qx is None else data.qx
    return unknown, data._crude()


def _survivors(data: Observations) -> Array:
    if data.lx is not None:
        return data.lx
    return np.full(len(data), np.nan) if data.dx is None else np.cumsum(data.dx[::-1])[::-1]


def _look_counted(survivors: Array) -> bool:
    """Whole numbers that do not begin at a radix of 1,000, 10,000 or the like."""
    known = survivors[survivors > 0]
    is_radix = known.size and known[0] >= 1000 and np.log10(known[0]) % 1 == 0
    return bool((known % 1 == 0).all() and not is_radix)


def _sex(data: Observations, sex: str | None) -> str:
    named = sex or str(data.group.get("sex", "")).lower()
    return named if named in SEXES else "total"


def _published_ax(data: Observations) -> Array:
    ax = np.full(len(data), np.nan) if data.ax is None else data.ax.copy()
    last, qx = final_expectancy(data), _rates(data)[1]
    # With no q there, only an ax or an Lx that outlasts the row says that it is the open one.
    unmarked = np.isnan(qx[-1]) and (data.measure == "lx" or _open_years(data) > data.width[-1])
    if (qx[-1] == 1 or unmarked) and (np.isnan(ax[-1]) or last > data.width[-1]):
        ax[-1] = last
    return ax


def _open_years(data: Observations) -> float:
    if data.Lx is None:
        return np.nan
    years = float(data.Lx[-1] / _survivors(data)[-1])
    return years if years < np.inf else np.nan


def _ax_from_years(data: Observations, used: slice, usual: Array) -> Array:
    """The ax that published Lx imply, where rounding has left them any meaning."""
    if data.Lx is None:
        return np.full(usual.size, np.nan)
    lx = _survivors(data)
    deaths = lx - np.append(lx[1:], np.nan if data.dx is None else lx[-1] - data.dx[-1])
    ax = ((data.Lx - data.width * (lx - deaths)) / deaths)[used]
    width = data.width[used]
    if data.measure not in ("lx", "dx"):
        # The table rests on finer columns than these, so an ax that only rounding sets apart
        # from the usual one is the usual one.
        noise = _rounding_unit(np.append(lx, data.Lx)) * (1 + width) / (2 * deaths[used])
        ax = np.where(np.abs(ax - usual) <= noise, usual, ax)
    possible = (ax >= -AGE_TOLERANCE) & (ax <= width + AGE_TOLERANCE) & (width < np.inf)
    return np.where(possible, np.clip(ax, 0, width), np.nan)


def _rounding_unit(values: Array, most_digits: int = 3) -> float:
    for unit in (10.0**-digits for digits in range(most_digits + 1)):
        if not (np.abs(values / unit - np.round(values / unit)) > 1e-6).any():
            return unit
    return 0.0


def _own_ax(data: Observations, choice: Array | Mapping[float, float]) -> Array:
    if isinstance(choice, Mapping):
        values = np.full(len(data), np.nan)
        for age, value in choice.items():
            row = np.abs(data.age - age) < AGE_TOLERANCE
            if not row.any():
                raise MortkitError(f"ax is given for age {age:g}, where no row of the data begins.")
            values[row] = value
        return values
    if data._reordered:
        raise MortkitError("The data were sorted by age, so give ax as {age: years}.")
    if choice.size != len(data):
        raise MortkitError(
            f"ax has {choice.size} values but the data have {len(data)} rows. "
            "Give one for each row, or {age: years}."
        )
    return choice


def _check_ax(age: Array, width: Array, ax: Array) -> None:
    wrong = (ax < 0) | (ax > width) | (ax == np.inf)
    if wrong.any():
        at = np.argmax(wrong)
        note = Note(
            "ax-outside-row",
            "ax is {ax:g} at age {age:g}, in a row of width {width:g}. Give years between 0 and "
            "the width, or name a convention, such as {advice}.",
            ax=ax[at],
            age=age[at],
            width=width[at],
            advice=Advice(ax="midpoint"),
        )
        raise MortkitError(note)


def _check_own_ax(age: Array, mx: Array, contradicting: Array) -> None:
    if not np.isnan(contradicting).all():
        at = np.argmin(np.isnan(contradicting))
        raise MortkitError(
            f"ax is {contradicting[at]:g} at age {age[at]:g}, where the rate {mx[at]:g} would "
            f"then put q above 1. Give less than {1 / mx[at]:.4g}, or NaN for the default."
        )


def _at_risk(data: Observations, used: slice, width: Array, ax: Array) -> Array:
    if data.deaths is None:
        return np.full(width.size, np.nan)
    deaths = data.deaths[used]
    if data.exposure is None:
        return np.where(width < np.inf, getattr(data, data.measure)[used], np.nan)
    return np.where(width < np.inf, (data.exposure[used] + (width - ax) * deaths) / width, deaths)
