"""Messages as data: what mortkit has to say about a result, and what it advises.

A note is a string, so that it prints and compares as one. It also keeps a code, which programs go
by, and the fields that were put into its sentence. The English may be reworded in any release;
the codes stay. Advice is kept apart from its spelling, so that Python can show `law='makeham'`
where the command shows `--law makeham`.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self


class CarriesNote(Exception):
    """An error or a warning that keeps its message, with the code and fields, as `note`."""

    note: "Note"

    def __init__(self, message: object = "", *more: object) -> None:
        self.note = Note.of(message)
        # Plain text in `args`: tools such as pytest-xdist send nothing else between processes.
        super().__init__(str(self.note), *more)


class MortkitWarning(CarriesNote, UserWarning):
    """A result that stands, but needs care. Its subclasses can each be filtered alone."""


class ConvergenceWarning(MortkitWarning):
    """A fit did not converge, or the data do not determine one of its parameters."""


class ExtrapolationWarning(MortkitWarning):
    """A result rests on ages or years beyond the data."""


class DataWarning(MortkitWarning):
    """Some of the data were left out, look wrong, or could be read in another way."""


class PluginWarning(MortkitWarning):
    """A plugin is broken, or a check that a result calls for could not be made."""


class Advice(str):
    """What to pass in order to mend something, as a field of a `Note`.

    Parameters
    ----------
    **keywords
        As they would be given to the function. The value `...` names a keyword alone.

    Examples
    --------
    >>> from mortkit import Advice
    >>> print(Advice(law="kannisto", law_from=80))
    law='kannisto', law_from=80
    """

    keywords: Mapping[str, Any]

    def __new__(cls, **keywords: Any) -> Self:
        spelt = [
            f"{name}=" if value is ... else f"{name}={value!r}" for name, value in keywords.items()
        ]
        advice = super().__new__(cls, ", ".join(spelt))
        advice.keywords = keywords
        return advice

    def __reduce__(self) -> tuple[Any, ...]:
        return _advice, (str(self), self.keywords)


def _advice(text: str, keywords: Mapping[str, Any]) -> Advice:
    advice = str.__new__(Advice, text)
    advice.keywords = keywords
    return advice


class Note(str):
    """A message with a code and fields. It serves as a warning, as an error, or in a result.

    Parameters
    ----------
    code : str
        What kind of message this is, in words joined by hyphens.
    template : str
        The sentence, for `str.format`. Whatever comes from the user belongs in a field.
    category : type, optional
        The class of warning that it is raised as.
    **fields
        Numbers, text, `Advice`, or other notes.

    Examples
    --------
    >>> from mortkit import Advice, Note
    >>> note = Note("few-deaths", "Only {n} died. Try {advice}.", n=3, advice=Advice(ages=(60, 90)))
    >>> print(note)
    Only 3 died. Try ages=(60, 90).
    >>> note.code, note.fields["n"]
    ('few-deaths', 3)
    """

    code: str
    template: str
    category: type[MortkitWarning]
    fields: Mapping[str, Any]

    def __new__(
        cls,
        code: str,
        template: str,
        /,
        category: type[MortkitWarning] = MortkitWarning,
        **fields: Any,
    ) -> Self:
        note = super().__new__(cls, template.format(**fields))
        note.code, note.template, note.category, note.fields = code, template, category, fields
        return note

    @staticmethod
    def of(message: object) -> "Note":
        """A message, an error or a warning as a note. Plain text gets the code "other"."""
        if isinstance(message, CarriesNote):
            return message.note
        if isinstance(message, Note):
            return message
        return Note("other", "{text}", text=str(message))

    @staticmethod
    def together(code: str, parts: Iterable[str], between: str = " ") -> "Note":
        """Several sentences as one note. Each keeps its code and advice, in `fields`."""
        fields: dict[str, Any] = {f"part{n}": part for n, part in enumerate(parts, 1) if part}
        return Note(code, between.join(f"{{{name}}}" for name in fields), **fields)

    def after(self, context: str) -> "Note":
        """The same note with some words before it, such as the name of a file or a group."""
        return Note(self.code, _literal(context) + self.template, self.category, **self.fields)

    def worded(self, spell: Callable[[Advice], str]) -> str:
        """The sentence, with each piece of advice as `spell` writes it."""
        fields = dict(self.fields)
        for name, value in fields.items():
            if isinstance(value, Advice):
                fields[name] = spell(value)
            elif isinstance(value, Note):
                fields[name] = value.worded(spell)
        return self.template.format(**fields)

    def warning(self) -> MortkitWarning:
        """The note as a warning of its own class, for `warnings.warn`."""
        return self.category(self)

    def record(self) -> dict[str, Any]:
        """The code, the class of warning, the text and the fields, as plain values for JSON."""
        fields = {name: _plain(value) for name, value in self.fields.items()}
        category = self.category.__name__
        return {"code": self.code, "category": category, "text": str(self), "fields": fields}

    @staticmethod
    def from_record(record: Mapping[str, Any]) -> "Note":
        """The note that `record` gave, in the words that it had then."""
        # A template is never taken from a file, as `str.format` can do more than fill in words.
        template = _literal(record["text"])
        fields = {name: _restored(value) for name, value in record["fields"].items()}
        for name, value in fields.items():
            if isinstance(value, Advice | Note) and value and name.isidentifier():
                template = template.replace(_literal(value), f"{{{name}}}", 1)
        known = {kind.__name__: kind for kind in MortkitWarning.__subclasses__()}
        category = known.get(record.get("category", ""), MortkitWarning)
        return Note(str(record["code"]), template, category, **fields)

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return (self.code, self.template, self.category), dict(self.fields)


def _literal(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


def _restored(value: Any) -> Any:
    if isinstance(value, dict) and {"code", "text", "fields"} <= value.keys():
        return Note.from_record(value)
    if isinstance(value, dict) and value.keys() == {"advice", "text"}:
        # JSON has no tuples and no `...`.
        keywords = {name: ... if v is None else v for name, v in value["advice"].items()}
        keywords = {name: tuple(v) if isinstance(v, list) else v for name, v in keywords.items()}
        return _advice(value["text"], keywords)
    return value


def _plain(value: Any) -> Any:
    if isinstance(value, Note):
        return value.record()
    if isinstance(value, Advice):
        return {"advice": _plain(value.keywords), "text": str(value)}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):  # numpy's numbers and arrays
        return _plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is ... or value is None:
        return None
    return value if isinstance(value, int) else str(value)
