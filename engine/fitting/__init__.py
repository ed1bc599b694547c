"""Checks of a log's assumptions, its input distributions, and a model from it."""

from engine.fitting.checks import Check
from engine.fitting.comparison import Comparison
from engine.fitting.distributions import InputFit, fit_input
from engine.fitting.proof import compare
from engine.fitting.review import Review, review
from engine.fitting.samples import Sample
from engine.fitting.station import model_from_log

__all__ = ["Check", "Comparison", "InputFit", "Review", "Sample", "compare", "fit_input", "model_from_log", "review"]
