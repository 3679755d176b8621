"""Deaths and exposure by age as a result of their own: by lives, and by amounts in currency."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

import mortkit
from mortkit import Array, Note, Observations, text_table
from mortkit_records._records import Records


@attrs.frozen(repr=False, eq=False)
class Exposure:
    """What `exposure` gives for one population.

    Attributes
    ----------
    observations : mortkit.Observations
        Deaths and central exposure by lives.
    amount_died, amount_exposed : array or None
        The same by amounts, in currency, if the records have amounts.
    made_with : mapping of str to str
        The version of each distribution that took part.
    """

    observations: Observations
    amount_died: Array | None
    amount_exposed: Array | None
    made_with: Mapping[str, str]

    @property
    def group(self) -> Mapping[str, Any]:
        """The keys of the population."""
        return self.observations.group

    def to_dict(self) -> dict[str, list[Any]]:
        """As columns, with a row for each cell of age."""
        columns = self.observations.to_dict()
        if self.amount_died is not None and self.amount_exposed is not None:
            columns["amount_died"] = self.amount_died.tolist()
            columns["amount_exposed"] = self.amount_exposed.tolist()
        return columns

    def record(self) -> dict[str, Any]:
        """As plain nested values."""
        table, columns = self.observations, self.to_dict()
        rows = zip(*columns.values(), strict=True)
        return {
            "group": table.group,
            "age_unit": table.age_unit,
            "deaths": sum(columns["deaths"]),
            "exposure": sum(columns["exposure"]),
            "deaths_left_out": table.deaths_left_out,
            "warnings": table.adjustments,
            "notes": [Note.of(note).record() for note in table.adjustments],
            "made_with": self.made_with,
            "rows": [dict(zip(columns, row, strict=True)) for row in rows],
        }

    def __str__(self) -> str:
        return mortkit.printable(repr(self))

    def __repr__(self) -> str:
        facts = self.record()
        group = ", ".join(f"{key}={value}" for key, value in self.group.items())
        caption = (
            f"{facts['deaths']:,.10g} deaths in {facts['exposure']:,.1f} {facts['age_unit']} "
            "lived, by age last birthday"
        )
        table = text_table(facts["rows"])
        return f"{group}: {caption}\n{table}" if group else f"{caption}\n{table}"


def exposure(
    populations: Records | Iterable[Records], width: float | None = None
) -> list[Exposure]:
    """Deaths and central exposure by age last birthday, in the same cells for each population.

    Parameters
    ----------
    populations : Records, or several
    width : float, optional
        Of each cell. By default it is the widest that `Records.observations` would choose.

    Returns
    -------
    list of Exposure

    Examples
    --------
    >>> from mortkit_records import Records, exposure
    >>> (found,) = exposure(Records([60, 60.5], [61.5, 62], [True, False], amount=[100, 300]))
    >>> found.amount_died.tolist()
    [0.0, 100.0]
    """
    members = [populations] if isinstance(populations, Records) else list(populations)
    if width is None and len(members) > 1:
        width = max(lives.observations().width[0] for lives in members)
    results = []
    for lives in members:
        table = lives.by_lives().observations(width=width)
        died = exposed = None
        if lives.amount is not None:
            weighted = lives.observations(width=table.width[0]).to_dict()
            died, exposed = (
                _at_ages(table.age, weighted["age"], weighted[name]) * lives.amount_unit
                for name in ("deaths", "exposure")
            )
        results.append(Exposure(table, died, exposed, lives.made_with))
    return results


def _at_ages(wanted: Array, ages: list[float], values: list[float]) -> Array:
    by_age = dict(zip(ages, values, strict=True))
    return np.array([by_age.get(age, 0.0) for age in wanted.tolist()])
