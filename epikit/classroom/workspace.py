"""Where the notebooks are, and the working folder that a student's copies go to."""

import hashlib
import itertools
import json
from dataclasses import dataclass, field
from pathlib import Path

from epikit.errors import DataError

PACKAGE = Path(__file__).resolve().parent.parent
START_PAGE = "course/00_start_here.ipynb"
FOLDERS = ("course", "exercises", "solutions", "docs")
RECORD = ".epikit.json"
RECORD_FORMAT = 1


@dataclass
class Update:
    """What became of the files of a working folder, by their paths inside it."""

    copied: list[str] = field(default_factory=list)
    renewed: list[str] = field(default_factory=list)
    outdated: list[str] = field(default_factory=list)
    set_aside: dict[str, str] = field(default_factory=dict)


def material() -> Path:
    """Return the folder that holds course/, exercises/ and, unless withheld, solutions/."""
    packaged = PACKAGE / "_material"
    return packaged if packaged.is_dir() else PACKAGE.parent


def is_checkout(folder: Path) -> bool:
    """Tell whether this is the project's own source, which is opened as it stands."""
    return (folder / "epikit" / "cli.py").is_file() and (folder / START_PAGE).is_file()


def default_folder() -> Path:
    """Return the checkout or working folder that we are in, or else ~/epikit-course."""
    here = Path.cwd()
    for folder in (here, *here.parents):
        if is_checkout(folder) or (folder / RECORD).is_file():
            return folder
    return Path.home() / "epikit-course"


def update(folder: Path, source: Path, set_aside: bool = False) -> Update:
    """Copy in what is missing, and renew what is out of date.

    A file that the student has changed stays as it is or, with `set_aside`, is first renamed.
    """
    record = _read_record(folder / RECORD)
    result = Update()
    for original in sorted(path for name in FOLDERS for path in (source / name).rglob("*")):
        name = original.relative_to(source).as_posix()
        if not original.is_file() or "/." in name or "__pycache__" in name:
            continue
        copy, newest = folder / name, _fingerprint(original)
        if not copy.exists():
            write_whole(copy, original.read_bytes())
            result.copied.append(name)
        elif newest != record.get(name) and newest != (theirs := _fingerprint(copy)):
            if theirs != record.get(name):
                if not set_aside:
                    result.outdated.append(name)
                    continue
                result.set_aside[name] = copy.rename(_free_name(copy)).name
            write_whole(copy, original.read_bytes())
            result.renewed.append(name)
        record[name] = newest
    text = json.dumps({"format": RECORD_FORMAT, "files": record}, indent=1)
    write_whole(folder / RECORD, text.encode())
    return result


def _free_name(path: Path) -> Path:
    """Return the first of NAME_mine, NAME_mine2, ... that is not taken."""
    names = (path.with_stem(f"{path.stem}_mine{n if n > 1 else ''}") for n in itertools.count(1))
    return next(name for name in names if not name.exists())


def _read_record(path: Path) -> dict[str, str]:
    """Return each file's fingerprint at the time it was copied."""
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] == RECORD_FORMAT:
            return dict(stored["files"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        # With no record, every file that differs counts as the student's, so nothing is lost.
        return {}
    raise DataError(
        f"{path.parent} was set up by a newer version of the course. "
        "Install that version, or choose another folder with --folder."
    )


def _fingerprint(path: Path) -> str:
    """Hash what a person wrote in a file: running a notebook, which saves it, is no change."""
    content = path.read_bytes()
    if path.suffix == ".ipynb":
        try:
            written = [
                (cell["cell_type"], text, cell.get("attachments") or None)
                for cell in json.loads(content)["cells"]
                # Shift+Enter on the last cell adds an empty one.
                if (text := "".join(cell["source"])).strip()
            ]
            content = json.dumps(written, sort_keys=True).encode()
        except (ValueError, KeyError, TypeError, RecursionError):
            pass  # A damaged notebook may still hold work: its bytes mark it as changed.
    return hashlib.sha256(content).hexdigest()


def write_whole(path: Path, content: bytes) -> Path:
    """Write whole or not at all, since half a file would pass for somebody's work."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.part")
    try:
        draft.write_bytes(content)
        return draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
