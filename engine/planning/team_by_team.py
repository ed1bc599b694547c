"""Solving an integer program of many teams a few teams at a time, which is known as relax-and-fix.

Solved whole, its time grows far faster than the number of teams, and the solver stops before it has a good answer.
"""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

__all__ = ["NO_TEAM", "solved_team_by_team"]

# In the place of the team of an unknown that need not be whole.
NO_TEAM = -1
# With one at a time, rosters of twenty teams cost 1% more. Three were no better.
_TEAMS_AT_A_TIME = 2


def solved_team_by_team(
    costs: np.ndarray,
    most: np.ndarray,
    rules: LinearConstraint,
    teams: np.ndarray,
    serves: np.ndarray,
    options: Mapping[str, float],
    check: Callable[[], None],
) -> OptimizeResult | None:
    """Return what `milp` would, or None if an earlier choice has left no room for a later one.

    It starts from the best fractional answer. The unknowns of each few teams are then made whole, while those of the
    teams that share a queue with them, and are still to come, may give way.

    Args:
        costs: Of each unknown. Their sum is to be the least.
        most: The upper bound of each. The lower is 0.
        rules: All the constraints.
        teams: The team of each, or NO_TEAM.
        serves: Whether each team serves each queue, of shape (queues, teams).
        options: For each call of `milp`.
        check: Is called between those, and may raise to stop.
    """
    relaxed = milp(costs, bounds=Bounds(0, most), constraints=rules)
    if relaxed.x is None:
        return relaxed
    matrix, values, share = rules.A.tocsc(), relaxed.x, serves.T @ serves > 0
    order = reverse_cuthill_mckee(csr_array(share))  # Teams that share queues come near one another.
    for first in range(0, len(order), _TEAMS_AT_A_TIME):
        check()
        own, later = np.split(order[first:], [_TEAMS_AT_A_TIME])
        is_whole = np.isin(teams, own)
        is_free = np.isin(teams, [NO_TEAM, *own, *later[share[own][:, later].any(axis=0)]])
        part, of_the_rest = matrix[:, is_free].tocsr(), matrix[:, ~is_free] @ values[~is_free]
        rows = np.diff(part.indptr) > 0
        found = milp(
            costs[is_free],
            integrality=is_whole[is_free],
            bounds=Bounds(0, most[is_free]),
            constraints=LinearConstraint(part[rows], (rules.lb - of_the_rest)[rows], (rules.ub - of_the_rest)[rows]),
            options=dict(options),  # `milp` takes entries out of it.
        )
        if found.x is None:
            return None
        values[is_free] = np.where(is_whole[is_free], np.round(found.x), found.x)
    return OptimizeResult(x=values, mip_dual_bound=relaxed.fun)
