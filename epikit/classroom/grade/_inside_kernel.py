"""Runs inside a submission's kernel, and reports verdicts to the marker through a file."""

import json
import os
import sys
from pathlib import Path
from typing import Any

import epikit
from epikit.classroom import check as feedback
from epikit.classroom._judge_answer import Feedback, judge
from epikit.classroom.answer_keys import read_key
from epikit.classroom.grade._send_answer import pack


class Examiner:
    """Stands in for `ek.check`, and watches the variables that the sheet asks for."""

    def __init__(self, shell: Any, key: str, variables: dict[str, str], report: str) -> None:
        self.key = read_key(Path(key)) if key else {}
        self.variables, self.report = variables, Path(report)
        self.namespace = shell.user_ns
        self.answers: dict[str, Any] = {}
        shell.examiner = self
        shell.events.register("post_execute", self.watch)
        shell.ask_exit = self.ignore  # exit() would otherwise end the kernel during a later cell
        for module in (epikit, feedback):
            vars(module).update(
                check=self.check, hint=self.ignore, checklist=self.ignore, progress=self.ignore
            )
        sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115

    def ignore(self, *arguments: Any, **keywords: Any) -> None:
        pass

    def watch(self) -> None:
        """Keep each variable's last real value, which a copy of the blank cell would erase."""
        for name, variable in self.variables.items():
            if self.namespace.get(variable, ...) is not ...:
                self.answers[name] = self.namespace[variable]

    def check(self, exercise: str, answer: Any) -> Feedback:
        if exercise not in self.key:
            return Feedback("unreadable", "This exercise is not on the sheet.")
        verdict = judge(self.key[exercise], answer)
        with self.report.open("a", encoding="utf-8") as file:
            file.write(json.dumps([exercise, verdict.status, verdict.message]) + "\n")
        return verdict

    def check_variable(self, exercise: str) -> None:
        self.check(exercise, self.answers.get(exercise, ...))


class Collector(Examiner):
    """Has no key, and so gives nothing away: it sends out one answer an exercise, to be judged."""

    def check(self, exercise: str, answer: Any) -> Feedback:
        if answer is ...:
            return Feedback("blank", "")
        self.answers[exercise] = answer
        return Feedback("right", "")  # lets the code under `if ek.check(...)` run

    def send(self, exercise: str, cases: list[list[Any]]) -> None:
        packed = pack(self.answers.get(exercise, ...), cases)
        self.report.write_text(json.dumps(packed), encoding="utf-8")
