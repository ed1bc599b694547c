"""Input distributions and a model, fitted to a log."""

from engine.fitting.station import model_from_log

__all__ = ["model_from_log"]
