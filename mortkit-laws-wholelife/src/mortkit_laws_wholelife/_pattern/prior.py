"""What is believed of ln m at the knots before any data are seen: a mixture of normal priors.

Each family of national life tables, for one sex at one level of mortality, has a mean and a
covariance that `learn_pattern.py` estimated. No family holds every population, so each enters
several times, with more and more room for curves that it lacks. The data then weigh them all.
"""

import functools
import json
from collections.abc import Mapping
from importlib import resources
from typing import Any, NamedTuple

import attrs
import numpy as np

from mortkit import Array, MortkitError
from mortkit_laws_wholelife._pattern.spline import warped
from mortkit_laws_wholelife._pattern.tangent import Standardised

LATEST_EDITION = 1


class Room(NamedTuple):
    """Standard deviations of ln m about a family, for departures of three lengths of age."""

    ripples: float  # of a few years, such as one cohort's
    bumps: float  # of a decade or so
    sweeps: float  # of much of a life
    share: float  # its weight before any data are seen
    shocks: float = 0.0  # among young adults alone, as in a war or in 1918


# Chosen on the benchmark, with each country left out of the learning in turn.
ROOMS = (
    Room(0.012, 0.035, 0.11, share=0.4),
    Room(0.025, 0.06, 0.16, share=0.3),
    Room(0.015, 0.05, 0.4, share=0.1),
    Room(0.04, 0.12, 0.25, share=0.15),
    Room(0.06, 0.2, 1.0, share=0.05),
)
WARTIME = Room(0.04, 0.15, 0.5, share=0.02, shocks=1.2)
# The ages that a shock strikes: its share at each of these. And its length, on the warped scale.
_SHOCK_AGES = (14.0, 18.0, 35.0, 55.0)
_SHOCK = (0.0, 1.0, 1.0, 0.0)
_SHOCK_LENGTH = 2.5
# Room for nearly any smooth curve. Data that need it are not described by the pattern.
ANY_CURVE = Room(0.15, 0.7, 2.0, share=1e-4)
# The lengths of the three departures, on the warped scale. A unit is about 1.6 adult years.
_LENGTHS = (1.5, 5.0, 20.0)
# Populations differ less and less in extreme old age: the share of the room left at these ages.
_TAPER_AGES = (80.0, 105.0)
_TAPER = (1.0, 0.4)
# The weight of all the world's tables as one family, for a population that is like no other.
_WORLD_SHARE = 0.05
# A member to which the data leave less weight than this is dropped.
_NEGLIGIBLE = 2e-3
# The room about a standard table, whose shape mostly suits better than its level.
_STANDARD_ROOMS = (
    Room(0.005, 0.02, 0.15, share=0.5),
    Room(0.015, 0.05, 0.3, share=0.3),
    Room(0.03, 0.12, 0.5, share=0.15),
    Room(0.05, 0.2, 1.0, share=0.05),
)


@attrs.frozen(eq=False)
class Prior:
    """A mixture of normal distributions, with a row for each of its members."""

    means: Array
    covariances: Array
    shares: Array
    rooms: tuple[Room, ...]

    def share_of(self, *rooms: Room) -> float:
        return float(self.shares[[room in rooms for room in self.rooms]].sum())

    @functools.cached_property
    def broad(self) -> "Prior":
        """One member that is wide enough for most people: the last before any curve."""
        return self._only([len(self.rooms) - 2], np.ones(1))

    @functools.cached_property
    def scouts(self) -> "Prior":
        """Three members, from narrow to any curve, which are enough to tell noise from shape."""
        last = len(self.rooms) - 1
        narrow = max(at for at, room in enumerate(self.rooms) if room is self.rooms[1])
        return self._only([narrow, last - 1, last], np.array([0.9, 0.1, ANY_CURVE.share]))

    def given(self, model: Standardised, values: Array) -> "Prior":
        """The members to which the data leave any weight, with those weights as their shares."""
        evidence = model.log_evidence(self.means, self.covariances, values)
        weights = self.shares * np.exp(evidence - evidence.max())
        members = np.flatnonzero(weights > _NEGLIGIBLE * weights.sum()).tolist()
        return self._only(members, weights[members] / weights[members].sum())

    def _only(self, members: list[int], shares: Array) -> "Prior":
        rooms = tuple(self.rooms[member] for member in members)
        return Prior(self.means[members], self.covariances[members], shares, rooms)


@attrs.frozen(eq=False)
class Edition:
    """The figures that were learnt, and the priors that follow from them."""

    figures: Mapping[str, Any]
    _priors: dict[str, Prior] = attrs.field(factory=dict, init=False)

    @functools.cached_property
    def knots(self) -> tuple[float, ...]:
        return tuple(self.figures["knots"])

    def prior(self, sex: Any = None) -> Prior:
        """For "female", "male" or "total"; for anything else, the families of all three."""
        families = self.figures["families"]
        own = [family for family in families if family["sex"] == sex]
        key = sex if own else "any"
        if key not in self._priors:
            self._priors[key] = self._mixture(own or families)
        return self._priors[key]

    @functools.cached_property
    def about_standard(self) -> Prior:
        """For the logarithm of the ratio to a standard table."""
        rooms = (*_STANDARD_ROOMS, ANY_CURVE)
        return Prior(
            means=np.zeros((len(rooms), len(self.knots))),
            covariances=np.array([self._covariance(room) for room in rooms]),
            shares=np.array([room.share for room in rooms]),
            rooms=rooms,
        )

    def _mixture(self, families: list[Mapping[str, Any]]) -> Prior:
        total, world = sum(family["share"] for family in families), self.figures["world"]
        members = [(family, room, family["share"] / total) for family in families for room in ROOMS]
        members += [(world, room, _WORLD_SHARE) for room in (WARTIME, *ROOMS)]
        members.append((world, ANY_CURVE, 1.0))
        covariances = []
        for family, room, _ in members:
            directions = np.array(family["directions"])
            covariances.append(directions.T @ directions + self._covariance(room))
        return Prior(
            means=np.array([family["mean"] for family, _, _ in members]),
            covariances=np.array(covariances),
            shares=np.array([share * room.share for _, room, share in members]),
            rooms=tuple(room for _, room, _ in members),
        )

    def _covariance(self, room: Room) -> Array:
        apart = np.subtract.outer(warped(self.knots), warped(self.knots))
        taper = np.interp(self.knots, _TAPER_AGES, _TAPER)
        covariance = sum(
            size**2 * np.exp(-((apart / length) ** 2) / 2)
            for size, length in zip(room[:3], _LENGTHS, strict=True)
        )
        struck = room.shocks * np.interp(self.knots, _SHOCK_AGES, _SHOCK)
        shocks = np.outer(struck, struck) * np.exp(-((apart / _SHOCK_LENGTH) ** 2) / 2)
        return np.asarray(covariance * np.outer(taper, taper) + shocks)


@functools.cache
def load_edition(number: int) -> Edition:
    path = resources.files(__package__) / f"edition_{number}.json"
    if not path.is_file():
        raise MortkitError(
            f"human-pattern has no edition {number} here: the latest is {LATEST_EDITION}. "
            "Upgrade mortkit-laws-wholelife."
        )
    return Edition(json.loads(path.read_text(encoding="utf-8")))
