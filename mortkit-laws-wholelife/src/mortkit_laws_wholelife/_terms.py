"""The terms from which whole-life laws are composed. Each is a law of its own."""

import numpy as np

from mortkit import Law, Parameter, Value

LEVEL = Parameter(5e-5, lower=0, meaning="level of senescent mortality, projected back to birth")
# The closed forms divide by these rates, so they stop just short of 0.
SLOPE = Parameter(0.09, lower=1e-9, log=False, meaning="rate of ageing")
DECLINE = Parameter(1.2, lower=1e-9, meaning="rate at which childhood mortality falls")
HUMP_AGE = Parameter(23, 10, 50, meaning="age at the top of the hump")


def ndtr(z: Value) -> Value:
    """The normal distribution function. scipy is loaded at first use, to keep start-up quick."""
    from scipy import special

    return special.ndtr(z)


def _ageing(x: Value, a: Value, b: Value) -> Value:
    return a * np.exp(b * x)


def _ageing_integral(x: Value, a: Value, b: Value) -> Value:
    return a / b * np.expm1(b * x)


ageing = Law(
    name="ageing",
    formula="μ = a e^(bx)",
    hazard=_ageing,
    cumulative_hazard=_ageing_integral,
    parameters={"a": LEVEL, "b": SLOPE},
)


def _childhood(x: Value, a: Value, b: Value) -> Value:
    return a * np.exp(-b * x)


def _childhood_integral(x: Value, a: Value, b: Value) -> Value:
    return -a / b * np.expm1(-b * x)


childhood = Law(
    name="childhood",
    formula="μ = a e^(−bx)",
    hazard=_childhood,
    cumulative_hazard=_childhood_integral,
    parameters={"a": Parameter(0.05, lower=0, meaning="childhood hazard at birth"), "b": DECLINE},
)


def _background(x: Value, c: Value) -> Value:
    return c


def _background_integral(x: Value, c: Value) -> Value:
    return c * x


background = Law(
    name="background",
    formula="μ = c",
    hazard=_background,
    cumulative_hazard=_background_integral,
    parameters={
        "c": Parameter(1e-3, lower=0, log=False, meaning="hazard that does not vary with age")
    },
)


def _hump(x: Value, c: Value, m: Value, s: Value) -> Value:
    return c * np.exp(-((x - m) ** 2) / (2 * s**2))


def _hump_integral(x: Value, c: Value, m: Value, s: Value) -> Value:
    return c * s * np.sqrt(2 * np.pi) * (ndtr((x - m) / s) - ndtr(-m / s))


hump = Law(
    name="hump",
    formula="μ = c exp(−(x − m)²/(2s²))",
    hazard=_hump,
    cumulative_hazard=_hump_integral,
    parameters={
        "c": Parameter(1e-3, lower=0, meaning="height of the hump"),
        "m": HUMP_AGE,
        # Narrower, it fits the noise of one age; wider, it is a constant.
        "s": Parameter(8, 0.5, 1000, meaning="spread of the hump, in years"),
    },
)
