"""The public `experience`: actual against expected deaths, as a result that can also be drawn.

The study itself is on the floor below, and knows nothing of figures.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from mortkit import Microdata, Note, Observations
from mortkit_workbench._presenting.plots import studies
from mortkit_workbench._studies.standards.experience import study
from mortkit_workbench._studies.standards.experience_result import ActualAndExpected

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Experience(ActualAndExpected):
    """Actual against expected deaths, from `experience`.

    Attributes
    ----------
    group : mapping
    basis : {"lives", "amounts"}
    standard : str
        The name of the table, or tables, that gave the expected deaths.
    by_amounts : Experience or None
        The same by amounts, for records that have them.
    groups : tuple of Experience
        Each population's own, where there are several.
    level, age_unit, deaths_left_out, adjustments, warnings, made_with
    """

    by_amounts: Experience | None
    groups: tuple[Experience, ...]

    def plot(self, ax: Axes | None = None) -> Axes:
        """The ratio in each age band with its interval, for the whole and for a few groups."""
        return studies.experience(self, ax)


def experience(
    data: Observations | Microdata | Iterable[Observations | Microdata],
    standard: Any,
    *,
    multiple: float | None = None,
    ages: tuple[float | None, float | None] | None = None,
    bands: float | Sequence[float] | None = None,
    level: float = 0.95,
) -> Experience:
    """Actual over expected deaths, with confidence intervals: in all, by age and by group.

    Person-years are multiplied by the standard's hazard, and initial exposures by its q. Ages at
    which it has no rate, those from a closing q of 1 on among them, are left out and counted.

    Against a select table, each policy year has its select rate. Against tables by calendar year,
    each year has its own. Data with only a total of deaths give a standardised mortality ratio.
    The ratio of a register of deaths comes from its exact likelihood.

    Parameters
    ----------
    data : Observations or Records, or several
        Deaths and exposures, or individual lives. Each population is a group of the result.
    standard : Observations, LifeTable, Curve, Fit, path or name, or several
        Each population is set against the table of its own sex.
    multiple : float, optional
        Of the standard's q, as for `adjust`.
    ages : (first, last), optional
    bands : float or sequence of float, optional
        The width of the age bands, or the ages at which they begin.
    level : float
        Of the confidence intervals.

    Returns
    -------
    Experience

    Examples
    --------
    >>> from mortkit import Observations
    >>> from mortkit_workbench import experience
    >>> scheme = Observations([70, 71], deaths=[12, 18], initial_exposure=[1000, 1000])
    >>> table = Observations([70, 71, 72], qx=[0.019, 0.021, 1])
    >>> found = experience(scheme, table)
    >>> round(found.expected, 6), round(found.ratio, 6)
    (40.0, 0.75)
    """
    found = study(Experience, data, standard, multiple, ages, bands, level)
    for note in found.warnings:
        warnings.warn(Note.of(note).warning(), stacklevel=2)
    return found
