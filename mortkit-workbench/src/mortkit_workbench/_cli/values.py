"""The values of options, from the words that were typed. Each is a `type=` for argparse.

Each checks only the form of its text, and says how to write it if that is wrong. Whether the value
suits the data is for the function that takes it.
"""

import argparse
import math
import re
from typing import Any

_NUMBER = r"-?\d+(?:\.\d+)?"
_AGES = re.compile(rf"({_NUMBER})?\s*(-|–|:|\.\.|,|\+)\s*({_NUMBER})?\+?")


def age_range(text: str) -> tuple[float | None, float | None]:
    """Ages such as 30-90, 60+ or 65, as the pair that ``ages=`` takes. Both ends are included.

    Parameters
    ----------
    text : str
    """
    if re.fullmatch(r"\d+(\.\d+)?", text):
        return float(text), float(text)
    match = _AGES.fullmatch(text.strip())
    if not match or not (match[1] or match[3]):
        raise argparse.ArgumentTypeError(f"write ages as 30-90 or 60+, not {text!r}")
    return (float(match[1]) if match[1] else None, float(match[3]) if match[3] else None)


def pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (equals and name.strip() and value.strip()):
        raise argparse.ArgumentTypeError(f"write NAME=VALUE, not {text!r}")
    return name.strip(), value.strip()


def number(text: str) -> float:
    """A finite number.

    Parameters
    ----------
    text : str
    """
    try:
        if math.isfinite(float(text)):
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number")


def numbers(text: str) -> list[float]:
    """Numbers with commas between them, as a list.

    Parameters
    ----------
    text : str
    """
    return [number(part) for part in text.split(",")]


def rate(text: str) -> float:
    """A rate or a share, as 0.03 or 3%.

    Parameters
    ----------
    text : str
    """
    return number(text[:-1]) / 100 if text.endswith("%") else number(text)


def level(text: str) -> float:
    """The level of an interval, as 0.95 or 95%.

    Parameters
    ----------
    text : str
    """
    if not 0 < (value := rate(text)) < 1:
        raise argparse.ArgumentTypeError(
            f"a level is a probability between 0 and 1, such as 0.95 or 95%; not {text}"
        )
    return value


def count(text: str) -> int:
    """A whole number from 1 up.

    Parameters
    ----------
    text : str
    """
    if not (text.isascii() and text.isdigit() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"give a whole number from 1 up, not {text!r}")
    return int(text)


def named_numbers(text: str) -> list[tuple[str, float]]:
    """b=0.1, or a=1e-5,b=0.1."""
    return [(name, number(value)) for name, value in map(pair, text.split(","))]


def named_bounds(text: str) -> tuple[str, tuple[float | None, float | None]]:
    """m=10:60, or m=10: for no upper bound."""
    name, value = pair(text)
    ends = re.split("[:,]", value)
    if len(ends) != 2:
        raise argparse.ArgumentTypeError(f"write bounds as NAME=LOWER:UPPER, not {text!r}")
    low, high = (number(end) if end.strip() else None for end in ends)
    return name, (low, high)


def names(text: str) -> list[str]:
    """Names with commas between them, as a list.

    Parameters
    ----------
    text : str
    """
    return [name.strip() for name in text.split(",") if name.strip()]


def option_value(text: str) -> Any:
    """A word, a number, a list (30,60,90), or several lists (30,60,90/25,55,85)."""
    for separator in "/,":
        if separator in text:
            return [option_value(part) for part in text.split(separator)]
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text
