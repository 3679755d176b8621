"""Which series is which measure. Dx and dx, Ex and ex, Lx and lx differ only by case, and case
does not survive every program, so the company that a column keeps and its values count too."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mortkit import Advice, MortkitError
from mortkit_workbench._reading.labels.headings import measure_in
from mortkit_workbench._reading.labels.words import spaced
from mortkit_workbench._reading.layout.drafts import Series
from mortkit_workbench._reading.layout.value_columns import is_expectancy, is_usable
from mortkit_workbench._reading.options import COHORT_COUNTS, EXPOSURES
from mortkit_workbench._reading.questions import ask, unsettled
from mortkit_workbench._reading.refusals import NAME_THE_COLUMNS, NoMortality

_LONGEST_LIFE = 125
_RATES = ("mx", "qx", "px", "rate", "hazard")

# The columns that could be each measure, or that bear each letter.
_Found = dict[str, list[Series]]


def identify(series: Sequence[Series], wanted: str | None) -> dict[str, Series]:
    """The series by measure, with px and rate (mx or qx) among the names."""
    if len(series) == 1 and series[0].heading.measure in ("deaths", "exposure", "mx", "qx"):
        return {series[0].heading.measure: series[0]}
    found, expectancies = _by_name(series)
    if _has_commutation_columns(found):
        # Beside them, a(x) is an annuity.
        found = {name: found[name] for name in found if name not in set("DMNaAS")}
    _survivors(found)
    _deaths_of_radix(found)
    _exposures(found)
    _populations(found)
    _deaths(found)
    _rates(found)
    _lives_at_start(found)
    _survivorship(found)
    if "deaths" in found and found.keys() & EXPOSURES and "lx" not in found:
        # Rates beside counts are worked out from them, on a scale that may be untold.
        _check_printed_rates(found)
        found = {name: found[name] for name in found if name not in _RATES or name == wanted}
    if wanted is None:
        _drop_idle_rivals(found)
    measures = {name: _only(name, options) for name, options in found.items() if len(name) > 1}
    if not measures.keys() - {"ax", "Lx"}:
        names = ", ".join(dict.fromkeys(one.heading.text[:30] for one in series))
        what = "life expectancies only" if found.keys() & {"e", "E"} else "no mortality"
        raise NoMortality(f"it holds {what} ({names}), not deaths, death rates or survivors.")
    for name, options in expectancies.items():
        sound = [one for one in options if not one.fault and one not in measures.values()]
        if sound and measures.keys() & {"mx", "qx", "px", "lx"} and "deaths" not in measures:
            measures[name] = sound[0]
    return measures


def _by_name(series: Sequence[Series]) -> tuple[_Found, _Found]:
    """The series under each measure or letter, and apart from them those of ex and Tx."""
    stated = {one.heading.measure for one in series if one.heading.stated} - {*COHORT_COUNTS}
    found: _Found = {}
    for one in series:
        heading = one.heading
        if heading.measure in COHORT_COUNTS or (heading.measure in stated and not heading.stated):
            continue
        if is_usable(heading) or is_expectancy(heading):
            found.setdefault(heading.measure or str(heading.letter)[-1], []).append(one)
    expectancies = {
        "ex": found.pop("ex", []) + found.get("e", []) + found.get("E", []),
        "Tx": found.pop("Tx", []) + found.pop("T", []),
    }
    if stated - {"deaths", "ax", "Lx", "ex", *EXPOSURES}:
        # A rate that the user names is the one to fit, whatever else is there.
        return {name: own for name, own in found.items() if name in stated}, expectancies
    overruled = {*EXPOSURES, "population", "lived", "E", "e"} - stated if stated & EXPOSURES else ()
    return {name: own for name, own in found.items() if name not in overruled}, expectancies


def _check_printed_rates(found: _Found) -> None:
    """They show where deaths and exposures do not belong together."""
    printed = found.get("mx") or found.get("rate")
    if not printed or "exposure" not in found:
        return
    rate, deaths, people = printed[0], found["deaths"][0], found["exposure"][0]
    if rate.age is deaths.age is people.age and not people.heading.stated:
        power = np.log10(rate.values * people.values / deaths.values)
        power = power[np.isfinite(power)]
        if power.size > 2 and abs((np.median(power) + 0.5) % 1 - 0.5) > 0.1:
            template = "{header!r} is not the deaths over the exposures, and is not used."
            others = [Advice(measure="mx")]
            deaths.doubt = unsettled(
                "rate-differs", template, others, always_ask=True, header=rate.heading.text
            )


def _drop_idle_rivals(found: _Found) -> None:
    """Two columns that could be lx need no question, where results will use another measure."""
    single = {name for name, options in found.items() if len(options) == 1}
    if single >= {"deaths", "exposure"}:
        idle = ["mx", "qx", "lx", "dx", "Lx"]
    elif single & {"mx", "qx"}:
        idle = ["lx", "dx", "Lx"]
    else:
        return
    for name in found.keys() & idle:
        if not all(_are_alike(found[name][0], other) for other in found[name][1:]):
            del found[name]


def _rates(found: _Found) -> None:
    """A capital letter stands for the measure only if nothing else does."""
    for letter, measure in (("q", "qx"), ("m", "mx"), ("p", "px"), ("a", "ax")):
        if letter in found:
            found.setdefault(measure, []).extend(found.pop(letter))
        elif letter.upper() in found and measure not in found:
            found[measure] = found.pop(letter.upper())


def _has_commutation_columns(found: _Found) -> bool:
    if "N" not in found or "D" not in found:
        return False
    summed, terms = _known(found["N"][0]), _known(found["D"][0])
    sums = summed.size == terms.size > 3 and np.allclose(-np.diff(summed), terms[:-1], 1e-2, 2)
    return bool(sums and (np.diff(terms) <= 0).all()) or ("l" in found and {"M", "A"} <= set(found))


def _only(measure: str, options: Sequence[Series]) -> Series:
    first, *others = options
    other = next((one for one in others if not _are_alike(first, one)), None)
    if other is None:
        return first
    name = {"rate": "mx", "px": "qx"}.get(measure, measure)
    totals_first = sorted(options, key=lambda one: not one.heading.says_total)
    readings: list[Any] = [{likely_role(name, one): one.heading.address} for one in totals_first]
    if name not in EXPOSURES:
        # Each may be a cause or a population, which is likeliest if there are many.
        together = {name: [one.heading.address for one in options]}
        readings.insert(0 if len(options) > 2 else 2, together)
    said = f"both {first.heading.text!r} and {other.heading.text!r} could be {name}"
    raise _which("two-columns", said, readings, always_ask=True)


def _which(
    code: str, said: str, readings: Sequence[dict[str, Any]], *, always_ask: bool = False
) -> MortkitError:
    """A doubt about columns, with each way of naming them that might settle it."""
    ways = [Advice(column=column) for column in readings]
    return ask(code, "{said}.", ways, always_ask=always_ask, otherwise=NAME_THE_COLUMNS, said=said)


def _are_alike(one: Series, other: Series) -> bool:
    """Whether they hold the same values, on the scales that their headers give."""
    first, second = (each.values / (each.heading.per or 1) for each in (one, other))
    return first.shape == second.shape and (
        np.array_equal(one.values, other.values, equal_nan=True)
        or np.allclose(first, second, rtol=1e-9, atol=0, equal_nan=True)
    )


def likely_role(name: str, series: Series) -> str:
    """For advice: "deaths" that are all fractions are more likely the share who die."""
    return "qx" if name == "deaths" and not (series.values > 1).any() else name


def _known(series: Series) -> np.ndarray:
    values = series.values[np.argsort(series.age, kind="stable")]
    return values[~np.isnan(values)]


def _never_rises(series: Series) -> bool:
    return bool((np.diff(_known(series)) <= 0).all())


def _starts_at_radix(series: Series) -> bool:
    return any(first > 0 and np.log10(first) % 1 == 0 for first in _known(series)[:1])


def _small_and_capital_l(found: _Found) -> tuple[list[Series], list[Series]]:
    """The survivors and the years lived. Where case is lost, survivors start at a radix."""
    lower, upper = found.pop("l", []), found.pop("L", [])
    if "lx" in found or (lower and upper):
        return lower, upper
    alike = sorted(lower + upper, key=lambda one: not _starts_at_radix(one))
    headers = {one.heading.text.lower().removeprefix("n").removesuffix(".1") for one in alike}
    if len(alike) == 2 and len(headers) == 1:
        return alike[:1], alike[1:]
    if len(upper) == 1 and upper[0].heading.letter == "L":
        if _starts_at_radix(upper[0]) or "LX" in upper[0].heading.text:
            return upper, []
        if not found.keys() & {"q", "Q", "qx", "m", "M", "mx"}:
            said = f"{upper[0].heading.text!r} is the symbol for person-years, not survivors"
            raise _which("Lx-alone", said, [{"lx": upper[0].heading.address}])
    return lower, upper


def _survivors(found: _Found) -> None:
    lower, upper = _small_and_capital_l(found)
    if lower:
        found.setdefault("lx", []).extend(lower)
    for letter in filter(found.get, "Ss" if found.keys() & {"deaths", "d", "D"} else "Ssn"):
        # S(x) is the survivors in France, as nx is in ecology; at the UN, it is a ratio.
        if "lx" not in found and any(map(_never_rises, found[letter])):
            found["lx"] = found.pop(letter)
        elif letter != "n" and any(one.values[0] == 0 for one in found.get("m", [])):
            found["px"] = found.pop(letter)  # beside the offspring, it is the year's survival
    lived = found.pop("lived", [])
    if "lx" in found and upper + lived:
        found.setdefault("Lx", upper + lived)
    elif lived and "deaths" in found:
        found.setdefault("exposure", lived)


def _deaths_of_radix(found: _Found) -> None:
    """Beside survivors, "deaths per 100,000" are per 100,000 born if they are the fall in those."""
    for one in found.get("mx", []) if "lx" in found and "dx" not in found else ():
        worded = not one.heading.stated and measure_in(spaced(one.heading.text)) == "deaths"
        if worded and len(found["mx"]) == 1 and _are_decrements(one, found["lx"][0]):
            found["dx"] = found.pop("mx")


def _exposures(found: _Found) -> None:
    deaths = found.get("deaths") or found.get("D") or found.get("d")
    for one in [*found.get("E", []), *found.get("e", [])]:
        values = _known(one)
        if (values > _LONGEST_LIFE).any():
            if "lx" not in found or _observed_deaths(found):
                found.setdefault("exposure", [one])
        elif deaths and "lx" not in found and _known(deaths[0]).sum() <= values.sum():
            if one.heading.letter == "E":
                found.setdefault("exposure", [one])
            elif one.heading.letter == "e" and "exposure" not in found:
                said = f"{one.heading.text!r} could be exposures or life expectancies"
                readings = [{"exposure": one.heading.address}, {"dx": deaths[0].heading.address}]
                raise _which("ex-or-exposure", said, readings)


def _populations(found: _Found) -> None:
    """A population, also as N(x) or P(x), serves where there are no exposures."""
    people, has_deaths = found.pop("population", []), found.keys() & {"deaths", "D", "d"}
    for letter in filter(found.get, "NP"):
        counts = [one for one in found[letter] if (_known(one) > 1).any()]
        if counts and has_deaths and ("lx" not in found or _observed_deaths(found)):
            people = people or counts
            del found[letter]
    if people and not found.keys() & EXPOSURES:
        found["exposure"] = people
    if "exposure" in found:
        found.pop("initial_exposure", None)


def _observed_deaths(found: _Found) -> list[Series]:
    """Beside a life table, the deaths that are not its own."""
    deaths = [one for name in ("deaths", "D", "d") for one in found.get(name, [])]
    return [one for one in deaths if not _are_decrements(one, found["lx"][0])]


def _deaths(found: _Found) -> None:
    counted = _observed_deaths(found) if "lx" in found and found.keys() & EXPOSURES else []
    worded, upper, lower = (found.pop(name, []) for name in ("deaths", "D", "d"))
    # "Deaths d(x)" is a life table's, unless there are exposures and no other deaths.
    lower += [one for one in worded if one.heading.letter in ("d", "nd") and not one.heading.stated]
    observed = [one for one in worded if one not in lower] or upper
    if found.keys() & EXPOSURES:
        if counted and not any(one.heading.stated for one in worded):
            observed, lower = counted, [one for one in lower if one not in counted]
        elif "lx" in found and not any(one.heading.stated for one in worded):
            observed, lower = [], lower or observed
        elif not observed and "lx" not in found:
            observed, lower = lower or found.pop("dx", []), []
    elif "lx" in found:
        fitting = [one for one in observed if _are_decrements(one, found["lx"][0])]
        if observed and not fitting and not found.keys() & {"q", "Q", "qx", "m", "M", "mx"}:
            lives = found["lx"][0]
            said = f"{observed[0].heading.text!r} is not the fall in {lives.heading.text!r}"
            readings = [{role: lives.heading.address} for role in ("initial_exposure", "lx")]
            raise _which("not-decrements", said, readings)
        observed, lower = [], lower or fitting[:1]
    if observed:
        found["deaths"] = observed
    if lower:
        found.setdefault("dx", lower)


def _lives_at_start(found: _Found) -> None:
    """Exposures that are each the last less its deaths count lives, and not years."""
    if len(found.get("exposure", ())) != 1 or len(found.get("deaths", ())) != 1:
        return
    (lives,), (deaths,) = found["exposure"], found["deaths"]
    if lives.heading.stated or lives.age is not deaths.age or lives.age.size < 4:
        return
    miss = np.abs(np.diff(lives.values) + deaths.values[:-1]).max()
    # Years lived fall by the mean of two rows' deaths, which rounding must not be able to hide.
    if miss <= 1 and np.abs(np.diff(deaths.values)).max() > 6 * miss:
        found["initial_exposure"] = found.pop("exposure")


def _survivorship(found: _Found) -> None:
    """A "proportion surviving" that only falls, from everyone, counts from the first age."""
    if len(found.get("px", ())) != 1 or found.keys() & {"lx", "qx", "mx"}:
        return
    (one,) = found["px"]
    worded = not (one.heading.stated or one.heading.letter)
    if worded and _starts_at_radix(one) and _never_rises(one):
        one.doubt = unsettled(
            "survivors-or-px",
            "{header!r} is taken as survivors from the first age.",
            [Advice(column={role: one.heading.address}) for role in ("lx", "px")],
            header=one.heading.text,
        )
        found["lx"] = found.pop("px")


def _are_decrements(deaths: Series, survivors: Series) -> bool:
    if not np.array_equal(deaths.age, survivors.age):
        return False
    order = np.argsort(deaths.age)
    fall, dx = -np.diff(survivors.values[order]), deaths.values[order][:-1]
    return bool((np.abs(fall - dx) > 1.01 + 0.01 * dx).sum() <= 0.1 * dx.size)
