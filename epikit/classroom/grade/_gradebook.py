"""A Moodle grading worksheet or a Canvas export: who is in the class, and where the marks go."""

import re
import unicodedata
from pathlib import Path

from epikit.classroom.grade._marks_table import MarksRow
from epikit.classroom.grade._spreadsheet import format_points, normalised, number_in, read_table
from epikit.classroom.grade._students import Student
from epikit.errors import DataError, listed, suggest

# Moodle translates its headings. In every language the maximum comes right after the grade.
MOODLE_GRADES = ("grade", "note")
MOODLE_MAXIMA = ("maximum grade", "note maximale")
MOODLE_ID = re.compile(r"[^\d@]+?(\d+)")  # "Participant 12", or "Participant12" in French
CANVAS_ASSIGNMENT = re.compile(r".+ \(\d+\)")


class Gradebook:
    def __init__(self, path: Path, column: str | None) -> None:
        self.path, chosen = path, normalised(column or "")
        grades = {chosen} if chosen else {*MOODLE_GRADES}
        table = read_table(
            path, lambda row: {"id", "section"} <= {*row} or bool(grades & {*row[1:]})
        )
        if table is None:
            raise DataError(
                f"{path} is not a Moodle grading worksheet or a Canvas export, saved as CSV. If "
                "Moodle is in neither English nor French, give the grade's heading with --column."
            )
        self.table, header = table, [normalised(x) for x in table.rows[table.top]]
        rows = {i: x for i, x in enumerate(table.rows) if i > table.top and len(x) > 1}
        rows = {i: [*map(str.strip, x), *[""] * len(header)] for i, x in rows.items()}
        if {"id", "section"} <= {*header}:
            self.system, at = "Canvas", header.index("id")
            self.column = self._assignment(chosen)
            possible = [x for x in rows.values() if "points possible" in map(normalised, x)]
            if not possible:
                raise DataError(f"{path} has lost its row 'Points Possible'. Export it again.")
            people = [(i, x[at], ", ".join(x[:at])) for i, x in rows.items() if x[at].isdigit()]
            self.maxima = dict.fromkeys(rows, possible[0][self.column])
        else:
            self.system, self.column = (
                "Moodle",
                next(i for i, x in enumerate(header) if x in grades),
            )
            beside = self.column + 1
            at = next((i for i, x in enumerate(header) if x in MOODLE_MAXIMA), beside)
            ids = {i: MOODLE_ID.fullmatch(x[0]) for i, x in rows.items()}
            people = [(i, x[1], rows[i][1]) for i, x in ids.items() if x]
            self.maxima = {i: x[at] for i, x in rows.items()}
        self.rows, self.line = rows, {number: i for i, number, _ in people}
        self.people = {number: Student(name, number) for _, number, name in people}
        if len(self.people) != len(people) or not people:
            raise DataError(
                f"{path} must list each student once, with the ids and "
                f"the order of columns that {self.system} gave it."
            )
        for i in self.line.values():
            if not (number_in(self.maxima[i]) or 0) > 0:
                raise DataError(f"{path} gives no maximum in points for the marks of row {i + 1}.")
            if len(table.rows[i]) <= self.column:
                raise DataError(f"Row {i + 1} of {path} is cut short. Download it again.")

    def _assignment(self, chosen: str) -> int:
        header = enumerate(map(str.strip, self.table.rows[self.table.top]))
        titles = {x: i for i, x in header if CANVAS_ASSIGNMENT.fullmatch(x)}
        named = [
            x for x in titles if chosen in ("", normalised(x), normalised(x.rpartition(" (")[0]))
        ]
        if len(named) != 1:
            advice = (
                suggest(chosen, titles) if chosen else f"It has {listed(titles, 30) or 'none'}."
            )
            raise DataError(f"Name one assignment of {self.path} with --column. {advice}")
        return titles[named[0]]

    def whose(self, path: str) -> Student | None:
        """The one student whose whole name is in a file's path."""
        words = _words(path)
        found = [x for x in self.people.values() if (name := _words(x.name)) and name <= words]
        return found[0] if len(found) == 1 else None

    def complete(self, students: list[Student]) -> list[Student]:
        """Name the students as the gradebook does, and add those who handed in nothing."""
        for student in students:
            person = self.people.get(student.id)
            if person and student.system == "Moodle":
                # A group's number, or one from another assignment, can be somebody else's.
                theirs, listed_as = _words(student.name), _words(person.name)
                hidden = theirs <= _words(self.rows[self.line[person.id]][0].rstrip("0123456789"))
                person = person if hidden or theirs <= listed_as or listed_as <= theirs else None
            if (
                person
                and student.system in ("", self.system)
                and (person is student or not person.files)
            ):
                person.files = student.files
                student.name = person.name if self.system == "Canvas" else student.name
                self.people[student.id] = student
            else:
                student.notes.append("Not matched to anyone in the gradebook.")
        if not any(x.files for x in self.people.values()):
            raise DataError(f"Nobody who handed in is in {self.path}. Is it this assignment's?")
        return students + [x for x in self.people.values() if not x.files]

    def filled(self, rows: list[MarksRow]) -> tuple[bytes, list[str]]:
        """The file with totals scaled to its maximum, and a report. A grade that it has stays."""
        edits, stayed, without = {}, [], []
        for row in rows:
            student, total, most = row.student, row.number("Total"), row.number("Total out of")
            if self.people.get(student.id) is not student:
                without.append(student.name)
            elif total is None or not most or not 0 <= total <= most:
                without += [student.name] if student.files or "Total" in row.typed else []
            else:
                i = self.line[student.id]
                sign = re.search("[.,]", self.maxima[i])
                comma = sign[0] == "," if sign else self.table.separator == ";"
                grade = format_points(total / most * (number_in(self.maxima[i]) or 0), comma)
                if not (present := self.rows[i][self.column]):
                    quoted = self.table.separator in grade
                    edits[self.table.spans[i][self.column]] = f'"{grade}"' if quoted else grade
                elif number_in(present) != number_in(grade):
                    stayed.append(student.name)
        text = self.table.text
        for (start, end), grade in sorted(edits.items(), reverse=True):
            text = text[:start] + grade + text[end:]
        report = [f"{len(edits)} grades filled in."]
        report += [f"Handed in, but no grade yet: {listed(without)}."] if without else []
        report += [f"Kept the different grade that it had for: {listed(stayed)}."] if stayed else []
        return text.encode(self.table.encoding), report


def _words(text: str) -> set[str]:
    plain = re.sub("['’\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return {*re.findall(r"[^\W_]+", plain.casefold())}
