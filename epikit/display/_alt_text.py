"""A few lines of text computed from what a figure really draws.

They serve as alt text, and let a test of a notebook notice a changed curve. So they must change
with the data, but not with the round-off, which differs between machines.
"""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.container import BarContainer
from matplotlib.contour import ContourSet
from matplotlib.dates import DateLocator
from matplotlib.patches import FancyArrowPatch
from matplotlib.quiver import Quiver

MOST_LISTED = 6
_FRACTION = re.compile(r"\\d?frac" + r"\{((?:[^{}]|\{[^{}]*\})*)\}" * 2)


def summarise(fig: Any) -> Iterator[str]:
    """A heading for each panel, and a line for each thing in it."""
    for ax in fig.axes:
        if ax.get_label() == "<colorbar>" or not ax.get_visible():
            continue
        framed = ax.axison or ax.name == "3d"
        if framed:
            yield _heading(ax)
            yield from (f"  {line}" for line in (*_lines(ax), *_collections(ax), *_shapes(ax)))
        if texts := [_words(x.get_text()) for x in ax.texts if x.get_text()]:
            yield "  " * framed + "labels: " + "; ".join(texts)


def number(value: float, size: float = 0.0) -> str:
    """`value` to the fourth digit of `size`, the largest of the numbers that it belongs with."""
    size = max(size, abs(value))
    if not math.isfinite(value) or size < 1e-300:
        return f"{value:.0f}".replace("-0", "0")
    digits = 3 - math.floor(math.log10(size) + 1e-6)
    # Rounding twice sends 0.12345 the same way, whichever side of it the noise falls.
    return f"{round(round(float(value), digits + 3), digits) + 0.0:.7g}"


def _words(label: Any) -> str:
    plain = re.sub(r"\\mathdefault\{(.*)\}", r"\1", str(label))
    text = re.sub(r"\\(mathrm|mathcal|left|right|,)|(?<!\\)\$", "", plain)
    text = re.sub(r"_\{(\w+)\}", r"_\1", text)
    while (flat := _FRACTION.sub(_with_slash, text)) != text:  # they may nest
        text = flat
    return " ".join(text.replace("\\", "").split())


def _with_slash(fraction: re.Match[str]) -> str:
    parts = (x.strip() for x in fraction.groups())
    return "/".join(x if re.fullmatch(r"\\?\w+", x) else f"({x})" for x in parts)


def _heading(ax: Any) -> str:
    names = []
    for letter in "yx" if ax.name != "3d" else "zyx":
        axis = getattr(ax, f"{letter}axis")
        scale = " (log scale)" if axis.get_scale() == "log" else ""
        if isinstance(axis.get_major_locator(), DateLocator):
            scale = " (days since 1970)"
        shared = ax.get_shared_x_axes().get_siblings(ax) if letter == "x" else []
        labels = [
            axis.get_label_text(),
            *sorted(getattr(x, f"get_{letter}label")() for x in shared),
        ]
        labels.append(getattr(ax.figure, f"get_sup{letter}label", str)())
        names.append(_words(next(filter(None, labels), letter)) + scale)
    title = _words(ax.get_title() or ax.get_title("left"))
    return f"{title + ': ' if title else ''}{names[0]} against {' and '.join(names[1:])}"


def _name(artist: Any, otherwise: str) -> str:
    label = str(artist.get_label() or "_")
    return otherwise if label.startswith("_") else _words(label)


def _finite(rows: Any) -> np.ndarray:
    rows = np.ma.filled(np.ma.asarray(rows, float), np.nan)
    return rows[np.isfinite(rows).all(axis=1)]


def _sizes(rows: np.ndarray) -> np.ndarray:
    """The size of each coordinate. One that is only noise beside the others counts as zero."""
    sizes = np.abs(rows).max(axis=0)
    return np.where(sizes < 1e-12 * min(sizes.max(), 1.0), 1.0, sizes)


def _point(row: Any, sizes: Any) -> str:
    return "(" + ", ".join(map(number, row, sizes)) + ")"


def _spread(values: Any) -> str:
    values = _finite(np.ma.ravel(values)[:, None])
    if not values.size:
        return "no values"
    size = np.abs(values).max()
    low, high, mean = (number(f(values), size) for f in (np.min, np.max, np.mean))
    return f"from {low} to {high}, mean {mean}, s.d. {number(values.std(), size)}"


def _cloud(rows: Any) -> str:
    """Points in no particular order."""
    rows = _finite(rows)
    if not len(rows):
        return "nothing"
    sizes = _sizes(rows)
    if len(rows) <= MOST_LISTED:
        ordered = sorted(rows, key=lambda row: [float(x) for x in map(number, row, sizes)])
        return ", ".join(_point(row, sizes) for row in ordered)
    low, high, mean = (_point(f(rows, axis=0), sizes) for f in (np.min, np.max, np.mean))
    # The covariance tells apart clouds that pair the same coordinates differently.
    scaled = (rows - rows.mean(axis=0)) / np.maximum(np.ptp(rows, axis=0), 1e-3 * sizes)
    slant = number((scaled[:, 0] * scaled[:, -1]).mean(), 1)
    return f"within {low} to {high}, mean {mean}, slant {slant}"


def _curve(rows: np.ndarray, logarithmic: bool) -> str:
    if not len(rows):
        return "nothing"
    sizes, height = _sizes(rows), rows[:, -1]
    parts = [f"{_point(rows[0], sizes)} to {_point(rows[-1], sizes)}"]
    for word, values in (("peak", height), ("trough", -height)):
        near = values >= values.max() - 1e-6 * sizes[-1]
        if not near[0] and not near[-1]:
            first = near.argmax()
            middle = first + (near[first:].argmin() - 1) // 2  # of the first plateau
            parts.append(f"{word} {_point(rows[middle], sizes)}")
    if len(rows) > 2:
        parts.append(f"mean {_point(rows.mean(axis=0), sizes)}")
        if logarithmic and height.max() > 0:
            logs = np.log10(np.maximum(height, 1e-9 * height.max()))
            parts.append(f"mean log10 {number(logs.mean(), 10)}")
    return ", ".join(parts)


def _lines(ax: Any) -> Iterator[str]:
    unnamed = []
    for line in (x for x in ax.lines if x.get_visible()):
        solid = hasattr(line, "get_data_3d")
        rows = _finite(np.column_stack(line.get_data_3d()) if solid else line.get_xydata())
        if not len(rows):
            continue
        if hasattr(line, "get_slope"):  # axline knows only where it leaves the frame
            yield f"{_name(line, 'line')}: through {_cloud([line.get_xy1()])}"
        elif line.get_transform() is ax.get_yaxis_transform():
            yield f"{_name(line, 'line')}: at y = {number(rows[0, 1])}"
        elif line.get_transform() is ax.get_xaxis_transform():
            yield f"{_name(line, 'line')}: at x = {number(rows[0, 0])}"
        elif line.get_linestyle() == "None" or len(rows) == 1:
            yield f"{_name(line, 'points')}: {_cloud(rows)}"
        elif name := _name(line, ""):
            yield f"{name}: {_curve(rows, ax.get_yscale() == 'log')}"
        else:
            unnamed.append(rows)
    if len(unnamed) > MOST_LISTED:
        yield f"{len(unnamed)} curves: {_cloud(np.vstack(unnamed))}"
    else:
        yield from (f"curve: {_curve(rows, ax.get_yscale() == 'log')}" for rows in unnamed)


def _collections(ax: Any) -> Iterator[str]:
    for item in (x for x in (*ax.collections, *ax.images) if x.get_visible()):
        if isinstance(item, ContourSet):
            levels = ", ".join(number(x, max(map(abs, item.levels))) for x in item.levels)
            yield f"{_name(item, 'contours')} at {levels}: {_outline(item.get_paths())}"
        elif isinstance(item, Quiver):
            yield f"arrows: across {_spread(item.U)}; up {_spread(item.V)}"
        elif isinstance(item, QuadMesh) or item in ax.images:
            values = np.ma.masked_invalid(item.get_array())
            corner = values[: (len(values) + 1) // 2, : (values.shape[1] + 2) // 3]
            yield f"{_name(item, 'map')}: {_spread(values)}; first corner {_spread(corner)}"
        elif isinstance(item, PathCollection):
            solid = getattr(item, "_offsets3d", None)
            rows = item.get_offsets() if solid is None else np.column_stack(solid)
            shades = "" if item.get_array() is None else f"; shaded {_spread(item.get_array())}"
            yield f"{_name(item, 'points')}: {_cloud(rows)}{shades}"
        else:
            yield f"{_name(item, 'shape')}: {_outline(item.get_paths())}"


def _outline(paths: Any) -> str:
    """The extent and centre of some lines, however finely they happen to be divided."""
    pieces = [_finite(x) for path in paths for x in _pieces(path)]
    pieces = [x for x in pieces if len(x) > 1]
    if not pieces:
        return "nothing"
    rows = np.vstack(pieces)
    sizes = _sizes(rows)
    middles = np.vstack([(x[1:] + x[:-1]) / 2 for x in pieces])
    lengths = np.concatenate([np.hypot(*(np.diff(x, axis=0) / sizes).T) for x in pieces])
    centre = np.average(middles, axis=0, weights=lengths + 1e-300)
    low, high = _point(rows.min(axis=0), sizes), _point(rows.max(axis=0), sizes)
    return f"within {low} to {high}, centre {_point(centre, sizes)}"


def _pieces(path: Any) -> list[np.ndarray]:
    if path.codes is None:
        return [path.vertices]
    drawn = path.codes != path.CLOSEPOLY
    return np.split(path.vertices[drawn], np.flatnonzero(path.codes[drawn] == path.MOVETO))


def _shapes(ax: Any) -> Iterator[str]:
    in_bars = set()
    for bars in (x for x in ax.containers if isinstance(x, BarContainer)):
        in_bars.update(bars.patches)
        values = np.asarray(bars.datavalues, float)
        size = np.abs(np.nan_to_num(values)).max(initial=0)
        ticks = ax.get_yticklabels() if bars.orientation == "horizontal" else ax.get_xticklabels()
        names = [_words(tick.get_text()) for tick in ticks]
        if len(names) != len(values) or not any(x[:1].isalpha() for x in names):
            names = [""] * len(values)
        listed = ", ".join(
            f"{x} {number(y, size)}".strip() for x, y in zip(names, values, strict=True)
        )
        yield f"{_name(bars, 'bars')}: {listed if len(values) <= 30 else _spread(values)}"
    for patch in ax.patches:
        if patch not in in_bars and patch.get_visible() and not isinstance(patch, FancyArrowPatch):
            path = patch.get_patch_transform().transform_path(patch.get_path())
            yield f"{_name(patch, 'shape')}: {_outline([path])}"
