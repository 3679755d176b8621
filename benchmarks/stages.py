"""The laws of stages beside CoDe, heligman-pollard and pearson, country by country.

    python benchmarks/stages.py FOLDER...

Each FOLDER holds one country's Deaths_1x1.txt and Exposures_1x1.txt. Every fifth year from 1850
is used, at ages 0-100. Prints the geometric mean deviance, and the share of plausible tails
from 1960.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from markdown_table import table
from schedules import national

import mortkit

# Each law, with the held parameters that are freed to bring it to a size.
LAWS = [
    ("stages-7", ()),
    ("code", ()),
    ("heligman-pollard", ()),
    ("stages-9", ()),
    ("code", ("m", "h")),
    ("code", ("m", "g")),
    ("heligman-pollard-4", ()),
    ("code", ("m", "h", "g")),
    ("stages-12", ()),
    ("pearson", ()),
]


def is_plausible(fit):
    q = fit.curve.q(np.arange(80, 121))
    rising = fit.converged and (np.diff(q) >= 0).all()
    return rising and 0.3 <= q[20] <= 0.55 and 0.35 <= q[30] <= 0.85


def mean_deviance(fits):
    return f"{np.exp(np.log([fit.deviance for fit in fits]).mean()):.0f}"


countries = {
    Path(folder).name: [
        data for data in national(folder) if data.group["year"] in range(1850, 2100, 5)
    ]
    for folder in sys.argv[1:]
}
if not countries:
    sys.exit(__doc__)
warnings.simplefilter("ignore", mortkit.MortkitWarning)
rows = []
for name, free in LAWS:
    fits = {c: mortkit.fit_many(name, d, ages=(0, 100), free=free) for c, d in countries.items()}
    every = [fit for some in fits.values() for fit in some]
    modern = [fit for fit in every if fit.group["year"] >= 1960]
    rows.append(
        {
            "Law": name + f", with {', '.join(free)} free" * bool(free),
            "Parameters": str(every[0].constants),
            **{country: mean_deviance(some) for country, some in fits.items()},
            "All": mean_deviance(every),
            "From 1960": mean_deviance(modern),
            "Plausible tails": f"{np.mean([is_plausible(fit) for fit in modern]):.0%}",
        }
    )
print(f"{len(every)} schedules, of which {len(modern)} are from 1960 on.\n")
table(rows)
