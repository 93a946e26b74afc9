"""`extinction_probability`: will the first few cases die out?"""

from collections.abc import Mapping

import numpy as np

from epikit.core.derivatives import checked_derivatives
from epikit.core.model import Model, require_model
from epikit.errors import ModelError, NoAnswerError, warn
from epikit.reproduction.disease_free import disease_free
from epikit.reproduction.r0 import r0
from epikit.simulation._gillespie import require_events


def extinction_probability(model: Model, at: Mapping[str, float] | None = None) -> float:
    """The chance that the initial cases die out, by the multitype branching process.

    While cases are few, each acts alone. One of type j makes a new case of type k at the rate
    B[j, k], turns into type k at the rate T[j, k], and leaves type j at the rate d[j]. The chances
    p[j] that its line lasts are the largest solution of (1 - p) * (B p) + T p - d * p = 0.
    With n[j] initial cases, the answer is the product of (1 - p[j])^n[j]: (1/R0)^n for SIR.

    Parameters
    ----------
    model : Model
        Written as flows, in counts of individuals, with constant rates.
    at : dict, optional
        The state into which the cases arrive, if it is not `disease_free(model)`.

    Returns
    -------
    float

    Raises
    ------
    ModelError
        For bare equations, proportions or no initial cases.
    NoAnswerError
        If the model has no R0.

    Examples
    --------
    >>> cases = ek.Model("-> I : 0.5*I \\n I -> : 0.25*I", infected=["I"], initial={"I": 3})
    >>> round(ek.extinction_probability(cases), 6)
    0.125
    """
    B, T, d = _rates_per_case(model, at)
    p = np.ones(len(d))
    for _ in range(200):  # Newton's method falls from 1 to the largest solution
        slopes = (1 - p)[:, None] * B + T - np.diag(d + B @ p)
        residual = (B + T - np.diag(d)) @ p - p * (B @ p)
        step = np.linalg.lstsq(slopes / d[:, None], residual / d)[0]
        p = (p - step).clip(0, 1)
        if abs(step).max() < 1e-15:
            break
    cases = np.round([model.initial[name] for name in model.infected])
    return 1.0 if r0(model, at) <= 1 else float(np.prod((1 - p) ** cases))


def _rates_per_case(model: Model, at: Mapping[str, float] | None) -> tuple[np.ndarray, ...]:
    require_model(model)
    types = model.infected
    require_events(model, types)
    if not model.autonomous:
        raise NoAnswerError(
            "The branching process needs rates that do not depend on time t. "
            "Count the runs of ek.stochastic that die out instead."
        )
    r0(model, at)  # its hypotheses are those of the branching process
    if not any(model.initial[name] for name in types):
        raise ModelError(f"There are no initial cases. Add one: with_initial({types[-1]}=1).")
    state = disease_free(model, at)
    flows = [f for f in model.flows if f.source in types or f.target in types]
    if 0 < max((state[f.source] for f in flows if f.source), default=0) < 2:
        raise ModelError("There are under 2 susceptibles. Write the model in counts of people.")
    start = {name: x for name, x in model.initial.items() if name not in types and x}
    cases = sum(model.initial[name] for name in types)
    for name in (f.source for f in flows if f.source and f.source not in types and at is None):
        if abs(model.initial[name] - state[name]) > cases + 0.05 * state[name]:
            warn(
                f"The cases are put into the disease-free state, where {name} = {state[name]:.6g}, "
                f"though {name} starts at {model.initial[name]:.6g}. For the initial state, pass "
                f"at={start}."
            )
            break
    function = model.function([flow.rate for flow in flows], "complex")
    columns = [model.compartments.index(name) for name in types]
    slopes = checked_derivatives(function, list(state.values()), columns)
    if np.isnan(slopes).any():
        raise NoAnswerError("A flow has no rate per case: it jumps, or is like sqrt(I) at 0.")
    B, T, d = np.zeros((len(types),) * 2), np.zeros((len(types),) * 2), np.zeros(len(types))
    for flow, rates in zip(flows, slopes, strict=True):
        for j in np.flatnonzero(abs(rates) > 1e-14 * abs(slopes).max()):
            if rates[j] < 0 or (flow.source in types and flow.source != types[j]):
                raise ModelError(
                    f"The flow `{flow}` is no event in the life of one case of {types[j]}: its "
                    "rate is negative, or it removes another case. Give each event its own flow."
                )
            leaves = flow.source == types[j]
            d[j] += rates[j] * leaves
            if flow.target in types:
                (T if leaves else B)[j, types.index(flow.target)] += rates[j]
    return B, T, d
