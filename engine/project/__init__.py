"""A project: everything about one study, in one value and in one file."""

from typing import TYPE_CHECKING, Any

from engine.project.project import Project, Result

if TYPE_CHECKING:
    from engine.project.storage import read_project, write_project

__all__ = ["Project", "Result", "read_project", "write_project"]


def __getattr__(name: str) -> Any:
    """The file needs all of the engine, which takes seconds to load. An empty project, at the start, does not."""
    if name in __all__:
        from engine.project import storage

        return getattr(storage, name)
    raise AttributeError(f"module 'engine.project' has no attribute '{name}'")
