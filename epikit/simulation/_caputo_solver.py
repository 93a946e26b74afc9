"""Caputo systems, by a predictor-corrector on x(t) = x(0) + (fractional integral of the rates)."""

from collections.abc import Sequence
from contextlib import closing
from itertools import pairwise

import numpy as np
import sympy as sp
from scipy.interpolate import CubicSpline
from scipy.special import gamma

from epikit.core.model import Model
from epikit.core.to_python import UNDEFINED, Function, why_undefined
from epikit.errors import ModelError, warn
from epikit.simulation._between_points import Effort
from epikit.simulation._switch_times import switch_times
from epikit.simulation._watch import Progress

TOLERANCE = 1e-3
STEPS = (200, 400, 800, 1600, 3200, 6400, 12800)
MAX_SWITCHES = 100


def solve_caputo(
    model: Model,
    times: np.ndarray,
    integrands: Sequence[sp.Expr] = (),
    effort: Effort | None = None,
) -> np.ndarray:
    """A row for each time: the compartments, then the ordinary integral of each integrand.

    The step is halved until the estimated error of each value is below TOLERANCE times (its size
    plus 1% of its column's peak). The result is extrapolated from the last two steps, and is
    usually a hundred times better. Past 12,800 steps it warns, or refuses if the error is over 5%.
    Steps end at each switch in `t` and at the centre of each pulse, so none is passed over.
    """
    times = np.asarray(times, float)
    formulas = (*model.system.rates.values(), *integrands)
    orders = np.array([*model.orders, *[1.0] * len(integrands)])
    start = np.array([*model.initial.values(), *[0.0] * len(integrands)])
    if len(times) == 1:
        return start[None]
    edges = np.union1d(times[[0, -1]], switch_times(model, formulas, times[0], times[-1]))
    edges = edges[np.diff(edges, prepend=-np.inf) > 1e-12 * (times[-1] - times[0])]
    if len(edges) > MAX_SWITCHES + 2:
        raise ModelError(f"A fractional model can switch at most {MAX_SWITCHES} times in a run.")
    function, coarse = model.function(formulas), np.full((len(times), len(start)), np.nan)
    progress = Progress(times[0], times[-1])
    for steps in STEPS:
        pieces = _mesh(edges, steps)
        try:
            with np.errstate(all="ignore"), closing(progress):
                states, rates = _march(
                    function, len(model.compartments), orders, start, pieces, progress
                )
        except ModelError:
            if steps == STEPS[-1]:
                raise
            coarse = np.full_like(coarse, np.nan)
            continue
        fine = _sample(pieces, states, times)
        if effort is not None:  # a step of LSODA goes as far as several of these
            effort[:] = [(times, np.diff(np.concatenate(pieces).searchsorted(times)) // 6)]
        correction, coarse = (fine - coarse) / 3, fine
        floor = 0.01 * abs(states).max(axis=0) + 1e-300
        errors = np.nan_to_num(abs(correction) / (abs(fine) + floor), nan=np.inf).max(axis=1)
        if errors.max() <= TOLERANCE:
            return fine + correction
    when = times[np.argmax(errors > TOLERANCE)]
    trouble = f"by t = {when:.4g}, even with {STEPS[-1]:,} steps. Try a shorter run"
    if errors.max() > 0.05:
        raise ModelError(f"The fractional solution changes too fast to follow {trouble}.")
    warn(f"The fractional solution may be out by about {errors.max():.1%} {trouble}.")
    return fine + correction


def _mesh(edges: np.ndarray, steps: int) -> list[np.ndarray]:
    """Nodes from edge to edge, crowded at the start and at switches, where x bends like t^order."""
    shares = np.sqrt(np.diff(edges)) / np.sqrt(np.diff(edges)).sum()
    pieces = []
    for (a, b), share in zip(pairwise(edges), shares, strict=True):
        u = np.linspace(0, 1, 1 + max(2, round(share * STEPS[0])) * steps // STEPS[0])
        pieces.append(a + (b - a) * (u**2 if b == edges[-1] else u**2 * (3 - 2 * u)))
    return pieces


def _march(
    function: Function,
    size: int,
    orders: np.ndarray,
    start: np.ndarray,
    pieces: list[np.ndarray],
    progress: Progress | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """States and rates at each node, with the rates taken as linear between nodes.

    Such rates are a sum of jumps and ramps, whose fractional integrals are powers of time.
    Each step predicts that the last ramp carries on, then corrects with a new one.
    """
    t = np.concatenate(pieces)
    states, rates, ramps = np.zeros((3, len(t), len(start)))
    groups = [(order, orders == order) for order in np.unique(orders)]
    ramp_weight, jump_weight = 1 / gamma(orders + 2), 1 / gamma(orders + 1)
    steps = np.diff(t)[:, None]
    newest, known = steps**orders * ramp_weight, np.tile(start, (len(t), 1))
    n, x, rate, slope = 0, start, np.zeros(len(start)), np.zeros(len(start))
    try:
        for piece in pieces:
            # Rates are read just inside the piece, to be on the right side of each switch.
            clock = piece.copy()
            clock[[0, -1]] += 1e-13 * abs(t).max() * np.array([1, -1])
            first = np.array(function(float(clock[0]), x[:size].tolist()))
            known[n:] += (first - rate) * (t[n:, None] - t[n]) ** orders * jump_weight
            states[n], rates[n] = x, (rate := first)
            for now in clock[1:].tolist():
                n += 1
                if progress and not n % 500:
                    progress.reach(now)
                x, ages = known[n], t[n] - t[:n]
                for order, members in groups:
                    x = x + members * ramp_weight * (ages ** (order + 1) @ ramps[:n])
                guess = rate + slope * steps[n - 1]
                x = x + newest[n - 1] * (function(now, x[:size].tolist()) - guess)
                states[n], rates[n] = x, (rate := np.array(function(now, x[:size].tolist())))
                if not abs(x).sum() < 1e150:
                    raise OverflowError
                ramps[n - 1] = (rate - guess) / steps[n - 1]
                slope = slope + ramps[n - 1]
            n += 1
    except UNDEFINED as error:
        raise ModelError(
            f"Near t = {t[n]:.4g} the fractional model meets {why_undefined(error)}. Either that "
            "is its true course, or its fastest rate needs a shorter run or a higher order."
        ) from None
    return states, rates


def _sample(pieces: list[np.ndarray], states: np.ndarray, times: np.ndarray) -> np.ndarray:
    values = np.empty((len(times), states.shape[1]))
    blocks = np.split(states, np.cumsum([len(piece) for piece in pieces[:-1]], dtype=int))
    for piece, block in zip(pieces, blocks, strict=True):
        later = times >= piece[0]
        spline = CubicSpline(np.sqrt(piece - piece[0]), block)
        values[later] = spline(np.sqrt(times[later] - piece[0]))
    return values
