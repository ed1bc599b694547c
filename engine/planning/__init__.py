"""Forecasts of the coming weeks, and the shifts that cover them."""
