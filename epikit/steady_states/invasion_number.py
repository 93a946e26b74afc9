"""The invasion number: R0 for a newcomer, at an equilibrium from which it is absent."""

from collections.abc import Iterable, Mapping

import numpy as np
import sympy as sp

from epikit.core.counters import counters
from epikit.core.derivatives import checked_derivatives
from epikit.core.model import Model, require_model
from epikit.core.parameter import finite, named_state, require_known
from epikit.core.populations import transfers
from epikit.core.system import System, per_system
from epikit.core.to_python import UNDEFINED, why_undefined
from epikit.errors import ModelError, NoAnswerError, warn
from epikit.reproduction._hypotheses import next_generation_matrix
from epikit.steady_states._eigenvalues import jacobian_eigenvalues
from epikit.steady_states._gains_and_losses import Balance, multiply_out
from epikit.steady_states.result import Equilibrium


def invasion_number(
    model: Model,
    equilibrium: Equilibrium | Mapping[str, float],
    invaders: Iterable[str] | None = None,
) -> float:
    """The spectral radius of F V^-1 for newcomers, which grow when rare if it is above 1.

    A flow into the invaders from any other compartment, infected or not, is a new infection.

    Parameters
    ----------
    model : Model
    equilibrium : Equilibrium or dict
        A state at rest from which the invaders are absent.
    invaders : list of str, optional
        By default, the infected compartments that are empty there.

    Returns
    -------
    float

    Raises
    ------
    NoAnswerError
        If a rate has no derivative there, or a hypothesis of R0 fails.
    ModelError
        If the state is not an equilibrium, or the invaders are present in it.

    Examples
    --------
    >>> round(ek.invasion_number(ek.models.competition(), {"x": 3}), 4)
    0.6667
    """
    require_model(model)
    given = named_state(equilibrium, model.compartments, "equilibrium")
    point = {x: finite(given.get(x, 0), f"The value of {x}") for x in model.compartments}
    names = _invaders(model, point, invaders)
    state, rows = np.array(list(point.values())), [model.compartments.index(x) for x in names]
    balance = Balance(model)
    function = model.function(_gains_and_rates(model.system, names), "complex")
    try:
        model.function()(0.0, state.tolist())
        new, net = np.split(checked_derivatives(function, state.tolist(), range(len(state))), 2)
    except UNDEFINED as error:
        raise NoAnswerError(f"At that state, a rate meets {why_undefined(error)}.") from None
    _require_rest(balance, state)
    if not (abs(net) + abs(new)).max() < 1e30:
        raise NoAnswerError("A rate has no derivative there: it jumps, or is like sqrt(I) at 0.")
    for j, other in enumerate(model.compartments):
        if other not in names and abs(net[:, j]).max() > 1e-12 * abs(net).max():
            raise ModelError(
                f"{names[abs(net[:, j]).argmax()]} is fed by {other} even when the invaders are "
                f"absent. Add {other} to invaders=, if it belongs to the newcomer."
            )
    K = next_generation_matrix(new[:, rows], (new - net)[:, rows], names)
    growing = np.sum(jacobian_eigenvalues(balance, state, np.full(len(state), 1e-12))[0].real > 0)
    if growing > np.sum(np.linalg.eigvals(net[:, rows]).real > 0):
        warn(
            "This equilibrium is unstable even without these invaders, so the population need "
            "not be near it when they arrive."
        )
    return float(abs(np.linalg.eigvals(K)).max())


def _invaders(
    model: Model, point: dict[str, float], given: Iterable[str] | None
) -> tuple[str, ...]:
    if given is None:
        aside = [model.compartments[i] for i in counters(model.system)]
        given = [x for x in model.infected or point if point[x] == 0 and x not in aside]
    names = [given] if isinstance(given, str) else list(given)
    require_known(names, model.compartments, "compartment")
    if not names:
        raise ModelError("Nothing is left to invade: choose an equilibrium with a strain absent.")
    for name in names:
        if point[name] != 0:
            raise ModelError(f"{name} cannot invade: it is already there, at {point[name]:.4g}.")
    return tuple(dict.fromkeys(names))


def _require_rest(balance: Balance, state: np.ndarray) -> None:
    terms = balance.evaluate(state[None], state[None])[:, 0]
    for name, row in zip(balance.model.compartments, balance.coefficients, strict=False):
        if abs(rate := row @ terms[:, 0]) > 1e-6 * abs(row) @ abs(terms).sum(axis=1):
            raise ModelError(
                f"That state is not an equilibrium of this model: {name}' = {rate:.3g} there. "
                "Take one from ek.equilibria(model), at the same parameter values."
            )


@per_system
def _gains_and_rates(system: System, invaders: tuple[str, ...]) -> list[sp.Expr]:
    """For each invader its new infections, then for each its rate of change."""
    gains = []
    for name in invaders:
        entering = [f for f in transfers(system) if f.target == name and f.source not in invaders]
        if not (system.infections_named and name in system.infected):
            if name in system.bare and len(invaders) > 1:
                if name not in system.infected:
                    raise ModelError(f"List {name} in infected=, to say what its gains are.")
                system.require_clear_infections()
            gains.append(sp.Add(*(flow.rate for flow in entering)))
            continue
        # Superinfection is a transition for R0, so the model's own list may leave it out.
        listed = system.new_infections[name]
        counted = {term for _, term in multiply_out(system, listed)}
        taken = [f.rate for f in entering if f.source in system.infected]
        extra = (
            c * term for c, term in multiply_out(system, sp.Add(*taken)) if term not in counted
        )
        gains.append(sp.Add(listed, *extra))
    return [*gains, *(system.rates[name] for name in invaders)]
