"""Every law on national series: how often it converges, and its error for its size.

    python benchmarks/catalogue.py FOLDER... [--every N] [--jobs N] [--plot FILE]

Each FOLDER holds one country's Deaths_1x1.txt and Exposures_1x1.txt. Prints the tables of
docs/performance.md and docs/choosing-a-law.md. It takes some minutes, on every core.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from markdown_table import table
from matplotlib.figure import Figure
from schedules import formulas, national, own_ages

import mortkit

WHOLE, ADULT, OLD = (0, 100), (30, 90), (80, 104)
ERAS = {"to 1899": (0, 1899), "1900-1959": (1900, 1959), "from 1960": (1960, math.inf)}
# A law earns a row by a gain of this share on every law no larger, or by being well known.
GAIN, WELL_KNOWN = 0.01, ("gompertz", "makeham", "kannisto")


def error(fit):
    """The error that compare shows."""
    first, last = fit.ages
    used = (fit.data.age >= first) & (fit.data.age <= last) & (fit.data.exposure > 0)
    return math.sqrt(fit.deviance / fit.data.deaths[used].sum())


def convergence(fits_of):
    rows, flawless = [], 0
    for law in formulas():
        ages = own_ages(law)
        fits = fits_of(law, ages)
        shares = {
            "Converged": np.mean([fit.converged for fit in fits]),
            "Failed": np.mean([fit.error is not None for fit in fits]),
            "Said not to describe the data": np.mean(
                [any("does not describe" in note for note in fit.warnings) for fit in fits]
            ),
        }
        if list(shares.values()) == [1, 0, 0]:
            flawless += 1
        else:
            percents = {name: f"{share:.1%}" for name, share in shares.items()}
            rows.append({"Law": law.name, "Ages": f"{ages[0]}-{ages[1]}", **percents})
    table(rows)
    print(f"The other {flawless} laws converged on every schedule, with no such warning.\n")


def median_errors(fits_of, years):
    """For each column of the table, the size and the median error of each law."""
    whole = formulas(ages=WHOLE)
    staged = [law for law in formulas(ages=OLD) if law.ages[0] > 1]
    cases = [(f"0-100, {era}", WHOLE, whole, span) for era, span in ERAS.items()]
    cases += [("30-90", ADULT, formulas(ages=ADULT), (0, math.inf))]
    cases += [("80-104", OLD, staged, (0, math.inf))]
    for law in formulas(plugin="mortkit-laws-wholelife"):
        if law not in whole:
            ages = own_ages(law)
            median = np.median([error(fit) for fit in fits_of(law, ages)])
            print(f"{law.name} holds only at {ages[0]}-{ages[1]}, where its error is {median:.1%}.")
    columns = {}
    for title, ages, laws, (first, last) in cases:
        chosen = np.flatnonzero((years >= first) & (years <= last))
        print(f"{title}: {chosen.size} schedules.")
        columns[title] = {
            law.name: (
                fits_of(law, ages)[0].constants,
                np.median([error(fits_of(law, ages)[i]) for i in chosen]),
            )
            for law in laws
        }
    return columns


def frontier(column):
    """The laws with clearly less error than any before them, in order of size."""
    names, least = [], math.inf
    for name, (_, value) in sorted(
        column.items(), key=lambda e: (e[1][0], round(e[1][1], 5), len(e[0]))
    ):
        if value < least * (1 - GAIN):
            names.append(name)
            least = value
    return names


def choosing(columns):
    best = {title: frontier(column) for title, column in columns.items()}
    first = next(iter(columns.values()))
    others = {*WELL_KNOWN, *(name for names in best.values() for name in names)} - first.keys()
    size = {name: c for column in reversed(columns.values()) for name, (c, _) in column.items()}

    def cell(title, name):
        text = f"{100 * columns[title][name][1]:.1f}" if name in columns[title] else ""
        return f"**{text}**" if name in best[title] else text

    print()
    table(
        [
            {"Law": name, "Parameters": str(size[name]), **{t: cell(t, name) for t in columns}}
            for group in (first, others)
            for name in sorted(group, key=lambda name: (size[name], name))
        ]
    )


def draw(columns, path):
    figure = Figure(figsize=(11, 4), layout="constrained")
    for ax, era in zip(figure.subplots(1, 3, sharey=True), ERAS, strict=True):
        column = columns[f"0-100, {era}"]
        ax.scatter(*zip(*column.values(), strict=True), s=14, color="#aaaaaa")
        best = frontier(column)
        ax.plot(*zip(*(column[name] for name in best), strict=True), "o-", ms=5, lw=1)
        for name in best:
            place = {"textcoords": "offset points", "ha": "right", "va": "top", "fontsize": 8}
            ax.annotate(name, column[name], (-2, -2), rotation=35, **place)
        ax.set(title=f"Ages 0-100, {era}", xlabel="parameters", yscale="log", xlim=(0, 18))
        ax.set_ylim(0.022, 1.6)
        ax.set_yticks([0.05, 0.1, 0.2, 0.5, 1], ["5%", "10%", "20%", "50%", "100%"])
        ax.set_xticks(range(4, 18, 2))
        ax.minorticks_off()
        ax.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("median error (log scale)")
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", metavar="FOLDER")
    parser.add_argument("--plot", metavar="FILE")
    parser.add_argument("--every", type=int, default=1, help="use each Nth schedule; N is best odd")
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    populations = [data for folder in args.folders for data in national(folder)][:: args.every]
    done = {}
    with ProcessPoolExecutor(args.jobs) as pool:

        def fits_of(law, ages):
            if (law, ages) not in done:
                done[law, ages] = mortkit.fit_many(law, populations, ages=ages, executor=pool)
            return done[law, ages]

        print(f"{len(populations)} schedules.\n")
        convergence(fits_of)
        columns = median_errors(fits_of, np.array([data.group["year"] for data in populations]))
    choosing(columns)
    if args.plot:
        draw(columns, args.plot)


if __name__ == "__main__":
    main()
