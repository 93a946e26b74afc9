"""What a student wrote in words, and what became of the questions: a diff against the blank."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from difflib import SequenceMatcher

from epikit.classroom._editions import Cell
from epikit.classroom._judge_answer import Feedback
from epikit.classroom._parse_sheet import HEADING, PLACEHOLDER

MAX_LINES = 20_000
MAX_ANSWER = 20_000
DISTINCTIVE = 25  # a shorter line, such as $$, may be in both the question and the answer


@dataclass
class Writing:
    """`answers` goes by written part. The sets hold problems."""

    answers: dict[str, str]
    with_text: set[str] = field(default_factory=set)
    reworded: set[str] = field(default_factory=set)
    missing: set[str] = field(default_factory=set)
    untouched: bool = False

    def notes(self, verdicts: dict[str, Feedback]) -> list[str]:
        blank = {problem_of(name) for name, x in verdicts.items() if x.status == "blank"}
        lost = {problem_of(name) for name, x in verdicts.items() if not x}
        lost |= {*map(problem_of, self.answers)}
        reports = {
            "It lacks {}, so it may be an older copy of the sheet.": self.missing & lost,
            "The wording of {} is not that of the sheet which the key is for: check the mark.": (
                (self.reworded - self.missing) & lost
            ),
            "An answer to {} may be in a text cell, which earns nothing.": self.with_text & blank,
        }
        notes = [text.format(", ".join(sorted(x))) for text, x in reports.items() if x]
        return ["This is the blank sheet."] if self.untouched else notes


def problem_of(part: str) -> str:
    return re.sub("[a-z]$", "", part)


def read_writing(cells: list[Cell], blank: list[Cell], written: list[str]) -> Writing:
    given, theirs = _lines(blank), _lines(cells)[:MAX_LINES]
    places = _places(given, written)
    known = {line for _, line in given if len(line) >= DISTINCTIVE or line == PLACEHOLDER}
    whole = " ".join(" ".join(text for _, text in cells).split())
    result, found = Writing({}, untouched=given == theirs), defaultdict(list)
    for (kind, line), (problem, _) in zip(given, places, strict=True):
        if kind != "code" and line != PLACEHOLDER and " ".join(line.split()) not in whole:
            result.reworded.add(problem)
    result.missing = {x for x in result.reworded if not re.search(rf"{re.escape(x)}(?!\d)", whole)}
    matcher = SequenceMatcher(None, [x for _, x in theirs], [x for _, x in given], autojunk=False)
    for change, start, end, first, last in matcher.get_opcodes():
        if change == "equal":
            continue
        gaps = [i for i in range(first, last) if given[i][1] == PLACEHOLDER]
        problem, part = places[gaps[0] if gaps else max(first - 1, 0)]
        for kind, line in theirs[start:end]:
            if line not in known and (kind != "code" or line.startswith("#")):
                found[part].append(line.replace(PLACEHOLDER, "").strip())
                if kind != "code" and not gaps:
                    result.with_text.add(problem)
    result.answers = {part: _shortened("\n".join(found[part])) for part in written}
    return result


def _shortened(text: str) -> str:
    return text if len(text) <= MAX_ANSWER else f"{text[:MAX_ANSWER]} [The rest is in the file.]"


def _lines(cells: list[Cell]) -> list[tuple[str, str]]:
    return [(kind, x.strip()) for kind, text in cells for x in text.splitlines() if x.strip()]


def _places(given: list[tuple[str, str]], written: list[str]) -> list[tuple[str, str]]:
    """For each line of the blank, its problem, and the written part that text after it answers."""
    places, problem, parts = [], "", [""]
    passed = False
    for kind, line in given:
        if kind != "code" and (heading := HEADING.match(line)):
            problem = heading[1]
            parts = [x for x in written if problem_of(x) == problem] or [""]
        elif passed:
            parts = parts[1:] or parts
        passed = line == PLACEHOLDER
        places.append((problem, parts[0]))
    return places
