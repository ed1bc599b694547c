"""Simulating a model, on the compiled kernel or on SimPy."""

from engine.simulation.cluster import on_cluster
from engine.simulation.replications import simulate
from engine.simulation.results import NetworkResult, Simulation, StationResult

__all__ = ["NetworkResult", "Simulation", "StationResult", "on_cluster", "simulate"]
