"""The general fitters: the core's own plugin.

They register through the same hook as anyone's. Each is a likelihood of counts, or a residual
between the observed and the fitted rate, and the one solver serves them all.
"""

import attrs
import numpy as np

from mortkit import Fitter, hookimpl
from mortkit._plugins.count_likelihoods import binomial, negative_binomial, poisson


@hookimpl
def mortkit_fitters() -> list[Fitter]:
    return [
        Fitter(name="poisson", title="Poisson likelihood of deaths", likelihood=poisson),
        Fitter(name="binomial", title="Binomial likelihood of deaths", likelihood=binomial),
        Fitter(
            name="negative-binomial",
            title="Negative-binomial likelihood, for overdispersed deaths",
            likelihood=negative_binomial,
        ),
        Fitter(
            name="quasi-poisson",
            title="Poisson deviance with an estimated scale, for rates m with zeros",
            likelihood=attrs.evolve(poisson, quasi=True),
        ),
        Fitter(
            name="quasi-binomial",
            title="Binomial deviance with an estimated scale, for q or survivors with zeros",
            likelihood=attrs.evolve(binomial, quasi=True),
        ),
        Fitter(
            name="least-squares",
            title="Squared error of log rates",
            residual=lambda observed, fitted: np.log(fitted / observed),
        ),
        Fitter(
            name="relative-error",
            title="Squared relative error, (1 − fitted/observed)²",
            residual=lambda observed, fitted: fitted / observed - 1,
        ),
        Fitter(
            name="chi-square",
            title="χ² error of rates, (observed − fitted)²/observed",
            residual=lambda observed, fitted: (fitted - observed) / np.sqrt(observed),
        ),
        Fitter(
            name="plain-error",
            title="Plain squared error of rates",
            residual=lambda observed, fitted: fitted - observed,
        ),
        Fitter(
            name="absolute-error",
            title="Absolute error of rates",
            residual=lambda observed, fitted: fitted - observed,
            power=1,
        ),
    ]
