"""The values of a parameter at which R0 = 1."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from tqdm import tqdm

from epikit.core.model import Model
from epikit.core.parameter import interval
from epikit.errors import NoAnswerError, warn
from epikit.reproduction._vary import State, r0_against


def threshold(
    model: Model,
    parameter: str,
    between: tuple[float, float],
    at: State = None,
    *,
    period: float | None = None,
) -> list[float]:
    """The values of a parameter at which R0 = 1.

    The range is scanned, and each crossing refined. A warning says if R0 jumps over 1, or does
    not exist in part of the range.

    Parameters
    ----------
    model : Model
    parameter : str
        A parameter, or a definition that depends on parameters alone.
    between : (float, float)
        The range to search.
    at : dict, optional
        The disease-free state to use, as in `r0`.
    period : float, optional
        The time after which every rate repeats.

    Returns
    -------
    list of float
        In increasing order; empty if R0 never crosses 1.

    Raises
    ------
    NoAnswerError
        If there is no R0 anywhere in the range, or it equals 1 over a whole stretch.

    Examples
    --------
    >>> [round(x, 6) for x in ek.threshold(ek.models.sir(), "beta", (0, 1))]
    [0.25]
    """
    low, high = interval(between, "The range to search")
    curve, refusals = r0_against(model, parameter, at, period), {}

    def excess(value: float) -> float:
        try:
            return curve(value) - 1
        except NoAnswerError as error:
            refusals[value] = error
            return math.nan

    # Rates matter on a logarithmic scale too: a critical rate may be 1e-4 in a range of (0, 1).
    even, small = (201, 41) if period is None else (25, 6)  # a periodic R0 costs far more
    near_low = low + (high - low) * np.geomspace(1e-12 if period is None else 1e-7, 1e-2, small)
    scan = np.union1d(np.linspace(low, high, even), near_low).tolist()
    heights = {x: excess(x) for x in tqdm(scan, "Scanning R0", delay=2, leave=False)}
    if all(map(math.isnan, heights.values())):
        raise refusals[high]
    if inner := [x for x in refusals if near_low[-1] < x < high]:
        message = f"R0 does not exist at {parameter} = {min(inner):g}, among others. "
        warn(message + str(refusals[min(inner)]))
    _look_between(heights, excess)
    roots = {x for x, height in heights.items() if height == 0}
    if len(roots) > even // 4:
        raise NoAnswerError(
            f"R0 equals 1 over a whole stretch of {parameter}, not at single values."
        )
    for (a, left), (b, right) in pairwise(sorted(heights.items())):
        if left * right < 0:
            # Where R0 has no value inside the bracket, the search stops there.
            root = brentq(
                lambda x: np.nan_to_num(excess(x)),
                a,
                b,
                xtol=(1e-14 if period is None else 1e-9) * (b - a),
                maxiter=200,
            )
            if not abs(excess(root)) <= 1e-4:
                warn(f"R0 jumps over 1 at {parameter} = {root:g}, without being equal to it.")
            roots.add(root)
    return sorted(roots)


def _look_between(heights: dict[float, float], excess: Callable[[float], float]) -> None:
    """Add the places where a scan can miss a crossing: turning points, and where R0 ends."""
    scan = list(heights.items())
    for (a, left), (_, middle), (b, right) in zip(scan, scan[1:], scan[2:], strict=False):
        sign = math.copysign(1, middle)
        if sign * left >= abs(middle) and sign * right > abs(middle) + 1e-12:
            turn = minimize_scalar(
                lambda x, sign=sign: sign * excess(x),
                bounds=(a, b),
                options={"xatol": 1e-8 * (b - a)},
            )
            heights[float(turn.x)] = sign * turn.fun
    for (a, left), (b, right) in pairwise(scan):
        if math.isnan(left) != math.isnan(right):
            inside, outside = (b, a) if math.isnan(left) else (a, b)
            for _ in range(25):
                x = (inside + outside) / 2
                heights[x] = excess(x)
                inside, outside = (inside, x) if math.isnan(heights[x]) else (x, outside)
