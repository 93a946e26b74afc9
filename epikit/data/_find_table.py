"""Find the table among titles and notes, and its columns of times and counts."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from epikit.data._parse_dates import fold, is_date, time_part, unit, words
from epikit.data._parse_numbers import MISSING, is_number
from epikit.data._read_file import Row, check_size, is_value
from epikit.errors import DataError, listed, suggest

CASES = {"cases", "case", "cas", "count", "counts", "incidence", "casos", "nombre"}
_NOT_COUNTS = {"id", "uid", "code", "fips", "age", "lat", "long", "latitude", "longitude"}
_NOT_COUNTS |= {"population", "pop", "edad", "idade", "poblacion", "populacao", "codigo"}
_TIME_WORDS = {"epi", "iso", "cdc", "mmwr", "report", "onset", "of", "number", "no", "in", "de"}
_TIME_WORDS |= {"epidemiological", "epidemiologique", "calendar", "numero", "da", "do", "del"}
_TIME_WORDS |= {"epidemiologica", "epidemiologico", "epidem"}


@dataclass
class Table:
    """Rows of equal length under `names`. `across` lists the columns that are headed by a time."""

    names: list[str]
    header_line: int
    rows: list[Row]
    across: list[int]
    across_unit: str = "date"
    line_list: bool = False

    def quoted(self, columns: list[int]) -> str:
        return listed([f"'{self.names[column][:60]}'" for column in columns], most=12)

    def column(self, name: object) -> int:
        found = [i for i, own in enumerate(self.names) if own == name]
        found = found or [i for i, own in enumerate(self.names) if _key(own) == _key(name)]
        if not found:
            raise DataError(f"There is no column '{name}'. {suggest(name, self.names)}")
        if len(found) > 1:
            raise DataError(f"{len(found)} columns are called '{name}'. Rename all but one.")
        return found[0]

    @cached_property
    def kinds(self) -> list[str]:
        """What each column mostly holds, judged from rows spread through the table."""
        rows = [
            row for row in self.rows[:: len(self.rows) // 500 + 1] if _is_data(row, self.line_list)
        ]
        kinds = []
        for column in range(len(self.names)):
            cells = (row.cells[column] for row in rows)
            tally = Counter(_kind(cell) for cell in cells if cell.casefold() not in MISSING)
            kinds.append(max(("empty", "date", "number", "text"), key=lambda kind: tally[kind]))
        return kinds

    def time_columns(self) -> list[int]:
        found = [i for i, kind in enumerate(self.kinds) if kind == "date"]
        if not found:
            found = [i for i, name in enumerate(self.names) if names_a_time(name)]
            numbered = [i for i in found if self.kinds[i] == "number"]
            # Beside a column of years, a column of names (of months, say) is part of the date.
            if numbered and all(unit(self.names[i]) != "year" for i in numbered):
                found = numbered
            by_unit = {unit(self.names[i]): i for i in found}
            for parts in ("year month day", "year week", "year month", "year quarter"):
                if len(found) == len(by_unit) and set(parts.split()) <= set(by_unit):
                    return [by_unit[part] for part in parts.split()]
        if len(found) != 1:
            raise DataError(
                f"{'Several columns' if found else 'No column is sure to'} hold dates or day "
                f"numbers. Pass date= with whichever of {self.quoted(found or self.others([]))} is "
                "the time, or with all the parts of a date, as in date=('Year', 'Week')."
            )
        return found

    def others(self, taken: list[int]) -> list[int]:
        return sorted(set(range(len(self.names))) - set(taken))

    def may_count(self, column: int) -> bool:
        name, kind = self.names[column], self.kinds[column]
        if fold(name) in CASES or (CASES & set(words(name)) and kind in ("number", "empty")):
            return True
        if kind != "number" or names_a_time(name) or _NOT_COUNTS & set(words(name)):
            return False
        # pandas and R write the row numbers first, without a heading.
        first = [row.cells[column] for row in self.rows[:3]]
        return name != "column 1" or first not in (["0", "1", "2"], ["1", "2", "3"])

    def label_columns(self, taken: list[int]) -> list[int]:
        """The columns that tell rows of one date apart: regions, age groups and the like."""
        return [
            i
            for i in self.others(taken)
            if self.kinds[i] == "text" or {"id", "code", "fips", "age"} & set(words(self.names[i]))
        ]


def _key(name: object) -> str:
    return re.sub("[-_ ]", "", fold(name))


def _kind(cell: str) -> str:
    return "date" if is_date(cell) else "number" if is_value(cell) else "text"


def names_a_time(name: str) -> bool:
    """True of 'Epi week' and 'Time (days)', but not of 'Cases per week'."""
    found = words(name)
    if unit(name) == "date" or (unit(name) and "since" in found):
        return not CASES & set(found) or "since" in found
    return bool(unit(name)) and all(unit(word) or word in _TIME_WORDS for word in found)


def _is_data(row: Row, line_list: bool = False) -> bool:
    values = [cell for cell in row.cells if is_value(cell)]
    if line_list and any(map(is_date, values)):
        return True
    if len(values) < 2:
        return False
    first = next(cell for cell in row.cells if cell)
    # 'Week, 2019, 2020' is a header, and 'Period, 2020-01-01, 2020-03-31' is a note.
    if not is_value(first) and names_a_time(first) and not any(map(is_date, values)):
        return False
    return any(not is_date(cell) or is_number(cell) for cell in values)


def _dates_across(row: Row, below: list[Row]) -> list[int]:
    dated = [i for i, cell in enumerate(row.cells) if is_date(cell)]
    under = [[cells[i] for i in dated if i < len(cells)] for _, cells in below]
    filled = [cell for cells in under for cell in cells if cell]
    numbers = sum(is_number(cell) and not is_date(cell) for cell in filled)
    counts = 2 * numbers > len(filled) and any(
        is_value(x) or x.lower() in MISSING for x in under[0]
    )
    return dated if len(dated) > 1 and counts else []


def _numbered_across(cells: list[str]) -> tuple[list[int], str]:
    """The places and the unit of headings such as 'Week 1, Week 2', 'Jan, Feb' or '2018, 2019'."""
    parts = {i: part for i, cell in enumerate(cells) if (part := time_part(cell))}
    kinds = [kind for kind, _ in parts.values()]
    kind = max(set(kinds), key=kinds.count, default="")
    found = [i for i in parts if parts[i][0] == kind]
    others = (cell for i, cell in enumerate(cells) if i not in found)
    if len(found) < 2 or not all(cells[found[0] : found[-1]]) or any(map(is_value, others)):
        return [], ""
    # Counts can look like years or bare numbers, but do not go up in small steps.
    steps = {int(parts[b][1]) - int(parts[a][1]) for a, b in pairwise(found)}
    even = steps in ({1}, {-1})
    if kind == "year" and not (even or (len(found) > 2 and steps <= set(range(1, 11)))):
        return [], ""
    return (found, kind) if kind or (even and len(found) > 3 and found[0]) else ([], "")


def _header(rows: list[Row], wanted: list[object], line_list: bool) -> tuple[int | None, list[int]]:
    """The header's position (-1 if the data have none; None without data), and its dates."""
    top = rows[:200]
    is_data = [_is_data(row, line_list) for row in top]
    runs = [i for i in range(len(top) - 1) if is_data[i] and is_data[i + 1]]
    start = next(iter(runs or [i for i, data in enumerate(is_data) if data]), None)
    if start is None:
        return None, []
    for position in range(0 if line_list else start + 1):
        across = _dates_across(top[position], rows[position + 1 : position + 6])
        # Under a full row of headings, '2018, 2019' is a year and its count.
        above, cells = top[position - 1].cells if position else [], top[position].cells
        headed = position == start and sum(map(bool, above)) == len(cells)
        if across or (position >= start - 1 and not headed and _numbered_across(cells)[0]):
            return position, across
    keys, merits = {_key(name) for name in wanted}, []
    for position, (_, cells) in enumerate(top[:start]):
        filled = [cell for cell in cells if cell]
        times = sum(map(names_a_time, filled))
        asked = len(keys & set(map(_key, filled)))
        comment = cells[0].startswith("#") and len(cells) != len(top[start].cells)
        if len(cells) < 2 - line_list or comment or is_data[position] or any(map(is_date, filled)):
            continue
        if times or asked or not any(map(is_value, filled)):
            # Of two like rows, the upper names groups of columns, or the lower gives units.
            units = sum(cell[0] in "([" for cell in filled)
            known = times + sum(bool(CASES & set(words(cell))) for cell in filled)
            tie = -position if line_list else position  # A patient without a date is no header.
            merits.append((asked, len(set(filled)) - units, known, tie, position))
    return (max(merits)[-1] if merits else -1), []


def find_table(
    rows: list[Row], wanted: list[object], is_text: bool, line_list: bool = False
) -> Table | None:
    """The table in these rows, if any. Its header is likely to hold the `wanted` names."""
    position, across = _header(rows, wanted, line_list)
    if position is None or position == len(rows) - 1:
        return None
    line, header = rows[position] if position >= 0 else Row(0, [])
    body = rows[position + 1 :]
    for other in [*rows[max(position - 1, 0) : position], *body[:1]] if header else []:
        header = _joined(header, other.cells)
    width = max(len(header), *(len(row.cells) for row in body))
    check_size(width * len(body))
    if is_text and not line_list:
        _check_widths(header, body)
    names = [name or f"column {i + 1}" for i, name in enumerate(_padded(header, width))]
    body = [Row(n, _padded(cells, width)) for n, cells in body]
    table = Table(names, line, body, across, line_list=line_list)
    numbered, kind = _numbered_across(header)
    # A column that is asked for by name is one series, and so is each beside a column of dates.
    asked = set(map(_key, wanted)) & {_key(names[i]) for i in numbered}
    if numbered and not (across or asked or line_list or "date" in table.kinds):
        table.across, table.across_unit = numbered, kind
    return table


def _joined(header: list[str], other: list[str]) -> list[str]:
    """The header, completed from the row beside it if that is a second row of headings."""
    if len(other) != len(header) or sum(map(bool, other)) < 2 or any(map(is_value, other)):
        return header
    timed = any(map(names_a_time, header)) or any(map(is_value, header))
    return [
        theirs if (i and not own) or (not timed and names_a_time(theirs)) else own
        for i, (own, theirs) in enumerate(zip(header, other, strict=True))
    ]


def _padded(cells: list[str], width: int) -> list[str]:
    return cells if len(cells) == width else cells + [""] * (width - len(cells))


def _check_widths(header: list[str], body: list[Row]) -> None:
    """Refuse a row that an unquoted 1,336 has pushed out of line."""
    width = len(header) or min(len(row.cells) for row in body[:200] if _is_data(row))
    named = max((i + 1 for i, name in enumerate(header) if name), default=width)
    some_fit = any(len(row.cells) == width and _is_data(row) for row in body)
    for row in body:
        longer = len(row.cells) > width and some_fit and any(row.cells[max(named - 1, 2) :])
        if (longer or any(map(is_number, row.cells[named:]))) and _is_data(row):
            raise DataError(
                f"Line {row.line} has more cells than the table has headings. If a number or a "
                'name contains the separator, put it in quotation marks: "1,336". If a column has '
                "no heading, as R's row names have none, give it one."
            )
