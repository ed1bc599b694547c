"""The bundled examples, and the truth that the tutorial gives for its export."""

from pathlib import Path

import pytest

from engine.inference import estimate_demand, prepare
from engine.logs import read_log, summarise
from engine.project.examples import EXAMPLES, example_model, export_path, open_example, simulated_export
from engine.simulation.logs import simulated_log

TUTORIAL = Path(__file__).parents[3] / "docs/tutorial.md"


@pytest.fixture(scope="module")
def attempts():
    return simulated_log(example_model("help-desk"), EXAMPLES["help-desk"].days).records


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_opens_and_says_that_it_is_simulated(name):
    project = open_example(name)
    assert summarise(project.log).visits > 100
    assert "simulated" in project.note


def test_the_bundled_export_is_what_the_simulator_gives():
    """After a change to the model or the simulator, write `simulated_export` to the file and revise the tutorial."""
    assert export_path("help-desk").read_text().splitlines() == simulated_export("help-desk").splitlines()


def test_the_export_opens_as_a_users_own_would_with_every_column_guessed(attempts):
    project = open_example("help-desk")
    assert project.model is None
    assert project.sources == (str(export_path("help-desk")),)
    assert {"caller", "wrap_up", "server"} <= set(project.log.records)
    assert summarise(project.log).visits == (attempts["outcome"] != "balked").sum()
    assert not project.log.warnings


def test_the_tutorial_gives_the_true_counts_and_the_estimate_holds_them(attempts):
    served = (attempts["outcome"] == "served").groupby([attempts["day"], attempts["customer"]], observed=True).any()
    for count in (len(served), len(attempts), (attempts["outcome"] == "balked").sum(), (~served).sum()):
        assert f"| {count:,} |" in TUTORIAL.read_text(encoding="utf-8")
    assert len(attempts) in estimate_demand(prepare(read_log(export_path("help-desk")))).arrivals
