"""An automatic layout of a network: customers flow from left to right."""

import math
from collections import defaultdict

from engine.model.editing import Link, links_of, nodes_of
from engine.model.network import Model, Station, Team

COLUMN, ROW = 240, 140
_MOST_COLUMNS = 12


def lay_out(model: Model) -> dict[str, tuple[float, float]]:
    """Each node's centre, by its key. A long chain wraps, like lines of text."""
    nodes = nodes_of(model)

    def weight(link: Link) -> float:
        node = nodes[link.origin]
        return node.routing[link.route].probability if isinstance(node, Station) else 1

    onward = defaultdict(list)
    for link in sorted(links_of(model), key=weight, reverse=True):
        if isinstance(nodes[link.origin], Team):  # It stands to the right of the stations that it serves.
            onward[link.target].append(link.origin)
        else:
            onward[link.origin].append(link.target)
    order = _forward_order(list(nodes), onward)
    place = {key: number for number, key in enumerate(order)}
    columns, feeders = dict.fromkeys(order, 0), defaultdict(list)
    for key in order:
        for target in onward[key]:
            if place[target] > place[key]:
                columns[target] = max(columns[target], columns[key] + 1)
                feeders[target].append(key)
    if max(columns.values(), default=0) >= _MOST_COLUMNS and max(map(len, feeders.values())) > 2:
        return _packed(sorted(order, key=columns.__getitem__))
    rows: dict[str, float] = {}
    for column in range(max(columns.values(), default=0) + 1):
        keys = [key for key in nodes if columns[key] == column]
        wanted = {key: sum(rows[feeder] for feeder in feeders[key]) / max(len(feeders[key]), 1) for key in keys}
        # An arrow that skips this column needs the middle of it left free.
        skipped = any(columns[f] < column < columns[target] for target in feeders for f in feeders[target])
        first = len(keys) // 2 + 1 if skipped and len(keys) == 1 else -(len(keys) - 1) / 2
        rows |= {key: first + number for number, key in enumerate(sorted(keys, key=wanted.__getitem__))}
    height = max(rows.values(), default=0) - min(rows.values(), default=0) + 1.5
    return {
        key: (
            columns[key] % _MOST_COLUMNS * COLUMN,
            round((rows[key] + columns[key] // _MOST_COLUMNS * height) * ROW / 20) * 20,
        )
        for key in nodes
    }


def _packed(keys: list[str]) -> dict[str, tuple[float, float]]:
    """A long and tangled network is still in order from left to right, but in a block that fits a screen."""
    tall = math.ceil(math.sqrt(len(keys) / 1.9))
    return {key: (n // tall * COLUMN, n % tall * (ROW + 20) + n // tall % 2 * 80) for n, key in enumerate(keys)}


def _forward_order(keys: list[str], onward: dict[str, list[str]]) -> list[str]:
    """Depth first, so that only the arrows which close a loop point backwards."""
    finished, seen = [], set()
    for root in keys:
        stack = [] if root in seen else [(root, iter(onward[root]))]
        seen.add(root)
        while stack:
            target = next((target for target in stack[-1][1] if target not in seen), None)
            if target is None:
                finished.append(stack.pop()[0])
            else:
                seen.add(target)
                stack.append((target, iter(onward[target])))
    return finished[::-1]
