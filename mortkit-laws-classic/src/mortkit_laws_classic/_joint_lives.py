"""Equivalent ages, which bring two lives down to a table of one age.

Under Gompertz's law, two lives last together as one life of a certain age does. Under Makeham's,
they last as two lives of one age do. This gives that age, from a curve or a fit.
"""

from typing import Any

import numpy as np

import mortkit
from mortkit import Curve, MortkitError
from mortkit_laws_classic._forms import makeham_constants


def equivalent_age(
    curve: "Curve | mortkit.Fit", x: Any, y: Any, *, lives: int | None = None
) -> Any:
    """The age w at which one life, or two, have the joint survival of lives aged x and y.

    Under Gompertz it is one life by default: e^(bw) = e^(bx) + e^(by). Under Makeham it has to be
    two: 2e^(bw) = e^(bx) + e^(by).

    Parameters
    ----------
    curve : Curve or Fit
        Of gompertz, makeham or their modal forms.
    x, y : float or array
        The ages of the two lives.
    lives : {1, 2}, optional
        How many lives of age w stand in for them.

    Returns
    -------
    float or array
        The equivalent age.

    Examples
    --------
    >>> import mortkit
    >>> round(equivalent_age(mortkit.law("gompertz")(a=5e-5, b=0.1), 60, 60), 2)
    66.93
    """
    curve = curve.curve if isinstance(curve, mortkit.Fit) else curve
    if not isinstance(curve, Curve):
        raise MortkitError(
            f"curve must be a Curve or a Fit, not {type(curve).__name__}. Fit gompertz or makeham."
        )
    _, b, c = makeham_constants(curve)
    if lives is None:
        # By the law and not by c, so that a fit with c on its bound means what its neighbours do.
        lives = 2 if "c" in curve.parameters else 1
    if lives not in (1, 2):
        raise MortkitError(f"lives is 1 or 2, not {lives!r}.")
    if lives == 1 and c:
        raise MortkitError("With a constant hazard c, no single life acts as two. Give lives=2.")
    if b == 0:
        raise MortkitError("With b = 0 all ages are alike, and none is the equivalent one.")
    try:
        ages = np.array(np.broadcast_arrays(x, y), dtype=float)
    except (TypeError, ValueError):
        ages = np.array(np.nan)
    if not ((ages >= 0) & (ages < np.inf)).all():
        raise MortkitError(f"x and y are ages, or arrays of equal length; not {x!r} and {y!r}.")
    age = (np.logaddexp(*(b * ages)) - np.log(lives)) / b
    return age if age.ndim else float(age)
