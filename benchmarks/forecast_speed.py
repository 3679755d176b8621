"""Time the forecasts beside the R package StMoMo, which must be installed, on Dutch men.

    python benchmarks/forecast_speed.py FOLDER

FOLDER holds the Netherlands' deaths and exposures from the Human Mortality Database. Times are of
the processor, and the best of several. StMoMo's is its fit alone; ours is the whole of `forecast`.
"""

import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from markdown_table import table

from mortkit_forecast import forecast
from mortkit_workbench import read

CASES = [
    ("lee-carter", "lc", (0, 99)),
    ("lee-carter", "lc", (55, 89)),
    ("cbd", "cbd", (55, 89)),
    ("apc", "apc", (55, 89)),
    ("m7", "m7", (55, 89)),
]
R = """
suppressMessages(library(StMoMo))
counts <- array(scan("stdin", quiet = TRUE), c(100, 50, 2))
ages <- {first}:{last}
weights <- genWeightMat(ages, 1970:2019, clip = {clip})
best <- Inf
for (trial in 1:3) {{
  set.seed(1)
  taken <- system.time(found <- fit({model}(link = "log"), Dxt = counts[ages + 1, , 1],
    Ext = counts[ages + 1, , 2], ages = ages, years = 1970:2019, wxt = weights, verbose = FALSE))
  best <- min(best, taken[[1]] + taken[[2]])
}}
cat("\\n", best, found$deviance)
"""


def seconds(work, *arguments, **keywords):
    times = []
    for _ in range(5):
        start = time.process_time()
        work(*arguments, **keywords)
        times.append(time.process_time() - start)
    return min(times)


def stmomo(men, model, ages):
    counts = np.ravel([[one.deaths[:100] for one in men], [one.exposure[:100] for one in men]])
    script = R.format(model=model, first=ages[0], last=ages[1], clip=3 * (model in ("apc", "m7")))
    numbers = " ".join(map(str, counts))
    done = subprocess.run(
        ["Rscript", "-e", script], input=numbers, capture_output=True, text=True, check=True
    )
    return [float(word) for word in done.stdout.split()[-2:]]


def row(label, ours, theirs, deviances="-"):
    times = {"mortkit (s)": f"{ours:.3f}", "StMoMo (s)": f"{theirs:.3f}"}
    return {"Work": label, **times, "Times as fast": f"{theirs / ours:.0f}", "Deviances": deviances}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    found = read(*sorted(Path(sys.argv[1]).glob("*_1x1*")), where={"year": "1970-2019"})
    both = [one for one in found if one.group["sex"] != "total"]
    men = [one for one in both if one.group["sex"] == "male"]
    rows, peers = [], []
    for name, model, ages in CASES:
        theirs, deviance = stmomo(men, model, ages)
        ours = seconds(forecast, men, 2039, name, ages=ages)
        deviances = f"{forecast(men, 2039, name, ages=ages)[0].deviance:.2f}, {deviance:.2f}"
        rows.append(row(f"{name}, ages {ages[0]}-{ages[1]}", ours, theirs, deviances))
        peers.append(theirs)
    # A new seed each time, so that no draws are kept from the last trial.
    seeds = iter(range(100))
    whole = seconds(lambda: forecast(both, 2069, seed=next(seeds)).records())
    table([*rows, row("default, both sexes, 100 tables with intervals", whole, peers[0])])
