"""The public `report`, and the same in two steps for the command, which speaks between them."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from importlib import metadata
from typing import Any

import attrs
import numpy as np

import mortkit
from mortkit import Advice, Comparison, Fit, Law, MortkitError, Note
from mortkit_workbench._presenting.file_names import format_for
from mortkit_workbench._presenting.files import write_file
from mortkit_workbench._presenting.report import inputs
from mortkit_workbench._presenting.report.inputs import READING_KEYWORDS, STANDARD_PREFIX, Input
from mortkit_workbench._presenting.report.page import page
from mortkit_workbench._presenting.report.recipe import recipe
from mortkit_workbench._reading.paths import FilePath
from mortkit_workbench._studies.review import Review, Terms, review


def report(
    comparison: Any,
    path: FilePath,
    *,
    title: str = "",
    standard: Any = None,
    ages: tuple[float | None, float | None] | None = None,
    laws: Iterable[str | Law] | None = None,
    formula: bool = False,
    age: float | Sequence[float] = (),
    interest: float | Sequence[float] = (),
    level: float = 0.95,
    executor: Executor | None = None,
    **keywords: Any,
) -> None:
    """Write a report that a reviewer can sign off, as one HTML file that needs no other.

    It gives the answer, the data, actual over expected, the graduation and its tests, life
    expectancies and annuities, a comparison of laws, and how to repeat it all.

    Parameters
    ----------
    comparison
        What to report on: the name of a file or a bundled data set, or a list of them; what `read`
        gave; tables by age or individual records; fits, or a file of saved fits, which are then
        the answer as they stand; or what `mortkit.compare` or `mortkit.compare_many` gave.
    path : str or path
    title : str, optional
    standard : optional
        A standard table, as for `experience`. It also serves the graduation.
    ages, laws, formula : optional
        As for `mortkit.graduate`. `laws` are also the ones to compare.
    age, interest : float or sequence of float, optional
        Of the annuities. For people they are by default 60, 65 and 70, and 3%.
    level : float
        Of the confidence intervals.
    executor : concurrent.futures.Executor, optional
    **keywords
        Those of `read`, such as ``where={"sex": "male"}``; the same for the standard, as
        `standard_where`; and those of `mortkit.compare`. With `rank_by`, the answer is the law
        that ranks first, and not the graduation.

    Examples
    --------
    >>> from mortkit_workbench import report
    >>> report("swiss-1921-counts", "swiss.html", ages=(40, 80), laws=["gompertz", "makeham"])
    """
    asked = {"ages": ages, "laws": laws, "formula": formula, "age": age, "interest": interest}
    request = Request.of(comparison, path, title, standard, level=level, **asked, **keywords)
    for note in (*request.data.warnings, *request.standard.warnings):
        warnings.warn(Note.of(note).warning(), stacklevel=2)
    for note in request.write(executor).warnings:
        warnings.warn(Note.of(note).warning(), stacklevel=2)


@attrs.frozen
class Request:
    """A report that is yet to be worked out, with its inputs read and its options checked."""

    data: Input
    standard: Input
    terms: Terms
    path: str
    title: str

    @classmethod
    def of(cls, data: Any, path: FilePath, title: str, standard: Any, **keywords: Any) -> Request:
        format_for(path, ["html"])
        given = {name: value for name, value in keywords.items() if _is_given(name, value)}
        reading = {name: given.pop(name) for name in READING_KEYWORDS & given.keys()}
        of_standard = {
            name: given.pop(STANDARD_PREFIX + name)
            for name in READING_KEYWORDS
            if STANDARD_PREFIX + name in given
        }
        terms = _terms(given)
        request = cls(
            inputs.data_input(data, reading),
            inputs.standard_input(standard, of_standard),
            terms,
            os.fspath(path),
            title,
        )
        request._check()
        return request

    def write(
        self,
        executor: Executor | None,
        progress: Callable[[int, int], None] | None = None,
    ) -> Review:
        found = review(self.data.members, self.standard.members, self.terms, executor, progress)
        asked, comparing = self._asked(), self.terms.comparing
        how = recipe(self.data, self.standard, self.path, asked, comparing, _plugins_in_use(found))
        write_file(self.path, page(found, self.data, self.standard, how, self.title))
        return found

    def _asked(self) -> dict[str, Any]:
        """The keywords that differ from their defaults."""
        terms = attrs.asdict(self.terms, recurse=False)
        del terms["comparing"]
        if terms["level"] == Terms().level:
            del terms["level"]
        return {name: value for name, value in {**terms, "title": self.title}.items() if value}

    def _check(self) -> None:
        """Refuse what would be ignored, and a page that would take the place of its own data."""
        for name in (*self.data.names, *self.standard.names):
            if os.path.isfile(name) and os.path.realpath(name) == os.path.realpath(self.path):
                raise MortkitError(f"{self.path} is read as data too. Choose another name.")
        settled: Sequence[str] = ()
        if isinstance(self.data.members[0], Fit):
            settled = ("ages", "formula", "rank_by")
        elif isinstance(self.data.members[0], Comparison):
            settled = ("ages", "formula", "rank_by", "laws", *self.terms.comparing)
        for name, value in (self._asked() | dict(self.terms.comparing)).items():
            if name in settled:
                template = (
                    "{given} is for data that are yet to be fitted, and a fit is reported as it "
                    "stands. Leave it out, or give the data."
                )
                raise MortkitError(Note("needless-option", template, given=Advice(**{name: value})))


def _plugins_in_use(found: Review) -> list[str]:
    """The distributions that the run was limited to; none, if every installed one took part."""
    in_use = {plugin.name for plugin in mortkit.plugins()}
    installed = {entry.dist.name for entry in metadata.entry_points(group="mortkit") if entry.dist}
    return [] if installed <= in_use else sorted(in_use | found.made_with.keys())


def _is_given(name: str, value: Any) -> bool:
    if value is False:
        return name == "include_open"  # the one keyword that is on by default
    if isinstance(value, dict | list | tuple) and name != "laws":
        return bool(value)
    return value is not None


def _terms(given: dict[str, Any]) -> Terms:
    laws = given.pop("laws", None)
    if laws is not None:
        listed = [laws] if isinstance(laws, str | Law) else laws
        laws = [mortkit.law(law) if isinstance(law, str) else law for law in listed]
        if not laws:
            raise MortkitError("laws is empty. Name at least one, or leave it out for all.")
    level = given.pop("level", Terms().level)
    if not (isinstance(level, float) and 0 < level < 1):
        raise MortkitError(f"level lies between 0 and 1, such as 0.95; not {level!r}.")
    age, interest = (_numbers(name, given.pop(name, ())) for name in ("age", "interest"))
    own = {name: given.pop(name) for name in ("ages", "formula", "rank_by") if name in given}
    return Terms(laws=laws, level=level, age=age, interest=interest, **own, comparing=given)


def _numbers(name: str, given: Any) -> list[float]:
    try:
        numbers = np.ravel(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if not np.isfinite(numbers).all():
        raise MortkitError(f"{name} is a number or a list of numbers, not {given!r}.")
    return list(dict.fromkeys(numbers.tolist()))
