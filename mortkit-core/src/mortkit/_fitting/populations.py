"""What a user gives as data, as a list of populations.

A population is a table by age, or individual records, which can give one. Anything else is refused
with advice on how to read it.
"""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from mortkit._model.errors import MortkitError
from mortkit._model.microdata import Microdata
from mortkit._model.notes import Note
from mortkit._model.observations import Observations

Population: TypeAlias = Observations | Microdata


def by_age(population: Population) -> Observations:
    return population if isinstance(population, Observations) else population.observations()


def one_population(data: Any) -> Population:
    """The data as one population. A reader's list that holds just one will do."""
    datasets = many_populations(data)
    if len(datasets) != 1:
        raise MortkitError(
            f"data holds {len(datasets)} populations, and one is needed here. "
            "Select one, or use the function for many, such as fit_many."
        )
    return datasets[0]


def many_populations(data: Any) -> list[Population]:
    refuse_frame(data)
    several = isinstance(data, Iterable) and not isinstance(data, str | Mapping | Microdata)
    datasets = list(data) if several else [data]
    for item in datasets:
        if not isinstance(item, Population):
            raise MortkitError(
                f"data must be mortkit.Observations, not {type(data).__name__}"
                f"{f' of {type(item).__name__}' if several else ''}. Build it as "
                "Observations(age=..., deaths=..., exposure=...), or read a file with "
                "mortkit_workbench.read."
            )
    return datasets


def refuse_frame(data: Any) -> None:
    """A data frame iterates over its columns, so it would pass for a list of something else."""
    if hasattr(data, "columns") and hasattr(data, "shape"):
        raise MortkitError(
            Note(
                "data-frame",
                "A {kind} must first be read, so that its columns are understood. Call "
                "mortkit_workbench.read(frame) and pass on what it returns, or build "
                "mortkit.Observations(age=..., deaths=..., exposure=...) from its columns.",
                kind=type(data).__name__,
            )
        )
