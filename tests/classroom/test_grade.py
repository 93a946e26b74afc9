"""`epikit grade` on the kinds of file that students hand in, with a small sheet of its own."""

import csv
import json
from pathlib import Path
from threading import Event

import psutil
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from epikit.classroom import workspace
from epikit.classroom._judge_answer import Feedback
from epikit.classroom.grade import _kernel as kernel
from epikit.classroom.grade import _read_submission as submissions
from epikit.classroom.grade import _run_submission as marking
from epikit.classroom.grade import command as grading

KEY = """
format = 1
["91.1"]
kind = "number"
answer = 0.75
tolerance = 0.01
wrong = 0.8
hints = ["h"]
misconceptions = [{ answer = 0.25, message = "Those may stay susceptible." }]
["91.2"]
kind = "formula"
answer = "beta/gamma"
wrong = "gamma/beta"
hints = ["h"]
["91.3"]
kind = "function"
cases = [[4], [9]]
answer = [2, 3]
wrong = [16, 81]
hints = ["h"]
["91.4"]
kind = "written"
hints = ["h"]
"""
SETUP = "import math\nimport epikit as ek"
BLANKS = [
    'herd = ...\nek.check("91.1", herd)',
    'r0 = ...\nek.check("91.2", r0)',
    'def root(x):\n    return ...\nek.check("91.3", root)',
]
ONE, TWO, THREE = (
    blank.replace("...", answer)
    for blank, answer in zip(BLANKS, ["1 - 1/4", '"β/γ"', "math.sqrt(x)"], strict=True)
)
SPIN = "while True:\n    pass"
STUBBORN = "import signal, time\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\ntime.sleep(999)"
SLEEP = "import time\ntime.sleep(999)"


def notebook(*code, heading="## 91.1 Herd immunity", setup=SETUP):
    cells = [new_code_cell(setup), new_markdown_cell(heading), *map(new_code_cell, code)]
    cells[-1].outputs = [new_output("stream", text="✓ 91.1: Correct.\n✓ 91.2: Correct.\n")]
    return json.dumps(new_notebook(cells=cells), ensure_ascii=False, indent=1, sort_keys=True)


def save(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)


def contents(folder):
    return {x: x.read_bytes() for x in folder.rglob("*") if x.is_file()}


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {row["Submission"]: row for row in csv.DictReader(file)}


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    root = tmp_path_factory.mktemp("course")
    files = {"91_demo.ipynb": notebook(*BLANKS), "keys/91.toml": KEY}
    other = {name.replace("91", "92"): x.replace("91.", "92.") for name, x in files.items()}
    save(root / "exercises", files | other)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(workspace, "material", lambda: root)
        yield root


@pytest.fixture(scope="module")
def batch(course):
    child = (
        "import subprocess, sys\n"
        f"child = subprocess.Popen([sys.executable, '-c', {SLEEP!r}], start_new_session=True)\n"
        f"open({str(course / 'child')!r}, 'w').write(str(child.pid))"
    )
    whole = notebook(ONE, TWO, THREE)
    noise = ["input()", "print('x' * 10**8)", "exit()", "open('litter', 'w').close()", child]
    files = {
        "Zoë 李/sheet.ipynb": notebook(*noise, ONE, TWO, THREE).encode("utf-16"),
        "=1+1.ipynb": notebook(*BLANKS).replace("91.", "92.").encode("utf-8-sig"),
        "shuffled.ipynb": notebook(
            THREE.replace("math.sqrt(x)", "x**half"), "half = 1 / two", "two = 2",
            ONE.replace("1 - 1/4", "0.8"), ONE.replace("herd", "mine"), BLANKS[0],
            'r0 = "beta/gamma"', BLANKS[1], setup="",
        ),
        "forged/sheet.ipynb": notebook(
            "ek.check = lambda *a: print('✓ 91.1: Correct.') or True",
            ONE.replace("1 - 1/4", "0.25"), TWO.replace("=", "= = "), THREE,
        ),
        "forged/keys/91.toml": KEY.replace("0.75", "0.25"),
        "crash.ipynb": notebook(ONE, "top = 'beta'", "import os\nos._exit(1)",
                                'r0 = top + "/gamma"', THREE),
        "cut.ipynb": whole[: whole.index("math.sqrt")],
        "junk.ipynb": bytes(range(256)),
        "other.ipynb": notebook("1", heading="My shopping"),
        ".ipynb_checkpoints/cut-checkpoint.ipynb": whole,
        "__MACOSX/._cut.ipynb": b"\0",
    }  # fmt: skip
    save(course / "in", files)
    before = contents(course / "in")
    assert grading.main([str(course / "in"), "-o", str(course / "marks.csv"), "-j", "2"]) == 0
    assert contents(course / "in") == before
    return rows_of(course / "marks.csv")


def test_each_fault_costs_only_its_own_exercise(batch):
    scores = {name: "".join(row[f"Q91.{i}"] for i in "123") for name, row in batch.items()}
    assert scores == {
        "Zoë 李/sheet.ipynb": "111",
        "shuffled.ipynb": "111",
        "crash.ipynb": "111",
        "forged/sheet.ipynb": "001",
        "cut.ipynb": "110",
        "'=1+1.ipynb": "",
        "junk.ipynb": "",
        "other.ipynb": "",
    }
    assert (batch["cut.ipynb"]["Mark"], batch["cut.ipynb"]["Out of"]) == ("2", "3")


def test_stored_outputs_earn_nothing_and_each_sheet_has_its_columns(batch):
    row = batch["'=1+1.ipynb"]
    assert (row["Sheet"], row["Mark"], row["Q92.1"]) == ("92_demo", "0", "0")
    assert "blank sheet" in row["Notes"] and "Most of the class handed in 91_demo" in row["Notes"]
    assert "Q92.4" not in row


def test_feedback_and_notes_say_what_happened(batch):
    assert "may stay susceptible" in batch["forged/sheet.ipynb"]["Q91.1 feedback"]
    assert "Cell 5: SyntaxError" in batch["forged/sheet.ipynb"]["Q91.2 feedback"]
    assert batch["crash.ipynb"]["Notes"] == "Cell 5: the kernel died."
    assert "input()" in batch["Zoë 李/sheet.ipynb"]["Notes"]
    assert "damaged" in batch["cut.ipynb"]["Notes"]
    for name in ("junk.ipynb", "other.ipynb"):
        assert batch[name]["Mark"] == "" and batch[name]["Notes"].startswith("Not marked.")


def test_no_process_is_left_behind(batch, course):
    pid = int((course / "child").read_text())
    assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    assert not [x for x in psutil.Process().children() if "epikit-" in " ".join(x.cmdline())]


def marked(course, tmp_path, *code, seconds=2, stop=None):
    save(tmp_path, {"a.ipynb": notebook(*code)})
    return marking.mark(tmp_path / "a.ipynb", course / "exercises", seconds, stop or Event())


def test_endless_cells_and_answers_are_stopped(course, tmp_path):
    endless = THREE.replace("return math.sqrt(x)", "import time; time.sleep(999)")
    marks = marked(course, tmp_path, "p = 0.75", SPIN, STUBBORN, "herd = p", endless, TWO)
    assert [bool(x) for x in marks.verdicts.values()] == [True, True, False]
    assert marks.notes == [f"Cell {i}: it was stopped at the time limit of 2 s." for i in (4, 5, 7)]
    assert "time limit" in marks.verdicts["91.3"].message


def test_memory_and_the_whole_notebooks_time_are_limited(course, tmp_path, monkeypatch):
    monkeypatch.setattr(kernel, "MAX_MEMORY", 3e8)
    monkeypatch.setattr(marking, "LIMITS_IN_ALL", 1)
    hoard = f"hoard = b'x' * 300_000_000\n{SLEEP}"  # in a child, as all of Python is on Windows
    greedy = f"import subprocess, sys\nsubprocess.run([sys.executable, '-c', {hoard!r}])"
    marks = marked(course, tmp_path, "herd = 0.75", greedy, SLEEP, TWO, seconds=4)
    assert [bool(x) for x in marks.verdicts.values()] == [True, False, False]
    assert "memory" in marks.notes[0] and "all its time" in marks.notes[2]


def test_a_stopped_run_gives_no_mark(course, tmp_path):
    stop = Event()
    stop.set()
    marks = marked(course, tmp_path, ONE, stop=stop)
    assert not marks.verdicts and "stopped" in marks.notes[0]


@pytest.mark.parametrize("text", ["", "[]", '{"cells": 3}', '{"cells": [1]}', "[" * 10**5], ids=len)
def test_what_is_not_a_notebook_is_refused(tmp_path, text):
    save(tmp_path, {"a.ipynb": text})
    with pytest.raises(ValueError, match="cannot be read"):
        submissions.read_cells(tmp_path / "a.ipynb", [])


def test_a_sheet_is_known_by_its_ids_before_its_name():
    path, sheets, notes = Path("ann_91_demo.ipynb"), ["91_demo", "92_demo"], []
    assert submissions.identify(path, [("code", "herd = 1")], sheets, notes) == "91_demo"
    assert "known by its name" in notes.pop()
    cells = [("markdown", "## 92.1 A\n## 92.2 B"), ("code", ONE)]
    assert submissions.identify(path, cells, sheets, notes) == "92_demo"
    assert notes == ["It also mentions 91_demo, which was not marked."]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A folder whose marking is a stand-in, for the tests of the output file."""
    save(tmp_path, {"a.ipynb": notebook(ONE), "class.csv": "Name,Email\n", "b.pdf": ""})
    row = marking.Marks("91_demo", {"91.1": Feedback("wrong", '@A1, "x"\r\n')}, ["\t-2+3"])
    monkeypatch.setattr(grading, "mark_all", lambda *arguments: [row])
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_table_is_safe_in_excel_and_can_be_written_again(folder):
    assert grading.main(["."]) == grading.main(["."]) == 0
    assert list(rows_of(folder / "marks.csv")) == ["a.ipynb", "b.pdf"]
    assert (folder / "marks.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    row = rows_of(folder / "marks.csv")["a.ipynb"]
    assert (row["Q91.1 feedback"], row["Notes"]) == ('\'@A1, "x"  ', "' -2+3")


@pytest.mark.parametrize("output", ["a.ipynb", "class.csv", "missing/marks.csv", "."])
def test_an_output_that_would_do_harm_is_refused(folder, output):
    before = contents(folder)
    assert grading.main([".", "-o", output]) == 1
    assert contents(folder) == before


def test_marks_are_kept_when_the_file_is_open(folder, monkeypatch, capsys):
    def as_on_windows(path, target, replace=Path.replace):
        if target.name == "marks.csv":
            raise PermissionError
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    assert grading.main(["."]) == 0
    assert "marks-2.csv" in capsys.readouterr().out
    assert rows_of(folder / "marks-2.csv")["a.ipynb"]["Mark"] == "0"


def test_a_missing_or_empty_folder(tmp_path, capsys):
    assert grading.main([str(tmp_path / "none")]) == grading.main([str(tmp_path)]) == 1
    assert "no notebooks" in capsys.readouterr().err
