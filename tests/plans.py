"""A small site with a week, and what a plan delivers by a calculation of the tests' own."""

from engine.simulation import simulate
from tests.networks import network

# Monday is busy, Tuesday and Wednesday are alike, and Saturday is short and opens off the half hour.
WEEK = network(
    [{"rates": [[0, 0.8], [50, 1.6]], "rates_by_weekday": {"mon": [[0, 1.6], [50, 3]], "sat": [[0, 0.7]]}}],
    [{"servers": 5, "servers_by_weekday": {"wed": 4}, "service": "exp(3)", "patience": "exp(4)"}],
    110,
    opens="08:10",
    week={"mon-wed": [0, 110], "sat": [30, 80]},
)


def played(model, days, within=1 / 3):
    """Every visit of that many days, with whether it was served in time."""
    drained = model.replace(run=model.run.replace(drain=True))
    visits = simulate(drained, days, seed=99, keep_visits=True).visits
    return visits.assign(in_time=visits["start"] - visits["arrival"] <= within)
