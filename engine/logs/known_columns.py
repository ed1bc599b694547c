"""The columns of a layout that is known by its header."""

from collections.abc import Mapping
from dataclasses import dataclass

from engine.logs.recipe import Role
from engine.logs.table import Table

__all__ = ["KnownColumns"]


@dataclass(frozen=True)
class KnownColumns:
    """Each role's column, and `others` that have no role but tell the layout apart.

    Names match whatever their case, spacing and punctuation.
    """

    by_role: Mapping[Role, str]
    others: tuple[str, ...] = ()

    def are_in(self, table: Table) -> bool:
        """Return whether the table has every one of the columns."""
        return all(table.find(name) is not None for name in (*self.by_role.values(), *self.others))

    def roles(self, table: Table, given: Mapping[Role, str]) -> dict[Role, str]:
        """Return each role's column as the table spells it. `given` wins, and an empty name there drops the role."""
        wanted = {**self.by_role, **given}
        return {role: table.column(name, "map").name for role, name in wanted.items() if name}
