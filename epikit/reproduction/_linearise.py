"""The matrices F and V, in numbers."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from epikit.core.derivatives import checked_derivatives, derivatives, is_smooth
from epikit.core.model import Model
from epikit.core.populations import populations
from epikit.core.system import System, per_system
from epikit.core.to_python import UNDEFINED, Function, compile_expressions, why_undefined
from epikit.errors import NoAnswerError, warn
from epikit.maths.symbolic import degree
from epikit.reproduction._disease_free_equations import without_infection


def linearise(
    model: Model, state: Sequence[float], t: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """F (new infections) and V (transitions), such that x' = (F - V) x for few infected x."""
    function = model.bind(_compiled_terms(model.system))
    if advice := _shedding_advice(model.system):
        warn(advice)
    columns = without_infection(model.system).infected
    differentiate = derivatives if is_smooth(model.system) else checked_derivatives
    try:
        slopes = differentiate(function, state, columns, t)
        if _may_have_corner(model.system):
            slopes[~_add_up(slopes, function, state, columns, t)] = np.nan
    except UNDEFINED as error:
        raise NoAnswerError(
            f"At the disease-free state, a rate meets {why_undefined(error)}, so there is no R0."
        ) from None
    if not sum(map(abs, slopes.ravel().tolist())) < 1e30:
        raise NoAnswerError(
            "A rate has no derivative at the disease-free state, so there is no R0. It jumps as "
            "the first case appears, or has an infinite slope, as I^p has at 0 for p < 1, or a "
            "corner, as sqrt(I*A) has."
        )
    return slopes[: len(columns)], slopes[len(columns) :]


@per_system
def _may_have_corner(system: System) -> bool:
    """Whether two infected compartments meet under a root or a choice."""
    formulas = sp.Tuple(*(system.rates[x] for x in system.infected), *system.definitions.values())
    return any(
        len(system.depends_on(node) & set(system.infected)) > 1
        for node in formulas.atoms(sp.Pow, sp.Min, sp.Max, sp.Abs, sp.Piecewise)
        if not (node.is_Pow and node.exp.is_Integer)
    )


def _add_up(
    slopes: np.ndarray, function: Function, state: Sequence[float], columns: Sequence[int], t: float
) -> np.ndarray:
    """Which rates rise by the sum of their slopes when all the infected rise at once."""

    def together(t: float, rise: Sequence[complex]) -> list[complex]:
        step = rise[0] * (1 - 1j)  # with a real part, or I*A would be negative
        return function(t, [step if i in columns else x for i, x in enumerate(state)])

    gap = checked_derivatives(together, [0.0], [0], t)[:, 0] - slopes.sum(axis=1)
    return abs(gap) <= 1e-6 * abs(slopes).sum(axis=1)


@per_system
def _compiled_terms(system: System) -> object:
    new = system.new_infections
    system.require_clear_infections(disease_free=True)
    others = [new[name] - system.rates[name] for name in system.infected]
    return compile_expressions(system, [*new.values(), *others], "complex")


@per_system
def _shedding_advice(system: System) -> str:
    """Virus that infected cells release is an inflow, and so counts as a new infection."""
    if system.infections_named:
        return ""
    infected, new = set(system.infected), system.new_infections
    uses = {x: system.depends_on(rate) & set(system.compartments) for x, rate in new.items()}
    contacts = {x for used in uses.values() if used - infected for x in used}
    shed = [
        x
        for x, rate in new.items()
        if uses[x] - {x} and uses[x] <= infected
        # A factor (1 - x) shows a share of hosts, and so does a flow to or from the uninfected.
        and (x not in uses[x] or degree(system.expand(rate), frozenset(system.symbols)) == 1)
        and any(x in g and set(g) <= infected and contacts & set(g) for g in populations(system))
    ]  # fmt: skip
    rest = {
        x: sp.sstr(rate, full_prec=False) for x, rate in new.items() if rate != 0 and x not in shed
    }
    return ", ".join(shed) and (
        f"The inflow to {', '.join(shed)} counts as a new infection, so R0 takes it for a "
        f"generation. If it is shedding, new_infections={rest} gives the R0 of most textbooks."
    )
