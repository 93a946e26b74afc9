"""Keep a user's function working after later cells have reused its variables."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import CellType, FunctionType
from typing import Any


def snapshot(view: Callable[..., Any], enclosed: bool = False) -> Callable[..., Any]:
    """A copy of a function that sees the notebook's names, and any `enclosed` ones, as of now.

    A later `fig, ax = ...` or `cut = ...` would otherwise change an earlier widget or model.
    """
    if isinstance(view, partial):
        return partial(snapshot(view.func, enclosed), *view.args, **view.keywords)
    if not isinstance(view, FunctionType):
        return view
    live = view.__globals__
    frozen = dict(live)

    def rebound(function: FunctionType) -> FunctionType:
        cells = function.__closure__
        with suppress(ValueError):  # a name that is not bound yet
            cells = tuple(CellType(x.cell_contents) for x in cells) if cells and enclosed else cells
        copy = FunctionType(function.__code__, frozen, None, function.__defaults__, cells)
        copy.__kwdefaults__ = function.__kwdefaults__
        return copy

    for name, value in frozen.items():
        if isinstance(value, FunctionType) and value.__globals__ is live:
            frozen[name] = rebound(value)
    return rebound(view)
