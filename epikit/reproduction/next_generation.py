"""The next-generation matrices as formulas, shown as a worked derivation of R0."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import sympy as sp

from epikit.core.model import Model, zeros_that_stop_time
from epikit.core.parameter import known_names
from epikit.core.system import names_in
from epikit.core.to_latex import aligned, latex, symbol_latex
from epikit.errors import ModelError, NoAnswerError
from epikit.maths.symbolic import tidy
from epikit.maths.time_limit import within_or_refuse
from epikit.reproduction._hypotheses import require_epidemic
from epikit.reproduction._symbolic_radius import (
    STILL_NUMERIC,
    divide,
    radius_formula,
    shorter,
    signed,
)
from epikit.reproduction._symbolic_state import (
    given_formulas,
    slope_formula,
    state_formulas,
    with_known_powers,
)
from epikit.reproduction.r0 import r0

SECONDS = 4  # seconds that SymPy gets for each stage
T = TypeVar("T")


def next_generation(
    model: Model, at: Mapping[str, Any] | None = None, *, keep: Iterable[str] = ()
) -> "NextGeneration":
    """The matrices F, V and K = F V^-1, as formulas.

    F and V are the derivatives, at the disease-free state, of the new infections and of the other
    losses of the infected compartments. Conserved totals appear in them as numbers.

    Parameters
    ----------
    model : Model
    at : dict, optional
        The disease-free state, in numbers or formulas: at={"S": "S_0"} leaves a symbol S_0.
    keep : list of str, optional
        Definitions to keep by name. The others are written out in parameters.

    Returns
    -------
    NextGeneration
        In a notebook, it shows as a worked derivation of R0.

    Raises
    ------
    NoAnswerError
        If there is no R0, or the disease-free state has no closed form.
    ModelError
        If the algebra takes more than a few seconds.

    Examples
    --------
    >>> ek.next_generation(ek.models.sir()).K
    Matrix([[beta/gamma]])
    """
    require_epidemic(model)
    system, zeros = model.system, zeros_that_stop_time(model)
    kept = known_names(keep, (*system.constants, *model.parameters), "constant")
    value: float | None
    try:
        if at is None:
            state, value = _limited(lambda: state_formulas(model, kept)), r0(model)
        else:
            state, value = given_formulas(model, at)
    except NotImplementedError:
        raise NoAnswerError(
            f"The disease-free state has no closed form here. {STILL_NUMERIC} "
            "For matrices in symbols of your own, pass them, as in at={'S': 'S_0'}."
        ) from None

    def linear_part(terms: list[sp.Expr]) -> sp.Matrix:
        columns = list(map(sp.Symbol, model.infected))
        expanded = [
            with_known_powers(model, system.expand(term, kept).xreplace(zeros)) for term in terms
        ]
        return sp.Matrix(
            [[slope_formula(model, term, x, state) for x in columns] for term in expanded]
        )

    new = [system.new_infections[name] for name in model.infected]
    others = [gain - system.rates[name] for name, gain in zip(model.infected, new, strict=True)]
    values = _values(model)
    F = _limited(lambda: linear_part(new).applyfunc(lambda x: signed(tidy(x, True), values)))
    V = _limited(lambda: linear_part(others).applyfunc(lambda x: shorter(x, tidy(x, True))))
    by_name = {x.name: signed(state[x], values) for x in system.symbols}
    return NextGeneration(model, by_name, F, V, value, checked_state=at is None)


@dataclass(frozen=True, repr=False, eq=False)
class NextGeneration:
    """A worked derivation of R0. Rows and columns follow `model.infected`.

    Attributes
    ----------
    model : Model
    disease_free : dict
        A formula for each compartment.
    F, V, K : sympy.Matrix
        K[i, j] is the number of new cases in i that one new case in j causes.
    r0_formula : sympy.Expr
        The spectral radius of K.
    r0 : float or None
        Its value: None if the state holds symbols that have no value.
    checked_state : bool
        Whether the state was checked to be stable, as one given by `at` is not.

    Examples
    --------
    >>> ek.next_generation(ek.models.sir()).V
    Matrix([[gamma]])
    """

    model: Model
    disease_free: dict[str, sp.Expr]
    F: sp.Matrix
    V: sp.Matrix
    r0: float | None
    checked_state: bool

    @cached_property
    def K(self) -> sp.Matrix:
        return _limited(lambda: divide(self.F, self.V, _values(self.model)))

    @cached_property
    def r0_formula(self) -> sp.Expr:
        K = self.K
        return _limited(lambda: radius_formula(K))

    def __repr__(self) -> str:
        return f"F = {self.F.tolist()}\nV = {self.V.tolist()}"

    def _repr_markdown_(self) -> str:
        system, names = self.model.system, self.model.compartments
        infected = ", ".join(map(symbol_latex, self.model.infected))
        new = system.new_infections
        gains = sp.Matrix(list(new.values()))
        losses = sp.Matrix([gain - system.rates[name] for name, gain in new.items()])
        occupied = [f"{symbol_latex(x)} &= {latex(v)}" for x, v in self.disease_free.items() if v]
        parts = [
            f"**1. Split the equations.** {self._choice()}Write $({infected})' = "
            r"\mathcal{F} - \mathcal{V}$, with the new infections in $\mathcal{F}$:",
            rf"$$\mathcal{{F}} = {latex(gains, names)}, \qquad "
            rf"\mathcal{{V}} = {latex(losses, names)}$$",
            "**2. Find the disease-free state.** Every compartment is empty"
            + (", except:\n\n" + aligned(occupied) if occupied else "."),
            f"**3. Differentiate there**, with respect to ${infected}$:",
            rf"$$F = {latex(self.F)}, \qquad V = {latex(self.V)}$$",
            f"**4. Check the hypotheses.** {self._hypotheses()}",
            "**5. Take the spectral radius** of $K = F V^{-1}$:",
        ]
        try:
            parts.append(f"$$K = {latex(self.K)}$$")
            parts.append(rf"$$\mathcal{{R}}_0 = {latex(self.r0_formula)}$$")
        except ModelError as error:
            parts.append(str(error))
        if self.r0 is not None:
            parts.append(rf"At the model's values, $\mathcal{{R}}_0 = {self.r0:.5g}$.")
        return "\n\n".join(filter(None, [*parts, self.advice()]))

    def advice(self) -> str:
        """How to get symbols in place of the numbers that the model's text defines."""
        system = self.model.system
        used = system.depends_on(*(system.rates[x] for x in system.infected))
        names = [x for x in system.typed_numbers if x in used]
        if not names or names_in(self.F, self.V) & set(names):
            return ""
        return f"Numbers from the model's text were put in. For symbols, pass keep={names}."

    def _choice(self) -> str:
        system = self.model.system
        if system.infections_named or not system.bare.keys() & set(system.infected):
            return ""
        return (
            "Gains that come from meeting the uninfected were taken as the new infections "
            "(`new_infections=` chooses others). "
        )

    def _hypotheses(self) -> str:
        if self.r0 is None:
            return "They were not checked, as the state holds symbols that have no value."
        checked = (
            r"At the model's values: $F \ge 0$ (A1); $V$ has no positive entry off its diagonal "
            "(A2); new infections enter only infected compartments (A3); "
            "without infection, none appears (A4); "
            r"$V^{-1} \ge 0$, so infection dies out when new cases stop"
        )
        if self.checked_state:
            return checked + ", and the state is stable with any conserved totals held (A5)."
        return checked + ". The rest of A5, that the given state is stable, was not checked."


def _values(model: Model) -> dict[sp.Symbol, float]:
    return {sp.Symbol(x): model.value(x) for x in (*model.parameters, *model.system.constants)}


def _limited(work: Callable[[], T]) -> T:
    message = f"SymPy found no closed form in {SECONDS} s. {STILL_NUMERIC}"
    return within_or_refuse(SECONDS, work, message)
