"""Pictures of random runs, of optimal controls and of uncertainty."""

from typing import Any

import numpy as np

from epikit.display._labels import described, symbol, time_label
from epikit.display._plot_analyses import R0, draw_sensitivity
from epikit.display._plot_runs import Names, draw_run, names_to_show, stacked
from epikit.display.style import BLUE, DASHES, GREY, INK, colour, figure, plain
from epikit.errors import ModelError

MOST_PATHS = 30


def draw_random_runs(runs: Any, ax: Any, show: Names = None) -> Any:
    """Single runs rather than a band, which would hide that some outbreaks never take off."""
    model = runs.model
    names = names_to_show(_infected(model) if show is None else show)
    axes = _panels(ax, len(names)) or stacked(len(names))
    for panel, name in zip(axes, names, strict=True):
        values, shade = runs[name], colour(name)
        paths = values[:MOST_PATHS]
        # One line with gaps, so that the figure's text describes them together.
        t, y = np.tile([*runs.t, np.nan], len(paths)), np.c_[paths, np.full(len(paths), np.nan)]
        faint = {"lw": 0.7, "alpha": 0.5} if len(paths) > 3 else {"lw": 1.2}
        label = f"{len(paths)} run{'s' * (len(paths) > 1)}"
        panel.plot(t, y.ravel(), color=shade, ls="-", label=label, **faint)
        if len(values) > 1:
            panel.plot(
                runs.t, values.mean(axis=0), color=INK, ls="-", label=f"mean of {len(runs):,}"
            )
        panel.set_ylabel("infected" if len(name) > 30 and show is None else described(model, name))
        panel.margins(x=0)
    axes[-1].set_xlabel(time_label(model))
    return axes


def draw_control(result: Any, ax: Any, show: Names = None) -> Any:
    run, model = result.run, result.run.model
    top, bottom = _panels(ax, 2) or stacked(2)
    for name, bounds in result.controls.items():
        top.plot(run.t, run[name], label=symbol(name))
        top.update_datalim([(0, end) for end in bounds if abs(end) <= 5 * abs(run[name]).max()])
    top.set_ylabel("control")
    if not result.converged:
        top.set_title("Not converged", loc="left", fontsize=10)
    if show is None:
        show = list(model.infected if len(model.infected) <= 5 else [_infected(model)]) or None
    draw_run(run, bottom, show)
    return [top, bottom]


def draw_uncertainty(result: Any, ax: Any) -> Any:
    height = max(3.0, 1.2 + 0.24 * len(result.samples))
    left, right = _panels(ax, 2) or figure(1, 2, figsize=(7.4, height))[1]
    values = result.values[~np.isnan(result.values)]
    name = {"r0": R0, "<lambda>": "output", "": "output"}.get(result.output)
    name = name or plain(result.output.replace("_", " "))
    spread = np.ptp(values) > 1e-10 * abs(values).max()
    left.hist(values if spread else [values[0]] * len(values), 25, color=BLUE, alpha=0.75)
    for end in result.interval:
        left.axvline(end, color=INK, ls=DASHES[1], lw=1.2, label="central 95%")
    left.set(xlabel=name, ylabel="samples")
    if result.missing:
        note = f"{result.missing} of {len(result.values)} samples have no output"
        left.set_title(note, loc="left", fontsize=9, color=GREY)
    draw_sensitivity({x: round(value, 2) for x, value in result.prcc.items()}, right)
    right.set(xlabel=f"partial rank correlation with {name}", xlim=(-1.35, 1.35))
    right.set_xticks([-1, -0.5, 0, 0.5, 1])
    return [left, right]


def _infected(model: Any) -> Any:
    return " + ".join(model.infected) or model.compartments[:3]


def _panels(ax: Any, count: int) -> list[Any]:
    axes = [] if ax is None else list(np.ravel(ax))
    if axes and len(axes) != count:
        raise ModelError(f"This picture fills {count} panel(s), but ax= holds {len(axes)}.")
    return axes
