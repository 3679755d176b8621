"""The `read` function. It opens each source once, and then searches among its readings."""

import os
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import attrs

from mortkit import Advice, MortkitError, Observations, made_with
from mortkit_workbench._reading.datasets import bundled_book, datasets, find_dataset
from mortkit_workbench._reading.files import File, read_books
from mortkit_workbench._reading.formats.cells import open_books
from mortkit_workbench._reading.formats.workbooks import Book
from mortkit_workbench._reading.lives import read_records
from mortkit_workbench._reading.options import Options
from mortkit_workbench._reading.populations import Populations
from mortkit_workbench._reading.questions import Outcome, reopened, search, with_options
from mortkit_workbench._reading.refusals import refusal
from mortkit_workbench._reading.tables import read_tables_by_age

# The keywords that are only for files with a row for each life, and those that tables may have too.
_FOR_RECORDS = (
    "study_start",
    "study_end",
    "died",
    "dates",
    "amounts",
    "register",
    "completed_ages",
    "unit",
)
_FOR_BOTH = ("by", "inspected_every")
_FOR_TABLES = ("measure", "scale", "exposure_scale", "width")
_MOST_SHEETS_TRIED = 8


def read(
    *sources: Any,
    where: Mapping[str, Any] | None = None,
    sheet: str | int | Sequence[str | int] | None = None,
    column: Mapping[str, str | int | Sequence[str | int]] | None = None,
    measure: str | Sequence[str] | None = None,
    scale: float | str | None = None,
    exposure_scale: float | None = None,
    width: float | None = None,
    decimal: str | None = None,
    dash: str | None = None,
    encoding: str | None = None,
    first_age: float | None = None,
    age_unit: str | None = None,
    counts: bool = False,
    skip_row: int | Sequence[int] | None = None,
    inspected_every: float | None = None,
    by: str | Sequence[str] | None = None,
    study_start: Any = None,
    study_end: Any = None,
    died: Any = None,
    dates: str | None = None,
    unit: Mapping[str, str] | None = None,
    amounts: bool = False,
    register: bool = False,
    completed_ages: bool = False,
    columns: Mapping[str, str | int | Sequence[str | int]] | None = None,
    records: Mapping[str, Any] | None = None,
) -> Populations:
    """Read mortality by age, and return the `Observations` of each population.

    Deaths and exposures from different files are paired by population. A population with a bad
    cell is left out with a warning, unless most have one. Where a file leaves something unclear,
    its readings are tried, and the message offers the keywords of those that are credible. Each
    keyword has the name of the command's flag.

    Parameters
    ----------
    *sources
        Paths, "-" for standard input, open files, pandas or polars frames, or the names of
        bundled data sets.
    where : dict, optional
        The populations to keep, such as {"year": (1950, 2000), "sex": "female"}.
    sheet : str, int or list, optional
        A workbook's sheets, by name or by number from 1.
    column : dict, optional
        Our name for a column, and its header or number, or a list of them: {"deaths": "Décès"}.
        {"ages": "3-14"} says that columns 3 to 14 each hold one age.
    measure : str or list, optional
        What the values are, such as "qx"; or one for each source, "deaths,exposure".
    scale : float, "log" or "log10", optional
        1000 for rates per 1,000; "log" for their natural logarithms.
    exposure_scale : float, optional
        1000 for exposures or populations in thousands.
    width : float, optional
        The length of each interval, where the labels give only its first age.
    decimal : {".", ","}, optional
    dash : {"zero", "missing"}, optional
        What a cell "-" means.
    encoding : str, optional
        Such as "cp1250".
    first_age : float, optional
        The age of the first row, for a table with no ages. Later rows go up by `width`.
    age_unit : {"years", "months", "weeks", "days"}, optional
    counts : bool
        Whether lx or dx are lives that were counted, as in an experiment.
    skip_row : int or list, optional
        Rows to leave out, counted from 1.
    inspected_every : float, optional
        The time between inspections, where a death is entered on the day that it was found.
    by, study_start, study_end, died, dates, unit, amounts, register, completed_ages : optional
        For a file with a row for each life, as the manual's page on records describes.
    columns : dict, optional
        Another name for `column`.
    records : dict, optional
        Another way to give the keywords for a file with a row for each life.

    Returns
    -------
    Populations
        A sequence of `Observations`, with what was `understood` and what was `left_out`.

    Examples
    --------
    >>> import io
    >>> (data,) = read(io.StringIO("Age,Deaths,Population\\n60,8,1000\\n61,9,990\\nUnknown,2,"))
    >>> data.deaths.tolist(), data.deaths_left_out
    ([8.0, 9.0], {'of unknown age': 2.0})
    """
    given = {name: value for name, value in locals().items() if _is_given(value)}
    if not given.pop("sources", None):
        raise MortkitError("Give a file, a frame or a bundled data set's name to read.")
    if "columns" in given:
        given.setdefault("column", given.pop("columns"))
    for key in (records or {}).keys() - {*_FOR_RECORDS, *_FOR_BOTH}:
        known = ", ".join(_FOR_RECORDS + _FOR_BOTH)
        raise MortkitError(f"records has no key {key!r}. Its keys are {known}.")
    stated = {name: given[name] for name in given.keys() - {"records"}} | dict(records or {})
    Options.of(stated)  # bad options are reported before any file is opened
    books = [_open(source, encoding) for source in sources]
    found = _searched(books, stated)
    # An open file or a frame is not kept, since it may be large and cannot be pickled.
    named = all(isinstance(source, str | os.PathLike) for source in sources)
    plugins = [book.plugin for files in books for book in files if book.plugin]
    members = tuple(_read_by(one, plugins) if plugins else one for one in found)
    found = attrs.evolve(found, members=members, made_with=made_with("mortkit-workbench", plugins))
    return attrs.evolve(found, sources=sources if named else (), keywords=given)


def _read_by(population: Any, plugins: list[str]) -> Any:
    """The population, noting the plugins that read it, so that each result names them too."""
    if isinstance(population, Observations):
        return attrs.evolve(population, made_with=made_with(population, plugins))
    return population.read_by(*plugins)


def _is_given(value: Any) -> bool:
    return value is not None and value is not False and value != {}


def _open(source: Any, encoding: str | None) -> list[Book]:
    if isinstance(source, str) and source != "-" and not os.path.isfile(source):
        if record := find_dataset(source):
            return [bundled_book(record)]
        if not os.path.exists(os.path.expanduser(source)):
            names = ", ".join(record.name for record in datasets())
            raise MortkitError(f"{source}: no such file, nor a bundled data set ({names}).")
    return list(open_books(source, encoding))


def _searched(books: Sequence[list[Book]], stated: dict[str, Any]) -> Populations:
    """Where a workbook as a whole leads nowhere, one of its sheets may do."""
    try:
        return search(lambda added: _one_reading(books, stated, added))
    except MortkitError as error:
        note, (book, *others) = error.note, chain(*books)
        if others or len(book.tabs) < 2 or "sheet" in stated or "choices" in note.fields:
            raise
    sheets = [Advice(sheet=tab) for tab in book.tabs if tab not in book.hidden]

    def one_sheet(added: Mapping[str, Any]) -> Outcome[Populations]:
        if not added:
            raise MortkitError(reopened(note, sheets[:_MOST_SHEETS_TRIED]))
        return _one_reading(books, stated, added)

    return search(one_sheet)


def _one_reading(
    books: Sequence[list[Book]], given: Mapping[str, Any], added: Mapping[str, Any]
) -> Outcome[Populations]:
    stated = with_options(given, added)
    options = Options.of(stated, on_trial=added)
    sources = zip(books, options.for_sources(len(books), stated.get("measure")), strict=True)
    files = [file for source, own in sources for file in read_books(source, own)]
    if any(file.lives for file in files):
        _refuse_any(stated, _FOR_TABLES, "tables by age")
        return read_records(files, options)
    _refuse_any(stated, _FOR_RECORDS, "a file with a row for each life")
    if all(book.tabs == [""] for book in chain(*books)):
        _refuse_any(stated, ["sheet"], "workbooks")
    if len({draft.label for file in files for draft in file.drafts}) > 1:
        _refuse_any(stated, ["skip_row"], "reading one sheet at a time")
    _check_columns(options, files)
    return read_tables_by_age(files)


def _refuse_any(stated: Mapping[str, Any], names: Sequence[str], purpose: str) -> None:
    for given in (Advice(**{name: stated[name]}) for name in names if stated.get(name)):
        template = "{given} is for {purpose}. Leave it out."
        raise refusal("needless-option", template, given=given, purpose=purpose)


def _check_columns(options: Options, files: Sequence[File]) -> None:
    for role, header in sorted({*options.stated_columns()} - options.matched):
        headers, names = ", ".join([*options.headers][:30]), ", ".join(x.name for x in files[:3])
        mend = f"The headers are {headers}." if headers else "Leave the option out."
        template = "{given}: {files} has no such column. {mend}"
        given = Advice(column={role: header})
        raise refusal("no-such-column", template, given=given, files=names, mend=mend)
