"""The relative change in R0 for a relative change in each parameter."""

import math
from collections.abc import Callable, Iterable, Mapping

import sympy as sp
from tqdm import tqdm

from epikit.core.model import Model
from epikit.core.to_latex import markdown_table, symbol_latex
from epikit.errors import ModelError, NoAnswerError
from epikit.reproduction._vary import State, r0_against, require_constants
from epikit.reproduction.r0 import r0


class Sensitivity(dict[str, float]):
    """A dict from name to sensitivity index, which shows as a table.

    Parameters
    ----------
    indices : dict
    reasons : dict
        Why each index that is NaN has no value. Kept as `.reasons`.

    Examples
    --------
    >>> round(ek.sensitivity(ek.models.sir())["gamma"], 6)
    -1.0
    """

    def __init__(self, indices: Mapping[str, float], reasons: Mapping[str, str]) -> None:
        super().__init__(indices)
        self.reasons = dict(reasons)

    def _rows(self) -> list[tuple[str, str]]:
        absent = {name: f"none. {reason}" for name, reason in self.reasons.items()}
        return [(name, absent.get(name, f"{x:+z.4f}")) for name, x in self.items()]

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {index}" for name, index in self._rows())

    def _repr_markdown_(self) -> str:
        rows = ((f"${symbol_latex(name)}$", index) for name, index in self._rows())
        return markdown_table([("Parameter", "Sensitivity index"), (":--", "--:"), *rows])


def sensitivity(
    model: Model, wrt: Iterable[str] | None = None, at: State = None, *, period: float | None = None
) -> Sensitivity:
    """The index (p/R0) dR0/dp of each parameter p: the % change in R0 for a 1% change in p.

    It includes the way p moves the disease-free state.

    Parameters
    ----------
    model : Model
    wrt : list of str, optional
        The parameters, or definitions that depend on parameters alone. By default, every parameter.
    at : dict, optional
        The disease-free state to use, as in `r0`.
    period : float, optional
        The time after which every rate repeats.

    Returns
    -------
    Sensitivity
        Name to index: NaN, with a reason, where R0 has no derivative.

    Raises
    ------
    NoAnswerError
        If there is no R0, or it is 0.

    Examples
    --------
    >>> ek.sensitivity(ek.models.sir())
    beta: +1.0000
    gamma: -1.0000
    """
    base = r0(model, at, period=period)
    if base == 0:
        raise NoAnswerError(
            "R0 is 0 here, so it has no relative change and no sensitivity indices."
        )
    indices, reasons = {}, {}
    names = require_constants(
        model, (*model.parameters, *model.system.typed_numbers) if wrt is None else wrt
    )
    # A periodic R0 comes from a solver, whose small errors a tiny step would magnify.
    step, noise = (2.0**-17, 1e-9) if period is None else (2.0**-11, 1e-6)
    for name in tqdm(names, "Sensitivity", delay=2, leave=False):
        curve = r0_against(model, name, at, period)
        if period is not None and "t" in model.system.depends_on(sp.Symbol(name)):
            raise ModelError(f"{name} changes with time. Choose a constant that it is made of.")
        value = model.value(name)
        try:
            index = _index(curve, value, base, step)
            indices[name] = index if abs(index) > noise else 0.0
        except ModelError as error:  # such as the period's own parameter, which breaks the period
            indices[name], reasons[name] = math.nan, f"If {name} changes: {error}"
    return Sensitivity(indices, reasons)


def _index(curve: Callable[[float], float], p: float, base: float, step: float) -> float:
    """From each side on which R0 exists: a probability of 1 has only one."""

    def slope(h: float) -> float:
        return (4 * curve(p + p * h) - curve(p + 2 * p * h) - 3 * base) / (2 * h * base)

    slopes, errors = {}, []
    for h in (step, -step):
        try:
            slopes[h] = slope(h)
        except NoAnswerError as error:
            errors.append(error)
    if not slopes:
        raise errors[0]
    if errors:  # a second estimate from the same side, as a jump would pass for a steep slope
        slopes |= {2 * h: slope(2 * h) for h in slopes}
    above, below = slopes.values()
    if math.isclose(above, below, rel_tol=1e-4, abs_tol=1e-6):
        return above if errors else (above + below) / 2
    if errors and not math.isclose(above, below, rel_tol=0.1, abs_tol=1e-3):
        raise NoAnswerError("R0 jumps, or has an infinite slope.")
    if step > 1e-8:
        return _index(curve, p, base, step / 32)
    raise NoAnswerError(f"R0 has a corner, with index {below:.4g} below and {above:.4g} above.")
