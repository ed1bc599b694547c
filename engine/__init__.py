"""QueueLens without its window: models, logs, simulation and inference."""

from engine.errors import Cancelled, QueueLensError
from engine.estimate import Estimate
from engine.progress import Progress, Update

__version__ = "0.1.0"

__all__ = ["Cancelled", "Estimate", "Progress", "QueueLensError", "Update", "__version__"]
