"""Closed forms for queues in a steady state."""

from engine.formulas.kendall import solve
from engine.formulas.observing import customers_needed
from engine.formulas.steady_state import SteadyState

__all__ = ["SteadyState", "customers_needed", "solve"]
