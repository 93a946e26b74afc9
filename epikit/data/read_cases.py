"""Read a file of one's own into new cases by date."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from epikit.data._find_table import Table, find_table
from epikit.data._guard_columns import ONE_ROW_A_PATIENT
from epikit.data._new_cases import count_patients, new_cases
from epikit.data._parse_dates import fold, read_times, unit
from epikit.data._parse_numbers import read_numbers
from epikit.data._pick_cells import Entries, across, down
from epikit.data._read_file import Row, read_sheets
from epikit.errors import DataError, DataWarning, listed, suggest, warn


def read_cases(
    path: str | os.PathLike[str],
    *,
    date: str | Sequence[str] | None = None,
    cases: str | None = None,
    where: Mapping[str, object] | None = None,
    cumulative: bool | None = None,
    line_list: bool | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    weeks: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.Series:
    """New cases by date, from a text file or a workbook (xlsx, xls, ods) of up to 20 MB.

    Each argument is needed only where the file leaves a doubt, and an error then asks for it.

    Parameters
    ----------
    path : str or Path
        The file.
    date : str or tuple of str, optional
        The column of dates or day numbers, or their parts, as in ("Year", "Week").
    cases : str, optional
        The column of counts.
    where : dict, optional
        Column to value, or to a list of values: the rows to keep.
    cumulative : bool, optional
        Whether the counts are running totals, to be turned into new cases.
    line_list : bool, optional
        Whether the file has one row a patient, so that rows are to be counted.
    day_first : bool, optional
        Whether 01/02/2024 is in February.
    decimal : {".", ","}, optional
        The decimal mark.
    weeks : {"cdc", "iso"}, optional
        Whether numbered weeks begin on Sunday or on Monday.
    sheet, encoding : str, optional
        The sheet of a workbook; the encoding of a text file.

    Returns
    -------
    pandas.Series
        New cases. All that is odd about them is a DataWarning, and stays in `.attrs["reports"]`.

    Raises
    ------
    DataError
        If the file cannot be read without guessing.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "cases.csv")
    ...     _ = file.write_text("Date;Cases\\n13/01/2024;4\\n14/01/2024;1 336")
    ...     ek.read_cases(file).tolist()
    [4, 1336]
    """
    flags = {"cumulative": cumulative, "line_list": line_list, "day_first": day_first}
    _check_arguments(path, where, encoding, decimal=decimal, weeks=weeks, **flags)
    if isinstance(cases, list | tuple | set):
        raise DataError("cases= takes one name. Read each column, and join them with pd.concat.")
    if line_list and (cases is not None or cumulative):
        raise DataError("line_list=True counts the rows, so leave out cases= and cumulative=.")
    date_names = [] if date is None else list(date) if isinstance(date, list | tuple) else [date]
    wanted = [*date_names, *([] if cases is None else [cases]), *(where or {})]
    reports: list[str] = []
    sheets = read_sheets(Path(os.path.expanduser(path)), encoding, reports)
    about_encoding = list(reports)
    try:
        table = _choose_table(sheets, sheet, wanted, bool(line_list))
        filters = {table.column(name): value for name, value in (where or {}).items()}
        if table.across and (date_names or cases is not None):
            raise DataError("The dates run across the header: use where=, not date= or cases=.")
        entries = (
            across(table, filters, reports, weeks)
            if table.across
            else down(table, date_names, cases, filters, reports, weeks, line_list)
        )
        index = _read_index(entries, day_first, weeks, decimal, reports)
        if line_list:
            series = count_patients(index, entries.labels, reports)
        else:
            rest = (cell for row in entries.rows for cell in row.cells)
            counts = read_numbers(entries.counts, entries.lines, decimal, rest, reports)
            records = pd.DataFrame({"time": index, "count": counts, "labels": entries.labels})
            series = new_cases(records, entries.count_name, entries.split_by, cumulative, reports)
    except DataError as error:
        raise DataError(" ".join([str(error), *about_encoding])) from None
    series = series.rename("cases").rename_axis(index.name)
    series.attrs["reports"] = reports
    for report in reports:
        warn(report, DataWarning)
    return series


def _check_arguments(path: object, where: object, encoding: object, **options: object) -> None:
    if not isinstance(path, str | os.PathLike):
        raise DataError("Give the path of a file, as in read_cases('cases.csv').")
    if not isinstance(where, Mapping | None):
        raise DataError("where= takes a dictionary, as in where={'Region': 'North'}.")
    if not isinstance(encoding, str | None):
        raise DataError("encoding= takes a name, as in encoding='cp1252'.")
    for name, value in options.items():
        one, other = {"decimal": (".", ","), "weeks": ("cdc", "iso")}.get(name, (True, False))
        if value not in (None, one, other):
            raise DataError(f"{name}= takes {one!r} or {other!r}, not {value!r}.")


def _choose_table(
    sheets: dict[str, list[Row]], sheet: object, wanted: list[object], line_list: bool
) -> Table:
    if sheet is not None:
        if "" in sheets:
            raise DataError("This is a text file, which has no sheets. Leave out sheet=.")
        names = [name for name in sheets if fold(name) == fold(sheet)]
        if not names:
            raise DataError(f"There is no sheet '{sheet}'. {suggest(sheet, sheets)}")
        sheets = {names[0]: sheets[names[0]]}
    found = {name: find_table(rows, wanted, not name, line_list) for name, rows in sheets.items()}
    tables = {name: table for name, table in found.items() if table}
    if not tables:
        if any(find_table(rows, wanted, False, line_list=True) for rows in sheets.values()):
            raise DataError(f"The file has dates, but no numbers beside them. {ONE_ROW_A_PATIENT}")
        raise DataError(
            "The file is empty, or has no rows with both a date and a count. It needs a column of "
            "dates with their years (or of day numbers), and a column of numbers."
        )
    fitting = [name for name, table in tables.items() if _fits(table, wanted)] or list(tables)
    if len(fitting) > 1:
        choices = listed([f"'{name}'" for name in fitting])
        raise DataError(f"Several sheets hold a table. Pass sheet= with one of {choices}.")
    return tables[fitting[0]]


def _fits(table: Table, wanted: list[object]) -> bool:
    timed = table.across or "date" in table.kinds or any(map(unit, table.names))
    return bool(timed) and set(map(fold, wanted)) <= set(map(fold, table.names))


def _read_index(
    entries: Entries,
    day_first: bool | None,
    weeks: str | None,
    decimal: str | None,
    reports: list[str],
) -> pd.Index:
    name, said = entries.time_name, len(reports)
    try:
        meanings = read_times(entries.first_line, name, day_first, weeks, decimal, reports)
    except DataError:  # A fault in a row that where= leaves out does not matter.
        del reports[said:]
        lines = dict(zip(entries.times[::-1], entries.lines[::-1], strict=True))
        lines = {cell: lines[cell] for cell in entries.first_line if cell in lines}
        meanings = read_times(lines, name, day_first, weeks, decimal, reports)
    times = [meanings[cell] for cell in entries.times]
    if not isinstance(times[0], float):
        return pd.DatetimeIndex(pd.array(times, dtype="datetime64[us]"), name="date")
    index = pd.Index(times, name=unit(name) if unit(name) not in ("date", None) else "time")
    return index.astype("int64") if (index % 1 == 0).all() else index
