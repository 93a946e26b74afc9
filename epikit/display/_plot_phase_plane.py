"""The phase plane of a model with two compartments."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from tqdm import tqdm

from epikit.core.model import Model
from epikit.core.parameter import interval, named, require_known
from epikit.display._labels import described, symbol
from epikit.display._plot_analyses import stability_marker
from epikit.display._plot_runs import with_every_wave
from epikit.display.arrows import ORBIT
from epikit.display.style import DASHES, GREY, INK, colour, figure
from epikit.errors import ModelError, warn
from epikit.simulation.simulate import integrate, simulate
from epikit.steady_states.equilibria import equilibria


def draw_phase_plane(
    model: Model,
    ax: Any,
    limits: Mapping[str, tuple[float, float]] | None = None,
    starts: Sequence[tuple[float, float]] | None = None,
    duration: float | None = None,
) -> Any:
    names = model.compartments
    if len(names) != 2 or not model.autonomous or set(model.orders) != {1}:
        raise ModelError(
            "A phase plane needs two ordinary equations that do not mention t. "
            "For any other model, plot a run: ek.plot(ek.simulate(model, 100))."
        )
    starts = [tuple(model.initial.values())] if starts is None else list(starts)  # type: ignore[list-item]
    if any(np.shape(start) != (2,) for start in starts):
        raise ModelError(f"starts= takes a list of pairs ({', '.join(names)}), such as [(1, 2)].")
    models = [model.with_initial(**dict(zip(names, start, strict=True))) for start in starts]
    paths = [
        with_every_wave(simulate(x, duration or typical_duration(x)), names).states for x in models
    ]
    points = _equilibria(model)
    seen = np.vstack([[0, 0], *paths, *([x.state[name] for name in names] for x in points)])
    given = named(limits, "limits", names)
    require_known(given, names, "compartment")
    window = []
    for name, column in zip(names, seen.T, strict=True):
        ends = (1.15 * column.min(), 1.15 * column.max()) if column.any() else (0, 1)
        low, high = interval(given.get(name, ends), f"The limits of {name}")
        window.append((low - 0.03 * (high - low), high + 0.03 * (high - low)))

    ax = ax or figure(figsize=(6.0, 4.2))[1]
    _draw_flow(ax, model, np.array(window))
    for path in paths:
        ax.plot(*path.T, color=INK, ls="-", lw=1.2, **ORBIT)
    if paths:
        ax.plot([], [], ORBIT["marker"], color=INK, mew=ORBIT["mew"], label="start")
    for point in points:
        label = "one of a continuum" if point.continuum else point.stability
        ax.plot(*(point.state[x] for x in names), label=label, **stability_marker(point.stability))
    ax.set(xlim=window[0], xlabel=described(model, names[0]))
    ax.set(ylim=window[1], ylabel=described(model, names[1]))
    return ax


def typical_duration(model: Model) -> float:
    """That of the model's tables, or its own, or the first round one by which a run settles."""
    if model.tables:
        return min(table.times[-1] for table in model.tables.values())
    if model.duration:
        return model.duration
    longest = 1.0
    durations = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000)
    for duration in tqdm(durations, "Choosing a duration", delay=2, leave=False):
        try:
            states = integrate(model, np.linspace(0, duration, 101), rtol=1e-6)
        except ModelError:
            break
        moved, late = np.ptp(states, axis=0), np.ptp(states[75:], axis=0)
        if moved.any() and (late <= 0.02 * moved).all():
            return duration
        longest = duration
    return min(longest, 100)


def _equilibria(model: Model) -> list[Any]:
    try:
        return [point for point in equilibria(model) if not point.counters]
    except ModelError as error:
        warn(f"No equilibria are marked. {error}")
        return []


def _draw_flow(ax: Any, model: Model, window: np.ndarray) -> None:
    def field(count: int) -> tuple[Any, np.ndarray]:
        grid = np.meshgrid(*(np.linspace(low, high, count) for low, high in window))
        with np.errstate(all="ignore"):
            rates = model.function(numbers="array")(0.0, grid)
        return grid, np.array([np.broadcast_to(x, grid[0].shape) for x in rates], float)

    grid, rates = field(20)
    spans = np.diff(window)[:, :, None]
    with np.errstate(all="ignore"):  # arrows of one length on the page, whatever the units
        arrows = np.ma.masked_invalid(rates / np.hypot(*(rates / spans)) / 32)
    inner = [x[1:-1, 1:-1] for x in (*grid, *arrows)]
    ax.quiver(*inner, color=GREY, alpha=0.6, angles="xy", scale_units="xy", scale=1, pivot="mid")
    grid, rates = field(200)
    for name, rate, dash in zip(model.compartments, rates, DASHES[1:], strict=False):
        rate = np.ma.masked_invalid(rate)
        if rate.count() and rate.min() < 0 < rate.max():
            ax.contour(*grid, rate, [0], colors=colour(name), linestyles=[dash], linewidths=1.8)
            ax.plot([], [], color=colour(name), ls=dash, label=f"{symbol(name)}′ = 0")
