"""Parameters that follow a table of measurements, or a Python function, through time."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from epikit.core.snapshot import snapshot
from epikit.errors import DataError, DataWarning, ModelError, warn

SCAN = 10_000  # points at which a function is searched for jumps


@dataclass(frozen=True, repr=False)
class TimeTable:
    """Values joined by straight lines. `origin` is the date of t = 0, if the rows had dates."""

    name: str
    times: tuple[float, ...]
    values: tuple[float, ...]
    origin: Any = None
    period: float = 0.0  # after which it repeats, if it does

    def __call__(self, t: Any) -> Any:
        first, last = self.times[0], self.times[-1]
        t = first + (t - first) % self.period if self.period else t
        many, slack = isinstance(t, np.ndarray), 1e-9 * (last - first)
        low, high = (t.min(), t.max()) if many else (t, t)
        if low < first - slack or high > last + slack:
            dates = "" if self.origin is None else f" (t = 0 is {self.origin:%Y-%m-%d})"
            raise ModelError(
                f"The table of {self.name} runs from t = {first:g} to {last:g}{dates}, but its "
                f"value is needed at t = {low if low < first - slack else high:g}. "
                "Stay within the table, or add rows to it."
            )
        if many:
            return np.interp(t, self.times, self.values)
        i = bisect_right(self.times, t, 1, len(self.times) - 1)
        (a, b), (left, right) = self.times[i - 1 : i + 1], self.values[i - 1 : i + 1]
        return left + (right - left) * (min(max(t, a), b) - a) / (b - a)

    def corners(self, start: float, end: float) -> list[float]:
        """The times of the rows, if the table reaches from `start` to `end`."""
        self(np.array([start, end]))
        if not self.period:
            return list(self.times)
        first, last = ((t - self.times[0]) // self.period for t in (start, end))
        return np.add.outer(self.period * np.arange(first, last + 1), self.times).ravel().tolist()

    def repeated(self, period: float) -> "TimeTable":
        """The same values in every period, with the last row joined to the first."""
        times, values = np.array(self.times), np.array(self.values)
        once = times < times[0] + period * (1 - 1e-9)
        table = replace(
            self, times=(*times[once].tolist(), self.times[0] + period),
            values=(*values[once].tolist(), self.values[0]), period=period,
        )  # fmt: skip
        short = times[0] + period - times[-1] > 1.5 * np.diff(times).max()
        if short or abs(table(times) - values).max() > 1e-6 * abs(values).max():
            raise ModelError(
                f"The table of {self.name} runs from t = {times[0]:g} to {times[-1]:g}, and does "
                f"not repeat with period {period:g}. Give the rows of one whole period, each "
                "moment once: the last row is joined to the first."
            )
        return table


class Given:
    """A user's function of time. Whatever goes wrong in it is reported with the time."""

    def __init__(self, name: str, function: Callable[[float], Any]) -> None:
        self.name, self.function, self._frozen = name, function, snapshot(function, True)

    def __call__(self, t: Any) -> Any:
        if isinstance(t, np.ndarray):
            return np.reshape([self(x) for x in t.ravel().tolist()], t.shape)
        try:
            value = self._frozen(float(t))
            if np.iscomplexobj(value) or not math.isfinite(value):
                raise ValueError(f"it gives {value}")
        except Exception as error:
            raise ModelError(
                f"The function given for {self.name} fails at t = {t:g} ({type(error).__name__}: "
                f"{error}). It must take one time and return one finite number."
            ) from error
        return float(value)

    def corners(self, start: float, end: float) -> list[float]:
        """Where it jumps or turns, as far as a scan can tell."""
        # Uneven spacing cannot fall into step with a periodic rate.
        scan = start + (end - start) * np.linspace(1e-12, 1 - 1e-12, SCAN) ** 1.1
        values = self(scan)
        rise = np.diff(values) * (abs(np.diff(values)) > 1e-12 * abs(values).max())
        around = np.pad(abs(rise), 1, "reflect")
        found = scan[1:-1][rise[1:] * rise[:-1] < 0].tolist()
        for i in np.flatnonzero(abs(rise) > 4 * np.minimum(around[:-2], around[2:])):
            a, b, left, right = scan[i], scan[i + 1], values[i], values[i + 1]
            while abs(right - left) > abs(rise[i]) / 10:  # halve, for as long as the jump lasts
                if b - a < 1e-15 * max(abs(start), abs(end)):
                    found.append(float(b))
                    break
                value = self(middle := (a + b) / 2)
                if abs(value - left) > abs(value - right):
                    b, right = middle, value
                else:
                    a, left = middle, value
        return found

    def __reduce__(self) -> tuple[Any, ...]:
        return Given, (self.name, self.function)


Curve = TimeTable | Given


class CurveAt(sp.Function):
    """A curve inside a formula. Each has a subclass of its own."""

    curve: Curve


@lru_cache(maxsize=256)
def symbolic(curve: Curve) -> sp.Expr:
    kind = type(
        "table" if isinstance(curve, TimeTable) else "function", (CurveAt,), {"curve": curve}
    )
    return kind(sp.Symbol("t"))


def as_curve(name: str, value: Any, time_unit: str) -> Curve | None:
    """The curve that a Series or a function stands for; None for any other value."""
    if isinstance(value, TimeTable | Given):
        return value
    if hasattr(value, "iloc") and value.ndim == 1:
        try:
            return _read_table(name, value, time_unit)
        except DataError as error:
            raise DataError(f"In the table of {name}: {error}") from None
    return Given(name, value) if callable(value) and not isinstance(value, sp.Expr) else None


def _read_table(name: str, series: Any, time_unit: str) -> TimeTable:
    from epikit.core import time_index  # needs pandas, which is slow to import

    series = series.set_axis(time_index.checked_index(series.index)).sort_index()
    index = series.index
    if len(series) < 2 or series.dtype.kind not in "iufb":
        raise DataError("It must hold numbers, in two rows or more.")
    values = series.to_numpy(float, na_value=np.nan)
    if (missing := ~np.isfinite(values)).any():
        raise DataError(
            f"There is no value at {time_index.format_time(index[missing.argmax()])}. Fill it in, "
            "or pass .dropna() to bridge each gap with a straight line."
        )
    origin = index[0] if index.dtype.kind == "M" else None
    times = time_index.since(origin or 0.0, index) * time_index.unit_of(index, time_unit)[1]
    steps = np.diff(times)
    if origin is not None and len(steps) > 10 and steps.max() > 5 * np.median(steps):
        a, b = map(time_index.format_time, index[steps.argmax() :][:2])
        message = f"The table of {name} has no rows between {a} and {b}: a straight line is used."
        warn(message, DataWarning)
    return TimeTable(name, tuple(times.tolist()), tuple(values.tolist()), origin)
