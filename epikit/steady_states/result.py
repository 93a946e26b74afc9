"""What `equilibria` returns, and how it shows."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epikit.core.to_latex import markdown_table, symbol_latex


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """A state at rest, and its stability.

    Attributes
    ----------
    state : dict
        Each compartment's value. An empty one is exactly 0.
    eigenvalues : numpy.ndarray
        Of the Jacobian, with conserved totals held and counters left out, rightmost first.
    stability : {"stable", "unstable", "undecided"}
    continuum : tuple of str
        The compartments that vary, if `state` is one point of a continuum of equilibria.
    counters : tuple of str
        The compartments set aside, which may keep growing. `state` gives them as 0.
    reason : str
        Why the stability is "undecided", if it is.

    Examples
    --------
    >>> ek.equilibria(ek.models.competition())[1]
    stable: x = 3, y = 0
    """

    state: Mapping[str, float]
    eigenvalues: np.ndarray
    stability: str
    continuum: tuple[str, ...] = ()
    counters: tuple[str, ...] = ()
    reason: str = ""

    def _cells(self) -> list[str]:
        words = dict.fromkeys(self.continuum, "varies") | dict.fromkeys(self.counters, "set aside")
        cells = [words.get(x) or _number(value) for x, value in self.state.items()]
        stability = f"{self.stability} ({self.reason})" if self.reason else self.stability
        if self.continuum:
            return [*cells, stability, "varies"]
        if not len(self.eigenvalues) or np.isnan(first := self.eigenvalues[0]):
            return [*cells, stability, "none"]
        turning = f" ± {_number(abs(first.imag))}i" if first.imag else ""
        return [*cells, stability, _number(first.real) + turning]

    def __repr__(self) -> str:
        *cells, stability, _ = self._cells()
        pairs, worded = zip(self.state, cells, strict=True), self.continuum + self.counters
        state = ", ".join(f"{x} {v}" if x in worded else f"{x} = {v}" for x, v in pairs)
        return f"{stability}: {state}"


class Equilibria(list[Equilibrium]):
    """A list of Equilibrium, which shows as a table.

    Examples
    --------
    >>> len(ek.equilibria(ek.models.competition()))
    4
    """

    def __repr__(self) -> str:
        return "\n".join(map(repr, self)) + self._note() or "No non-negative equilibrium was found."

    def _note(self) -> str:
        names = ", ".join(self[0].counters) if self else ""
        return (
            names and f"\n\nSet aside as counters, which no rate uses and which may grow: {names}."
        )

    def _repr_markdown_(self) -> str:
        if not self:
            return repr(self)
        names = [f"${symbol_latex(name)}$" for name in self[0].state]
        rows = [["", *names, "stability", "rightmost eigenvalue"], ["--:"] * (len(names) + 3)]
        rows += [[str(i), *point._cells()] for i, point in enumerate(self)]
        return markdown_table(rows) + self._note()


def _number(value: float) -> str:
    rounded = float(f"{value:.10g}")  # so that rounding errors cannot tip a final 5 either way
    return f"{rounded:.0f}" if 1e4 <= abs(rounded) < 1e8 else f"{rounded:.4g}"
