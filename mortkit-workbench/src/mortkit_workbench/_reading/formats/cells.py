"""Any source as sheets of text cells, by whichever format recognises it. Nothing is interpreted."""

import functools
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from mortkit import MortkitError, Note, Observations, Offers, PluginWarning, load_plugins
from mortkit_workbench._reading.formats.document import Document
from mortkit_workbench._reading.formats.format import Format
from mortkit_workbench._reading.formats.frames import frame_sheet, is_frame
from mortkit_workbench._reading.formats.own_formats import mortkit_formats
from mortkit_workbench._reading.formats.sheet import Sheet, runs_of_values
from mortkit_workbench._reading.formats.sources import documents
from mortkit_workbench._reading.formats.workbooks import Book
from mortkit_workbench._reading.formats.xtbml import TableSet
from mortkit_workbench._reading.refusals import NoMortality

_Result = TypeVar("_Result")


def read_sheets(
    source: Any, *, sheets: Sequence[str] = (), encoding: str | None = None
) -> Iterator[Sheet]:
    """Each sheet of a path, "-", an open file, an archive or a frame; a text file is one."""
    for table in read_tables(source, sheets, encoding):
        if isinstance(table, TableSet):
            raise NoMortality(f"{table.name} is a table of rates in XTbML, not rows and columns.")
        yield table


def read_tables(
    source: Any, sheets: Sequence[str], encoding: str | None
) -> Iterator[Sheet | TableSet]:
    for book in open_books(source, encoding):
        for table in map(book.sheet, book.sheet_names(sheets)):
            if isinstance(table, list):
                raise NoMortality(f"{book.name} holds mortality, not rows and columns.")
            yield table


def open_books(source: Any, encoding: str | None) -> Iterator[Book]:
    """A book for each file of the source. Each sheet is parsed once, however often it is read."""
    if is_frame(source):
        sheet = frame_sheet(source, "the frame")
        yield Book(sheet.name, [""], lambda tab: sheet)
        return
    for document in documents(source, encoding):
        try:
            book = _open(document)
        except NoMortality as refusal:
            if not document.among_others:
                raise
            book = Book(document.name, [""], functools.partial(_refuse, refusal))
        yield book._replace(sheet=functools.cache(book.sheet), among_others=document.among_others)


def format_plugins() -> Offers[Format]:
    return load_plugins("mortkit.formats", "mortkit_formats", Format)


def format_of(document: Document) -> Format:
    for format in format_plugins().values():
        try:
            if format.recognises(document):
                return format
        except Exception as error:  # one broken format must not stop the others
            template = "The format {format} failed to look at a file ({error!r}), and is skipped."
            note = Note(
                "broken-format", template, PluginWarning, format=_called(format), error=error
            )
            warnings.warn(note.warning(), stacklevel=2)
    return next(format for format in mortkit_formats() if format.recognises(document))


def guarded(format: Format, name: str, step: Callable[..., _Result], *given: Any) -> _Result:
    """Whatever a format's library raises becomes an error that names the file."""
    try:
        return step(*given)
    except (MortkitError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in a Rust library is not an Exception
        if isinstance(error, ImportError) and error.name in ("pandas", "polars", "rdata"):
            raise NoMortality(
                f"{name} is {format.name}, which needs the extra 'formats': install mortkit again "
                f"with [formats], or run pip install {error.name}."
            ) from None
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        if _plugin_of(format):
            raise MortkitError(
                f"The format {_called(format)} failed to read {name} ({error!r:.200})."
            ) from error
        raise MortkitError(
            f"{name} cannot be opened as {format.name} ({cause}). Save it anew, or as CSV."
        ) from None


def _plugin_of(format: Format) -> str | None:
    """None for the workbench's own."""
    offers = format_plugins()
    return offers.plugin_of[format.name] if offers.get(format.name) is format else None


def _called(format: Format) -> str:
    return f"{format.name} of {_plugin_of(format)}"


def _open(document: Document) -> Book:
    name = document.name
    try:
        format = format_of(document)
    except UnicodeError as error:
        raise MortkitError(f"{name} cannot be decoded ({error}). Give its true encoding.") from None
    if format.read is None:
        raise NoMortality(
            f"{name} is {format.name}, which is not read as data. Give the table as CSV or a "
            "workbook, with a row for each age."
        )
    content = guarded(format, name, format.read, document)
    if isinstance(content, Book):
        return content._replace(sheet=functools.partial(guarded, format, name, content.sheet))
    parts = content if isinstance(content, Mapping) else {"": content}
    tables = {
        str(tab): guarded(format, name, _as_table, name, str(tab), part)
        for tab, part in parts.items()
    }
    if not tables:
        raise NoMortality(f"{name} is {format.name}, but holds no data frame.")
    return Book(name, list(tables), tables.__getitem__, plugin=_plugin_of(format))


def _as_table(name: str, tab: str, content: Any) -> Sheet | TableSet | list[Observations]:
    if isinstance(content, Sheet | TableSet):
        return content
    if is_frame(content):
        return frame_sheet(content, name, tab)
    rows: list[Any] = [content] if isinstance(content, Observations) else list(content)
    if rows and all(isinstance(row, Observations) for row in rows):
        return rows
    return Sheet(name, runs_of_values(rows), tab=tab)


def _refuse(refusal: NoMortality, tab: str) -> Sheet:
    raise refusal
