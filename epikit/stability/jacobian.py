"""The Jacobian of a model, in formulas or in numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from epikit.core.derivatives import checked_derivatives
from epikit.core.model import Model, require_model
from epikit.core.parameter import finite, named_state
from epikit.core.parse_formula import parse_expression, substitute
from epikit.core.to_python import UNDEFINED, why_undefined
from epikit.errors import ModelError, NoAnswerError, warn
from epikit.maths.exact_matrices import entry, exact_algebra
from epikit.maths.symbolic import real_derivative


def jacobian(model: Model, at: Any = None) -> sp.Matrix | np.ndarray:
    """The matrix of df_i/dx_j, for x' = f(x), in the order of `model.compartments`.

    Parameters
    ----------
    model : Model
    at : Equilibrium or dict, optional
        The point, in numbers or formulas: {"S": "Lambda/mu", "I": 0}. It may include "t".

    Returns
    -------
    numpy.ndarray or sympy.Matrix
        Numbers, at the model's parameter values, if `at` has a number for every compartment.

    Raises
    ------
    NoAnswerError
        If a rate has no derivative there.

    Examples
    --------
    >>> ek.jacobian(ek.models.sir(), at={"S": "N", "I": 0, "R": 0})[1, 1]
    beta - gamma
    """
    require_model(model)
    point = named_state(at, (*model.compartments, "t"))
    formulas = any(isinstance(x, str | sp.Basic) for x in point.values())
    if not formulas and point.keys() >= set(model.compartments):
        return _numeric_jacobian(model, point)
    values, symbols = resolved(model, point), model.system.symbols
    rows = exact_algebra(
        lambda: [[real_derivative(f, x) for x in symbols] for f in model.equations.values()]
    )
    try:
        return sp.Matrix([[substitute(x, values) for x in row] for row in rows])
    except ModelError as error:
        raise NoAnswerError(f"The Jacobian has no value at that point. {error}") from None


def formula(model: Model, given: Any, what: str) -> sp.Expr:
    """Text or SymPy in the model's own symbols, matched by name, with definitions written out."""
    known = (*model.compartments, *model.parameters, *model.definitions, "t")
    value = parse_expression(given, known) if isinstance(given, str) else entry(given, what)
    spellings = {name.lower().replace("_", ""): name for name in known if len(name) > 1}
    for name in sorted({x.name for x in value.free_symbols} - set(known)):
        if match := spellings.get(name.lower().replace("_", "")):
            warn(f"'{name}' is taken to be a new constant. Did you mean '{match}'?")
    plain = {x: sp.Symbol(x.name) for x in value.free_symbols if x.name in known}
    return model.system.expand(value.xreplace(plain))


def resolved(model: Model, point: Mapping[str, Any]) -> dict[sp.Symbol, sp.Expr]:
    """The coordinates of a point, each substituted into the formulas of the others."""
    values = {sp.Symbol(k): formula(model, x, f"The value of {k}") for k, x in point.items()}
    for x in values:
        values |= {y: substitute(value, {x: values[x]}) for y, value in values.items() if y != x}
    for x, value in values.items():
        if value != x and value.has(x):
            raise ModelError(f"The formula for {x} is circular: it comes to {x} = {value}.")
    return values


def _numeric_jacobian(model: Model, point: Mapping[str, Any]) -> np.ndarray:
    if "t" not in point and not model.autonomous:
        raise ModelError("These rates change with time: add the time to at=, as in 't': 0.")
    state = [finite(point[x], f"The value of {x}") for x in model.compartments]
    t = finite(point.get("t", 0), "The time t")
    terms = [sp.Add.make_args(rate) for rate in model.system.rates.values()]
    flat = [term for row in terms for term in row]
    rates, stepped = model.function(), model.function(flat, "complex")
    try:
        rates(t, state)  # the complex step would pass through a pole
        slopes = checked_derivatives(stepped, state, range(len(state)), t)
    except UNDEFINED as error:
        raise NoAnswerError(f"The Jacobian has no value there: {why_undefined(error)}.") from None
    if not np.isfinite(slopes).all():
        raise NoAnswerError(
            "The Jacobian has no value there: a rate jumps, or a slope is infinite, "
            "like sqrt's at 0."
        )
    starts = np.cumsum([0, *map(len, terms[:-1])])
    matrix, sizes = np.add.reduceat(slopes, starts), np.add.reduceat(abs(slopes), starts)
    # Terms that cancel leave round-off, whose sign would pass for a verdict on stability.
    return np.where(abs(matrix) > 1e-14 * sizes, matrix, 0.0)
