"""The disease-free state in formulas, and the slopes of the rates there."""

from typing import Any

import numpy as np
import sympy as sp

from epikit.core.model import Model, zeros_that_stop_time
from epikit.core.parameter import named_state, require_known
from epikit.core.parse_formula import parse_expression
from epikit.core.system import TIME
from epikit.core.to_python import UNDEFINED
from epikit.errors import ModelError, NoAnswerError
from epikit.maths.symbolic import decimal, real_derivative
from epikit.reproduction._disease_free_equations import (
    Weights,
    solve_disease_free,
    without_infection,
)
from epikit.reproduction._disease_free_search import DiseaseFreeState, find_disease_free
from epikit.reproduction._linearise import linearise
from epikit.reproduction.disease_free import disease_free
from epikit.reproduction.r0 import r0


def state_formulas(model: Model, keep: list[str]) -> dict[sp.Symbol, sp.Expr]:
    system, settled = model.system, find_disease_free(model)
    zeros = dict.fromkeys(map(sp.Symbol, model.infected), sp.S.Zero) | zeros_that_stop_time(model)
    rates = [system.expand(rate, keep).xreplace(zeros) for rate in system.rates.values()]
    start = list(model.initial.values())
    held = [_held(model, w, settled, rates) for w in settled.totals]
    totals = {w: decimal(np.dot(w, start if w in settled.totals else settled.state)) for w in held}
    for branch in solve_disease_free(system, rates, settled.free, totals):
        try:
            values = model.function([branch[x] for x in system.symbols])(0.0, start)
        except UNDEFINED:
            continue
        if np.allclose(values, settled.state, rtol=1e-6, atol=1e-12 * max(settled.state)):
            return branch
    raise NotImplementedError


def _held(model: Model, total: Weights, settled: DiseaseFreeState, rates: list[sp.Expr]) -> Weights:
    """The total or, if its weights change with the parameters, its susceptible compartment."""
    if (
        set(total) <= {0, 1}
        or sp.expand(sum(decimal(total[i]) * rates[i] for i in settled.free)) == 0
    ):
        return total
    for i in without_infection(model.system).susceptible:
        if settled.state[i] and [w for w in settled.totals if w[i]] == [total]:
            return tuple(float(k == i) for k in range(len(total)))
    return total


def given_formulas(model: Model, at: Any) -> tuple[dict[sp.Symbol, sp.Expr], float | None]:
    given = named_state(at, model.compartments)
    numbers = disease_free(model, {k: v for k, v in given.items() if not _is_formula(v)})
    state = {sp.Symbol(name): decimal(value) for name, value in numbers.items()}
    formulas = {
        name: parse_expression(value, model.parameters)
        if isinstance(value, str)
        else value.xreplace({x: sp.Symbol(x.name) for x in value.free_symbols})
        for name, value in given.items()
        if _is_formula(value)
    }
    require_known(
        formulas, set(model.compartments) - set(model.infected), "disease-free compartment"
    )
    state |= {sp.Symbol(name): formula for name, formula in formulas.items()}
    known = {*model.parameters, *model.system.constants}
    if any(x.name not in known for formula in formulas.values() for x in formula.free_symbols):
        linearise(model, [0.0 if x in model.infected else 1.0 for x in model.compartments])
        return state, None
    return state, r0(model, numbers | {name: model.value(x) for name, x in formulas.items()})


def _is_formula(value: Any) -> bool:
    return isinstance(value, str | sp.Expr)


def with_known_powers(model: Model, term: sp.Expr) -> sp.Expr:
    """The slope of I^p at 0 is infinite, 1 or 0: no formula in p, so p takes its value."""
    zeros = dict.fromkeys(map(sp.Symbol, model.infected), sp.S.Zero)
    return term.replace(
        lambda x: x.is_Pow and not x.exp.is_Rational and x.base.xreplace(zeros) == 0,
        lambda x: x.base ** sp.Rational(repr(model.value(x.exp))),
    )


def slope_formula(
    model: Model, term: sp.Expr, x: sp.Symbol, state: dict[sp.Symbol, sp.Expr]
) -> sp.Expr:
    derivative = real_derivative(term, x)
    slope = _evaluate(model, derivative, state)
    if slope.has(sp.nan, sp.zoo):  # as (I/N)^1.5 gives 0/0
        slope = sp.limit(_evaluate(model, derivative, state | {x: x}), x, 0)
    if slope.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.Limit):
        raise NoAnswerError(f"A rate has no derivative in {x} at that state, so there is no R0.")
    return slope


def _evaluate(model: Model, entry: sp.Expr, state: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Substitute the state. At a kink, take the side on which the infected are barely positive."""
    nudged = state | dict.fromkeys(map(sp.Symbol, model.infected), sp.Float(1e-60))

    def decide(condition: sp.Basic) -> sp.Basic:
        try:
            return sp.S(bool(model.value(sp.Piecewise((1, condition.xreplace(nudged)), (0, True)))))
        except ModelError:
            return condition

    moving = [x for x in entry.atoms(sp.Rel) if x.has(*model.system.symbols, TIME)]
    return entry.xreplace({x: decide(x) for x in moving}).xreplace(state)
