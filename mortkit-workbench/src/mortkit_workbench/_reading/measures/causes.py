"""Deaths by cause. A key that splits the deaths over one exposure does not name populations."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import attrs
import numpy as np

from mortkit import Advice, Array, MortkitError, Note
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import WORDS, spaced
from mortkit_workbench._reading.layout.drafts import USUAL_KEYS
from mortkit_workbench._reading.measures.common_ages import align, are_in_order, rows_within
from mortkit_workbench._reading.measures.credibility import judge
from mortkit_workbench._reading.measures.schedule import Schedule
from mortkit_workbench._reading.questions import unsettled
from mortkit_workbench._reading.refusals import doubt

# Totals of deaths within this ratio of one another may be versions of the same deaths.
_ALIKE = 1.5
# Such as "All causes" or "I-XXII.Todas las causas". Among decrements, it is the deaths.
_ALL = rf"{WORDS['everyone']['words']}|alle|toutes|todas(?: las)?|deaths?"
_ALL_CAUSES = pattern(
    rf"(?:[ivx]+-[ivx]+ )?(?:{_ALL})\b(?:{WORDS['headers']['cause']}|of death|[\W\d])*"
)


def add_up_causes(
    tables: list[Schedule], kept_apart: Collection[str], doubts: list[Note]
) -> list[Schedule]:
    """`kept_apart` are the keys by which the user chooses or splits the populations."""
    for key in dict.fromkeys(key for table in tables for key in table.draft.group):
        if key in USUAL_KEYS or key in kept_apart:
            continue
        families: dict[Any, list[Schedule]] = {}
        for table in tables:
            others = tuple(item for item in table.draft.group.items() if item[0] != key)
            families.setdefault((table.draft.label, others), []).append(table)
        split = [family for family in families.values() if len(family) > 1]
        if not split or not all(_share_exposure(family, key) for family in split):
            continue
        if _is_cause(key) or not all(map(_are_alike, split)):
            doubts.append(_said(split[0], key))
            tables = [_all_causes(family, key) for family in families.values()]
        else:
            template = "{file}: the values of {key} share one exposure, and are kept apart."
            as_causes = [Advice(column={"cause": name}) for name in (key, key.replace("_", " "))]
            file = split[0][0].draft.label
            doubts.append(
                unsettled("causes-apart", template, as_causes, always_ask=True, file=file, key=key)
            )
    return tables


def _side_by_side(family: Sequence[Schedule], measure: str) -> tuple[Array, Array, Array]:
    """The ages, their widths, and a row of this measure for each table."""
    return align([(one.age, one.width, one.columns[measure]) for one in family])


def _additive(table: Schedule) -> str:
    return "deaths" if "deaths" in table.columns else "mx"


def _is_cause(key: str) -> bool:
    return bool(re.search(WORDS["headers"]["cause"], spaced(key)))


def _share_exposure(family: Sequence[Schedule], key: str) -> bool:
    if all(one.columns.keys() == {"mx"} for one in family):
        # Rates that could each be a people's are those of patients, or of tables without a cause.
        whole = all(judge(one).human for one in family) and not _total_among(family, key)
        whole = whole and not re.fullmatch(r"caus\w*(?: of death| name)?|icd\w*|cod", spaced(key))
        return _is_cause(key) and not whole and are_in_order(*_side_by_side(family, "mx")[:2])
    if not all(one.columns.keys() >= {"deaths", "exposure"} for one in family):
        return False
    age, width, exposures = _side_by_side(family, "exposure")
    shared = (np.count_nonzero(exposures > 0, axis=0) > 1).any() and are_in_order(age, width)
    if not shared or (np.fmax.reduce(exposures) > np.fmin.reduce(exposures)).any():
        return False
    # An experiment may give every group the same, at every age.
    return _is_cause(key) or bool(np.nanmax(exposures) > np.nanmin(exposures))


def _are_alike(family: Sequence[Schedule]) -> bool:
    """Whether each could be all the deaths, as in two versions or many simulations."""
    totals = [np.nansum(one.columns["deaths"]) for one in family]
    return max(totals) < _ALIKE * min(totals) and not any(judge(one).fault for one in family)


def _total_among(family: Sequence[Schedule], key: str) -> Schedule | None:
    """The one that holds all causes already: by its label, or as the sum of the others."""
    labels = [spaced(str(one.draft.group.get(key, "total"))) for one in family]
    for table, label in zip(family, labels, strict=True):
        if _ALL_CAUSES.fullmatch(label):
            return table
    parts = np.nan_to_num(_side_by_side(family, _additive(family[0]))[2])
    at = int(parts.sum(axis=1).argmax())
    if len(family) < 3 or re.search(WORDS["headers"]["other_causes"], labels[at]):
        return None
    # Age by age, since one cause may happen to take half of all deaths.
    excess = parts.sum(axis=0) - 2 * parts[at]
    # A range of codes from A on, as A00-Y89, may hold more than the causes that are listed.
    excess = np.maximum(excess, 0) if re.match(r"a\d* ?- ?[r-z]", labels[at]) else np.abs(excess)
    return family[at] if excess.sum() < 0.01 * parts[at].sum() else None


def _all_causes(family: Sequence[Schedule], key: str) -> Schedule:
    table = _total_among(family, key) if family[1:] else family[0]
    ages = np.unique(np.concatenate([one.age for one in family]))
    if table and (lacking := ages[~rows_within(ages, (table.age, table.width)).any(axis=0)]).size:
        raise MortkitError(
            f"{table.name} is the total, but has no row for age {lacking[0]:g}, which other "
            f"values of {key} have. Add the row, or check its spelling."
        )
    if table is None:
        measure = _additive(family[0])
        age, width, parts = _side_by_side(family, measure)
        columns = {measure: np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))}
        if measure == "deaths":
            columns["exposure"] = np.fmax.reduce(_side_by_side(family, "exposure")[2])
        reasons = {reason: None for one in family for reason in one.deaths_left_out}
        lost = {why: sum(one.deaths_left_out.get(why, 0) for one in family) for why in reasons}
        table = attrs.evolve(family[0], age=age, width=width, columns=columns, deaths_left_out=lost)
    group = {name: value for name, value in table.draft.group.items() if name != key}
    notes = [*table.notes, f"all values of {key} make one population"]
    return attrs.evolve(table, draft=attrs.evolve(table.draft, group=group), notes=notes)


def _said(family: Sequence[Schedule], key: str) -> Note:
    if total := _total_among(family, key):
        done = f"{total.draft.group.get(key, 'total')!r} is taken as all of them"
    else:
        done = f"its {len(family)} values are added up, which is right if none includes another"
        if any(np.isnan(one.columns[_additive(one)]).any() for one in family):
            done += " and missing cells mean none"
    named = [one for one in family if key in one.draft.group and one is not total]
    largest = max(named, key=lambda one: np.nansum(one.columns[_additive(one)]))
    template = (
        "{file}: {key} splits the deaths of one population, as causes do, so {done}. To take one "
        "alone, give {advice}."
    )
    advice, file = Advice(where={key: largest.draft.group[key]}), largest.draft.label
    return doubt("causes-added", template, file=file, key=key, done=done, advice=advice)
