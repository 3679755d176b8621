"""Every value that R's survival, eha and longevity give for the real records outside."""

import csv
import functools
import math

import pandas as pd
import pytest

import mortkit
from mortkit_records import Records, effects, kaplan_meier, oldest
from support import OUTSIDE, needs_outside

FOLDER, YEAR = OUTSIDE / "records", 365.25
pytestmark = [needs_outside, pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")]


def cases():
    found = {}
    if (FOLDER / "expected.csv").exists():
        with (FOLDER / "expected.csv").open(encoding="utf-8") as file:
            for row in csv.DictReader(file):
                found.setdefault((row["data_set"], row["selection"], row["model"]), []).append(row)
    # Our cells are [x, x + 1), so of R's (x, x + 1] only the exposures apply.
    for (_, _, model), rows in found.items():
        if model == "by age (x,x+1]":
            rows[:] = [row for row in rows if row["quantity"].startswith("exposure")]
    return {key: rows for key, rows in found.items() if not key[2].startswith("A/E")}


@functools.cache
def lives_of(name, selection):
    rows, wrong = pd.read_csv(FOLDER / f"{name}.csv"), "WRONG" in selection
    sex = rows.get("sex", rows.get("gender")).str.lower()
    sex = sex.replace({"f": "female", "m": "male"})
    if (only := selection.split(";")[0]) in ("female", "male"):
        rows, sex = rows[sex == only], sex[sex == only]
    if name == "channing":
        lives = Records(rows.entry / 12, rows.exit / 12, rows.cens, covariates={"sex": sex})
    elif name == "oldmort":
        covariates = {"sex": sex, "region": rows.region}
        lives = Records(rows.enter, rows.exit, rows.event, covariates=covariates)
    elif name == "census_simulated":
        return Records.from_dates(
            entry=rows.issue_date,
            exit=rows.term_date,
            entry_age=rows.age,
            died=rows.status == "Death",
            end="2019-12-31",
            covariates={"sex": sex},
        )
    elif name == "medflies":
        low, high = rows.age - 0.5, rows.age + 0.5
        return Records(0, low, died_before=high, count=rows.num, age_unit="days")
    elif name == "nitra":
        rows = rows[rows.age_start >= 18]
        return Records(18, rows.age_start, died_before=rows.age_end + 1)
    else:
        ends = [""] if name == "french" else ["1", "2"]
        window = [(rows[f"ltrunc{k}"] / YEAR, rows[f"rtrunc{k}"] / YEAR) for k in ends]
        return Records(exit=rows.ndays / YEAR, window=None if wrong else window)
    return Records(0, lives.exit, lives.died) if wrong else lives


def figures_of(parameters, errors, log_likelihood):
    usual = {"s": "scale", "k": "shape", "sex=female": "beta_female"}
    found = {"loglik": log_likelihood}
    for name, value in parameters.items():
        error = errors[name]
        if name == "a":
            name, value, error = "log_a", math.log(value), error / value
        name = usual.get(name, name.replace("region=", "beta_"))
        found |= {name: value, f"se_{name}": error}
    return found


@functools.cache
def tail_of(name, selection):
    above = float(selection.partition("above ")[2][:3])
    return oldest(lives_of(name, selection), above)


def computed(name, selection, model):
    lives, law = lives_of(name, selection), model.split()[0].split("+")[0]
    if "above" in selection:
        tail = tail_of(name, selection)
        if model == "counts":
            return {"deaths": tail.deaths}
        fit = getattr(tail, model.replace("gpareto", "pareto"))
        return figures_of(fit.parameters, fit.standard_errors, fit.log_likelihood) | {
            "lr_vs_exponential": fit.likelihood_ratio,
            "p_chi2_1": fit.p_value,
            "endpoint": tail.endpoint,
            "endpoint_lo95": tail.endpoint_limits[0],
            "endpoint_hi95": tail.endpoint_limits[1],
        }
    if law in ("counts", "by"):
        table = lives.observations()
        found = {"rows": len(lives), "deaths": table.deaths.sum().round(6)}
        for age, deaths, exposure in zip(table.age, table.deaths, table.exposure, strict=True):
            found |= {f"deaths_{age:g}": deaths, f"exposure_{age:g}": exposure}
        return found | {"exposure": table.exposure.sum()}
    if law == "kaplan-meier":
        if "male" in model:
            lives = lives.select(lives.covariates["sex"] == model.split()[1])
        curve = kaplan_meier(lives, float(model[-2:]) if "given" in model else None)
        return {
            f"{prefix}S_{age}": value
            for age in (70, 80, 90)
            for prefix, value in zip(("", "se_"), curve.at(age), strict=True)
        }
    if "+" in model:
        region = {"region": "town"} if "rural" in model else {}
        found = effects(law, lives, ["sex", *region], reference=region)
        values = {**found.parameters, **found.effects}
        return figures_of(values, found.standard_errors, found.log_likelihood)
    fit = mortkit.fit(law, lives, bounds={"c": (None, None)} if "c free" in model else None)
    assert fit.converged
    return figures_of(fit.parameters, fit.standard_errors, fit.log_likelihood)


@pytest.mark.parametrize(("case", "rows"), cases().items(), ids=map("/".join, cases()))
def test_reference_values(case, rows):
    found = computed(*case)
    for row in rows:
        expected = pytest.approx(float(row["value"]), rel=0, abs=float(row["tolerance"]))
        assert found[row["quantity"]] == expected, row["quantity"]
