import numpy as np
import pytest

from engine.fitting.calls import Line


@pytest.mark.parametrize("asked", [8, 500])
@pytest.mark.parametrize("spells", [0, 1, 5, 60])
def test_counting_by_spell_agrees_with_asking_of_each_time_even_at_ties(spells, asked):
    rng = np.random.default_rng(spells)
    begins = np.sort(rng.integers(0, 100, spells)).astype(float)
    line = Line(begins, np.maximum.accumulate(begins + rng.integers(1, 5, spells)))
    times = np.sort(rng.integers(-5, 110, asked)).astype(float)
    assert line.count_waiting(times) == line.is_waiting(times).sum()
