"""The public `workbook`: from the results of Python calls to the records of the commands."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import mortkit
from mortkit import Comparison, Curve, Fit, LifeTable, MortkitError, Observations
from mortkit_workbench._presenting.file_names import format_for
from mortkit_workbench._presenting.files import write_file
from mortkit_workbench._presenting.workbooks.contents import with_fit
from mortkit_workbench._presenting.workbooks.sources import Provenance
from mortkit_workbench._presenting.workbooks.tables import Row
from mortkit_workbench._presenting.workbooks.writer import workbook_bytes
from mortkit_workbench._reading.paths import FilePath
from mortkit_workbench._studies.quiet import quietly
from mortkit_workbench._studies.rows import as_rows
from mortkit_workbench._studies.standards.tabulation import tabulate
from mortkit_workbench._studies.standings import ranking


def workbook(results: Any, path: FilePath, *, data: Any = None) -> None:
    """Write results as an Excel workbook: a summary, tidy sheets, charts, and sources and notes.

    Parameters
    ----------
    results
        Life tables, fits, graduations, comparisons, data, annuities, or the result of a study or a
        forecast; one or several. Any object with ``records()``, ``record()`` or ``to_dict()`` will
        do, and so will the records of a command's JSON.
    path : str or path
        It ends in .xlsx.
    data : optional
        What `read` gave, so that the workbook can name the files, their hashes and the options.

    Examples
    --------
    >>> import mortkit
    >>> from mortkit_workbench import read, workbook
    >>> tables = read("bertrand-1889")
    >>> workbook(mortkit.life_tables(tables), "bertrand.xlsx", data=tables)
    >>> len(read("bertrand.xlsx"))
    3
    """
    format_for(path, ["xlsx"])
    with quietly():
        records = list(_records(results))
    if not records:
        raise MortkitError("results is empty, so there is nothing to write.")
    data = results if data is None else data
    how = Provenance(
        inputs={"Data": getattr(data, "sources", ())},
        understood=[data.understood] if getattr(data, "understood", "") else [],
        options={name: repr(value) for name, value in getattr(data, "keywords", {}).items()},
        accounts=getattr(data, "accounts", ()),
    )
    write_file(path, workbook_bytes(records, how))


def _records(result: Any) -> Iterator[Row]:
    if isinstance(result, Mapping) and not hasattr(result, "to_dict"):
        yield result
    elif isinstance(result, Fit):
        yield _of_fit(result)
    elif isinstance(result, Comparison):
        yield from _of_comparison(result)
    elif isinstance(result, LifeTable | Curve):
        yield _of_life_table(mortkit.life_tables([result])[0])
    elif isinstance(result, Observations):
        facts = ("group", "source", "measure", "age_unit", "deaths_left_out", "adjustments")
        yield {name: getattr(result, name) for name in facts} | {"rows": as_rows(result.to_dict())}
    elif hasattr(result, "records"):
        yield from result.records()
    elif hasattr(result, "record"):
        yield result.record()
    elif isinstance(result, Sequence) and not isinstance(result, str):
        for member in result:
            yield from _records(member)
    elif hasattr(result, "to_dict"):
        yield from ({**getattr(result, "group", {}), **row} for row in as_rows(result.to_dict()))
    elif isinstance(result, Iterable) and not isinstance(result, str):
        yield from _records(list(result))
    else:
        raise MortkitError(
            f"workbook takes results, such as life tables or fits, and then a path; not "
            f"{result!r:.60}."
        )


def _of_fit(fit: Fit) -> Row:
    """A graduation has its life table too, as in the command."""
    record = fit.record(mortkit.diagnose(fit)) | {"source": fit.data.source}
    record["adjustments"] = fit.data.adjustments
    if fit.error:
        return record
    if fit.reason:
        (table,) = tabulate([fit], level=0.95)
        record |= {"rows": table.rows(), "warnings": table.warnings, "error": table.error}
    return with_fit(record, fit)


def _of_comparison(comparison: Comparison) -> Iterator[Row]:
    if not len(comparison):
        yield {"group": comparison.group, "error": comparison.error}
        return
    standings = zip(comparison, comparison.diagnoses, ranking(comparison), strict=True)
    for rank, (fit, diagnosis, standing) in enumerate(standings, start=1):
        facts = {"rank": None if fit.error else rank, "source": comparison.data.source}
        yield facts | standing | fit.record(diagnosis)


def _of_life_table(table: LifeTable) -> Row:
    facts = ("group", "ax_convention", "closing", "age_unit", "deaths_left_out", "adjustments")
    record = {name: getattr(table, name) for name in (*facts, "warnings", "error")}
    return record | {"rows": as_rows(table.to_dict()), "made_with": mortkit.made_with(table)}
