"""Which population each of two lives comes from.

It takes populations and the keys of each life, such as their sexes, and gives pairs for
`annuities`. A population that has no partner is left out.
"""

from collections.abc import Mapping
from typing import Any

from mortkit import Advice, MortkitError, Note
from mortkit_workbench._reading.selection import Selection, describe_groups, key_name
from mortkit_workbench._studies.standards.lives import checked_sources
from mortkit_workbench._studies.standards.matching import group_of


def couples(
    populations: Any, first: Mapping[str, Any], second: Mapping[str, Any]
) -> list[tuple[Any, Any]]:
    """Pairs of populations that are alike in all but the keys that tell the two lives apart.

    Parameters
    ----------
    populations : iterable
        Data, life tables, fits or forecasts, each with its group.
    first, second : mapping
        The population of each life, as ``{"sex": "male"}``.

    Returns
    -------
    list of tuple
        A pair for each year, country or other group, for `annuities`.

    Examples
    --------
    >>> from mortkit import Observations
    >>> from mortkit_workbench import couples
    >>> both = [Observations([70], qx=[1], width=1, group={"sex": s}) for s in ("female", "male")]
    >>> ((his, hers),) = couples(both, {"sex": "male"}, {"sex": "female"})
    >>> his.group, hers.group
    ({'sex': 'male'}, {'sex': 'female'})
    """
    sources, named = checked_sources(populations), {key_name(key) for key in (*first, *second)}
    firsts, seconds = (_by_other_keys(sources, wanted, named) for wanted in (first, second))
    pairs = [(one, seconds[rest]) for rest, one in firsts.items() if rest in seconds]
    if not pairs:
        template = "No two populations differ only in {keys}. The groups are: {groups}."
        groups = describe_groups([group_of(one) for one in sources])
        raise MortkitError(
            Note("no-couple", template, keys=", ".join(sorted(named)), groups=groups)
        )
    return pairs


def _by_other_keys(
    sources: list[Any], wanted: Mapping[str, Any], named: set[str]
) -> dict[str, Any]:
    groups, found = [group_of(source) for source in sources], {}
    try:
        chosen = Selection.of(wanted).choose(groups)
    except MortkitError:
        note = Note(
            "life-matches-nothing",
            "{given} matches no population. The groups are: {groups}.",
            given=Advice(life=dict(wanted)),
            groups=describe_groups(groups) or "none",
        )
        raise MortkitError(note) from None
    for row in chosen:
        rest = sorted((k, str(v)) for k, v in groups[row].items() if key_name(k) not in named)
        law = getattr(getattr(sources[row], "law", None), "label", None)
        if str((rest, law)) in found:
            template = "{given} matches several populations. Name one."
            raise MortkitError(
                Note("life-matches-several", template, given=Advice(life=dict(wanted)))
            )
        found[str((rest, law))] = sources[row]
    return found
