"""The exact log-likelihood of individual lives. With H(s, t) the hazard integrated from s to t:

watched from s to t, with d = 1 for a death    d ln μ(t) − H(s, t)
died between t and u                           ln(1 − e^(−H(t, u))) − H(s, t)
listed only for dying within [l, r]            the above, less ln(e^(−H(s, l)) − e^(−H(s, r)))
"""

import numpy as np

from mortkit import Array
from mortkit_records._design import Design, WithCovariates
from mortkit_records._exposure import last_age
from mortkit_records._spells import Spells
from mortkit_records._steps import MEAN_OF_NODES, Steps, roughness

_ROUNDING, _NEGLIGIBLE, _FLATTERY_A_DEATH = 1e-12, 0.01, 1e-5
# The most that a step may bend: in ln μ, in H as a share of its own, and as a ratio of hazards.
_ROUGH, _UNEVEN, _STEEPEST_END = 0.02, 2e-3, 4
# An integrated hazard that nobody survives, and that leaves no infinity in a difference.
_CERTAIN = 1e3


class LivesLikelihood(WithCovariates):
    def __init__(
        self,
        spells: Spells,
        age_unit: str,
        design: Design | None = None,
        notes: tuple[str, ...] = (),
    ) -> None:
        design = design or Design()
        super().__init__(design, age_unit)
        self.notes, self._weights = notes, spells.weights()
        vague = spells.vague
        self._dated = spells.died & ~vague
        first_death = spells.exit[self._dated].min(initial=np.inf)
        steps = Steps(spells.entry.min(), first_death, spells.exit.max())

        spans = []
        if spells.died_before is not None:
            rows = np.flatnonzero(vague & (spells.died_before < np.inf))
            ends = np.column_stack([spells.exit[rows], spells.died_before[rows]])
            spans.append((1, rows, ends[:, None]))
        if spells.windows is not None:
            rows = np.flatnonzero(spells.listed)
            spans.append((-1, rows, spells.windows[rows]))
        self.edges = np.unique(np.concatenate([steps.ages(), *(s[2].ravel() for s in spans)]))
        self._nodes, self._after, self._slivers = steps.find_in(self.edges)
        variant, variants = design.variant, design.variants
        offset = np.zeros(len(spells) if spans else 0, dtype=int) if variant is None else variant
        self._chances = [
            _Chances(sign, rows, np.searchsorted(self.edges, ends), offset[rows] * self.edges.size)
            for sign, rows, ends in spans
            if rows.size
        ]
        self._entries = steps.place(spells.entry, variant, variants)
        self._exits = steps.place(spells.exit, variant, variants)
        dead = self._dated
        self._deaths = steps.place(
            spells.exit[dead], None if variant is None else variant[dead], variants
        )
        death_weights = None if self._weights is None else self._weights[dead]
        self._on_log_hazard = self._deaths.on_nodes(death_weights, self._after.shape[1])
        self._dying = self._deaths.totals(death_weights) > 0
        self._on_integral = self._time_on_nodes(self._weights)

        weights = self._weights
        self.deaths = float(spells.died.sum() if weights is None else weights[spells.died].sum())
        self._watched, self.exposure = self._at_risk(steps, last_age(spells))
        # The sandwich's units: a row of several lives stands for as many equal terms.
        self._life, self._by_amount = spells.life, spells.amount is not None
        self._count = spells.count if self._by_amount else None
        if not (self._by_amount or design.names or self._chances):
            del self._entries, self._exits, self._deaths, self._dated, self._life
            self._weights = None

    def evaluate(self, increments: Array, own: Array) -> tuple[float, Array, Array]:
        integral, hazard = self._curves(increments)
        by_own = np.zeros(own.size)
        if not self._is_sound(increments, integral, hazard):
            return -np.inf, np.zeros(increments.shape), by_own
        factor, weights = self._design.multipliers(own), self._weights
        on_integral, at_nodes = self._on_integral, integral[:, self._nodes]
        value = float((self._on_log_hazard * np.log(hazard)).sum())
        by_row = np.zeros(0)
        if factor is not None:
            weights = np.ones(factor.size) if weights is None else weights
            on_integral = self._time_on_nodes(weights * factor)
            value += float(weights[self._dated] @ np.log(factor[self._dated]))
            by_row = weights * (self._dated - factor * self._integrated(at_nodes))
        value -= (on_integral * at_nodes).sum()

        # The slope in H at each edge, and from that in each increment before the edge.
        slopes = np.zeros(integral.shape)
        on_slivers = self._on_log_hazard / (hazard * self._slivers)
        slopes[:, self._after] += on_slivers
        slopes[:, self._nodes[:, 1:-1]] -= on_slivers
        slopes[:, self._nodes[:, :-1]] -= on_integral[..., :-1]
        slopes[:, self._nodes[:, -1]] -= on_integral[..., -1]
        for chances in self._chances:
            weight = chances.sign * (1.0 if weights is None else weights[chances.rows])
            logs, shares, spent = chances.evaluate(integral, factor)
            value += np.sum(weight * logs)
            shares *= np.reshape(weight, (-1, 1))
            if factor is not None:
                by_row[chances.rows] += (shares * spent).sum(axis=1)
                shares *= factor[chances.rows, None]
            shares[:, 0] -= shares.sum(axis=1)
            slopes += np.bincount(chances.at.ravel(), shares.ravel(), slopes.size).reshape(
                slopes.shape
            )
        if factor is not None:
            by_own = self._design.slopes(by_row)
        return value, np.cumsum(slopes[:, :0:-1], axis=1)[:, ::-1], by_own

    def terms(self, increments: Array, own: Array) -> Array | None:
        if not self._by_amount:
            return None
        integral, hazard = self._curves(increments)
        factor = self._design.multipliers(own)
        terms = -self._integrated(integral[:, self._nodes])
        if factor is not None:
            terms = terms * factor + self._dated * np.log(factor)
        terms[self._dated] += self._deaths.values(np.log(hazard))
        for chances in self._chances:
            terms[chances.rows] += chances.sign * chances.evaluate(integral, factor)[0]
        terms *= self._weights
        if self._count is not None:
            terms /= np.sqrt(self._count)
        return terms if self._life is None else np.bincount(self._life, terms)

    def _curves(self, increments: Array) -> tuple[Array, Array]:
        """H at each edge, and μ at the nodes of the steps that hold deaths."""
        increments = np.broadcast_to(increments, (len(self._dying), increments.shape[1]))
        lived = self._nodes[-1, -1]
        integral = np.zeros((len(increments), self.edges.size))
        np.cumsum(increments[:, :lived], axis=1, out=integral[:, 1 : lived + 1])
        # A window or an interval may reach beyond the law's last age.
        later = np.minimum(increments[:, lived:], _CERTAIN)
        integral[:, lived + 1 :] = integral[:, [lived]] + np.cumsum(later, axis=1)
        ends = np.stack([self._nodes[:, 1:-1], self._after], axis=-1).ravel()
        slivers = np.add.reduceat(increments, ends, axis=1)[:, ::2].reshape(-1, *self._after.shape)
        hazard = np.where(self._dying[..., None], slivers / self._slivers, 1.0)
        return integral, hazard

    def _is_sound(self, increments: Array, integral: Array, hazard: Array) -> bool:
        """Whether the law is one of mortality here, and smooth enough to be interpolated. A spike
        at one death would raise the likelihood without end, and one between nodes go unseen."""
        at_nodes = integral[:, self._nodes]
        totals = at_nodes[..., -1] - at_nodes[..., 0]
        uneven = roughness(at_nodes - at_nodes[..., :1])
        at_stake = uneven * np.abs(self._on_integral).sum(axis=-1)
        spiked = (uneven > _UNEVEN * totals) & (at_stake > _NEGLIGIBLE)
        # A hazard may be infinite at birth, in a first step that ends before the first death.
        spiked[:, 0] &= self.edges[0] > 0
        # Where a formula loses its digits, the search would pick the rounding that flatters it.
        widths = np.diff(self.edges[self._nodes[:, [0, -1]]])[:, 0]
        excess = np.log(hazard @ MEAN_OF_NODES * widths / totals)
        flattery = (excess * self._on_log_hazard.sum(axis=-1))[self._dying].sum()
        return bool(
            np.isfinite(integral).all()
            and increments[:, self._nodes[-1, -1] :].min(initial=0) > -_ROUNDING
            and totals[self._watched].min(initial=0) > -_ROUNDING
            and roughness(np.log(hazard)).max() < _ROUGH
            and (hazard[:, -1, -1] < _STEEPEST_END * hazard[:, -1, 0]).all()
            and flattery < _NEGLIGIBLE + _FLATTERY_A_DEATH * self.deaths
            and not spiked.any()
        )

    def _integrated(self, at_nodes: Array) -> Array:
        return np.asarray(self._exits.values(at_nodes) - self._entries.values(at_nodes))

    def _time_on_nodes(self, weights: Array | None) -> Array:
        count = self._nodes.shape[1]
        exits, entries = (side.on_nodes(weights, count) for side in (self._exits, self._entries))
        return np.asarray(exits - entries)

    def _at_risk(self, steps: Steps, last: float) -> tuple[Array, Array]:
        """Which steps anyone was seen in, and about how much time was lived between the edges."""
        came, went = self._entries.totals(None), self._exits.totals(None)
        watched = np.cumsum(came - went, axis=1) + went > 0
        left = (self._on_integral @ np.ones(self._nodes.shape[1])).sum(axis=0)
        lived = (self._on_integral * (self.edges[self._nodes] - steps.bounds[:-1, None])).sum(
            (0, 2)
        )
        at_risk = np.maximum(lived / np.diff(steps.bounds) - np.cumsum(left), 0)
        step = np.minimum(np.searchsorted(steps.bounds, self.edges[:-1], "right"), steps.size) - 1
        at_risk = at_risk[step] * (self.edges[:-1] < max(last, steps.bounds[-1]))
        for chances in self._chances:
            if chances.sign > 0:
                weight = None if self._weights is None else self._weights[chances.rows]
                at = chances.at % self.edges.size
                opened, closed = (np.bincount(side, weight, self.edges.size) for side in at.T)
                at_risk += np.maximum(np.cumsum(opened - closed)[:-1], 0) / 2
        return watched, at_risk * np.diff(self.edges)


class _Chances:
    """For some rows, the chance of dying within their spans of age, given life at the first."""

    def __init__(self, sign: int, rows: Array, edges: Array, offset: Array) -> None:
        self.sign, self.rows = sign, rows
        # By row: the start and the end of each span in turn, among all variants' edges.
        self.at = edges.reshape(rows.size, -1 if rows.size else 0) + offset[:, None]

    def evaluate(self, integral: Array, factor: Array | None) -> tuple[Array, Array, Array]:
        """The logarithm of the chance, its slope in the hazard spent by each age, and that."""
        spent = integral.ravel()[self.at]
        spent -= spent[:, [0]]
        if factor is not None:
            spent *= factor[self.rows, None]
        alive = np.exp(-spent)
        chance = (alive[:, ::2] * -np.expm1(spent[:, ::2] - spent[:, 1::2])).sum(axis=1)
        alive[:, ::2] *= -1
        return np.log(chance), alive / chance[:, None], spent
