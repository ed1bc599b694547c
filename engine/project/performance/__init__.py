"""The service that a log shows: volume, service level, abandonment, speed of answer, handle time and occupancy."""

from engine.project.performance.measures import Measure, Performance, performance_of, service_target, with_occupancy
from engine.project.performance.views import (
    HeatMap,
    day_figure,
    day_table,
    heat_map,
    hour_figure,
    queue_table,
    usual_periods,
    weekday_figure,
)

__all__ = [
    "HeatMap",
    "Measure",
    "Performance",
    "day_figure",
    "day_table",
    "heat_map",
    "hour_figure",
    "performance_of",
    "queue_table",
    "service_target",
    "usual_periods",
    "weekday_figure",
    "with_occupancy",
]
