"""From bytes to text."""

import codecs
import re
from collections.abc import Iterable

from mortkit import Advice, DataWarning, Note
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import WORDS, fold

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAMPLE = 1 << 16
_GARBLED = pattern("[\xa1-\xff\u2018-\u2122]{3}|\ufffd")
_CODE_PAGES = ("cp932", "cp949", "gb18030", "cp950", "cp1251", "cp1250")


def decoder_for(data: bytes, stated: str | None) -> str:
    encoding = stated or _detect(data)
    return "utf-8-sig" if codecs.lookup(encoding).name == "utf-8" else encoding


def garbled(texts: Iterable[str]) -> Note | None:
    """Other scripts, read as Windows-1252, turn into runs of accented letters."""
    text = next((one[:30] for one in texts if not one.isascii() and _GARBLED.search(one)), None)
    if text is None:
        return None
    doubt = "Some text looks garbled, such as {text!r}. "
    for encoding in ("cp1251", *_CODE_PAGES):
        mended = text.encode("cp1252", "replace").decode(encoding, "replace")
        # A wrong code page gives signs, or capitals in the middle of words.
        words = re.findall(r"[^\x00-\x7f]+", mended)
        tails = [word[1:] for word in words]
        if "".join(words).isalpha() and all(x in (x.lower(), x.upper()) for x in tails):
            doubt += "With {advice} it reads {mended!r}."
            advice = Advice(encoding=encoding)
            return Note("garbled", doubt, DataWarning, text=text, advice=advice, mended=mended)
    return Note("garbled", doubt + "Save the file as UTF-8.", DataWarning, text=text)


def _detect(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:_SAMPLE]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    if data.isascii():
        return "utf-8"
    first = next(at for at in range(0, len(data), _SAMPLE) if not data[at : at + _SAMPLE].isascii())
    sample = data[first : first + 16 * _SAMPLE]
    text = sample.decode("utf-8", "replace")
    if 2 * text.count("\ufffd") <= len(re.findall(r"[^\x00-\x7f]", text)):
        return "utf-8"
    # A table has too few letters for their statistics to tell a code page, but its words do.
    words = [WORDS["headers"]["age"], *WORDS["sexes"].values(), WORDS["measures"]["deaths"]]
    lines = sorted({line for line in sample[:_SAMPLE].splitlines() if not line.isascii()})

    def known(encoding: str) -> int:
        text = fold(b"\n".join(lines[:200]).decode(encoding, "replace"))
        return sum(len(word) for word in set(re.findall("|".join(words), text)) if len(word) > 1)

    if (best := max(("cp1252", *_CODE_PAGES), key=known)) != "cp1252":
        return best
    # Excel for Mac writes é as 8E, which in Windows-1252 is a capital that no word has inside it.
    return "mac-roman" if re.search(rb"[A-Za-z][\x8a\x8e\x8f][a-z]", sample) else "cp1252"
