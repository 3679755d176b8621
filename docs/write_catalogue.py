"""Write catalogue.md from the registry: python docs/write_catalogue.py"""

import math
from pathlib import Path

import mortkit

PLUGINS = {
    "mortkit-laws-classic": "Laws for one stage of life",
    "mortkit-laws-wholelife": "Laws for the whole of life",
}
ALMOST_ZERO = 1e-9  # a lower bound that only keeps a parameter from being exactly 0
OPENING = """\
# The catalogue

<!-- Written by write_catalogue.py. Change the law, and run that again. -->

x is exact age, μ the hazard, H its integral, l the survivors, q = 1 − p the probability of dying
within a year, and d the density of deaths. `mortkit laws NAME` prints the same, and
`mortkit.curve(NAME)` gives a ready curve: a law with the values that its author published.
A parameter cannot be negative, unless another range is shown. A held one keeps its value unless a
fit frees it.

## What could not be checked

Few of the original papers were at hand, so check a formula or a date against its source before you
cite it.

- **Checked against printed figures:** the laws that have a ready curve below.
- **Read from scans** of five papers in French, which mostly report another author's law at second
  hand: those laws, and the other historical ones. Each law's notes say where a scan is unclear.
- **Formula checked against the source code of MortalityLaws 2.1.2,** and not against the author's
  paper: the laws in the last table of [Coming from MortalityLaws](from-mortalitylaws.md).
- **Checked in part:** `code` and `hermite`. Their notes say how far.
- **Our own reading of a description in words, or of an illegible formula:** `delaporte`, `pearson`,
  `quiquet`, and the first term of `duc`.
- **Not checked against any original:** the formulas of `gm`, `lgm`, `gamma-makeham` and
  `log-quadratic`, and the authors and years of the laws that those five papers do not report. They
  are given as they are commonly cited. MortalityLaws dates Beard's and Kannisto's laws differently.
"""
TERMS = """\
## Terms

Each describes one stage of life. They are for
[sums](choosing-a-law.md#searching-for-a-better-law), such as `child-power+youth-fading+old-bend`,
and `mortkit laws NAME` describes their parameters.

| Term | Parameters | Formula | Credit |
| --- | ---: | --- | --- |"""


def span(low, high):
    if math.isinf(high):
        return "any value" if math.isinf(low) else f"{low:g} and up"
    return f"{low:g} to {high:g}"


def described(parameter):
    if parameter.fixed:
        return f"{parameter.meaning} (held at {parameter.typical:g})"
    if 0 <= parameter.lower <= ALMOST_ZERO and math.isinf(parameter.upper):
        return parameter.meaning
    return f"{parameter.meaning} ({span(parameter.lower, parameter.upper)})"


def parameter_list(law):
    if law.estimator:
        # Its parameters are alike but for their ages.
        (first, one), *_, (last, other) = law.parameters.items()
        return f"- `{first}` to `{last}`: {one.meaning} to {described(other)}"
    return "\n".join(f"- `{name}`: {described(p)}" for name, p in law.parameters.items())


def section(law):
    credit = " ".join(str(part) for part in (law.author, law.year) if part)
    title = f"{law.title} ({credit})" if credit else law.title
    opening = f"{title}. Ages {span(*law.ages)}."
    if law.options:
        options = ", ".join(f"`{name}={value}`" for name, value in law.options.items())
        opening += f" Options: {options}."
    curves = [f"Ready curve `{name}`. {p.source}." for name, p in law.published.items()]
    parts = [f"### {law.name}", opening, f"    {law.formula}", parameter_list(law)]
    return "\n\n".join(filter(None, [*parts, *curves, law.notes]))


def page():
    parts = [OPENING.rstrip()]
    for plugin, title in PLUGINS.items():
        laws = mortkit.laws(plugin=plugin)
        links = ", ".join(f"[{law.name}](#{law.name})" for law in laws)
        parts += [f"## {title}", f"From `{plugin}`: {links}.", *map(section, laws)]
    terms = [
        f"| `{law.name}` | {law.constants} | {law.formula} | {law.author} |"
        for plugin in PLUGINS
        for law in mortkit.laws(plugin=plugin, unlisted=True)
        if law.stage
    ]
    others = [law for law in mortkit.laws(unlisted=True) if not (law.listed or law.stage)]
    parts += [
        "## Laws relative to a standard table",
        "These need a table as well as their parameters, so `compare` leaves them out.",
        "\n".join(f"- `{law.name}`: {law.formula}" for law in others if law.plugin in PLUGINS),
    ]
    return "\n\n".join([*parts, "\n".join([TERMS, *terms])]) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("catalogue.md").write_text(page(), encoding="utf-8")
