"""The numerical search for the disease-free state, and the reasons it can fail."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from operator import mul
from typing import Any

import numpy as np
from scipy.integrate import LSODA, solve_ivp
from scipy.linalg import qr

from epikit.core._statements import shorten
from epikit.core.derivatives import derivatives
from epikit.core.model import Model
from epikit.core.populations import (
    conserved_matrix,
    conserved_weights,
    sample_rates,
)
from epikit.core.system import System, per_system
from epikit.core.to_python import UNDEFINED
from epikit.errors import ModelError, NoAnswerError, warn
from epikit.maths.fast_linalg import eigenvalues, solve_linear
from epikit.reproduction._disease_free_equations import (
    Weights,
    compiled_branches,
    compiled_turnover,
    free_compartments,
    malthusian,
    without_infection,
)
from epikit.reproduction._surprising_state import surprises

USE_AT = "Name the state you mean with at={...}."


@dataclass(frozen=True)
class DiseaseFreeState:
    """The disease-free state, with the conditions that single it out."""

    state: tuple[float, ...]
    free: tuple[int, ...]  # every other compartment is empty
    totals: tuple[Weights, ...]  # held at their initial value


class DiseaseFreeSearch:
    """Solves for the free compartments, with the others empty and the conserved totals held."""

    def __init__(
        self, model: Model, off: tuple[str, ...] = (), unused: tuple[int, ...] = ()
    ) -> None:
        self.model, self.shape = model, without_infection(model.system)
        self.start = list(model.initial.values())
        self.free = free_compartments(
            model.system, tuple(i for i in self.shape.susceptible if self.start[i]), off, unused
        )
        self.rates, self.complex = model.function(), model.function(None, "complex")
        self.turnover = model.bind(compiled_turnover(model.system))
        self.totals: list[Weights] = []
        self.redundant: list[int] = []  # each total takes the place of one equation

    def find(self) -> DiseaseFreeState:
        if not self.free:
            return DiseaseFreeState((0.0,) * len(self.start), (), ())
        self.hold_constant_populations()
        states = self.stable_states()
        if not states and self.add_other_totals():
            states = self.stable_states()
        if len(states) > 1:
            listed = "; ".join(map(self.describe, states[:3]))
            raise NoAnswerError(f"Several disease-free states are stable ({listed}). {USE_AT}")
        if not states:
            # A rate of zero may leave only infection to fill a compartment. This is tried last,
            # so that formulas keep that rate wherever they can.
            off = tuple(name for name in self.shape.inputs if self.model.parameters[name] == 0)
            unused = tuple(i for i in self.free if not self.start[i]) if self.in_family() else ()
            narrower = DiseaseFreeSearch(self.model, off, unused)
            if set(narrower.free) < set(self.free):
                return narrower.find()
            raise self.why_none()
        if self.totals and not any(self.start):
            raise ModelError(f"The population is closed and starts empty: give initial=. {USE_AT}")
        return DiseaseFreeState(tuple(states[0]), self.free, tuple(self.totals))

    def embed(self, values: Any) -> list[float]:
        state = [0.0] * len(self.start)
        for i, value in zip(self.free, values, strict=True):
            state[i] = value
        return state

    def free_rates(self, values: Any) -> list[float]:
        rates = self.rates(0.0, self.embed(values))
        return [rates[i] for i in self.free]

    def probe(self, scale: float) -> list[float]:
        return [scale * (1.3 + i) ** -0.7 for i in self.free]

    def growth(self, size: float) -> list[float]:
        """The net growth of each population at a state of this size: 0 if within rounding."""
        try:
            flows = self.turnover(0.0, self.embed(self.probe(size)))
        except UNDEFINED:
            return [math.nan] * len(self.shape.groups)
        pairs = zip(flows[::2], flows[1::2], strict=True)
        return [
            0.0 if math.isclose(gain, loss, rel_tol=1e-13) else gain - loss for gain, loss in pairs
        ]

    def hold_constant_populations(self) -> None:
        for group, growth in zip(
            self.shape.groups, self.growth(sum(self.start) or 1.0), strict=True
        ):
            if growth == 0 and any(group[i] for i in self.free):
                self.totals.append(group)
                self.redundant.append([group[i] for i in self.free].index(1))
            elif abs(growth) > 0 and malthusian(self.model.system, group):
                self.refuse_drift(group, growth)

    def refuse_drift(self, group: Weights, growth: float) -> None:
        """With life stages, the total can change for a while: only an eigenvalue tells its fate."""
        if members := [i for i in self.free if group[i]]:
            block = derivatives(self.complex, self.embed(self.probe(1)), members).take(members, 0)
            growth = max(value.real for value in eigenvalues(block))
            if abs(growth) <= 1e-14 * abs(block).max():
                return
        raise self.drifting(group, "grows" if growth > 0 else "shrinks")

    def in_family(self) -> bool:
        """Whether more is conserved without infection than the totals that are held."""
        samples = sample_rates(self.free_rates, len(self.free), sum(self.start) or 1.0)
        return len(conserved_weights(samples)) > len(self.totals)

    def add_other_totals(self) -> bool:
        """Totals that are not whole populations: weighted ones, or those of a rate set to zero."""
        before = len(self.totals)
        for weights in conserved_matrix(self.model).tolist():
            rows = np.array([*self.totals, weights])[:, self.free]
            if np.linalg.matrix_rank(rows) > len(self.totals):
                self.totals.append(tuple(weights))
                self.redundant = qr(rows, mode="r", pivoting=True)[1][: len(rows)].tolist()
        return len(self.totals) > before

    def stable_states(self) -> list[list[float]]:
        stable: list[list[float]] = []
        for guess in self.guesses():
            try:
                state = self.polish(guess)
            except UNDEFINED:
                continue
            if state and not any(np.allclose(state, x, rtol=1e-6, atol=0) for x in stable):
                stable.append(state)
        return stable

    def guesses(self) -> Iterator[list[float]]:
        size = sum(self.start) or 1.0
        if self.shape.affine:
            yield self.probe(size)
            return
        sums = [float(np.dot(weights, self.start)) for weights in self.totals]
        if branches := compiled_branches(self.model.system, self.free, tuple(self.totals)):
            for bind in branches:
                try:
                    values = bind([*self.model.parameters.values()])(0.0, self.embed_sums(sums))
                except UNDEFINED:
                    continue
                if min(values) >= 0:
                    yield values
            return
        for scale in (1e-6, 1e-2, 1.0, 1e3):
            try:
                end = solve_ivp(
                    lambda _, y: self.free_rates(np.maximum(y, 0).tolist()), (0, 1e7),
                    self.on_totals(self.probe(scale * size)), "BDF", rtol=1e-5, atol=1e-12 * size,
                    events=_budget(2000),
                ).y[:, -1]  # fmt: skip
            except UNDEFINED:
                continue
            yield np.where(end > 1e-9 * size, end, 0.0).tolist()

    def embed_sums(self, sums: list[float]) -> list[float]:
        return sums + [0.0] * (len(self.start) - len(sums))

    def on_totals(self, values: list[float]) -> np.ndarray:
        scaled = np.array(values)
        for weights in self.totals:
            part = np.array(weights)[list(self.free)]
            scaled[part != 0] *= np.dot(weights, self.start) / (part @ scaled)
        return scaled

    def polish(self, values: list[float]) -> list[float] | None:
        """Newton's method; None unless it ends at an isolated, stable, non-negative state."""
        noise = 1e-15 * max(values)
        for attempt in range(20):
            state = self.embed(values)
            jacobian = derivatives(self.complex, state, self.free).take(self.free, 0)
            rows, errors = jacobian.tolist(), self.free_rates(values)
            for k, weights in zip(self.redundant, self.totals, strict=True):
                rows[k] = [weights[i] for i in self.free]
                errors[k] = sum(map(mul, weights, state)) - sum(map(mul, weights, self.start))
            step = solve_linear(rows, errors)
            if step is None:
                return None
            size = max(map(abs, values))
            values = [x - dx for x, dx in zip(values, step, strict=True)]
            values = [x if abs(x) > noise else 0.0 for x in values]
            # One step solves linear equations, unless an answer is tiny beside the guess.
            exact = self.shape.affine and (
                attempt or not any(0 < abs(x) < 1e-5 * size for x in values)
            )
            if exact or max(map(abs, step)) <= 1e-10 * size:
                break
        else:
            return None
        noise = 1e-13 * max(values)
        state = self.embed([x if abs(x) > noise else 0.0 for x in values])
        return state if min(state) >= 0 and self.is_stable(state, jacobian) else None

    def is_stable(self, state: list[float], jacobian: np.ndarray) -> bool:
        """Each held total brings one zero eigenvalue; all the others must be negative."""
        growth = sorted(eigenvalues(jacobian), key=abs)[len(self.totals) :]
        if any(value.real >= -1e-14 * abs(growth[-1]) for value in growth):
            return False
        if self.shape.affine:
            return True
        empty = [i for i in self.shape.uninfected if i not in self.free]
        block = (
            derivatives(self.complex, state, empty).take(empty, 0) if empty else np.zeros((1, 1))
        )
        return max(value.real for value in eigenvalues(block)) <= 1e-12

    def drifting(self, group: Weights, how: str) -> NoAnswerError:
        total = " + ".join(x for x, w in zip(self.model.compartments, group, strict=True) if w)
        return NoAnswerError(
            f"There is no disease-free state: {total} {how} for ever, as births differ from "
            "deaths. Write the model in proportions, or name a state with at={...}."
        )

    def cycling(self) -> list[str]:
        """The compartments that, after a long run, still rise and fall within steady bounds."""
        size, path = sum(self.start) or 1.0, list[np.ndarray]()
        with suppress(*UNDEFINED):
            solver = LSODA(
                lambda _, y: self.free_rates(y.tolist()), 0, self.on_totals(self.probe(size)), 1e9,
                rtol=1e-8, atol=1e-30 * size,
            )  # fmt: skip
            while solver.status == "running" and len(path) < 6000:
                solver.step()
                path.append(solver.y)
        if len(path) < 6000:
            return []
        before, after = np.array(path[2000:4000]), np.array(path[4000:])
        turns = np.count_nonzero(np.diff(np.sign(np.diff(after, axis=0)), axis=0), axis=0)
        swings = (turns > 1) & (np.ptp(after, axis=0) > 1e-3 * abs(after).max(axis=0))
        bounded = (after.max(axis=0) <= 1.1 * before.max(axis=0) + 1e-20 * size).all()
        return [self.model.compartments[i] for i in np.compress(swings & bounded, self.free)]

    def why_none(self) -> NoAnswerError:
        if not self.shape.affine and (cycle := self.cycling()):
            return NoAnswerError(
                f"Without infection, {' and '.join(cycle)} go round a cycle and never come to "
                f"rest, so there is no stable disease-free state and hypothesis A5 fails. {USE_AT}"
            )
        for group, growth in zip(self.shape.groups, self.growth(1e15), strict=True):
            if growth > 0 and not malthusian(self.model.system, group):
                return self.drifting(group, "grows")
        if self.in_family():
            names = ", ".join(self.model.compartments[i] for i in self.free)
            start = {self.model.compartments[i]: self.start[i] for i in self.free if self.start[i]}
            return NoAnswerError(
                f"There is a whole family of disease-free states: nothing settles how {names} "
                f"share the population. {USE_AT} The uninfected start at {shorten(str(start))}."
            )
        return NoAnswerError(
            "Without infection, the model has no stable non-negative equilibrium where its rates "
            f"are defined (a population may die out), so hypothesis A5 fails. {USE_AT}"
        )

    def describe(self, state: list[float]) -> str:
        return ", ".join(f"{self.model.compartments[i]} = {state[i]:.4g}" for i in self.free)


def _budget(steps: int) -> Callable[..., float]:
    """An event that never fires, but abandons an integration that cycles without settling."""
    remaining = iter(range(steps))

    def spend(*_: Any) -> float:
        if next(remaining, None) is None:
            raise ArithmeticError
        return 1.0

    return spend


def find_disease_free(model: Model) -> DiseaseFreeState:
    inputs = map(model.parameters.get, without_infection(model.system).inputs)
    key, known = (*inputs, *model.initial.values()), _remembered(model.system)
    if key not in known:
        if len(known) > 1000:
            known.clear()
        search = DiseaseFreeSearch(model)
        found = search.find()
        known[key] = found, list(surprises(model.system, search.start, found.state, found.totals))
    found, doubts = known[key]
    for doubt in doubts:
        warn(doubt)
    return found


@per_system
def _remembered(system: System) -> dict[Any, tuple[DiseaseFreeState, list[str]]]:
    return {}
