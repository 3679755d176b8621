"""Run commands with every message of mortkit put into other letters: python reworded.py < JSON

It reads a list of commands, each a list of arguments, and writes what each one gave. The letters
are Armenian, one for each Latin letter, so that the output can be turned back and compared. This
needs a process of its own, since some notes are made when their module is imported.
"""

import json
import string
import sys

from mortkit import Note
from support import command

_ARMENIAN = "".join(chr(first + place) for first in (0x561, 0x531) for place in range(26))
AWAY = str.maketrans(string.ascii_letters, _ARMENIAN)
BACK = str.maketrans(_ARMENIAN, string.ascii_letters)


def reworded(template):
    """The template's own words in other letters. Its fields stay."""
    parts = []
    for words, field, form, conversion in string.Formatter().parse(template):
        parts.append(words.translate(AWAY).replace("{", "{{").replace("}", "}}"))
        if field is not None:
            parts.append("{" + field + (f"!{conversion}" if conversion else "") + f":{form}}}")
    return "".join(parts)


def reword_every_note():
    make = Note.__new__

    def make_reworded(cls, code, template, /, *category, **fields):
        if code == "other" and "text" in fields:  # a message that was plain text
            fields["text"] = fields["text"].translate(AWAY)
        return make(cls, code, reworded(template), *category, **fields)

    Note.__new__ = staticmethod(make_reworded)


if __name__ == "__main__":
    reword_every_note()
    json.dump([command(*arguments) for arguments in json.load(sys.stdin)], sys.stdout)
