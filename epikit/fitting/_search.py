"""Find the greatest likelihood: several searches by least squares, and the best one refined."""

import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize
from tqdm import tqdm

from epikit.fitting._expected_counts import ExpectedCounts
from epikit.fitting.likelihood import DISPERSION, NEGLIGIBLE, Likelihood

MAX_STEPS = 100
MAX_STRAY = 4.0  # How far, in logarithms, a random start may stray from where it could be drawn.
BAR_DELAY = 2


class Optimum(NamedTuple):
    cost: float
    point: np.ndarray
    converged: bool


def maximise(
    likelihood: Likelihood, mean: ExpectedCounts, starts: int, seed: int
) -> tuple[Likelihood, list[Optimum]]:
    """The optima, best first, and the likelihood with the first guess that led to them.

    Far from the right order of magnitude the cost is flat, and a search learns nothing.
    """
    # Unlike the search, this trial lets a mistake in the model or the times be heard.
    mean(likelihood.guess, warn=True)
    if mean.explodes(likelihood.guess) and misses_data(likelihood, likelihood.guess):
        trials = [likelihood, *_other_magnitudes(likelihood, mean)]
        likelihood = min(trials, key=lambda x: x.cost(x.guess))
    found = descend_from_starts(likelihood, starts, seed)
    if misses_data(likelihood, found[0].point):
        for trial in _other_magnitudes(likelihood, mean):
            if (again := descend_from_starts(trial, starts, seed))[0].cost < found[0].cost - 1:
                likelihood, found = trial, again
            if not misses_data(likelihood, found[0].point):
                break
    return likelihood, found


def misses_data(likelihood: Likelihood, point: np.ndarray) -> bool:
    """Whether a level line through the data is clearly more likely than the model."""
    level = np.full(len(likelihood.data), likelihood.data.mean())
    return (
        bool(np.ptp(likelihood.data)) and likelihood.cost(point) > likelihood.cost(point, level) + 1
    )


def _other_magnitudes(likelihood: Likelihood, mean: ExpectedCounts) -> list[Likelihood]:
    """For each first guess that is out by a factor of 100 or more, a copy with it put right."""
    moved = []
    for i in likelihood.shaping:
        unknown = likelihood.unknowns[i]
        trials = [(likelihood.cost(likelihood.guess), 0, likelihood)]
        for sign in () if unknown.scale else (-1, 1):
            for power in range(1, 21):
                unknowns = list(likelihood.unknowns)
                unknowns[i] = replace(unknown, guess=unknown.guess * 10.0 ** (sign * power))
                trial = replace(likelihood, unknowns=unknowns)
                if not unknown.low < unknowns[i].guess < unknown.high:
                    break
                if not mean.explodes(trial.guess):
                    trials.append((trial.cost(trial.guess), power, trial))
                    if sign > 0 and power > 1 and trials[-1][0] > trials[-2][0] + NEGLIGIBLE:
                        break  # Ever larger rates are slow to solve.
        least = min(cost for cost, _, _ in trials)
        _, power, best = min((x for x in trials if x[0] <= least + NEGLIGIBLE), key=lambda x: x[1])
        moved += [best] if power > 1 else []
    return moved


def descend_from_starts(likelihood: Likelihood, starts: int, seed: int) -> list[Optimum]:
    """Minima from the first guess and from the most promising random points, best first."""
    guess = likelihood.guess
    low, high = likelihood.limits
    for i, x in enumerate(likelihood.unknowns):
        if x.high == math.inf or not (x.low > 0 or (x.scale and x.low > -math.inf)):
            spread = 3.0 if i in likelihood.shaping else 0.0
            low[i], high[i] = max(low[i], guess[i] - spread), min(high[i], guess[i] + spread)
    draws = np.random.default_rng(seed).uniform(low, high, (10 * (starts - 1), len(guess)))
    points = [guess, *sorted(draws, key=likelihood.cost)[: starts - 1]]
    # A start that runs off to huge rates is slow to solve. If it wins, it is let go below.
    stray = np.array([np.inf if x.scale else MAX_STRAY for x in likelihood.unknowns])
    box = np.clip([low - stray, high + stray], *likelihood.limits)
    found = [
        descend(likelihood, point, rough=True, box=None if point is guess else box)
        for point in with_progress_bar(points, "Fitting")
    ]
    # Among equals take the earliest, so that round-off does not choose.
    least = min(x.cost for x in found)
    best = next(x for x in found if x.cost <= least + NEGLIGIBLE)
    return [_along_ridge(likelihood, descend(likelihood, best.point)), *found]


def _along_ridge(likelihood: Likelihood, best: Optimum) -> Optimum:
    """Least squares stalls on a curved ridge, so stride along it, fitting the other unknowns."""
    free = list(likelihood.shaping)
    slopes = np.nan_to_num(likelihood.central_slopes(best.point, free), posinf=0, neginf=0)
    _, sizes, directions = np.linalg.svd(slopes, full_matrices=False)
    if sizes[-1] >= 1e-2 * sizes[0]:
        return best
    i, start = int(abs(directions[-1]).argmax()), best
    for stride in (0.2, -0.2):
        for _ in range(12):
            point = best.point.copy()
            point[i] = np.clip(point[i] + stride, *likelihood.unknowns[i].limits)
            if point[i] == best.point[i]:
                break
            trial = descend(likelihood, point, held=i)
            if trial.cost > best.cost - 10 * NEGLIGIBLE:
                break
            best, stride = trial, np.clip(2 * stride, -2, 2)
        if best is not start:
            return min(descend(likelihood, best.point), best, key=lambda x: x.cost)
    return best


def descend(
    likelihood: Likelihood,
    start: np.ndarray,
    held: int | None = None,
    rough: bool = False,
    box: np.ndarray | None = None,
) -> Optimum:
    """The nearest minimum of the cost, with the coordinate `held` left where it is."""
    point, settled = start.copy(), True
    box = likelihood.limits if box is None else box
    free = [i for i in likelihood.shaping if i != held]
    tune = len(likelihood.shaping) < len(point) and held != len(point) - 1
    # The dispersion is almost independent of the rest, so it pays to take them in turns.
    for _ in range(2 if rough else 20):
        if free:
            point, settled = _least_squares(likelihood, point, free, box, 1e-6 if rough else 1e-12)
        mean, before = likelihood.mean_at(point), point[-1]
        if tune:
            point[-1] = _best_dispersion(likelihood, mean)
        if abs(point[-1] - before) < (0.05 if rough else 1e-3) or point[-1] > before > 10:
            break
    return Optimum(likelihood.cost(point, mean), point, settled)


def _least_squares(
    likelihood: Likelihood, start: np.ndarray, free: list[int], box: np.ndarray, tolerance: float
) -> tuple[np.ndarray, bool]:
    def moved(shift: Sequence[float]) -> np.ndarray:
        point = start.copy()
        # SciPy sizes its first step by the starting vector, so that vector is all ones.
        point[free] += np.asarray(shift) - 1
        return point

    residuals = cache(lambda *shift: likelihood.residuals(moved(shift)))
    with np.errstate(all="ignore"):
        result = optimize.least_squares(
            lambda shift: residuals(*shift), np.ones(len(free)),
            lambda shift: likelihood.slopes(moved(shift), free, 1e-5, residuals(*shift)),
            bounds=tuple(box[:, free] - start[free] + 1),
            ftol=tolerance, xtol=1e-8, gtol=None, max_nfev=MAX_STEPS,
        )  # fmt: skip
    return np.clip(moved(result.x), *likelihood.limits), result.success


def _best_dispersion(likelihood: Likelihood, mean: np.ndarray) -> float:
    def cost(coordinate: float) -> float:
        return likelihood.cost(np.array([coordinate]), mean)

    return optimize.minimize_scalar(cost, bounds=DISPERSION.limits).x


def with_progress_bar(items: Iterable[Any], doing: str) -> Iterable[Any]:
    """A bar on long work, if someone is watching: a stored notebook must not hold one."""
    shell: Any = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    request = shell.kernel.get_parent() if hasattr(shell, "kernel") else {}
    watched = request.get("content", {}).get("allow_stdin") or sys.stderr.isatty()
    return tqdm(items, doing, delay=BAR_DELAY, leave=False) if watched else items
