"""The integer programs that choose shifts: the cheapest that meet the needs, and the best at a cost."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp
from scipy.sparse import csr_array, diags_array, eye_array, hstack, kron, vstack

from engine.errors import QueueLensError
from engine.planning.needs import Needs
from engine.planning.shift_choices import ShiftChoices
from engine.planning.team_by_team import NO_TEAM, solved_team_by_team
from engine.prediction.team_mixes import MANY_TEAMS, Limits
from engine.progress import Progress

__all__ = ["Cover"]

# Misses are the exponential of a shortfall. To keep the program linear, its tangents at these shortfalls stand in.
_TANGENTS = np.array([-4, -3, -2.2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2.2, 3])
# Of equally cheap rosters, the safest has the least sum of its intervals' misses raised to this power.
_SAFETY = 4.0
_SAFETY_TANGENTS = np.array([-3.0, -1.5, 0, 1.5])
# A search for the least cost, or for the best service, ends within this share of its bound.
_COST_GAP, _SERVICE_GAP = 0.004, 0.03
# Or it ends after so many nodes. Seconds are a last resort, as the answer would then depend on the machine.
_MOST_NODES, _MOST_SECONDS = 200, 20
# Teams that can stand in for one another make each node slow, and their lines are less exact.
_GAP_WITH_TEAMS, _NODES_WITH_TEAMS = 0.015, 10
# Between rosters that serve equally well, cost decides with this weight.
_TIE_BREAK = 1e-6
# The status that `milp` gives a program with no solution.
_INFEASIBLE = 2


@dataclass(frozen=True, eq=False)
class Cover:
    """The programs over one set of shifts. `needs` defines misses, shortfalls, rows and the lines.

    The unknowns are in three blocks: the columns of the `choices`, the counts at work by team and cell, and the misses
    of some rows and cells. A mask of shape (rows, cells) says which of those have an unknown.

    Attributes:
        choices: The shifts that may be worked.
        needs: The lines that give the shortfalls from the counts.
        limits: On the counts. `is_open` has a column for each cell.
        spans: The cells over which each summed row must hold, of shape (spans, cells).
        rules: Any further constraints on the columns.
        progress: Can cancel.
    """

    choices: ShiftChoices
    needs: Needs
    limits: Limits
    spans: np.ndarray
    rules: Sequence[LinearConstraint] = ()
    progress: Progress = field(default_factory=Progress)

    @property
    def has_teams(self) -> bool:
        return len(self.choices.teams) > 1

    def keeping(self, chosen: np.ndarray, teams: np.ndarray) -> "Cover":
        """Return the same programs with the columns of some teams held as `chosen`. `teams` masks those."""
        held = np.flatnonzero(teams[self.choices.column_teams])
        rule = LinearConstraint(eye_array(len(chosen), format="csr")[held], chosen[held], chosen[held])
        return replace(self, rules=[*self.rules, rule])

    def cheapest(self, margins: np.ndarray, allowed: np.ndarray) -> tuple[np.ndarray | None, float]:
        """Return the columns, or None if there are none, and a cost that no solution is under.

        `margins` are added to the shortfalls, and `allowed`, of shape (rows, spans), caps the mean of summed misses.
        """
        rows = self.needs.summed[:, None] & (self.needs.customers > 0)
        rules = [
            self._targets_met(margins, rows),
            *self._miss_bounds(rows, _TANGENTS),
            *self._span_limits(rows, allowed),
        ]
        found = self._solved(self.choices.costs, np.zeros(rows.sum()), rules, _COST_GAP)
        return self._columns(found), found.get("mip_dual_bound") or 0.0

    def safest(self, cost: float, margins: np.ndarray, shifts: int) -> np.ndarray | None:
        """Return the columns that meet each interval's needs with most to spare, at no more than that cost.

        There will be about that many `shifts`. Fewer and longer ones are preferred, as they take fewer people.
        """
        rows = self.needs.customers > 0
        rules = [
            self._targets_met(margins, rows),
            *self._miss_bounds(rows, _SAFETY_TANGENTS, _SAFETY),
            self._cost_limit(cost, rows),
        ]
        shift_penalties = self.choices.is_a_start * self.choices.has_several_lengths * rows.sum() / max(shifts, 1)
        return self._columns(self._solved(shift_penalties, np.ones(rows.sum()), rules, _SERVICE_GAP, needed=False))

    def best(self, judged: np.ndarray) -> np.ndarray | None:
        """Return the columns with the fewest misses in the `judged` rows, within the `rules` alone."""
        rows = judged[:, None] & (self.needs.customers > 0)
        weights = self.needs.customers[rows] / self.needs.customers[rows].sum()
        costs = self.choices.costs / self.choices.costs.max() * _TIE_BREAK
        return self._columns(self._solved(costs, weights, self._miss_bounds(rows, _TANGENTS), _SERVICE_GAP / 3))

    def unmet(self) -> np.ndarray | None:
        """Return the cells that stay short however the shifts are chosen, or None if the limits allow no choice."""
        rows = self.needs.customers > 0
        slopes, levels = self._lines(rows)
        rules = [self._rule(None, slopes, -eye_array(len(levels)), ub=-levels)]
        chosen = self._columns(self._solved(0 * self.choices.costs, np.ones(len(levels)), rules, _SERVICE_GAP))
        return None if chosen is None else self.needs.shortfalls(self.choices.counts(chosen)).max(axis=0) > 0

    def _lines(self, rows: np.ndarray) -> tuple[csr_array, np.ndarray]:
        """Return the slopes on the counts, and the levels, of the chosen rows and cells."""
        slopes = vstack([hstack([diags_array(team) for team in row]) for row in self.needs.slopes], format="csr")
        return slopes[np.flatnonzero(rows)], self.needs.levels[rows]

    def _targets_met(self, margins: np.ndarray, missed: np.ndarray) -> LinearConstraint:
        """Return the rule that each row judged by interval has no shortfall. `missed` masks the unknown misses."""
        rows = ~self.needs.summed[:, None] & (self.needs.customers > 0)
        slopes, levels = self._lines(rows)
        return self._rule(None, slopes, csr_array((len(levels), missed.sum())), ub=-levels - margins[rows])

    def _miss_bounds(self, rows: np.ndarray, tangents: np.ndarray, power: float = 1.0) -> list[LinearConstraint]:
        """Return the rules that keep each unknown miss above the tangents of exp(power * shortfall)."""
        slopes, levels = self._lines(rows)
        return [
            self._rule(None, power * slopes, -np.exp(-at) * eye_array(len(levels)), ub=at - 1 - power * levels)
            for at in (tangents if len(levels) else ())
        ]

    def _span_limits(self, rows: np.ndarray, allowed: np.ndarray) -> list[LinearConstraint]:
        """Return the rules that keep each row's mean misses over each span within `allowed`."""
        rules = []
        for row in np.flatnonzero(rows.any(axis=1)):
            for span, most in zip(self.spans, allowed[row], strict=True):
                weights = np.zeros(rows.shape)
                weights[row] = self.needs.customers[row] * span
                rules.append(self._rule(None, None, csr_array(weights[rows][None] / max(weights.sum(), 1e-9)), ub=most))
        return rules

    def _cost_limit(self, cost: float, missed: np.ndarray) -> LinearConstraint:
        return self._rule(csr_array(self.choices.costs[None]), None, csr_array((1, missed.sum())), ub=cost * (1 + 1e-9))

    def _rule(
        self,
        columns: csr_array | None,
        counts: csr_array | None,
        misses: csr_array,
        lb: np.ndarray | float = -np.inf,
        ub: np.ndarray | float = np.inf,
    ) -> LinearConstraint:
        """Return a constraint from its coefficients on the three blocks of unknowns. None stands for zeros."""
        sizes = self.choices.at_work.shape[::-1]
        parts = [
            csr_array((misses.shape[0], size)) if own is None else own
            for own, size in zip((columns, counts), sizes, strict=True)
        ]
        return LinearConstraint(hstack([*parts, misses], format="csr"), lb, ub)

    def _solved(
        self, costs: np.ndarray, weights: np.ndarray, rules: list[LinearConstraint], gap: float, needed: bool = True
    ) -> OptimizeResult:
        """Minimise the `costs` of the columns and the `weights` of the misses.

        If an answer is `needed`, the search does not end with none unless there is none.
        """
        at_work, limits, cells = self.choices.at_work, self.limits, self.choices.table.size

        def rule(columns: csr_array | None, counts: csr_array | None, **ends: np.ndarray | float) -> LinearConstraint:
            height = next(own.shape[0] for own in (columns, counts) if own is not None)
            return self._rule(columns, counts, csr_array((height, len(weights))), **ends)

        rules = [
            *rules,
            # The counts follow from the columns, every open queue has someone, and the total is capped.
            rule(at_work, -eye_array(at_work.shape[0]), lb=0, ub=0),
            rule(None, kron(limits.serves, eye_array(cells)), lb=limits.is_open.ravel()),
            rule(None, kron(np.ones((1, len(limits.by_team))), eye_array(cells)), ub=limits.in_all),
            *(rule(csr_array(own.A), None, lb=own.lb, ub=own.ub) for own in (*self.choices.rules, *self.rules)),
        ]
        most = np.concatenate([np.full(len(costs), limits.in_all), np.repeat(limits.by_team, cells), weights + np.inf])
        prices = np.concatenate([costs, np.zeros(at_work.shape[0]), weights])
        if len(self.choices.teams) >= MANY_TEAMS and (found := self._team_by_team(prices, most, rules)) is not None:
            return found
        solve = partial(
            milp,
            prices,
            integrality=np.arange(len(most)) < len(most) - len(weights),
            bounds=Bounds(0, most),
            constraints=[own for own in rules if own.A.shape[0]],
        )
        nodes = _MOST_NODES
        if self.has_teams:
            gap, nodes = max(gap, _GAP_WITH_TEAMS), _NODES_WITH_TEAMS
        # If the nodes run out with no answer, try again with no limit on them but a wider gap.
        for options in ({"mip_rel_gap": gap, "node_limit": nodes}, {"mip_rel_gap": 10 * gap}):
            found = solve(options={**options, "time_limit": _MOST_SECONDS})
            if found.x is not None or found.status == _INFEASIBLE or not needed:
                return found
        cure = "Give fewer kinds of shift, fewer starts or a longer interval."
        raise QueueLensError(f"Those shifts are too hard to arrange. {cure}", "types")

    def _team_by_team(
        self, prices: np.ndarray, most: np.ndarray, rules: list[LinearConstraint]
    ) -> OptimizeResult | None:
        choices = self.choices
        teams = np.append(choices.column_teams, np.repeat(range(len(choices.teams)), choices.table.size))
        teams = np.pad(teams, (0, len(prices) - len(teams)), constant_values=NO_TEAM)
        ends = np.concatenate([[own.lb, own.ub] for own in rules], axis=1)
        rule = LinearConstraint(vstack([own.A for own in rules]), *ends)
        options = {"mip_rel_gap": _GAP_WITH_TEAMS, "node_limit": 1, "time_limit": _MOST_SECONDS}
        return solved_team_by_team(prices, most, rule, teams, self.limits.serves, options, self.progress.check)

    def _columns(self, found: OptimizeResult) -> np.ndarray | None:
        return None if found.x is None else np.round(found.x[: len(self.choices.costs)]).astype(int)
