"""`epikit grade`: from a class's uploads to marks, a gradebook and feedback."""

import argparse
import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from threading import Event

from tqdm import tqdm

from epikit.classroom import workspace
from epikit.classroom.answer_keys import read_key
from epikit.classroom.grade import _reports
from epikit.classroom.grade._gradebook import Gradebook
from epikit.classroom.grade._marks_table import PartWeight, as_csv, merge, read_earlier
from epikit.classroom.grade._read_writing import problem_of
from epikit.classroom.grade._run_submission import Marks, mark
from epikit.classroom.grade._sheets import Sheet, find_sheets
from epikit.classroom.grade._spreadsheet import number_in, save
from epikit.classroom.grade._students import Student, choose, group
from epikit.classroom.grade._unpack import list_files
from epikit.errors import DataError, listed, suggest


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="epikit grade",
        description="Mark exercise notebooks by running them. This runs students' code with "
        "your own rights: it is no sandbox.",
    )
    add = parser.add_argument
    add("folder", type=Path, help="a folder of notebooks, or the zip from Moodle or Canvas")
    add("-o", "--output", type=Path, default=Path("marks.csv"), help="default: marks.csv")
    add("--sheet", metavar="05", help="the sheet that was set; any other gets no mark")
    add("--gradebook", type=Path, metavar="CSV", help="a Moodle worksheet or a Canvas export")
    add("--column", metavar="HEADING", help="the gradebook's column, if it is not clear")
    add("--feedback", type=Path, metavar="FOLDER", help="write a page for each student here")
    add("--problems", nargs="+", default=[], metavar="05.1", help="count only these")
    add("--weights", nargs="+", default=[], metavar="05.7=3", help="points a part; default: 1")
    add("--keys", type=Path, metavar="FOLDER", help="holds your own keys, such as 31.toml")
    add("-j", "--jobs", type=int, default=cores(), help="notebooks at once; default: one a core")
    add("--timeout", type=float, default=60, help="seconds for each cell; default: 60")
    options = parser.parse_args(argv)
    if options.jobs < 1 or not 0 < options.timeout < float("inf"):
        parser.error("--jobs and --timeout must be positive numbers")
    if not options.sheet and (options.gradebook or options.problems or options.weights):
        parser.error("--gradebook, --problems and --weights need --sheet")
    try:
        _grade(options)
    except (DataError, OSError) as error:
        print(f"epikit grade: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Stopped. No marks were written.", file=sys.stderr)
        return 130
    return 0


def _grade(options: argparse.Namespace) -> None:
    exercises = workspace.material() / "exercises"
    sheets = find_sheets(exercises, options.keys)
    wanted = _wanted(options.sheet, sheets) if options.sheet else None
    weight = _weights(sheets[wanted], options.problems, options.weights) if wanted else lambda _: 1
    book = Gradebook(options.gradebook, options.column) if options.gradebook else None
    with TemporaryDirectory(prefix="epikit-") as scratch:
        files = list_files(options.folder, Path(scratch), lambda x: _is_ours(x, options))
        if not any(x.path for x in files):
            faults = [f"{x.name}: {x.fault}" for x in files]
            raise DataError(f"There are no notebooks in {options.folder}. {listed(faults, 3)}")
        _check_outputs(options)
        students = group(files, book.whose if book else lambda _: None)
        students = book.complete(students) if book else students
        choose(students, sheets, wanted)
        ready = [(x, x.file.path) for x in students if x.file and x.file.path and not x.file.fault]
        paths = [path for _, path in ready]
        results = mark_all(paths, exercises, options.jobs, options.timeout, options.keys)
    for (student, _), marks in zip(ready, results, strict=True):
        student.marks = marks
    for student in students:
        student.marks.sheet = wanted or student.marks.sheet
        student.marks.notes += [] if student.file else ["Nothing was handed in."]
    _write(options, students, sheets, weight, book)


def _write(
    options: argparse.Namespace,
    students: list[Student],
    sheets: dict[str, Sheet],
    weight: PartWeight,
    book: Gradebook | None,
) -> None:
    earlier = read_earlier(options.output)  # only now, as it may have been edited meanwhile
    rows, kept = merge(students, earlier, weight)
    backups = _beside(options, "backups")
    saved = save(options.output, as_csv(rows, kept, earlier), backups)
    marked, handed = (
        sum(bool(x.marks.verdicts) for x in students),
        sum(bool(x.file) for x in students),
    )
    advice = "" if marked == handed else " The Notes column says why the rest were not."
    print(f"Marked {marked} of {handed} submissions in {saved}.{advice}")
    if absent := [x.name for x in students if not x.file]:
        print(f"Nothing from: {listed(absent)}.")
    if kept:
        print(f"Earlier rows that match no submission, kept at the end: {len(kept)}.")
    for name, make in (("summary", _reports.summary_page), ("written", _reports.written_page)):
        _beside(options, f"{name}.html").write_text(make(rows, sheets, weight), "utf-8", "replace")
    print(f"What the class missed: {_beside(options, 'summary.html')}")
    if parts := sorted({f"W{x}" for y in students for x in y.marks.written if weight(x)}):
        print(f"Written answers: {_beside(options, 'written.html')}")
        if idle := [x for x in parts if not any(x in row.typed for row in rows)]:
            print(f"  Not counted until you type points and mark again: {listed(idle)}.")
        if waiting := [x.student.name for x in rows if x.waiting]:
            print(f"  No total until their written answers have points: {listed(waiting)}.")
    if book:
        content, report = book.filled(rows)
        print(f"Gradebook: {save(_beside(options, 'gradebook.csv'), content, backups)}")
        print(*(f"  {x}" for x in report), sep="\n")
    if options.feedback:
        left_out = _reports.write_feedback(rows, options.feedback, weight)
        print(f"Feedback, packed for upload: {options.feedback / _reports.PACKED}")
        if left_out:
            print(f"  Canvas cannot return these, so attach their pages: {listed(left_out, 50)}.")


def mark_all(
    paths: list[Path], exercises: Path, jobs: int, seconds: float, keys: Path | None = None
) -> list[Marks]:
    """Mark notebooks side by side. Threads are enough, since each kernel is a process."""
    stop, pool = Event(), ThreadPoolExecutor(jobs)
    try:
        tasks = [
            pool.submit(mark, path, exercises.resolve(), seconds, stop, keys) for path in paths
        ]
        for task in tqdm(as_completed(tasks), total=len(tasks), desc="Marking", unit="notebook"):
            task.result()
        return [task.result() for task in tasks]
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _wanted(text: str, sheets: dict[str, Sheet]) -> str:
    for name in sheets:
        if Path(text).stem.zfill(2) in (name, name[:2]):
            return name
    raise DataError(
        f"There is no sheet '{text}'. The sheets are {', '.join(x[:2] for x in sheets)}. "
        "For one of your own, add --keys."
    )


def _weights(sheet: Sheet, problems: list[str], weights: list[str]) -> PartWeight:
    """A problem's number stands for each of its parts."""
    key = read_key(sheet.key)

    def parts(name: str) -> list[str]:
        if not (found := [x for x in key if name in (x, problem_of(x))]):
            raise DataError(f"The sheet has no problem '{name}'. {suggest(name, sheet.parts())}")
        return found

    chosen = [x for name in re.findall(r"[^\s,]+", " ".join(problems)) for x in parts(name)]
    points = dict.fromkeys(chosen or key, 1.0)
    for entry in re.split(r"[\s,]+(?=\d\d\.\w+=)", " ".join(weights)) if weights else ():
        name, _, value = entry.partition("=")
        if (number := number_in(value)) is None or number < 0:
            raise DataError(f"Write a weight as {next(iter(key))}=2, not as '{entry}'.")
        points |= {x: round(number, 2) for x in parts(name) if x in points}
    return lambda part: points.get(part, 0)


def _beside(options: argparse.Namespace, ending: str) -> Path:
    return options.output.parent / f"{options.output.stem}-{ending}"


def _is_ours(path: Path, options: argparse.Namespace) -> bool:
    """What an earlier run wrote, or the lecturer's keys, in the folder that is being marked."""
    ours = [_beside(options, x) for x in ("summary.html", "written.html", "backups")]
    ours += [x for x in (options.feedback, options.keys) if x]
    inside = [x for x in map(Path.resolve, ours) if not options.folder.resolve().is_relative_to(x)]
    return any(map(path.resolve().is_relative_to, inside))


def _check_outputs(options: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail, or do harm, after all the marking."""
    if (path := options.output).suffix.lower() != ".csv" or path.is_dir():
        raise DataError(f"The marks go in a file whose name ends in .csv, not in {path}.")
    try:
        TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise DataError(f"Cannot write in the folder {path.parent}: {error.strerror}.") from None
    read_earlier(path)
    filled = _beside(options, "gradebook.csv").resolve()
    if options.gradebook and options.gradebook.resolve() == filled:
        raise DataError("Give --gradebook the file that you downloaded, not the filled one.")
    if options.feedback:
        options.feedback.mkdir(parents=True, exist_ok=True)
