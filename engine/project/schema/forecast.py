"""How a forecast is saved."""

from engine.model.units import TimeUnit
from engine.planning.backtest import Backtest, Score
from engine.planning.outlooks import Counts, Forecast, Outlook
from engine.project.schema.base import Array, DateText, Number, Saved, SavedEstimate, Warnings


class SavedScore(Saved):
    of = Score
    method: str
    rmse: Number
    mean_error: Number
    daily_error: Number
    coverage: Number


class SavedBacktest(Saved):
    of = Backtest
    method: str
    scores: tuple[SavedScore, ...]
    days: int
    ahead: int
    widening: Number


class SavedCounts(Saved):
    of = Counts
    by_interval: Array
    by_date: Array
    total: SavedEstimate
    level_errors: Array
    past: Array


class SavedOutlook(Saved):
    of = Outlook
    arrivals: SavedCounts
    first_attempts: SavedCounts | None
    handle_time: Array | None


class SavedForecast(Saved):
    of = Forecast
    first_date: DateText
    edges: Array
    time_unit: TimeUnit
    whole: SavedOutlook
    backtest: SavedBacktest
    queues: dict[str, SavedOutlook]
    station: str
    special_days: dict[str, str]
    notes: tuple[str, ...]
    warnings: Warnings
