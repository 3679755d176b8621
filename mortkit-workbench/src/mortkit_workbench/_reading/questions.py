"""Trying the readings of a file, and asking where several are credible.

A reader that meets a doubt does not guess. It raises, or warns with, a note from `unsettled`, which
lists the options that might settle the doubt. `search` then reads the file again with each of them,
just as if the user had added it, and keeps those whose result is credible:

- After an error, one credible reading, or several that agree, is used, and a warning says so.
  Several that differ become a question: the error, followed by a line for each.
- After a warning the first reading stands, and the same lines follow the warning.
"""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, Generic, NamedTuple, TypeVar

import attrs
import numpy as np

from mortkit import Advice, DataWarning, MortkitError, MortkitWarning, Note
from mortkit_workbench._reading.refusals import doubt

Result = TypeVar("Result")

_MOST_CHOICES = 3
# The readings tried for one doubt, counting those for the further doubts that it leads to.
_MOST_TRIALS = 40
# Two readings agree if none of their figures differ by more than this share.
_AGREEMENT = 1e-3
# The fields of a note that steer the search, as they are unless it says otherwise.
_STEERING = {
    "candidates": (),
    "always_ask": False,
    "likeliest_stands": False,
    "guesses": (),
    "otherwise": "",
}


@attrs.frozen
class Outcome(Generic[Result]):
    """What one reading gives."""

    result: Result
    # Such as "entry at 39-82 years; 165 deaths in 191 person-years".
    summary: str
    # Numbers that change whenever the reading changes in a way that matters.
    figures: Sequence[float]
    credible: bool = True
    # What to warn of if this reading is used. Warnings that are raised on the way join them.
    doubts: Sequence[Note] = ()
    # Whether anything bore the result out. One that is merely possible is offered, never assumed.
    checked: bool = True

    def agrees_with(self, other: "Outcome[Any]") -> bool:
        alike = len(self.figures) == len(other.figures)
        return alike and np.allclose(self.figures, other.figures, _AGREEMENT, 0, equal_nan=True)


# Each doubt on the way to a reading, with the place of its answer among the candidates.
_Answers = tuple[tuple[Note, int], ...]


class _Choice(NamedTuple):
    options: Advice
    answers: _Answers
    outcome: Outcome[Any]


def unsettled(code: str, template: str, candidates: Iterable[Advice], **fields: Any) -> Note:
    """A doubt, to raise as `MortkitError(note)` or to warn with, inside a `search`.

    `candidates` are the options to try, the likeliest first. With `always_ask`, a lone credible
    reading is offered and not assumed, and a warning stays though no other reading is credible.
    With `likeliest_stands`, the readings differ little, so the first is used, with a warning.
    `guesses` are the places of any candidates that are never assumed. `otherwise` ends the message
    if there is nothing to offer.
    """
    return doubt(code, template, **_STEERING | fields | {"candidates": tuple(candidates)})


def ask(code: str, template: str, candidates: Iterable[Advice], **fields: Any) -> MortkitError:
    """An error that offers the credible candidates. With `always_ask=False`, a lone one is used."""
    return MortkitError(unsettled(code, template, candidates, **{"always_ask": True} | fields))


def reopened(note: Note, candidates: Iterable[Advice], *, always_ask: bool = True) -> Note:
    """Any error as a doubt, with these options to try."""
    fields = {name: value for name, value in note.fields.items() if name != "candidates"}
    return unsettled(note.code, note.template, candidates, **fields | {"always_ask": always_ask})


def closed(note: Note, more: str = "", **fields: Any) -> Note:
    """The note with a further piece of template, and no longer open to the search."""
    own = {name: value for name, value in note.fields.items() if name not in _STEERING}
    return doubt(note.code, note.template + more, **own | fields)


def with_options(given: Mapping[str, Any], added: Mapping[str, Any]) -> dict[str, Any]:
    """Both sets of keywords. What the user has stated is never overruled: that is an error."""
    both = dict(given)
    for name, value in added.items():
        stated = both.get(name)
        if isinstance(stated, Mapping):
            both[name] = with_options(stated, value)
        elif stated is None or stated is False or stated in ((), [], value):
            both[name] = value
        elif name in ("spare", "skip_row"):  # these may be given again and again
            both[name] = list(dict.fromkeys(np.append(stated, value).tolist()))
        else:
            raise MortkitError(f"{name} is stated already.")
    return both


def search(run: Callable[[Mapping[str, Any]], Outcome[Result]]) -> Result:
    """The result of the reading to use, with its warnings raised; or else an error.

    `run` reads the file with some keywords added to the user's own, as by `with_options`. It is
    first called with none.
    """
    doubts = []
    try:
        options, outcome = Advice(), _quietly(run, Advice())
    except MortkitError as error:
        if "candidates" not in error.note.fields:
            raise
        choices = _credible(run, Advice(), error.note)
        if not _may_assume(choices):
            question = _in_question(error.note, choices[:_MOST_CHOICES])
            raise type(error)(_asked(question, choices, "Add")) from None
        options, _, outcome = choices[0]
        doubts.append(_assumed(error.note, choices))
    # Doubts of one kind that the same options settle are one doubt.
    kinds = [(note.code, note.fields.get("candidates") or note) for note in outcome.doubts]
    for note in (outcome.doubts[kinds.index(kind)] for kind in dict.fromkeys(kinds)):
        choices = _credible(run, options, note)
        rivals = [choice for choice in choices if not choice.outcome.agrees_with(outcome)]
        if rivals or note.fields.get("always_ask", True) or not outcome.credible:
            only_rivals = outcome.credible and len(rivals) == len(choices)
            lead = "If that is wrong, add" if only_rivals else "To settle it, add"
            doubts.append(_asked(note, choices, lead) if "candidates" in note.fields else note)
    for note in doubts:
        category = DataWarning if note.category is MortkitWarning else note.category
        warnings.warn(category(note), stacklevel=4)
    return outcome.result


def _quietly(run: Callable[[Any], Outcome[Result]], options: Advice) -> Outcome[Result]:
    """Warnings wait among the doubts, since this reading may not be the one that is used."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        outcome = run(options.keywords)
    raised = [Note.of(one.message) for one in caught if isinstance(one.message, MortkitWarning)]
    return attrs.evolve(outcome, doubts=[*outcome.doubts, *raised])


def _credible(run: Callable[[Any], Outcome[Any]], start: Advice, first: Note) -> list[_Choice]:
    """The credible readings that differ. A reading that meets a further doubt is followed up,
    and those that depart least from the likeliest answers are tried first."""
    waiting, found = _answers(start, (), first), []
    tried: set[Advice] = set()
    while waiting and len(tried) < _MOST_TRIALS:
        options = min(waiting, key=lambda one: _departure(waiting[one]))
        answers = waiting.pop(options)
        further: Sequence[Note] = ()
        tried.add(options)
        try:
            if (outcome := _quietly(run, options)).credible:
                found.append(_Choice(options, answers, outcome))
            else:
                further = outcome.doubts
        except MortkitError as error:
            further = [error.note]
        for note in further:
            waiting = {
                k: v for k, v in _answers(options, answers, note).items() if k not in tried
            } | waiting
    # What is merely possible gives way to what is borne out.
    found = [choice for choice in found if choice.outcome.checked] or found
    kept: list[_Choice] = []
    for choice in found:
        if not any(choice.outcome.agrees_with(earlier.outcome) for earlier in kept):
            same = (other for other in found if choice.outcome.agrees_with(other.outcome))
            kept.append(min(same, key=lambda other: len(other.options.keywords)))
    return kept


def _answers(start: Advice, earlier: _Answers, note: Note) -> dict[Advice, _Answers]:
    found: dict[Advice, _Answers] = {}
    for place, candidate in enumerate(note.fields.get("candidates", ())):
        with suppress(MortkitError):
            options = Advice(**with_options(start.keywords, candidate.keywords))
            found.setdefault(options, (*earlier, (note, place)))
    return found


def _departure(answers: _Answers) -> list[int]:
    places = [place for _, place in answers]
    return [sum(places), *places]


def _may_assume(choices: Sequence[_Choice]) -> bool:
    if not choices or not choices[0].outcome.checked:
        return False
    steering = [note.fields for note, _ in choices[0].answers]
    alone = len(choices) == 1 or steering[0]["likeliest_stands"]
    guessed = any(place in note.fields["guesses"] for note, place in choices[0].answers)
    return alone and not guessed and not any(fields["always_ask"] for fields in steering)


def _in_question(first: Note, choices: Sequence[_Choice]) -> Note:
    """The doubts that part the choices; or, of a lone one, those that only the user can settle."""
    met = [answer for choice in choices for answer in choice.answers]
    parting = {one.code for one, at in met for other, to in met if one == other and at != to}
    parting = parting or {note.code for note, _ in met if note.fields["always_ask"]}
    notes = {note.code: note for note, _ in met if note.code in parting}
    question, *others = list(notes.values()) or [first]
    source = question.template.partition(": ")[0] + ": "
    for number, other in enumerate(others):
        also = Note(other.code, other.template.removeprefix(source), **other.fields)
        question = reopened(
            closed(question, f" {{also{number}}}", **{f"also{number}": closed(also)}), ()
        )
    return question


def _assumed(note: Note, choices: Sequence[_Choice]) -> Note:
    options, _, outcome = choices[0]
    if len(choices) > 1:
        said = closed(note, " It is read with {assumed}.", assumed=options)
        return _asked(said, choices, "To settle it, add")
    more = " It is read with {assumed}, the only credible reading: {outcome}."
    return closed(note, more, assumed=options, outcome=outcome.summary)


def _asked(note: Note, choices: Sequence[_Choice], lead: str) -> Note:
    """The doubt with a line for each choice. The field `choices` holds their options."""
    choices = choices[:_MOST_CHOICES]
    if not choices:
        ending = note.fields["otherwise"]
        return closed(note, " {ending}" if ending else "", ending=ending)
    more = f" {lead} one of:" if len(choices) > 1 else f" {lead}:"
    fields: dict[str, Any] = {"choices": tuple(choice.options for choice in choices)}
    for number, (options, _, outcome) in enumerate(choices, start=1):
        more += f"\n  {{option{number}}}  {{outcome{number}}}"
        fields |= {f"option{number}": options, f"outcome{number}": outcome.summary}
    return closed(note, more, **fields)
