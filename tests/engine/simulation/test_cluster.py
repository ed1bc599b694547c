"""On a cluster of this machine's own, on loopback."""

import os
import signal
import socket

import pytest

from engine import Progress, QueueLensError
from engine.cli import run
from engine.inference import cross, prepare, rank
from engine.simulation import simulate
from engine.simulation.cluster import on_cluster
from tests.conftest import ROOT

distributed = pytest.importorskip("distributed")


@pytest.mark.long
def test_results_equal_the_local_ones_even_when_a_worker_is_killed(workshop, workshop_log):
    study, candidates = prepare(workshop_log, workshop), cross(["exp(1.2)", "exp(1.3)"], ["tri(3, 6, 9)"], ["exp(9)"])
    local, ranked = simulate(workshop, 120), rank(study, candidates, 4)
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings, silence_logs=50) as cluster, distributed.Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one_part_way(update):
            if victims and update.done and update.done < update.total:
                os.kill(victims.pop(), signal.SIGKILL if os.name == "posix" else signal.SIGTERM)

        with on_cluster(cluster.scheduler_address):
            assert repr(simulate(workshop, 120, progress=Progress(kill_one_part_way)).stations) == repr(local.stations)
            assert rank(study, candidates, 4).mapes.tolist() == ranked.mapes.tolist()
        assert not victims
        assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > 40


def test_an_unreachable_scheduler_gets_a_message(capsys, monkeypatch):
    monkeypatch.setattr("engine.simulation.cluster._SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))  # Ours, and not listening.
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert run(["simulate", str(ROOT / "resources/examples/workshop.json"), "--scheduler", address]) == 2
    assert f"No scheduler answers at '{address}'" in capsys.readouterr().err


def test_a_port_that_is_open_and_says_nothing_gets_a_message(workshop, monkeypatch):
    monkeypatch.setattr("engine.simulation.cluster._SECONDS_TO_CONNECT", 0.3)
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        on_cluster(f"tcp://127.0.0.1:{silent.getsockname()[1]}"),
        pytest.raises(QueueLensError, match="dashboard's port"),
    ):
        simulate(workshop, 2)


def test_a_cluster_that_loses_its_last_worker_gets_a_message(workshop, monkeypatch):
    monkeypatch.setattr("engine.simulation.cluster._SECONDS_WITHOUT_WORKERS", 3)
    settings = {"n_workers": 1, "processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings, silence_logs=50) as cluster, on_cluster(cluster.scheduler_address):
        simulate(workshop, 2)
        cluster.scale(0)
        cluster.sync(cluster._correct_state)
        with pytest.raises(QueueLensError, match="lost all its workers"):
            simulate(workshop, 2)
