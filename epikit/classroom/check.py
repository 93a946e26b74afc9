"""What a student calls on an exercise sheet: `check`, `hint`, `checklist` and `progress`."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

from epikit.classroom import workspace
from epikit.classroom._editions import earlier_editions
from epikit.classroom._judge_answer import Feedback, judge
from epikit.classroom.answer_keys import Exercise, read_key
from epikit.errors import DataError, suggest

_SIGNS = {
    "right": "✓",
    "wrong": "✗",
    "unreadable": "?",
    "blank": "○",
    "written": "✎",
    "private": "•",
}
_STANDINGS = {
    "right": "correct",
    "wrong": "not right yet",
    "unreadable": "could not be checked",
    "blank": "not answered yet",
    "written": "no automatic check: compare with the model answer",
    "private": "answered: your lecturer will mark it",
}

_latest: dict[str, Feedback] = {}
_hints_shown: Counter[str] = Counter()


def check(exercise: str, answer: Any) -> Feedback:
    """Print feedback on an answer to an exercise.

    Numbers are compared within the margin that the question states. Two formulas agree if they
    take the same values at 24 fixed points, so any equivalent form passes.

    Parameters
    ----------
    exercise : str
        The number of the exercise or of its part, such as ``"04.2"`` or ``"05.4b"``. The key is
        ``04.toml`` beside the notebook, if there is one, and otherwise the course's.
    answer : object
        A number, formula, list, matrix, model or function, as the question asks.

    Returns
    -------
    Feedback
        True only if the answer is right.

    Raises
    ------
    DataError
        If there is no such exercise. A blank or malformed answer raises nothing.

    Examples
    --------
    >>> verdict = ek.check("00.t1", 5)
    ✓ 00.t1: Correct.
    >>> bool(verdict)
    True
    """
    verdict = _latest[exercise] = judge(_find(exercise), answer)
    print(f"{_SIGNS[verdict.status]} {exercise}: {verdict.message}")
    return verdict


def hint(exercise: str) -> None:
    """Show one more hint for an exercise each time, starting with the gentlest.

    Parameters
    ----------
    exercise : str
        The number of the exercise or of its part, such as ``"05.4b"``.

    Examples
    --------
    >>> ek.hint("05.1")  # doctest: +ELLIPSIS
    Hint 1 of 2. At what total rate do people leave?...
    """
    try:
        hints = _find(exercise).hints
    except DataError as error:  # "04.2" for "04.2a" is a natural slip, and needs no traceback
        print(error)
        return
    shown = _hints_shown[exercise] = min(_hints_shown[exercise] + 1, len(hints))
    # Running the cell again wipes its output, so the earlier hints are repeated.
    text = "\n\n".join(f"Hint {i} of {len(hints)}. {x}" for i, x in enumerate(hints[:shown], 1))
    _show(text or f"{exercise} has no hints.")


def checklist(exercise: str) -> None:
    """Show the points that a full answer to a written part makes, to mark your own by.

    Parameters
    ----------
    exercise : str
        The number of a proof or a discussion, such as ``"05.9b"``.

    Examples
    --------
    >>> ek.checklist("01.8c")  # doctest: +ELLIPSIS
    A full answer to 01.8c:
    ...
    - names a compact set, and applies the escape theorem
    """
    try:
        points = _find(exercise).checklist
    except DataError as error:
        print(error)
        return
    listed = "\n".join(f"- {x}" for x in points)
    _show(
        f"A full answer to {exercise}:\n\n{listed}" if points else f"{exercise} has no checklist."
    )


def _show(text: str) -> None:
    from IPython import get_ipython
    from IPython.display import display

    if get_ipython() is None:
        print(text)
    else:
        display({"text/markdown": text, "text/plain": text}, raw=True)


def progress(chapter: str) -> None:
    """List how each exercise of a sheet stood at its last check in this kernel.

    Parameters
    ----------
    chapter : str
        The number of the sheet, such as ``"05"``.

    Raises
    ------
    DataError
        If there is no such sheet.

    Examples
    --------
    >>> ek.progress("06")  # doctest: +ELLIPSIS
    0 of ... checked answers are correct.
    ○ 06...: not answered yet
    ...
    """
    chapter = str(chapter).zfill(2)
    key, standings = _in_hand(chapter), _STANDINGS
    if not any((workspace.material() / "solutions").glob(f"{chapter}*.ipynb")):
        standings = standings | {"written": "no automatic check"}
    statuses = {name: _latest.get(name, judge(x, ...)).status for name, x in key.items()}
    count = Counter(statuses.values())
    if checked := sum(x.kind not in ("written", "private") for x in key.values()):
        print(f"{count['right']} of {checked} checked answers are correct.")
    for name, status in statuses.items():
        print(f"{_SIGNS[status]} {name}: {standings[status]}")


def _in_hand(chapter: str) -> dict[str, Exercise]:
    """The exercises of the edition whose checks are most like those made in this kernel."""
    key = _key(chapter)
    editions = [[name for name, x in key.items() if not x.retired]]
    earlier = earlier_editions(workspace.material() / "exercises", chapter)
    editions += [x.ids for x in earlier if key.keys() >= {*x.ids}]
    checked = key.keys() & _latest.keys()
    whole = [ids for ids in editions if checked == {x for x in ids if key[x].kind != "written"}]
    ids = max(whole or editions, key=lambda ids: len(checked.intersection(ids)))
    return {name: key[name] for name in ids}


def _key(chapter: str, folder: str = "keys") -> dict[str, Exercise]:
    # The last wins: a working folder's copy of a key may be stale, but one beside a sheet is meant.
    places = [Path(folder), workspace.material() / "exercises" / folder]
    places += [Path()] if folder == "keys" else []
    paths = {x.stem: x for place in places for x in place.glob("[0-9][0-9].toml")}
    if chapter not in paths:
        raise DataError(
            f"There is no sheet '{chapter[:20]}'. The sheets are {', '.join(sorted(paths))}. "
            "A sheet of your lecturer's own needs its .toml file beside it."
        )
    return read_key(paths[chapter])


def _find(exercise: str) -> Exercise:
    if not isinstance(exercise, str) or "." not in exercise:
        raise DataError('Give the number of the exercise first, in quotes, such as "04.2".')
    # A chapter's "Your turn" cells, such as 04.t1, have a key of their own and earn no marks.
    folder = "keys/practice" if re.fullmatch(r"\d+\.t\d+[a-z]?", exercise) else "keys"
    key = _key(exercise.partition(".")[0], folder)
    if exercise in key:
        return key[exercise]
    if parts := [name for name in key if name[:-1] == exercise and name[-1].isalpha()]:
        raise DataError(f"Exercise {exercise} has parts. Name one of {', '.join(parts)}.")
    raise DataError(f"There is no exercise '{exercise[:20]}'. {suggest(exercise, key)}")
