"""Printing formulas where Greek letters cannot be written, as in a file or pipe on Windows.

Text is tried against the encoding of standard output and that of a new file. Each character that
either lacks is spelt in ASCII, and the rest stay as they are.
"""

import locale
import sys
import unicodedata

_SPELLINGS = {
    "−": "-",
    "×": "*",
    "·": "*",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "√": "sqrt ",
    "∝": "~",
    "′": "'",
    "⌊": "floor(",
    "⌋": ")",
    "²": "^2",
    "³": "^3",
    "½": "1/2",
    "Σ": "sum ",
    "λ": "lambda",
    "\N{COMBINING MACRON}": "bar",
}


def printable(text: str) -> str:
    """Text that `print` can write: a symbol that the output's encoding lacks is spelt out.

    mortkit's results print themselves through it, so that μ comes out as "mu" in cp1252.

    Parameters
    ----------
    text : str
    """
    # The second is the encoding that `open` gives a file by default.
    for encoding in (getattr(sys.stdout, "encoding", None), locale.getpreferredencoding(False)):
        if isinstance(encoding, str) and not _can_encode(text, encoding):
            text = "".join(c if _can_encode(c, encoding) else _spelt(c) for c in text)
    return text


class Printed:
    """A result whose `repr` is its display, and which `print` can write to any stream."""

    __slots__ = ()

    def __str__(self) -> str:
        return printable(repr(self))


def _can_encode(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def _spelt(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK SMALL LETTER "):
        return name.split()[3].lower()
    if name.startswith("GREEK CAPITAL LETTER "):
        return name.split()[3].capitalize()
    # Without its accent, or a subscript as a digit; or else its number, so that nothing is lost.
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore")
    return (plain or character.encode("ascii", "backslashreplace")).decode()
