"""From dated counts to one series of new cases, with a report of all that is odd about it."""

import re
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from epikit.data._parse_dates import fold, words
from epikit.errors import DataError, listed

_TOTAL = re.compile(
    r"(grand |sub-? ?|sous-)?tota(l|ls|le|ux)\b|(all|tous|toutes)$"
    r"|(all|tous( les)?|toutes les) (age|region|group|countr|sex|area|province|state|district)"
    r"|(sum|somme|ensemble|overall|gesamt|insgesamt|world)\W*$"
)
_NEW = {"new", "daily", "weekly", "monthly", "incidence", "nouveaux", "nuevos", "novos"}


def is_total(cell: str) -> bool:
    return bool(_TOTAL.match(fold(cell[:60])))


def format_times(times: pd.Index) -> str:
    return listed([str(t.date()) if isinstance(t, pd.Timestamp) else f"{t:g}" for t in times])


def new_cases(
    records: pd.DataFrame, name: str, split_by: str, cumulative: bool | None, reports: list[str]
) -> pd.Series:
    """`records` has the columns time, count and labels; `split_by` names the labels that vary."""
    records = _without_totals(records, split_by, reports)
    by_time = records.groupby("time")["count"]
    series, rows, known = by_time.sum(min_count=1), by_time.size(), by_time.count()
    if series.isna().all():
        raise DataError(f"There are no counts in '{name}' for these rows.")
    repeated = records.duplicated(["time", "labels"])
    if (rows > 1).any():
        copies = records.duplicated(["time", "labels", "count"]).sum()
        reports.append(
            f"Rows that share a date are summed (dates affected: {(rows > 1).sum():,})."
            + (f" They differ in {split_by}; where= picks among them." if split_by else "")
            + (f" Possible duplicates among them: {copies}." if copies else "")
        )
    if _is_cumulative(series.dropna(), name, reports) if cumulative is None else cumulative:
        if when := format_times(pd.Index(records["time"][repeated][:1])):
            raise DataError(
                f"There are two running totals for {when} and no label tells them apart. "
                "Remove one, or pick rows with where=."
            )
        series = _differences(series, known, reports)
    else:
        for problem, found in {
            "There is no count, so the series has NaN,": known == 0,
            "Some rows have no count, so the sum may be too low,": (known > 0) & (known < rows),
            "Fewer rows than usual are summed": rows < rows.median(),
            "The count is negative": series < 0,
        }.items():
            if found.any():
                reports.append(f"{problem} on {format_times(series.index[found])}.")
    if (fractional := series % 1 > 0).any():
        reports.append(
            f"The count is not a whole number on {format_times(series.index[fractional])}."
        )
    _report_steps(series.index, reports)
    return series.astype("int64") if (series % 1 == 0).all() else series


def count_patients(times: pd.Index, rows: list[tuple[str, ...]], reports: list[str]) -> pd.Series:
    """The number of rows at each time."""
    series = times.value_counts().sort_index()
    if copies := len(rows) - len(set(rows)):
        reports.append(f"Rows that repeat another in every cell are counted too: {copies:,}.")
    if isinstance(times, pd.DatetimeIndex) and len(set(np.diff(series.index))) > 1:
        reports.append(
            "Dates without a patient are absent. For daily dates, .asfreq('D', fill_value=0) "
            "makes them zeros."
        )
    return series


def _without_totals(records: pd.DataFrame, split_by: str, reports: list[str]) -> pd.DataFrame:
    """Drop a row for 'All regions' where the regions are there too, lest cases count twice."""
    levels = {labels: sum(map(is_total, labels)) for labels in set(records["labels"])}
    level = pd.Series([levels[labels] for labels in records["labels"]], records.index)
    parts = level == level.groupby(records["time"]).transform("min")
    if parts.all():
        return records
    tops = ~parts & (level == level.groupby(records["time"]).transform("max"))
    sums = [records[rows].groupby("time")["count"].sum(min_count=1) for rows in (parts, tops)]
    if (unequal := (sums[0] - sums[1]).abs() > 1e-6).any():
        raise DataError(
            f"On {format_times(unequal.index[unequal][:1])} a row marked as a total is not the sum "
            f"of the others. Pick the rows to use with where=, by {split_by}."
        )
    reports.append("Rows that are totals of other rows are left out.")
    return records[parts]


def _is_cumulative(series: pd.Series, name: str, reports: list[str]) -> bool:
    steps, named = np.diff(series), set(words(name))
    rise, fall = steps[steps > 0].sum(), -steps[steps < 0].sum()
    says_so = any(word == "cum" or word.startswith(("cumul", "acumul")) for word in named)
    if says_so and fall == 0:
        reports.append(f"'{name}' is read as a running total; cumulative=False changes that.")
        return True
    if (named & _NEW and not says_so) or fall >= rise:
        return False
    # Revisions make a total fall now and then, but it keeps its order and soon passes its peak.
    ordered = series.nunique() > 2 and np.corrcoef(series.rank(), range(len(series)))[0, 1] > 0.9
    revised = (
        ordered
        and 3 * (steps < 0).sum() <= (steps > 0).sum()
        and series.iloc[-1] == series.iloc[-5:].max()
    )
    likely = revised or fall < (0.5 if says_so else 0.05) * rise
    doubt = (
        "The counts hardly ever fall, so they may be running totals. Pass cumulative=True if "
        "they are, or cumulative=False if they are new cases."
    )
    if likely and (says_so or len(series) >= 8):
        raise DataError(doubt)
    # A few new counts often rise by chance.
    if ((likely or ordered) and len(series) >= 5) or (likely and "total" in named) or says_so:
        reports.append(doubt)
    return False


def _differences(totals: pd.Series, known: pd.Series, reports: list[str]) -> pd.Series:
    # A region may join late, but once it has joined, a sum without it is not a total.
    if (partial := (known == 0) | (known < known.cummax())).any():
        reports.append(
            f"The running total is missing or incomplete on {format_times(totals.index[partial])}. "
            "Each such date is left out, and its cases fall to the next."
        )
    totals = totals[~partial]
    series = totals - totals.shift(fill_value=0)
    if first := series.iloc[0]:
        reports.append(f"The first count, {first:,.12g}, includes all cases before the first date.")
    if (falls := series < 0).any():
        reports.append(
            f"The running total falls on {format_times(series.index[falls])}; the new cases "
            "there are left negative."
        )
    return series


def _report_steps(index: pd.Index, reports: list[str]) -> None:
    if len(index) < 3:
        return
    positions, unit = index, ""
    if isinstance(index, pd.DatetimeIndex):
        positions, unit = (index - index[0]).days, " days"
        if index.is_month_end.all() or index.day.nunique() == 1:
            positions, unit = 12 * index.year + index.month, " months"
    steps = np.diff(positions).astype(float).round(9)
    usual = pd.Series(steps).mode().iloc[0] or 1e-9
    gaps: list[Any] = []
    changes: list[Any] = []
    absent = start = 0
    for step, run in groupby(steps):
        length, multiple = len(list(run)), round(step / usual, 6)
        if multiple % 1 or (multiple > 1 and length > 3):
            changes.append(
                f"{step:g}{unit} after {format_times(index[[start]])}" if len(changes) < 7 else ""
            )
        elif multiple > 1:
            gaps += range(start, start + length)
            absent += length * (int(multiple) - 1)
        start += length
    if gaps:
        reports.append(
            f"Dates absent from the file, and not filled in: {absent:,}, in gaps after "
            f"{format_times(index[gaps])}."
        )
    if changes:
        report = f"The step is usually {usual:g}{unit}, but changes to {listed(changes)}."
        reports.append(re.sub(r"\b1 (day|month)s", r"1 \1", report))
