"""The window opens before pandas and scipy are loaded. Whatever needs them waits here."""

import importlib


def load_engine() -> None:
    """Every thread comes in by the same module, and so waits its turn. By two, each could meet the other half done."""
    importlib.import_module("engine.project.storage")
