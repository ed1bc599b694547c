"""The Windows packages, and the means of building them on Linux."""
