"""Pictures of things that change with time: runs, scenarios, orbits, data and fits."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.dates import ConciseDateFormatter

from epikit.core.model import Model
from epikit.core.populations import populations
from epikit.display._labels import described, is_alone_in_row, symbol, time_label
from epikit.display.arrows import ORBIT
from epikit.display.style import DASHES, GREY, INK, PALETTE, colour, dashes, figure, plain
from epikit.errors import DataError, ModelError
from epikit.simulation._between_points import hides_a_wave
from epikit.simulation.run import Run

Names = str | Sequence[str] | None
MOST_PANELS = 3
MOST_CURVES = 28  # in a legend
DECADES = 8  # on a log scale, below the highest value
POINTS = {"linestyle": "none", "marker": "o", "markersize": 4.5, "markeredgewidth": 0.6}


def names_to_show(show: Names) -> list[str]:
    names = [show] if isinstance(show, str) else list(show) if np.iterable(show) else []  # type: ignore[arg-type]
    if not names or not all(isinstance(x, str) for x in names):
        raise ModelError("Name what to show by text, such as 'I' or ['S', 'I'].")
    return names


def panels_of(model: Model) -> list[list[str]]:
    """The compartments, a list for each population."""
    groups = [list(x) for x in populations(model.system) if len(x) > 1]
    loose = [x for x in model.compartments if not any(x in group for group in groups)]
    groups += [loose] if loose else []
    return groups if len(groups) <= MOST_PANELS else [list(model.compartments)]


def stacked(count: int) -> list[Any]:
    """New axes, one above another, that share their time axis."""
    height = (3.4, 4.0, 4.8)[count - 1] if count <= 3 else 1.5 * count
    return list(np.atleast_1d(figure(count, sharex=True, figsize=(6.4, height))[1]))


def draw_run(
    run: Run,
    ax: Any,
    show: Names = None,
    log: bool = False,
    data: Any = None,
    orbit: Names = None,
    origin: Any = None,
) -> Any:
    if orbit is not None:
        return _draw_orbits({"": run}, ax, names_to_show(orbit))
    model = run.model
    groups = panels_of(model) if show is None else [names_to_show(show)]
    axes = stacked(len(groups)) if ax is None else list(np.ravel(ax))
    if len(axes) == 1:
        groups = [[name for group in groups for name in group]]
    elif len(axes) != len(groups):
        raise ModelError(f"This run fills {len(groups)} panel(s), but ax= holds {len(axes)}.")
    for panel, names in zip(axes, groups, strict=True):
        roomy = is_alone_in_row(panel) and len(names) <= (7 if len(axes) == 1 else 5)
        for name, dash in zip(names, dashes(names, _dashes_on(panel)), strict=True):
            label = described(model, name, 24) if roomy else symbol(name)
            shade = colour(name, model.compartments) if name.isidentifier() else INK
            _curve(panel, run, name, label if len(names) <= MOST_CURVES else "", shade, dash, log)
    for name, times, values in observations(data, model, origin):
        home = [panel for panel, names in zip(axes, groups, strict=True) if name in names]
        shade = colour(name, model.compartments) if home else INK
        label = f"{symbol(name)}, data" if home else plain(name)
        (home or axes)[0].use_sticky_edges = False  # or the first point is cut in half
        (home or axes)[0].plot(times, values, color=shade, mec=INK, label=label, **POINTS)
    if len(axes) > 1 and len(model.unit) > 16 and axes == axes[0].figure.axes:
        axes[0].figure.supylabel(plain(model.unit), fontsize="medium")  # too long for one panel
    for panel, names in zip(axes, groups, strict=True):
        _finish(panel, model, names, log)
    return axes


def draw_scenarios(
    runs: Mapping[Any, Run],
    ax: Any,
    show: Names = None,
    log: bool = False,
    data: Any = None,
    orbit: Names = None,
    origin: Any = None,
) -> Any:
    if not runs or not all(isinstance(run, Run) for run in runs.values()):
        raise ModelError("To compare scenarios, give a dict from labels to runs of ek.simulate.")
    if orbit is not None:
        return _draw_orbits(runs, ax, names_to_show(orbit))
    model = next(iter(runs.values())).model
    if len({run.model.time_unit for run in runs.values()} - {""}) > 1:
        raise ModelError("These runs measure time in different units, so they share no axis.")
    if show is None:
        show = " + ".join(model.infected) or model.compartments[:MOST_PANELS]
    names = names_to_show(show)
    axes = stacked(len(names)) if ax is None else list(np.ravel(ax))
    if len(axes) != len(names):
        raise ModelError(f"Scenarios need a panel for each of {', '.join(names)}.")
    for panel, name in zip(axes, names, strict=True):
        for i, (label, run) in enumerate(runs.items()):
            text = plain(label) if panel is axes[0] else ""
            dash = DASHES[len(_dashes_on(panel)) % len(DASHES)]
            _curve(panel, run, name, text, PALETTE[i % len(PALETTE)], dash, log)
    for name, times, values in observations(data, model, origin):
        panel = axes[names.index(name) if name in names else 0]
        panel.plot(times, values, color=INK, label="data", **POINTS)
    for panel, name in zip(axes, names, strict=True):
        _finish(panel, model, [name], log)
    return axes


def observations(
    data: Any, model: Model, origin: Any = None
) -> list[tuple[str, np.ndarray, np.ndarray]]:
    """The name, times and values of each series in `data`, on the time axis that `fit` uses."""
    if data is None:
        return []
    from epikit.fitting._time_axis import times_to_plot  # needs pandas, which is slow to import

    columns = [(data.name or "data", data)] if hasattr(data, "to_frame") else []
    columns = columns or (list(data.items()) if hasattr(data, "items") else [])
    if not columns or not all(hasattr(x, "to_frame") and len(x) for _, x in columns):
        raise DataError("data= takes a pandas Series or DataFrame, indexed by time or date.")
    if origin is None and all(
        x.index.inferred_type.startswith(("date", "per")) for _, x in columns
    ):
        origin = model.origin
    found = []
    for (name, series), times in zip(
        columns, times_to_plot(columns, model.time_unit, origin), strict=True
    ):
        try:
            found.append((str(name), times, np.asarray(series, float)))
        except (TypeError, ValueError):
            raise DataError(f"'{name}' must hold numbers, indexed by time or date.") from None
    return found


def _dashes_on(ax: Any) -> list[Any]:
    return [line.house_dash for line in ax.lines if hasattr(line, "house_dash")]


def with_every_wave(run: Run, names: Sequence[str], log: bool = False) -> Run:
    """The run itself, or the same with more points if a wave falls between two of its own."""
    if run._source is None or (finer := run._source.finer) is None:
        return run
    for name in names:
        own, fine = run[name], finer[name]
        if log and (least := fine.max() * 10.0**-DECADES) > 0:
            own, fine = np.log(own.clip(least)), np.log(fine.clip(least))
        if hides_a_wave(run.t, own, finer.t, fine):
            return finer
    return run


def _curve(ax: Any, run: Run, name: str, label: str, shade: str, dash: Any, log: bool) -> None:
    run = with_every_wave(run, [name], log or ax.get_yscale() == "log")
    times, values = run.t, run[name]
    [line] = ax.plot(times, values, color=shade, ls=dash, lw=1.8, label=label, gid="curve")
    line.house_dash = dash  # matplotlib reports every pattern as "--"
    line.sticky_edges.x[:] = times[0], times[-1]


def _finish(ax: Any, model: Model, names: list[str], log: bool) -> None:
    what = symbol(names[0]) if len(names) == 1 else ""
    counted = all(x.strip() in model.compartments for name in names for x in name.split("+"))
    unit = plain(model.unit) if counted else ""
    unit = unit.replace(" of ", " of\n").replace(" or ", "\nor ") if len(unit) > 20 else unit
    if not ax.get_ylabel() and not ax.figure.get_supylabel():
        ax.set_ylabel(f"{what} ({unit})" if what and unit else what or unit or "value")
    if not ax.get_xlabel() and ax.xaxis.get_tick_params().get("labelbottom", True):
        ax.set_xlabel(time_label(model))
    set_scale(ax, log)


def set_scale(ax: Any, log: bool) -> None:
    """Show zero on a linear scale, and only the top few decades on a logarithmic one."""
    if log and ax.dataLim.y1 <= 0:
        raise ModelError("No value here is above zero, so there is nothing to show on a log scale.")
    if log and ax.get_yscale() != "log":
        ax.set_yscale("log")
    if ax.get_yscale() == "log":
        ax.dataLim.y0 = max(ax.dataLim.minposy, ax.dataLim.y1 * 10.0**-DECADES)
    else:
        ax.update_datalim([(0, 0)], updatex=False)
    ax.autoscale(None)


def _draw_orbits(runs: Mapping[Any, Run], ax: Any, names: list[str]) -> Any:
    if len(names) not in (2, 3):
        raise ModelError("An orbit needs two or three names, such as orbit=['S', 'I'].")
    solid = len(names) == 3
    if ax is None:
        ax = figure(figsize=(6.0, 4.4), subplot_kw={"projection": "3d"} if solid else None)[1]
    if solid != (getattr(ax, "name", "") == "3d"):
        raise ModelError("Three names need ek.figure(subplot_kw={'projection': '3d'}); two do not.")
    for i, (label, run) in enumerate(runs.items()):
        shown = with_every_wave(run, names)
        path = np.array([shown[name] for name in names])
        shade, dash = PALETTE[i % len(PALETTE)], DASHES[i % len(DASHES)]
        ax.plot(*path, color=shade, ls=dash, lw=1.6, label=plain(label), **ORBIT)
    for letter, name in zip("xyz", names, strict=False):
        unit = run.model.unit if name in run.model.compartments and not solid else ""
        ax.set(**{f"{letter}label": symbol(name) + (f" ({plain(unit)})" if unit else "")})
    if solid:
        ax.locator_params(nbins=4)
        ax.set_box_aspect(None, zoom=0.88)  # or the z label falls off the figure
    return ax


def draw_series(data: Any, ax: Any, log: bool = False) -> Any:
    ax = ax or figure()[1]
    table = data.to_frame(data.name or "cases") if hasattr(data, "to_frame") else data
    if table.empty or any(kind.kind not in "iuf" for kind in table.dtypes):
        raise DataError("Only a table of numbers, with at least one row, can be drawn.")
    table = table.to_timestamp() if hasattr(table.index, "to_timestamp") else table
    several = table.shape[1] > 1
    for i, (name, series) in enumerate(table.items()):
        style = {"color": PALETTE[i % len(PALETTE)], "ls": DASHES[i % len(DASHES)], "lw": 1}
        label, size = plain(name) if several else "", 4 if len(table) < 120 else 2
        ax.plot(table.index, np.asarray(series, float), marker="o", ms=size, label=label, **style)
    ax.set_ylabel("cases" if several else plain(table.columns[0]))
    _label_index(ax, table.index, "time")
    set_scale(ax, log)
    return ax


def draw_fit(fit: Any, ax: Any, log: bool = False) -> Any:
    if ax is None:
        ax = figure(2, sharex=True, height_ratios=(3, 1), figsize=(6.4, 4.2))[1]
    top, *below = axes = list(np.ravel(ax))
    names = names_to_show(fit.observe)
    data, curve, residuals = (
        (x.index, np.asarray(x, float).reshape(len(x), -1))
        for x in (fit.data, fit.curve(), fit.residuals)
    )
    for i, name in enumerate(names):
        shade = colour(name) if name.isidentifier() else PALETTE[(i + 1) % len(PALETTE)]
        points = {**POINTS, "marker": "os^Dv"[i % 5], "color": shade, "mec": INK}
        if crowded := len(data[0]) > 60:
            points |= {"markersize": 3, "markeredgewidth": 0, "alpha": 0.6}
        which = f"{symbol(name)}, ".replace("->", "→") if len(names) > 1 else ""
        top.plot(data[0], data[1][:, i], label=f"{which}data", **points)
        ink = INK if crowded and len(names) == 1 else shade
        style = {"color": ink, "ls": DASHES[i % len(DASHES)], "zorder": 3 if crowded else 1}
        top.plot(curve[0], curve[1][:, i], label=f"{which}fitted", **style)
        for panel in below:
            panel.plot(residuals[0], residuals[1][:, i], **points)
    top.set_ylabel(plain(getattr(fit.data, "name", None) or fit.model.unit or "observed"))
    set_scale(top, log)
    for panel in below:
        panel.axhline(0, color=GREY, lw=0.8, zorder=0)
        panel.set_ylabel("residual" if fit.noise == "normal" else "deviance\nresidual")
        if fit.noise != "normal":  # about 95% of deviance residuals should lie in this band
            panel.axhspan(-2, 2, color=GREY, alpha=0.15, lw=0, zorder=0)
    top.figure.align_ylabels(axes)
    _label_index(axes[-1], fit.data.index, time_label(fit.model))
    return axes


def _label_index(ax: Any, index: Any, otherwise: str) -> None:
    dated = index.dtype.kind == "M"
    if dated:
        locator = ax.xaxis.get_major_locator()
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
        otherwise = f"date ({index.min():%Y-%m-%d} to {index.max():%Y-%m-%d})"
    ax.set_xlabel(plain(index.name) if index.name and not dated else otherwise)
