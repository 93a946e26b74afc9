"""The pages: written answers and a summary for the lecturer, and feedback for each student."""

import json
import re
from collections import Counter
from collections.abc import Callable
from html import escape
from pathlib import Path
from statistics import median
from zipfile import ZIP_DEFLATED, ZipFile

from epikit.classroom._parse_sheet import HEADING
from epikit.classroom._student_copy import BLOCKS
from epikit.classroom.answer_keys import read_key
from epikit.classroom.grade._html import page, prose, table
from epikit.classroom.grade._marks_table import MarksRow, PartWeight
from epikit.classroom.grade._read_submission import read_cells
from epikit.classroom.grade._read_writing import problem_of
from epikit.classroom.grade._sheets import Sheet
from epikit.classroom.grade._spreadsheet import format_points
from epikit.classroom.grade._students import CANVAS
from epikit.classroom.grade._unpack import safe_name

PACKED = "upload.zip"


def written_page(rows: list[MarksRow], sheets: dict[str, Sheet], weight: PartWeight) -> str:
    body = ""
    for name in sorted({x.student.marks.sheet for x in rows if x.student.marks.verdicts}):
        key, worked = read_key(sheets[name].key), _worked(sheets[name])
        for part in sorted(filter(weight, key), key=lambda x: key[x].retired):
            takers = [
                x for x in rows if x.student.marks.verdicts and part in x.student.marks.written
            ]
            if not takers:
                continue
            answers = [
                (_who(x), escape(x.cells.get(f"W{part}", "")), prose(text))
                for x in takers
                if (text := x.student.marks.written[part])
            ]
            silent = ", ".join(_who(x) for x in takers if not x.student.marks.written[part])
            question, model = worked.get(part, ("", "The solutions at hand do not have it."))
            points = "".join(f"<li>{prose(x)}</li>" for x in key[part].checklist)
            body += (
                f"<h2>{part}: up to {format_points(weight(part))} in the column W{part}</h2>"
                f'{prose(question)}<br><div class="pair"><div>'
                f"{table(['Student', 'Points', 'Answer'], answers)}"
                f"<p><b>No answer found:</b> {silent or 'nobody'}</p></div><aside>"
                f"{f'<h3>Checklist</h3><ul>{points}</ul>' if points else ''}"
                f"<h3>Model answer</h3>{prose(model)}<br></aside></div>"
            )
    return page("Written answers", body or "<p>No written part was set.</p>")


def _who(row: MarksRow) -> str:
    return escape(row.student.name)


def _worked(sheet: Sheet) -> dict[str, tuple[str, str]]:
    """The question and the model answer of each written part."""
    cells = read_cells(sheet.solutions, []) if sheet.solutions.exists() else []
    parts = [name for name, x in sheet.parts().items() if x.kind == "written"]
    worked, problem = {}, ""
    for text in (text for kind, text in cells if kind == "markdown"):
        *pieces, last = BLOCKS["markdown"].split(text)
        for question, model in zip(pieces[::3], pieces[2::3], strict=True):
            problem = [problem, *HEADING.findall(question)][-1]
            for part in [x for x in parts if problem_of(x) == problem and x not in worked][:1]:
                worked[part] = re.sub(r"(?m)^## (.*)", r"**\1**", question), model
        problem = [problem, *HEADING.findall(last)][-1]
    return worked


def summary_page(rows: list[MarksRow], sheets: dict[str, Sheet], weight: PartWeight) -> str:
    marked = [x.student.marks for x in rows if x.student.marks.verdicts]
    shares = [(x.number("Mark") or 0) / most for x in rows if (most := x.number("Out of"))]
    body = f"<p>{len(marked)} of {len(rows)} students were marked."
    body += f" The median on the checked parts is {median(shares):.0%}.</p>" if shares else "</p>"
    for name in sorted({x.sheet for x in marked}):
        lines = []
        for part, exercise in read_key(sheets[name].key).items():
            verdicts = [x.verdicts[part] for x in marked if part in x.verdicts and weight(part)]
            count = Counter(x.status for x in verdicts)
            mistakes = Counter(
                text
                for text in {x["message"] for x in exercise.misconceptions}
                for verdict in verdicts
                if verdict.message.startswith(f"Not yet. {text}")
            )
            if verdicts:
                share = count["right"] / len(verdicts)
                lines.append((
                    share, part, f'<meter value="{share}"></meter>&nbsp;{share:.0%}',
                    count["wrong"], count["unreadable"], count["blank"],
                    "<br>".join(f"<b>{n} ×</b> {escape(x)}" for x, n in mistakes.most_common()),
                ))  # fmt: skip
        headings = ["Part", "Right", "Wrong", "Unreadable", "Blank", "Misconceptions"]
        body += f"<h2>Sheet {escape(name)}, hardest part first</h2>"
        body += table(headings, (x[1:] for x in sorted(lines)))
    noted = sorted(
        (x for x in rows if x.cells["Notes"]), key=lambda x: bool(x.student.marks.verdicts)
    )
    if noted:
        notes = (
            (_who(x), escape(x.cells.get("Total", "")), escape(x.cells["Notes"])) for x in noted
        )
        body += "<h2>To look at</h2>" + table(["Student", "Total", "Notes"], notes)
    return page("The class", body)


def _feedback(row: MarksRow, weight: PartWeight, prose: Callable[[str], str]) -> str:
    """The notes are the lecturer's alone, but for the reason why a file was not marked."""
    cells, marks = {name: escape(x) for name, x in row.cells.items()}, row.student.marks
    body = "" if marks.verdicts else f"<p>{escape(marks.notes[0])}</p>"
    if cells.get("Total"):
        body += f"<p><b>Your mark: {cells['Total']} out of {cells['Total out of']}.</b></p>"
    body += prose(row.cells["Comment"]) + "<br>" if cells.get("Comment") else ""
    lines = []
    for part in filter(weight, (*marks.verdicts, *marks.written) if marks.verdicts else ()):
        points = cells.get(f"Q{part}") or cells.get(f"W{part}")
        said = cells.get(f"Q{part} feedback", "")
        if part in marks.written:
            said = f"You wrote:{prose(x)}" if (x := marks.written[part]) else "No answer was found."
        elif f"Q{part}" in row.typed and f"Q{part} feedback" not in row.typed:
            said = "Marked by your lecturer."
        out_of = f"{points} of {format_points(weight(part))}" if points else "not marked"
        lines.append((part, out_of.replace(" ", "&nbsp;"), said))
    return body + (table(["Part", "Points", "Feedback"], lines) if lines else "")


def write_feedback(rows: list[MarksRow], folder: Path, weight: PartWeight) -> list[str]:
    """A page for each student, and a zip to upload. Returns those whose page is not in the zip."""
    folder.mkdir(parents=True, exist_ok=True)
    left_out, used = [], Counter[str]()
    with ZipFile(folder / PACKED, "w", ZIP_DEFLATED) as packed:
        for row in rows:
            if not (file := (student := row.student).file):
                continue
            title = f"{student.name}: {student.marks.sheet or 'feedback'}"
            stem = f"{safe_name(student.name)[-60:].replace('_', ' ').strip('. ')}_{student.id}"
            used[stem.casefold()] += 1
            stem = stem.rstrip("_") + "+" * (used[stem.casefold()] - 1)
            html = page(title, _feedback(row, weight, prose)).encode(errors="replace")
            (folder / f"{stem}_feedback.html").write_bytes(html)
            upload = CANVAS.search(file.name) if student.system == "Canvas" else None
            if student.system == "Moodle":
                packed.writestr(f"{stem}_assignsubmission_file_feedback.html", html)
            elif not student.system:
                packed.writestr(f"{stem}_feedback.html", html)
            elif upload and (upload["rest"] or "").lower().endswith(".ipynb"):
                # Canvas gives a returned file the name of the upload, so this must be a notebook.
                body = _feedback(row, weight, lambda text: f"<p>{escape(text)}</p>")
                packed.writestr(safe_name(upload[0].lstrip("/")), _as_notebook(title, body))
            else:
                left_out.append(student.name)
    return left_out


def _as_notebook(title: str, body: str) -> str:
    body = re.sub(r"[\r\n]+", "<br>", body)  # after an empty line, Markdown would take over
    cell = {"cell_type": "markdown", "metadata": {}, "source": f"<h1>{escape(title)}</h1>{body}"}
    return json.dumps({"cells": [cell], "metadata": {}, "nbformat": 4, "nbformat_minor": 4})
