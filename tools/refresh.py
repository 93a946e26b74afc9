"""Re-execute notebooks and store clean, reproducible outputs.

Refreshing a notebook in solutions/ also derives and refreshes its exercise sheet.
"""

import argparse
import base64
import hashlib
import io
import os
import re
import sys
import time
from collections import Counter
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from PIL import Image

from epikit.classroom.workspace import write_whole
from tools.notebooks import (
    KERNEL,
    NO_DATA,
    NO_PROGRESS,
    ONE_THREAD,
    WIDGET_VIEW,
    all_notebooks,
    lacks_data,
    output_faults,
    source_faults,
)

CELL_SECONDS = 600
LANGUAGE = {"name": "python", "pygments_lexer": "ipython3"}
EDITOR_STATE = ("execution", "ExecuteTime", "collapsed", "scrolled", "trusted", "vscode")


class RefreshError(Exception):
    """A notebook could not be run cleanly, and its file was left as it was."""


def refresh(path: Path) -> list[str]:
    """Run one notebook, store it, and return the faults that remain in its source."""
    try:
        notebook = nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
    except (OSError, ValueError, nbformat.ValidationError) as error:
        raise RefreshError(f"cannot be read as a notebook: {error}") from error
    _execute(notebook, path.parent)
    _clean(notebook)
    if faults := list(output_faults(notebook)):
        raise RefreshError("\n  ".join(faults))
    write_whole(path, nbformat.writes(notebook).encode() + b"\n")
    return list(source_faults(notebook, path.parent))


def _execute(notebook: NotebookNode, folder: Path) -> None:
    client = NotebookClient(
        notebook,
        kernel_name="python3",
        timeout=CELL_SECONDS,
        record_timing=False,
        store_widget_state=False,
        # Otherwise a stream is cut wherever the kernel happened to flush it.
        coalesce_streams=True,
        extra_arguments=["--log-level=ERROR"],
    )
    try:
        client.execute(cwd=str(folder), env=os.environ | ONE_THREAD | NO_PROGRESS)
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        raise RefreshError(re.sub(r"\x1b\[[\d;]*m", "", str(error))) from error


def _clean(notebook: NotebookNode) -> None:
    notebook.nbformat_minor = 5
    notebook.metadata.pop("widgets", None)
    notebook.metadata.update(kernelspec=KERNEL, language_info=LANGUAGE)
    seen: Counter[str] = Counter()
    for cell in notebook.cells:
        # An id made from the source survives the insertion of other cells.
        seen[cell.source] += 1
        cell.id = hashlib.sha256(f"{seen[cell.source]} {cell.source}".encode()).hexdigest()[:8]
        for key in EDITOR_STATE:
            cell.metadata.pop(key, None)
        if cell.cell_type == "code" and not cell.source.strip():
            cell.update(outputs=[], execution_count=None)
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            data.pop(WIDGET_VIEW, None)
            if "image/png" in data:
                data["image/png"] = _repack(data["image/png"])


def _repack(png: str) -> str:
    """Compress without loss, and drop the name and version of the program that drew it."""
    packed = io.BytesIO()
    Image.open(io.BytesIO(base64.b64decode(png))).save(packed, "PNG", optimize=True)
    return base64.b64encode(packed.getvalue()).decode()


def _report(path: Path) -> bool:
    """Refresh a notebook and any sheet derived from it; tell whether both were stored."""
    name = f"{path.parent.name}/{path.name}"
    if lacks_data(path):
        print(f"{name}: NOT STORED: {NO_DATA}")
        return False
    start = time.perf_counter()
    try:
        faults = refresh(path)
    except RefreshError as error:
        print(f"{name}: NOT STORED\n  {error}")
        return False
    print(f"{name}: {time.perf_counter() - start:.1f} s, {path.stat().st_size / 1000:.0f} kB")
    for fault in faults:
        print(f"  to fix: {fault}")
    if path.parent.name != "solutions":
        return True
    from tools.derive import derive

    try:
        sheet = derive(path)
    except ValueError as error:
        print(f"  no exercise sheet: {error}")
        return False
    return _report(sheet)


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.refresh", description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="default: all of them")
    paths = parser.parse_args(argv).notebooks or all_notebooks("course", "solutions")
    stored = [_report(path.resolve()) for path in paths]
    return 0 if all(stored) else 1


if __name__ == "__main__":
    sys.exit(main())
