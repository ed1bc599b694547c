"""Callers' numbers, which become serial numbers as they are read, so that none is saved or printed."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from engine.logs.recipe import Role
from engine.logs.table import Table
from engine.logs.vocabulary import plain

__all__ = ["WITHHELD", "serial_numbers", "with_caller"]

WITHHELD = 0

_NUMBER = r"(id|no|nr|num|number|address|endpoint)"
_PHONE = r"((tele)?phone|tel|mobile)"
_HEADER = re.compile(
    rf"(caller( ?{_NUMBER})*|calling( party)?( {_NUMBER})?|ani|cli|clid|msisdn|src|from {_NUMBER}|"
    rf"((caller|customer|client|patient|contact) )?{_PHONE}( {_NUMBER})?|customer endpoint( address)?|"
    r"anrufer\w*|rufnummer|telefon\w*|appelant|llamante|beller)"
)
_NO_NUMBER = (
    r"0*|.*(anonym|withheld|unknown|private|restricted|blocked|unavailable|hidden|nocallerid|"
    r"unbekannt|inconnu|masqu|oculto|desconocido).*"
)


def with_caller(table: Table, roles: Mapping[Role, str], given: Mapping[Role, str]) -> dict[Role, str]:
    """Return `roles` with the column of callers, if a header names one. It may also number the customers."""
    if "caller" in given or "caller" in roles or "queue_length" in roles:
        return dict(roles)
    taken = {name for role, name in roles.items() if role != "customer"}
    found = (name for name in table.names if name not in taken and _HEADER.fullmatch(plain(name)))
    return {**roles, "caller": name} if (name := next(found, None)) else dict(roles)


def serial_numbers(labels: pd.Categorical) -> np.ndarray:
    """Return a number for each row, from 1 in the order of first appearing, or `WITHHELD`.

    Spaces and punctuation are ignored, so (555) 010-1234 and 555 010 1234 are one caller.
    """
    texts = pd.Series(labels.categories, dtype=str).str.casefold().str.replace(r"[\s().+\-/_']", "", regex=True)
    callers = pd.factorize(texts.mask(texts.str.fullmatch(_NO_NUMBER)))[0]
    by_row = pd.Series(np.append(callers, -1)[labels.codes])
    return pd.factorize(by_row.mask(by_row < 0))[0].astype(np.int64) + 1
