"""The verdict on one answer, for each kind of exercise."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import sympy as sp

from epikit.classroom._compare_values import differences, leaves, unpack
from epikit.classroom._read_answer import Unreadable, as_list, as_typed, without_label
from epikit.classroom.answer_keys import Exercise, equations_of
from epikit.core._spelling import skeleton
from epikit.core.model import Model
from epikit.core.parse_formula import parse_expression

Status = Literal["right", "wrong", "unreadable", "blank", "written", "private"]
SYNONYMS = {"positively invariant": "invariant", "forward invariant": "invariant"}


@dataclass(frozen=True)
class Feedback:
    """What `check` returns. It is true only when the answer is right.

    Attributes
    ----------
    status : {"right", "wrong", "unreadable", "blank", "written", "private"}
    message : str
        The sentence that was printed.

    Examples
    --------
    >>> ek.check("00.t1", ...).status
    ○ 00.t1: Not answered yet. Put your answer in place of each `...`.
    'blank'
    """

    status: Status
    message: str

    def __bool__(self) -> bool:
        return self.status == "right"

    def _ipython_display_(self) -> None:
        """`check` has already printed the message."""


class Equations(dict[str, sp.Expr]):
    """What is compared of a model."""


def judge(exercise: Exercise, answer: Any) -> Feedback:
    """Compare an answer with the key. No answer makes this raise."""
    if exercise.kind == "written":
        return Feedback("written", "This has no automatic check: compare with the model answer.")
    try:
        given = _read(exercise, answer)
        if any(entry is ... for entry in leaves(given)) or given is None or _empty_text(given):
            return Feedback("blank", "Not answered yet. Put your answer in place of each `...`.")
        if exercise.kind == "private":
            return Feedback("private", "Answered. Your lecturer will mark it.")
        fault = fault_in(exercise, given, exercise.answer)
        if fault is None:
            return Feedback("right", "Correct.")
        for mistake in exercise.misconceptions:
            if fault_in(exercise, given, mistake["answer"]) is None:
                return Feedback("wrong", f"Not yet. {mistake['message']}")
        return Feedback("wrong", f"Not yet. {fault}")
    except Exception as error:  # an answer can be any object at all
        return unreadable(str(error)[:300])


def unreadable(reason: str) -> Feedback:
    return Feedback("unreadable", f"This cannot be checked as it stands. {reason}")


def _empty_text(given: Any) -> bool:
    return isinstance(given, str) and not given.strip(". \n")


def _read(exercise: Exercise, answer: Any) -> Any:
    """The answer in the form in which its key is written."""
    if answer is ... or answer is None or _empty_text(answer):
        return ...
    if exercise.kind == "private":
        # With no inputs to try, a function is blank while it still holds the sheet's `...`.
        blank = ... in getattr(getattr(answer, "__code__", None), "co_consts", ())
        return ... if blank else unpack(answer)
    if exercise.kind == "function":
        if not callable(answer) or isinstance(answer, sp.Basic):
            raise Unreadable("Give the function itself: its name, with no brackets after it.")
        return [result_of(answer, case) for case in exercise.cases]
    if exercise.kind == "model":
        if isinstance(answer, Equations):
            return answer
        if not isinstance(answer, Model | str):
            raise Unreadable("Give a model, made with ek.Model(...).")
        if isinstance(answer, str):
            return equations_of(answer, exercise.rules.names)
        return dict(answer.equations)
    if isinstance(answer, str) and exercise.kind == "matrix":
        answer = as_typed(without_label(answer), [])
    elif isinstance(answer, str) and exercise.kind != "choice":
        answer = as_typed(without_label(answer), exercise.answer, exercise.rules.unit)
    ordered = isinstance(exercise.answer, list) and not exercise.rules.any_order
    if isinstance(answer, set | frozenset | sp.FiniteSet) and ordered and exercise.kind != "choice":
        raise Unreadable("The order matters here, so give a list in square brackets.")
    return unpack(answer)


def result_of(function: Callable[..., Any], case: list[Any]) -> Any:
    try:
        result = function(*map(_argument, case))
    except (Exception, SystemExit) as error:
        raise Unreadable(
            f"Your function raised {type(error).__name__} ({str(error)[:100]}) on {_shown(case)}."
        ) from None
    if result is None:
        raise Unreadable(f"Your function gave nothing back on {_shown(case)}. Add a `return`.")
    return unpack(result)


def _argument(value: Any) -> Any:
    """A fresh argument for each call, since a student's function may change it."""
    if isinstance(value, dict) and value.keys() == {"formula", "of"}:
        formula = parse_expression(value["formula"], value["of"])
        return sp.lambdify([sp.Symbol(name) for name in value["of"]], formula, "numpy")
    if isinstance(value, dict):
        return dict(value)
    return np.array(value, dtype=float) if isinstance(value, list) else value


def _shown(case: list[Any]) -> str:
    parts = (x.get("formula", x) if isinstance(x, dict) else x for x in case)
    return f"the input ({', '.join(map(str, parts))})"


def fault_in(exercise: Exercise, given: Any, wanted: Any) -> str | None:
    """A sentence on where `given` departs from `wanted`, or None if they agree."""
    return _FAULTS[exercise.kind](exercise, given, wanted)


def _value_fault(exercise: Exercise, given: Any, wanted: Any) -> str | None:
    rules = exercise.rules
    places = differences(given, wanted, rules)
    if not places:
        return None
    if isinstance(wanted, list) and isinstance(given, list) and len(given) != len(wanted):
        return "Your list does not have the right number of entries."
    which = dict.fromkeys(str(p[0] + 1 if isinstance(p[0], int) else p[0]) for p in places if p)
    entries = "entries" if len(which) > 1 else "entry"
    where = f"Look again at {entries} {' and '.join(list(which)[:6])}. " if which else ""
    if exercise.kind == "formula":
        return f"{where}Any equivalent form is accepted, but this one is not equivalent."
    margins = [f"{100 * rules.tolerance:g}%"] if rules.tolerance >= 1e-8 else []
    margins += [f"{rules.absolute:g}"] if rules.absolute else []
    loose = replace(rules, tolerance=max(0.05, 3 * rules.tolerance), absolute=3 * rules.absolute)
    if differences(given, wanted, loose):
        return f"{where}The difference is more than rounding, so check your method."
    return where + (f"You need to be within {' or '.join(margins)}." if margins else "Be exact.")


def _matrix_fault(exercise: Exercise, given: Any, wanted: Any) -> str | None:
    rows, columns = len(wanted), len(wanted[0])
    if isinstance(given, list) and len(given) == rows and columns > 1:
        given = [as_list(row) if isinstance(row, str) else row for row in given]
    if not isinstance(given, list) and rows == columns == 1:
        given = [given]
    if isinstance(given, list) and not any(isinstance(row, list) for row in given):
        given = [[entry] for entry in given] if columns == 1 else [given]
    if not isinstance(given, list) or not all(isinstance(row, list) for row in given):
        raise Unreadable("Give a matrix: a list of rows, a NumPy array or a SymPy Matrix.")
    if len(given) != rows or any(len(row) != columns for row in given):
        return "Your matrix does not have the right number of rows and columns."
    places = differences(given, wanted, exercise.rules)
    if not places:
        return None
    more = f", and at {len(places) - 1} more" if len(places) > 1 else ""
    return f"Look again at row {int(places[0][0]) + 1}, column {int(places[0][1]) + 1}{more}."


def _choice_fault(exercise: Exercise, given: Any, wanted: Any) -> str | None:
    if isinstance(wanted, bool):
        return "Think it through again." if differences(given, wanted, exercise.rules) else None
    options = {option.casefold() for option in exercise.options}

    def meant(word: str) -> str:
        """The option k12 for "k_12", and "strain 1" for 1."""
        word = skeleton(word if word in options else SYNONYMS.get(word, word))
        alike = [x for x in options if skeleton(x) == word]
        alike = alike or [x for x in options if word.isdigit() and x.endswith(f" {word}")]
        return alike[0] if len(alike) == 1 else word

    def chosen(answer: Any) -> set[str]:
        if isinstance(answer, str) and answer.strip().casefold() not in options:
            answer = re.split(r",|\band\b", answer.strip("[]"))
        words = {str(x).strip().casefold() for x in leaves(answer)}
        words = {x if x in options else meant(x.strip("().'\" ")) for x in words}
        if not words <= options:
            raise Unreadable(f"Choose from {', '.join(map(repr, exercise.options))}.")
        return words

    several = isinstance(exercise.answer, list)
    if not several and len(chosen(given)) != 1:
        raise Unreadable("Choose exactly one option.")
    if chosen(given) == chosen(wanted):
        return None
    return "List every option that applies, and no other." if several else "Think it through again."


def _model_fault(exercise: Exercise, given: Any, wanted: Any) -> str | None:
    equations = equations_of(wanted)
    if given.keys() != equations.keys():
        return f"The compartments should be {', '.join(equations)}."
    places = differences(given, equations, exercise.rules)
    return (
        f"Look again at the equation for {', '.join(str(p[0]) for p in places)}."
        if places
        else None
    )


def _function_fault(exercise: Exercise, given: Any, wanted: Any) -> str | None:
    for case, found, expected in zip(exercise.cases, given, wanted, strict=True):
        if isinstance(expected, str):
            differs = not isinstance(found, str) or found.casefold() != expected.casefold()
        else:
            try:
                differs = bool(differences(found, expected, exercise.rules))
            except Unreadable as error:
                raise Unreadable(f"Look at your result for {_shown(case)}. {error}") from None
        if differs:
            return f"Your function gives the wrong result for {_shown(case)}."
    return None


_FAULTS = {
    "number": _value_fault,
    "formula": _value_fault,
    "matrix": _matrix_fault,
    "choice": _choice_fault,
    "model": _model_fault,
    "function": _function_fault,
}
