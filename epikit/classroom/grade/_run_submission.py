"""Mark one submission, by running it against the course's own sheet and key."""

import json
import re
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from typing import Any

from epikit.classroom._editions import Cell, edition_of
from epikit.classroom._judge_answer import Feedback, judge, unreadable
from epikit.classroom._parse_sheet import HEADING, answer_names
from epikit.classroom.answer_keys import Exercise, read_key
from epikit.classroom.grade._kernel import Kernel
from epikit.classroom.grade._read_submission import NAME_ONLY, identify, read_cells
from epikit.classroom.grade._read_writing import read_writing
from epikit.classroom.grade._send_answer import unpacked
from epikit.classroom.grade._sheets import find_sheets
from epikit.errors import DataError

LIMITS_IN_ALL = 20  # a whole notebook gets this many times the limit of one cell


@dataclass
class Marks:
    """One row of the table. There are no verdicts if the file could not be marked."""

    sheet: str = ""
    verdicts: dict[str, Feedback] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    written: dict[str, str] = field(default_factory=dict)


def mark(
    path: Path, exercises: Path, seconds: float, stop: Event, keys: Path | None = None
) -> Marks:
    """Mark a notebook. Whatever goes wrong becomes a note, so that the batch goes on."""
    marks = Marks()
    try:
        cells, sheets = read_cells(path, marks.notes), find_sheets(exercises, keys)
        marks.sheet = identify(path, cells, sheets, marks.notes)
        sheet = sheets[marks.sheet]
        key, edition = read_key(sheet.key), edition_of(cells, sheet.blank, sheet.key)
        if edition.number:
            marks.notes.append(
                f"This is an earlier edition of the sheet (edition {edition.number}), "
                "marked out of the problems that it had."
            )
        ids = [x for x in edition.ids if x in key]
        with new_kernel(seconds, stop, sheet.data) as kernel:
            sitting = Sitting(kernel, None if sheet.private else sheet.key, edition.cells, cells)
            if sheet.private:
                answers = sitting.answers({x: key[x].cases for x in ids})
                sitting.found = {name: judge_sent(key[name], x) for name, x in answers.items()}
            else:
                sitting.check_all()
        verdicts = {x: sitting.explained(x) for x in ids if x in sitting.variables}
        if not any(verdicts.values()) and NAME_ONLY in marks.notes:
            raise DataError("No answer to the sheet was found in it.")
        writing = read_writing(cells, edition.cells, [x for x in ids if key[x].kind == "written"])
        marks.notes += [*writing.notes(verdicts), *sitting.faults.values()]
        marks.verdicts, marks.written = verdicts, writing.answers
    except Exception as error:
        marks.notes.insert(0, f"Not marked. {error}")
    return marks


def judge_sent(exercise: Exercise, answer: Any) -> Feedback:
    if isinstance(answer, DataError):
        return unreadable(str(answer))
    return judge(exercise, answer)


@contextmanager
def new_kernel(seconds: float, stop: Event, data: Sequence[Path] = ()) -> Iterator[Kernel]:
    with TemporaryDirectory(prefix="epikit-", ignore_cleanup_errors=True) as scratch:
        Path(scratch, "work").mkdir()
        for path in data:
            (shutil.copytree if path.is_dir() else shutil.copy)(path, f"{scratch}/work/{path.name}")
        kernel = Kernel(Path(scratch), seconds, stop)
        try:
            yield kernel
        finally:
            kernel.close()


class Sitting:
    """One run through a student's code cells, which are numbered as in the notebook.

    With a key, `check_all` judges in the kernel. With none, `answers` brings the answers out.
    """

    def __init__(self, kernel: Kernel, key: Path | None, blank: list[Cell], cells: list[Cell]):
        self.kernel, self.report = kernel, kernel.folder / "verdicts.jsonl"
        self.code = {i: x for i, (kind, x) in enumerate(cells, 1) if kind == "code" and x.strip()}
        self.faults: dict[int, str] = {}
        self.found: dict[str, Feedback] = {}
        self.time_left = LIMITS_IN_ALL * kernel.seconds
        self.variables = answer_names({"cell_type": kind, "source": x} for kind, x in blank)
        opening = takewhile(lambda cell: not HEADING.search(cell[1]), blank)
        kernel.setup = [
            "__import__('epikit.classroom.grade._inside_kernel').classroom.grade._inside_kernel."
            f"{'Examiner' if key else 'Collector'}"
            f"(get_ipython(), {str(key or '')!r}, {self.variables!r}, {str(self.report)!r})",
            *(text for kind, text in opening if kind == "code"),
        ]

    def check_all(self) -> None:
        self._run_all(self._check_variables)

    def answers(self, cases: dict[str, list[list[Any]]]) -> dict[str, Any]:
        """The last answer to each exercise, or a DataError that says why it cannot be had."""
        self._run_all(lambda: None)
        answers = {}
        for name in filter(cases.__contains__, self.variables):
            self.kernel.revive()
            fault = self.kernel.run(f"get_ipython().examiner.send({name!r}, {cases[name]!r})")
            answers[name] = DataError(fault) if fault else unpacked(self.report)
        return answers

    def _run_all(self, after_each_pass: Callable[[], None]) -> None:
        for number in self.code:
            self.found |= self._run_cell(number)
        after_each_pass()
        # A cell that was moved above one it needs works once the rest have run.
        retried: list[int] = []
        while (waiting := self._waiting()) != retried:
            for number in (retried := waiting):
                self._improve(self._run_cell(number))
            after_each_pass()

    def _waiting(self) -> list[int]:
        return [number for number, fault in self.faults.items() if ": NameError: " in fault]

    def _run_cell(self, number: int) -> dict[str, Feedback]:
        if self.time_left > 0:
            fault, verdicts = self._run(self.code[number])
        else:
            fault, verdicts = "it was not run, as the notebook had used all its time", {}
        if fault:
            self.faults[number] = f"Cell {number}: {fault.rstrip('.')}."
        else:
            self.faults.pop(number, None)
        return verdicts

    def _check_variables(self) -> None:
        for name in self.variables:
            if not self.found.get(name):
                fault, verdicts = self._run(f"get_ipython().examiner.check_variable({name!r})")
                if fault:
                    verdicts = {
                        name: Feedback("unreadable", f"Checking the answer failed: {fault}.")
                    }
                self._improve(verdicts)

    def _improve(self, verdicts: dict[str, Feedback]) -> None:
        self.found |= {name: x for name, x in verdicts.items() if not self.found.get(name)}

    def _run(self, code: str) -> tuple[str, dict[str, Feedback]]:
        """What went wrong, and the last verdict on each exercise that this code answered."""
        self.kernel.revive()
        self.report.write_text("")  # a replay reports old verdicts again
        start = time.monotonic()
        fault = self.kernel.run(code)
        self.time_left -= time.monotonic() - start
        whole_lines = self.report.read_text(encoding="utf-8").split("\n")[:-1]
        reports = map(json.loads, whole_lines)
        return fault, {name: Feedback(*x) for name, *x in reports if x[0] != "blank"}

    def explained(self, name: str) -> Feedback:
        verdict = self.found.get(name, Feedback("blank", "No answer was found."))
        mention = re.compile(rf"\b({re.escape(name)}|{re.escape(self.variables[name])})\b")
        causes = [x for number, x in self.faults.items() if mention.search(self.code[number])]
        return verdict or Feedback(verdict.status, " ".join([verdict.message, *causes[:3]]))
