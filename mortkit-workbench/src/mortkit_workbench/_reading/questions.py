"""Trying the readings of a file, and asking where several are credible.

A reader that meets a doubt does not guess. It raises, or warns with, a note from `unsettled`, which
lists the options that might settle the doubt. `search` then reads the file again with each of them,
just as if the user had added it, and keeps those whose result is credible:

- After an error, one credible reading, or several that agree, is used, and a warning says so.
  Several that differ become a question: the error, followed by a line for each.
- After a warning the first reading stands, and the same lines follow the warning.
"""

import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import attrs
import numpy as np

from mortkit import Advice, DataWarning, MortkitError, MortkitWarning, Note

Result = TypeVar("Result")

MOST_CHOICES = 3
# The readings tried for one doubt, counting those for the further doubts that it leads to.
MOST_TRIALS = 40
# Two readings agree if none of their figures differ by more than this share.
AGREEMENT = 1e-3
# The fields of a note that steer the search, and mean nothing once it is over.
_STEERING = ("candidates", "always_ask", "likeliest_stands", "otherwise")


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
    doubts: Sequence[str] = ()
    # Whether anything bore the result out. One that is merely possible is offered, never assumed.
    checked: bool = True


class Choice(NamedTuple):
    options: Advice
    outcome: Outcome[Any]
    # Whether a doubt on the way to it is one that only the user can settle.
    must_ask: bool = False
    # Each doubt on the way, with the place of its answer among the credible ones.
    answers: tuple[tuple[Note, int], ...] = ()


def unsettled(
    code: str,
    template: str,
    candidates: Iterable[Advice],
    *,
    always_ask: bool = False,
    likeliest_stands: bool = False,
    otherwise: str = "",
    **fields: Any,
) -> Note:
    """A doubt, to raise as `MortkitError(note)` or to warn with, inside a `search`.

    `candidates` are the options to try, the likeliest first. With `always_ask`, a lone credible
    reading is offered and not assumed, and a warning stays though no other reading is credible.
    With `likeliest_stands`, the readings differ little, so the first is used, with a warning.
    `otherwise` ends the message if there is nothing to offer.
    """
    fields |= {"always_ask": always_ask, "likeliest_stands": likeliest_stands}
    return Note(
        code, template, DataWarning, candidates=tuple(candidates), otherwise=otherwise, **fields
    )


def with_options(given: Mapping[str, Any], added: Mapping[str, Any]) -> dict[str, Any]:
    """Both sets of keywords. What the user has stated is never overruled: that is an error."""
    both = dict(given)
    for name, value in added.items():
        stated = both.get(name)
        if isinstance(stated, Mapping) and isinstance(value, Mapping):
            both[name] = with_options(stated, value)
        elif stated is None or stated is False or stated in ((), [], value):
            both[name] = value
        else:
            raise MortkitError(f"{name} is stated already.")
    return both


def search(run: Callable[[Mapping[str, Any]], Outcome[Result]], *, apart: bool = False) -> Result:
    """The result of the reading to use, with its warnings raised; or else an error.

    `run` reads the file with some keywords added to the user's own, as by `with_options`. It is
    first called with none. With `apart`, successive doubts are about separate things, so a question
    offers the likeliest answers to each, and is worded by those that its lines differ in.
    """
    trials = _Trials(run)
    try:
        chosen, doubts = Choice(Advice(), _quietly(run, {})), []
    except MortkitError as error:
        if "candidates" not in error.note.fields:
            raise
        choices = trials.credible(Advice(), error.note)
        sure = choices and choices[0].outcome.checked and not choices[0].must_ask
        if not sure or (len(choices) > 1 and not error.note.fields["likeliest_stands"]):
            question, choices = _about_each(error.note, choices) if apart else (error.note, choices)
            raise type(error)(_asked(question, choices, "Add")) from None
        chosen, doubts = choices[0], [_assumed(error.note, choices)]
    for doubt in _once_each(chosen.outcome.doubts):
        if "candidates" not in doubt.fields:
            doubts.append(doubt)
            continue
        choices = trials.credible(chosen.options, doubt)
        rivals = [choice for choice in choices if not _agree(choice, chosen)]
        if rivals or doubt.fields["always_ask"] or not chosen.outcome.credible:
            only_rivals = chosen.outcome.credible and len(rivals) == len(choices)
            lead = "If that is wrong, add" if only_rivals else "To settle it, add"
            doubts.append(_asked(doubt, choices, lead))
    for doubt in doubts:
        plain = doubt.category is MortkitWarning
        warnings.warn(DataWarning(doubt) if plain else doubt.warning(), stacklevel=3)
    result: Result = chosen.outcome.result
    return result


def _quietly(
    run: Callable[[Mapping[str, Any]], Outcome[Result]], options: Mapping[str, Any]
) -> Outcome[Result]:
    """Warnings wait among the doubts, since this reading may not be the one that is used."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        outcome = run(options)
    raised = [Note.of(one.message) for one in caught if isinstance(one.message, MortkitWarning)]
    return attrs.evolve(outcome, doubts=[*raised, *outcome.doubts])


def _once_each(doubts: Iterable[str]) -> list[Note]:
    """Doubts of one kind that the same options settle are one doubt."""
    kept: dict[Any, Note] = {}
    for doubt in map(Note.of, doubts):
        kept.setdefault((doubt.code, doubt.fields.get("candidates") or str(doubt)), doubt)
    return list(kept.values())


@attrs.define
class _Trials:
    """Runs each set of options once, and remembers what it gave."""

    run: Callable[[Mapping[str, Any]], Outcome[Any]]
    tried: dict[Advice, Outcome[Any] | Note] = attrs.field(factory=dict)

    def credible(self, start: Advice, doubt: Note) -> list[Choice]:
        """The credible readings that differ, the likeliest first."""
        found = list(self._follow(start, doubt, set()))
        # What is merely possible gives way to what is borne out.
        found = [choice for choice in found if choice.outcome.checked] or found
        kept: list[Choice] = []
        for choice in found:
            same = (other for other in found if _agree(choice, other))
            if not any(_agree(choice, earlier) for earlier in kept):
                kept.append(min(same, key=lambda other: len(other.options.keywords)))
        return kept

    def _follow(self, start: Advice, doubt: Note, seen: set[Advice]) -> Iterator[Choice]:
        """A reading that meets a further doubt is followed up."""
        ask, place = doubt.fields.get("always_ask", True), 0
        for candidate in doubt.fields.get("candidates") or doubt.fields.get("choices", ()):
            try:
                options = Advice(**with_options(start.keywords, candidate.keywords))
            except MortkitError:
                continue
            if options in seen or len(seen) >= MOST_TRIALS:
                continue
            seen.add(options)
            choices = list(self._choices(options, seen))
            for choice in choices:
                answers = ((doubt, place), *choice.answers)
                yield choice._replace(must_ask=choice.must_ask or ask, answers=answers)
            place += bool(choices)

    def _choices(self, options: Advice, seen: set[Advice]) -> Iterator[Choice]:
        if options not in self.tried:
            try:
                self.tried[options] = _quietly(self.run, options.keywords)
            except MortkitError as error:
                self.tried[options] = error.note
        outcome = self.tried[options]
        if isinstance(outcome, Outcome) and outcome.credible:
            yield Choice(options, outcome)
            return
        for further in outcome.doubts if isinstance(outcome, Outcome) else [outcome]:
            yield from self._follow(options, Note.of(further), seen)


def _about_each(first: Note, choices: list[Choice]) -> tuple[Note, list[Choice]]:
    """The choices that depart least from the likeliest answers, and the doubts that part them."""
    choices = sorted(choices, key=lambda choice: sum(place for _, place in choice.answers))
    shown = [choice.answers for choice in choices[:MOST_CHOICES]]
    parting = {doubt.code for answers in shown for doubt, place in answers if place}
    doubts: dict[str, Note] = {}
    for doubt, _ in itertools.chain(*shown):
        if doubt.code in parting or (not parting and doubt.fields.get("always_ask")):
            doubts.setdefault(doubt.code, doubt)
    question, *others = list(doubts.values()) or [first]
    for other in others:
        name = other.code.replace("-", "_")
        question = continued(question, f" {{{name}}}", **{name: _closed(other, "")})
    return question, choices


def _agree(one: Choice, other: Choice) -> bool:
    first, second = (np.asarray(choice.outcome.figures, float) for choice in (one, other))
    if first.shape != second.shape:
        return False
    return bool(np.allclose(first, second, rtol=AGREEMENT, atol=0, equal_nan=True))


def continued(note: Note, more: str, **fields: Any) -> Note:
    """The note with a further piece of template, and still open to the search."""
    return Note(note.code, note.template + more, note.category, **{**note.fields, **fields})


def reopened(note: Note, candidates: Iterable[Advice], *, always_ask: bool = True) -> Note:
    """Any error as a doubt, with these options to try."""
    own = {name: value for name, value in note.fields.items() if name not in _STEERING}
    own["otherwise"] = note.fields.get("otherwise", "")
    return unsettled(note.code, note.template, candidates, always_ask=always_ask, **own)


def skipped(error: Note) -> Note:
    """An error about one sheet or population, as a warning about the rest."""
    return _closed(error, "").after("Skipped: ")


def _closed(doubt: Note, more: str, **fields: Any) -> Note:
    own = {name: value for name, value in doubt.fields.items() if name not in _STEERING}
    return Note(doubt.code, doubt.template + more, DataWarning, **own | fields)


def _assumed(doubt: Note, choices: Sequence[Choice]) -> Note:
    options, outcome = choices[0].options, choices[0].outcome
    if len(choices) > 1:
        said = continued(doubt, " It is read with {assumed}.", assumed=options)
        return _asked(said, choices, "To settle it, add")
    more = " It is read with {assumed}, the only credible reading: {outcome}."
    return _closed(doubt, more, assumed=options, outcome=outcome.summary)


def _asked(doubt: Note, choices: Sequence[Choice], lead: str) -> Note:
    """The doubt with a line for each choice. The field `choices` holds their options."""
    choices = choices[:MOST_CHOICES]
    if not choices:
        ending = doubt.fields["otherwise"]
        return _closed(doubt, " {ending}" if ending else "", ending=ending)
    more = f" {lead} one of:" if len(choices) > 1 else f" {lead}:"
    fields: dict[str, Any] = {"choices": tuple(choice.options for choice in choices)}
    for number, (options, outcome, *_) in enumerate(choices, start=1):
        more += f"\n  {{option{number}}}  {{outcome{number}}}"
        fields |= {f"option{number}": options, f"outcome{number}": outcome.summary}
    return _closed(doubt, more, **fields)
