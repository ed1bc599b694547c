"""The chain of migrations, each of which takes `project.json` from one format to the next."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from engine.project.migrations import from_1

__all__ = ["FORMAT", "MIGRATIONS", "migrated"]

# By the format that each reads. It gets the file's JSON and the log's tables, and returns the next format's JSON.
MIGRATIONS: Mapping[int, Callable[[dict[str, Any], Mapping[str, pd.DataFrame]], dict[str, Any]]] = {
    1: from_1.migrate,
}
FORMAT = max(MIGRATIONS) + 1


def migrated(data: dict[str, Any], frames: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    """Return the contents of a file in today's format."""
    for number in range(data["format"], FORMAT):
        data = {**MIGRATIONS[number](data, frames), "format": number + 1}
    return data
