"""Pick the cells that matter out of a table, whether its dates run down or across."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from itertools import pairwise
from typing import NamedTuple

from epikit.data._find_table import Table, names_a_time
from epikit.data._guard_columns import check_one_cycle, check_parts_of_date, count_column
from epikit.data._new_cases import is_total
from epikit.data._parse_dates import fold, is_date, time_part, unit
from epikit.data._parse_numbers import MISSING, is_number
from epikit.data._read_file import Row, is_value
from epikit.errors import DataError, listed, suggest

Filters = dict[int, object]


class Entries(NamedTuple):
    """One time, count, line and tuple of labels for each chosen cell, all still as text."""

    times: list[str]
    counts: list[str]
    lines: list[int]
    labels: list[tuple[str, ...]]
    time_name: str
    count_name: str
    split_by: str
    # Rows that `where` leaves out still show how the file writes its dates and numbers.
    first_line: dict[str, int]
    rows: list[Row]


def across(table: Table, filters: Filters, reports: list[str], weeks: str | None = None) -> Entries:
    columns, name = table.across, table.across_unit
    for column in table.others(columns):
        if table.kinds[column] == "number" and not names_a_time(table.names[column]):
            if columns[0] < column < columns[-1] and not is_total(table.names[column]):
                raise DataError(f"The heading {table.quoted([column])} is not a date. Correct it.")
            if column > columns[-1]:
                reports.append(f"The column {table.quoted([column])} has no date and is left out.")
    data = [row for row in table.rows if _has_counts(table, row)]
    rows = _select(table, data, filters, reports)
    # Beside numbered headings, a column may hold the rest of the date.
    parts = [i for i in table.others(columns) if name != "date" and names_a_time(table.names[i])]
    if not name and parts == [0] and not time_part(rows[0].cells[0]):  # Week, 1, 2, 3
        name, parts = table.names[0], []
    named = [i for i in table.others(columns + parts) if i < columns[0] or table.kinds[i] == "text"]
    labels, split_by = _labels(table, rows, named)
    if named and not any(rows[-1].cells[i] for i in named):
        labels[-1] = ("total",)  # as a spreadsheet's sum row; new_cases checks that it adds up
    cells = [
        (row, i, label)
        for row, label in zip(rows, labels, strict=True)
        for i in columns
        if not parts or (row.cells[i] and not any(is_total(row.cells[k]) for k in parts))
    ]
    times, headings = [table.names[i] for _, i, _ in cells], [table.names[i] for i in columns]
    if name != "date":
        check_one_cycle(name or "The header", [headings])
        if len(set(headings)) < len(headings) or not (parts or all(map(is_value, headings))):
            raise DataError("The headings need their years, as in 'Jan 2024' or '2024-W01'.")
    if parts:
        dates = [[*(row.cells[k] for k in parts), table.names[i]] for row, i, _ in cells]
        name, times = _joined_dates([*(table.names[k] for k in parts), name], dates, weeks)
    lines = [row.line for row, _, _ in cells]
    if "" in times:
        raise DataError(f"Line {lines[times.index('')]} has no usable year, month or week.")
    first_line = dict(zip(times, lines, strict=True))
    first_line = first_line if parts else dict.fromkeys(times, table.header_line)
    counts, labels = [row.cells[i] for row, i, _ in cells], [label for _, _, label in cells]
    return Entries(times, counts, lines, labels, name, "cases", split_by, first_line, data)


def _has_counts(table: Table, row: Row) -> bool:
    """False of a footnote, which spills into few cells, and of a repeated header."""
    cells = [row.cells[i] for i in table.across]
    repeated = all(map(is_date, cells)) or row.cells == table.names
    return not repeated and (all(cells) or any(map(is_number, cells)))


def down(
    table: Table,
    date: Sequence[object],
    cases: object,
    filters: Filters,
    reports: list[str],
    weeks: str | None = None,
    line_list: bool | None = None,
) -> Entries:
    columns = [table.column(name) for name in date] or table.time_columns()
    name, cells = table.names[columns[0]], [row.cells[columns[0]] for row in table.rows]
    if len(columns) > 1:
        dates = [[row.cells[i] for i in columns] for row in table.rows]
        name, cells = _joined_dates([table.names[i] for i in columns], dates, weeks)
    if line_list:
        table, count = _with_ones(table, cells), len(table.names)
    else:
        count = count_column(table, cases, [*columns, *filters], cells, line_list is None)
    if count in columns:
        raise DataError(f"{table.quoted([count])} cannot hold both the dates and the counts.")
    time_of = {row.line: cell for row, cell in zip(table.rows, cells, strict=True)}
    readable = {cell for cell in set(cells) if is_value(cell)}
    data = [row for row in table.rows if time_of[row.line] in readable]
    if not data:
        raise DataError(
            f"{table.quoted(columns)} holds no dates or day numbers. A date needs its year, as in "
            "2024-01-31 or 31 January 2024."
        )
    undated = [row for row in table.rows if time_of[row.line] not in readable]
    wanted = _wanted(filters)
    undated = [row for row in undated if _matches(row, wanted) or not is_number(row.cells[count])]
    _account_for(undated, table, columns, count, range(data[0].line, data[-1].line), reports)
    rows = _select(table, data, filters, reports)
    labels, split_by = _labels(table, rows, table.label_columns([*columns, count]))
    times, lines = [time_of[row.line] for row in rows], [row.line for row in rows]
    if table.kinds[columns[0]] == "number" and len(columns) == 1:
        check_parts_of_date(table, rows, labels, columns[0], [count, *filters], bool(date))
    if line_list:
        labels = [tuple(row.cells) for row in rows]
    elif header := next((row.line for row in undated if row.cells == table.names), 0):
        keys, above = list(zip(times, labels, strict=True)), bisect(lines, header)
        if set(keys[:above]) & set(keys[above:]):
            raise DataError(
                f"Line {header} begins a second table with the same dates. Keep one table in the "
                "file, or add a column that tells the two apart."
            )
    first_line: dict[str, int] = {}
    for row in data:
        first_line.setdefault(time_of[row.line], row.line)
    counts = [row.cells[count] for row in rows]
    return Entries(
        times, counts, lines, labels, name, table.names[count], split_by, first_line, data
    )


def _with_ones(table: Table, times: list[str]) -> Table:
    """A list of patients with a column of counts: 1 in each row, unless it is a footnote."""
    last = max((i for i, time in enumerate(times) if is_value(time)), default=0)
    rows = [
        Row(line, [*cells, "1" * ((i <= last or any(cells[1:])) and cells != table.names)])
        for i, (line, cells) in enumerate(table.rows)
    ]
    return replace(table, names=[*table.names, "rows"], rows=rows)


def _joined_dates(
    names: list[str], rows: list[list[str]], weeks: str | None
) -> tuple[str, list[str]]:
    """The unit of dates that come in parts, and each as one cell."""
    parts = [[time_part(cell) or ("", cell) for cell in row] for row in rows]
    # A part is known by its heading ('SE' as in 'SE 1'), or else by its cells.
    kinds = [
        unit(name) or (time_part(f"{name} 1") or [""])[0] or max(row[i][0] for row in parts)
        for i, name in enumerate(names)
    ]
    rank = {"year": 0, "quarter": 1, "month": 1, "week": 1, "day": 2}
    order = list(range(len(names)))
    if set(kinds) <= set(rank):
        order.sort(key=lambda i: rank[kinds[i]])
    kind, name = kinds[order[1]], names[order[1]]
    if len(names) > 3 or kind == ("day" if len(names) == 2 else "week"):
        raise DataError("A date is one column, (year, week), (year, month) or (year, month, day).")
    # Only weeks start again after 52 or 53.
    steps = set(pairwise(row[order[1]][1].lstrip("0") for row in parts))
    weekly = weeks or steps & {("52", "1"), ("53", "1")}
    if len(names) == 2 and not (kind := kind if kind in rank else "week" if weekly else ""):
        raise DataError(
            f"'{name or rows[0][order[1]]}' may number weeks, months or quarters. Put the unit in "
            "the heading, as 'week' or 'month'; for weeks, weeks='cdc' or 'iso' will do too."
        )
    dates = [[row[i][1] for i in order] for row in parts]
    # A year or month that is written once holds for the rows below, while time moves forward.
    for above, row in pairwise(dates):
        blank = next((i for i, part in enumerate(row) if part), 0)
        whole = blank and all(x.isdecimal() and len(x) < 5 for x in (*above, *row[blank:]))
        if whole and [*map(int, row[blank:])] >= [*map(int, above[blank:])]:
            row[:blank] = above[:blank]
    kind = (kind if len(names) == 2 else "date") + " iso" * ("iso" in fold(name))
    return kind, [cell if is_date(cell) else "" for cell in map("-".join, dates)]


def _account_for(
    undated: list[Row],
    table: Table,
    columns: list[int],
    count: int,
    inside: range,
    reports: list[str],
) -> None:
    """Rows without a date are notes, totals, cases of unknown date, or mistakes."""
    totals, lost = [], []
    for line, cells in undated:
        time, amount = " ".join(cells[i] for i in columns).strip(), cells[count]
        date_like = re.search(r"\d", time) and len(re.findall(r"[^\W\d]{2,}", time)) < 2
        if any(map(is_total, cells)) and is_number(amount):
            totals.append(line)
        elif is_number(amount) and (
            date_like or (not time and line in inside and len(columns) > 1)
        ):
            raise DataError(f"Line {line}: '{time[:60]}' is not a date. Write it as 2024-01-31.")
        elif is_number(amount):
            lost.append(f"line {line} ({amount})")
        elif (
            line in inside
            and time
            and amount.casefold() not in MISSING
            and amount != table.names[count]
        ):
            raise DataError(
                f"Line {line} has neither a date nor a count, and may begin a second table. "
                "Keep one table in the file."
            )
    if totals:
        reports.append(f"Totals are left out: line {listed(totals)}.")
    if lost:
        reports.append(f"Counts without a date are left out: {listed(lost)}.")


def _wanted(filters: Filters) -> dict[int, dict[str, object]]:
    def several(value: object) -> Iterable[object]:
        return value if isinstance(value, Iterable) and not isinstance(value, str) else [value]

    return {column: {_label(v): v for v in several(value)} for column, value in filters.items()}


def _label(value: object) -> str:
    return re.sub(r"^(\d+)\.0+$", r"\1", fold("" if value is None else value))


def _matches(row: Row, wanted: dict[int, dict[str, object]]) -> bool:
    return all(_label(row.cells[column]) in values for column, values in wanted.items())


def _select(table: Table, rows: list[Row], filters: Filters, reports: list[str]) -> list[Row]:
    for column, values in _wanted(filters).items():
        tally = Counter(row.cells[column] for row in rows)
        labels = {cell: _label(cell) for cell in tally}
        name = table.quoted([column])
        if not values:
            raise DataError(f"where= gives no value for {name}.")
        if absent := sorted(set(values) - set(labels.values())):
            hint = suggest(values[absent[0]], [cell[:60] for cell in labels][:5000])
            raise DataError(f"No row has '{values[absent[0]]}' in {name}. {hint}")
        if "" in labels and "" not in values:
            reports.append(
                f"Rows with nothing in {name} are left out. If a merged cell labels several rows, "
                "repeat the label in each."
            )
        rows = [row for row in rows if labels[row.cells[column]] in values]
        rare = [c for c, n in tally.items() if 5 * n * len(values) <= len(rows) and not is_value(c)]
        if slips := [c for c in rare[:1000] if _resembles(labels[c], list(values)[:20])]:
            reports.append(f"A few rows have a similar {name} and are left out: {listed(slips)}.")
    return rows


def _resembles(label: str, wanted: list[str]) -> bool:
    if label in wanted or len(label) > 100:
        return False
    return any(v in label for v in wanted if len(v) > 2) or bool(
        get_close_matches(label, wanted, cutoff=0.8)
    )


def _labels(table: Table, rows: list[Row], columns: list[int]) -> tuple[list[tuple[str, ...]], str]:
    varying = [i for i in columns if len({row.cells[i] for row in rows}) > 1]
    return [tuple(row.cells[i] for i in varying) for row in rows], table.quoted(varying)
