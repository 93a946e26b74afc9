"""R0 as a formula in the parameters."""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from epikit.core.model import Model
from epikit.errors import warn
from epikit.reproduction.next_generation import next_generation


def r0_formula(
    model: Model, at: Mapping[str, Any] | None = None, *, keep: Iterable[str] = ()
) -> sp.Expr:
    """The spectral radius of F V^-1, as a formula in the parameters.

    Parameters
    ----------
    model : Model
    at : dict, optional
        The disease-free state, in numbers or formulas: at={"S": "S_0"} leaves a symbol S_0.
    keep : list of str, optional
        Definitions to keep by name. The others are written out in parameters.

    Returns
    -------
    sympy.Expr
        Factored, with each bracket positive at the model's values.

    Raises
    ------
    NoAnswerError
        If there is no R0, or it has no closed form. `r0` needs none.
    ModelError
        If the algebra takes more than a few seconds.

    Examples
    --------
    >>> ek.r0_formula(ek.models.sir())
    beta/gamma
    """
    derivation = next_generation(model, at, keep=keep)
    if not keep and (advice := derivation.advice()):
        warn(advice)
    return derivation.r0_formula
