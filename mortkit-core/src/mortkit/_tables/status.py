"""One life, or two independent ones, as a single chance of lasting a given time.

Each life is followed to its end on its own curve or table. A joint status lasts while both live,
and a last-survivor status while either does. Annuities and death benefits are sums or integrals of
that chance, discounted.
"""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mortkit._model.age_intervals import as_ages
from mortkit._model.arrays import Array, as_number
from mortkit._model.curve import Curve
from mortkit._model.errors import MortkitError, warn
from mortkit._model.lifetime.follow_up import (
    FollowUp,
    diverges,
    follow,
    gauss_points,
    hazard_totals,
)
from mortkit._model.lifetime.statistics import MATERIAL_SHARE, unfollowed_note
from mortkit._model.lifetime.valid_ages import Lifetime
from mortkit._model.notes import ExtrapolationWarning, Note
from mortkit._model.table.fractional_ages import RULES
from mortkit._model.table.life_table import LifeTable
from mortkit._results.fit import Fit
from mortkit._tables.life_tables import Source, as_sources, life_table

# Discounted survivors below this share of the first payment's add nothing.
_NEGLIGIBLE = 1e-13


def one_of(value: Any, name: str, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise MortkitError(f"{name} is one of {', '.join(choices)}; not {value!r}.")


@attrs.frozen(eq=False)
class _Person:
    life: Lifetime
    age: float
    follow_up: FollowUp

    @property
    def followed(self) -> float:
        return float(self.follow_up.edges[-1] - self.age)

    def survival(self, times: Array) -> Array:
        ages = np.append(self.age, np.minimum(self.age + times, self.follow_up.edges[-1]))
        alive = np.exp(-hazard_totals(self.life, ages))[1:].reshape(times.shape)
        if self.follow_up.ending == "endless":
            farther = np.maximum((self.age + times) / self.follow_up.edges[-1], 1.0)
            return np.asarray(alive * farther ** -self.follow_up.tail_power())
        return np.where(times > self.followed + 1e-9, 0.0, alive)


class Status:
    """With a `survivor`'s fraction, the second life alone counts for that much of a life."""

    def __init__(
        self, mortality: Any, age: Any, status: str, fractional: str, survivor: Any = None
    ) -> None:
        one_of(status, "status", ("joint", "last-survivor"))
        one_of(fractional, "fractional", RULES)
        ages, sources = np.atleast_1d(as_ages(age)), as_sources(mortality)
        if ages.shape not in ((1,), (2,)):
            raise MortkitError(f"age is one age, or a pair for two lives; not {age!r}.")
        if len(sources) not in (1, ages.size):
            raise MortkitError(
                f"mortality holds {len(sources)} populations, for {ages.size} "
                f"{'life' if ages.size == 1 else 'lives'}. Give one, or one for each age."
            )
        self.age_unit = _shared_unit(sources)
        # What each life counts for after the other's death.
        self._alone = (0.0, 0.0) if status == "joint" else (1.0, 1.0)
        if survivor is not None:
            self._alone = 1.0, _fraction(survivor, status, ages.size)
        lives = [_lifetime(source, fractional) for source in sources]
        if fractional != "ax" and all(isinstance(life, Curve) for life in lives):
            raise MortkitError(
                "A curve has its own survivors at every age. Drop fractional, or give the "
                "curve's life_table()."
            )
        self._people = [_person(lives[i % len(lives)], x) for i, x in enumerate(ages.tolist())]
        self._times = np.unique(np.concatenate([p.follow_up.edges - p.age for p in self._people]))

    def survival(self, times: Array) -> Array:
        first, *others = (person.survival(times) for person in self._people)
        for second in others:
            both = first * second
            first = both + self._alone[0] * (first - both) + self._alone[1] * (second - both)
        return first

    def discounted(self, force: float, times: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(np.exp(np.log(self.survival(times)) - force * times))

    def reach(self, force: float, start: float, end: float) -> float:
        """The time, from `start` to `end`, after which nothing counts. Says what it rests on."""
        times = self._times_between(start, min(end, max(self._times[-1], start)))
        values = self.discounted(force, times)
        counts = np.flatnonzero(values > _NEGLIGIBLE * values[0])
        if not np.isfinite(values).all() or (end > times[-1] and self._goes_on(force, values)):
            template = (
                "Survivors die out too slowly for this interest: the value is infinite, or rests "
                "on ages beyond reckoning. Give a term, or a higher interest."
            )
            raise MortkitError(Note("infinite-value", template))
        self._check_ends(force, end)
        material = np.flatnonzero(values > MATERIAL_SHARE * values[0])
        self.note_use(
            float(times[min(material[-1] + 1, times.size - 1)]) if material.size else start
        )
        return float(times[min(counts[-1] + 1, times.size - 1)]) if counts.size else start

    def integral(self, force: float, start: float, end: float) -> float:
        times, weights = self.quadrature(start, end, np.empty(0))
        return float((weights * self.discounted(force, times)).sum())

    def quadrature(self, start: float, end: float, jumps: Array) -> tuple[Array, Array]:
        """Times and weights that integrate a function which is smooth but for these `jumps`."""
        edges = np.union1d(self._times_between(start, end), jumps[jumps < end])
        offsets, weights = gauss_points(edges)
        return edges[:-1, None] + offsets, weights

    def expectation(self) -> float:
        self._check_ends(0.0, math.inf)
        alive, end = self.survival(self._times), float(self._times[-1])
        self.note_use(float(self._times[min(int((alive > MATERIAL_SHARE).sum()), alive.size - 1)]))
        years = self.integral(0.0, 0.0, end)
        powers = [p.follow_up.tail_power() for p in self._people if p.follow_up.ending == "endless"]
        joint = not any(self._alone)
        if len(powers) < (len(self._people) if joint else 1):
            return years
        power = sum(powers) if joint else min(powers)
        if diverges(power, 1):
            template = "Survivors die out too slowly, or never, so the expectation is infinite."
            warn(Note("infinite-expectation", template, ExtrapolationWarning))
            return math.inf
        return years + float(alive[-1]) * end / (power - 1)

    def note_use(self, years: float, strict: bool = False) -> None:
        """Warn once for each curve that is used beyond its ages within this time."""
        notes = []
        for person in self._people:
            end = person.age + years
            if strict:
                person.life._check_valid(np.array([person.age]), np.array([end]))
            notes += person.life._notes_on_following(person.age, float(np.nextafter(end, np.inf)))
        for note in dict.fromkeys(notes):
            warn(note)

    def _times_between(self, start: float, end: float) -> Array:
        return np.union1d(self._times[(self._times > start) & (self._times < end)], [start, end])

    def _goes_on(self, force: float, values: Array) -> bool:
        """Whether discounted survivors still count where the lives are followed no further."""
        if force >= 0 and all(person.follow_up.ending != "endless" for person in self._people):
            return False
        weight = self._times[-1] if force <= 0 else 1.0
        endless = any(person.follow_up.ending != "undefined" for person in self._people)
        return bool(endless and values[-1] * weight > 1e-8 * values[0])

    def _check_ends(self, force: float, end: float) -> None:
        notes = []
        for person in self._people:
            if person.follow_up.ending in ("gone", "endless") or end <= person.followed + 1e-9:
                continue
            time = np.array([person.followed])
            left = (person.survival(time) if any(self._alone) else self.survival(time))[0]
            if left > 0 and math.log(left) - force * person.followed > math.log(_NEGLIGIBLE):
                notes.append(unfollowed_note(person.life, person.follow_up, float(left)))
        for note in filter(None, dict.fromkeys(notes)):
            warn(note)


def _shared_unit(sources: Sequence[Source]) -> str:
    first, *others = {(s.data if isinstance(s, Fit) else s).age_unit: None for s in sources}
    if others:
        raise MortkitError(f"One life is in {first} and the other in {others[0]}. Use one unit.")
    return first


def _fraction(survivor: Any, status: str, lives: int) -> float:
    if lives != 2 or status != "joint":
        raise MortkitError("survivor is for two lives, in place of status. Give two ages only.")
    if not 0 <= as_number(survivor, "survivor", "0.5") <= 1:
        raise MortkitError(f"survivor is a fraction from 0 to 1, such as 0.5; not {survivor:g}.")
    return float(survivor)


def _lifetime(source: Source, fractional: str) -> Lifetime:
    if isinstance(source, Curve):
        return source
    if isinstance(source, Fit):
        curve = source.curve
        if not source.converged:
            warn(Note.of(source.warnings[0]).after(f"{source.law.label}: "))
        return curve
    table = source if isinstance(source, LifeTable) else life_table(source)
    return table._lifetime() if fractional == "ax" else table._interpolated(fractional)


def _person(life: Lifetime, age: float) -> _Person:
    if life._valid_ages.extinct and age >= life._valid_ages.last:
        template = (
            "Under {name} nobody is alive at age {age:g}: the last die by {last:g}. Give a "
            "younger age, or extend the table with a law."
        )
        last = life._valid_ages.last
        raise MortkitError(Note("nobody-alive", template, name=life._name, age=age, last=last))
    return _Person(life, age, follow(life, np.array([age])))
