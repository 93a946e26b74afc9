"""Find the notebooks that students handed in, and read them as they were really saved."""

import json
import re
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from epikit.classroom._editions import Cell
from epikit.classroom._parse_sheet import HEADING
from epikit.errors import DataError

MAX_BYTES = 100_000_000
MAX_CELLS = 1000
ENDINGS = (".ipynb", ".ipynb.txt", ".ipynb.json")  # browsers and mail add the last two
NAME_ONLY = "It has none of the sheet's headings or checks, and is known by its name."
COPIED = "It contains the markers of the course's worked solutions."


def find_files(folder: Path) -> list[Path]:
    """Every file at any depth, except Jupyter's checkpoints and other hidden files."""
    return [
        path
        for path in sorted(folder.rglob("*"))
        if not any(x.startswith((".", "__MACOSX")) for x in path.relative_to(folder).parts)
        and path.is_file()
    ]


def read_cells(path: Path, notes: list[str]) -> list[Cell]:
    """A notebook's cells. Those of a damaged file are recovered one by one, with a note."""
    if path.stat().st_size > MAX_BYTES:
        raise DataError(f"The file is over the limit of {MAX_BYTES // 10**6} MB.")
    content = path.read_bytes()
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        text = content.decode(json.detect_encoding(content), errors="replace")
        notes.append("Some characters could not be read.")
    try:
        cells = [(x["cell_type"], _text(x["source"])) for x in json.loads(text)["cells"]]
    except (ValueError, KeyError, TypeError, RecursionError):
        cells = _recovered(text)
        if not cells:
            raise DataError("The file cannot be read as a notebook.") from None
        notes.append(f"The file is damaged: {len(cells)} cells were recovered.")
    if len(cells) > MAX_CELLS:
        raise DataError(f"The notebook is over the limit of {MAX_CELLS} cells.")
    return cells


def _text(source: Any) -> str:
    return "".join(source).encode(errors="replace").decode()


def _recovered(text: str) -> list[Cell]:
    cells = []
    _, *pieces = re.split(r'"cell_type"\s*:\s*"(\w+)"', text)
    for kind, piece in zip(pieces[::2], pieces[1::2], strict=True):
        if found := re.search(r'"source"\s*:\s*', piece):
            with suppress(ValueError, TypeError, RecursionError):
                cells.append((kind, _text(json.JSONDecoder().raw_decode(piece, found.end())[0])))
    return cells


def code_of(cells: list[Cell]) -> str:
    return "\n".join(text for kind, text in cells if kind == "code")


def identify(path: Path, cells: list[Cell], sheets: Collection[str], notes: list[str]) -> str:
    """The name of the sheet that a notebook answers, going by its ids, or else by its own name."""
    text = "\n".join(source for _, source in cells)
    ids = {*HEADING.findall(text), *re.findall(r"""check\(\s*["'](\d\d\.\d+)""", text)}
    votes = Counter(sheet for x in sorted(ids) for sheet in sheets if sheet[:2] == x[:2])
    if not votes and re.search(r"""(?m)^# \d\d\. |check\(\s*["']\d\d\.t""", text):
        raise DataError("This is the chapter, not its exercise sheet.")
    ranked = [sheet for sheet, _ in votes.most_common()] or [x for x in sheets if x in path.name]
    if not ranked:
        raise DataError("This does not look like any exercise sheet of the course.")
    if not votes:
        notes.append(NAME_ONLY)
    if others := ranked[1:]:
        notes.append(f"It also mentions {', '.join(others)}, which was not marked.")
    if "# BEGIN SOLUTION" in text:
        notes.append(COPIED)
    if re.search(r"read_key|\.toml\b|epikit\.classroom|\.examiner\b", code_of(cells)):
        notes.append("Its code mentions the answer keys or the marker: read it.")
    return ranked[0]
