"""The hypotheses A1 to A5 of van den Driessche and Watmough, without which there is no R0."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from epikit.core.model import Model, require_model
from epikit.core.parameter import finite
from epikit.core.to_python import UNDEFINED, why_undefined
from epikit.errors import ModelError, NoAnswerError
from epikit.maths.fast_linalg import inverse
from epikit.reproduction._disease_free_equations import without_infection


def require_epidemic(model: Model, times: Sequence[float] = ()) -> None:
    """Refuse a model in which "no infection" is not a state that lasts, at any of these times."""
    require_model(model)
    if not model.infected:
        raise ModelError("This model has no infected compartments: list them with infected=[...].")
    if not (times or model.autonomous):
        raise NoAnswerError(
            "The rates depend on time t, and the next-generation method needs constant ones. "
            "If they repeat, use ek.r0(model, period=...); if not, give the varying parameter a "
            "number with with_parameters."
        )
    shape = without_infection(model.system)
    for i in shape.infected:
        if shape.rates[i] is not sp.S.Zero and any(
            _gains_without_infection(model, i, t) for t in times or [0.0]
        ):
            name, rate = model.compartments[i], shape.rates[i]
            cause = (
                "a constant force of infection, or an infected compartment missing from infected="
                if rate.has(*model.system.symbols)
                else "infected immigrants"
            )
            if all(term.could_extract_minus_sign() for term in sp.Add.make_args(rate)):
                cause = f"is a factor {name} missing from a rate?"
            raise NoAnswerError(
                f"There is no disease-free state and no R0: with nobody infected, {name}' is still "
                f"{sp.sstr(rate, full_prec=False)} ({cause}). "
                "Hypothesis A4, that infection cannot arise from nothing, fails."
            )


def is_seasonal(model: Model, period: float) -> bool:
    """Constant rates have every period, and their usual R0."""
    require_model(model)
    if finite(period, "The period") <= 0:
        raise ModelError(f"The period must be above 0, not {period:g}.")
    return not model.autonomous


def _gains_without_infection(model: Model, i: int, t: float) -> bool:
    probe = [
        (x not in model.infected) * (1.3 + k) ** -0.7 for k, x in enumerate(model.compartments)
    ]
    try:
        return model.function()(t, probe)[i] != 0
    except UNDEFINED as error:
        raise NoAnswerError(
            f"With nobody infected, {model.compartments[i]}' meets {why_undefined(error)}."
        ) from None


def next_generation_matrix(F: np.ndarray, V: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """F V^-1, once the hypotheses that make its spectral radius a threshold are checked."""
    check_signs(F, V, names)
    return F.dot(mean_stays(V, names))


def check_signs(F: np.ndarray, V: np.ndarray, names: Sequence[str]) -> None:
    """F >= 0 (A1), and V has no positive entry off its diagonal (A2)."""
    if min(F.ravel().tolist()) < 0 and F.min() < -1e-12 * F.max():
        i, j = divmod(int(F.argmin()), len(F))
        raise NoAnswerError(
            f"Hypothesis A1 fails: {names[j]} causes a negative number of new infections in "
            f"{names[i]}. Check the signs of the rates and parameters."
        )
    transfers = V.ravel().tolist()
    transfers[:: len(V) + 1] = [0.0] * len(V)
    if max(transfers) > 0 and max(transfers) > 1e-12 * abs(V).max():
        i, j = divmod(transfers.index(max(transfers)), len(V))
        raise NoAnswerError(
            f"Hypothesis A2 fails: {names[i]} loses members in proportion to {names[j]}, even when "
            "it is empty. Check the signs of the rates, and what counts as a new infection."
        )


def mean_stays(V: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """V^-1, which must exist and be non-negative (A5)."""
    stays = inverse(V)
    if stays is None:
        trapped = names[int(abs(np.linalg.svd(V)[2][-1]).argmax())]
        raise NoAnswerError(
            f"V is singular: infection in {trapped} never ends, so hypothesis A5 fails. "
            f"Give {trapped} a way out, or leave it out of infected= if it infects nobody."
        )
    if min(stays.ravel().tolist()) < 0 and stays.min() < -1e-10 * stays.max():
        raise NoAnswerError(
            "Hypothesis A5 fails: the infected compartments grow even without new infections. "
            "Check the signs of the rates, and what counts as a new infection."
        )
    return stays
