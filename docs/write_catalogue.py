"""Write catalogue.md from the registry: python docs/write_catalogue.py"""

import math
from pathlib import Path

import mortkit

PLUGINS = {
    "mortkit-laws-classic": "Laws for one stage of life",
    "mortkit-laws-wholelife": "Laws for the whole of life",
}
OPENING = """\
# The catalogue

<!-- Written by write_catalogue.py. Change the law, and run that again. -->

x is exact age, μ the hazard, H its integral, l the survivors, q = 1 − p the probability of dying
within a year, and d the density of deaths. `mortkit laws NAME` prints the same, and
`mortkit.curve(NAME)` gives a ready curve. A held parameter keeps its value unless a fit frees it.
[Performance](performance.md#convergence) says how often each law fails to describe national data.
"""


def span(low, high):
    if math.isinf(high):
        return "any" if math.isinf(low) else f"{low:g} and up"
    return f"{low:g} to {high:g}"


def allowed(parameter):
    if parameter.fixed:
        return f"held at {parameter.typical:g}"
    return span(parameter.lower, parameter.upper)


def section(law):
    credit = " ".join(str(part) for part in (law.author, law.year) if part)
    options = ", ".join(f"`{name}={value}`" for name, value in law.options.items())
    rows = [f"| {name} | {p.meaning} | {allowed(p)} |" for name, p in law.parameters.items()]
    parts = [
        f"### {law.name}",
        f"{law.title} ({credit}). Ages {span(*law.ages)}."
        + f" Options: {options}." * bool(options),
        f"    {law.formula}",
        "\n".join(["| Parameter | Meaning | Range |", "| --- | --- | --- |", *rows]),
        "\n".join(f"- Ready curve `{name}`. {p.source}." for name, p in law.published.items()),
        law.notes,
    ]
    return "\n\n".join(filter(None, parts))


def page():
    parts = [OPENING.rstrip()]
    for plugin, title in PLUGINS.items():
        laws = mortkit.laws(plugin=plugin)
        links = ", ".join(f"[{law.name}](#{law.name})" for law in laws)
        parts += [f"## {title}", f"From `{plugin}`: {links}.", *map(section, laws)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("catalogue.md").write_text(page(), encoding="utf-8")
