"""The table of marks. Marking again renews what the marker wrote, and keeps everything else.

Each row's Record lists a short hash of every cell that the marker wrote. It travels with the row
when a spreadsheet sorts it, and a cell whose hash is not listed was typed by the lecturer.
"""

import csv
import hashlib
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from epikit.classroom.grade._spreadsheet import (
    as_text,
    format_points,
    normalised,
    number_in,
    read_table,
)
from epikit.classroom.grade._students import Student
from epikit.errors import DataError

FIRST = ["Submission", "Sheet", "Mark", "Out of", "Student", "ID", "Total", "Total out of"]
OURS = re.compile(r"(?i)([QW])(\d\d\.\d+[a-z]?)( feedback)?")
SPELLING = {normalised(x): x for x in (*FIRST, "Comment", "Notes", "Record")}
Cells = dict[str, str]
PartWeight = Callable[[str], float]  # 0 for a part that was not set


@dataclass
class Earlier:
    """A table from an earlier run, as the lecturer left it."""

    headings: list[str] = field(default_factory=list)
    rows: list[Cells] = field(default_factory=list)
    title: list[list[str]] = field(default_factory=list)
    separator: str = ","


@dataclass
class MarksRow:
    """`cells` are those of the table, of which the lecturer wrote `typed`."""

    student: Student
    typed: Cells
    cells: Cells = field(default_factory=dict)
    waiting: bool = False  # for points on a written answer

    def number(self, heading: str) -> float | None:
        return number_in(self.cells.get(heading, ""))


def read_earlier(path: Path) -> Earlier:
    if not path.exists() or not path.stat().st_size:
        return Earlier()
    table = read_table(path, lambda row: {"submission", "sheet"} <= {*row})
    if table is None:
        raise DataError(f"{path} exists and is not a file of marks. Choose another name with -o.")
    rows = [x for x in table.rows[table.top + 1 :] if any(map(str.strip, x))]
    header, headings = table.rows[table.top], list[str]()
    for i in range(max(map(len, [header, *rows]))):
        name = header[i].strip() if i < len(header) else ""
        if ours := OURS.fullmatch(normalised(name)):
            name = ours[1].upper() + ours[0][1:]
        name = SPELLING.get(normalised(name), name)
        headings.append(name if name and name not in headings else f"{name} column {i + 1}".strip())
    cells = [dict(zip(headings, x, strict=False)) for x in rows]
    used = [x for i, x in enumerate(headings) if any(header[i : i + 1]) or _any_in(cells, x)]
    title = [x for x in table.rows[: table.top] if any(x) and not x[0].startswith("sep=")]
    return Earlier(used, cells, title, table.separator)


def _any_in(rows: list[Cells], heading: str) -> bool:
    return any(x.get(heading, "").strip() for x in rows)


def _plain(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", cell).lstrip("'").split()).removesuffix(".0")


def _hash(heading: str, cell: str) -> str:
    """Blind to what a spreadsheet does on saving: to accents, spaces and the form of a number."""
    number, plain = number_in(cell), re.sub(r"[^ -~]", "?", _plain(cell))
    text = f"{heading} {plain if number is None else number}"
    return hashlib.sha256(text.encode()).hexdigest()[:6]


def _typed(old: Cells) -> Cells:
    record = old.get("Record", "")
    return {
        name: x
        for name, x in old.items()
        if x.strip() and name != "Record" and _hash(name, x) not in record.split()
    }


def merge(
    students: list[Student], earlier: Earlier, weight: PartWeight
) -> tuple[list[MarksRow], list[Cells]]:
    """The students' rows, and the earlier rows that belong to none of them but hold typing."""
    olds, left = _match(list(map(_identity, students)), earlier.rows)
    rows = [MarksRow(x, _typed(old)) for x, old in zip(students, olds, strict=True)]
    begun = {name for row in rows for name in row.typed if OURS.fullmatch(name) and name[0] == "W"}
    usual: dict[str, str] = {}  # what each sheet is out of, for those whose file was not marked
    for row, old in sorted(
        zip(rows, olds, strict=True), key=lambda x: not x[0].student.marks.verdicts
    ):
        sheet = row.student.marks.sheet
        if not old.get("Record"):
            _adopt(row, weight, begun)
        most = _fill(row, weight, begun, old, usual.get(sheet, ""))
        usual[sheet] = max(usual.get(sheet, ""), most, key=lambda x: number_in(x) or 0)
    return rows, [x for x in left if _typed(x)]


def _match(students: list[Cells], rows: list[Cells]) -> tuple[list[Cells], list[Cells]]:
    """Each student's earlier row, or an empty one, and the rows that are left."""
    olds, left = [Cells() for _ in students], list(rows)
    for heading in ("Submission", "ID", "Student"):
        # Saved in a Windows code page, different names may be the same row of question marks.
        alike = Counter(_hash(heading, x[heading]) for x in students)
        for i, own in enumerate(students):
            blurred = _hash(heading, own[heading])
            for old in left if own[heading] and not olds[i] else ():
                same = (cell := _plain(old.get(heading, ""))) == _plain(own[heading]) or (
                    "?" in cell and alike[blurred] == 1 and _hash(heading, cell) == blurred
                )
                pairs = ({_plain(old.get(x, "")), _plain(own[x])} - {""} for x in ("Sheet", "ID"))
                if same and all(len(x) < 2 for x in pairs):
                    olds[i] = left.pop(left.index(old))
                    break
    return olds, left


def _identity(student: Student) -> Cells:
    texts = student.file.name if student.file else "", student.marks.sheet, student.name, student.id
    return dict(zip(("Submission", "Sheet", "Student", "ID"), map(as_text, texts), strict=True))


def _adopt(row: MarksRow, weight: PartWeight, begun: set[str]) -> None:
    """With no record, an old mark cannot be told from a typed one, so it is set aside in view."""
    old, row.typed = row.typed, {}
    _fill(row, weight, begun, {}, "")
    fresh = {name: x for name, x in row.cells.items() if x}
    row.typed = {name: x for name, x in old.items() if name not in fresh}
    changed = [x for x in old if x in fresh and _hash(x, old[x]) != _hash(x, fresh[x])]
    if changed:
        before = [row.typed.get("Earlier values", ""), *(f"{x}: {old[x]};" for x in changed)]
        row.typed["Earlier values"] = " ".join(before).strip()


def _fill(row: MarksRow, weight: PartWeight, begun: set[str], old: Cells, usual: str) -> str:
    """Set the row's cells, and return what the marker's total is out of."""
    marks, typed = row.student.marks, row.typed
    notes = [*marks.notes, *row.student.notes]
    checked = {f"Q{x}": weight(x) for x in marks.verdicts if weight(x)}
    written = {f"W{x}": weight(x) for x in marks.written if weight(x)}
    ours = _identity(row.student) | dict.fromkeys(written, "")
    for name in checked:
        verdict = marks.verdicts[name[1:]]
        ours[name] = format_points(checked[name] if verdict else 0)
        ours[f"{name} feedback"] = as_text(verdict.message)
    # A written part counts, for everybody, once anybody has points for it.
    counted = {name: x for name, x in written.items() if name in begun}
    ours |= {name: "0" for name in counted if not marks.written[name[1:]]}

    def add(heading: str, out_of: str, parts: dict[str, float], most: float) -> None:
        points = [_points(ours | typed, name, x, notes) for name, x in parts.items()]
        if points and None not in points:
            ours[heading] = format_points(sum(x or 0 for x in points))
        ours[out_of] = format_points(most) if most else ""

    add("Mark", "Out of", checked, sum(checked.values()))
    most = sum(checked.values()) + sum(counted.values())
    mark = {"Mark": sum(checked.values())} if checked else {}
    add("Total", "Total out of", mark | counted, most)
    most_shown = ours["Total out of"] = ours["Total out of"] or usual
    if "Total" in typed and (then := old.get("Total out of")):
        ours["Total out of"] = then  # what the lecturer's total was out of when she typed it
        if most_shown and number_in(then) != number_in(most_shown):
            notes.append(f"Your Total is out of {then}, but the sheet is now out of {most_shown}.")
    row.waiting = any(x not in typed and not ours[x] for x in counted)
    work = _hash("work", repr(([x.message for x in marks.verdicts.values()], marks.written)))
    if any(map(OURS.fullmatch, typed)) and work not in (old.get("Record") or work).split():
        notes.append("The answers or their marks have changed since you typed points.")
    if idle := [x for x in typed if (OURS.fullmatch(x) or x == "Mark") and x not in ours]:
        notes.append(f"What you typed in {', '.join(idle)} does not count: type a Total.")
    ours["Notes"] = as_text(" ".join(notes))
    row.cells = ours | typed
    if "Notes" in typed:
        new = [x for x in notes if as_text(x).lstrip("'") not in typed["Notes"]]
        row.cells["Notes"] = " ".join([typed["Notes"], *map(as_text, new)])
    hashes = [_hash(name, x) for name, x in ours.items() if x and name not in typed]
    row.cells["Record"] = " ".join(["#", work, *hashes])
    return most_shown


def _points(cells: Cells, heading: str, most: float, notes: list[str]) -> float | None:
    cell = cells.get(heading, "")
    if (points := number_in(cell)) is not None and 0 <= points <= round(most, 2):
        return points
    if cell:
        notes.append(f"No total: {heading} must be a number from 0 to {format_points(most)}.")
    return None


def as_csv(rows: list[MarksRow], kept: list[Cells], earlier: Earlier) -> bytes:
    cells = [x.cells for x in sorted(rows, key=lambda x: x.student.marks.sheet)] + kept
    names = list(dict.fromkeys(name for row in cells for name in row))
    # Without a letter in front, a spreadsheet would turn the heading 04.1 into the number 4.1.
    parts = list(filter(OURS.fullmatch, names))
    headings = [*FIRST, *(x for x in parts if x[0] == "W"), "Comment"]
    headings += [*sorted(parts, key=lambda x: x.endswith("feedback")), "Notes"]
    headings += [x for x in (*earlier.headings, *names) if not OURS.fullmatch(x) and x != "Record"]
    headings = [*dict.fromkeys(headings), "Record"]
    comma = earlier.separator == ";"

    def shown(heading: str, cell: str) -> str | int | float:
        numeric = heading in ("Mark", "Out of", "Total", "Total out of") or heading in parts
        if not numeric or (number := number_in(cell)) is None:
            return cell
        if number.is_integer():
            return int(number)
        return str(number).replace(".", ",") if comma else number

    text = io.StringIO()
    writer = csv.writer(text, delimiter=earlier.separator, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([*earlier.title, headings])
    for row in (*(x.cells for x in rows), *kept):
        writer.writerow([shown(x, row.get(x, "")) for x in headings])
    # The byte-order mark tells Excel that this is UTF-8.
    return text.getvalue().encode("utf-8-sig", errors="backslashreplace")
