"""The geometry of a flow diagram: arrows that keep clear of boxes, and room for their labels.

Lengths are in points. A line is an array of (x, y) rows.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

GRID = 10  # boxes are centred on this grid, and detours follow it
MARGIN = 12  # the room that a detour leaves round a box
# What a detour pays, in steps of the grid, to turn, to meet a line, and to run over a label.
TURN, MEET, OVERWRITE = 6, 25, 1000
CROSS = 5  # in place of MEET, for a dashed line
Door = tuple[int, np.ndarray, np.ndarray, float]


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float

    @property
    def centre(self) -> np.ndarray:
        return np.array(self[:2])

    @property
    def half(self) -> np.ndarray:
        return np.array(self[2:]) / 2

    def holds(self, points: np.ndarray, pad: float | np.ndarray = 0) -> np.ndarray:
        (x, y), reach = points.T, (self.half + pad).T
        return (abs(x - self.x) < reach[0]) & (abs(y - self.y) < reach[1])

    def exit(self, direction: np.ndarray, offset: float | np.ndarray = 0) -> np.ndarray:
        """Where a ray from the centre, moved by `offset`, leaves the box."""
        room = self.half - offset * np.sign(direction)
        return self.centre + offset + direction * (room / (np.abs(direction) + 1e-12)).min()


def dots(line: np.ndarray) -> np.ndarray:
    """Points along a line, at most 2 apart."""
    along = np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
    steps = np.linspace(0, along[-1], int(along[-1] / 2) + 2)
    return np.column_stack([np.interp(steps, along, values) for values in line.T])


def unit_vector(vector: np.ndarray) -> np.ndarray:
    return vector / np.hypot(*vector)


def straight(start: Box, end: Box, shift: float) -> np.ndarray:
    """The direct line between two boxes, moved to its own left by `shift`."""
    direction = unit_vector(end.centre - start.centre)
    offset = shift * np.array([-direction[1], direction[0]])
    return np.array([start.exit(direction, offset), end.exit(-direction, offset)])


def swoop(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """An S-shaped curve that leaves and arrives vertically."""
    s = np.linspace(0, 1, 40)[:, None]
    pull = np.array([0, 0.45 * (end[1] - start[1])])
    first, second = start + pull, end - pull
    return (1 - s) ** 3 * start + 3 * s * (1 - s) * ((1 - s) * first + s * second) + s**3 * end


def beside(line: np.ndarray, size: tuple[float, float], side: int) -> Iterator[Box]:
    """Places for a label along a line, best first. `side` is 1 for above, -1 for below."""
    segments = sorted(pairwise(line), key=lambda x: -np.hypot(*((x[1] - x[0]) * (3, 1))))
    for start, end in segments:
        dx, dy = unit_vector(end - start)
        normal = np.array([-dy, dx]) * (side * np.sign(dx) or -np.sign(dy))
        away = normal * (np.abs(normal) @ size / 2 + 4)
        for share in (0.5, 0.42, 0.58, 0.33, 0.67, 0.22, 0.78):
            for sign in (1, -1):
                x, y = start + share * (end - start) + sign * away
                yield Box(x, y, *size)


def beyond(tip: np.ndarray, direction: np.ndarray, size: tuple[float, float]) -> Box:
    """The place for a label at the free end of a short arrow."""
    away = np.sign(direction) * ((0, 1) if direction[1] else (1, 0))
    x, y = tip + away * (np.array(size) / 2 + 4)
    return Box(x, y, *size)


class Drawing:
    """What has been drawn so far, so that the next thing can keep clear of it."""

    def __init__(self, boxes: Iterable[Box]) -> None:
        self.boxes = list(boxes)
        self.labels: dict[int, Box] = {}
        self.ink = np.empty((0, 2))

    def draw(self, line: np.ndarray) -> None:
        """Record a line. A label in its way loses its place."""
        points = dots(line)
        self.ink = np.vstack([self.ink, points])
        self.labels = {i: x for i, x in self.labels.items() if not x.holds(points, 1.5).any()}

    def misses_boxes(self, line: np.ndarray) -> bool:
        points = dots(line)[4:-4]
        return not any(box.holds(points, 2).any() for box in self.boxes)

    def misses_labels(self, line: np.ndarray) -> bool:
        points = dots(line)
        return not any(label.holds(points, 2).any() for label in self.labels.values())

    def misses_lines(self, line: np.ndarray) -> bool:
        return not any(Box(x, y, 12, 12).holds(self.ink).any() for x, y in dots(line)[::3])

    def has_room(self, label: Box) -> bool:
        others = np.array([*self.boxes, *self.labels.values()])
        if label.holds(others[:, :2], others[:, 2:] / 2 + 3).any():
            return False
        return not label.holds(self.ink, 2.5).any()

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        boxes = np.array([*self.boxes, *self.labels.values()])
        centres, halves = boxes[:, :2], boxes[:, 2:] / 2
        points = np.vstack([self.ink, centres - halves, centres + halves])
        return points.min(axis=0), points.max(axis=0)

    def detour(self, start: Box, end: Box, side: int) -> np.ndarray:
        """The cheapest line of level and upright pieces, through no box. Ties go to `side`."""
        return self._route(_doors(start, side), _doors(end, side), MEET)

    def approach(self, start: Box, line: np.ndarray) -> np.ndarray:
        """A detour from a box to the side of a line, where it cannot seem to mean another line."""
        doors = []
        for axis in (0, 1):
            onward = np.eye(2)[axis]
            for point in dots(line)[4:-5]:
                snapped = np.round(point / GRID) * GRID
                for sign in (1, -1) if abs(point - snapped)[1 - axis] <= 1 else ():
                    edge = np.where(onward, point + 2 * sign, snapped)
                    outside = snapped + 2 * GRID * sign * onward
                    stub = np.array([edge + 6 * sign * onward, outside])
                    clear = self.misses_labels(stub) and self.misses_lines(stub)
                    roomy = clear and self.misses_lines(stub + 2 * GRID * sign * onward)
                    doors.append((axis, edge, outside, 2 if roomy else 12 if clear else OVERWRITE))
        return self._route(_doors(start, 1), doors, CROSS)

    def _route(self, exits: Iterable[Door], entrances: Iterable[Door], meet: float) -> np.ndarray:
        low, high = self.bounds()
        low = (low // GRID - 4) * GRID
        shape = tuple(((high - low) // GRID + 5).astype(int))
        points = low + GRID * np.moveaxis(np.indices(shape), 0, -1)

        def cell(point: np.ndarray) -> tuple[np.ndarray, ...]:
            return tuple(np.rint((point - low) / GRID).astype(int).T)

        cost = np.ones(shape)
        for nudge in ((3, 3), (3, -3), (-3, 3), (-3, -3)):
            cost[cell(self.ink + nudge)] = meet
        for obstacles, pad, price in (
            (self.labels.values(), 5, OVERWRITE),
            (self.boxes, MARGIN, np.inf),
        ):
            for box in obstacles:
                first = np.ceil((box.centre - box.half - pad - low) / GRID).astype(int)
                last = np.floor((box.centre + box.half + pad - low) / GRID).astype(int) + 1
                cost[first[0] : last[0], first[1] : last[1]] = price

        # Each point is two nodes, one for level travel and one for upright; then the two boxes.
        level, upright = nodes = np.arange(2 * cost.size).reshape(2, *shape)
        origin, goal = nodes.size, nodes.size + 1
        steps = [
            (level[1:], level[:-1], cost[1:] + cost[:-1]),
            (upright[:, 1:], upright[:, :-1], cost[:, 1:] + cost[:, :-1]),
            (level, upright, 2 * (TURN + cost - 1)),
        ]
        edges = {}
        for node, doors in ((origin, exits), (goal, entrances)):
            for axis, edge, outside, price in doors:
                door = nodes[axis][cell(outside)]
                if (node, door) in edges:
                    continue
                edges[node, door] = edge
                taken = Box(edge[0], edge[1], 14, 14).holds(self.ink).any()
                steps.append((node, door, price + cost[cell(outside)] + 8 * MEET * taken))
        rows, columns, prices = (np.concatenate([np.ravel(x[i]) for x in steps]) for i in range(3))
        free = np.isfinite(prices)
        ends = rows[free].astype(np.int32), columns[free].astype(np.int32)  # as SciPy 1.13 needs
        graph = coo_array((prices[free], ends), shape=(goal + 1, goal + 1))
        _, previous = dijkstra(graph.tocsr(), False, goal, return_predecessors=True)

        path = [previous[origin]]
        while previous[path[-1]] != goal:
            path.append(previous[path[-1]])
        corners = [a % cost.size for a, b in pairwise(path) if abs(a - b) == cost.size]
        middle = points.reshape(-1, 2)[corners]
        return np.array([edges[origin, path[0]], *middle, edges[goal, path[-1]]])


def _doors(box: Box, side: int) -> Iterator[Door]:
    """Each way out of a box: its axis, its point on the edge, the first free point, its price."""
    for axis, direction in enumerate(np.eye(2)):
        reach = ((box.half[axis] + MARGIN) // GRID + 1) * GRID
        for sign in (1, -1):
            for shift in (0, -GRID, GRID):
                middle = box.centre + shift * direction[::-1]
                price = 2 * reach / GRID + bool(shift) * (1, 6)[1 - axis] + (sign != side) / 2
                edge, outside = (middle + sign * x * direction for x in (box.half[axis], reach))
                yield axis, edge, outside, price
