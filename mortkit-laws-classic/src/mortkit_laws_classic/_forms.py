"""The forms in which the laws of Gompertz and Makeham have been printed.

mortkit writes them as μ = a e^(bx) + c. Dormoy, Bertrand and King wrote the survivors, each with
his own letters, and the modal form has the age at which most die. These functions convert a curve's
parameters to each form and back.
"""

import math
from collections.abc import Callable

import mortkit
from mortkit import Curve, MortkitError

_Constants = dict[str, float]

# For each form: its constants from (a, b, c) and a level, where l = level × exp(−a e^(bx)/b − cx).
_WRITE: dict[str, Callable[[float, float, float, float], _Constants]] = {
    "dormoy": lambda a, b, c, level: {"p": level, "q": math.exp(-a / b), "r": math.exp(b)},
    "bertrand": lambda a, b, c, level: {"g": level, "h": -a / b, "k": b},
    "king": lambda a, b, c, level: {
        "k": level,
        "s": math.exp(-c),
        "g": math.exp(-a / b),
        "c": math.exp(b),
    },
    "modal": lambda a, b, c, level: {"b": b, "m": math.log(b / a) / b, "c": c},
}
_READ: dict[str, Callable[..., _Constants]] = {
    "dormoy": lambda q, r, p=1: {"a": -math.log(q) * math.log(r), "b": math.log(r)},
    "bertrand": lambda h, k, g=1: {"a": -h * k, "b": k},
    "king": lambda s, g, c, k=1: {
        "a": -math.log(g) * math.log(c),
        "b": math.log(c),
        "c": -math.log(s),
    },
    "modal": lambda b, m, c=0: {"a": b * math.exp(-b * m), "b": b, **({"c": c} if c else {})},
}


def to_form(curve: Curve, form: str, *, survivors: float = 1.0, age: float = 0.0) -> _Constants:
    """The parameters of a Gompertz or Makeham curve in another form, with `survivors` at `age`.

    Parameters
    ----------
    curve : Curve
        Of gompertz, makeham or their modal forms.
    form : {"dormoy", "bertrand", "king", "modal"}
        In that order: l = p q^(r^x); l = g exp(h e^(kx)); l = k s^x g^(c^x); and
        μ = b e^(b(x − m)) + c.
    survivors, age : float
        The radix: l is to equal `survivors` at `age`.

    Returns
    -------
    dict
        The form's parameters, by their letters.

    Examples
    --------
    >>> import mortkit
    >>> curve = mortkit.law("gompertz")(a=5e-5, b=0.1)
    >>> round(to_form(curve, "modal")["m"], 1)
    76.0
    """
    _check_form(form)
    a, b, c = makeham_constants(curve)
    if c and form in ("dormoy", "bertrand"):
        raise MortkitError(f"The form {form} has no constant hazard. Use king or modal.")
    return _WRITE[form](a, b, c, survivors * math.exp(a / b * math.exp(b * age) + c * age))


def from_form(form: str, /, **constants: float) -> Curve:
    """The gompertz or makeham curve that has these parameters in another form.

    Parameters
    ----------
    form : {"dormoy", "bertrand", "king", "modal"}
        See `to_form`.
    **constants : float
        The form's parameters, by their letters. The radix may be left out.

    Returns
    -------
    Curve
        Of makeham if the parameters hold a constant hazard, and otherwise of gompertz.

    Examples
    --------
    >>> from_form("king", s=0.9934, g=0.999052, c=1.09648).law.name
    'makeham'
    """
    _check_form(form)
    try:
        values = _READ[form](**constants)
    except (TypeError, ValueError):
        names = ", ".join(_WRITE[form](1, 1, 1, 1))
        raise MortkitError(
            f"The form {form} takes {names}, with positive bases; not {constants}."
        ) from None
    return mortkit.law("makeham" if "c" in values else "gompertz")(**values)


def makeham_constants(curve: Curve) -> tuple[float, float, float]:
    """a, b and c of μ = a e^(bx) + c."""
    name, values = curve.law.name, curve.parameters
    if name in ("gompertz-modal", "makeham-modal"):
        values = _READ["modal"](**values)
    elif name not in ("gompertz", "makeham"):
        raise MortkitError(f"This holds for gompertz, makeham and their modal forms, not {name}.")
    return values["a"], values["b"], values.get("c", 0.0)


def _check_form(form: str) -> None:
    if form not in _WRITE:
        raise MortkitError(f"form is one of {', '.join(_WRITE)}; not {form!r}.")
