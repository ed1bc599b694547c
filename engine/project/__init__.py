"""A project: everything about one study, in one value and in one file."""

from engine.project.project import Project, Result
from engine.project.storage import read_project, write_project

__all__ = ["Project", "Result", "read_project", "write_project"]
