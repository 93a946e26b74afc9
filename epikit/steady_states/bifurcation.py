"""How the equilibria change with one parameter."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from tqdm import tqdm

from epikit.core.counters import counters
from epikit.core.model import Model, require_model
from epikit.core.parameter import Frozen, interval, known_names
from epikit.steady_states._branches import direction_from, find_curves, is_closed, is_rising
from epikit.steady_states._continuation import Family, Point
from epikit.steady_states.equilibria import least_infection_first


@dataclass(frozen=True, eq=False, repr=False)
class Branch:
    """A curve of equilibria of one stability.

    Attributes
    ----------
    values : numpy.ndarray
        The parameter's values, increasing.
    states : dict
        For each compartment but the counters, an array that matches `values`.
    stability : {"stable", "unstable", "undecided"}

    Examples
    --------
    >>> ek.bifurcation(ek.models.sis(gamma=0.25, mu=0), "beta", (0.1, 1)).branches[0]
    stable from 0.1 to 0.25, with I = 0
    """

    values: np.ndarray
    states: Mapping[str, np.ndarray]
    stability: str

    def __repr__(self) -> str:
        width = self.values[-1] - self.values[0]
        low, high = (x if abs(x) > 1e-7 * width else 0 for x in self.values[[0, -1]])
        empty = [name for name, values in self.states.items() if not values.any()]
        where = f"{' = '.join(empty)} = 0" if empty else "every compartment positive"
        return f"{self.stability} from {low:.4g} to {high:.4g}, with {where}"


@dataclass(frozen=True, eq=False, repr=False)
class Bifurcation:
    """The equilibria over a range of one parameter.

    Attributes
    ----------
    model : Model
    parameter : str
    branches : list of Branch
    folds : list of float
        The parameter values at which a branch turns back.
    direction : {"forward", "backward", None}
        The side on which endemic states leave R0 = 1: "backward" is towards R0 < 1. None if none
        leaves it in this range.
    hopf : list of float
        The parameter values at which a complex pair of eigenvalues crosses over.

    Examples
    --------
    >>> ek.bifurcation(ek.models.sis(), "beta", (0.1, 1)).folds
    []
    """

    model: Model
    parameter: str
    branches: list[Branch]
    folds: list[float]
    direction: str | None
    hopf: list[float] = field(default_factory=list)

    def __repr__(self) -> str:
        title = f"{self.direction or ''} bifurcation".strip().capitalize()
        folds = ", ".join(f"{value:.4g}" for value in self.folds) or "none"
        rows = [f"{title} diagram in {self.parameter}. Folds: {folds}"]
        if self.hopf:
            rows[0] += f". Hopf points: {', '.join(f'{value:.4g}' for value in self.hopf)}"
        if aside := [self.model.compartments[i] for i in counters(self.model.system)]:
            rows[0] += f". Set aside as counters: {', '.join(aside)}"
        return "\n  ".join([*rows, *map(repr, self.branches)])


def bifurcation(model: Model, parameter: str, between: tuple[float, float]) -> Bifurcation:
    """Follow the solutions of f(x, p) = 0, and their stability, as a parameter p runs over a range.

    A branch folds where it turns back in p. At a Hopf point, two complex eigenvalues cross the
    boundary of stability. Periodic orbits are not followed.

    Parameters
    ----------
    model : Model
    parameter : str
        A parameter or a definition.
    between : (float, float)
        Its range.

    Returns
    -------
    Bifurcation
        `ek.plot` draws it.

    Raises
    ------
    NoAnswerError
        If the equilibria form a continuum, or the rates depend on time.
    ModelError
        If a branch cannot be followed.

    Examples
    --------
    >>> ek.bifurcation(ek.models.sis(), "beta", (0.1, 1)).direction
    'forward'
    """
    require_model(model)
    (parameter,) = known_names([parameter], [*model.parameters, *model.definitions], "parameter")
    family = Family(model, parameter, *interval(between, f"The range of {parameter}"))
    family.balance(family.low), family.balance(family.high)  # refuse ends that the model refuses
    hopf: list[float] = []
    with np.errstate(all="ignore"), tqdm(desc="Following branches", delay=2, leave=False) as bar:
        family.tick = bar.update
        curves = list(find_curves(family, hopf))
    branches = [_branch(model, *piece) for curve in curves for piece in curve]
    branches.sort(key=lambda x: _rank(model, x))
    folds = [
        float(after[0].place[-1])
        for curve in curves
        for (before, _), (after, _) in pairwise(curve + curve[:1] * is_closed(curve))
        if is_rising(before) != is_rising(after)
    ]
    ends = [points for curve in curves for points in (curve[0][0], curve[-1][0][::-1])]
    directions = {direction_from(model, points) for points in ends}
    direction = next((x for x in ("backward", "forward") if x in directions), None)
    return Bifurcation(model, parameter, branches, sorted(folds), direction, sorted(hopf))


def _branch(model: Model, points: list[Point], stability: str) -> Branch:
    places = np.array([point.place for point in points])
    values, rows = np.unique(places[:, -1], return_index=True)
    aside = counters(model.system)
    states = {x: places[rows, i] for i, x in enumerate(model.compartments) if i not in aside}
    return Branch(values, Frozen(states), stability)


def _rank(model: Model, branch: Branch) -> tuple[object, ...]:
    peak = {name: values.max() for name, values in branch.states.items()}
    count, empty, *sizes = least_infection_first(model, peak)
    return count, empty, float(f"{branch.values[0]:.6g}"), *sizes
