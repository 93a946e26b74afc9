"""The non-negative equilibria of a model, and their stability."""

from collections.abc import Mapping
from itertools import compress

import numpy as np

from epikit.core.model import Model, require_model
from epikit.core.parameter import Frozen
from epikit.steady_states._eigenvalues import classify, why_undecided
from epikit.steady_states._gains_and_losses import Balance
from epikit.steady_states._newton_search import Root, find_roots
from epikit.steady_states.result import Equilibria, Equilibrium


def equilibria(model: Model) -> Equilibria:
    """The non-negative solutions of f(x) = 0, with each conserved total held at its initial value.

    One is stable if every eigenvalue of the Jacobian there has a negative real part, and unstable
    if one has a positive real part. Counters, which no rate uses, are set aside. The search is
    numerical: docs/equilibria.md says when it is certain to find every equilibrium.

    Parameters
    ----------
    model : Model

    Returns
    -------
    Equilibria
        A list of Equilibrium, with the least infection first.

    Raises
    ------
    NoAnswerError
        If the rates depend on time.
    ModelError
        If there are too many ways to choose which compartments are empty.

    Examples
    --------
    >>> [point.stability for point in ek.equilibria(ek.models.sir_endemic())]
    ['unstable', 'stable']
    """
    require_model(model)
    balance = Balance(model)
    found = []
    for root in find_roots(balance):  # gains = losses, for each choice of empty compartments
        eigenvalues, stability = classify(balance, root.state, root.error)
        found.append(_described(balance, root, eigenvalues, stability))
    return Equilibria(sorted(found, key=lambda point: least_infection_first(model, point.state)))


def _described(balance: Balance, root: Root, values: np.ndarray, stability: str) -> Equilibrium:
    model, names = balance.model, balance.model.compartments
    aside = tuple(names[i] for i in balance.counters)
    state = Frozen(zip(names, root.state.tolist(), strict=True))
    if continuum := tuple(compress(names, root.varying)):
        return Equilibrium(state, values, "undecided", continuum, aside, "a continuum")
    reason = why_undecided(model, values) if stability == "undecided" and len(values) else ""
    return Equilibrium(state, values, stability, (), aside, reason)


def least_infection_first(model: Model, state: Mapping[str, float]) -> tuple[object, ...]:
    """A sorting key that rounding errors do not disturb."""
    infected = [float(f"{state[name]:.9g}") for name in model.infected]
    everyone = [float(f"{value:.9g}") for value in state.values()]
    empty = [value == 0 for value in infected or everyone]
    return empty.count(False), empty, infected, everyone
