"""The checks that come before a simulation, and the warnings that come after."""

from typing import Any

import numpy as np
import sympy as sp

from epikit.core.model import Model
from epikit.core.parse_model import Flow
from epikit.core.system import System, per_system
from epikit.core.to_python import UNDEFINED
from epikit.errors import ModelError, warn
from epikit.simulation.run import Run


def checked_times(times: Any, points: int) -> np.ndarray:
    advice = "Give a duration, such as 200, or an increasing array of times"
    try:
        values = np.array(times)
    except ValueError:
        raise ModelError(f"{advice}.") from None
    if values.dtype.kind not in "iuf" or values.ndim > 1 or not values.size:
        raise ModelError(f"{advice}, as plain numbers.")
    values = values.astype(float)
    if not np.isfinite(values).all():
        raise ModelError(f"{advice}. A time cannot be infinite or NaN.")
    if values.ndim == 0:
        if values <= 0:
            raise ModelError(f"{advice}. A duration cannot be {values:g}.")
        return np.linspace(0, values, points)
    if (back := np.flatnonzero(values[1:] <= values[:-1])).size:
        raise ModelError(f"{advice}. Here {values[back[0] + 1]:g} follows {values[back[0]]:g}.")
    return values


@per_system
def _suspect_outflows(system: System) -> list[Flow]:
    return [
        flow
        for flow in system.flows
        if flow.source and not _vanishes(system, flow.rate, sp.Symbol(flow.source))
    ]


def _vanishes(system: System, rate: sp.Expr, source: sp.Symbol) -> bool:
    if rate.is_Mul:
        return any(_vanishes(system, factor, source) for factor in rate.args)
    return rate == source


def warn_of_unbalanced_outflows(model: Model) -> bool:
    warned = False
    for flow in _suspect_outflows(model.system):
        state = [0.0 if x == flow.source else value or 0.5 for x, value in model.initial.items()]
        try:
            if model.function([flow.rate])(0.0, state)[0] <= 0:
                continue
        except UNDEFINED:
            continue
        warned = True
        warn(
            f"The flow `{flow} : {flow.rate}` goes on when {flow.source} is empty, so "
            f"{flow.source} can become negative. Is a factor {flow.source} missing?"
        )
    return warned


def warn_of_negative_populations(run: Run) -> None:
    if run.states.min() >= 0:
        return
    model = run.model
    for name, values in zip(model.compartments, run.states.T, strict=True):
        negative = values < -1e-7 * abs(values).max() - 1e-12 * abs(run.states[0]).max()
        if negative.any() and (model.infected or name not in model.system.bare):
            suspects = [f"`{x}`" for x in _suspect_outflows(model.system) if x.source == name]
            cause = f"The flow {' or '.join(suspects)} goes on when {name} is empty."
            message = f"{name} is negative by t = {run.t[negative][0]:.4g}. " + (
                cause if suspects else "Look for a rate or a parameter of the wrong sign."
            )
            warn(message)
            return
