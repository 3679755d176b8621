"""The reading of a file's times that is used, and the options that would choose another."""

from itertools import chain
from typing import Any

from mortkit import Advice, Note
from mortkit_workbench._reading.questions import ask, unsettled
from mortkit_workbench._reading.records.candidates import ENDS, LIKELY, STRONG, Reading, usual_role
from mortkit_workbench._reading.records.columns import Column

_MOST_READINGS = 6
# Readings that are within so many points of the best are its rivals. What cells add to the points
# of a header is less. One that ends lives by another usual header may be further behind.
_CLOSE = 0.45
_CLOSE_IF_HEADED = 1.65
_NAME_THE_TIMES = Note(
    "name-the-times",
    "Name them, in the form {form}.",
    form=Advice(column={"birth": "HEADER", "exit": "HEADER"}),
)


class Choice:
    """The `best` of the readings that need no guess. If there is none, that is a question."""

    def __init__(self, readings: list[Reading]) -> None:
        self._readings = readings
        self._whole = [x for x in readings if not any(_is_part(x, other) for other in readings)]
        if not (known := [one for one in self._whole if not one.guesses]):
            template = "The headers do not say which columns tell when each life began and ended."
            guesses = _naming(self._whole[:_MOST_READINGS], {})
            raise ask("no-times", template, guesses, otherwise=_NAME_THE_TIMES)
        self.best = known[0]

    def doubts(self, is_plain: bool) -> list[Note]:
        """A warning of any rivals, or an error where the best reading may well be wrong."""
        best = self.best
        if not (rivals := list(filter(self._is_rival, self._whole))[:_MOST_READINGS]):
            return []
        other = rivals[0].items() - best.items()
        uses = " and ".join(sorted(f"{column} as the {role}" for role, column in other))
        template = "The columns could be read in another way, with {uses}."
        gain = rivals[0].total - best.total
        if gain < (STRONG if is_plain else LIKELY) and not any(map(self._is_as_good, rivals)):
            return [unsettled("other-columns", template, _naming(rivals, best), uses=uses)]
        every = sorted([best, *rivals], key=lambda one: -one.total)
        guesses = [place for place, one in enumerate(every) if one.guesses]
        advice = _naming(every, {})
        raise ask("other-columns", template, advice, always_ask=False, guesses=guesses, uses=uses)

    def others(self, ending_all: bool) -> list[Advice]:
        """Those that lack some column of the best; or only the sure ones that end all lives."""
        others = [one for one in self._readings if not one.items() >= self.best.items()]
        if ending_all:
            sure = (one for one in others if not one.guesses)
            others = [one for one in sure if one.end is not self.best.end and one.end.is_full]
        return _naming(others[:_MOST_READINGS], self.best)

    def _is_rival(self, one: Reading) -> bool:
        if one is self.best or one.guesses:
            return one.total > self.best.total
        headed = one.end is not self.best.end and usual_role(one.end) in ENDS
        return one.total > self.best.total - (_CLOSE_IF_HEADED if headed else _CLOSE)

    def _is_as_good(self, one: Reading) -> bool:
        """Whether it differs from the best only in columns whose headers merely hint at a role."""
        differing = one.items() ^ self.best.items()
        return not one.guesses and not any(usual_role(column) for _, column in differing)


def _is_part(one: Reading, other: Reading) -> bool:
    """Whether it only leaves out some columns whose roles are known."""
    return one.items() < other.items() and one.guesses >= other.guesses


def _naming(readings: list[Reading], used: dict[str, Column]) -> list[Advice]:
    """For each, the options that tell it from the others, and from the columns now `used`."""
    every, advice = [used, *readings], []
    disputed = {role for role in ENDS for other in every if other and role not in other}
    for one in readings:
        own = {role: str(one[role]) for role in one.points}
        differing = {role for other in every for role, _ in other.items() - one.items()}
        telling = disputed | differing | one.guesses
        named: dict[str, Any] = {role: own[role] for role in own if role in telling}
        fuller = [other.values() for other in every if other.items() > one.items()]
        if spare := set(chain(*fuller)) - set(one.values()):
            named["spare"] = sorted(set(map(str, spare)))
        advice.append(Advice(column=named or own))
    return advice
