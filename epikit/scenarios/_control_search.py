"""The search for the best levels of the controls, and for the times at which they switch."""

import math
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize
from tqdm import tqdm

from epikit.errors import ModelError
from epikit.scenarios._control_problem import ControlProblem, Sweep
from epikit.scenarios._controlled_run import Knots, follow
from epikit.simulation.run import Run
from epikit.simulation.simulate import simulate

MAX_STEPS = 20_000
MAX_SLOPES = 10_000_000  # steps x compartments^2
_ROUGH, _FINE = 1e-3, 1e-6  # errors in the cost, when choosing a start and when finishing
_CONVERGED = 1e-4  # the share of the cost that may still be gained, to first order


def find_controls(
    problem: ControlProblem, nodes: np.ndarray, iterations: int
) -> tuple[Run, dict[str, list[float]], str]:
    """The best run, the switches of each control, and any reason to doubt them."""
    with np.errstate(all="ignore"), tqdm(desc="Searching", delay=2, leave=False) as bar:
        rough = problem.nodes(min(20, len(nodes) - 1))
        levels = _resampled(rough, _best_start(problem, rough, min(iterations, 25), bar), nodes)
        steps = 0
        while (needed := _steps(problem, nodes, levels, _FINE, steps or 1)) > steps:
            steps = needed
            levels, gap = _descend(problem, nodes, levels, steps, iterations, bar)
        sweep, doubt = Sweep(problem, nodes, levels, steps), ""
        extremes = [Sweep(problem, nodes, 0 * levels + x, steps) for x in (0, 1)]
        extremes = [x for x in extremes if not math.isnan(x.cost)]
        # A least cost of 0 gives no scale to judge the gap by.
        typical = min((x.size for x in extremes if x.size), default=0)
        size = sweep.size if sweep.size > 1e-8 * typical else 0.01 * typical
        if conditions := [x for each in (sweep, *extremes) for x in each.blind_spots()]:
            doubt = (
                f"The condition {conditions[0]} can change on the way, and the search cannot see "
                "what moving that moment would gain. Write it with max, min or a smooth curve."
            )
        elif not gap <= _CONVERGED * size:
            doubt = "A change could still lower the cost. Raise iterations=, or narrow the bounds."
        knots, switches = [], {}
        for i, name in enumerate(problem.bounds):
            (t, level), switches[name] = _sharpened(nodes, levels[:, i], sweep.is_linear_in(i))
            knots.append((_apart(t), level))
        return follow(problem, knots, 2 * steps * len(nodes)), switches, doubt


def _best_start(problem: ControlProblem, nodes: np.ndarray, iterations: int, bar: Any) -> Any:
    found, failure = [], None
    for level in (0.5, 0.0, 1.0):
        levels = np.full((len(nodes), len(problem.bounds)), level)
        try:
            steps = _steps(problem, nodes, levels, _ROUGH)
            levels, _ = _descend(problem, nodes, levels, steps, iterations, bar, 10 * _CONVERGED)
            steps = 2 * _steps(problem, nodes, levels, _ROUGH, steps)
            found.append((Sweep(problem, nodes, levels, steps).cost, levels))
        except ModelError as error:
            failure = failure or error
    if failure and not found:
        raise failure
    return min(found, key=lambda pair: pair[0])[1]


def _steps(
    problem: ControlProblem, nodes: np.ndarray, levels: np.ndarray, tolerance: float, steps: int = 1
) -> int:
    """How many steps between two nodes are so many that twice as many change nothing."""
    most = min(MAX_STEPS, MAX_SLOPES // problem.n**2)
    sweep = Sweep(problem, nodes, levels, steps)
    while steps * len(nodes) <= most:
        finer = Sweep(problem, nodes, levels, 2 * steps)
        if sweep.agrees_with(finer, tolerance):
            return steps
        # Across a jump, smaller steps gain little. The result will be marked as doubtful.
        if sweep.agrees_with(finer, 10 * _ROUGH) and finer.blind_spots():
            return steps
        sweep, steps = finer, 2 * steps
    # If a rate or the cost has no value, the simulation says which and when.
    typical = problem.low + (problem.high - problem.low) * levels.mean(axis=0)
    model = problem.model.with_parameters(**dict(zip(problem.bounds, typical, strict=True)))
    run = simulate(model, problem.duration)
    run[problem.formulas[-1]], run[problem.final]
    raise ModelError(
        f"This needs more than the limit of {most:,} steps: some rate is very quick beside the "
        "duration. Shorten the duration, or narrow the bounds of the controls."
    )


def _descend(
    problem: ControlProblem, nodes: np.ndarray, levels: np.ndarray, steps: int, iterations: int,
    bar: Any, enough: float = _CONVERGED / 10,
) -> tuple[np.ndarray, float]:  # fmt: skip
    """Better levels, and the cost that could still be gained to first order."""
    first = Sweep(problem, nodes, levels, steps)
    scale = first.size or 1.0
    # Weighting each node by the time it stands for makes short and long intervals alike.
    widths = np.convolve(np.diff(nodes), [0.5, 0.5])
    weight = np.repeat(np.sqrt(widths / problem.duration), levels.shape[1])
    best: list[Any] = [math.inf, levels, math.inf, 0]

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        trial = (point / weight).reshape(levels.shape).clip(0, 1)
        sweep = Sweep(problem, nodes, trial, steps)
        if math.isnan(sweep.cost) or not np.isfinite(slope := sweep.gradient()).all():
            return 1.0, 0 * point
        if sweep.cost <= best[0]:
            # Bounds far wider than the control ever goes should not make the test stricter.
            reach = np.minimum(trial.max(axis=0), 1 - trial.min(axis=0)).clip(0.01)
            room = np.minimum(np.where(slope > 0, trial, 1 - trial), reach)
            best[:] = sweep.cost, trial, (abs(slope) * room).sum(), sweep.size
        return (sweep.cost - first.cost) / scale, slope.ravel() / weight / scale

    def watch(point: np.ndarray) -> None:
        bar.update()
        if best[2] <= enough * best[3]:
            raise StopIteration

    minimize(
        objective, levels.ravel() * weight, jac=True, method="L-BFGS-B", bounds=Bounds(0, weight),
        callback=watch, options={"maxiter": iterations, "ftol": 0, "gtol": 0, "maxcor": 20},
    )  # fmt: skip
    return best[1], best[2]


def _sharpened(nodes: np.ndarray, levels: np.ndarray, linear: bool) -> tuple[Knots, list[float]]:
    """Turn each brief ramp from bound to bound into the jump that has the same area."""
    sides = np.where(levels < 1e-6, 0, np.where(levels > 1 - 1e-6, 1, -1))
    stretches = [list(group) for _, group in groupby(range(len(nodes)), sides.__getitem__)]
    held = [x for x in stretches if sides[x[0]] >= 0]
    knots, switches = [[pair] for pair in zip(nodes, levels, strict=True)], []
    for before, after in pairwise([[-1], *held, [len(nodes)]]):
        i, j = before[-1], after[0]
        inside = i >= 0 and j < len(nodes)
        if inside and sides[i] != sides[j] and j - i <= 3 and (linear or nodes[i] == nodes[j]):
            when = nodes[i] + np.trapezoid(abs(levels - sides[j])[i : j + 1], nodes[i : j + 1])
            knots[i + 1 : j] = [[] for _ in range(i + 1, j)]
            knots[i] += [(when, sides[i]), (when, sides[j])] * bool(nodes[i] < nodes[j])
            switches.append(when)
        elif linear and (j - i > 3 or (inside and np.ptp(levels[i:j]) > 0.05)):
            switches += [nodes[k : k + 2].mean() for k in (i, j - 1) if 0 <= k < len(nodes) - 1]
    t, level = np.array([pair for group in knots for pair in group]).T
    return (t, level), list(map(float, switches))


def _apart(times: np.ndarray) -> np.ndarray:
    """Times that increase strictly, so that a jump is a very steep line."""
    return times + 1e-9 * times[-1] * np.cumsum(np.diff(times, prepend=-1) < 1e-9 * times[-1])


def _resampled(old: np.ndarray, levels: np.ndarray, new: np.ndarray) -> np.ndarray:
    return np.column_stack([np.interp(_apart(new), _apart(old), x) for x in levels.T])
