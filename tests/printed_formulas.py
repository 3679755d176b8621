"""Each law's formula written out anew, one age at a time, to check the plugins against."""

from math import cos, exp, log, log10, sqrt
from types import SimpleNamespace

from numpy.polynomial.hermite_e import hermeval
from scipy import stats
from scipy.integrate import quad
from scipy.interpolate import CubicHermiteSpline


def gompertz(x, p):
    return p.a * exp(p.b * x)


def beard(x, p, k):
    return gompertz(x, p) / (1 + k * gompertz(x, p))


def gamma_gompertz(x, p):
    return gompertz(x, p) / (1 + p.a * p.g / p.b * (exp(p.b * x) - 1))


def series(x, p, letter, powers):
    return sum(getattr(p, f"{letter}{i}") * x**i for i in powers)


def gm(x, p):
    return p.a0 + p.a1 * x + exp(p.b0 + p.b1 * x)


def normal_hump(x, p):
    return p.c * exp(-((x - p.m) ** 2) / (2 * p.s**2))


def young(x, p, narrowness):
    return p.A ** ((x + p.B) ** p.C) + (p.D * exp(-narrowness * log(x / p.F) ** 2) if x else 0)


def of_odds(odds):
    return odds / (1 + odds)


def of_log_p(x, p, degree, orders):
    pairs = (
        getattr(p, f"alpha{j}") * p.c ** (j * x) + getattr(p, f"beta{j}") * p.c ** (-j * x)
        for j in range(1, orders + 1)
    )
    return 1 - 10 ** (series(x, p, "a", range(degree + 1)) + sum(pairs))


def carriere(x, p, youth):
    childhood, old = exp(-((x / p.s1) ** p.k1)), exp(-p.a * (exp(p.b * x) - 1) / p.b)
    return p.w1 * childhood + p.w2 * youth + (1 - p.w1 - p.w2) * old


def pearson(x, p):
    def from_conception(curve):
        return curve(x) / curve(-0.75)

    def gamma(mode, skew):
        return stats.gamma(1 + mode / skew, scale=skew)

    old = gamma(p.reach5, p.skew5)
    return (
        p.w1 * gamma(p.mode1 + 0.75, p.skew1).sf(x + 0.75)
        + p.w2 * gamma(p.mode2, p.skew2).sf(x)
        + p.w3 * from_conception(stats.norm(p.mode3, p.sd3).sf)
        + p.w4 * from_conception(stats.norm(p.mode4, p.sd4).sf)
        + (1 - p.w1 - p.w2 - p.w3 - p.w4)
        * from_conception(lambda age: old.cdf(p.mode5 + p.reach5 - age))
    )


def logistic(z):
    return 1 / (1 + exp(-z))


def bent(x, p, breadth):
    return of_odds(p.a * exp(p.b * x + p.d * exp(-(((x - p.u) / breadth) ** 2))))


def fading(x, p, onset=17, power=1):
    return p.h * (onset / x) ** power / (1 + (onset / x) ** 12) if x else 0


def brisk(x, p):
    return p.j / (x + exp(20 - x))


def anchored(x, p):
    return logistic(p.b * (x - 100) + p.d * exp(-(((x - p.u) / 24) ** 2)))


def damped(x, p):
    return p.A * exp(-p.k * x) / (x + p.B) ** p.C


def code(x, p):
    def piece(b, age, g=1):
        return b * exp(b * (age - p.M)) / (1 + b / g * exp(b * (age - p.M)))

    c1 = piece(p.b1, p.M - p.h) - piece(p.b2, p.M - p.h)
    c2 = piece(p.b2, p.M) + c1 - piece(p.b3, p.M, p.g)
    if x <= p.M - p.h:
        ageing = piece(p.b1, x)
    else:
        ageing = piece(p.b2, x) + c1 if x <= p.M else piece(p.b3, x, p.g) + c2
    return p.A / (x + p.B) + p.a * logistic(x - p.m) + ageing


def hermite(x, p):
    spline = CubicHermiteSpline([0, 1], [p.alpha, p.omega], [p.m0, p.m1])
    return exp(spline(min(max((x - 50) / 60, 0), 1)))


HAZARDS = {
    "hermite": hermite,
    "child-exponential": lambda x, p: p.A * exp(-p.k * x),
    "child-root": lambda x, p: p.k * exp(-p.lam * sqrt(x)) / sqrt(x),
    "youth-hump": lambda x, p: p.h * exp(-((x - p.m) ** 2) / (2 * p.s**2)),
    "middle-constant": lambda x, p: p.c,
    "old-logistic": lambda x, p: beard(x, p, 1),
    "old-plateau": lambda x, p: beard(x, p, 1 / p.g),
    "exponential": lambda x, p: p.a,
    "linear-hazard": lambda x, p: p.b * x,
    "gompertz": gompertz,
    "makeham": lambda x, p: gompertz(x, p) + p.c,
    "gompertz-modal": lambda x, p: p.b * exp(p.b * (x - p.m)),
    "makeham-modal": lambda x, p: p.b * exp(p.b * (x - p.m)) + p.c,
    "strehler-mildvan": lambda x, p: p.k * exp(-p.v * (1 - p.b * x)),
    "gm": gm,
    "quiquet": lambda x, p: p.a + p.b1 * exp(p.r1 * x) + p.b2 * exp(p.r2 * x),
    "quadratic": lambda x, p: p.a + p.b * x + p.c * x**2,
    "log-quadratic": lambda x, p: exp(p.a + p.b * x + p.c * x**2),
    "perks": lambda x, p: (p.a + p.b * p.c**x) / (p.k * p.c**-x + 1 + p.d * p.c**x),
    "beard": lambda x, p: beard(x, p, p.k),
    "beard-makeham": lambda x, p: beard(x, p, p.k) + p.c,
    "kannisto": lambda x, p: beard(x, p, 1),
    "kannisto-makeham": lambda x, p: beard(x, p, 1) + p.c,
    "gamma-gompertz": gamma_gompertz,
    "gamma-makeham": lambda x, p: gamma_gompertz(x, p) + p.c,
    "martinelle": lambda x, p: (
        (gompertz(x, p) + p.c) / (1 + p.d * exp(p.b * x)) + p.k * exp(p.b * x)
    ),
    "van-der-maen": lambda x, p: p.a + p.b * x + p.c * x**2 + p.i / (p.n - x),
    "van-der-maen-2": lambda x, p: p.a + p.b * x + p.i / (p.n - x),
    "edmonds": lambda x, p: (
        p.a * p.r1 ** min(x, 9) * p.r2 ** (min(max(x, 9), 55) - 9) * p.r3 ** max(x - 55, 0)
    ),
    "thiele": lambda x, p: p.a * exp(-p.b * x) + normal_hump(x, p) + p.f * exp(p.g * x),
    "thiele-male": lambda x, p: (
        (series(sqrt(x), p, "a", range(1, 7)) / sqrt(x) + p.a7 * exp(p.a8 * sqrt(x))) / sqrt(x)
    ),
    "thiele-female": lambda x, p: (
        (p.b1 + p.b3 * exp(p.b4 * sqrt(x)) * cos(p.b5 + p.b6 * sqrt(x))) / sqrt(x)
        + p.b2
        + p.b7 * exp(p.b8 * sqrt(x)) / sqrt(x)
    ),
    "steffensen": lambda x, p: p.k * exp(-p.lam * sqrt(x)) / sqrt(x) + p.c + gompertz(x, p),
    "siler": lambda x, p: p.a * exp(-p.b * x) + p.c + p.d * exp(p.e * x),
    "delaporte": lambda x, p: (
        p.a * exp(-p.b * x) + normal_hump(x, p) + p.d + 1 / (exp(-p.g * x) / p.f + p.k)
    ),
}
SURVIVORS = {
    "de-moivre": lambda x, p: 1 - x / p.omega,
    "weibull": lambda x, p: exp(-((x / p.s) ** p.k)),
    "inverse-weibull": lambda x, p: 1 - exp(-((x / p.s) ** -p.k)),
    "inverse-gompertz": lambda x, p: 1 - exp(-exp(-(x - p.m) / p.s)),
    "oppermann": lambda x, p: 10 ** -(p.a * sqrt(x) + p.b * x + p.c * x**1.5),
    "oppermann-general": lambda x, p: (1 + p.a1 * x + p.a2 * x**2) * exp(p.p * x - p.q * x**2),
    "risser-infant": lambda x, p: 1000 - p.A * sqrt(12 * x) - p.A_prime * 12 * x,
    "survivor-polynomial": lambda x, p: 1 + series(x, p, "c", range(1, 7)),
    "lambert": lambda x, p: p.A * (1 - x / p.a) ** 2 + p.m * (exp(-x / p.h) - exp(-x / p.k)),
    "thiele-general": lambda x, p: (
        10
        ** (
            series(sqrt(x), p, "c", (1, 2))
            + sum(b * (a ** sqrt(x) - 1) for b, a in ((p.b1, p.a1), (p.b2, p.a2), (p.b3, p.a3)))
        )
    ),
    "carriere": lambda x, p: carriere(x, p, 1 - exp(-((x / p.s2) ** -p.k2)) if x else 1),
    "carriere-2": lambda x, p: carriere(
        x, p, (1 - exp(-exp(-(x - p.m2) / p.s2))) / (1 - exp(-exp(p.m2 / p.s2)))
    ),
    "pearson": pearson,
}
ANNUAL_RATES = {
    "stages-7": lambda x, p: p.A / (x + p.B) ** p.C + brisk(x, p) + anchored(x, p),
    "stages-9": lambda x, p: damped(x, p) + fading(x, p) + bent(x, p, 24),
    "stages-12": lambda x, p: damped(x, p) + fading(x, p, p.m, p.f) + bent(x, p, p.w),
    "child-reciprocal": lambda x, p: p.A / (x + p.B),
    "child-power": lambda x, p: p.A / (x + p.B) ** p.C,
    "child-damped": damped,
    "youth-step": lambda x, p: p.h * logistic(x - 17),
    "youth-onset": lambda x, p: p.h * logistic(x - p.m),
    "youth-fading": fading,
    "youth-brisk": brisk,
    "youth-pulse": lambda x, p: fading(x, p, p.m, p.f),
    "youth-lognormal": lambda x, p: p.D * exp(-p.E * log(x / p.F) ** 2),
    "middle-rise": lambda x, p: p.r * logistic((x - p.n) / 7),
    "middle-logistic": lambda x, p: p.r * logistic((x - p.n) / p.v),
    "middle-hump": lambda x, p: p.r * exp(-(((x - p.n) / p.v) ** 2)),
    "old-anchored": anchored,
    "old-bend": lambda x, p: bent(x, p, 24),
    "old-free-bend": lambda x, p: bent(x, p, p.w),
}
PROBABILITIES = {
    "code": code,
    "lgm": lambda x, p: of_odds(gm(x, p)),
    "frechet": lambda x, p: 10 ** series(log10(x + 2), p, "c", range(7)),
    "oltramare": lambda x, p: of_log_p(x, p, 0, 2),
    "risser": lambda x, p: of_log_p(x, p, 3, 1),
    "risser-2": lambda x, p: of_log_p(x, p, 3, 2),
    "wittstein": lambda x, p: p.a ** -((p.b * x) ** p.n) / p.b + p.a ** -((p.m - x) ** p.n),
    "heligman-pollard": lambda x, p: of_odds(young(x, p, p.E) + p.G * p.H**x),
    "heligman-pollard-2": lambda x, p: young(x, p, p.E) + of_odds(p.G * p.H**x),
    "heligman-pollard-3": lambda x, p: young(x, p, p.E) + p.G * p.H**x / (1 + p.K * p.G * p.H**x),
    "heligman-pollard-4": lambda x, p: young(x, p, p.E) + of_odds(p.G * p.H ** (x**p.K)),
    "kostaki": lambda x, p: of_odds(young(x, p, p.E1 if x <= p.F else p.E2) + p.G * p.H**x),
    "rogers-planck": lambda x, p: (
        p.a0
        + p.a1 * exp(-p.alpha1 * x)
        + p.a2 * exp(-p.alpha2 * (x - p.m) - exp(-p.lam * (x - p.m)))
        + p.a3 * exp(p.alpha3 * x)
    ),
}
DEATHS = {
    "gram-charlier": lambda x, p: (
        exp(-(((x - p.m) / p.s) ** 2) / 2) * hermeval((x - p.m) / p.s, [1, 0, 0, p.c3, p.c4])
    ),
    "duc": lambda x, p: sum(
        getattr(p, f"a{i}") * exp(-getattr(p, f"b{i}") * (x - centre) ** 2)
        for i, centre in enumerate((0, 25, 45, 60, 75), start=1)
    ),
}
NAMES = [*HAZARDS, *SURVIVORS, *ANNUAL_RATES, *PROBABILITIES, *DEATHS]


def annual_q(name, parameters, x):
    p = SimpleNamespace(**parameters)
    if name in HAZARDS:
        return 1 - exp(-quad(HAZARDS[name], x, x + 1, args=(p,))[0])
    if name in SURVIVORS:
        return 1 - SURVIVORS[name](x + 1, p) / SURVIVORS[name](x, p)
    if name in ANNUAL_RATES:
        return 1 - exp(-ANNUAL_RATES[name](x, p))
    if name in DEATHS:
        dying, later = (
            quad(DEATHS[name], *ages, args=(p,))[0] for ages in ((x, x + 1), (x + 1, 700))
        )
        return dying / (dying + later)
    return PROBABILITIES[name](x, p)
