"""Gillespie's method, with all runs stepped together, and thinning for rates that vary in time."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Collection
from itertools import accumulate
from typing import Any

import numpy as np
import sympy as sp
from tqdm import tqdm

from epikit.core.model import Model
from epikit.core.to_python import UNDEFINED
from epikit.errors import ModelError
from epikit.simulation._ode_solver import BlowUpError
from epikit.simulation._switch_times import switch_times
from epikit.simulation.simulate import integrate

MAX_EVENTS = 10_000_000  # in one run
MAX_TOTAL_EVENTS = 1_000_000_000
MAX_TURNS = 5_000
_FEW = 16  # runs, under which a plain loop beats NumPy
_BATCH = 2048  # steps between two looks at the limits
_MARGIN = 1.25  # of the proposed rate over the highest one expected
_NOT_MONOTONE = (sp.Rel, sp.floor, sp.Mod, sp.sin, sp.cos, sp.Abs)


def require_events(model: Model, names: Collection[str]) -> None:
    """Refuse unless these compartments count individuals, who move by flows."""
    if min(model.orders) < 1:
        raise ModelError("A model of fractional order has a memory, so it has no random events.")
    for name in names:
        if name in model.system.bare:
            raise ModelError(
                f"The equation for {name}' does not say which events happen. "
                "Write it as flows, such as `S -> I : beta*S*I/N`."
            )
    for name in names:
        if abs((value := model.initial[name]) - round(value)) > 1e-6 or value > 1e15:
            raise ModelError(
                f"{name} starts at {value:.12g}, but events move whole individuals. Write the "
                "model in counts (up to 1e15), not proportions, and start it from whole numbers."
            )


class Gillespie:
    """`record[run, k]` is the state at `times[k]`, or -1 if it is the same as the one before."""

    def __init__(self, model: Model, times: np.ndarray, runs: int, rng: np.random.Generator):
        self.model, self.times, self.runs, self.rng = model, times, runs, rng
        self.formulas = tuple(flow.rate for flow in model.flows)
        self.function = model.function(self.formulas, "array")
        self.timed = "t" in model.system.depends_on(*self.formulas)
        self.start, self.end = min(times[0], 0.0), times[-1]
        self.span = self.end - self.start or 1.0
        self.initial = np.round(list(model.initial.values()))
        # A column for each flow, and a last one for a proposal that is turned down.
        moves = [[(x == f.target) - (x == f.source) for f in model.flows] for x in model.initial]
        self.change = np.pad(np.array(moves, dtype=float), [(0, 0), (0, 1)])
        self.record = np.full((len(self.initial), len(times), runs), -1).T
        self.forecast_made = False

    def solve(self) -> np.ndarray:
        layout = "{l_bar}{bar}| {elapsed}"
        bar = tqdm(desc="Simulating", total=self.runs, delay=2, leave=False, bar_format=layout)
        with bar as self.bar, np.errstate(all="ignore"):
            self.edges = self.find_edges() if self.timed else np.empty(0)
            self.together()
        for k in range(1, len(self.times)):
            np.copyto(self.record[:, k], self.record[:, k - 1], where=self.record[:, k] < 0)
        return self.record

    def together(self) -> None:
        live, t = np.arange(self.runs), np.full(self.runs, self.start)
        x = np.repeat(self.initial[:, None], self.runs, axis=1)
        slot = np.zeros(self.runs, dtype=int)  # the next time to record
        steps = events = 0
        while len(live) > _FEW:
            if self.timed:
                t, rates, draw = self.propose(t, x)
            else:
                rates = _running_sum(self.rates(t, x))
                t = t + self.rng.standard_exponential(len(t)) / abs(rates[-1])
                draw = self.rng.random(len(t)) * rates[-1]
            due = (t > self.times[slot]).nonzero()[0]
            if due.size:
                self.record[live[due], slot[due]] = x.take(due, axis=1).T
                slot[due] = self.times.searchsorted(t[due])
            x += self.change.take((rates <= draw).sum(axis=0), axis=1)
            if t.max() > self.end:
                going = t <= self.end
                live, t, x, slot = live[going], t[going], x.compress(going, axis=1), slot[going]
            if x.min(initial=0) < 0:
                raise self.overdrawn(x.min(axis=1).argmin())
            steps, events = steps + 1, events + len(live)
            if steps % 64 == 0:
                self.report(steps, events, self.runs - (self.end - t).sum() / self.span)
        for i, run in enumerate(live.tolist()):
            self.alone(run, float(t[i]), x[:, i].tolist(), int(slot[i]), steps)

    def alone(self, run: int, t: float, x: list[float], slot: int, steps: int) -> None:
        """Finish one run by the same method, in plain floats."""
        function, times = self.model.function(self.formulas), self.times.tolist()
        moves = [[(i, by) for i, by in enumerate(move) if by] for move in self.change.T.tolist()]
        right = -math.inf

        def rates(t: float) -> list[float]:
            try:
                if min(values := function(t, x)) >= 0 and sum(values) < math.inf:
                    return values
            except UNDEFINED:
                pass
            return self.rates(np.array([t]), np.array(x)[:, None])[:, 0].tolist()

        while True:
            before = t
            waits, draws = self.rng.standard_exponential(_BATCH), self.rng.random(_BATCH)
            for wait, draw in zip(waits.tolist(), draws.tolist(), strict=True):
                if self.timed:
                    if t >= right:
                        low, high, right = map(float, self.window(t))
                    bound = _MARGIN * sum(map(max, rates(min(max(t, low), high)), rates(high)))
                    t = min(t + wait / bound, right) if bound else right
                    sums = list(accumulate(rates(min(max(t, low), high))))
                    if sums[-1] > bound:
                        raise _too_narrow(t)
                    draw = draw * bound if t < right else math.inf
                else:
                    sums = list(accumulate(rates(t)))
                    t, draw = t + wait / sums[-1] if sums[-1] else math.inf, draw * sums[-1]
                if t > times[slot]:
                    self.record[run, slot] = x
                    if (slot := bisect_left(times, t)) == len(times):
                        return
                for i, by in moves[bisect_right(sums, draw)]:
                    x[i] += by
                    if x[i] < 0:
                        raise self.overdrawn(i)
            steps += _BATCH
            self.report(steps, 0, self.bar.n + (t - before) / self.span)

    def rates(self, t: np.ndarray, x: np.ndarray) -> np.ndarray:
        """A row for each flow and a column for each run."""
        rates = np.empty((len(self.formulas), len(t)))
        for row, values in zip(rates, self.function(t, x), strict=True):
            row[:] = values
        if rates.min() >= 0 and rates.max() < math.inf:
            return rates
        for flow, row, move in zip(self.model.flows, rates, self.change.T, strict=False):
            # Nobody leaves an empty compartment, even where S*I/N is 0/0.
            row[np.isnan(row) & (x[move < 0] == 0).any(axis=0)] = 0
            for i in np.flatnonzero(~np.isfinite(row) | (row < -1e-12))[:1]:
                used = self.model.system.depends_on(flow.rate)
                state = zip(self.model.compartments, x[:, i], strict=True)
                where = "".join([f", {name} = {n:.0f}" for name, n in state if name in used][:6])
                raise ModelError(
                    f"The flow `{flow}` has the rate {row[i]:.4g} at t = {t[i]:.5g}{where}. The "
                    "rate of an event must be finite and never negative: give each direction "
                    "its own flow, or use max(0, ...)."
                )
        return rates.clip(0)

    def find_edges(self) -> np.ndarray:
        """Times between which no rate jumps or turns, so that each is highest at an end."""
        # A rate that is 0 at the start may still wait for its season, so scan its parts too.
        function = self.model.function([*self.formulas, *_timetables(self.model)], "array")
        start, end = self.start, self.end
        switches = switch_times(self.model, self.formulas, start, end)
        # Uneven spacing cannot fall into step with a periodic rate.
        scan = np.union1d(start + self.span * np.linspace(0, 1, 4 * MAX_TURNS) ** 1.1, switches)
        turns = [np.linspace(start, end, 50), np.array(switches)]
        for values in function(scan, self.initial + 1):
            rise = np.diff(np.broadcast_to(values, scan.shape))
            signs = np.sign(np.nan_to_num(rise)) * (abs(rise) > 1e-13 * np.nanmax(np.abs(values)))
            turns.append(scan[1:-1][signs[1:] != signs[:-1]])
            if len(turns[-1]) > MAX_TURNS + 2 * len(switches):
                raise ModelError(f"A rate turns over {MAX_TURNS:,} times. Simulate less time.")
        return np.append(np.unique(np.concatenate(turns)), math.inf)

    def window(self, t: Any) -> tuple[Any, Any, Any]:
        """The times between which to read rates, so as not to cross a switch; the next edge."""
        cell = self.edges.searchsorted(t, "right")
        left, right = self.edges[cell - 1], self.edges[cell]
        inset = np.minimum(1e-12 * self.span, (right - left) / 2)
        return np.minimum(left + inset, self.end), np.minimum(right - inset, self.end), right

    def propose(self, t: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, ...]:
        """The next proposal or edge, the running sum of the rates then, and a draw to set by it."""
        low, high, right = self.window(t)
        highest = np.maximum(self.rates(t.clip(low, high), x), self.rates(high, x))
        bound = _MARGIN * abs(highest.sum(axis=0))
        t = np.minimum(t + self.rng.standard_exponential(len(t)) / bound, right)
        rates = _running_sum(self.rates(t.clip(low, high), x))
        if (missed := rates[-1] > bound).any():
            raise _too_narrow(t[missed][0])
        return t, rates, np.where(t < right, self.rng.random(len(t)) * bound, math.inf)

    def report(self, steps: float, events: float, done: float) -> None:
        """Show progress. Once the work proves long, let the equations foretell how long."""
        self.bar.update(done - self.bar.n)
        if not self.forecast_made and (steps > 2 * _BATCH or events > MAX_EVENTS):
            self.forecast_made = True
            span, total = np.array([self.start, self.end]), sp.Add(*self.formulas)
            try:
                steps = integrate(self.model, span, [total], 1e-4)[-1, -1]
            except BlowUpError:
                raise
            except ModelError:  # with no forecast, the events so far are judged
                pass
            events = steps * self.runs
        if steps > MAX_EVENTS or events > MAX_TOTAL_EVENTS:
            raise ModelError(
                f"This passes the limit of {MAX_EVENTS:,} events in a run, or {MAX_TOTAL_EVENTS:,} "
                "in all. Take fewer people, runs or days; for large numbers, use ek.simulate."
            )

    def overdrawn(self, i: int) -> ModelError:
        name = self.model.compartments[i]
        return ModelError(
            f"A flow out of {name} goes on when {name} is empty. Is a factor {name} missing from "
            f"its rate? If not, end the rate with `if {name} > 0 else 0`."
        )


def _timetables(model: Model) -> list[sp.Expr]:
    """The parts of the rates that depend on time alone. The state may not move their peaks."""
    states, found = model.system.symbols, set()
    for flow in model.flows:
        for part in sp.preorder_traversal(model.system.expand(flow.rate)):
            t = {x for x in part.free_symbols if x.name == "t"}
            if not t or not part.has(*states):
                continue
            timed = [x for x in part.args if x.has(*t) and not x.has(*states)]
            timed = [part.func(*timed)] if timed and (part.is_Add or part.is_Mul) else timed
            found |= {x for x in timed if isinstance(x, sp.Expr)}
            shifted = part.is_Add and any(x.is_polynomial(*t) for x in timed)
            squared = part.is_Pow and part.base.is_Add and part.exp.is_even
            if shifted or squared or isinstance(part, _NOT_MONOTONE):
                raise ModelError(
                    f"In the flow `{flow}`, the state moves the time of a switch or a peak, which "
                    "random runs could miss. Keep time and state apart, as in "
                    "`0.1 if t > 30 and I > 50 else 0.5`, or `min(2*t, S)`."
                )
    return sorted(found, key=str)


def _running_sum(rows: np.ndarray) -> np.ndarray:
    """Several times quicker than np.cumsum, on a few long rows."""
    for k in range(1, len(rows)):
        rows[k] += rows[k - 1]
    return rows


def _too_narrow(t: float) -> ModelError:
    return ModelError(
        f"Near t = {t:.5g} a rate has a peak too narrow to follow. "
        "Write a pulse as a condition on time alone: `5 if 10 < t < 10.1 else 0`."
    )
