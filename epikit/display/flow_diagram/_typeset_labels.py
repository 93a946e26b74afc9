"""The words of a flow diagram, typeset and measured. Lengths are in points."""

import textwrap
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from sympy.printing.str import StrPrinter

from epikit.core.parse_model import Flow
from epikit.core.to_latex import latex, symbol_latex
from epikit.display.flow_diagram._route_arrows import Box
from epikit.display.style import INK

NAME_SIZE, RATE_SIZE, NOTE_SIZE = 16, 12.5, 9.5
WIDEST = 520


class Words(NamedTuple):
    text: str
    points: float
    size: tuple[float, float]


def name_words(name: str) -> Words:
    return _maths(symbol_latex(name), NAME_SIZE) or _measure(_cut(name, 30), NOTE_SIZE)


def note_words(text: str) -> Words:
    return _measure(text, NOTE_SIZE)


def _font(points: float) -> FontProperties:
    return FontProperties(family="STIXGeneral", size=points, math_fontfamily="stix")


@lru_cache(maxsize=1024)
def _measure(text: str, points: float) -> Words:
    measure = text_to_path.get_text_width_height_descent
    sizes = [measure(row, _font(points), "$" in row) for row in text.splitlines()]
    height = sum(max(size[1], points) for size in sizes) * (1.5 if len(sizes) > 1 else 1)
    return Words(text, points, (max(size[0] for size in sizes) + 2, height))


def _maths(tex: str, points: float) -> Words | None:
    """Typeset mathematics, or None if it is too long or beyond matplotlib's mathtext."""
    if len(tex) > 500:
        return None
    try:
        words = _measure(f"${tex}$", points)
    except (ValueError, RecursionError):
        return None
    return words if words.size[0] <= WIDEST else None


def rate_words(rate: sp.Expr, compartments: Sequence[str]) -> Words | None:
    return _maths(_full_size(latex(rate, compartments)), RATE_SIZE)


def definition_words(
    names: Sequence[str], value: sp.Expr, compartments: Sequence[str]
) -> Words | None:
    tex = " = ".join([*map(symbol_latex, names), latex(value, compartments)])
    return _maths(_full_size(tex), RATE_SIZE)


def _full_size(tex: str) -> str:
    """Enlarge each fraction that is not inside another, or in an exponent."""
    done, *pieces = tex.split(r"\frac")
    for piece in pieces:
        done += (r"\dfrac" if done.count("{") == done.count("}") else r"\frac") + piece
    return done


def key_words(tag: str, flow: Flow, rate: Words | None) -> Words:
    ends = " → ".join(
        f"${symbol_latex(x)}$" if x and _maths(symbol_latex(x), RATE_SIZE) else _cut(x or "", 30)
        for x in (flow.source, flow.target)
    )
    text = rate.text if rate else "\n".join(textwrap.wrap(_cut(rate_as_text(flow.rate), 400), 80))
    return _measure(f"{tag}  {ends.strip()} :  {text}", RATE_SIZE)


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


class _AsTyped(StrPrinter):
    def _print_Piecewise(self, choice: Any) -> str:
        cases = [
            self._print(value) + ("" if test is sp.true else f" if {self._print(test)}")
            for value, test in choice.args
        ]
        return f"({' else '.join(cases)})"

    def _print_And(self, test: Any) -> str:
        return " and ".join(sorted(self.parenthesize(x, 30) for x in test.args))


def rate_as_text(rate: sp.Expr) -> str:
    return _AsTyped({"full_prec": False}).doprint(rate)


class ScaledText(Text):
    """Text that keeps its size relative to the boxes, whatever the size of the axes."""

    def __init__(self, place: Box, words: Words) -> None:
        super().__init__(
            place.x, place.y, words.text, color=INK, fontproperties=_font(words.points),
            ha="center", va="center", multialignment="left", in_layout=False, usetex=False,
        )  # fmt: skip
        self.points = words.points

    def draw(self, renderer: Any) -> None:
        pixels = self.get_transform().get_affine().get_matrix()[0, 0]
        self.set_fontsize(round(self.points * pixels / renderer.points_to_pixels(1), 2))
        super().draw(renderer)
