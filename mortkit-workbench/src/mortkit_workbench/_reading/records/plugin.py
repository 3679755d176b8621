"""The way to mortkit-records, which the workbench uses but does not require."""

import sys
from collections.abc import Sequence
from typing import Any

from mortkit import Advice, MortkitError
from mortkit_workbench._reading.refusals import refusal

# No installer keeps this bound, since the workbench does not require the distribution.
_LEAST_VERSION = (0, 2)


def records_plugin(subject: str) -> Any:
    """The package. `subject` says what needs it, as "lives.csv holds individual records"."""
    try:
        import mortkit_records
    except ImportError:
        raise MortkitError(
            f"{subject}, which need mortkit-records. Install it from your copy of mortkit's "
            "repository: pip install ./mortkit-records"
        ) from None
    major, minor = mortkit_records.__version__.split(".")[:2]
    if (int(major), int(minor)) < _LEAST_VERSION:
        raise MortkitError(
            f"{subject}, which need a later mortkit-records than {mortkit_records.__version__}. "
            "Install it again from your copy of mortkit's repository: pip install ./mortkit-records"
        )
    return mortkit_records


def is_records(population: object) -> bool:
    plugin = sys.modules.get("mortkit_records")
    return plugin is not None and isinstance(population, plugin.Records)


def only_records(populations: Sequence[Any], command: str) -> list[Any]:
    if not all(map(is_records, populations)):
        template = (
            "mortkit {command} needs a row for each life, and this is a table by age. If it does "
            "hold records, name a column, as with {advice}."
        )
        advice = Advice(column={"exit": "age"})
        raise refusal("records-needed", template, command=command, advice=advice)
    return list(populations)
