"""The flow diagram of any model."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import FancyBboxPatch, PathPatch, Polygon, Rectangle
from matplotlib.path import Path

from epikit.core._model_checks import warn_of_unclear_flows
from epikit.core.model import Model, require_model
from epikit.core.populations import transfers
from epikit.display.flow_diagram._plan import Plan
from epikit.display.flow_diagram._route_arrows import (
    unit_vector,
)
from epikit.display.flow_diagram._typeset_labels import (
    ScaledText,
    rate_as_text,
)
from epikit.display.style import INK, Figure, colour, figure, on_dark_ground
from epikit.errors import ModelError

MAX_COMPARTMENTS, MAX_FLOWS = 40, 150


def diagram(model: Model, ax: Any = None) -> Figure:
    """Draw a box for each compartment and an arrow for each flow, labelled with its rate.

    Each population has its own row. A rate with no room on its arrow goes in a key underneath.

    Parameters
    ----------
    model : Model
        Of bare equations too: their flows are inferred, with a warning where there is a doubt.
    ax : Axes, optional
        A panel into which the diagram is scaled. By default, a new figure of its own size.

    Returns
    -------
    Figure

    Raises
    ------
    ModelError
        For more than 40 compartments or 150 flows.

    Examples
    --------
    >>> ek.diagram(ek.Model("I -> R : 0.1*I")).alt
    'Flow diagram. I -> R: 0.1*I'
    """
    require_model(model)
    if ax is not None and not isinstance(ax, Axes):
        raise ModelError(f"ax= takes one matplotlib Axes, not a {type(ax).__name__}.")
    if len(model.compartments) > MAX_COMPARTMENTS or len(transfers(model.system)) > MAX_FLOWS:
        raise ModelError(
            f"A diagram holds at most {MAX_COMPARTMENTS} compartments and {MAX_FLOWS} flows. "
            "Draw a version of the model with fewer groups or stages."
        )
    warn_of_unclear_flows(model)
    plan = Plan(model)
    low, high = plan.drawing.bounds()
    low, high = low - 6, high + 6
    if ax is None:
        fig, ax = figure(figsize=tuple((high - low) / 72))
        fig.set_layout_engine("none")
        ax.set_position((0, 0, 1, 1))
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    if on_dark_ground(ax):
        ax.add_artist(Rectangle(low, *(high - low), color="white", zorder=0))

    for name, box in plan.boxes.items():
        shade = colour(name, model.compartments)
        tint = 0.85 + 0.15 * np.array(to_rgb(shade))
        corner, style = box.centre - box.half, "round,pad=0,rounding_size=5"
        ax.add_artist(FancyBboxPatch(corner, *box[2:], style, fc=tint, ec=shade, lw=1.6))
        ax.add_artist(ScaledText(box, plan.names[name]))
    for _, line in sorted(plan.lines.items()):
        _arrow(ax, line, INK, "-")
    for line, shade in zip(plan.links, plan.link_colours, strict=True):
        _arrow(ax, line, shade, (0, (4, 3)))
    for i, box in sorted(plan.drawing.labels.items()):
        ax.add_artist(ScaledText(box, plan.words[i]))

    fig = ax.figure.figure  # the whole figure, if the axes are in a subfigure
    if isinstance(fig, Figure):
        flows = "; ".join(f"{flow}: {rate_as_text(flow.rate)}" for flow in plan.flows)
        fig.alt = f"{fig.alt}\nFlow diagram. {flows}".strip()
    return fig


def _arrow(ax: Any, line: np.ndarray, shade: str, dashes: Any) -> None:
    """A line with rounded corners and a head."""
    tip, along = line[-1], unit_vector(line[-1] - line[-2])
    base, across = tip - 8 * along, 2.8 * np.array([-along[1], along[0]])
    steps = [(Path.MOVETO, line[0])]
    for before, corner, after in zip(line, line[1:], line[2:], strict=False):
        if math.dist(corner, tip) > 8:
            radius = min(7, math.dist(before, corner) / 2, math.dist(corner, after) / 2)
            steps += [
                (Path.LINETO, corner + radius * unit_vector(before - corner)),
                (Path.CURVE3, corner),
                (Path.CURVE3, corner + radius * unit_vector(after - corner)),
            ]
    codes, points = zip(*steps, (Path.LINETO, base), strict=True)
    ax.add_artist(PathPatch(Path(points, codes), fill=False, ec=shade, ls=dashes, lw=1.1))
    ax.add_artist(Polygon([tip, base + across, base - across], fc=shade, lw=0))
