"""What mortkit is timed against: a loop over scipy.optimize, and R's MortalityLaws."""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import optimize, special

import mortkit

# Each law's ages, and its name in MortalityLaws.
CASES = {
    "gompertz": ((30, 90), "gompertz"),
    "makeham": ((30, 90), "makeham"),
    "kannisto": ((80, 104), "kannisto"),
    "siler": ((0, 100), "siler"),
    "thiele": ((0, 100), "thiele"),
    "heligman-pollard": ((0, 100), "HP"),
}


def geometric(x, level, growth):
    return level / growth * np.expm1(growth) * np.exp(growth * x)


def normal(x, height, centre, spread):
    area = special.ndtr((x + 1 - centre) / spread) - special.ndtr((x - centre) / spread)
    return height * spread * np.sqrt(2 * np.pi) * area


def odds(x, A, B, C, D, E, F, G, H):
    return A ** ((x + B) ** C) + D * np.exp(-E * np.log(x / F) ** 2) + G * H**x


# The mean hazard over the year from x.
YEARLY_RATES = {
    "gompertz": geometric,
    "makeham": lambda x, a, b, c: geometric(x, a, b) + c,
    "kannisto": lambda x, a, b: np.log((1 + a * np.exp(b * (x + 1))) / (1 + a * np.exp(b * x))) / b,
    "siler": lambda x, a, b, c, d, e: geometric(x, a, -b) + c + geometric(x, d, e),
    "thiele": lambda x, a, b, c, m, s, f, g: (
        geometric(x, a, -b) + normal(x, c, m, s) + geometric(x, f, g)
    ),
    "heligman-pollard": lambda x, *p: np.log1p(odds(x, *p)),
}

TIME_IN_R = """
suppressMessages(library(MortalityLaws))
cells <- read.csv(commandArgs(TRUE)[1])
fit <- function(d) try(suppressMessages(suppressWarnings(MortalityLaw(
  x = d$age, Dx = d$deaths, Ex = d$exposure, law = commandArgs(TRUE)[2], opt.method = "poissonL"
))), silent = TRUE)
each <- split(cells, cells$population)
invisible(fit(each[[1]]))
seconds <- system.time(for (d in each) fit(d))
cat("\\n", (seconds[["user.self"]] + seconds[["sys.self"]]) / length(each))
"""


def cells(data, ages):
    used = (data.age >= ages[0]) & (data.age <= ages[1]) & (data.exposure > 0)
    return data.age[used], data.deaths[used], data.exposure[used]


def scipy_deviance(name, data):
    """L-BFGS-B from the law's rough values, within its bounds. It works on the logarithms of the
    parameters and of the deviance: without them it seldom gets past its first step."""
    age, deaths, exposure = cells(data, CASES[name][0])
    parameters = mortkit.law(name).parameters.values()

    def log_deviance(logs):
        expected = exposure * YEARLY_RATES[name](age, *np.exp(logs))
        return np.fmin(np.log(2 * special.kl_div(deaths, expected).sum()), 50)

    with np.errstate(all="ignore"):
        start = np.log([p.typical for p in parameters])
        bounds = np.log([(max(p.lower, 1e-80), min(p.upper, 1e80)) for p in parameters])
        return np.exp(optimize.minimize(log_deviance, start, method="L-BFGS-B", bounds=bounds).fun)


def time_scipy(name, populations):
    """Seconds a fit, and the deviances."""
    start = time.process_time()
    deviances = [scipy_deviance(name, data) for data in populations]
    return (time.process_time() - start) / len(populations), np.array(deviances)


def has_mortalitylaws():
    probe = ["Rscript", "-e", "library(MortalityLaws)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode
    )


def time_mortalitylaws(name, populations):
    """Seconds a fit, within R, after one fit to warm it up."""
    ages, law = CASES[name]
    rows = [
        f"{number},{age},{deaths},{exposure}"
        for number, data in enumerate(populations)
        for age, deaths, exposure in zip(*cells(data, ages), strict=True)
    ]
    with tempfile.TemporaryDirectory() as folder:
        table, script = Path(folder, "cells.csv"), Path(folder, "time.R")
        table.write_text("\n".join(["population,age,deaths,exposure", *rows]) + "\n")
        script.write_text(TIME_IN_R)
        done = subprocess.run(["Rscript", script, table, law], capture_output=True, check=True)
    return float(done.stdout.split()[-1])
