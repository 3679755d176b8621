"""--multiple, --cohort and --improvement, and a life whose mortality they adjust."""

import argparse
import functools
import math
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs

from mortkit import Band, Curve, Fit, LifeTable, MortkitError, MortkitWarning
from mortkit_workbench._cli import values
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._reading.selection import Selection
from mortkit_workbench._studies.standards.adjustments import adjust
from mortkit_workbench._studies.standards.cohorts import cohort
from mortkit_workbench._studies.standards.improvement import as_scales, scale_for
from mortkit_workbench._studies.standards.matching import group_of

Mortality = Curve | Fit | LifeTable
# Limits are widened if chance would give so great a dispersion less often than this.
_SIGNIFICANCE = 0.05
_MOST_SAID = 8


def add_adjustments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("adjustments and generations").add_argument
    add("--multiple", type=values.rate, metavar="K", help="multiply each q, by 0.75 or 75%%")
    add(
        "--cohort",
        type=values.count,
        metavar="YEAR",
        help="the year of birth: follow the diagonal of a table by age and year, or --improvement",
    )
    add(
        "--improvement",
        action="append",
        metavar="SCALE",
        help="the yearly fall in q: a rate such as 1.5%%, or a scale's file; one for each sex",
    )
    add("--base-year", type=values.count, metavar="YEAR", help="the year that DATA stands for")
    add("--year", type=values.count, help="the year in which the first age is reached")


def is_adjusted(args: argparse.Namespace) -> bool:
    return args.multiple is not None or bool(args.improvement)


def generations(populations: Sequence[Any], args: argparse.Namespace) -> Sequence[Any]:
    """What --cohort takes from these, unless it is the year of birth for --improvement."""
    groups = [group_of(one) for one in populations]
    if args.cohort is None:
        return populations
    if args.improvement:
        if len({group.get("year") for group in groups}) > 1:
            raise MortkitError(
                "--improvement projects one year's table, and DATA has several. Choose it with "
                "--where year=…, or leave --improvement out to follow the diagonal."
            )
        return populations
    if all("cohort" in group for group in groups):
        chosen = Selection.of({"cohort": args.cohort}).choose(groups)
        return [populations[i] for i in chosen]
    return cohort(populations, args.cohort)


@attrs.frozen(eq=False, slots=False)
class Life:
    """`source` as the options adjust it. `keywords` are for `adjust`, and empty for none."""

    source: Mortality
    keywords: dict[str, Any]

    @functools.cached_property
    def mortality(self) -> Mortality:
        if isinstance(self.source, LifeTable) and self.source.error:
            raise MortkitError(self.source.error)
        return adjust(self.source, **self.keywords) if self.keywords else self.source

    @property
    def group(self) -> dict[str, Any]:
        return group_of(self.source)

    @property
    def law(self) -> str | None:
        return None if isinstance(self.source, LifeTable) else self.source.law.label

    def facts(self) -> dict[str, Any]:
        """What every result that rests on this life says of it."""
        left_out = facts_of(self.source)["deaths_left_out"]
        return facts_of(self.mortality) | {"deaths_left_out": left_out}

    def adjusted(self, curve: Curve) -> Curve:
        """For the curves near a fit's own, which give its limits."""
        return adjust(curve, **self.keywords) if self.keywords else curve


def band_of(fit: Fit, function: Callable[[Curve], Any], level: float, limits: Any) -> Band:
    band = _allowing_for_dispersion(fit).band(function, level=level, limits=limits)
    for note in band.notes:
        # What the limits do allow for is no warning, and dispersion is spoken of where it matters.
        if not note.startswith(("Scaled for", "Not scaled for", "The limits allow for")):
            warnings.warn(note, MortkitWarning, stacklevel=1)
    return band


def life_maker(args: argparse.Namespace) -> Callable[..., Life]:
    """A function from a source, its first age and its place among two lives, to its Life."""
    scales = as_scales([_rate_or_file(text) for text in args.improvement or ()])

    def life(source: Mortality, age: float | None, place: int = 0) -> Life:
        keywords: dict[str, Any] = {} if args.multiple is None else {"multiple": args.multiple}
        if not scales:
            return Life(source, keywords)
        group, ages = group_of(source), getattr(args, "age", [0])
        in_order = len(scales) == len(args.improvement) == len(ages) == 2 and "sex" not in group
        # Two lives are valued on one day, so --cohort is the year of birth of the first.
        later = math.floor(ages[0]) - math.floor(ages[place])
        year = group.get("year")
        keywords |= {
            "improvement": scales[place] if in_order else scale_for(scales, group),
            "base_year": args.base_year or (year if isinstance(year, int) else None),
            "year": args.year,
            "cohort": args.cohort and args.cohort + later,
            "age": age,
        }
        return Life(source, keywords)

    return life


def _rate_or_file(text: str) -> float | str:
    try:
        return text if os.path.exists(text) else values.rate(text)
    except argparse.ArgumentTypeError:
        return text


def _allowing_for_dispersion(fit: Fit) -> Fit:
    """As if fitted with scale_errors, where the deaths scatter beyond chance."""
    from scipy.special import chdtrc

    spare = fit.cells - fit.effective_constants
    if fit.errors_scaled or fit.exact or not chdtrc(spare, spare * fit.dispersion) < _SIGNIFICANCE:
        return fit
    warnings.warn(
        f"The deaths scatter about {fit.law.label} more than chance allows (overdispersion), so "
        f"the limits are widened {math.sqrt(fit.dispersion):.3g} times.",
        MortkitWarning,
        stacklevel=1,
    )
    return attrs.evolve(fit, errors_scaled=True, covariance=fit.covariance * fit.dispersion)


def facts_of(mortality: Mortality) -> dict[str, Any]:
    own = mortality.data if isinstance(mortality, Fit) else mortality
    return {
        "age_unit": own.age_unit,
        "deaths_left_out": {} if isinstance(mortality, Curve) else dict(mortality.deaths_left_out),
        "adjustments": list(own.adjustments),
    }


def noteworthy(facts: dict[str, Any]) -> dict[str, Any]:
    """Columns for CSV, where there is something that the figures do not show."""
    return {
        key: facts[key] for key in ("age_unit", "adjustments") if facts[key] not in ("years", [])
    }


def statements(results: Sequence[tuple[Mapping[str, Any], dict[str, Any]]]) -> list[str]:
    """From each result's group and facts, the facts as sentences, each said once."""
    facts = [one for _, one in results]
    said = [
        sentence
        if not group or all(sentence in other["adjustments"] for other in facts)
        else f"{group_text(group)}: {sentence}"
        for group, one in results
        for sentence in one["adjustments"]
    ]
    said += [f"Ages and times are in {u}." for one in facts if (u := one["age_unit"]) != "years"]
    left_out = [one["deaths_left_out"] for one in facts]
    where = " in these populations" * (len(facts) > 1)
    for why in dict.fromkeys(why for counts in left_out for why in counts):
        deaths = sum(counts.get(why, 0) for counts in left_out)
        said.append(f"Deaths left out{where}, {why}: {deaths:,.10g}.")
    said = list(dict.fromkeys(said))
    more = [f"--format json gives {len(said) - _MOST_SAID} more such notes."]
    return said if len(said) <= _MOST_SAID + 1 else said[:_MOST_SAID] + more
