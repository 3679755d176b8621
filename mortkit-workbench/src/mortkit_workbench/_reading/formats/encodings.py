"""From bytes to text."""

import codecs
import io
import re
from typing import TextIO

from mortkit_workbench._reading.formats.document import Document
from mortkit_workbench._reading.labels.words import WORDS, fold
from mortkit_workbench._reading.refusals import NoMortality

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"version https://git-lfs": "a Git LFS pointer to the real file",
}
_SAMPLE = 1 << 16
_CODE_PAGES = ("cp932", "cp949", "gb18030", "cp950", "cp1251", "cp1250")


def open_text(document: Document, stated: str | None) -> TextIO:
    """The text, line by line, with every kind of line end made a newline."""
    for magic, what in _OTHER_FORMATS.items():
        if document.data.startswith(magic):
            raise NoMortality(f"{document.name} is {what}. Give the table as CSV or a workbook.")
    encoding = document.encoding or stated or _detect(document.data)
    if codecs.lookup(encoding).name == "utf-8":
        encoding = "utf-8-sig"
    # A byte that cannot be decoded is harmless in a note, and is reported in a number or an age.
    return io.TextIOWrapper(io.BytesIO(document.data), encoding=encoding, errors="replace")


def looks_garbled(text: str) -> bool:
    """Other scripts, read as Windows-1252, turn into runs of accented letters."""
    return not text.isascii() and bool(re.search("[\xa1-\xff\u2018-\u2122]{3}|\ufffd", text))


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
    words = "|".join(
        [WORDS["headers"]["age"], *WORDS["sexes"].values(), WORDS["measures"]["deaths"]]
    )

    def known(encoding: str) -> int:
        lines = {line for line in sample[:_SAMPLE].splitlines() if not line.isascii()}
        text = fold(b"\n".join(sorted(lines)[:200]).decode(encoding, "replace"))
        return sum(len(word) for word in set(re.findall(words, text)) if len(word) > 1)

    if (best := max(("cp1252", *_CODE_PAGES), key=known)) != "cp1252":
        return best
    # Excel for Mac writes é as 8E, which in Windows-1252 is a capital that no word has inside it.
    return "mac-roman" if re.search(rb"[A-Za-z][\x8a\x8e\x8f][a-z]", sample) else "cp1252"
