"""`stochastic`: the flows of a model as random events."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from epikit.core.model import Model, require_model
from epikit.errors import ModelError
from epikit.maths.sampling import generator, whole
from epikit.simulation._checks import checked_times
from epikit.simulation._gillespie import Gillespie, require_events

if TYPE_CHECKING:
    import pandas as pd

POINTS = 201
MAX_RUNS = 1_000_000
MAX_VALUES = 50_000_000


def stochastic(model: Model, times: ArrayLike, runs: int = 1000, seed: int | None = 1) -> "Runs":
    """Exact runs of the Markov chain in which each flow moves one individual at a time.

    With rates a_1, ..., a_n, the wait for the next event is exponential with rate
    a = a_1 + ... + a_n, and the event is flow k with probability a_k / a (Gillespie's method).
    If rates change with time, events are proposed at a higher rate b, and kept with chance a / b.

    Parameters
    ----------
    model : Model
        Written as flows, and starting from whole numbers.
    times : float or array
        A duration, which gives 201 points, or the increasing times at which to record.
    runs : int
        How many independent runs.
    seed : int or None
        The same call with the same seed gives the same runs. None gives new ones each time.

    Returns
    -------
    Runs

    Raises
    ------
    ModelError
        For bare equations, fractions of a person, a negative rate, a switch whose time
        depends on the state, or too much work.

    Examples
    --------
    >>> decay = ek.Model("I -> R : 0.1*I", initial={"I": 50})
    >>> ek.stochastic(decay, [0, 10, 1000], runs=200)["I"].shape
    (200, 3)
    """
    require_model(model)
    require_events(model, model.compartments)
    wanted, runs = checked_times(times, POINTS), whole(runs, "runs", 1, MAX_RUNS)
    if runs * len(wanted) * len(model.compartments) > MAX_VALUES:
        raise ModelError(
            f"Runs x times x compartments passes the limit of {MAX_VALUES:,} values. "
            f"Ask for fewer runs, or fewer times, such as [0, {wanted[-1]:g}]."
        )
    return Runs(model, wanted, Gillespie(model, wanted, runs, generator(seed)).solve())


@dataclass(frozen=True, eq=False, repr=False)
class Runs:
    """Random trajectories. `runs["I"]` is a name or any formula, as an array of runs by times.

    Attributes
    ----------
    model : Model
    t : array
        The times.
    states : array
        Whole numbers, indexed by run, time and compartment.
    final : dict
        For each compartment, its last value in every run.

    Examples
    --------
    >>> runs = ek.stochastic(ek.Model("I -> R : I", initial={"I": 5}), 100, runs=3)
    >>> runs.final["R"].tolist()
    [5, 5, 5]
    """

    model: Model
    t: np.ndarray
    states: np.ndarray

    def __len__(self) -> int:
        return len(self.states)

    def __getitem__(self, formula: str) -> np.ndarray:
        names = self.model.compartments
        if not isinstance(formula, str):
            raise ModelError(f"Index by name first: runs['{names[0]}'][0] is the first run.")
        if formula in names:
            return self.states[..., names.index(formula)].copy()
        function = self.model.function([formula], "array")
        with np.errstate(all="ignore"):
            [values] = function(self.t, np.moveaxis(self.states, 2, 0).astype(float))
        values = np.broadcast_to(values, self.states.shape[:2]).astype(float)
        if (undefined := ~np.isfinite(values).all(axis=0)).any():
            when = self.t[undefined][0]
            raise ModelError(f"In some runs, '{formula}' has no finite value at t = {when:g}.")
        return values

    @property
    def final(self) -> dict[str, np.ndarray]:
        """For each compartment, its last value in every run."""
        return dict(zip(self.model.compartments, self.states[:, -1].T.copy(), strict=True))

    def to_frame(self) -> "pd.DataFrame":
        """The runs as one table.

        Returns
        -------
        DataFrame
            A row for each pair (run, t), and a column for each compartment.
        """
        import pandas as pd

        index = pd.MultiIndex.from_product([range(len(self)), self.t], names=["run", "t"])
        rows = self.states.reshape(len(index), -1)
        return pd.DataFrame(rows, index, list(self.model.compartments), copy=True)

    def __repr__(self) -> str:
        end = ", ".join(f"{name} = {x.mean():.4g}" for name, x in self.final.items())
        count = f"{len(self):,} random run{'s' * (len(self) > 1)}"
        start = min(self.t[0], 0)
        return f"{count} from t = {start:g} to {self.t[-1]:g}, ending on average at {end}"
