"""What the user may state about a file of records."""

import argparse
from typing import Any

import attrs

from mortkit import MortkitError


def _as_names(given: Any) -> tuple[str, ...]:
    parts = given if isinstance(given, list | tuple) else () if given is None else [given]
    return tuple(name.strip() for part in parts for name in str(part).split(",") if name.strip())


@attrs.frozen(kw_only=True)
class RecordOptions:
    """The keys of `read`'s `records`, which are the command's options too."""

    by: tuple[str, ...] = attrs.field(default=(), converter=_as_names)
    study_start: Any = None
    study_end: Any = None
    died: tuple[str, ...] = attrs.field(default=(), converter=_as_names)
    dates: str | None = None
    # None weights by the amounts if the file has any.
    amounts: bool | None = False
    register: bool = False
    completed_ages: bool = False

    @classmethod
    def of(cls, given: dict[str, Any]) -> "RecordOptions":
        known = attrs.fields_dict(cls)
        for key in given.keys() - known.keys():
            raise MortkitError(f"records has no key {key!r}. Its keys are {', '.join(known)}.")
        if given.get("dates") not in (None, "dmy", "mdy"):
            raise MortkitError(f"--dates is dmy or mdy, not {given['dates']!r}.")
        return cls(**given)


def add_record_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("files with a row for each life").add_argument
    add("--by", action="append", metavar="KEYS", help="a result for each group, as sex,year")
    add("--study-start", metavar="DATE", help="the study's first day, as 2015-01-01, or its year")
    add("--study-end", metavar="DATE", help="its last day; survivors with no exit are seen to it")
    add("--died", metavar="VALUE", help="the status that means a death; or all, with no status")
    add("--dates", choices=("dmy", "mdy"), help="whether 03/04/1950 has the day or month first")
    add("--amounts", action="store_true", help="weight each life by its amount")
    add("--register", action="store_true", help="the file lists only deaths within the study")
    add("--completed-ages", action="store_true", help="a death at age 70 lies between 70 and 71")


def record_options(args: argparse.Namespace) -> dict[str, Any]:
    """Those that were given."""
    return {
        key: getattr(args, key) for key in attrs.fields_dict(RecordOptions) if getattr(args, key)
    }
