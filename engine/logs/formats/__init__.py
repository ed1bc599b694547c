"""The formats that come with the product, one module each. Importing a module registers its format."""

from importlib import import_module

__all__ = ["MODULES"]

# A later format is asked before an earlier one, so the general come before the particular.
MODULES = (
    "delimited",
    "workbooks",
    "xes",
    "json_records",
    "parquet",
    "gzipped",
    "asterisk",
    "bank",
)

for _name in MODULES:
    import_module(f"{__name__}.{_name}")
