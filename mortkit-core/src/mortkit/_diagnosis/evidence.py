"""A curve's rates beside the data's, cell by cell."""

from typing import Any

import numpy as np

from mortkit._fitting.fitted_cells import rates_of, sample_of
from mortkit._fitting.sample import Sample, chosen_rows
from mortkit._fitting.solution import Solution
from mortkit._model.curve import Curve
from mortkit._model.diagnostic import Evidence
from mortkit._model.display import age_list
from mortkit._model.errors import MortkitError


def evidence_of_fit(fit: Solution) -> Evidence:
    curve = fit.curve
    # Cells without deaths count against the curve even where its fitter could not use them.
    sample = sample_of(fit.data, fit._settings)
    optional = ~fit._used[chosen_rows(fit.data, fit._settings)]
    return evidence_of(curve, sample, fit.effective_constants, optional)


def evidence_of(curve: Curve, sample: Sample, constants: float, optional: Any = False) -> Evidence:
    """`optional` marks cells that may be passed over if the curve has no rate there."""
    m, q = rates_of(curve, sample, False), rates_of(curve, sample, True)
    used, lacking = sample.weight[0] > 0, np.isnan(m + q)
    if (used & lacking & ~np.asarray(optional)).any():
        raise MortkitError(
            f"{curve.law.label} gives no rate at age {age_list(sample.age[used & lacking])}, "
            "where the data have one. Leave that out with ages=(first, last)."
        )
    used &= ~lacking
    if not used.any():
        raise MortkitError("Every cell is missing or has no exposure. Choose other ages.")
    m, q, observed, width = m[used], q[used], sample.observed[0, used], sample.width[used]
    with np.errstate(all="ignore"):
        # m and q are converted by the curve's shape within the cell, so that data which lie on
        # the curve in one measure lie on it in the other. In a single year this is 1 − e^(−m).
        years = np.where((width > 1) & (q < 1), -np.log1p(-q) / m, width)
        observed_m = -np.log1p(-observed) / years if sample.probabilities else observed
        observed_q = observed if sample.probabilities else -np.expm1(-observed * years)
    exposure = actual = expected = variance = z = np.empty(0)
    if sample.exposure is not None:
        exposure = sample.exposure[0, used]
        actual, expected = observed * exposure, (q if sample.probabilities else m) * exposure
        variance = expected * np.maximum(1 - q, 1e-16) if sample.probabilities else expected
        z = (actual - expected) / np.sqrt(variance)
    columns = {
        "age": sample.age[used],
        "width": width,
        "observed_m": observed_m,
        "fitted_m": m,
        "observed_q": np.where(np.isinf(width), 1.0, observed_q),
        "fitted_q": np.where(np.isinf(width), 1.0, q),
        "exposure": exposure,
        "actual": actual,
        "expected": expected,
        "variance": variance,
        "z": z,
    }
    for column in columns.values():
        column.flags.writeable = False  # so that no diagnostic can spoil them for the next
    return Evidence(curve=curve, constants=constants, **columns)
