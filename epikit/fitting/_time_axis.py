"""Which moment, or which stretch, of a model's time each row of data describes.

`fit` and `plot` share these rules.
"""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from epikit.core.time_index import DAY, as_times, format_time, since, singular, unit_of
from epikit.errors import DataError

_GUESSED = {
    "end": "The data do not say when the first count began, so it is taken to cover {:g} days, "
    "like the second. Pass origin= with the date when counting began.",
    "start": "The data do not say when the last count ended, so its interval is taken to be {:g} "
    "long, like the one before. To set its end, add a last row that holds NaN.",
}


@dataclass(frozen=True)
class Schedule:
    """`origin` is the label of t = 0, and `scale` turns the index's unit into the model's.

    `period` is a length in the index's unit (days, for dates), a number of calendar months as a
    pandas offset, "uneven", or None where no flow is counted.
    """

    origin: Any
    unit: str
    scale: float
    period: Any
    label: str

    def times(self, index: pd.Index) -> np.ndarray:
        return since(self.origin, index) * self.scale

    def windows(self, index: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        """When each row's reporting interval opens and closes."""
        t, ends = self.times(index), self.label == "end"
        if self.period == "uneven":
            other = np.append(0.0, t[:-1]) if ends else np.append(t[1:], 2 * t[-1] - t[-2])
        elif isinstance(self.period, pd.offsets.BaseOffset):
            other = self.times(index - self.period if ends else index + self.period).clip(0)
        else:
            other = t + float(self.period or 0) * self.scale * (-1 if ends else 1)
        return (other, t) if ends else (t, other)


def schedule_for(
    index: pd.Index,
    time_unit: str,
    incidence: bool,
    origin: Any,
    period: Any,
    label: str,
    notes: list[str] | None = None,
) -> Schedule:
    """Settle the meaning of an index, or say which argument would settle it."""
    given, notes = index, [] if notes is None else notes
    index = as_times(given).dropna().unique().sort_values()
    dated = isinstance(index, pd.DatetimeIndex)
    if index.empty:
        raise DataError("No row of the data has a time.")
    if label not in ("start", "end"):
        raise DataError(f"label= is 'start' or 'end' (of each reporting interval), not {label!r}.")
    if not incidence and (period is not None or label != "end"):
        raise DataError("period= and label= describe new cases: observe a flow, such as 'S -> I'.")
    unit, scale = unit_of(index, time_unit)
    steps = np.diff(since(index[0], index))
    if incidence and isinstance(given, pd.PeriodIndex):  # A period says what it covers.
        period, label = period_covered(given), "start"
    elif incidence:
        period = _period(period, steps, index)
    if period == "uneven" and (label == "start" or (dated and origin is None)):
        notes.append(_GUESSED[label].format(steps[0 if label == "end" else -1]))
    if origin is not None:
        origin = _origin(origin, index)
    elif dated:
        lead = (steps[0] if period == "uneven" else period) if incidence and label == "end" else 0
        origin = index[0] - (lead * DAY if isinstance(lead, Real) else lead)
    elif index[0] > 10 * steps.sum():
        raise DataError(
            f"The data begin at {index[0]:g}, long after time 0. "
            "Say with origin= at which time the model is in its initial state."
        )
    schedule = Schedule(0.0 if origin is None else origin, unit, scale, period, label)
    lead = since(schedule.origin, index)[0]
    if period == "uneven" and label == "end" and lead > 2 * steps.max():
        notes.append(
            f"The first count is taken to cover all the time since the origin, {lead:g}, far "
            "longer than the others. If it does not, set it to NaN."
        )
    return schedule


def times_to_plot(
    columns: list[tuple[Any, pd.Series]], time_unit: str, origin: Any
) -> list[np.ndarray]:
    """Where `fit` would put each named series by default, or did, if it comes from a fit."""
    schedules = []
    for name, series in columns:
        index = as_times(series.index)
        dated, start = isinstance(index, pd.DatetimeIndex), series.attrs.get("origin")
        if origin is not None or isinstance(start, pd.Timestamp) != dated:
            start = origin
        years = singular(index.name) == "year" and singular(time_unit) not in ("", "year")
        if start is None and not (dated or years):
            start = 0.0  # Late data are no mistake in a picture.
        flow = is_flow(str(name)) and index.nunique() > 1
        period = "uneven" if flow else None
        schedules.append(schedule_for(series.index, time_unit, flow, start, period, "end"))
    first = min((x.origin for x in schedules if isinstance(x.origin, pd.Timestamp)), default=None)
    shared = [
        replace(x, origin=first) if isinstance(x.origin, pd.Timestamp) else x for x in schedules
    ]
    return [x.times(as_times(data.index)) for x, (_, data) in zip(shared, columns, strict=True)]


def is_flow(observed: str) -> bool:
    return "->" in observed or "→" in observed


def _origin(origin: Any, index: pd.Index) -> Any:
    if not isinstance(index, pd.DatetimeIndex):
        if isinstance(origin, Real) and np.isfinite(float(origin)):
            return float(origin)
        raise DataError(f"The data are indexed by numbers, so origin= is one too, not {origin!r}.")
    date = pd.to_datetime(str(origin), format="ISO8601", errors="coerce")
    if isinstance(origin, Real) or pd.isna(date):
        raise DataError(f"origin= must be a date, year first as in '2015-10-19', not {origin!r}.")
    return date.tz_localize(None)


def period_covered(periods: pd.PeriodIndex) -> Any:
    edges = as_times(pd.period_range(periods.min(), periods=3))
    return _calendar_step(edges) or (edges[1] - edges[0]) / DAY


def _calendar_step(index: pd.Index) -> Any:
    """The step between rows, if it is always the same number of calendar months."""
    if not isinstance(index, pd.DatetimeIndex):
        return None
    months, *others = set(np.diff(12 * index.year + index.month).tolist())
    if others or not months:
        return None
    if index.is_month_end.all():
        return pd.offsets.MonthEnd(months)
    return pd.DateOffset(months=months) if index.day.nunique() == 1 else None


def _period(period: Any, steps: np.ndarray, index: pd.Index) -> Any:
    step, months = float(steps.min()), _calendar_step(index)
    if months and (period == "uneven" or (period is None and step == steps.max())):
        return months
    if period is None:
        if isinstance(index, pd.DatetimeIndex) and (
            index.is_month_end.all() or index.day.nunique() == 1
        ):
            raise DataError(
                "Calendar months and years differ in length. Pass period='uneven' if each count "
                "covers the whole gap between two rows, with label='start' if it is dated by its "
                "first day. If months are absent, pass data.to_period('M')."
            )
        if (longer := steps > step * (1 + 1e-6)).any():
            raise DataError(
                f"The rows are {step:g} apart, but {steps[longer][0]:g} apart after "
                f"{format_time(index[longer.argmax()])}. Pass period={step:g} if the absent "
                "rows are unknown, period='uneven' if each count covers the whole gap, or fill in "
                "zeros."
            )
        return step
    if period != "uneven" and not (isinstance(period, Real) and 0 < float(period) <= step * 1.001):
        raise DataError(
            f"period= is 'uneven', or a positive number (of days, for dates) no larger than the "
            f"shortest step in the data, {step:g}; not {period!r}."
        )
    return period
