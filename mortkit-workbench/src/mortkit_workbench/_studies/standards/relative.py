"""Fitting, comparing or graduating with each population's own standard table.

Populations that match the same standard are handed over together, and the results are put back in
the order of the populations. For a graduation, a crude standard is graduated first.
"""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import mortkit
from mortkit import Law, Note
from mortkit_workbench._reading.selection import Selection
from mortkit_workbench._studies.crude import by_age
from mortkit_workbench._studies.standards import tables
from mortkit_workbench._studies.standards.matching import group_of


def chosen_standards(standards: list[tables.Table], where: Mapping[str, Any]) -> list[tables.Table]:
    """Apply the user's choice among the standards. Files of data were read with it already."""
    if any(isinstance(one, mortkit.Fit) for one in standards):
        standards = [standards[i] for i in Selection.of(where).choose([*map(group_of, standards)])]
    if "sex" in where and len({group_of(one).get("sex") for one in standards}) == 1:
        standards = [tables.for_either_sex(one) for one in standards]
    return standards


def by_standard(
    work: Callable[..., Any],
    populations: Sequence[Any],
    laws: Sequence[Law] | None,
    standards: Sequence[tables.Table],
    say: Callable[[Note], None],
    **keywords: Any,
) -> Any:
    """`work(populations, laws=laws, **keywords)`, such as compare_many, with each population's
    standard given to the laws that take one. With no `laws`, all such laws come as `also`.
    `say` is told of anything that is done to a standard."""
    matched = [tables.standard_for(standards, one.group, one.age_unit) for one in populations]
    placed: dict[int, Any] = {}
    for given in {id(one): one for one in matched}.values():
        rows = [row for row, one in enumerate(matched) if one is given]
        members = [populations[row] for row in rows]
        standard = tables.without_noise(given) if work is mortkit.graduate_many else given
        if standard is not given:
            template = "The standard is crude, so its graduation is used: {standard}."
            say(Note("standard-graduated", template, standard=tables.standard_name(standard)))
        _warn_of_reach(standard, members, keywords.get("ages"))
        if laws is None:
            also = tables.relative_laws(standard, graduated=False)
            results = work(members, laws=None, also=also, **keywords)
        else:
            results = work(
                members, laws=[tables.with_standard(k, standard) for k in laws], **keywords
            )
        placed |= dict(zip(rows, results, strict=True))
    return type(results)(placed[row] for row in sorted(placed))


def _warn_of_reach(standard: tables.Table, populations: Sequence[Any], ages: Any) -> None:
    """Warn where the data lie beyond the standard's own rates."""
    lived = []
    for cells in map(by_age, populations):
        lived += cells.age[getattr(cells, cells.measure) > 0].tolist()
    first, last = ages or (None, None)
    lived = [age for age in lived if (first or 0) <= age <= (math.inf if last is None else last)]
    for note in mortkit.Standard(standard).notes(min(lived), max(lived) + 1) if lived else ():
        warnings.warn(Note.of(note).warning(), stacklevel=2)
