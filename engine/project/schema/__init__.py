"""The schema of the saved file: every key that `project.json` can hold, with its type."""
