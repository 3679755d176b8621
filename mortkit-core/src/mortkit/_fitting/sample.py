"""Populations with the same ages, stacked as the rows of one batch.

It takes `Observations` and the user's settings, and gives a `Sample` of crude rates, exposures and
weights. A cell that cannot be used stays in its place with a weight of 0 and a reason, so that all
the rows keep one shape.
"""

from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import attrs
import numpy as np

from mortkit._fitting.settings import Settings
from mortkit._model.age_units import time_scale
from mortkit._model.arrays import Array, as_column
from mortkit._model.crude_rates import CrudeRates
from mortkit._model.errors import MortkitError
from mortkit._model.notes import Advice, Note
from mortkit._model.observations import Observations
from mortkit._model.open_group import open_group_correction

# Stands in the cells that are left out, so that no arithmetic has to step around them.
PLACEHOLDER = 0.5


class OpenGroup(NamedTuple):
    """For each population: its open group's crude rate over a stationary population's, the
    standard deviation of that factor's logarithm, and the weight which this error leaves it."""

    factor: Array
    error: Array
    weight: Array


@attrs.frozen(eq=False)
class Sample:
    """`observed` is each cell's q if `probabilities`, else its m. `exposure` is of the same kind:
    initial or central. A cell that is left out has weight 0, and its reason in `left_out`."""

    age: Array
    width: Array
    probabilities: bool
    observed: Array
    exposure: Array | None
    weight: Array
    # One value per population for the objective's own use, such as an overdispersion.
    nuisance: Array | None = None
    # Likewise, the weight of a penalty.
    smoothing: Array | None = None
    left_out: Mapping[str, Array] = attrs.field(factory=dict)
    notes: tuple[str, ...] = ()
    age_unit: str = "years"
    # How many units of age stand for a human year.
    time_scale: float = 1.0
    # If the last cell's rate was brought to that of a stationary population.
    open_group: OpenGroup | None = None

    def __len__(self) -> int:
        return len(self.observed)

    def take(self, rows: Array | slice) -> "Sample":
        """Some of the populations, with what an objective needs of them."""
        return Sample(
            self.age,
            self.width,
            self.probabilities,
            self.observed[rows],
            None if self.exposure is None else self.exposure[rows],
            self.weight[rows],
            None if self.nuisance is None else self.nuisance[rows],
            None if self.smoothing is None else self.smoothing[rows],
        )

    def without(self, cells: Array, reason: str) -> "Sample":
        cells = cells & (self.weight > 0)
        if not cells.any():
            return self
        return attrs.evolve(
            self,
            observed=np.where(cells, PLACEHOLDER, self.observed),
            exposure=None if self.exposure is None else np.where(cells, 1.0, self.exposure),
            weight=np.where(cells, 0.0, self.weight),
            left_out={**self.left_out, reason: cells},
        )

    def crude_rates(self) -> CrudeRates:
        width = np.where(np.isinf(self.width), 5.0 * self.time_scale, self.width)
        rate, weight = self.observed, np.where(self.observed > 0, self.weight, 0.0)
        if self.exposure is not None:
            # A cell with no deaths counts as a small part of one, so that it has a logarithm.
            deaths = rate * self.exposure
            deaths = np.where(deaths > 0, deaths, 0.3 * np.minimum(deaths.max(1, keepdims=True), 1))
            rate, weight = np.where(rate > 0, rate, np.minimum(deaths / self.exposure, 0.5)), deaths
            weight = np.where(self.weight > 0, weight, 0.0)
        rate = np.where(rate > 0, rate, PLACEHOLDER)
        if self.probabilities:
            rate = -np.log1p(-np.minimum(rate, 0.99)) / width
        return CrudeRates(self.age + width / 2, width, rate, weight)


def layout_key(data: Observations) -> tuple[str, str, bytes, bytes]:
    """Populations with the same key can share a batch."""
    return data.measure, data.age_unit, data.age.tobytes(), data.width.tobytes()


def chosen_rows(data: Observations, settings: Settings) -> slice:
    """The rows that a fit is asked to use."""
    rows = data._rows_within(settings.ages)
    if np.isinf(data.width[-1]) and not settings.include_open:
        rows[-1] = False
    if not rows.any():
        raise MortkitError(
            f"Only the open interval {data.age[-1]:g}+ is selected, and it stays out of a fit "
            "unless include_open is set. Choose younger ages too."
        )
    chosen = np.flatnonzero(rows)
    return slice(int(chosen[0]), int(chosen[-1]) + 1)


def stacked(datasets: Sequence[Observations], column: str) -> Array:
    """One column of populations that share a layout, with a row for each."""
    return np.concatenate(list(map(attrgetter(column), datasets))).reshape(len(datasets), -1)


def stack(datasets: Sequence[Observations], settings: Settings) -> tuple[Sample, dict[int, str]]:
    """The batch, and why any population in it has no rates. All must share a layout."""
    first = datasets[0]
    rows = chosen_rows(first, settings)
    errors: dict[int, str] = {}
    exposure = None
    if first.has_counts:
        exposure = stacked(datasets, first.measure)[:, rows]
        deaths = stacked(datasets, "deaths")[:, rows]
        observed = deaths / np.where(exposure > 0, exposure, np.nan)
    else:
        observed = np.full((len(datasets), rows.stop - rows.start), np.nan)
        for row, data in enumerate(datasets):
            try:
                observed[row] = data._crude(rows)
            except MortkitError as error:
                errors[row] = error.note
    probabilities = first.measure not in ("exposure", "mx")
    age, width = first.age[rows], first.width[rows]
    sample = Sample(
        age,
        width,
        probabilities,
        observed,
        exposure,
        np.ones(observed.shape),
        age_unit=first.age_unit,
        time_scale=time_scale(first.age[-1], first.age_unit),
    )
    if exposure is not None:
        sample = sample.without(exposure == 0, "zero exposure")
    elif probabilities:
        ends = observed == 1
        if first.measure == "lx" and rows.stop == len(first):
            ends[:, -1] |= np.isnan(observed[:, -1])
        sample = sample.without(ends, "end of the table")
    sample = sample.without(np.isnan(observed), "missing")
    if probabilities:
        sample = sample.without(np.isinf(width) & (observed >= 0), "end of the table")
    sample = _weighted(sample, datasets, rows, settings.weights)
    if settings.real_open_group and np.isinf(width[-1]) and not probabilities:
        sample = _with_open_group_corrected(sample, datasets)
    return sample, errors


def _with_open_group_corrected(sample: Sample, datasets: Sequence[Observations]) -> Sample:
    shift, error = np.transpose([open_group_correction(data) for data in datasets])
    factor, trust = np.exp(shift), np.ones(len(sample))
    observed, weight, exposure = sample.observed.copy(), sample.weight.copy(), sample.exposure
    if exposure is not None:
        # The variance of its log rate is 1/deaths + error².
        trust = 1 / (1 + observed[:, -1] * exposure[:, -1] * error**2)
        exposure = exposure.copy()
        exposure[:, -1] *= factor
    observed[:, -1] /= factor
    weight[:, -1] *= trust
    group = OpenGroup(factor, error, trust)
    return attrs.evolve(
        sample, observed=observed, exposure=exposure, weight=weight, open_group=group
    )


def _weighted(sample: Sample, datasets: Sequence[Observations], rows: slice, given: Any) -> Sample:
    if given is None:
        return sample
    if isinstance(given, str):
        if sample.exposure is None:
            raise MortkitError(
                Note(
                    "weights-need-counts",
                    "{advice} needs deaths and exposures; these are rates.",
                    advice=Advice(weights="exposure"),
                )
            )
        return attrs.evolve(sample, weight=sample.weight * sample.exposure)
    if isinstance(given, Mapping):
        weights = as_column([given.get(age, np.nan) for age in sample.age.tolist()], "weights")
    elif any(data._reordered for data in datasets):
        raise MortkitError("The data were sorted by age, so give weights as {age: weight}.")
    elif len(given) == len(datasets[0]):
        weights = np.array(given[rows])
    elif len(given) == sample.age.size:
        weights = np.array(given)
    else:
        raise MortkitError(
            f"weights has {len(given)} values. Give one for each of the data's {len(datasets[0])} "
            f"ages, or for each of the {sample.age.size} that are fitted."
        )
    wrong = ~((weights >= 0) & (weights < np.inf)) & sample.weight.any(axis=0)
    if wrong.any():
        at = np.argmax(wrong)
        raise MortkitError(
            f"weights is {weights[at]:g} at age {sample.age[at]:g}. Give 0 or a positive number."
        )
    sample = sample.without(weights == 0, "zero weight")
    return attrs.evolve(sample, weight=np.where(sample.weight > 0, weights, 0.0))
