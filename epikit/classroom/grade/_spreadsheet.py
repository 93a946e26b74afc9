"""CSV files as spreadsheets save them, read so that one cell can change and nothing else does."""

import json
import re
import sys
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from epikit.classroom.workspace import write_whole
from epikit.errors import DataError

MAX_BYTES = 50_000_000
MAX_TEXT = 2000
TITLE_ROWS = 20


@dataclass
class Spreadsheet:
    """`spans` says where each cell of `rows` lies in `text`. `top` is the row of headings."""

    text: str
    encoding: str
    separator: str
    rows: list[list[str]]
    spans: list[list[tuple[int, int]]]
    top: int


def read_table(path: Path, is_header: Callable[[list[str]], bool]) -> Spreadsheet | None:
    """None if no row near the top passes `is_header`, which gets the cells in lower case."""
    if path.stat().st_size > MAX_BYTES:
        raise DataError(f"{path} is over the limit of {MAX_BYTES // 10**6} MB.")
    content = path.read_bytes()
    marks = {b"\xff\xfe": "utf-16-le", b"\xfe\xff": "utf-16-be"}
    unicode = marks.get(content[:2]) or json.detect_encoding(content).removesuffix("-sig")
    for encoding in (unicode, "cp1252", "latin-1"):
        try:
            text = content.decode(encoding)
            break
        except UnicodeError:
            continue
    for separator in ",;\t|":
        rows, _ = _split(text[:200_000], separator)
        for top, row in enumerate(rows[:TITLE_ROWS]):
            if is_header([normalised(x) for x in row]):
                return Spreadsheet(text, encoding, separator, *_split(text, separator), top)
    return None


def normalised(heading: str) -> str:
    return " ".join(heading.replace("\u200b", "").split()).casefold()


def _split(text: str, separator: str) -> tuple[list[list[str]], list[list[tuple[int, int]]]]:
    end = rf"[{separator}]|\r*\n|\r|\Z"
    cell = re.compile(rf'( *"((?:[^"]|"")*+)" *|[^{separator}\r\n]*)({end})')
    rows: list[list[str]] = [[]]
    spans: list[list[tuple[int, int]]] = [[]]
    for found in cell.finditer(text, text.startswith("\ufeff")):
        rows[-1].append(found[1] if found[2] is None else found[2].replace('""', '"'))
        spans[-1].append(found.span(1))
        if not found[3]:
            break
        if found[3] != separator:
            rows.append([])
            spans.append([])
    return rows, spans


def number_in(cell: str) -> float | None:
    """Points are small, so a comma is a decimal sign."""
    cell = unicodedata.normalize("NFKC", cell).strip().lstrip("'")
    found = re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(E[-+]\d\d?)?", cell)
    return float(found[0].replace(",", ".")) if found else None


def format_points(value: float, comma: bool = False) -> str:
    return f"{value:.2f}".rstrip("0").rstrip(".").replace(".", "," if comma else ".")


def as_text(text: str) -> str:
    """One line that no spreadsheet takes for a formula."""
    text = re.sub(r"[\x00-\x1f]", " ", text[:MAX_TEXT])
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@＝＋－＠")) else text


def save(path: Path, content: bytes, backups: Path) -> Path:
    """Keep a copy of what was there. If the file is open in Excel, write under a new name."""
    try:
        if path.exists() and (earlier := path.read_bytes()) != content:
            backups.mkdir(exist_ok=True)
            _unused(backups / path.name, 1).write_bytes(earlier)
        return write_whole(path, content)
    except PermissionError:
        print(f"{path} is open in another program, or is protected.", file=sys.stderr)
        return write_whole(_unused(path, 2), content)


def _unused(path: Path, first: int) -> Path:
    return next(x for i in count(first) if not (x := path.with_stem(f"{path.stem}-{i}")).exists())
