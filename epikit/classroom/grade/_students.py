"""Whose each file is, going by its name, and which of a student's files counts."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from os.path import commonprefix
from pathlib import Path

from epikit.classroom.grade._read_submission import COPIED, identify, read_cells
from epikit.classroom.grade._run_submission import Marks
from epikit.classroom.grade._sheets import Sheet
from epikit.classroom.grade._unpack import File
from epikit.errors import DataError, listed

# As in Moodle's mod/assign/classes/downloader.php and Canvas's lib/content_zipper.rb.
MOODLE = re.compile(r"(?:^|/)(?P<name>[^/_]+)_(?P<id>\d+)_assignsubmission_")
CANVAS = re.compile(
    r"(?:^|/)(?P<name>[^\W_]\w*?)(?P<late>_LATE|_late)?_(?P<id>[1-9]\d*|(?<=anon_)[^\W_]+)_"
    r"(?:(?P<file>[1-9]\d{2,})_(?P<rest>[^/]+)|(?:text|link)\.html$)"
)
COPY = re.compile(r"(?: ?\((\d+)\)|-Copy(\d+))?(?:\.\w+)*$")
SAME_TIME = 60  # seconds: a download may stamp each file with the time at which it was packed


@dataclass
class Student:
    """One row of the marks. `file` is the one that counts, and `system` is where it came from."""

    name: str
    id: str = ""
    system: str = ""
    files: list[File] = field(default_factory=list)
    file: File | None = None
    marks: Marks = field(default_factory=Marks)
    notes: list[str] = field(default_factory=list)


def group(files: list[File], whose: Callable[[str], Student | None]) -> list[Student]:
    """A notebook that cannot be traced to a student has a row to itself, with its copies."""
    students: dict[tuple[str, str], Student] = {}
    canvas = {x[0]: x["file"] for file in files if (x := CANVAS.search(file.name))}
    uses = Counter(canvas.values())  # Canvas gives each file a number of its own
    shared = len(commonprefix([x.name for x in files]).rpartition("/")[0])
    for file in sorted(files, key=lambda x: x.name):
        folder, _, base = file.name[shared:].lstrip("/").rpartition("/")
        if found := MOODLE.search(file.name):
            student = Student(found["name"], found["id"], "Moodle")
        elif (found := CANVAS.search(file.name)) and (not found["file"] or uses[found["file"]] < 2):
            student = Student(found["name"], found["id"], "Canvas")
            student.notes += ["Canvas says that it was late."] if found["late"] else []
        elif base.lower().endswith((".csv", ".toml")):
            continue
        else:
            # Side by side at the top, "sheet" and "sheet (1)" come from different students.
            stem = COPY.sub("", base) if folder else base.rpartition(".")[0] or base
            student = whose(f"{folder}/{base}") or Student(f"{folder}/{stem}".lstrip("/"))
        students.setdefault((student.name, student.id), student).files.append(file)
    folders = Counter(x.name.partition("/")[0] for x in students.values())
    for student in students.values():
        if not student.id and folders[folder := student.name.partition("/")[0]] == 1:
            student.name = folder
    return list(students.values())


def choose(students: list[Student], sheets: dict[str, Sheet], wanted: str | None) -> None:
    """Set each student's file: the latest attempt at the sheet, or else what stands in for one."""
    blanks = {name: read_cells(x.blank, []) for name, x in sheets.items()}
    kinds: dict[int, tuple[str, bool]] = {}
    for file in (x for student in students for x in student.files):
        notes: list[str] = []
        try:
            cells = read_cells(file.path, notes) if file.path else []
            sheet = identify(Path(file.name), cells, sheets, notes) if file.path else ""
            if wanted and sheet and sheet != wanted:
                raise DataError(f"This is sheet {sheet}, not {wanted}.")
            cells = [x for x in cells if x[1].strip()]
            kinds[id(file)] = sheet, bool(sheet) and COPIED not in notes and cells != blanks[sheet]
        except (DataError, OSError) as error:
            file.fault, kinds[id(file)] = str(error), ("", False)
    popular = Counter(sheet for sheet, attempted in kinds.values() if sheet and attempted)

    def rank(file: File) -> tuple[bool, bool, int, bool]:
        sheet, attempted = kinds[id(file)]
        return not file.fault, attempted, popular[sheet], file.path is not None

    for student in filter(lambda x: x.files, students):
        best = max(map(rank, student.files))
        attempts = [x for x in student.files if rank(x) == best]
        student.file = file = _latest(attempts)
        sheet = kinds[id(file)][0]
        student.marks = Marks(wanted or sheet, notes=[f"Not marked. {file.fault}"])
        if len(attempts) > 1 and not file.fault:
            student.notes.append(f"Of {len(attempts)} attempts, the latest counts.")
        if others := [x.name.rpartition("/")[2] for x in student.files if x is not file]:
            student.notes.append(f"Also handed in: {listed(others)}.")
        for usual, count in popular.most_common(1):
            if sheet and sheet != usual and 2 * count > popular.total():
                student.notes.append(f"Most of the class handed in {usual}, not this sheet.")


def _latest(files: list[File]) -> File:
    def upload(file: File) -> int:
        return int(found["file"] or 0) if (found := CANVAS.search(file.name)) else 0

    def copy(file: File) -> int:
        found = COPY.search(file.name)
        return int(found[1] or found[2] or 0) if found else 0

    last = max(files, key=lambda x: (upload(x), x.time))
    recent = [x for x in files if upload(x) == upload(last) and x.time > last.time - SAME_TIME]
    return max(recent, key=lambda x: (copy(x), x.time))
