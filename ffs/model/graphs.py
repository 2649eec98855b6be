"""This is the package's one search of a graph whose edges are found as it goes."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def breadth_first(
    starts: Iterable[Node], neighbours: Callable[[Node], Iterable[Node]], most: float = math.inf
) -> dict[Node, int]:
    """Return every node that can be reached from `starts`, nearest first, with its distance in edges.

    `neighbours` is called once for each node, in that order. The search ends early once it has found more than `most`
    nodes, so the graph may be infinite.
    """
    distances = dict.fromkeys(starts, 0)
    queue = deque(distances)
    while queue and len(distances) <= most:
        node = queue.popleft()
        for neighbour in neighbours(node):
            if neighbour not in distances:
                distances[neighbour] = distances[node] + 1
                queue.append(neighbour)
    return distances
