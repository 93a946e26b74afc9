"""`explore`: sliders beside a picture that follows them."""

import sys
import threading
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from html import escape
from inspect import signature
from typing import Any

import ipywidgets as widgets

from epikit.core.model import Model
from epikit.core.parameter import finite
from epikit.core.snapshot import snapshot
from epikit.display import _plot_runs as runs
from epikit.display._plot_phase_plane import typical_duration
from epikit.display.sliders._controls import Control, role_of
from epikit.display.sliders._fast_redraw import Stage
from epikit.display.style import PIXELS_PER_INCH, Figure, plain_ticks, still
from epikit.errors import DataError, ModelError, suggest
from epikit.reproduction import r0 as reproduction
from epikit.simulation.simulate import simulate

View = Callable[..., str | None]
Sliders = Iterable[str] | Mapping[str, Any] | None

# Widgets may be served on other threads, and neither matplotlib nor the solver allows for that.
_DRAWING = threading.RLock()
_LIVE: "weakref.WeakKeyDictionary[Explorer, None]" = weakref.WeakKeyDictionary()


def explore(
    model: Model | Mapping[str, Model] | None = None,
    sliders: Sliders = None,
    *,
    view: View | None = None,
    figure: Figure | None = None,
    show: runs.Names = None,
    duration: float | None = None,
    data: Any = None,
    r0: bool = True,
    alt: str = "",
) -> "Explorer":
    """Sliders for a model, or for a dict of models to choose from, with a live picture and R0.

    Parameters
    ----------
    model : Model or dict, optional
        A dict from labels to models gives a menu. With a view, no model is needed.
    sliders : list or dict, optional
        Names, or for each name `(low, high)`, a `range`, a list or dict of choices, a bool or an
        `ek.Parameter`. By default, every parameter.
    view : function, optional
        Draws what moves. Its arguments are `model` and any sliders, by name. It may return a
        sentence, and it sees the notebook's variables as they are now.
    figure : Figure, optional
        What the view draws on. Whatever it holds already is the background.
    show : str or list of str, optional
        Without a view, the names or formulas to draw against time.
    duration : float, optional
        Without a view, the length of the run. By default the model's own, or until it settles.
    data : Series or DataFrame, optional
        Without a view, points to draw with the run.
    r0 : bool
        Whether to state R0.
    alt : str
        A sentence for readers who cannot see the picture.

    Returns
    -------
    Explorer

    Raises
    ------
    ModelError
        For a slider that nothing uses. An error at some position is shown under the picture.

    Examples
    --------
    >>> ek.explore(ek.models.sir(), {"beta": (0, 1)}, show="I").message
    'R₀ = 2.'
    """
    models = list(model.values()) if isinstance(model, Mapping) else [model]
    if not (models and all(isinstance(x, Model) for x in models)) and not (model is None and view):
        raise ModelError("ek.explore needs a model, a dict from labels to models, or a view.")
    extra: dict[str, Any] = {}
    if view is None and figure is None:
        view, figure = _run_view(models, show, duration, data)  # type: ignore[arg-type]
        extra["log_scale"] = False
    elif not callable(view) or not isinstance(figure, Figure):
        raise ModelError("Give both view=, a function, and figure=, the ek.figure() it draws on.")
    elif any(x is not None for x in (show, duration, data)):
        raise ModelError("With a view of your own, pass show, duration and data to ek.plot in it.")
    figure.alt = alt or figure.alt
    return Explorer(model, sliders, extra, view, figure, r0)


def live_explorers() -> list["Explorer"]:
    """The explorers made so far in this kernel, oldest first."""
    return list(_LIVE)


class Explorer:
    """What `explore` returns. It shows as a widget, and can be driven from code.

    Parameters
    ----------
    model, sliders, extra, view, fig, r0
        Filled in by `explore`.

    Attributes
    ----------
    message : str
        The text under the picture.
    error : Exception or None
        What stopped the last drawing.
    model : Model or None
        The model at the sliders' values.
    figure : Figure
        The picture.

    Examples
    --------
    >>> explorer = ek.explore(ek.models.sir(), {"beta": (0, 1)})
    >>> explorer.set(beta=0.75)
    >>> explorer.message
    'R₀ = 3.'
    >>> explorer.reset()
    >>> explorer.model.parameters["beta"]
    0.5
    """

    def __init__(
        self, model: Any, sliders: Sliders, extra: dict[str, Any], view: View, fig: Figure, r0: bool
    ) -> None:
        self.figure, self.message = fig, ""
        self.error: Exception | None = None
        self.model: Model | None = None
        self._view, self._arguments, self._r0 = snapshot(view), signature(view).parameters, r0
        self._given, self._wanted, self._extra = model, sliders, extra
        self._stage, self._held = Stage(fig), False
        self._menu = Control("model", model, None) if isinstance(model, Mapping) else None

        width = f"{fig.get_figwidth() * PIXELS_PER_INCH:.0f}px"
        self._image = widgets.Image(layout={"width": "100%", "margin": "0"})
        self._text = widgets.HTML(layout={"min_height": "40px"})
        columns = "repeat(auto-fill, minmax(240px, 1fr))"
        self._grid = widgets.GridBox(
            layout={
                "grid_template_columns": columns,
                "max_height": "390px",
                "overflow": "hidden auto",
            }
        )
        reset = widgets.Button(description="Reset", layout={"width": "80px"})
        reset.on_click(lambda _: self.reset())
        picture = widgets.VBox([self._image, self._text], layout={"flex": f"0 1 {width}"})
        panel = widgets.VBox([self._grid, reset], layout={"flex": "1 1 260px"})
        layout = {"flex_flow": "row wrap", "align_items": "flex-start"}
        self._widget = widgets.Box([picture, panel], layout=layout)
        if self._menu:
            self._menu.widget.observe(self._moved, "value")
        self._make_controls()
        self._draw()
        if self.error is not None and not isinstance(self.error, ModelError):
            raise self.error  # a slip in the view, whose author needs the traceback
        _LIVE[self] = None

    @property
    def sliders(self) -> dict[str, Any]:
        """Each control's widget, by name."""
        return {name: control.widget for name, control in self._controls.items()}

    @property
    def ends(self) -> dict[str, tuple[Any, Any]]:
        """Each control's first and last value, by name."""
        return {name: control.ends for name, control in self._controls.items()}

    @property
    def png(self) -> bytes:
        """The picture as it is now."""
        return bytes(self._image.value)

    def set(self, /, **values: Any) -> None:
        """Move some controls, and draw once.

        Parameters
        ----------
        **values
            The new value of each, by name.

        Raises
        ------
        ModelError
            For an unknown name, or a value beyond a slider's ends. Nothing is then moved.
        """
        with _DRAWING:
            for name in values:
                if name not in self._controls:
                    raise ModelError(
                        f"There is no slider '{name}'. {suggest(name, self._controls)}"
                    )
            moves = [
                (self._controls[x].widget, self._controls[x].checked(values[x])) for x in values
            ]
            self._held = True
            try:
                for widget, value in moves:
                    widget.value = value
            finally:
                self._held = False
            self._draw()

    def reset(self) -> None:
        """Put every control, and the axes, back where they started."""
        with _DRAWING:
            self._stage.refit()
            self.set(**{name: control.start for name, control in self._controls.items()})

    def _make_controls(self) -> None:
        self._base = base = self._menu.value if self._menu else self._given
        wanted = [self._wanted] if isinstance(self._wanted, str) else self._wanted
        if wanted is None:
            wanted = [] if base is None else base.parameters or base.compartments
            wanted = dict.fromkeys(wanted)
        specs = {
            **(wanted if isinstance(wanted, Mapping) else dict.fromkeys(wanted)),
            **self._extra,
        }
        old, controls = getattr(self, "_controls", {}), {}
        for name, spec in specs.items():
            argument = self._arguments.get(name)
            if not role_of(name, base) and argument is None:
                known = [*base.parameters, *base.definitions, *base.compartments] if base else []
                known += [x for x in self._arguments if x not in ("model", *self._extra)]
                raise ModelError(f"Nothing here uses the slider '{name}'. {suggest(name, known)}")
            if name in old and not old[name].role and not role_of(name, base):
                controls[name] = old[name]
                continue
            start = (
                None if argument is None or argument.default is argument.empty else argument.default
            )
            controls[name] = Control(name, spec, base, start)
            controls[name].widget.observe(self._moved, "value")
        self._controls = controls | ({"model": self._menu} if self._menu else {})
        first = sorted(self._controls.values(), key=lambda x: x.name not in ("model", *self._extra))
        self._grid.children = [control.box for control in first]

    def _moved(self, change: Any) -> None:
        # Drawing before returning is what keeps frames from queueing: the browser holds back a
        # slider's next value until the kernel is idle, and then sends only the newest.
        with _DRAWING:
            if not self._held:
                self._draw()

    def _draw(self) -> None:
        said: list[str] = []
        self.error = None
        with _DRAWING, warnings.catch_warnings(record=True, action="always") as caught:
            try:
                with self._stage.frame():
                    values = self._apply_controls()
                    if self._r0 and self.model is not None and self.model.infected:
                        said.append(_r0_sentence(self.model))
                    with _noting_other_figures(said):
                        sentence = self._view(
                            **{x: values[x] for x in self._arguments if x in values}
                        )
                said += [sentence] if isinstance(sentence, str) else []
                if self._stage.overflows():
                    said.append("Part of the picture lies outside the frame.")
            except Exception as error:
                self.error = error
                ours = isinstance(error, ModelError | DataError)
                said.append(str(error) if ours else f"This failed: {type(error).__name__}: {error}")
            shown = (x for x in caught or () if not issubclass(x.category, DeprecationWarning))
            said += [f"Warning: {warning.message}" for warning in shown]
            self.message = " ".join(dict.fromkeys(said))
            self._image.value = self._stage.png()
            shade = "var(--jp-error-color1, #b00)" if self.error else "inherit"
            style = f"line-height:1.4;color:{shade}"
            self._text.value = f'<div role="status" style="{style}">{escape(self.message)}</div>'

    def _apply_controls(self) -> dict[str, Any]:
        if self._menu and self._menu.value is not self._base:
            self._stage.refit()
            self._make_controls()
        values = {name: control.value for name, control in self._controls.items()}
        if self._base is None:
            return values
        changes = {
            role: {x: values[x] for x, control in self._controls.items() if control.role == role}
            for role in ("parameter", "initial")
        }
        model = self._base.with_parameters(**changes["parameter"])
        self.model = model.with_initial(**changes["initial"])
        return values | {"model": self.model}

    def __repr__(self) -> str:
        shown = map(str, self._controls.values())
        lines = [repr(self.figure), f"Sliders: {', '.join(shown)}", self.message]
        return "\n".join(filter(None, lines))

    def _repr_mimebundle_(self, **options: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        with _DRAWING:
            data, metadata = still(self.figure, self._stage.pixels(), repr(self))
        return self._widget._repr_mimebundle_(**options) | data, metadata


@contextmanager
def _noting_other_figures(said: list[str]) -> Iterator[None]:
    """Say so if a view draws on a figure that nobody will see, and close any that it opens."""

    def pyplot_state() -> tuple[set[int], int]:
        plt = sys.modules.get("matplotlib.pyplot")
        numbers = set(plt.get_fignums()) if plt else set()
        panels = plt.gcf().axes if plt and numbers else []
        return numbers, sum(len(ax.get_children()) for ax in panels)

    made, before = Figure.made, pyplot_state()
    yield
    if (Figure.made, after := pyplot_state()) != (made, before):
        said.append(
            "The view drew on another figure, which is not shown. Draw on the panels of figure=, "
            "as in ek.plot(run, ax=ax) or ax.plot(x, y)."
        )
        for number in after[0] - before[0]:
            sys.modules["matplotlib.pyplot"].close(number)


def _r0_sentence(model: Model) -> str:
    try:
        return f"R₀ = {reproduction.r0(model):.4g}."
    except ModelError as error:
        return str(error)


def _run_view(
    models: list[Model], show: runs.Names, duration: float | None, data: Any
) -> tuple[View, Figure]:
    """The usual picture: every compartment against time."""
    if duration is not None and finite(duration, "The duration") <= 0:
        raise ModelError(f"The duration must be above zero, not {duration:g}.")
    ends = [times.max() for _, times, _ in runs.observations(data, models[0])]
    spans = {
        x.text: max(ends, default=0) or typical_duration(x) for x in models if duration is None
    }
    counts = {len(runs.panels_of(x)) for x in models}
    axes = runs.stacked(counts.pop() if show is None and len(counts) == 1 else 1)
    if len(models) == 1:
        models[0].function(
            None if show is None else runs.names_to_show(show)
        )  # refuse a typo at once

    def view(model: Model, log_scale: bool) -> None:
        for ax in axes:
            ax.set_xlabel("")  # the next model may have other units
            ax.set_ylabel("")
            if ax.get_yscale() == "log" and not log_scale:
                ax.set_yscale("linear")
                plain_ticks(ax)
        run = simulate(model, spans[model.text] if duration is None else duration)
        runs.draw_run(run, axes, show, log_scale, data)

    return view, axes[0].figure
