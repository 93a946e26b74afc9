"""Where every box, arrow and label of a flow diagram goes."""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
import sympy as sp

from epikit.core.model import Model
from epikit.core.parse_model import Flow
from epikit.core.populations import populations, transfers
from epikit.core.system import names_in
from epikit.core.to_latex import symbol_latex
from epikit.display.flow_diagram._place_boxes import Band, bands, cross_infections, sides
from epikit.display.flow_diagram._route_arrows import (
    GRID,
    Box,
    Drawing,
    beside,
    beyond,
    dots,
    straight,
    swoop,
    unit_vector,
)
from epikit.display.flow_diagram._typeset_labels import (
    Words,
    definition_words,
    key_words,
    name_words,
    note_words,
    rate_words,
)
from epikit.display.style import GREY, colour

MAX_LINKS = 8
# Lengths in points.
BOX_HEIGHT, LANE, BETWEEN_BANDS, SHORT_ARROW = 32, 100, 120, 26
WIDEST_LABEL, TAG = 150, (16, 12)


class Plan:
    """Every box, line and label of a diagram. Lines and words are numbered as the flows are."""

    def __init__(self, model: Model) -> None:
        self.flows = transfers(model.system)
        rates, self.definitions = _spelled_out(model, [flow.rate for flow in self.flows])
        self.rates = [rate_words(rate, model.compartments) for rate in rates]
        self.names = {x: name_words(x) for x in model.compartments}
        self.words = {i: x for i, x in enumerate(self.rates) if x and x.size[0] <= WIDEST_LABEL}
        self.lines: dict[int, np.ndarray] = {}
        self.free_ends: dict[int, np.ndarray] = {}

        groups = populations(model.system)
        rows = [band for group in groups for band in bands(model, group, self.flows)]
        self.columns = {x: column for band in rows for x, (column, _) in band.items()}
        self.row = {x: i for i, band in enumerate(rows) for x in band}
        links = cross_infections(model, groups, self.flows)
        self.sides = sides(rows, [(x, str(self.flows[i].target)) for x, i in links])
        self.linked = {i for _, i in links}
        self.boxes = self._boxes(rows)
        self.drawing = Drawing(self.boxes.values())

        self._draw_direct()
        for i, flow in sorted(enumerate(self.flows), key=lambda x: x[1].source is not None):
            if not (flow.source and flow.target):
                self._draw_short(i, flow)
        self.links = self._curves(links)
        self._draw_detours()
        for curve in self.links:
            self.drawing.draw(curve)
        self.link_colours = [GREY] * len(self.links)
        if not self.links and len(links) <= MAX_LINKS:
            for name, i in links:  # these wind, so each takes the colour of its source
                self.links.append(self.drawing.approach(self.boxes[name], self.lines[i]))
                self.link_colours.append(colour(name, model.compartments))
                self.drawing.draw(self.links[-1])
        self._write_key()

    def _boxes(self, rows: Sequence[Band]) -> dict[str, Box]:
        """Boxes on the grid, with columns far enough apart for the labels between them."""
        width = max(40, *(x.size[0] + 14 for x in self.names.values()))
        gaps = [60.0] * max(self.columns.values())
        for i, words in self.words.items():
            flow = self.flows[i]
            if flow.source and flow.target:
                left, right = sorted((self.columns[flow.source], self.columns[flow.target]))
                if right == left + 1:
                    paired = any(
                        (x.target, x.source) == (flow.source, flow.target) for x in self.flows
                    )
                    room = 110 if paired and i in self.linked else 26  # for a link to land
                    gaps[left] = max(gaps[left], words.size[0] + room)
        across = [0, *accumulate(GRID * math.ceil((width + gap) / GRID) for gap in gaps)]
        boxes, top = {}, 0.0
        for band in rows:
            top -= 40 * any(self.sides[x] == 1 for x in band)
            for name, (column, lane) in band.items():
                boxes[name] = Box(across[column], top - LANE * lane, width, BOX_HEIGHT)
            top = min(box.y for box in boxes.values()) - BETWEEN_BANDS
        return boxes

    def _draw_direct(self) -> None:
        """Straight arrows, two at most for a pair: between neighbours, then where there is room."""
        pairs: dict[frozenset[str], list[tuple[int, str, str]]] = {}
        for i, flow in enumerate(self.flows):
            if flow.source and flow.target and self.row[flow.source] == self.row[flow.target]:
                ends = flow.source, flow.target
                pairs.setdefault(frozenset(ends), []).append((i, *ends))
        near: list[tuple[int, np.ndarray, int]] = []
        far: list[tuple[int, np.ndarray, int]] = []
        for shared in pairs.values():
            for k, (i, source, target) in enumerate(shared[:2]):
                start, end = self.boxes[source], self.boxes[target]
                shift = -5 if k and source == shared[0][1] else 5 * (len(shared) > 1)
                side = -1 if self.sides[source] + self.sides[target] < 0 else 1
                if side == 1 and shared[0][0] in self.linked:
                    shift = -shift  # the infection faces the population that drives it
                line = straight(start, end, shift)
                span = abs(self.columns[source] - self.columns[target])
                if self.drawing.misses_boxes(line) and (span <= 2 or start.y == end.y):
                    (near if span <= 1 else far).append((i, line, side))
        for i, line, _ in near:
            self._draw(i, line)
        for i, _, side in near:
            self._label(i, side)
        for i, line, side in far:
            if self.drawing.misses_labels(line) and self._place(i, line, side):
                self._draw(i, line)
                self._label(i, side)

    def _draw_short(self, i: int, flow: Flow) -> None:
        """An inflow or an outflow, on the first side of its box that has room."""
        name = str(flow.source or flow.target)
        box, y = self.boxes[name], self.sides[name] or -1
        upright, slanting = [(0, y), (0, -y)], [(1, y), (-1, y), (1, -y), (-1, -y)]
        inward = slanting + upright if self.sides[name] else upright[::-1] + slanting
        ways = [*upright, (1, 0), (-1, 0), *slanting] if flow.source else [(-1, 0), *inward]
        options = []
        for way in ways:
            direction = unit_vector(np.array(way) * box.half)
            edge = box.exit(direction)
            line = np.array([edge, edge + direction * SHORT_ARROW * (1.4 if way[0] else 1)])
            clear = self.drawing.misses_labels(line) and self.drawing.misses_lines(line)
            size = self.words[i].size if i in self.words else TAG
            fits = clear and self.drawing.has_room(beyond(line[1], direction, size))
            options.append((fits, clear, line))
            if fits:
                break
        line = max(options, key=lambda x: x[:2])[2]
        self.free_ends[i] = line
        self._draw(i, line if flow.source else line[::-1])
        self._label(i)

    def _curves(self, links: Sequence[tuple[str, int]]) -> list[np.ndarray]:
        """Curves from the infectious to the infections they cause, if there is room for all."""
        if len(links) > MAX_LINKS or any(i not in self.lines for _, i in links):
            return []
        curves = []
        for name, i in links:
            box, middle = self.boxes[name], self.lines[i].mean(axis=0)
            towards = np.sign(middle - box.centre)
            start = box.centre + towards * (0, box.height / 2)
            if Box(start[0], start[1], 8, 8).holds(self.drawing.ink).any():
                start += towards * (box.width / 2 - 5, 0)
            curves.append(swoop(start, middle - towards * (0, 2)))
        clean = (self.drawing.misses_boxes(x) and self.drawing.misses_labels(x) for x in curves)
        return curves if all(clean) else []

    def _draw_detours(self) -> None:
        """The remaining flows, shortest first, so that long ones pass outside them."""
        left = {
            i: (self.boxes[str(flow.source)], self.boxes[str(flow.target)])
            for i, flow in enumerate(self.flows)
            if i not in self.lines
        }
        for i in sorted(left, key=lambda i: abs(left[i][0].centre - left[i][1].centre) @ (1, 3)):
            line = self.drawing.detour(*left[i], self.sides[str(self.flows[i].target)] or 1)
            self._draw(i, line)
            self._label(i, 1 if line[:, 1].max() > max(box.y for box in left[i]) else -1)

    def _write_key(self) -> None:
        """Number the arrows that have no label, and list their rates underneath."""
        notes: list[Words] = []
        for i, flow in enumerate(self.flows):
            if i not in self.drawing.labels and not self._label(i):
                tag = f"({len(notes) + 1})"
                self.words[i] = note_words(tag)
                self._label(i)
                notes.append(key_words(tag, flow, self.rates[i]))
        notes += self.definitions
        if self.links:
            notes.append(note_words("Dashed: infection from another population."))
        (left, top), _ = self.drawing.bounds()
        top -= 12
        for i, note in enumerate(notes, len(self.flows)):
            width, height = note.size
            self.words[i] = note
            self.drawing.labels[i] = Box(left + width / 2, top - height / 2, width, height)
            top -= height + 6

    def _draw(self, i: int, line: np.ndarray) -> None:
        self.lines[i] = line
        self.drawing.draw(line)

    def _label(self, i: int, side: int = 1) -> bool:
        place = self._place(i, self.lines[i], side) if i in self.words else None
        if place:
            self.drawing.labels[i] = place
        return bool(place)

    def _place(self, i: int, line: np.ndarray, side: int) -> Box | None:
        """Room for a label, if possible well away from every line but its own."""
        size = self.words[i].size if i in self.words else TAG
        places = list(beside(line, size, side))
        if i in self.free_ends:
            edge, tip = self.free_ends[i]
            places.insert(0, beyond(tip, tip - edge, size))
        others = [dots(x) for k, x in self.lines.items() if k != i]
        foreign = np.vstack([np.empty((0, 2)), *others])
        for clearance in (8, 4):
            for place in places:
                if self.drawing.has_room(place) and not place.holds(foreign, clearance).any():
                    return place
        return None


def _spelled_out(model: Model, rates: list[sp.Expr]) -> tuple[list[sp.Expr], list[Words]]:
    """The rates as a blackboard has them, and a line of the key for each word left in them."""
    defined = model.definitions
    words = {x for x in defined if symbol_latex(x).startswith(r"\mathrm")}
    rates = [defined[x.name] if x.is_Symbol and x.name in words else x for x in rates]
    taken = {*model.compartments, *model.parameters, *defined}
    key = []
    for word in sorted(words & names_in(*rates)):
        names = [word]
        if word == "force" and not taken & {"lambda", "λ"}:
            names.insert(0, "lambda")
            rates = [x.xreplace({sp.Symbol(word): sp.Symbol("lambda")}) for x in rates]
        line = definition_words(names, defined[word], model.compartments)
        key.append(line or note_words(f"{' = '.join(names)[:40]}: see the equations."))
    return rates, key
