"""Roles that may share a column with another: the call that a row is part of, and its direction."""

import re
from collections.abc import Mapping

from engine.logs.column_profiles import ColumnProfile
from engine.logs.recipe import Role
from engine.logs.vocabulary import DIRECTION_WORDS, meaning, plain

__all__ = ["with_call", "with_direction"]

_NUMBER = r"(id|no|nr|num|number|ref|reference|uuid|key)"
# The first covers all the legs of a call where the second covers some.
_CALLS = (
    rf"linked ?id|(initial|original|parent|root) (call|contact) {_NUMBER}",
    rf"unique ?id|ucid|(call|contact|conversation|interaction|incident|cad|cad event) ?{_NUMBER}|incident",
)
_DIRECTION = r"direction|richtung|\bsens\b|in ?out"


def with_call(
    roles: dict[Role, str], given: Mapping[Role, str], profiles: Mapping[str, ColumnProfile]
) -> dict[Role, str]:
    if "call" in given or "event" in roles:
        return roles
    free = [name for name in profiles if name not in roles.values() or name == roles.get("customer")]
    name = next((name for pattern in _CALLS for name in free if re.fullmatch(pattern, plain(name))), None)
    return {**roles, "call": name} if name else roles


def with_direction(
    roles: dict[Role, str], given: Mapping[Role, str], profiles: Mapping[str, ColumnProfile]
) -> dict[Role, str]:
    """A column has the direction if it tells inbound calls from others, in words that mean nothing else."""
    if "direction" in given:
        return roles
    for name, profile in profiles.items():
        is_named = re.search(_DIRECTION, plain(name)) is not None
        words = [word for word in profile.words if is_named or len(word) > 3]
        ways = {meaning(word, DIRECTION_WORDS) for word in words} - {None}
        is_free = name not in roles.values() or name == roles.get("class")
        if is_free and profile.kind == "text" and (ways if is_named else "inbound" in ways and len(ways) > 1):
            kept = {role: own for role, own in roles.items() if own != name or role in given}
            return {**kept, "direction": name}
    return roles
