"""`simulate`: from a model to a run."""

from numpy.typing import ArrayLike

from epikit.core.model import Model, require_model
from epikit.core.parameter import finite
from epikit.errors import ModelError
from epikit.simulation._checks import (
    checked_times,
    warn_of_negative_populations,
    warn_of_unbalanced_outflows,
)
from epikit.simulation._solve import TOLERANCE, solve
from epikit.simulation._solve import integrate as integrate
from epikit.simulation.run import Run

POINTS = 1001


def simulate(model: Model, times: ArrayLike, *, rtol: float = TOLERANCE) -> Run:
    """Solve x' = f(t, x) from the model's initial state.

    Ordinary equations are solved by LSODA, which restarts wherever a rate jumps in time.
    Caputo equations are solved by a predictor-corrector, to about 0.1%.

    Parameters
    ----------
    model : Model
    times : float or array
        A duration, which gives 1,001 evenly spaced points, or the increasing times to record.
        The run starts at time 0, or at the first of the times if that is negative.
    rtol : float
        A bound on the relative error of each step. The default keeps the error of a whole run
        below 1e-6, however small a compartment becomes, unless the equations magnify errors.

    Returns
    -------
    Run

    Raises
    ------
    ModelError
        With the time at which the solution blows up, a rate has no value or a switch chatters.

    Examples
    --------
    >>> decay = ek.Model("I -> R : 0.1*I", initial={"I": 100})
    >>> ek.simulate(decay, 10)
    Run from t = 0 to 10, ending at I = 36.79, R = 63.21
    """
    require_model(model)
    wanted = checked_times(times, POINTS)
    if not 1e-13 <= finite(rtol, "rtol") <= 0.1:
        raise ModelError(f"rtol must lie between 1e-13 and 0.1, not {rtol:g}.")
    warned = warn_of_unbalanced_outflows(model)
    run = solve(model, wanted, rtol)
    if not warned:
        warn_of_negative_populations(run)
    return run
