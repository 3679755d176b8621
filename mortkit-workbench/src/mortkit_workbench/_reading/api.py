"""The `read` function. It opens each source once, and then searches among its readings."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from mortkit import Advice, MortkitError, Observations, made_with
from mortkit_workbench._reading.datasets import bundled_book, datasets, find_dataset
from mortkit_workbench._reading.files import File, read_books
from mortkit_workbench._reading.formats.cells import open_books
from mortkit_workbench._reading.formats.workbooks import Book
from mortkit_workbench._reading.options import Options
from mortkit_workbench._reading.populations import Populations
from mortkit_workbench._reading.questions import Outcome, reopened, search, with_options
from mortkit_workbench._reading.refusals import refusal
from mortkit_workbench._reading.selection import Selection
from mortkit_workbench._reading.tables import read_tables_by_age

# The keywords that are for files with a row for each life. Tables take the last two as well.
_FOR_RECORDS = (
    "study_start", "study_end", "died", "dates", "amounts", "register", "completed_ages", "unit",
    "by", "inspected_every",
)  # fmt: skip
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
    stated = dict(locals())
    if not stated.pop("sources"):
        raise MortkitError("Give a file, a frame or a bundled data set's name to read.")
    stated["column"] = stated.pop("columns") if column is None else column
    _options(stated)  # bad options are reported before any file is opened
    books = [_open(source, encoding) for source in sources]
    found = search(lambda added: _or_one_sheet(books, stated, added))
    given = {name: value for name, value in stated.items() if _is_given(value)}
    # An open file or a frame is not kept, since it may be large and cannot be pickled.
    named = all(isinstance(source, str | os.PathLike) for source in sources)
    plugins = [book.plugin for files in books for book in files if book.plugin]
    if plugins:
        found = attrs.evolve(found, members=tuple(_read_by(one, plugins) for one in found))
    versions = made_with("mortkit-workbench", plugins)
    return attrs.evolve(found, sources=sources if named else (), keywords=given, made_with=versions)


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


def _options(stated: Mapping[str, Any]) -> Options:
    same = (*_FOR_TABLES[1:], "decimal", "dash", "encoding", "first_age", "age_unit")
    return Options(
        sheets=stated["sheet"],
        columns=stated["column"],
        skipped_rows=stated["skip_row"],
        inspected_every=(stated["records"] or {}).get("inspected_every", stated["inspected_every"]),
        **{name: stated[name] for name in same},
    )


def _or_one_sheet(
    books: Sequence[list[Book]], given: Mapping[str, Any], added: Mapping[str, Any]
) -> Outcome[Populations]:
    """Where a workbook as a whole leads nowhere, one of its sheets may do."""
    try:
        return _one_reading(books, given, added)
    except MortkitError as error:
        note, (book, *others) = error.note, [book for source in books for book in source]
        own = note.fields.get("candidates", ())
        # A doubt that may be assumed away, or that is a question already, needs no more readings.
        in_hand = (own and not note.fields["always_ask"]) or "choices" in note.fields
        if added or others or len(book.tabs) < 2 or given["sheet"] or in_hand:
            raise
        sheets = [Advice(sheet=tab) for tab in book.tabs if tab not in book.hidden]
        raise type(error)(reopened(note, [*own, *sheets[:_MOST_SHEETS_TRIED]])) from None


def _one_reading(
    books: Sequence[list[Book]], given: Mapping[str, Any], added: Mapping[str, Any]
) -> Outcome[Populations]:
    stated = with_options(given, added)
    selection, options = Selection.of(stated["where"]), _options(stated)
    for_records = {name: stated[name] for name in _FOR_RECORDS if _is_given(stated[name])}
    for_records |= stated["records"] or {}
    sources = zip(books, options.for_sources(len(books), stated["measure"]), strict=True)
    files = [(file, own) for source, own in sources for file in read_books(source, own, selection)]
    if any(file.lives for file, _ in files):
        if added:
            raise MortkitError("What is tried for a table by age must not turn it into records.")
        _refuse_any({k: stated[k] for k in _FOR_TABLES if stated[k] is not None}, "tables by age")
        return _lives([file for file, _ in files], options, stated["where"], for_records)
    unfit = {k: v for k, v in for_records.items() if v and k not in _FOR_RECORDS[-2:]}
    _refuse_any(unfit, "a file with a row for each life")
    if options.sheets and all(book.tabs == [""] for source in books for book in source):
        _refuse_any({"sheet": stated["sheet"]}, "workbooks")
    tables = {draft.label for file, _ in files for draft in file.drafts}
    if options.skipped_rows and len(tables) > 1:
        _refuse_any({"skip_row": stated["skip_row"]}, "reading one sheet at a time")
    _check_columns(options, [file for file, _ in files])
    return read_tables_by_age(files, selection, stated["counts"])


def _refuse_any(given: Mapping[str, Any], purpose: str) -> None:
    for name, value in given.items():
        template = "{given} is for {purpose}. Leave it out."
        raise refusal("needless-option", template, given=Advice(**{name: value}), purpose=purpose)


def _check_columns(options: Options, files: Sequence[File]) -> None:
    for role, header in options.stated_columns():
        if (role, header) not in options.matched:
            headers = ", ".join(list(options.headers)[:30])
            raise refusal(
                "no-such-column",
                "{given}: {files} has no such column. {mend}",
                given=Advice(column={role: header}),
                files=", ".join(file.name for file in files[:3]),
                mend=f"The headers are {headers}." if headers else "Leave the option out.",
            )


def _lives(
    files: Sequence[File], options: Options, where: Any, stated: Mapping[str, Any]
) -> Outcome[Populations]:
    # Imported late, since a table by age never needs it.
    from mortkit_workbench._reading.records.reading import read_records

    sheets = [sheet for file in files for sheet in file.lives]
    for draft in (draft for file in files for draft in file.drafts):
        raise MortkitError(
            f"{sheets[0].label} has a row for each life, and {draft.label} a row for each age. "
            "Read each by itself."
        )
    members, line, accounts = read_records(
        sheets,
        column=options.columns,
        where=where,
        age_unit=options.age_unit,
        first_age=options.first_age,
        decimal=options.decimal,
        source=files[0].credit if len(files) == 1 else None,
        **stated,
    )
    lives: tuple[Any, ...] = tuple(members)
    left_out = tuple(one for file in files for one in file.left_out)
    result = Populations(lives, line, left_out, tuple(accounts))
    doubts = [doubt for file in files for doubt in file.doubts]
    return Outcome(result, "individual records", [len(lives)], doubts=doubts)
