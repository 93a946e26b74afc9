"""Ordinary equations by LSODA, with every compartment held to a *relative* accuracy.

Between waves an infection can fall to 1e-200, far below any absolute tolerance, and the date
of the next wave depends on how far it fell. So once a compartment sinks, the solver steps back
and follows logarithms instead.
"""

import math
import struct
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from scipy.integrate import ODEintWarning, odeint

from epikit.core.model import Model
from epikit.core.system import TIME, System, per_system
from epikit.core.to_python import UNDEFINED, why_undefined
from epikit.errors import ModelError
from epikit.simulation._between_points import Effort
from epikit.simulation._switch_times import switch_times
from epikit.simulation._watch import CALLS, Chatter, Progress

MAX_STEPS = 50_000  # between two points of the grid
_LONG_RUN = 1_500  # steps, after which small errors add up
_COARSE = 60  # steps, enough to hide a trough between two points
_UNDERFLOW = -300.0  # the logarithm below which a product of two values may underflow
_GONE = 1000.0  # how far one logarithm lies under the rest when its value no longer counts
# Warning filters are shared by all threads, and so is LSODA's memory in older versions of SciPy.
_ONE_AT_A_TIME = threading.RLock()


class BlowUpError(ModelError):
    """A solution becomes infinite in a finite time."""


def solve_ode(
    model: Model,
    times: np.ndarray,
    integrands: tuple[sp.Expr, ...],
    tolerance: float,
    effort: Effort | None = None,
) -> np.ndarray:
    """A row for each time: the compartments, then the integral of each integrand."""
    start, end = float(times[0]), float(times[-1])
    solver = _Solver(model, integrands, tolerance, start, end)
    edges = [start, *switch_times(model, solver.formulas, start, end), end]
    rows = np.empty((len(times), len(solver.state)))
    try:
        for left, right in pairwise(edges):
            inside = slice(times.searchsorted(left), times.searchsorted(right, "right"))
            rows[inside] = solver.cross(left, right, times[inside])
    finally:
        solver.progress.close()
    if effort is not None:
        effort += solver.effort
    return rows


class _Solver:
    """Carries a state from switch to switch. Entries marked in `logs` hold logarithms."""

    def __init__(
        self,
        model: Model,
        integrands: tuple[sp.Expr, ...],
        tolerance: float,
        start: float,
        end: float,
    ) -> None:
        self.span, self.progress, self.countdown = end - start, Progress(start, end), CALLS
        self.chatter: Chatter | None = None
        self.effort: Effort = []
        self.model, self.tolerance = model, tolerance
        self.formulas = (*model.system.rates.values(), *integrands)
        self.rates = model.function(self.formulas if integrands else None)
        self.n = len(model.compartments)
        self.state = np.array([*model.initial.values(), *[0.0] * len(integrands)])
        self.timed = not model.system.autonomous or "t" in model.system.depends_on(*integrands)
        self.max_step = self.span / 500 if self.timed else 0.0
        self.window = (-math.inf, math.inf)
        sizes = [abs(x) for x in model.initial.values() if x] or [1.0]
        self.floor = max(1e-8 * min(*sizes, 1e3), 1e-280)
        self.enormous = 1e5 * max(sizes)
        self.ceiling = math.log(self.enormous) + 30
        self.logs = np.zeros(len(self.state), dtype=bool)
        self.signed = np.arange(len(self.state)) >= self.n

    def cross(self, left: float, right: float, times: np.ndarray) -> np.ndarray:
        """Advance from one switch to the next, and return the rows at `times`."""
        if right - left <= 1e-14 * abs(left):
            return self.values(self.state[None])
        low, high = left + 1e-10 * abs(left), right - 1e-10 * abs(right)
        self.window = (low, high) if low < high else ((left + right) / 2,) * 2
        inner = times[(times > left + 1e-14 * abs(left)) & (times < right)]
        grid = np.concatenate([[left], inner, [right]])
        done_times: list[np.ndarray] = []
        done_rows: list[np.ndarray] = []
        refinements, tight = 0, False
        while True:
            rows, steps, culprit = self.attempt(grid, self.tolerance / (1e3 if tight else 1))
            seen = np.vstack([rows, self.failed_at[1]]) if culprit else rows
            sinking = self.first_sinking(grid, seen, skip=1 if done_rows else 0)
            failed = sinking is None and len(rows) < len(grid)
            # Stepping back too far could land where some compartment is still 0, with no logarithm.
            steps = steps if sinking is None else steps[: sinking + 1]
            explained = isinstance(culprit, ModelError)
            if (
                failed
                and not explained
                and grid[len(rows)] - grid[len(rows) - 1] > (right - left) / 400
            ):
                steps = np.append(steps, 5000)  # the failure may be the work of an unseen trough
            watched = not (self.logs | self.signed).all()
            if watched and refinements < 3 and steps.max(initial=0) > _COARSE:
                grid, refinements = _refined(grid, steps), refinements + 1
            elif not tight and not failed and steps.sum() > _LONG_RUN:
                tight = True
            elif sinking is not None:
                self.effort.append((grid, steps[:sinking]))
                done_times.append(grid[:sinking])
                done_rows.append(self.values(rows[:sinking]))
                grid, self.state = grid[sinking:], rows[sinking].copy()
                self.take_logarithms(grid[0])
            elif not failed:
                break
            elif self.has_emptied(culprit, grid[len(rows) - 1], grid[len(rows)]):
                self.effort.append((grid, steps[: len(rows) - 1]))
                done_times.append(grid[: len(rows)])
                done_rows.append(self.values(rows))
                t, self.state = self.failed_at
                grid, self.state[culprit.args[0]] = np.append(t, grid[len(rows) :]), -math.inf
                self.drop_logarithms(culprit)
            elif self.logs.any():
                self.drop_logarithms(culprit)
            elif explained:
                raise culprit
            else:
                raise self.diagnosis(grid[len(rows) - 1 :], rows[-1])
        self.state = rows[-1]
        self.effort.append((grid, steps))
        grid = np.concatenate([*done_times, grid])
        result = np.concatenate([*done_rows, self.values(rows)])
        self.check_end(right, right - left, result[-1])
        if self.timed:
            self.check_pole(left, self.window[0], result[0])
            self.check_pole(right, self.window[1], result[-1])
        if np.array_equal(grid, times):
            return result
        return result[grid.searchsorted(times, "right") - 1]

    def values(self, rows: np.ndarray) -> np.ndarray:
        if not self.logs.any():
            return rows
        return np.exp(rows, out=rows.copy(), where=self.logs)

    def attempt(self, grid: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray, Any]:
        """The rows as far as the solver got, the steps to each, and any logarithm that ran off."""
        slopes = self.log_slopes() if self.logs.any() else self.slopes()
        failure: list[tuple[float, Exception]] = []
        # Packing into one array is quicker than having SciPy convert a new list at every call.
        out = np.zeros(len(self.state))
        pack, buffer = struct.Struct(f"{len(out)}d").pack_into, out.data

        # The solver's linear algebra leaks round-off into what should stay exactly 0, where it
        # could seed an outbreak. So a zero is held there until its rate first moves.
        held = np.flatnonzero((self.state == 0) & ~self.logs).tolist()

        def with_zeros_held(t: float, y: list[float]) -> list[float]:
            for i in held:
                y[i] = 0.0
            result = slopes(t, y)
            held[:] = [i for i in held if not result[i]]
            return result

        countdown = self.countdown

        def guarded(y: np.ndarray, t: float) -> np.ndarray:
            nonlocal countdown
            if not failure:
                try:
                    if not (countdown := countdown - 1):
                        countdown = self.look(t, y)
                    pack(buffer, 0, *(with_zeros_held if held else slopes)(t, y.tolist()))
                    return out
                except UNDEFINED as error:
                    failure.append((t, error))
                    self.failed_at = t, y.copy()
            # The solver may now step back, and whatever it makes of these zeros is void.
            failure[0] = min(t, failure[0][0]), failure[0][1]
            return np.zeros_like(out)

        rows, report = self.lsoda(guarded, self.state, grid, tolerance)
        self.countdown = countdown or CALLS
        for i in held:
            rows[:, i] = 0
        reached = report["tcur"]
        finite = np.isfinite(rows[1:])
        # Reducing by rows is slow, and seldom needed.
        good = np.ones(len(finite), dtype=bool) if finite.all() else finite.all(axis=1)
        if report["message"] != "Integration successful.":
            good &= reached >= grid[1:]
            good[-1] = False
        if failure:
            good &= reached < failure[0][0]
            good[-1] = False
        if self.logs.any():
            good &= (rows[1:, self.logs] < self.ceiling).all(axis=1)
        count = len(good) if good.all() else int(good.argmin())
        steps = report["nst"][:count].copy()  # then differenced in place: quicker than np.diff
        steps[1:] -= report["nst"][: max(count - 1, 0)]
        return rows[: count + 1], steps, failure[0][1] if failure else None

    def look(self, t: float, y: np.ndarray) -> int:
        """Check on a long solve, and say after how many calls to check again."""
        self.chatter = self.chatter or Chatter(self.model, self.span)
        if not self.chatter.left:
            self.progress.reach(t)
        with np.errstate(all="ignore"):
            return self.chatter.look(t, self.values(y)[: self.n].tolist())

    def lsoda(
        self, slopes: Callable[..., Any], state: np.ndarray, grid: np.ndarray, tolerance: float
    ) -> tuple[np.ndarray, dict[str, Any]]:
        # An absolute error in a logarithm is a relative error in the value.
        tolerance = max(tolerance, 1e-13)
        relative = np.where(self.logs, 3e-14, tolerance)
        absolute = np.where(self.logs, max(tolerance / 100, 1e-12), 30 * tolerance * self.floor)
        with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore", category=ODEintWarning):
            return odeint(
                slopes, state, grid, rtol=relative, atol=absolute, tcrit=grid[-1:],
                hmax=self.max_step, mxstep=MAX_STEPS, full_output=True,
            )  # fmt: skip

    def slopes(self, rates: Any = None) -> Callable[[float, list[Any]], list[Any]]:
        rates, n, (low, high) = rates or self.rates, self.n, self.window
        if not self.timed and n == len(self.state):
            return rates
        # Time stays inside the window, so a rate is never read on the far side of a switch.
        return lambda t, y: rates(min(max(t, low), high), y[:n])

    def log_slopes(self) -> Callable[[float, list[float]], list[float]]:
        narrow, every, ceiling = self.slopes(), np.flatnonzero(self.logs).tolist(), self.ceiling
        wide = self.slopes(self.model.function(self.formulas, "wide"))
        previous = [math.inf, 0]

        def slopes(t: float, y: list[float]) -> list[float]:
            logs, gone, lowest = every, [], min(y[i] for i in every)
            if lowest < -_GONE and (gone := self.gone(y, every)):
                logs = [i for i in every if i not in gone]
                lowest = min((y[i] for i in logs), default=0)
                for i in gone:
                    y[i] = 0.0
            deep = lowest < _UNDERFLOW
            exp = mpmath.exp if deep else math.exp
            for i in logs:
                y[i] = exp(min(y[i], ceiling))
            result = (wide if deep else narrow)(t, y)
            for i in logs:
                result[i] /= y[i]
            if deep:
                result = [float(min(max(x, -1e100), 1e100)) for x in result]
            for i in gone:  # it need only stay beneath the others
                result[i] = 2 * min([0.0, *(result[j] for j in logs)])
            # A logarithm runs off to infinity, and time stalls, if its value leaves or reaches 0.
            stalled = abs(t - previous[0]) <= 1e-12 * abs(t)
            previous[:] = t, previous[1] + 1 if stalled else 0
            if previous[1] > 50 + 5 * len(y):
                fastest = max(gone or logs, key=lambda i: abs(result[i]))
                raise _RanOff(fastest, result[fastest] <= 0)
            return result

        return slopes

    def gone(self, y: list[float], logs: list[int]) -> list[int]:
        """Those far beneath the rest that can never rise. To follow them would take minutes."""
        if min(self.model.parameters.values(), default=0) < 0:
            return []
        falling = _only_falling(self.model.system)
        level = min([0.0, *(y[i] for i in logs if i not in falling)]) - _GONE
        return [i for i in logs if y[i] < level]

    def first_sinking(self, grid: np.ndarray, rows: np.ndarray, skip: int) -> int | None:
        """The last row before a positive compartment falls under the floor."""
        if rows[1:].min(initial=math.inf) >= self.floor:
            return None
        sinks = (rows[1:] < self.floor) & (rows[:-1] > 0) & ~(self.logs | self.signed)
        for row, column in zip(*np.nonzero(sinks[skip:]), strict=True):
            row += skip
            if not self.signed[column]:
                if self.stays_positive(column, grid[row], self.values(rows[row])):
                    return int(row)
                self.signed[column] = True
        return None

    def stays_positive(self, i: int, t: float, values: np.ndarray) -> bool:
        emptied = [0.0 if j == i else x for j, x in enumerate(values.tolist())]
        try:
            return self.slopes()(t, emptied)[i] >= 0
        except UNDEFINED:
            return True

    def has_emptied(self, culprit: Exception | None, after: float, before: float) -> bool:
        """Whether a compartment has reached 0 between these times, and its rate stops there."""
        if not isinstance(culprit, _RanOff) or not culprit.args[1]:
            return False
        i, (t, state) = culprit.args[0], self.failed_at
        values = self.values(state).tolist()
        small, values[i] = values[i] < self.floor, 0.0
        with suppress(*UNDEFINED):
            return small and after < t < before and self.slopes()(t, values)[i] == 0
        return False

    def take_logarithms(self, t: float) -> None:
        values = self.values(self.state).copy()
        for i in np.flatnonzero((self.state > 0) & ~(self.logs | self.signed)).tolist():
            if self.stays_positive(i, t, values):
                self.state[i], self.logs[i] = math.log(values[i]), True

    def drop_logarithms(self, culprit: Exception | None) -> None:
        """Go back to plain values: for the one that ran off, or else for all."""
        dropped, for_good = self.logs.copy(), True
        if isinstance(culprit, _RanOff):
            dropped, for_good = np.arange(len(dropped)) == culprit.args[0], culprit.args[1]
        self.state = np.exp(self.state, out=self.state.copy(), where=dropped)
        self.logs &= ~dropped
        self.signed |= dropped & for_good

    def check_end(self, t: float, span: float, values: np.ndarray) -> None:
        """A run that ends on the very moment of a blow-up is no more right than one past it."""
        largest = int(abs(values[: self.n]).argmax())
        if abs(values[largest]) > self.enormous:
            growth = self.slopes()(t, values.tolist())[largest] / values[largest]
            if growth * span > 1e6:
                raise self.blow_up(largest, t)

    def check_pole(self, edge: float, inside: float, values: np.ndarray) -> None:
        """Reading rates just inside a switch must not hide one that is infinite at it."""
        slopes, state = self.slopes(), values.tolist()
        near, far = (np.abs(slopes(edge + k * (inside - edge), state)) for k in (1, 1000))
        if ((near > 10 * far) & (near * abs(inside - edge) > 1e-7 * abs(values))).any():
            raise ModelError(f"At t = {edge:.5g} a rate is infinite: it meets a division by zero.")

    def blow_up(self, i: int, t: float) -> ModelError:
        name = self.model.compartments[i]
        return BlowUpError(f"{name} blows up at t = {t:.5g}. Simulate to an earlier time.")

    def diagnosis(self, grid: np.ndarray, state: np.ndarray) -> ModelError:
        """Repeat the stretch that failed, slowly, to learn when and why."""
        slopes, last, cause = self.slopes(), [grid[0], state], None

        def watched(y: np.ndarray, t: float) -> list[float]:
            if np.isfinite(y).all():
                last[:] = t, y.copy()
            result = slopes(t, y.tolist())
            if not np.isfinite(result).all():
                raise OverflowError
            return result

        try:
            self.lsoda(watched, state, grid, self.tolerance)
        except UNDEFINED as error:
            cause = error
        t, values = last
        largest = int(abs(values[: self.n]).argmax())
        if abs(values[largest]) > self.enormous:
            return self.blow_up(largest, float(t))
        if cause:
            return ModelError(
                f"At t = {t:.5g} a rate has no value: it meets {why_undefined(cause)}."
            )
        return ModelError(
            f"The solver gave up at t = {t:.5g}. Look for a rate that becomes infinite there, "
            "or a condition that switches back and forth without end."
        )


@per_system
def _only_falling(system: System) -> set[int]:
    """The populations that can only fall, given no negative parameter, and may be taken as 0."""
    if system.bare and not system.infected:
        return set()
    equations = list(system.equations.values())
    symbols = {x for rate in equations for x in rate.free_symbols} - {TIME}
    positive = {x: sp.Dummy(positive=True) for x in symbols}
    falling = {i for i, rate in enumerate(equations) if rate.xreplace(positive).is_negative}
    emptied = {system.symbols[i]: sp.S.Zero for i in falling}
    return set() if any(x.xreplace(emptied).has(sp.nan, sp.zoo) for x in equations) else falling


class _RanOff(ArithmeticError):
    """Holds the index of a logarithm that ran off, and whether it went downward."""


def _refined(grid: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Add points wherever the solver took many steps between two of them."""
    busy = np.flatnonzero(steps > _COARSE)
    extra = [np.linspace(grid[i], grid[i + 1], steps[i] // 10)[1:-1] for i in busy]
    return np.unique(np.concatenate([grid, *extra]))
