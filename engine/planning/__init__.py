"""Forecasts of the coming weeks, and the shifts that cover them."""

# Scripts reach these through the `forecast` and `shifts` analyses, so nothing here is promised.
__all__: list[str] = []
