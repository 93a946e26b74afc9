"""`optimal_control`: the cheapest way to steer a model."""

from collections.abc import Mapping
from dataclasses import dataclass

from epikit.core.model import Model, require_model
from epikit.errors import warn
from epikit.maths.sampling import whole
from epikit.scenarios._control_problem import ControlProblem
from epikit.scenarios._control_search import find_controls
from epikit.simulation.run import Run


def optimal_control(
    model: Model,
    controls: Mapping[str, tuple[float, float]],
    cost: str,
    duration: float,
    *,
    final_cost: str = "0",
    intervals: int = 100,
    iterations: int = 500,
) -> "OptimalControl":
    """The controls u(t), within their bounds, that make the integral of a cost least.

    With x' = f(x, u) and the cost L(x, u), let H = L + p . f, where the adjoint p runs backward
    by p' = -dH/dx. Then dH/du is the gradient of the total cost, and the search follows it until
    no change of u within its bounds gains anything: Pontryagin's condition. That condition is
    local, so the search tries three starts and keeps the best.

    Parameters
    ----------
    model : Model
    controls : dict
        The bounds (low, high) of each parameter that may change with time.
    cost : str
        The cost for each unit of time, as a formula in the model's names.
    duration : float
    final_cost : str
        A formula of the last state, added to the integral.
    intervals : int
        A control is a straight line on each of this many parts of the duration.
    iterations : int
        The most steps that the search may take.

    Returns
    -------
    OptimalControl

    Raises
    ------
    ModelError
        If a control is no parameter or has no effect, or the model is fractional or too stiff.

    Examples
    --------
    >>> drain = ek.Model("x' = -u", parameters={"u": 0}, initial={"x": 1})
    >>> best = ek.optimal_control(drain, {"u": (0, 2)}, "x^2 + u^2", duration=1)
    >>> round(best.cost, 5), best.converged  # tanh(1)
    (0.76159, True)
    """
    require_model(model)
    problem = ControlProblem(model, controls, cost, final_cost, duration)
    nodes = problem.nodes(whole(intervals, "intervals", 4, 2000))
    run, switches, doubt = find_controls(
        problem, nodes, whole(iterations, "iterations", 1, 100_000)
    )
    total = run.integral(cost)[-1] + run[final_cost][-1]
    if doubt:
        warn(f"The control has not converged. {doubt}")
    return OptimalControl(float(total), run, problem.bounds, switches, doubt)


@dataclass(frozen=True, eq=False, repr=False)
class OptimalControl:
    """The best controls found, and what they lead to.

    Attributes
    ----------
    cost : float
        The total cost of `run`.
    run : Run
        The trajectory. `run["u"]` is the control u. In `run.model`, u is at its lower bound.
    controls : dict
        The bounds of each control.
    switches : dict
        For each control, the times at which it jumps from one bound to the other. If it enters
        the problem linearly, also those at which a stretch between the bounds starts or ends.
        They are right to about half of one of the `intervals`.
    converged : bool
    doubt : str
        Why it has not converged, or "".

    Examples
    --------
    >>> drain = ek.Model("x' = -u", parameters={"u": 0}, initial={"x": 1})
    >>> best = ek.optimal_control(drain, {"u": (0, 2)}, "x^2 + u^2", duration=1)
    >>> round(best.run.final["x"], 3)  # 1/cosh(1)
    0.648
    """

    cost: float
    run: Run
    controls: dict[str, tuple[float, float]]
    switches: dict[str, list[float]]
    doubt: str

    @property
    def converged(self) -> bool:
        """Whether the controls meet Pontryagin's condition."""
        return not self.doubt

    def __repr__(self) -> str:
        rows = [f"Least cost {self.cost:.5g}"]
        if self.doubt:
            rows = [f"Not converged, at a cost of {self.cost:.5g}. {self.doubt}"]
        for name, times in self.switches.items():
            values = self.run[name].round(9)
            low, high = f"{values.min():.3g}", f"{values.max():.3g}"
            row = f"{name} " + (f"lies between {low} and {high}" if low != high else f"is {low}")
            when = ", ".join(f"{t:.3g}" for t in times)
            rows.append(f"{row}, and switches at t = {when}" if times else row)
        return "\n".join(rows)
