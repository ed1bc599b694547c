"""The SimPy simulator: the readable definition of how a model behaves. The kernel must match it."""

__all__: list[str] = []
