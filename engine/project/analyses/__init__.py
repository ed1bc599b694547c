"""The list of analyses. Each has a module of its name here, which declares it under that name in capitals."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from engine.errors import QueueLensError, choices

if TYPE_CHECKING:
    from engine.project.analysis import Analysis

__all__ = ["NAMES", "all_analyses", "analysis_named"]

# An analysis stands after those whose results it uses. A report is completed in this order.
NAMES = (
    "review",
    "demand",
    "queues",
    "selection",
    "sample_sizes",
    "proof",
    "simulation",
    "waits",
    "comparison",
    "equations",
    "forecast",
    "plan",
    "shifts",
    "training",
    "booking",
    "formula",
    "session",
)


def analysis_named(name: str) -> Analysis[Any, Any, Any]:
    """Import it only now, so that one command does not wait for the libraries of all the others."""
    if name not in NAMES:
        raise QueueLensError(f"There is no analysis '{name}'. {choices(name, NAMES)}")
    return getattr(importlib.import_module(f"{__name__}.{name}"), name.upper())


def all_analyses() -> list[Analysis[Any, Any, Any]]:
    return [analysis_named(name) for name in NAMES]
