"""Which population each of an annuity's lives comes from."""

import argparse
from collections.abc import Sequence

from mortkit import LifeTable, MortkitError
from mortkit_workbench._cli.adjusting import Mortality
from mortkit_workbench._cli.messages import tell
from mortkit_workbench._cli.mortality import Loaded
from mortkit_workbench._reading.selection import Selection
from mortkit_workbench._studies.standards.matching import group_of


def households(loaded: Loaded, args: argparse.Namespace) -> list[list[Mortality]]:
    """For each annuity to value, a source for each --age."""
    sources = loaded.sources
    if args.life:
        return _couples(sources, args.life)
    if len(args.age) == 2 and len(sources) == 2 and loaded.one_from_each:
        first, second = (
            f"{name} for the life aged {age:g}"
            for name, age in zip(args.data, args.age, strict=True)
        )
        tell(f"A couple: {first}, and {second}.")
        return [list(sources)]
    if len(args.age) == 2 and len(sources) > 1:
        tell(
            "warning: Both lives are valued on each population in turn. For a couple from two "
            "populations, name each one's, as --life sex=male --life sex=female."
        )
    return [[source] * len(args.age) for source in sources]


def _couples(
    sources: Sequence[Mortality], lives: Sequence[tuple[str, str]]
) -> list[list[Mortality]]:
    """Pairs of populations that are alike in all but the keys which --life names."""
    groups, named = [group_of(source) for source in sources], {key.lower() for key, _ in lives}
    sides: list[dict[str, Mortality]] = [{}, {}]
    for side, (key, value) in zip(sides, lives, strict=True):
        try:
            chosen = Selection.of({key: value}).choose(groups)
        except MortkitError as error:
            raise MortkitError(str(error).replace("--where", "--life")) from None
        for source, group in ((sources[i], groups[i]) for i in chosen):
            rest = sorted((k, str(v)) for k, v in group.items() if k.lower() not in named)
            law = None if isinstance(source, LifeTable) else source.law.label
            if side.setdefault(str((rest, law)), source) is not source:
                raise MortkitError(f"--life {key}={value} matches several populations. Name one.")
    if not sides[0].keys() & sides[1].keys():
        raise MortkitError("No two populations differ only as --life says. Check --where.")
    return [[first, sides[1][rest]] for rest, first in sides[0].items() if rest in sides[1]]
