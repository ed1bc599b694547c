"""Distributions, the network and its validation, as frozen values."""

from engine.model.distributions import Distribution, parse_distribution
from engine.model.network import (
    Booking,
    Breakdowns,
    CustomerClass,
    Model,
    Retry,
    Route,
    Run,
    Rushes,
    Source,
    StaffVariation,
    Station,
    Team,
)
from engine.model.problems import Problem, find_problems
from engine.model.storage import model_from_dict, model_to_dict, read_model, write_model

__all__ = [
    "Booking",
    "Breakdowns",
    "CustomerClass",
    "Distribution",
    "Model",
    "Problem",
    "Retry",
    "Route",
    "Run",
    "Rushes",
    "Source",
    "StaffVariation",
    "Station",
    "Team",
    "find_problems",
    "model_from_dict",
    "model_to_dict",
    "parse_distribution",
    "read_model",
    "write_model",
]
