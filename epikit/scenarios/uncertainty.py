"""`uncertainty`: what doubt about the parameters does to a result."""

import math
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy.stats import qmc, rankdata
from tqdm import tqdm

from epikit.core.model import Model, require_model
from epikit.core.parameter import interval, named
from epikit.errors import ModelError, NoAnswerError, warn
from epikit.maths.sampling import generator, whole
from epikit.reproduction.r0 import r0

MAX_SAMPLES = 100_000


def uncertainty(
    model: Model,
    ranges: Mapping[str, Any],
    output: Callable[[Model], float] = r0,
    samples: int = 500,
    seed: int | None = 1,
) -> "Uncertainty":
    """The spread of an output over a Latin hypercube of parameter values.

    Each range is cut into `samples` slices of equal probability, and each slice is used once.
    A parameter's partial rank correlation (PRCC) is the correlation of its ranks with those of the
    output, once the linear effect of the other parameters' ranks is taken out of both.

    Parameters
    ----------
    model : Model
    ranges : dict
        For each parameter, or compartment's initial value, a pair (low, high) for a uniform
        distribution, or a SciPy distribution. They vary independently.
    output : function
        From a model to one number. It may raise `NoAnswerError` or give NaN: such samples
        are counted, and a warning reports them.
    samples : int
    seed : int or None
        The same seed gives the same samples. None gives new ones each time.

    Returns
    -------
    Uncertainty

    Raises
    ------
    NoAnswerError
        If no sample has an output.

    Examples
    --------
    >>> doubt = ek.uncertainty(ek.models.sir(gamma=0.25), {"beta": (0.25, 0.75)})
    >>> np.round(doubt.interval, 2).tolist()
    [1.05, 2.95]
    """
    require_model(model)
    if not (ranges := named(ranges, "ranges")):
        raise ModelError("Name something to vary, as in ranges={'beta': (0.3, 0.7)}.")
    if not callable(output):
        raise ModelError("output= takes a function of a model, such as ek.r0 (with no brackets).")
    samples = whole(samples, "samples", len(ranges) + 3, MAX_SAMPLES)
    cube = qmc.LatinHypercube(len(ranges), seed=generator(seed)).random(samples)
    drawn = {x: _quantiles(x, ranges[x], cube[:, i]) for i, x in enumerate(ranges)}
    values, reason = np.full(samples, math.nan), ""
    with warnings.catch_warnings(record=True) as caught:
        for k in tqdm(range(samples), "Sampling", delay=2, leave=False):
            try:
                values[k] = _evaluate(model, {x: float(drawn[x][k]) for x in drawn}, output)
            except NoAnswerError as error:
                reason = reason or str(error)
    # Warnings that differ only in their numbers are given once.
    for warning in {re.sub(r"-?\d[-+.,e\d]*", "", str(x.message)): x for x in caught}.values():
        warn(warning.message)
    if np.isnan(values).all():
        raise NoAnswerError(f"None of the {samples} samples has an output. {reason}")
    result = Uncertainty(model, drawn, values, getattr(output, "__name__", ""), reason)
    if result.missing:
        warn(result._omissions())
    return result


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty:
    """An output over many samples of the parameters.

    Attributes
    ----------
    model : Model
    samples : dict
        The values drawn, by name.
    values : array
        The output for each sample, or NaN where it has none.
    output : str
        The name of the output's function.
    missing : int
        How many samples have no output. `interval` and `prcc` describe the others.
    reason : str
        Why the first of those has none.

    Examples
    --------
    >>> doubt = ek.uncertainty(ek.models.sir(gamma=0.25), {"beta": (0.25, 0.75)})
    >>> np.allclose(doubt.values, doubt.samples["beta"] / 0.25)
    True
    """

    model: Model
    samples: dict[str, np.ndarray]
    values: np.ndarray
    output: str
    reason: str

    @property
    def missing(self) -> int:
        """How many samples have no output."""
        return int(np.isnan(self.values).sum())

    @property
    def interval(self) -> tuple[float, float]:
        """The central 95% of the values."""
        low, high = np.nanquantile(self.values, [0.025, 0.975]).tolist()
        return low, high

    @property
    def prcc(self) -> dict[str, float]:
        """Partial rank correlations by name: NaN if the values are too few or nothing varies."""
        table = np.column_stack([*self.samples.values(), self.values])[~np.isnan(self.values)]
        # Values that differ only by round-off must tie.
        digits, exponents = np.frexp(table)
        ranks = rankdata(np.ldexp(digits.round(12), exponents), axis=0)
        ranks -= ranks.mean(axis=0)
        result = dict.fromkeys(self.samples, math.nan)
        for i, name in enumerate(self.samples):
            pair, others = ranks[:, [i, -1]], np.delete(ranks, [i, -1], axis=1)
            if len(ranks) > len(result) + 2 and pair.any(axis=0).all():
                left = pair - others @ np.linalg.lstsq(others, pair)[0]
                explained = left.std(axis=0).min() < 1e-8
                result[name] = 0.0 if explained else float(np.corrcoef(left.T)[0, 1])
        return result

    def _omissions(self) -> str:
        return (
            f"{self.missing} of {len(self.values)} samples have no output; the interval and the "
            f"PRCC describe the others. {self.reason}"
        )

    def __repr__(self) -> str:
        (low, high), median = self.interval, np.nanmedian(self.values)
        return (
            f"Median {median:.4g}, 95% between {low:.4g} and {high:.4g}, "
            f"from {len(self.values):,} samples\nPRCC: "
            + ", ".join(f"{name} {value:+.2f}" for name, value in self.prcc.items())
            + (f"\n{self._omissions()}" if self.missing else "")
        )


def _quantiles(name: str, given: Any, levels: np.ndarray) -> np.ndarray:
    inverse = getattr(given, "ppf", None) or getattr(given, "icdf", None)
    if inverse is None:
        low, high = interval(given, f"The range of {name}")
        return low + (high - low) * levels
    # A bare family, such as stats.norm, would pass for its standard member.
    if hasattr(given, "freeze") and not (hasattr(given, "xk") or hasattr(given, "_histogram")):
        raise ModelError(f"Give the distribution of {name} its numbers: stats.norm(0.5, 0.1).")
    if np.ndim(inverse(0.5)) or not np.isfinite(values := inverse(levels)).all():
        raise ModelError(f"The distribution of {name} gives no single number. Check its arguments.")
    return values


def _evaluate(model: Model, sample: dict[str, float], output: Callable[[Model], Any]) -> float:
    starts = {name: x for name, x in sample.items() if name in model.compartments}
    model = model.with_parameters(**{name: x for name, x in sample.items() if name not in starts})
    try:
        value = output(model.with_initial(**starts))
    except ModelError as error:
        where = ", ".join(f"{name} = {x:.4g}" for name, x in sample.items())
        raise type(error)(f"At {where}: {error}") from None
    if not isinstance(value, Real | np.bool_) and getattr(value, "shape", None) != ():
        raise ModelError(f"output= must give one number, not a {type(value).__name__}.")
    if not math.isfinite(value):
        raise NoAnswerError(f"The output gave {value}.")
    return float(value)
