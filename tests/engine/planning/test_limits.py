"""An input past its limit is refused with a message that names the limit."""

import pytest

from engine import QueueLensError
from engine.formulas import solve
from engine.planning.forecasts import forecast
from engine.planning.rosters import Means
from engine.planning.special_days import parse_campaigns
from engine.prediction import Costs


@pytest.mark.parametrize(
    ("give", "limit"),
    [
        (lambda log: forecast(log, growth=1), "-50% to 50%"),
        (lambda _: parse_campaigns("2026-12-24 +99999%"), r"-100% to \+10,000%"),
        (lambda _: Means({"": 1e6}), "under a million"),
        (lambda _: Costs(shrinkage=0.95), "under 95%"),
        (lambda _: Costs(server=float("inf")), "under a trillion"),
        (lambda _: solve("M/M/1", 0.5, 1, move_up=1e10), "0 to a billion"),
    ],
)
def test_the_message_names_the_limit(workshop_log, give, limit):
    with pytest.raises(QueueLensError, match=limit):
        give(workshop_log)
