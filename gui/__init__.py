"""The window. Nothing here is public: scripts use `engine`."""

__all__: list[str] = []
