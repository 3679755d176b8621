"""The format that a file's name promises, and the refusal to break that promise.

Whoever is handed `results.pdf` expects a PDF. So a name that ends as a known format does is given
only that format. A name that promises nothing, such as `results.out` or `/dev/stdout`, takes any.
So does the name of any text file, where the user has said which kind of text to put in it.
"""

from collections.abc import Sequence

from mortkit import MortkitError, Note
from mortkit_workbench._presenting.files import check_writable
from mortkit_workbench._reading.paths import FilePath

# The formats that mortkit writes, each by its usual ending first.
_WRITTEN = {
    "csv": (".csv",),
    "json": (".json",),
    "xlsx": (".xlsx",),
    "html": (".html", ".htm"),
}
# These promise only characters, as every format above but the workbook is.
_PLAIN_TEXT = (".txt", ".text", ".log", ".md")
_OTHER_TEXT = (
    ".tsv",
    ".tex",
    ".px",
    ".xml",
    ".xtbml",
    ".yaml",
    ".yml",
    ".toml",
    ".jsonl",
    ".ndjson",
)
_NEVER_WRITTEN = {
    "documents": ".pdf .doc .docx .odt .rtf .ppt .pptx .odp .epub .ipynb",
    "spreadsheets": ".xls .xlsm .xlsb .xltx .ods .numbers",
    "data": ".parquet .feather .arrow .orc .avro .dta .sav .sas7bdat .xpt .rds .rda .rdata .mat",
    "more data": ".npy .npz .pkl .pickle .h5 .hdf5 .nc .db .sqlite .dbf",
    "pictures": ".png .svg .jpg .jpeg .gif .tif .tiff .bmp .webp .eps .ps",
    "archives": ".zip .gz .tgz .bz2 .xz .zst .7z .tar",
}
_FOREIGN = {ending for endings in _NEVER_WRITTEN.values() for ending in endings.split()}
# What to do instead, by the format on offer and the ending that was wanted.
_HINTS = {
    ("html", ".pdf"): " For a PDF, print the page from a browser.",
    ("text", ".pdf"): " Figures are written by --plot, and a report by mortkit report.",
    ("text", ".png"): " Figures are written by --plot.",
    ("text", ".svg"): " Figures are written by --plot.",
    ("text", ".html"): " A page is written by mortkit report.",
}


def format_for(path: FilePath, offered: Sequence[str], asked: str | None = None) -> str:
    """The format to write: the one that was asked for, or that the name promises, or the first on
    offer. Call it before any work, since it refuses a path that cannot or must not be written."""
    target = check_writable(path)
    ending = target.suffix.lower()
    promised = next((name for name, endings in _WRITTEN.items() if ending in endings), None)
    chosen = asked or next((name for name in offered if name == promised), offered[0])
    if promised == chosen or not _promises_another(ending, chosen, asked is not None):
        return chosen
    endings = [_WRITTEN.get(name, _PLAIN_TEXT)[0] for name in ([asked] if asked else offered)]
    note = Note(
        "name-promises-another-format",
        "Cannot write {path}: the name promises a {ending} file, and this would be {format}. "
        "End the name in {endings}.{hint}",
        path=str(path),
        ending=ending,
        format=chosen if chosen == "text" else chosen.upper(),
        endings=" or ".join(filter(None, [", ".join(endings[:-1]), endings[-1]])),
        hint="".join(_HINTS.get((name, ending), "") for name in offered),
    )
    raise MortkitError(note)


def _promises_another(ending: str, chosen: str, was_asked_for: bool) -> bool:
    if ending in _FOREIGN or ending in _WRITTEN["xlsx"]:
        return True
    if ending in _PLAIN_TEXT:
        return chosen == "xlsx"
    if ending in _OTHER_TEXT or any(ending in endings for endings in _WRITTEN.values()):
        return chosen == "xlsx" or not was_asked_for
    return False
